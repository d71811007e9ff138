//! Finds the best reading of doubtful bytes.
//!
//! A reading is a series of records that do not overlap. Each record scores for how typical
//! it is, and for touching its neighbours. A record cut short thus loses to the whole record
//! that starts inside it. The scores are found back to front, as in a shortest-path search.

use memchr::memchr3;

use super::Edge;
use super::context::{Candidate, Context};
use crate::record::{Family, MAX_LEN, MIN_LEN, Oddities, inspect};

/// Records that start within this many bytes take part.
const HORIZON: usize = 224;

/// The bytes that a search needs: the last of those records, and a look at what follows it.
pub const LOOK_AHEAD: usize = HORIZON + 2 * MAX_LEN;

/// A cut record that was completed to its true bytes took at most this many from the next.
const LOOK_BACK: usize = 16;

/// The bonus for two records that touch, and one more if they share a layout.
const TOUCH: i32 = 3;

/// The penalty for a record in which another seems to start.
const TORN: i32 = 6;

/// Fewer bytes of a Linux record than this resemble too much else to count against a record.
const TELLING: usize = 12;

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
    /// The first record's own score, and the whole reading's.
    worth: i32,
    score: i32,
    /// Whether a record of the same layout comes right after the first.
    continues: bool,
}

struct Search<'a> {
    data: &'a [u8],
    /// The first undecided byte.
    at: usize,
    edge: Edge,
    /// Whether a record, or the start of the input, comes just before `at`.
    in_step: bool,
    context: &'a Context,
}

