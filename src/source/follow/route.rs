//! What a follower does at the start, and at the end of each file: surveys the files, has a plan
//! made, and queues its steps.

use std::collections::HashMap;
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use super::listing::LogFile;
use super::plan::{self, CurrentFile, NextSteps, Situation, Step, Unsent};
use super::survey::Survey;
use super::{Follow, StartingPoint};
use crate::error::Result;
use crate::source::position::History;
use crate::source::{Event, Notice};

/// The kernel writes one last record to the old file just after it has begun the new one. And a
/// rotation that is under way has holes in its numbers.
const HANDOVER: Duration = Duration::from_millis(250);

impl Follow<'_> {
    /// Runs `look` on the files, from the start again if one of them is moved meanwhile.
    fn survey<T>(&mut self, look: impl Fn(&Self, &mut Survey) -> Result<T>) -> Result<T> {
        loop {
            let history = History::clone(&self.position.history);
            let mut survey = Survey::new(&self.log, &self.rules, self.reached(), history)?;
            let found = match look(self, &mut survey) {
                Err(_) if survey.files.iter().any(|file| file.has_moved) => continue,
                found => found?,
            };
            let history = survey.into_history();
            if history != *self.position.history {
                self.position.history = Arc::new(history);
            }
            return Ok(found);
        }
    }

    /// Returns how many rotated files a first run leaves out.
    pub(super) fn begin(&mut self, start: StartingPoint) -> Result<usize> {
        match start {
            StartingPoint::First => {
                // Those that are there already count as left out, like the files beside them.
                while self.next_dead_link()?.is_some() {}
                return self.survey(|_, survey| survey.leave_out(i64::MAX));
            }
            StartingPoint::Oldest => {}
            StartingPoint::At(position) => {
                self.position = position;
                if let Some(time) = self.position.history.finished_until {
                    self.survey(|_, survey| survey.leave_out(time))?;
                } else if self.position.current.is_some() {
                    self.survey(|_, survey| survey.reconsider())?;
                }
            }
            StartingPoint::SkipFrom(position) => {
                self.position = position;
                self.retire(false);
                self.position.current = self.survey(|_, survey| survey.skip_all())?;
            }
        }
        if self.position.history.finished_until.is_some() {
            self.history().finished_until = None;
        }
        Ok(0)
    }

    /// A link to nowhere that has not been reported yet. It is known by its target, which stays
    /// the same when the link is rotated.
    fn next_dead_link(&mut self) -> Result<Option<PathBuf>> {
        let links = self.log.dead_links()?.into_iter();
        let mut links = links.map(|(link, target)| (link, target.into_os_string().into_vec()));
        let found = links.find(|(_, target)| !self.position.history.mentioned.contains(target));
        let Some((link, target)) = found else { return Ok(None) };
        self.history().mentioned.push(target);
        Ok(Some(link))
    }

    /// Queues the steps that come next. False if none does yet.
    pub(super) fn route(&mut self) -> Result<bool> {
        if let Some(index) = self.later.pop_front()
            && !self.is_truncated
            && self.surveyed.get_mut(&index).is_some_and(LogFile::hold_if_unchanged)
        {
            let open = Step::Open(index, Unsent::default());
            self.steps.extend([Step::Give(Event::Closed), Step::Retire { is_lost: false }, open]);
            return Ok(true);
        }
        self.later.clear();
        if let Some(link) = self.next_dead_link()? {
            let gap =
                format!("{}: named like a log, but it leads to no regular file", link.display());
            self.steps.push_back(Step::Give(Event::gap(gap)));
            self.last_round = None;
            return Ok(true);
        }
        if self.open.as_ref().is_some_and(|open| open.file.is_compressed) {
            self.count_as_fully_sent();
        }
        let (plan, files) = self.survey(Self::make_plan)?;
        if plan.should_look_again && !std::mem::replace(&mut self.has_looked_again, true) {
            // The open file is read to its end once more, and then all is decided again.
            std::thread::sleep(HANDOVER);
            self.last_round = None;
            let is_warning =
                |step: &Step| matches!(step, Step::Give(Event::Tell(Notice::Warning(_))));
            self.steps.extend(plan.steps.into_iter().filter(is_warning));
            return Ok(true);
        }
        self.has_reported_deletion |= plan.reports_deletion;
        self.surveyed =
            if plan.steps.is_empty() { HashMap::new() } else { (0..).zip(files).collect() };
        self.steps.extend(plan.steps);
        self.later = plan.later.into();
        Ok(!self.steps.is_empty())
    }

    fn make_plan(&self, survey: &mut Survey) -> Result<(NextSteps, Vec<LogFile>)> {
        let open = self.open.as_ref().filter(|_| !self.is_truncated);
        let mark = self.reached();
        let mut now = Situation {
            log: self.log.path.display().to_string(),
            current_file: match open {
                Some(open) => CurrentFile::Open {
                    name: open.file.path.display().to_string(),
                    is_compressed: open.file.is_compressed,
                    is_newly_deleted: open.is_deleted() && !self.has_reported_deletion,
                },
                None if self.is_truncated => CurrentFile::Truncated,
                None => CurrentFile::Nothing,
            },
            sent: mark.as_ref().map_or(0, |mark| mark.len()),
            layout: mark.as_ref().and_then(|mark| mark.layout),
            was_rolled_back: mark.is_some_and(|mark| mark.is_rolled_back),
            is_following: self.watch.is_some(),
            ..Situation::default()
        };
        survey.describe(&mut now, open.map(|open| open.file.id))?;
        let plan = plan::plan(&now);
        if let Some(Step::Open(index, _)) = plan.steps.last() {
            survey.files[*index].hold()?;
        }
        Ok((plan, std::mem::take(&mut survey.files)))
    }
}
