//! Decides from the files' contents what has not been sent, and in which order it was written.

use std::sync::{Arc, PoisonError};

use super::listing::{LogFile, Role, Site};
use super::mark::{HEAD, History, Mark, Overlap};
use crate::error::Result;
use crate::frame::Rules;
use crate::frame::sniff::STATE_MAGIC;
use crate::record::Layout;

/// Different logs can share this many first bytes: a machine without a clock starts each alike.
const CHANCE: u64 = 2 * HEAD as u64;

/// The part of a file that has not been sent.
#[derive(Clone, Copy, Default)]
pub struct Unsent {
    pub from: u64,
    pub layout: Option<Layout>,
    /// Records after `from` may have been sent too.
    pub may_repeat: bool,
    /// It holds all of the log that was being read.
    pub continues: bool,
    /// Yet that log may have gone on otherwise.
    pub is_in_doubt: bool,
}

pub struct Chooser<'a> {
    pub site: &'a Site,
    pub rules: &'a Rules,
    pub files: Vec<LogFile>,
    pub current: Option<Arc<Mark>>,
    pub history: &'a mut History,
    /// Whether the log that was being read has lost its end.
    pub is_rolled_back: bool,
}

impl Chooser<'_> {
    /// Counts the files that `is_old` picks as finished.
    pub fn finish(&mut self, is_old: impl Fn(&LogFile) -> bool) -> Result<()> {
        let live = self.files.iter_mut().find(|file| file.role == Role::Live);
        let live = live.map(LogFile::head).transpose()?.unwrap_or_default();
        for file in self.files.iter_mut().filter(|file| file.role != Role::Live && is_old(file)) {
            let mark = file.probe(Mark::of_whole)?;
            let is_current = self.current.as_ref().is_some_and(|it| it.begins_like(&mark.head));
            if is_current || (!mark.head.is_empty() && mark.begins_like(&live)) {
                continue;
            }
            self.history.spent.push(file.stamp);
            self.history.finished.extend((!mark.head.is_empty()).then(|| Arc::new(mark)));
        }
        Ok(())
    }

    /// The last run may have read the current log's file to its end, yet sent less than that.
    pub fn reconsider(&mut self) -> Result<()> {
        let Some(mark) = self.current.clone() else { return Ok(()) };
        // Listed last, the log itself is looked at first.
        for file in self.files.iter_mut().rev() {
            if mark.begins_like(&file.head()?) {
                if file.role == Role::Live {
                    break;
                }
                self.history.spent.retain(|stamp| *stamp != file.stamp);
            }
        }
        Ok(())
    }

    /// How each file that begins like the current log compares with it, likeliest first.
    /// It stops at the first that holds all of it.
    pub fn find_current(&mut self) -> Result<Vec<(usize, Overlap)>> {
        let Some(mark) = self.current.clone() else { return Ok(Vec::new()) };
        let mut order: Vec<usize> = (0..self.files.len()).collect();
        order.sort_by_key(|&index| {
            let file = &self.files[index];
            let is_spent = self.history.spent.contains(&file.stamp);
            (file.inode != mark.inode, file.role == Role::Other, is_spent, file.contents.is_packed)
        });
        let mut found = Vec::new();
        for index in order {
            let file = &mut self.files[index];
            if mark.begins_like(&file.head()?) {
                let overlap = file.probe(|contents| mark.overlap(contents))?;
                found.push((index, overlap));
                if overlap == Overlap::Whole {
                    break;
                }
            }
        }
        Ok(found)
    }

    /// What a file adds to all that has been sent. The log itself always has an answer, if it
    /// holds anything: it is read on from there.
    pub fn unsent(&mut self, index: usize) -> Result<Option<Unsent>> {
        let file = &mut self.files[index];
        let is_live = file.role == Role::Live;
        if !is_live && self.history.spent.contains(&file.stamp) {
            return Ok(None);
        }
        let head = file.head()?;
        if head.is_empty() {
            // An archive that shows nothing is corrupt, unless it is still being made.
            let is_wreck = file.contents.is_packed && !file.path.with_extension("").exists();
            return Ok(is_wreck.then(Unsent::default));
        }
        let mut best = Unsent::default();
        let (mut is_known, mut seems_a_copy) = (false, false);
        let marks = self.current.iter().map(|it| (it, true));
        let marks = marks.chain(self.history.finished.iter().map(|it| (it, false)));
        for (mark, is_current) in marks.filter(|(mark, _)| mark.begins_like(&head)) {
            is_known = true;
            let overlap = file.probe(|contents| mark.overlap(contents))?;
            let (from, may_repeat) = match overlap {
                Overlap::Whole => (mark.len, false),
                Overlap::Until(from) => (from, false),
                Overlap::AtLeast(from) | Overlap::Shorter(from) => (from, true),
            };
            seems_a_copy |= matches!(overlap, Overlap::Shorter(_));
            let has_more =
                |file: &mut LogFile| file.probe(|it| it.at(from, 1)).map(|it| !it.is_empty());
            let is_chance = overlap != Overlap::Whole
                && !(mark.is_rolled_back || (is_current && self.is_rolled_back))
                && (from <= CHANCE || head.iter().all(|&byte| byte == 0))
                && has_more(file)?;
            if !is_chance && (from, !may_repeat) > (best.from, !best.may_repeat) {
                let continues = is_current && overlap == Overlap::Whole;
                best =
                    Unsent { from, layout: mark.layout, may_repeat, continues, is_in_doubt: false };
            }
        }
        let own = self.site.own_heads.lock().unwrap_or_else(PoisonError::into_inner);
        let is_output = !is_known && own.iter().any(|own| head.starts_with(own));
        let is_own = is_output || head.starts_with(STATE_MAGIC);
        let adds_nothing = is_own
            || (seems_a_copy && !best.continues)
            || file.probe(|contents| contents.at(best.from, 1))?.is_empty();
        if adds_nothing && !is_live {
            self.history.spent.push(file.stamp);
            return Ok(None);
        }
        Ok(Some(best))
    }

    /// The files that have something to give, in the order of writing.
    pub fn queue(&mut self, also: Option<usize>) -> Result<Vec<(usize, Unsent)>> {
        let mut found = Vec::new();
        for index in 0..self.files.len() {
            if self.files[index].role != Role::Other || Some(index) == also {
                found.extend(self.unsent(index)?.map(|unsent| (index, unsent)));
            }
        }
        let mut queue = Vec::new();
        for &(index, unsent) in &found {
            let mut is_copy = false;
            for &(other, _) in found.iter().filter(|(other, _)| *other != index) {
                is_copy = is_copy || self.is_within(index, other)?;
            }
            if !is_copy {
                let times = self.files[index].probe(|contents| contents.times(self.rules));
                queue.push((index, unsent, times?));
            }
        }
        let is_rotated = |it: &&(usize, Unsent, _)| self.files[it.0].role != Role::Live;
        let by_counter =
            queue.iter().filter(is_rotated).all(|it| self.files[it.0].counter.is_some());
        let mut ages: Vec<_> = queue.iter().filter(is_rotated).collect();
        ages.sort_by_key(|(index, unsent, times)| {
            (!unsent.continues, *times, self.files[*index].modified)
        });
        let counts_up =
            self.counts_up(ages.iter().filter_map(|it| self.files[it.0].counter).collect());
        queue.sort_by_key(|&(index, unsent, times)| {
            let file = &self.files[index];
            let counter = file.counter.filter(|_| by_counter).map(i64::from);
            let place = counter.map(|counter| if counts_up { counter } else { -counter });
            (
                file.role == Role::Live,
                !unsent.continues,
                unsent.from == 0,
                place,
                times,
                file.modified,
            )
        });
        Ok(queue.into_iter().map(|(index, unsent, _)| (index, unsent)).collect())
    }

    /// Whether one file is a copy of the start of another, perhaps one that is still being made.
    fn is_within(&mut self, index: usize, other: usize) -> Result<bool> {
        let head = self.files[index].head()?;
        if self.files[index].role == Role::Live
            || head.is_empty()
            || !self.files[other].head()?.starts_with(&head)
        {
            return Ok(false);
        }
        let mut rank = |index: usize| {
            let file = &mut self.files[index];
            file.probe(|it| it.len()).map(|len| {
                (len, file.role != Role::Other, file.role, !file.contents.is_packed, index)
            })
        };
        let own = rank(index)?;
        let start = own.0.saturating_sub(2 * HEAD as u64);
        let is_lesser = own < rank(other)?;
        let mut last =
            |index: usize| self.files[index].probe(|it| it.at(start, (own.0 - start) as usize));
        Ok(is_lesser && last(index)? == last(other)?)
    }

    /// The counters of the files that hold records, and for which `wanted` holds.
    fn counters(&self, wanted: impl Fn(&LogFile) -> bool) -> impl Iterator<Item = u32> {
        // An empty archive is shorter than any record.
        let has_records =
            |file: &&LogFile| file.contents.file.metadata().is_ok_and(|it| it.len() >= 40);
        self.files
            .iter()
            .filter(move |file| wanted(file))
            .filter(has_records)
            .filter_map(|file| file.counter)
    }

    /// Whether later files get higher counters. `new` are those of the unread files, as their
    /// times would order them.
    fn counts_up(&self, new: Vec<u32>) -> bool {
        match (self.counters(|file| self.history.spent.contains(&file.stamp)).max(), &new[..]) {
            (Some(old), [first, ..]) => old < *first,
            (None, [first, .., last]) => first < last,
            _ => false,
        }
    }

    /// The counter of a file that is missing between one with counter `from` and the file `next`.
    pub fn hole(&self, from: u32, next: usize) -> Option<u32> {
        let to = match (self.files[next].role, self.files[next].counter) {
            // All the others have been sent by now, so these counters count up.
            (Role::Live, _) if self.counters(|_| true).any(|other| other < from) => return None,
            (Role::Live, _) => i64::from(self.history.lowest_counter.unwrap_or(1).min(1)) - 1,
            (_, counter) => counter?.into(),
        };
        let between = to.min(from.into()) + 1..to.max(from.into());
        between
            .map(|it| it as u32)
            .find(|&it| !self.files.iter().any(|file| file.counter == Some(it)))
    }

    /// A file that no rotated file would be called, and that seems to hold unsent records.
    pub fn stranger(&mut self) -> Result<Option<usize>> {
        for index in 0..self.files.len() {
            if self.files[index].role != Role::Other || self.unsent(index)?.is_none() {
                continue;
            }
            let head = self.files[index].head()?;
            let mut is_copy = self.history.mentioned.contains(&head);
            for other in 0..self.files.len() {
                is_copy = is_copy
                    || (self.files[other].role != Role::Other && self.is_within(index, other)?);
            }
            if !is_copy && self.files[index].probe(|contents| contents.times(self.rules))?.is_some()
            {
                self.history.mentioned.push(head);
                return Ok(Some(index));
            }
        }
        Ok(None)
    }
}
