//! Decides what to read next and what is missing. It never looks at the disk: the survey has
//! gathered the facts.

use super::listing::Role;
use super::mark::{Overlap, ROLLBACK};
use crate::record::Layout;
use crate::source::Event;

/// All that the decision depends on.
#[derive(Default)]
pub struct Situation {
    /// The log's name, for messages.
    pub log: String,
    pub current_file: CurrentFile,
    /// How many bytes of the current log have been sent, and in which layout.
    pub sent: u64,
    pub layout: Option<Layout>,
    /// Whether the current log has lost its end before.
    pub was_rolled_back: bool,
    /// The lowest number that a rotated file has ever had.
    pub lowest_counter: Option<u32>,
    pub is_following: bool,
    pub files: Vec<FileFacts>,
}

/// The file that the current log is being read from.
#[derive(Default, PartialEq)]
pub enum CurrentFile {
    /// There is none, as when a run starts.
    #[default]
    Nothing,
    Open {
        name: String,
        is_compressed: bool,
        /// It has been deleted, and that has not been reported yet.
        is_newly_deleted: bool,
    },
    /// It no longer holds what was read from it.
    Truncated,
}

#[derive(Default)]
pub struct FileFacts {
    pub name: String,
    pub role: Role,
    /// The number in its name, as in `pacct.3`.
    pub counter: Option<u32>,
    pub modified: i64,
    /// Whether it was written to a moment ago.
    pub is_fresh: bool,
    pub has_records: bool,
    /// Whether it is known to have nothing more to give.
    pub is_fully_sent: bool,
    /// Whether it is the file that is open.
    pub is_open: bool,
    /// Whether it has the inode that the current log had.
    pub has_current_inode: bool,
    /// Whether it is not compressed, and exactly as long as what has been sent.
    pub ends_at_position: bool,
    /// How it compares with the current log, if it begins like that.
    pub overlap: Option<Overlap>,
    /// What it adds to all that has been sent, unless it is a copy of another file.
    pub unsent: Option<Unsent>,
    /// When its first records were written.
    pub times: Option<(i64, i64)>,
    /// Whether another file with unsent records begins like it.
    pub shares_its_start: bool,
    /// Whether it seems to hold unsent records, though it is not named like a rotated file.
    pub is_misnamed: bool,
}

/// The part of a file that has not been sent.
#[derive(Clone, Copy, Default)]
pub struct Unsent {
    pub from: u64,
    pub layout: Option<Layout>,
    /// Records after `from` may have been sent too.
    pub may_repeat: bool,
    /// It holds all of the log that was being read.
    pub continues: bool,
    /// That log may have had other records after those: this is only a copy, or it lost its end.
    pub is_in_doubt: bool,
}

/// Something that has been decided. The position changes only as these are carried out, so that
/// it never gets ahead of what the user has been told.
pub enum Step {
    Give(Event),
    /// Close the open file. Its log stays the current one.
    Leave,
    /// Close the open file, and count its log as finished.
    Retire {
        is_lost: bool,
    },
    /// Read the file with this index in the last survey.
    Open(usize, Unsent),
}

#[derive(Default)]
pub struct NextSteps {
    pub steps: Vec<Step>,
    /// The files that can then be read whole, in this order, without another survey.
    pub later: Vec<usize>,
    /// Whether a rotation may be under way, so that the plan could be different in a moment.
    pub should_look_again: bool,
    pub reports_deletion: bool,
}

/// What became of the current log.
#[derive(Clone, Copy, PartialEq)]
enum Fate {
    Intact,
    /// Its file is still open, but has no name any more, and no copy.
    Deleted,
    /// Only a copy with this index is left, such as `pacct.bak`, which may lack its end.
    OnlyCopied(usize),
    /// No file holds all that was sent.
    Lost,
}

