//! Keeps the state file in step with the output: a position is saved only once all that came
//! before it has been delivered.

use bytes::Bytes;

use super::destination::Destination;
use crate::error::Result;
use crate::source::Position;
use crate::state::StateFile;
use crate::stream::{Checkpoint, Run, Sink};

pub struct Delivery {
    destination: Destination,
    state: Option<StateFile>,
    written: u64,
}

/// The sequencer and the reader as a run left them.
pub struct LastCheckpoint {
    pub tables: Bytes,
    pub window: Bytes,
    pub position: Option<Position>,
}

impl Delivery {
    /// Saves the seeds and the shift before any output can show them. `start` is where reading
    /// begins, for a state that has no position yet.
    pub fn begin(
        destination: Destination,
        mut state: Option<StateFile>,
        start: Option<Position>,
    ) -> Result<Delivery> {
        if let Some(file) = &mut state {
            file.state.position = file.state.position.take().or(start);
            if let Destination::Spool(spool) = &destination {
                file.state.output = Some(spool.commit(true)?);
            }
            file.save()?;
        }
        Ok(Delivery { destination, state, written: 0 })
    }

    /// Whether the output goes on from earlier output, and so needs no header.
    pub fn continues(&self) -> bool {
        match &self.destination {
            Destination::Spool(spool) => !spool.is_empty(),
            Destination::Command(..) => {
                self.state.as_ref().is_some_and(|file| file.state.piped > 0)
            }
            _ => false,
        }
    }

    /// Ends a run that went as `outcome` says. `last` is there if the state is.
    pub fn finish(self, mut outcome: Result<()>, last: Option<LastCheckpoint>) -> Result<()> {
        let Some((mut file, last)) = self.state.zip(last) else {
            return self.destination.close(outcome);
        };
        let (mut output, mut piped) = (file.state.output.clone(), file.state.piped);
        match &self.destination {
            Destination::Spool(spool) => {
                outcome = outcome.and_then(|()| spool.commit(false)).map(|mark| output = Some(mark))
            }
            Destination::Command(..) => piped += self.written,
            _ => {}
        }
        let delivered = self.destination.close(outcome);
        // Pseudonyms that a failed run may have shown are kept all the same.
        let state = &mut file.state;
        state.tables = last.tables;
        if delivered.is_ok() {
            (state.window, state.output, state.piped) = (last.window, output, piped);
            state.position = last.position.or(state.position.take());
        }
        delivered.and(file.save())
    }
}

impl Sink for Delivery {
    fn write(&mut self, bytes: &[u8], _runs: &[Run]) -> Result<()> {
        self.written += bytes.len() as u64;
        self.destination.write(bytes)
    }

    fn save(&mut self, checkpoint: Checkpoint) -> Result<()> {
        let Some(file) = &mut self.state else { return Ok(()) };
        let state = &mut file.state;
        match (checkpoint, &self.destination) {
            (Checkpoint::Before { tables }, _) => state.tables = tables,
            // Nothing has been delivered until the command exits 0.
            (Checkpoint::After { .. }, Destination::Command(..)) => return Ok(()),
            (Checkpoint::After { tables, window, position }, destination) => {
                if let Destination::Spool(spool) = destination {
                    state.output = Some(spool.commit(true)?);
                }
                (state.tables, state.window) = (tables, window);
                state.position = position.or(state.position.take());
            }
        }
        file.save()
    }
}
