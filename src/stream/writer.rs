//! The last stage: hands finished blocks to a sink, and keeps the state and the map in step.

use super::Notice;
use super::block::Progress;
use super::keeper::Keeper;
use crate::error::Result;
use crate::plan::Ledger;
use crate::record::Run;
use crate::sink::{MapFile, Sink};

pub struct Writer<'a> {
    sink: &'a mut dyn Sink,
    ledger: &'a Ledger,
    header: String,
    /// The header is held back until the input has proved to be a log.
    is_header_due: bool,
    pub keeper: Option<Keeper>,
    pub map: Option<MapFile>,
    /// Only on request, as it costs more than scrubbing does.
    pub digest: Option<blake3::Hasher>,
    pub records: u64,
    /// Hears of records that a killed run wrote and that this one does not find again.
    pub on_loss: Option<&'a (dyn Fn(Notice) + Sync)>,
    pub gaps: u64,
    has_failed: bool,
}

impl<'a> Writer<'a> {
    pub fn new(sink: &'a mut dyn Sink, ledger: &'a Ledger, header: String) -> Writer<'a> {
        Writer {
            is_header_due: !sink.continues(),
            sink,
            ledger,
            header,
            keeper: None,
            map: None,
            digest: None,
            records: 0,
            on_loss: None,
            gaps: 0,
            has_failed: false,
        }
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
        if self.sink.has_moved() {
            self.checkpoint()?;
            self.sink.renew()?;
            self.checkpoint()?;
            self.is_header_due = !self.sink.continues();
        }
        if let Some(keeper) = &mut self.keeper {
            keeper.before(&mut progress)?;
        }
        let mut written = 0;
        if !bytes.is_empty() || is_last {
            self.map.iter_mut().try_for_each(|map| map.keep_up(self.ledger))?;
            if std::mem::take(&mut self.is_header_due) {
                written += self.put(self.header.clone().as_bytes(), &[])?;
            }
            written += self.put(bytes, runs)?;
        }
        if let Some(notify) = self.on_loss.filter(|_| progress.is_caught_up)
            && let Some(loss) = self.sink.take_loss()
        {
            self.gaps += 1;
            notify(Notice::Gap(loss));
        }
        let is_due = self.keeper.as_mut().is_some_and(|keeper| keeper.after(progress, written));
        if is_due && !is_last && !self.sink.acknowledges() { self.checkpoint() } else { Ok(()) }
    }

    fn put(&mut self, bytes: &[u8], runs: &[Run]) -> Result<usize> {
        if !bytes.is_empty() {
            self.sink.write(bytes, runs)?;
            self.digest.as_mut().map(|digest| digest.update(bytes));
            self.records += runs.iter().map(|run| run.count as u64).sum::<u64>();
        }
        Ok(bytes.len())
    }

    fn checkpoint(&mut self) -> Result<()> {
        self.map.iter_mut().try_for_each(MapFile::sync)?;
        match &mut self.keeper {
            Some(keeper) => keeper.checkpoint(self.sink, true),
            None => self.sink.commit(true).map(drop),
        }
    }

    /// Ends a run that went as `outcome` says. If it failed on the side of the input, what it had
    /// written until then still counts as delivered.
    pub fn finish(mut self, outcome: Result<()>, has_read_all: bool) -> Result<()> {
        // A full disk must fail the run before its output appears.
        let mut outcome =
            outcome.and_then(|()| self.map.iter_mut().try_for_each(|map| map.add(self.ledger)));
        let synced = self.map.iter_mut().try_for_each(MapFile::sync);
        let closed = self.sink.close(outcome.is_ok()).and(synced);
        let is_delivered = closed.is_ok() && !self.has_failed;
        if self.sink.acknowledges() && outcome.as_ref().is_err_and(|error| error.is_broken_pipe()) {
            outcome = Ok(());
        }
        let has_read_all = has_read_all && outcome.is_ok();
        let saved =
            self.keeper.map_or(Ok(()), |it| it.finish(self.sink, is_delivered, has_read_all));
        outcome.and(closed).and(saved)?;
        self.map.map_or(Ok(()), |map| map.close(self.ledger))
    }
}