/// Decides what to do with `data[at..]`, which is [`LOOK_AHEAD`] bytes or all there are.
pub fn best_reading(
    data: &[u8],
    at: usize,
    edge: Edge,
    in_step: bool,
    context: &Context,
) -> Verdict {
    let search = Search { data, at, edge, in_step, context };
    let best = search.best();
    // Where nothing competes, an unbroken series of possible records is a log, however odd.
    let chosen = match (search.unbroken(), best) {
        (Some((record, worth)), Some(rival))
            if rival.start < at + record.len() && rival.worth > worth.max(0) =>
        {
            Some((rival.start, rival.record))
        }
        (Some((record, _)), _) => Some((at, record)),
        (None, best) => best.map(|best| (best.start, best.record)),
    };
    match chosen {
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
        let look_back = if self.in_step && self.context.layout.is_some() { LOOK_BACK } else { 0 };
        let first = self.at.saturating_sub(look_back);
        let horizon = self.at + HORIZON;
        // For each place: the best reading that starts there, and the best score from there on.
        let mut here: [Option<Reading>; PLACES] = [None; PLACES];
        let mut onward = [0; PLACES];
        for start in (first..horizon.min(self.data.len())).rev() {
            let place = start - first;
            for record in Candidate::at(&self.data[start..]) {
                let Some(worth) = self.worth(start, record) else { continue };
                let end = start + record.len();
                let next = here[end - first];
                let touching = match next {
                    Some(next) => {
                        next.score + TOUCH + i32::from(next.record.layout == record.layout)
                    }
                    None if self.edge == Edge::End && end == self.data.len() => TOUCH,
                    None => 0,
                };
                // Stray bytes after a cut record look like this. Only a neighbour can clear it.
                if touching <= 0
                    && end < horizon
                    && self.context.unusual(record).any(Oddities::GRAVE)
                {
                    continue;
                }
                // Counting only the part before the horizon is fair to every alignment.
                let own = worth * (end.min(horizon) - start) as i32 / record.len() as i32;
                let score = own + touching.max(onward[end - first + 1]);
                let continues =
                    touching > 0 && next.is_some_and(|next| next.record.layout == record.layout);
                if here[place].is_none_or(|other| score > other.score) {
                    here[place] = Some(Reading { start, record, worth, score, continues });
                }
            }
            onward[place] = onward[place + 1].max(here[place].map_or(0, |reading| reading.score));
        }
        let total = |reading: &Reading| {
            let same = i32::from(self.context.layout == Some(reading.record.layout));
            reading.score + if self.in_step && reading.start == self.at { TOUCH + same } else { 0 }
        };
        // Of equal readings the last wins: a record inside another is the one that is whole.
        let readings = here.into_iter().flatten().filter(|reading| self.may_come_first(reading));
        readings.filter(|reading| total(reading) > 0).max_by_key(total)
    }

    /// One stray match must not make a log of some other kind of file.
    fn may_come_first(&self, reading: &Reading) -> bool {
        let spotless = (reading.record.oddities - Oddities::SLIGHT).is_empty();
        self.context.layout.is_some()
            || reading.continues
            || (spotless && (self.in_step || !reading.record.is_v0()))
    }

    /// The record that is next in step and its worth, if possible records follow it.
    fn unbroken(&self) -> Option<(Candidate, i32)> {
        let is_followed = |record: &Candidate| {
            let mut end = self.at + record.len();
            (0..1 + usize::from(self.context.unusual(*record).any(Oddities::GRAVE))).all(|_| {
                let rest = &self.data[end..];
                let next = Candidate::at(rest).next();
                end += next.map_or(0, Candidate::len);
                next.is_some()
                    || rest.is_empty()
                    || (self.edge == Edge::Pause && rest.len() < MIN_LEN)
            })
        };
        let records =
            Candidate::at(&self.data[self.at..]).filter(|_| self.in_step).filter(is_followed);
        records
            .filter_map(|record| Some((record, self.worth(self.at, record)?)))
            .max_by_key(|&(_, worth)| worth)
    }

    /// Whether bytes that have yet to come could show that `record` is none.
    fn may_be_torn(&self, start: usize, record: Candidate) -> bool {
        let bytes = &self.data[start..];
        record.oddities.any(Oddities::GRAVE)
            && bytes.len() < record.len() + MAX_LEN
            && self.context.hides_a_start(record, bytes, 2)
    }

    /// How well `record` fits at `start`, or `None` if it is better explained as damage.
    fn worth(&self, start: usize, record: Candidate) -> Option<i32> {
        let bytes = &self.data[start..];
        let unusual = self.context.unusual(record);
        let familiar = self.context.layout == Some(record.layout);
        let grave = unusual.any(Oddities::GRAVE);
        let suspect = grave || unusual.any(Oddities::ODD_NAME);
        let after = &bytes[record.len()..];
        let nuls_follow = after.len() >= 8 && after.iter().take(MIN_LEN).all(|&byte| byte == 0);
        if (suspect && (start < self.at || self.context.could_be_bsd(record, bytes)))
            // A record that a hole, or text, has overwritten from some point on.
            || (unusual.all(Oddities::EMPTY_NAME | Oddities::NO_FAULTS) && nuls_follow)
            || unusual.all(Oddities::ENDLESS_NAME | Oddities::COUNTERS)
            || (record.is_v0() && self.is_false_v0(start, record))
        {
            return None;
        }
        // The more of a layout is fixed, the less likely it is to appear by chance.
        let base = match record.layout.family {
            Family::LinuxV0 => 1,
            Family::LinuxV2 | Family::LinuxV3 => 6,
            _ => 12,
        };
        let worth = base + 2 * i32::from(familiar) - unusual.weight();
        let torn = self.context.hides_a_start(record, bytes, TELLING);
        if torn && grave { None } else { Some(worth - TORN * i32::from(torn)) }
    }

    /// Almost any bytes with a zero in second place could be a v0 record, so it must do more.
    fn is_false_v0(&self, start: usize, record: Candidate) -> bool {
        let bytes = &self.data[start..start + record.len()];
        let unusual = self.context.unusual(record);
        let expected = self.in_step && start == self.at;
        let familiar = self.context.layout == Some(record.layout);
        if familiar && expected {
            return false;
        }
        let garbled = unusual.any(Oddities::ODD_NAME)
            && unusual.any(Oddities::TIME)
            && unusual.any(Oddities::GRAVE);
        let Some(layout) = self.context.layout else { return garbled };
        // What is left when a hole ends inside a record.
        let beheaded = unusual.any(Oddities::TIME) && bytes.starts_with(&[0; 8]);
        let fits_better = inspect(layout, bytes).is_some_and(|found| {
            unusual.any(Oddities::GRAVE) && found.weight() < record.oddities.weight()
        });
        garbled || beheaded || (!familiar && (fits_better || start < self.at))
    }
}
