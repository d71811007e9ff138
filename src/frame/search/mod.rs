//! Finds the best reading of doubtful bytes.
//!
//! A reading is a series of records that do not overlap. Each record scores for how typical
//! it is, and for touching its neighbours. A record cut short thus loses to the whole record
//! that starts inside it. The scores are found back to front, as in a shortest-path search.

mod worth;

use memchr::memchr3;

use super::Edge;
use super::context::{Candidate, Context, Trace};
use super::damage::Gap;
use crate::record::{MAX_LEN, MIN_LEN, Oddities};

/// Records that start within this many bytes take part.
const HORIZON: usize = 224;

/// The bytes that a search needs: the last of those records, and a look at what follows it.
pub const LOOK_AHEAD: usize = HORIZON + 2 * MAX_LEN;

/// A cut record that was completed to its true bytes took at most this many from the next.
const LOOK_BACK: usize = 16;

// Scores are on the scale of the oddities' weights.

/// The bonus for a record that one of its own layout follows directly, or one of another.
const TOUCH: i32 = 12;
const MIXED_TOUCH: i32 = 4;

/// The bonus for a series of records that starts where the input does.
const OPENING: i32 = 24;

pub enum Verdict {
    Record { start: usize, record: Candidate },
    Skip(usize),
    Wait,
}

/// How many bytes at the start of `bytes` certainly begin no record, whatever follows.
pub fn hopeless(bytes: &[u8]) -> usize {
    let nuls = bytes.iter().position(|&byte| byte != 0).unwrap_or(bytes.len());
    if nuls >= MIN_LEN {
        return nuls - (MIN_LEN - 1);
    }
    // The second byte of a record is its version. A bounded look keeps the total work linear.
    let versions = bytes.get(1..bytes.len().min(1024)).unwrap_or_default();
    let little = memchr3(0, 2, 3, versions).unwrap_or(versions.len());
    memchr3(0x80, 0x82, 0x83, &versions[..little]).unwrap_or(little)
}

/// The best reading that starts with a given record.
#[derive(Clone, Copy)]
struct Reading {
    start: usize,
    record: Candidate,
    /// The first record's own score.
    worth: i32,
    /// The whole reading's score, if a record of the same layout comes right before it.
    joined: i32,
    /// Its score otherwise, if it can begin after damage at all.
    alone: Option<i32>,
    /// Whether another record comes right after the first.
    continues: bool,
}

struct Search<'a> {
    data: &'a [u8],
    /// The first undecided byte.
    at: usize,
    edge: Edge,
    /// What has been skipped just before `at`, if anything.
    gap: Option<&'a Gap>,
    context: &'a Context,
}

/// Decides what to do with `data[at..]`, which is [`LOOK_AHEAD`] bytes or all there are.
pub fn best_reading(
    data: &[u8],
    at: usize,
    edge: Edge,
    gap: Option<&Gap>,
    context: &Context,
) -> Verdict {
    let search = Search { data, at, edge, gap, context };
    match search.best().map(|best| (best.start, best.record)) {
        Some((start, _)) if start >= at + MIN_LEN => Verdict::Skip(MIN_LEN),
        Some((start, record)) if edge == Edge::Pause && search.may_be_torn(start, record) => {
            Verdict::Wait
        }
        Some((start, record)) => Verdict::Record { start, record },
        None if edge == Edge::Pause => Verdict::Wait,
        None => Verdict::Skip(MIN_LEN.min(data.len() - at)),
    }
}

