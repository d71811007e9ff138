//! The last stage. It alone decides the order in which things reach the disk:
//!
//! 1. New pseudonyms go to the state and the map, before any output shows them.
//! 2. If the output file has been rotated, a new one is opened.
//! 3. The records are written.
//! 4. At a checkpoint the map and the output are synced, and only then is the position saved.

use super::block::Progress;
use super::saver::StateSaver;
use crate::error::Result;
use crate::plan::{Drawn, Plan};
use crate::record::Run;
use crate::sink::{MapFile, Sink};
use crate::source::Notice;
use crate::source::position::Position;
use crate::state::RestoredWindow;

/// What must be done once, before the first byte goes out.
pub type BeforeOutput<'a> = &'a (dyn Fn() -> Result<()> + Sync);

/// What is kept up beside the output.
#[derive(Default)]
pub struct Bookkeeping<'a> {
    pub saver: Option<&'a mut StateSaver>,
    pub map: Option<MapFile>,
    /// Gaps that were reported before the run.
    pub earlier_gaps: u64,
    /// The digest costs more than scrubbing does.
    pub wants_digest: bool,
    pub before_output: Option<BeforeOutput<'a>>,
}

/// What has been written.
pub struct Written {
    pub records: u64,
    pub gaps: u64,
    pub digest: Option<blake3::Hash>,
}

pub struct Writer<'a> {
    sink: &'a mut dyn Sink,
    plan: &'a Plan,
    notify: &'a (dyn Fn(Notice) + Sync),
    header: String,
    saver: Option<&'a mut StateSaver>,
    map: Option<MapFile>,
    digest: Option<blake3::Hasher>,
    before_output: Option<BeforeOutput<'a>>,
    records: u64,
    bytes: u64,
    gaps: u64,
    has_failed: bool,
}

impl<'a> Writer<'a> {
    pub fn new(
        sink: &'a mut dyn Sink,
        plan: &'a Plan,
        header: String,
        notify: &'a (dyn Fn(Notice) + Sync),
        bookkeeping: Bookkeeping<'a>,
    ) -> Writer<'a> {
        let Bookkeeping { saver, map, earlier_gaps, wants_digest, before_output } = bookkeeping;
        Writer {
            sink,
            plan,
            notify,
            header,
            saver,
            map,
            digest: wants_digest.then(blake3::Hasher::new),
            before_output,
            records: 0,
            bytes: 0,
            gaps: earlier_gaps,
            has_failed: false,
        }
    }

    pub fn sink(&mut self) -> &mut dyn Sink {
        self.sink
    }

    pub fn written(&self) -> Written {
        Written {
            records: self.records,
            gaps: self.gaps,
            digest: self.digest.as_ref().map(blake3::Hasher::finalize),
        }
    }

    /// With a state: saves the run's secrets and its `start`, and returns what was saved before.
    pub fn begin(&mut self, start: Option<Position>) -> Result<Option<(Drawn, RestoredWindow)>> {
        let Some(saver) = &mut self.saver else { return Ok(None) };
        let (drawn, window) = saver.begin(&self.plan.secrets, start, self.sink.commit(true)?)?;
        Ok(Some((drawn, window.restore(!saver.was_clean()))))
    }

    pub fn save_pseudonyms(&mut self, drawn: Drawn) -> Result<()> {
        self.saver.as_mut().map_or(Ok(()), |saver| saver.save_pseudonyms(drawn))
    }

    pub(super) fn write(
        &mut self,
        bytes: &[u8],
        runs: &[Run],
        progress: Progress,
        is_last: bool,
    ) -> Result<()> {
        self.try_write(bytes, runs, progress, is_last).inspect_err(|_| self.has_failed = true)
    }

    fn try_write(
        &mut self,
        bytes: &[u8],
        runs: &[Run],
        mut progress: Progress,
        is_last: bool,
    ) -> Result<()> {
        if progress.is_caught_up {
            for alert in self.plan.take_alerts() {
                (self.notify)(Notice::Alert(alert));
            }
        }

        // Even the header waits until the input has proved to be a log.
        let has_output = !bytes.is_empty() || is_last;
        let bytes_before = self.bytes;
        if let Some(saver) = &mut self.saver {
            saver.before_write(&mut progress)?;
        }
        if let Some(map) = self.map.as_mut().filter(|_| has_output) {
            map.keep_up(&self.plan.ledger)?;
        }
        // Each sync takes time, in which the file can be rotated again. So nothing that is slow
        // may come between the last look and the write.
        while self.sink.has_moved() {
            self.checkpoint()?;
            self.sink.renew()?;
            self.checkpoint()?;
        }
        if has_output {
            self.put(bytes, runs)?;
        }
        if let Some(loss) = self.sink.take_loss(progress.is_caught_up) {
            self.gaps += 1;
            (self.notify)(Notice::Gap(loss));
        }
        let has_written = self.bytes > bytes_before;
        let is_due =
            self.saver.as_mut().is_some_and(|saver| saver.after_write(progress, has_written));
        if is_due && !is_last && !self.sink.acknowledges() { self.checkpoint() } else { Ok(()) }
    }

    fn put(&mut self, bytes: &[u8], runs: &[Run]) -> Result<()> {
        if let Some(before_output) = self.before_output.take() {
            before_output()?;
        }
        let needs_header = self.sink.needs_header(self.bytes > 0);
        let header = if needs_header { self.header.as_bytes() } else { &[] };
        for (bytes, runs) in [(header, &[][..]), (bytes, runs)] {
            if !bytes.is_empty() {
                self.sink.write(bytes, runs)?;
                if let Some(digest) = &mut self.digest {
                    digest.update(bytes);
                }
                self.bytes += bytes.len() as u64;
            }
        }
        self.records += runs.iter().map(|run| run.count as u64).sum::<u64>();
        Ok(())
    }

    fn checkpoint(&mut self) -> Result<()> {
        self.map.as_mut().map_or(Ok(()), MapFile::sync)?;
        let output = self.sink.commit(true)?;
        let saver = self.saver.as_mut().filter(|saver| saver.can_checkpoint());
        saver.map_or(Ok(()), |saver| saver.checkpoint(output))
    }

    /// Ends a run that went as `outcome` says. If it failed on the side of the input, what it had
    /// written until then still counts as delivered.
    pub fn finish(mut self, outcome: Result<()>, has_read_all: bool) -> Result<()> {
        // A full disk must fail the run before its output appears.
        let mut outcome = outcome
            .and_then(|()| self.map.as_mut().map_or(Ok(()), |map| map.add(&self.plan.ledger)));
        let synced = self.map.as_mut().map_or(Ok(()), MapFile::sync);
        let closed = self.sink.close(outcome.is_ok()).and(synced);
        let is_command = self.sink.acknowledges();
        // How the command ended says more than that its pipe broke.
        if is_command && outcome.as_ref().is_err_and(|error| error.is_broken_pipe()) {
            outcome = Ok(());
        }
        let has_read_all = has_read_all && outcome.is_ok();
        let saved = match self.saver {
            Some(saver) if closed.is_ok() && !self.has_failed && saver.can_checkpoint() => {
                let accepted = self.sink.accepted();
                let output = self.sink.commit(false);
                output.and_then(|output| saver.finish_delivered(output, accepted, has_read_all))
            }
            Some(saver) => saver.finish_undelivered(has_read_all),
            None => Ok(()),
        };
        outcome.and(closed).and(saved)?;
        self.map.map_or(Ok(()), |map| map.close(&self.plan.ledger))
    }
}
