//! Applies a selection to runs of records, before any method.

use std::ops::RangeInclusive;

use super::Selection;
use super::cache::NameCache;
use crate::error::Result;
use crate::method::pattern::Pattern;
use crate::record::{COMMON_LEN, Codec, Field, Layout, Name, Slot};

/// Records are judged so many at a time, with a bit for each, as a branch could not be predicted.
const BATCH: usize = u64::BITS as usize;

/// What a name means for its record. A [`NameCache`] holds it as a name of this one byte.
const LEFT_OUT: u8 = 0;
const CHOSEN: u8 = 1;
const CHOSEN_BUT_CUT: u8 = 2;

#[inline(always)]
fn bits(flags: impl DoubleEndedIterator<Item = bool>) -> u64 {
    flags.rfold(0, |bits, flag| bits << 1 | u64::from(flag))
}

#[inline(always)]
fn within(numbers: &[u64; BATCH], range: &RangeInclusive<u64>) -> u64 {
    let (low, span) = (*range.start(), range.end().wrapping_sub(*range.start()));
    bits(numbers.iter().map(|number| number.wrapping_sub(low) <= span))
}

#[inline(always)]
fn read_column(records: &[u8], len: usize, slot: Slot, numbers: &mut [u64; BATCH]) {
    let pairs = numbers.iter_mut().zip(records.chunks_exact(len));
    match slot {
        Slot { offset, codec: Codec::U32, big_endian: false } => {
            pairs.for_each(|(number, record)| {
                *number =
                    record[offset..].first_chunk().map_or(0, |it| u32::from_le_bytes(*it)).into();
            })
        }
        _ => pairs.for_each(|(number, record)| *number = slot.get(record)),
    }
}

fn judge_name([wanted, unwanted]: &[Vec<Pattern>; 2], name: Name, longest: usize) -> u8 {
    let has = |side: &[Pattern]| side.iter().any(|it| it.matches(name, longest));
    if has(unwanted) || !(wanted.is_empty() || has(wanted)) {
        LEFT_OUT
    } else if unwanted.iter().any(|it| it.may_match_lost_end(name, longest)) {
        CHOSEN_BUT_CUT
    } else {
        CHOSEN
    }
}

/// One thread's use of a selection.
pub struct Selector<'a> {
    selection: &'a Selection,
    /// For each layout that has been seen, what its names mean.
    verdicts: Vec<Option<NameCache>>,
    /// How many chosen records an exclusion might have matched, had their names been stored whole.
    pub cut_names: u64,
}

impl<'a> Selector<'a> {
    pub fn new(selection: &'a Selection) -> Selector<'a> {
        Selector { selection, verdicts: (0..Layout::COUNT).map(|_| None).collect(), cut_names: 0 }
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
        let (len, mut end) = (layout.len(), to);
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

    /// A bit for each record in `batch` whose user and time are wanted.
    #[inline(always)]
    fn by_numbers(&self, layout: Layout, batch: &[u8]) -> u64 {
        let Selection { users, since, until, .. } = self.selection;
        let (Some(uid), Some(btime)) = (layout.slot(Field::Uid), layout.slot(Field::Btime)) else {
            return 0;
        };
        let (len, mut numbers) = (layout.len(), [0; BATCH]);
        let mut chosen = u64::MAX >> (BATCH - batch.len() / len);
        if users.iter().any(|side| !side.is_empty()) {
            read_column(batch, len, uid, &mut numbers);
            let [wanted, unwanted] = users
                .each_ref()
                .map(|side| side.iter().fold(0, |found, range| found | within(&numbers, range)));
            chosen &= if users[0].is_empty() { !unwanted } else { wanted & !unwanted };
        }
        if since.or(*until).is_some() {
            let times = since.unwrap_or(i64::MIN)..until.unwrap_or(i64::MAX);
            read_column(batch, len, btime, &mut numbers);
            chosen &= bits(numbers.iter().map(|&time| times.contains(&(time as i64))));
        }
        chosen
    }

    /// Those of the `chosen` records in `batch` whose names are wanted.
    #[inline(always)]
    fn by_name(&mut self, layout: Layout, batch: &[u8], chosen: u64) -> Result<u64> {
        let commands = &self.selection.commands;
        if commands.iter().all(Vec::is_empty) {
            return Ok(chosen);
        }
        let cache = match &mut self.verdicts[layout.index()] {
            Some(cache) => cache,
            unseen => unseen.insert(NameCache::new()?),
        };
        let judge = |name| judge_name(commands, name, layout.longest_name());
        let (mut verdicts, comm) = ([LEFT_OUT; BATCH], layout.comm());
        for (verdict, record) in verdicts.iter_mut().zip(batch.chunks_exact(layout.len())) {
            *verdict = match record[comm.clone()].try_into() {
                Ok(field) => cache.get(field, |name| Name::new(&[judge(name)]))[0],
                Err(_) => judge(layout.name(record)),
            };
        }
        let those = |verdict: u8| chosen & bits(verdicts.iter().map(|&it| it == verdict));
        if verdicts.contains(&CHOSEN_BUT_CUT) {
            self.cut_names += u64::from(those(CHOSEN_BUT_CUT).count_ones());
        }
        Ok(chosen & !those(LEFT_OUT))
    }
}