impl Search<'_> {
    fn best(&self) -> Option<Reading> {
        const PLACES: usize = LOOK_BACK + HORIZON + MAX_LEN + 2;
        let look_back =
            if self.gap.is_none() && self.context.layout.is_some() { LOOK_BACK } else { 0 };
        let first = self.at.saturating_sub(look_back);
        let horizon = self.at + HORIZON;
        // For each place: the best reading that starts there, and the best score from there on.
        let mut here: [Option<Reading>; PLACES] = [None; PLACES];
        let mut onward = [0; PLACES];
        for start in (first..horizon.min(self.data.len())).rev() {
            let place = start - first;
            let readings = Candidate::at(&self.data[start..]).filter_map(|record| {
                let end = place + record.len();
                self.reading(start, record, here[end], onward[end + 1])
            });
            here[place] = readings.max_by_key(|reading| reading.joined);
            let alone = here[place].and_then(|reading| reading.alone);
            onward[place] = onward[place + 1].max(alone.unwrap_or(0));
        }
        // Following the last record earns no bonus, since a cut record does so too.
        let total = |reading: &Reading| {
            let is_next = self.is_next(reading.start);
            match self.context.layout {
                None if is_next => reading.joined + OPENING * i32::from(reading.continues),
                Some(last) if is_next && last == reading.record.layout => reading.joined,
                _ => reading.alone.unwrap_or(0),
            }
        };
        // Of equal readings the last wins: a record inside another is the one that is whole.
        let readings = here.into_iter().flatten().filter(|reading| self.may_come_first(reading));
        readings.filter(|reading| total(reading) > 0).max_by_key(total)
    }

    /// The best reading that starts with `record`, given the one that starts right after it and
    /// the best score from later on.
    fn reading(
        &self,
        start: usize,
        record: Candidate,
        next: Option<Reading>,
        later: i32,
    ) -> Option<Reading> {
        let worth = self.worth(start, record)?;
        let (end, horizon) = (start + record.len(), self.at + HORIZON);
        // Counting only the part before the horizon is fair to every alignment.
        let share = |score: i32| score * (end.min(horizon) - start) as i32 / record.len() as i32;
        let rest = &self.data[end..];
        let (touch, beyond) = match next {
            Some(next) if next.record.layout == record.layout => (TOUCH, next.joined),
            Some(Reading { alone: Some(score), .. }) => (MIXED_TOUCH, score),
            _ if end >= horizon && Candidate::of(record.layout, rest).is_some() => (TOUCH, 0),
            _ if self.edge == Edge::End && rest.is_empty() => (TOUCH, 0),
            _ if self.edge == Edge::Pause && rest.len() < MIN_LEN => (TOUCH, 0),
            _ => (0, 0),
        };
        // Stray bytes after a cut record look like this. Only a neighbour can clear it.
        let is_grave = self.context.unusual(record).any(Oddities::GRAVE);
        if touch == 0 && is_grave {
            return None;
        }
        // True records that are read a few bytes out of step make such a v0 record.
        let odd = if self.is_next(start) { self.context.unusual(record) } else { record.oddities };
        let is_hollow = record.is_v0()
            && (is_grave || (odd.any(Oddities::ODD_NAME) && odd.any(Oddities::TIME)));
        let onward = (share(touch) + beyond).max(later);
        Some(Reading {
            start,
            record,
            worth,
            // An unbroken series of possible records is a log, however odd they are.
            joined: share(worth.max(1 - TOUCH)) + onward,
            alone: (worth > 0 && !is_hollow).then(|| share(worth) + onward),
            continues: !rest.is_empty() && (touch == TOUCH || (touch > 0 && !is_grave)),
        })
    }

    /// Whether `start` comes directly after the last record, or is the start of the input.
    fn is_next(&self, start: usize) -> bool {
        self.gap.is_none() && start == self.at
    }

    /// One stray match must not make a log of some other kind of file.
    fn may_come_first(&self, reading: &Reading) -> bool {
        let record = reading.record;
        let oddities = record.oddities - Oddities::OPEN_END;
        let is_spotless = (oddities - Oddities::SLIGHT).is_empty();
        let is_likely =
            (reading.continues && reading.worth > TOUCH) || (is_spotless && !record.is_v0());
        match self.gap {
            _ if self.context.layout.is_some() => true,
            None if reading.start == self.at => {
                let is_all = self.data.len() == self.at + record.len();
                reading.continues || is_all || reading.worth > TOUCH
            }
            // Large files hold tables of strings and numbers that come close to records.
            Some(gap) if gap.is_junk() && record.is_v0() => is_likely && oddities.is_empty(),
            Some(gap) if gap.is_junk() => {
                is_likely && (oddities - Oddities::NO_FAULTS - Oddities::UNREADABLE_NAME).is_empty()
            }
            _ => is_likely,
        }
    }

    /// Whether bytes that have yet to come could show that `record` is none.
    fn may_be_torn(&self, start: usize, record: Candidate) -> bool {
        let bytes = &self.data[start..];
        record.oddities.any(Oddities::GRAVE)
            && bytes.len() < record.len() + MAX_LEN
            && self.context.trace(record, bytes) != Trace::None
    }
}
