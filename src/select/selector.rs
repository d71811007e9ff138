//! Applies a selection to runs of records, before any method.

use std::ops::{Range, RangeInclusive};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use super::selection::{Selection, Side, Test};
use crate::error::{Error, Kind, Result};
use crate::plan::NameCache;
use crate::record::{COMMON_LEN, Codec, Field, Layout, Name, Slot};

/// How many records are judged at a time. Each gets a bit, since a branch could not be predicted.
const BATCH: usize = u64::BITS as usize;

/// What a name means for its record.
#[derive(Clone, Copy, PartialEq)]
enum NameVerdict {
    LeftOut,
    Chosen,
    /// Left out, as the kernel may have cut off an end that an exclusion would match.
    LeftOutAsCut,
}

#[inline(always)]
fn bits(flags: impl DoubleEndedIterator<Item = bool>) -> u64 {
    flags.rfold(0, |bits, flag| bits << 1 | u64::from(flag))
}

#[inline(always)]
fn within(numbers: &[u64; BATCH], range: &RangeInclusive<u64>) -> u64 {
    let low = *range.start();
    let span = range.end().wrapping_sub(low);
    bits(numbers.iter().map(|number| number.wrapping_sub(low) <= span))
}

#[inline(always)]
fn read_column(records: &[u8], len: usize, slot: Slot, numbers: &mut [u64; BATCH]) {
    let pairs = numbers.iter_mut().zip(records.chunks_exact(len));
    match slot {
        Slot { offset, codec: Codec::U32, big_endian: false } => {
            for (number, record) in pairs {
                *number = record[offset..]
                    .first_chunk()
                    .map_or(0, |bytes| u32::from_le_bytes(*bytes))
                    .into();
            }
        }
        _ => {
            for (number, record) in pairs {
                *number = slot.get(record);
            }
        }
    }
}

/// What a selection has matched. All threads share it.
pub struct Matches {
    entries: Vec<AtomicBool>,
    cut_names: AtomicU64,
}

impl Matches {
    pub fn new(selection: &Selection) -> Matches {
        let entries = selection.entries.iter().map(|_| AtomicBool::new(false)).collect();
        Matches { entries, cut_names: AtomicU64::new(0) }
    }

    /// How many records were left out only because the lost end of their name might have matched.
    pub fn cut_names(&self) -> u64 {
        self.cut_names.load(Relaxed)
    }

    pub fn has(&self, entry: usize) -> bool {
        self.entries[entry].load(Relaxed)
    }

    /// Looks before it writes, so that the threads do not fight over the cache line.
    fn note(&self, entry: usize, matches: bool) {
        if matches && !self.has(entry) {
            self.entries[entry].store(true, Relaxed);
        }
    }
}

fn judge_name(selection: &Selection, matches: &Matches, name: Name, longest: usize) -> NameVerdict {
    let mut is_wanted = None;
    let mut is_unwanted = false;
    let mut may_be_unwanted = false;
    for (index, entry) in selection.entries.iter().enumerate() {
        let Test::Name(pattern) = &entry.test else { continue };
        let is_match = pattern.matches(name, longest);
        let may_match = entry.side == Side::Unwanted && pattern.may_match_lost_end(name, longest);
        matches.note(index, is_match || may_match);
        may_be_unwanted |= may_match;
        match entry.side {
            Side::Wanted => *is_wanted.get_or_insert(false) |= is_match,
            Side::Unwanted => is_unwanted |= is_match,
        }
    }
    match is_unwanted || is_wanted == Some(false) {
        true => NameVerdict::LeftOut,
        false if may_be_unwanted => NameVerdict::LeftOutAsCut,
        false => NameVerdict::Chosen,
    }
}

/// One thread's use of a selection.
pub struct Selector<'a> {
    selection: &'a Selection,
    matches: &'a Matches,
    /// The fields that it has entries for.
    fields: Vec<Field>,
    periods: Vec<Range<i64>>,
    /// For each layout that has been seen, what its names mean.
    verdicts: Vec<Option<NameCache<NameVerdict>>>,
}

