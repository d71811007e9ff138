//! Collects what a run changes in its state, and saves it when the writer says so.

use std::sync::{Arc, PoisonError};
use std::time::{Duration, Instant};

use super::block::{LONGEST_INTERVAL, Progress};
use crate::error::Result;
use crate::plan::{Drawn, Secrets};
use crate::sink::{Accepted, OutputMark};
use crate::source::position::{OutputStarts, Position};
use crate::state::{SavedWindow, State, StateFile};

/// Checkpoints come often at first, so that a short run gets somewhere, and later once a second.
const FIRST_INTERVAL: Duration = Duration::from_millis(10);

pub struct StateSaver {
    /// `None` in a dry run.
    file: Option<StateFile>,
    /// Until the run begins, the whole state. Then what the next checkpoint will add.
    state: State,
    must_replace: bool,
    output_starts: OutputStarts,
    /// Whether the last run finished.
    was_clean: bool,
    /// False if nothing of the output can be seen before the state has been saved at the end.
    shows_output: bool,
    /// The position after the last block that was offered to the output.
    offered: Option<Position>,
    has_news: bool,
    /// See [`Progress::is_window_behind`].
    is_window_behind: bool,
    due: Instant,
    interval: Duration,
}

fn is_same(a: &Position, b: &Position) -> bool {
    let mark = |position: &Position| position.current.as_ref().map(Arc::as_ptr);
    mark(a) == mark(b) && Arc::ptr_eq(&a.history, &b.history)
}

impl StateSaver {
    /// `is_changed` says that `state` is not what the file holds.
    pub fn new(
        file: Option<StateFile>,
        state: State,
        is_changed: bool,
        shows_output: bool,
    ) -> Self {
        StateSaver {
            must_replace: is_changed || file.as_ref().is_some_and(|file| !file.is_current()),
            file,
            output_starts: OutputStarts::new(state.head.output_starts.clone().into()),
            was_clean: state.head.is_clean,
            shows_output,
            state,
            offered: None,
            has_news: false,
            is_window_behind: false,
            due: Instant::now() + FIRST_INTERVAL,
            interval: FIRST_INTERVAL,
        }
    }

    /// The state. Once the run has begun, only its head is whole.
    pub fn state(&self) -> &State {
        &self.state
    }

    /// The list to which the run adds the first bytes of each new output file.
    pub fn output_starts(&self) -> OutputStarts {
        self.output_starts.clone()
    }

    pub fn was_clean(&self) -> bool {
        self.was_clean
    }

    /// Notes that the far end has confirmed the batch that waited.
    pub fn confirm_batch(&mut self) -> Result<()> {
        self.state.head.waiting_batch = None;
        let update = self.state.update_with(Drawn::default());
        self.file.as_mut().map_or(Ok(()), |file| file.append(&update))
    }

    fn append(&mut self) -> Result<()> {
        self.file.as_mut().map_or(Ok(()), |file| file.append(&self.state))
    }

    /// Saves the secrets and where the run starts, and hands over the saved tables and window.
    pub(super) fn begin(
        &mut self,
        secrets: &Secrets,
        start: Option<Position>,
        output: Option<OutputMark>,
    ) -> Result<(Drawn, SavedWindow)> {
        let state = &mut self.state;
        state.head.secrets = secrets.clone();
        if self.shows_output {
            state.head.is_clean = false;
            state.shown = None;
        }
        state.head.output = output.or(state.head.output.take());
        state.position = start.or(state.position.take());
        if let Some(file) = self.file.as_mut().filter(|_| self.must_replace) {
            file.replace(state)?;
        }
        let saved = (std::mem::take(&mut state.drawn), std::mem::take(&mut state.window));
        self.append().map(|()| saved)
    }