pub fn plan(now: &Situation) -> NextSteps {
    let fate = now.fate();
    let mut plan = NextSteps::default();
    let is_lost = matches!(fate, Fate::OnlyCopied(_) | Fate::Lost);
    plan.steps.extend(now.gap(fate).map(Event::gap).map(Step::Give));
    plan.reports_deletion = fate == Fate::Deleted;
    plan.should_look_again = plan.reports_deletion;
    for file in now.files.iter().filter(|file| file.is_misnamed) {
        plan.steps.push(Step::Give(Event::warning(format!(
            "{0} seems to hold records that were never sent; if it is a rotated file, add --rotated {0}",
            file.name
        ))));
    }

    let queue = now.queue();
    let is_truncated = now.current_file == CurrentFile::Truncated;
    let next = now.next(&queue);
    let goes_on = next.is_some_and(|(_, unsent)| unsent.continues);
    if next.is_none() && now.holder().is_some() && is_truncated && !is_lost {
        plan.steps.extend([Step::Give(Event::Closed), Step::Leave]);
    } else if !goes_on && (next.is_some() || is_lost || is_truncated) {
        let left = now.files.iter().position(|file| file.is_open).or(now.holder());
        if let Some(missing) = left.zip(next).and_then(|(left, (next, _))| now.hole(left, next)) {
            plan.should_look_again = true;
            plan.steps.push(Step::Give(Event::gap(format!(
                "{}: the rotated file with the number {missing} is gone, and its records are missing",
                now.log
            ))));
        }
        plan.steps.extend([Step::Give(Event::Closed), Step::Retire { is_lost }]);
    }

    let Some((index, unsent)) = next else { return plan };
    let file = &now.files[index];
    if unsent.may_repeat {
        plan.steps.push(Step::Give(Event::gap(format!(
            "{} differs from what was sent more than {ROLLBACK} records before that ended; its records from offset {} on may be repeated",
            file.name, unsent.from
        ))));
    }
    // The kernel may still add a record to the old file. A batch run leaves that to the next run.
    let may_grow = matches!(now.current_file, CurrentFile::Open { is_compressed: false, .. });
    plan.should_look_again |=
        now.is_following && may_grow && file.role == Role::Live && file.is_fresh;
    let is_in_doubt = goes_on && (is_lost || now.was_rolled_back);
    plan.steps.push(Step::Open(index, Unsent { is_in_doubt, ..unsent }));
    plan.later = now.plain_successors(&queue, index);
    plan
}

impl Situation {
    /// The file that holds all that was sent of the current log.
    pub fn holder(&self) -> Option<usize> {
        self.files.iter().position(|file| file.overlap == Some(Overlap::Whole))
    }

    /// Whether the log or a rotated file begins like the current log.
    fn has_look_alike(&self) -> bool {
        self.files.iter().any(|file| file.overlap.is_some() && file.role != Role::Other)
    }

    /// Whether the current log has lost its end, so that a file that soon differs from what was
    /// sent is still that log.
    pub fn is_rolled_back(&self) -> bool {
        match self.fate() {
            Fate::OnlyCopied(_) => true,
            Fate::Lost => self.has_look_alike(),
            Fate::Intact | Fate::Deleted => false,
        }
    }

    fn fate(&self) -> Fate {
        match (&self.current_file, self.holder()) {
            (CurrentFile::Open { is_newly_deleted: true, .. }, _)
                if self.sent > 0 && !self.has_look_alike() =>
            {
                Fate::Deleted
            }
            (CurrentFile::Open { .. }, _) => Fate::Intact,
            (_, Some(index)) => match &self.files[index] {
                FileFacts { role: Role::Other, has_current_inode: false, .. } => {
                    Fate::OnlyCopied(index)
                }
                _ => Fate::Intact,
            },
            (_, None) if self.sent == 0 => Fate::Intact,
            (_, None) => Fate::Lost,
        }
    }

    fn gap(&self, fate: Fate) -> Option<String> {
        let Situation { log, sent, .. } = self;
        let is_in_place =
            self.files.iter().any(|file| file.overlap.is_some() && file.role == Role::Live);
        Some(match (fate, &self.current_file) {
            (Fate::Deleted, CurrentFile::Open { name, .. }) => format!(
                "{name} was deleted while it was being read; whatever its writer puts elsewhere than in {log} is missing"
            ),
            (Fate::OnlyCopied(index), _) => format!(
                "{log}: the file that was being read is gone; it is finished from the copy {}, and any records written after that was made are missing",
                self.files[index].name
            ),
            (Fate::Lost, _) if is_in_place => format!(
                "{log} has lost records from its end, as after a power cut; any that had not been read yet are missing"
            ),
            (Fate::Lost, CurrentFile::Truncated) => format!(
                "{log} was truncated, and no whole copy lies beside it; any records after its first {sent} bytes are missing"
            ),
            (Fate::Lost, _) => format!(
                "{log}: the file that the last run was current_file is gone; any records after its first {sent} bytes are missing. If rotated files lie elsewhere, name them with --rotated"
            ),
            (Fate::Intact | Fate::Deleted, _) => return None,
        })
    }

