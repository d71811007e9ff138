//! Opens a state, and goes on in a live log from where it says.

use std::path::PathBuf;

use super::console::Console;
use crate::error::Result;
use crate::source::follow::{RotatingLog, Start};
use crate::source::position::OutputStarts;
use crate::state::{self, Change, RunSettings, State, StateFile};
use crate::stream::StateSaver;
use crate::{Key, Policy, paths};

pub struct StateOptions {
    pub path: PathBuf,

    pub accepts_change: bool,
    pub force: bool,
    pub is_dry_run: bool,
}

/// A state that fits this run's policy and key.
pub struct OpenState {
    /// `None` in a dry run, which takes no lock and saves nothing.
    file: Option<StateFile>,
    pub state: State,
    pub is_new: bool,
    was_clean: bool,
    change: Change,
}

impl OpenState {
    pub fn open(options: &StateOptions, policy: &Policy, key: Option<&Key>) -> Result<Self> {
        let StateOptions { ref path, accepts_change, force, is_dry_run } = *options;
        let settings = RunSettings { policy, key, accepts_change, force };
        let (file, found) = match is_dry_run {
            true => (None, paths::exists(path)?.then(|| state::read(path)).transpose()?),
            false => StateFile::open(path).map(|(file, state)| (Some(file), state))?,
        };
        let is_new = found.is_none();
        let mut state = found.map_or_else(|| State::new(&settings), Ok)?;
        let was_clean = state.head.is_clean;
        let change = state.adapt(&settings, &path.display().to_string())?;
        Ok(OpenState { file, state, is_new, was_clean, change })
    }

    /// Where reading goes on. `None` on the first run.
    pub fn start(&self) -> Option<Start> {
        let position = self.state.position.clone()?;
        Some(match (self.change, &self.state.shown) {
            (Change::Forced, Some(shown)) => Start::At(shown.clone()),
            (Change::Forced, None) if !self.was_clean => Start::SkipFrom(position),
            _ => Start::At(position),
        })
    }

    /// What `--accept-change --force` has cost.
    pub fn gap(&self) -> Option<String> {
        (self.change == Change::Forced).then(|| {
            "records that may have gone out under the old pseudonyms, or were still held back, are left out".to_owned()
        })
    }

    /// Whether this run uses up records that earlier runs would have sent to a file or a command.
    pub fn feeds_a_delivery(&self) -> bool {
        let head = &self.state.head;
        self.file.is_some() && (head.output.is_some() || head.piped > 0)
    }

    /// Whether the log is known to still hold all that an unfinished run had read.
    pub fn can_repeat_last_run(&self, live_log: &RotatingLog) -> bool {
        self.change != Change::Forced
            && self.state.shown.as_ref().is_some_and(|it| live_log.holds(it))
    }

    /// A service may keep `--backfill` for good, so it draws a warning only if it comes too late.
    pub fn warn_of_late_backfill(&self, console: &Console) {
        if self.state.position.as_ref().is_some_and(|it| it.history.has_left_out()) {
            console.warn(
                "--backfill only works on a state's first run; to send the older logs, name them in a run without --state",
            );
        }
    }

    pub fn into_saver(self, heads: OutputStarts) -> StateSaver {
        let is_changed = matches!(self.change, Change::Renewed | Change::Forced);
        StateSaver::new(self.file, self.state, is_changed, heads)
    }
}
