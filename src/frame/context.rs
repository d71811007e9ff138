//! What the log has looked like so far, and the records that are evident in that light.

use crate::record::{Family, Field, Layout, Oddities, count_plain, inspect};

/// Start times this close, about a year, can belong to one log.
const NEAR: u64 = 1 << 25;

/// Letters often spell a time that is near. Where a time is all the evidence, it must lie
/// within about a day and a half.
const VERY_NEAR: u64 = 1 << 17;

/// How much of another record's start shows at the end of a record.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Trace {
    None,
    /// A header and a few bytes, which much else resembles.
    Faint,
    Clear,
    /// Enough to hold a start time that fits the log.
    Dated,
}

/// Bytes that could be a whole record.
#[derive(Clone, Copy)]
pub struct Candidate {
    pub layout: Layout,
    pub oddities: Oddities,
}

impl Candidate {
    /// The readings of the start of `bytes`. There are at most two.
    pub fn at(bytes: &[u8]) -> impl Iterator<Item = Candidate> {
        Layout::by_header(bytes).filter_map(|layout| Candidate::checked(layout, bytes))
    }

    /// The reading of the start of `bytes` as `layout`.
    pub fn of(layout: Layout, bytes: &[u8]) -> Option<Candidate> {
        Candidate::checked(Layout::by_header(bytes).find(|&other| other == layout)?, bytes)
    }

    fn checked(layout: Layout, bytes: &[u8]) -> Option<Candidate> {
        Some(Candidate { layout, oddities: inspect(layout, bytes.get(..layout.len())?)? })
    }

    pub fn len(self) -> usize {
        self.layout.len()
    }

    pub fn is_v0(self) -> bool {
        self.layout.family == Family::LinuxV0
    }
}

pub struct Context {
    /// The last record's layout, start time and oddities.
    pub layout: Option<Layout>,
    time: Option<u64>,
    last: Oddities,
    /// What the last two records shared. In a scrubbed log, say, every time may be 0.
    usual: Oddities,
}

impl Context {
    pub fn new() -> Context {
        Context { layout: None, time: None, last: Oddities::ALL, usual: Oddities::NONE }
    }

    pub fn learn(&mut self, record: Candidate, bytes: &[u8]) {
        self.layout = Some(record.layout);
        self.time = record.layout.get(Field::Btime, bytes);
        // Only its name shows that a v0 record was read in step, so that is never excused.
        let never = if record.is_v0() { Oddities::OF_NAME } else { Oddities::NONE };
        self.usual = (record.oddities & self.last) - Oddities::OPEN_END - never;
        self.last = record.oddities;
    }

    pub fn unusual(&self, record: Candidate) -> Oddities {
        // A policy leaves the same odd numbers in every layout, but no more than numbers.
        let is_familiar = self.layout == Some(record.layout);
        let numbers = self.usual - Oddities::OF_NAME - Oddities::GRAVE;
        record.oddities - if is_familiar { self.usual } else { numbers }
    }

    /// Whether `record` started long before or after the last one.
    pub fn is_far(&self, record: Candidate, bytes: &[u8]) -> bool {
        let time = record.layout.get(Field::Btime, bytes);
        time.zip(self.time).is_some_and(|(time, last)| time.abs_diff(last) >= NEAR)
    }

    fn is_ordinary(&self, record: Candidate) -> bool {
        (self.unusual(record) - Oddities::SLIGHT).is_empty()
    }

    /// The record at the start of `bytes`, which follow a record, if there is no doubt of it.
    pub fn evident(&self, bytes: &[u8]) -> Option<Candidate> {
        if let Some(record) = self.layout.and_then(|layout| Candidate::of(layout, bytes)) {
            let next = Candidate::of(record.layout, &bytes[record.len()..]);
            let followed = next.is_some_and(|next| {
                (self.unusual(next) - Oddities::SLIGHT - Oddities::OPEN_END).is_empty()
            });
            let two = &bytes[..bytes.len().min(2 * record.len())];
            if (followed && !self.unusual(record).any(Oddities::GRAVE))
                || count_plain(record.layout, two) == 2
            {
                return Some(record);
            }
        }
        Candidate::at(bytes).find(|&record| {
            self.is_ordinary(record)
                && !record.oddities.any(Oddities::GRAVE)
                && !self.could_be_bsd(record, bytes)
                && self.trace(record, bytes) == Trace::None
        })
    }

    /// Whether a Linux reading of `bytes` may be a misreading of a FreeBSD record.
    pub fn could_be_bsd(&self, record: Candidate, bytes: &[u8]) -> bool {
        !record.layout.is_bsd()
            && self.layout != Some(record.layout)
            && Layout::bsd_by_header(bytes).is_some()
    }

    /// Looks for the start of another record in `record`. There is one if `record` was cut
    /// short and the next one written after it.
    pub fn trace(&self, record: Candidate, bytes: &[u8]) -> Trace {
        let times = [record.layout.get(Field::Btime, bytes), self.time];
        let is_within = |limit: u64, time: u64| {
            times.into_iter().flatten().any(|known| known.abs_diff(time) < limit)
        };
        let is_any_time_near = self.time.is_none() && record.oddities.any(Oddities::TIME);
        let trace = |layout: Layout, start: &[u8]| {
            // A v0 header is little more than a zero byte. Only its time is evidence.
            let is_v0 = layout.family == Family::LinuxV0;
            let (own, other) = (record.layout.slot(Field::Btime)?, layout.slot(Field::Btime)?);
            let is_own =
                (own.offset..own.end()).contains(&(record.len() - start.len() + other.offset));
            let trace = match layout.get(Field::Btime, start) {
                Some(time) if is_own && Some(time) == times[0] => return None,
                Some(time) if is_within(if is_v0 { VERY_NEAR } else { NEAR }, time) => Trace::Dated,
                Some(_) if is_any_time_near && !is_v0 => Trace::Dated,
                Some(_) => return None,
                None if is_v0 => return None,
                None if start.len() >= 12 || layout.is_bsd() => Trace::Clear,
                None => Trace::Faint,
            };
            let excused = if is_v0 { self.usual - Oddities::TIME } else { self.usual };
            let found = inspect(layout, start)?;
            (found - excused - Oddities::SLIGHT - Oddities::ODD_NAME).is_empty().then_some(trace)
        };
        let starts = (1..record.len()).map(|from| &bytes[from..record.len()]);
        let traces = starts.flat_map(|start| {
            Layout::by_header(start).filter_map(move |layout| trace(layout, start))
        });
        traces.max().unwrap_or(Trace::None)
    }
}
