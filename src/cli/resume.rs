//! Opens a state, and goes on in a live log from where it says.

use std::path::PathBuf;

use super::console::Console;
use crate::batch::{Outbox, Waiting};
use crate::error::{Result, bail};
use crate::source::follow::{RotatingLog, StartingPoint};
use crate::source::link_target;
use crate::state::{self, Change, Head, RunSettings, State, StateFile};
use crate::stream::StateSaver;
use crate::{Key, Policy, paths};

pub struct StateOptions {
    pub path: PathBuf,
    pub accepts_change: bool,
    pub force: bool,
    pub is_dry_run: bool,
    pub makes_batches: bool,
}

/// A state that fits this run's policy and key.
pub struct OpenState {
    pub saver: StateSaver,
    pub outbox: Outbox,
    pub waiting: Waiting,
    pub is_new: bool,
    /// Whether the last run had finished.
    was_clean: bool,
    /// A dry run takes no lock and saves nothing.
    is_dry_run: bool,
    change: Change,
}

impl OpenState {
    pub fn open(options: &StateOptions, policy: &Policy, key: Option<&Key>) -> Result<Self> {
        let StateOptions { ref path, accepts_change, force, is_dry_run, makes_batches } = *options;
        let settings = RunSettings { policy, key, accepts_change, force };
        let (file, found) = match is_dry_run {
            true => (None, paths::exists(path)?.then(|| state::read(path)).transpose()?),
            false => StateFile::open(path).map(|(file, state)| (Some(file), state))?,
        };
        let is_new = found.is_none();
        let mut state = found.map_or_else(|| State::new(&settings), Ok)?;
        let was_clean = state.head.is_clean;
        let outbox = Outbox::beside(&link_target(path));
        let waiting = outbox.look(&state.head)?;
        let goes_another_way =
            state.difference(&settings).is_some() || !(makes_batches || is_dry_run);
        if matches!(waiting, Waiting::Batch(_)) && goes_another_way {
            bail!(
                "{}: this batch waits, and must go out as it was made; deliver it by running once more with the \
                 old policy, key and --to batch, or delete it and take the gap",
                outbox.path().display()
            );
        }
        let change = state.adapt(&settings, &path.display().to_string())?;
        let saver = StateSaver::new(file, state, change != Change::None, !makes_batches);
        Ok(OpenState { saver, outbox, waiting, is_new, was_clean, is_dry_run, change })
    }

    pub fn head(&self) -> &Head {
        &self.saver.state().head
    }

    /// Where reading goes on. `None` on the first run.
    pub fn start(&self) -> Option<StartingPoint> {
        let State { position, shown, .. } = self.saver.state();
        let position = position.clone()?;
        Some(match (self.change, shown) {
            (Change::Forced, Some(shown)) => StartingPoint::At(shown.clone()),
            (Change::Forced, None) if !self.was_clean => StartingPoint::SkipFrom(position),
            _ => StartingPoint::At(position),
        })
    }

    /// What is known to be missing before anything is read.
    pub fn gaps(&self) -> Vec<String> {
        let forced = (self.change == Change::Forced).then(|| {
            "records that may have gone out under the old pseudonyms, or were still held back, are left out".to_owned()
        });
        let lost = matches!(self.waiting, Waiting::Lost).then(|| {
            let name = self.outbox.path().display();
            format!("{name}: the batch that waited here is missing or damaged, so its records may never have arrived")
        });
        forced.into_iter().chain(lost).collect()
    }

    /// Whether this run uses up records that earlier runs would have sent to a file or a command.
    pub fn feeds_a_delivery(&self) -> bool {
        !self.is_dry_run && (self.head().output.is_some() || self.head().piped > 0)
    }

    /// Whether the log is known to still hold all that an unfinished run had read.
    pub fn can_repeat_last_run(&self, live_log: &RotatingLog) -> bool {
        let shown = self.saver.state().shown.as_ref();
        self.change != Change::Forced && shown.is_some_and(|position| live_log.holds(position))
    }

    /// A service may keep `--backfill` for good, so it draws a warning only if it comes too late.
    pub fn warn_of_late_backfill(&self, console: &Console) {
        if self
            .saver
            .state()
            .position
            .as_ref()
            .is_some_and(|position| position.history.has_left_out())
        {
            console.warn(
                "--backfill only works on a state's first run; to send the older logs, name them in a run without --state",
            );
        }
    }
}
