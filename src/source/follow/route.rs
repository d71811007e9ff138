//! What a follower does at the end of a file: finds the next, and reports what is missing.

use std::sync::Arc;
use std::time::Duration;

use super::choice::{Chooser, Unsent};
use super::listing::Role;
use super::mark::{History, Mark, Overlap, ROLLBACK};
use super::{Follow, Start, Step};
use crate::error::Result;
use crate::source::Event;

/// The kernel writes one last record to the old file just after it has begun the new one. And a
/// rotation that is under way has holes in its counters.
const HANDOVER: Duration = Duration::from_millis(250);

fn gap(text: String) -> Step {
    Step::Tell(Event::Gap(text))
}

/// What one look at the files has decided.
#[derive(Default)]
struct Route {
    steps: Vec<Step>,
    /// It should be decided again after a moment.
    is_hasty: bool,
    is_mourned: bool,
}

impl Follow<'_> {
    /// Lets `decide` look at the files, and keeps what it notes in the history.
    fn with_files<T>(
        &mut self,
        decide: impl FnOnce(&Self, &mut Chooser) -> Result<T>,
    ) -> Result<T> {
        let mut history = History::clone(&self.position.history);
        let files = self.site.open()?;
        history.spent.retain(|stamp| files.iter().any(|file| file.stamp == *stamp));
        let counters = files.iter().filter_map(|file| file.counter);
        history.lowest_counter = counters.chain(history.lowest_counter).min();
        let (site, rules, current) = (&self.site, &self.rules, self.reached());
        let mut chooser =
            Chooser { site, rules, files, current, history: &mut history, is_rolled_back: false };
        let decision = decide(self, &mut chooser)?;
        if history != *self.position.history {
            self.position.history = Arc::new(history);
        }
        Ok(decision)
    }

    pub(super) fn begin(&mut self, start: Start) -> Result<()> {
        let skips = matches!(start, Start::SkipFrom(_));
        let finished_until = match start {
            Start::First => Some(i64::MAX),
            Start::At(position) | Start::SkipFrom(position) => {
                self.position = position;
                self.position.history.finished_until
            }
        };
        if skips {
            self.carry_out(Step::Retire { is_lost: false })?;
            self.position.current = self.with_files(|_, chooser| {
                let mut live = None;
                for file in &mut chooser.files {
                    let mark = Some(file.probe(Mark::of_whole)?).filter(|it| !it.head.is_empty());
                    let mark = mark.map(|mark| Arc::new(Mark { inode: file.inode, ..mark }));
                    match file.role {
                        Role::Live => live = mark,
                        _ => chooser.history.finished.extend(mark),
                    }
                }
                Ok(live)
            })?;
        } else if let Some(time) = finished_until {
            self.with_files(|_, chooser| chooser.finish(|file| file.modified <= time))?;
        } else if self.position.current.is_some() {
            self.with_files(|_, chooser| chooser.reconsider())?;
        }
        if self.position.history.finished_until.is_some() {
            self.history().finished_until = None;
        }
        Ok(())
    }

    /// Decides what comes next. False if nothing does yet.
    pub(super) fn route(&mut self) -> Result<bool> {
        let packed = self.open.as_ref().filter(|open| open.file.contents.is_packed);
        if let Some(stamp) = packed.map(|open| open.file.stamp)
            && !self.position.history.spent.contains(&stamp)
        {
            self.history().spent.push(stamp);
        }
        let route = self.with_files(Self::decide)?;
        if route.is_hasty && !std::mem::replace(&mut self.has_lingered, true) {
            // The open file is read to its end once more, and then all is decided again.
            std::thread::sleep(HANDOVER);
            self.last_round = None;
            let warnings =
                route.steps.into_iter().filter(|it| matches!(it, Step::Tell(Event::Warning(_))));
            self.steps.extend(warnings);
            return Ok(true);
        }
        self.is_mourned |= route.is_mourned;
        self.steps.extend(route.steps);
        Ok(!self.steps.is_empty())
    }

    fn decide(&self, chooser: &mut Chooser) -> Result<Route> {
        let (mut route, log) = (Route::default(), self.site.path.display());
        let open = self.open.as_ref().filter(|_| !self.is_truncated);
        let sent = chooser.current.as_ref().map_or(0, |mark| mark.len);

        // First, what became of the log that was being read.
        let likenesses = chooser.find_current()?;
        let holder = likenesses.iter().find(|it| it.1 == Overlap::Whole).map(|it| it.0);
        let mut is_lost = false;
        match (open, holder.map(|index| &chooser.files[index])) {
            (Some(open), _) => {
                let has_copy = likenesses.iter().any(|it| chooser.files[it.0].role != Role::Other);
                if open.is_deleted() && !has_copy && !self.is_mourned && sent > 0 {
                    (route.is_mourned, route.is_hasty) = (true, true);
                    route.steps.push(gap(format!(
                        "{} was deleted while it was being read; whatever its writer puts elsewhere than in {log} is missing",
                        open.file.path.display()
                    )));
                }
            }
            (None, Some(file)) => {
                let is_renamed = chooser.current.as_ref().is_some_and(|it| it.inode == file.inode);
                if file.role == Role::Other && !is_renamed {
                    (is_lost, chooser.is_rolled_back) = (true, true);
                    route.steps.push(gap(format!(
                        "{log}: the file that was being read is gone; it is finished from the copy {}, and any records written after that was made are missing",
                        file.path.display()
                    )));
                }
            }
            (None, None) if sent == 0 => {}
            (None, None) => {
                is_lost = true;
                chooser.is_rolled_back =
                    likenesses.iter().any(|it| chooser.files[it.0].role != Role::Other);
                let is_in_place =
                    likenesses.iter().any(|it| chooser.files[it.0].role == Role::Live);
                route.steps.push(gap(if is_in_place {
                    format!("{log} has lost records from its end, as after a power cut; any that had not been read yet are missing")
                } else if self.is_truncated {
                    format!("{log} was truncated, and no whole copy lies beside it; any records after its first {sent} bytes are missing")
                } else {
                    format!("{log}: the file that the last run was reading is gone; any records after its first {sent} bytes are missing. If rotated files lie elsewhere, name them with --rotated")
                }));
            }
        }
        if let Some(index) = chooser.stranger()?.filter(|&index| Some(index) != holder) {
            route.steps.push(Step::Tell(Event::Warning(format!(
                "{0} seems to hold records that were never sent; if it is a rotated file, add --rotated {0}",
                chooser.files[index].path.display()
            ))));
        }

        // Then, what is next.
        let mut queue = chooser.queue(holder)?;
        let is_open =
            |index: usize| open.is_some_and(|it| it.file.inode == chooser.files[index].inode);
        queue.retain(|&(index, _)| !is_open(index));
        // A file that has nothing new yet is opened all the same, as it may still be written to.
        let layout = chooser.current.as_ref().and_then(|mark| mark.layout);
        let is_plain = |&index: &usize| {
            let contents = &chooser.files[index].contents;
            !contents.is_packed && contents.file.metadata().is_ok_and(|found| found.len() == sent)
        };
        let kept = holder.filter(|_| open.is_none()).filter(is_plain);
        let next = match (queue.first(), kept) {
            (Some(&(index, unsent)), _) if unsent.continues => Some((index, unsent)),
            (_, Some(index)) => Some((
                index,
                Unsent {
                    from: sent,
                    layout,
                    may_repeat: false,
                    continues: true,
                    is_in_doubt: false,
                },
            )),
            (first, None) => first.copied(),
        };
        let goes_on = next.is_some_and(|(_, unsent)| unsent.continues);
        if next.is_none() && holder.is_some() && self.is_truncated && !is_lost {
            route.steps.extend([Step::Tell(Event::Closed), Step::Leave]);
        } else if !goes_on && (next.is_some() || is_lost || self.is_truncated) {
            let left = chooser
                .files
                .iter()
                .find(|file| open.is_some_and(|it| it.file.inode == file.inode));
            let counter =
                left.or(holder.map(|index| &chooser.files[index])).and_then(|it| it.counter);
            if let Some(missing) =
                counter.zip(next).and_then(|(from, next)| chooser.hole(from, next.0))
            {
                route.is_hasty = true;
                route.steps.push(gap(format!(
                    "{log}: the rotated file with the number {missing} is gone, and its records are missing"
                )));
            }
            route.steps.extend([Step::Tell(Event::Closed), Step::Retire { is_lost }]);
        }
        let Some((index, unsent)) = next else { return Ok(route) };
        let file = chooser.files.swap_remove(index);
        if unsent.may_repeat {
            route.steps.push(gap(format!(
                "{} differs from what was sent more than {ROLLBACK} records before that ended; its records from offset {} on may be repeated",
                file.path.display(),
                unsent.from
            )));
        }
        // A batch run leaves the kernel's last record to the next run, which finds it by itself.
        let age = (jiff::Timestamp::now().as_nanosecond() as i64).saturating_sub(file.modified);
        let is_fresh = (0..4 * HANDOVER.as_nanos() as i64).contains(&age);
        let is_plain = open.is_some_and(|open| !open.file.contents.is_packed);
        route.is_hasty |= self.watch.is_some() && file.role == Role::Live && is_plain && is_fresh;
        let was_in_doubt = chooser.current.as_ref().is_some_and(|mark| mark.is_rolled_back);
        let is_in_doubt = goes_on && (is_lost || was_in_doubt);
        route.steps.push(Step::Open(Box::new(file), Unsent { is_in_doubt, ..unsent }));
        Ok(route)
    }
}