    /// The files that have something to give, in the order in which they were written. Their
    /// numbers give that order if all have one, and otherwise the times in them do.
    fn queue(&self) -> Vec<(usize, Unsent)> {
        let files = self.files.iter().enumerate();
        let mut queue: Vec<_> = files.filter_map(|(at, file)| Some((at, file.unsent?))).collect();
        queue.sort_by_key(|&(at, unsent)| {
            (!unsent.continues, self.files[at].times, self.files[at].modified)
        });
        let rotated =
            queue.iter().map(|&(at, _)| &self.files[at]).filter(|file| file.role != Role::Live);
        let counters: Option<Vec<u32>> = rotated.map(|file| file.counter).collect();
        let direction =
            counters.map_or(0, |counters| if self.counts_up(&counters) { 1 } else { -1 });
        queue.sort_by_key(|&(at, unsent)| {
            let file = &self.files[at];
            let place = direction * file.counter.map_or(0, i64::from);
            (file.role == Role::Live, !unsent.continues, unsent.from == 0, place)
        });
        queue.retain(|&(at, _)| !self.files[at].is_open);
        queue
    }

    /// The file to open. One that holds the current log comes first even if it has nothing new,
    /// as it may still be written to.
    fn next(&self, queue: &[(usize, Unsent)]) -> Option<(usize, Unsent)> {
        let is_open = matches!(self.current_file, CurrentFile::Open { .. });
        let waiting = self.holder().filter(|&at| !is_open && self.files[at].ends_at_position);
        let nothing_yet =
            Unsent { from: self.sent, layout: self.layout, continues: true, ..Unsent::default() };
        let first = queue.first().copied();
        (first.filter(|(_, unsent)| unsent.continues))
            .or(waiting.map(|at| (at, nothing_yet)))
            .or(first)
    }

    /// The rotated files after `first` that are wholly new, as far as none is missing between them.
    fn plain_successors(&self, queue: &[(usize, Unsent)], first: usize) -> Vec<usize> {
        let is_plain = |at: usize, unsent: Unsent| {
            let file = &self.files[at];
            file.role == Role::Rotated && unsent.from == 0 && !file.shares_its_start
        };
        let pairs = queue.windows(2).take_while(|pair| {
            let (before, _) = pair[0];
            let (at, unsent) = pair[1];
            queue[0].0 == first && is_plain(at, unsent) && self.hole(before, at).is_none()
        });
        pairs.map(|pair| pair[1].0).collect()
    }

    /// Whether later files get higher numbers. `unread` is in the order of the files' times.
    fn counts_up(&self, unread: &[u32]) -> bool {
        let fully_sent = self.files.iter().filter(|file| file.is_fully_sent && file.has_records);
        match (fully_sent.filter_map(|file| file.counter).max(), unread) {
            (Some(last_sent), [first, ..]) => last_sent < *first,
            (None, [first, .., last]) => first < last,
            _ => false,
        }
    }

    /// The number of a file that is missing between the files `left` and `next`.
    fn hole(&self, left: usize, next: usize) -> Option<u32> {
        let from = self.files[left].counter?;
        let is_lower = |file: &FileFacts| {
            file.has_records && file.counter.is_some_and(|counter| counter < from)
        };
        let to = match &self.files[next] {
            // All the others have been sent by now, so these numbers count up.
            FileFacts { role: Role::Live, .. } if self.files.iter().any(is_lower) => return None,
            FileFacts { role: Role::Live, .. } => {
                i64::from(self.lowest_counter.unwrap_or(1).min(1)) - 1
            }
            FileFacts { counter, .. } => (*counter)?.into(),
        };
        let mut between =
            (to.min(from.into()) + 1..to.max(from.into())).map(|number| number as u32);
        between.find(|&number| !self.files.iter().any(|file| file.counter == Some(number)))
    }
}

#[cfg(test)]
mod tests;
