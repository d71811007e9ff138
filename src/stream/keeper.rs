//! Keeps the state file in step with the output. A pseudonym is saved before it is shown, and a
//! position only once all that came before it has been delivered.

use std::sync::{Arc, PoisonError};
use std::time::{Duration, Instant};

use super::block::Progress;
use crate::error::Result;
use crate::plan::{Drawn, Secrets};
use crate::sink::Sink;
use crate::source::follow::{OwnHeads, Position};
use crate::state::{State, StateFile, Window};

pub struct Keeper {
    file: StateFile,
    /// Until the run begins, the whole state. Then what the next checkpoint will add.
    state: State,
    must_replace: bool,
    heads: OwnHeads,
    was_clean: bool,
    /// The position after the last block that was offered to the sink.
    offered: Option<Position>,
    written: u64,
    has_news: bool,
    due: Instant,
    interval: Duration,
}

fn is_same(a: &Position, b: &Position) -> bool {
    let mark = |position: &Position| position.current.as_ref().map(Arc::as_ptr);
    mark(a) == mark(b) && Arc::ptr_eq(&a.history, &b.history)
}

impl Keeper {
    /// `is_changed` says that `state` is not what the file holds.
    pub fn new(file: StateFile, state: State, is_changed: bool, heads: OwnHeads) -> Keeper {
        let interval = Duration::from_millis(10);
        Keeper {
            must_replace: is_changed || !file.is_current(),
            file,
            heads,
            was_clean: state.head.is_clean,
            state,
            offered: None,
            written: 0,
            has_news: false,
            due: Instant::now() + interval,
            interval,
        }
    }

    /// Saves the secrets before any output can show them, and hands over the tables and window.
    pub fn begin(
        &mut self,
        secrets: &Secrets,
        start: Option<Position>,
        sink: &mut dyn Sink,
    ) -> Result<(Drawn, Window)> {
        let state = &mut self.state;
        (state.head.secrets, state.head.is_clean, state.shown) = (secrets.clone(), false, None);
        state.head.output = sink.commit(true)?.or(state.head.output.take());
        state.position = start.or(state.position.take());
        if self.must_replace {
            self.file.replace(state)?;
        }
        let saved = (std::mem::take(&mut state.drawn), std::mem::take(&mut state.window));
        self.file.append(state).map(|()| saved)
    }

    /// Saves the pseudonyms that are waiting, and `drawn`, but no position.
    pub fn save_ahead(&mut self, drawn: Drawn) -> Result<()> {
        self.state.drawn.absorb(drawn);
        self.file.append(&State {
            head: self.state.head.clone(),
            position: None,
            shown: self.state.shown.clone(),
            drawn: std::mem::take(&mut self.state.drawn),
            window: Window::default(),
        })
    }

    /// A block is about to be written. Pseudonyms that name nobody can wait for the checkpoint,
    /// since the same records would draw them again.
    pub(super) fn before(&mut self, progress: &mut Progress) -> Result<()> {
        self.offered = progress.position.clone().or(self.offered.take());
        let drawn = std::mem::take(&mut progress.drawn);
        if drawn.has_identities() || (!drawn.is_empty() && progress.position.is_none()) {
            return self.save_ahead(drawn);
        }
        self.state.drawn.absorb(drawn);
        Ok(())
    }

    /// It has been written. Returns whether it is time for a checkpoint.
    pub(super) fn after(&mut self, progress: Progress, written: usize) -> bool {
        let known = self.state.position.as_ref();
        let has_moved =
            progress.position.as_ref().is_some_and(|new| known.is_none_or(|it| !is_same(it, new)));
        self.has_news |= has_moved || written > 0 || progress.window.progress.is_some();
        self.state.position = progress.position.or(self.state.position.take());
        self.state.window.absorb(progress.window);
        self.written += written as u64;
        self.has_news && Instant::now() >= self.due
    }

    pub(super) fn checkpoint(&mut self, sink: &mut dyn Sink, is_open: bool) -> Result<()> {
        let state = &mut self.state;
        state.head.output = sink.commit(is_open)?.or(state.head.output.take());
        state.head.own_heads.clone_from(&self.heads.lock().unwrap_or_else(PoisonError::into_inner));
        self.file.append(state)?;
        (state.drawn, state.window, self.has_news) = (Drawn::default(), Window::default(), false);
        // Often at first, so that short runs get somewhere; in the long run once a second.
        self.interval = (2 * self.interval).min(Duration::from_secs(1));
        self.due = Instant::now() + self.interval;
        Ok(())
    }

    /// `has_read_all` says that the run got to the end of the log.
    pub(super) fn finish(
        mut self,
        sink: &mut dyn Sink,
        is_delivered: bool,
        has_read_all: bool,
    ) -> Result<()> {
        // Otherwise an earlier run may have shown more than this one has come to.
        let knows_all = self.was_clean || has_read_all;
        if !is_delivered {
            self.state.shown = self.offered.take().filter(|_| knows_all);
            return self.save_ahead(Drawn::default());
        }
        self.state.head.is_clean = knows_all;
        self.state.head.piped += if sink.acknowledges() { self.written } else { 0 };
        self.checkpoint(sink, false)
    }
}