    /// Saves the pseudonyms that are waiting, and `drawn`, but no position.
    pub(super) fn save_pseudonyms(&mut self, drawn: Drawn) -> Result<()> {
        self.state.drawn.absorb(drawn);
        let drawn = std::mem::take(&mut self.state.drawn);
        let update = self.state.update_with(drawn);
        self.file.as_mut().map_or(Ok(()), |file| file.append(&update))
    }

    /// Saves what a run that is repeated after a kill could not work out again.
    pub(super) fn before_write(&mut self, progress: &mut Progress) -> Result<()> {
        self.offered = progress.position.clone().or(self.offered.take());
        let drawn = std::mem::take(&mut progress.drawn);
        // The next run may find more records, and would then empty the window in another order.
        // It can only tell that nothing was lost if it knows how far this one had read.
        if self.shows_output
            && progress.has_emptied_window
            && self.is_furthest(progress.is_caught_up)
        {
            self.state.shown.clone_from(&self.offered);
            return self.save_pseudonyms(drawn);
        }
        // Pseudonyms that name nobody can wait, since the same records would draw them again.
        if drawn.has_identities() || (!drawn.is_empty() && progress.position.is_none()) {
            return self.save_pseudonyms(drawn);
        }
        self.state.drawn.absorb(drawn);
        Ok(())
    }

    /// Takes in a block that has been written. Returns whether it is time for a checkpoint.
    pub(super) fn after_write(&mut self, progress: Progress, has_output: bool) -> bool {
        let known = self.state.position.as_ref();
        let has_moved = progress
            .position
            .as_ref()
            .is_some_and(|new| known.is_none_or(|known| !is_same(known, new)));
        self.has_news |= has_moved || has_output || progress.window.progress.is_some();
        self.state.position = progress.position.or(self.state.position.take());
        self.state.window.absorb(progress.window);
        self.is_window_behind = progress.is_window_behind;
        self.has_news && self.can_checkpoint() && Instant::now() >= self.due
    }

    /// A position must be saved together with the records that were held back there.
    pub(super) fn can_checkpoint(&self) -> bool {
        !self.is_window_behind
    }

    /// Saves the position. `output` describes a file that holds, synced, all that came before it.
    pub(super) fn checkpoint(&mut self, output: Option<OutputMark>) -> Result<()> {
        let head = &mut self.state.head;
        head.output = output.or(head.output.take());
        head.output_starts
            .clone_from(&self.output_starts.lock().unwrap_or_else(PoisonError::into_inner));
        self.append()?;
        self.state.drawn = Drawn::default();
        self.state.window = SavedWindow::default();
        self.has_news = false;
        self.interval = (2 * self.interval).min(LONGEST_INTERVAL);
        self.due = Instant::now() + self.interval;
        Ok(())
    }

    /// Whether no run has shown more than this one. An earlier one that was killed may have,
    /// unless this one `has_read_all` of the log.
    fn is_furthest(&self, has_read_all: bool) -> bool {
        self.was_clean || has_read_all
    }

    /// Ends a run whose output has arrived, or waits in a batch.
    pub(super) fn finish_delivered(
        &mut self,
        output: Option<OutputMark>,
        accepted: Accepted,
        has_read_all: bool,
    ) -> Result<()> {
        self.state.head.is_clean = self.is_furthest(has_read_all);
        let head = &mut self.state.head;
        // If one was noted before, this run has reported that it is lost.
        head.waiting_batch = None;
        match accepted {
            Accepted::Nothing => {}
            Accepted::Bytes(count) => head.piped += count,
            Accepted::Batch(digest) => {
                head.piped += 1;
                head.waiting_batch = Some(digest);
            }
        }
        self.state.shown = None;
        self.checkpoint(output)
    }

    /// Ends a run whose output must be sent again, and notes how far it may have been seen.
    pub(super) fn finish_undelivered(&mut self, has_read_all: bool) -> Result<()> {
        if self.shows_output {
            self.state.shown = self.offered.take().filter(|_| self.is_furthest(has_read_all));
        }
        self.save_pseudonyms(Drawn::default())
    }
}