impl<'a> Selector<'a> {
    pub fn new(selection: &'a Selection, matches: &'a Matches) -> Selector<'a> {
        let is_used = |field: &Field| selection.entries.iter().any(|entry| entry.field == *field);
        Selector {
            selection,
            matches,
            fields: Field::ALL.into_iter().filter(is_used).collect(),
            periods: selection.periods(),
            verdicts: (0..Layout::COUNT).map(|_| None).collect(),
        }
    }

    /// Moves the chosen ones of the `count` records at `from` to `to`, and says how many they are.
    pub fn retain(
        &mut self,
        layout: Layout,
        bytes: &mut [u8],
        from: usize,
        count: usize,
        to: usize,
    ) -> Result<usize> {
        self.check_fields(layout)?;
        let len = layout.len();
        let mut end = to;
        let stop = from + count * len;
        for start in (from..stop).step_by(BATCH * len) {
            let batch = &bytes[start..stop.min(start + BATCH * len)];
            let mut chosen = self.by_name(layout, batch, self.by_numbers(layout, batch))?;
            while chosen != 0 {
                let at = start + chosen.trailing_zeros() as usize * len;
                // A length that is known makes a far quicker copy.
                match len {
                    COMMON_LEN => bytes.copy_within(at..at + COMMON_LEN, end),
                    _ => bytes.copy_within(at..at + len, end),
                }
                end += len;
                chosen &= chosen - 1;
            }
        }
        Ok((end - to) / len)
    }

    /// Adds to `verdicts` whether each of the `records` is chosen.
    pub fn judge_each(
        &mut self,
        layout: Layout,
        records: &[u8],
        verdicts: &mut Vec<bool>,
    ) -> Result<()> {
        self.check_fields(layout)?;
        for batch in records.chunks(BATCH * layout.len()) {
            let chosen = self.by_name(layout, batch, self.by_numbers(layout, batch))?;
            verdicts.extend((0..batch.len() / layout.len()).map(|index| chosen >> index & 1 == 1));
        }
        Ok(())
    }

    fn check_fields(&self, layout: Layout) -> Result<()> {
        if self.fields.contains(&Field::Pid) && layout.slot(Field::Pid).is_none() {
            let name = layout.family_name();
            return Err(Error::of(
                Kind::Policy,
                format!("--pid: {name} records have no pid; choose them in another way"),
            ));
        }
        Ok(())
    }

    /// A bit for each record in `batch` whose IDs and time are wanted.
    #[inline(always)]
    fn by_numbers(&self, layout: Layout, batch: &[u8]) -> u64 {
        let len = layout.len();
        let mut numbers = [0; BATCH];
        let all = u64::MAX >> (BATCH - batch.len() / len);
        let mut chosen = all;
        for &field in &self.fields {
            let Some(slot) = layout.slot(field) else { continue };
            read_column(batch, len, slot, &mut numbers);
            chosen &= self.by_id(field, &numbers, all);
        }
        if let Some(start) = layout.slot(Field::Btime).filter(|_| !self.periods.is_empty()) {
            match self.selection.by_end {
                None => read_column(batch, len, start, &mut numbers),
                Some(ticks) => {
                    for (time, record) in numbers.iter_mut().zip(batch.chunks_exact(len)) {
                        *time = layout.end_time(record, ticks) as u64;
                    }
                }
            }
            let during = |period: &Range<i64>| {
                bits(numbers.iter().map(|&time| period.contains(&(time as i64))))
            };
            chosen &= self.periods.iter().fold(0, |found, period| found | during(period));
        }
        chosen
    }

    /// A bit for each wanted one of these values of `field`. Only those in `all` are real.
    #[inline(always)]
    fn by_id(&self, field: Field, ids: &[u64; BATCH], all: u64) -> u64 {
        let mut wanted = None;
        let mut unwanted = 0;
        for (index, entry) in self.selection.entries.iter().enumerate() {
            if let (Test::Numbers(range), true) = (&entry.test, entry.field == field) {
                let found = within(ids, range) & all;
                self.matches.note(index, found != 0);
                match entry.side {
                    Side::Wanted => *wanted.get_or_insert(0) |= found,
                    Side::Unwanted => unwanted |= found,
                }
            }
        }
        wanted.unwrap_or(all) & !unwanted
    }

    /// Those of the `chosen` records in `batch` whose names are wanted.
    #[inline(always)]
    fn by_name(&mut self, layout: Layout, batch: &[u8], chosen: u64) -> Result<u64> {
        if !self.fields.contains(&Field::Comm) {
            return Ok(chosen);
        }
        let cache = match &mut self.verdicts[layout.index()] {
            Some(cache) => cache,
            unseen => unseen.insert(NameCache::filled_with(NameVerdict::LeftOut)?),
        };
        let judge = |name| judge_name(self.selection, self.matches, name, layout.longest_name());
        let comm = layout.comm();
        let mut verdicts = [NameVerdict::LeftOut; BATCH];
        for (verdict, record) in verdicts.iter_mut().zip(batch.chunks_exact(layout.len())) {
            *verdict = match record[comm.clone()].try_into() {
                Ok(field) => cache.get(field, judge),
                Err(_) => judge(layout.name(record)),
            };
        }
        let those = |wanted| chosen & bits(verdicts.iter().map(|&verdict| verdict == wanted));
        if verdicts.contains(&NameVerdict::LeftOutAsCut) {
            let count = those(NameVerdict::LeftOutAsCut).count_ones();
            self.matches.cut_names.fetch_add(count.into(), Relaxed);
        }
        Ok(those(NameVerdict::Chosen))
    }
}
