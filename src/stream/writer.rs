//! The last stage: hands finished blocks to a sink.

use super::block::{Checkpoint, Run};
use crate::error::Result;

/// Where output goes.
pub trait Sink: Send {
    /// Writes all of `bytes`, which are the records in `runs` in the run's format.
    fn write(&mut self, bytes: &[u8], runs: &[Run]) -> Result<()>;

    fn save(&mut self, _checkpoint: Checkpoint) -> Result<()> {
        Ok(())
    }
}

pub struct Writer<'a> {
    sink: &'a mut dyn Sink,
    /// Held back until the input has proved to be a log.
    pub header: String,
    /// Only on request, as it costs more than scrubbing does.
    pub digest: Option<blake3::Hasher>,
    pub records: u64,
}

impl<'a> Writer<'a> {
    pub fn new(sink: &'a mut dyn Sink) -> Writer<'a> {
        Writer { sink, header: String::new(), digest: None, records: 0 }
    }

    pub(super) fn write(
        &mut self,
        bytes: &[u8],
        runs: &[Run],
        mut checkpoint: Option<Checkpoint>,
        is_last: bool,
    ) -> Result<()> {
        if let Some(before) =
            checkpoint.take_if(|checkpoint| matches!(checkpoint, Checkpoint::Before { .. }))
        {
            self.sink.save(before)?;
        }
        if !bytes.is_empty() || is_last {
            let header = std::mem::take(&mut self.header);
            self.put(header.as_bytes(), &[])?;
            self.put(bytes, runs)?;
        }
        checkpoint.map_or(Ok(()), |after| self.sink.save(after))
    }

    fn put(&mut self, bytes: &[u8], runs: &[Run]) -> Result<()> {
        if !bytes.is_empty() {
            self.sink.write(bytes, runs)?;
            self.digest.as_mut().map(|digest| digest.update(bytes));
            self.records += runs.iter().map(|run| run.count as u64).sum::<u64>();
        }
        Ok(())
    }
}
