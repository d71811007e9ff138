//! What the log has looked like so far, and the records that are evident in that light.

use crate::record::{Family, Field, Layout, Oddities, count_plain, inspect};

/// Start times this close, about a year, can belong to one log.
const NEAR: u64 = 1 << 25;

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
        self.usual = (record.oddities & self.last) - Oddities::LAST_BYTE;
        self.last = record.oddities;
    }

    pub fn unusual(&self, record: Candidate) -> Oddities {
        record.oddities - self.usual
    }

    fn is_ordinary(&self, record: Candidate) -> bool {
        (self.unusual(record) - Oddities::SLIGHT).is_empty()
    }

    /// The record at the start of `bytes`, which follow a record, if there is no doubt of it.
    pub fn evident(&self, bytes: &[u8]) -> Option<Candidate> {
        if let Some(record) = self.layout.and_then(|layout| Candidate::of(layout, bytes)) {
            let next = Candidate::of(record.layout, &bytes[record.len()..]);
            let followed = next.is_some_and(|next| self.is_ordinary(next));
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
                && !self.hides_a_start(record, bytes, 2)
        })
    }

    /// Whether a Linux reading of `bytes` may be a misreading of a FreeBSD record.
    pub fn could_be_bsd(&self, record: Candidate, bytes: &[u8]) -> bool {
        !record.layout.is_bsd()
            && self.layout != Some(record.layout)
            && Layout::bsd_by_header(bytes).is_some()
    }

    /// Whether the end of `record` looks like at least `least` bytes from the start of another
    /// record. It does if `record` was cut short and the next one written after it.
    pub fn hides_a_start(&self, record: Candidate, bytes: &[u8], least: usize) -> bool {
        let own_time = record.layout.get(Field::Btime, bytes);
        let is_near = |time: u64| {
            (self.time.is_none() && record.oddities.any(Oddities::TIME))
                || [own_time, self.time]
                    .into_iter()
                    .flatten()
                    .any(|known| known.abs_diff(time) < NEAR)
        };
        (1..record.len()).any(|from| {
            let start = &bytes[from..record.len()];
            Layout::by_header(start).any(|layout| {
                let time = layout.get(Field::Btime, start);
                // A v0 header is little more than a zero byte. Only its time is evidence.
                let is_v0 = layout.family == Family::LinuxV0;
                let excused = if is_v0 { self.usual - Oddities::TIME } else { self.usual };
                (start.len() >= least || layout.is_bsd())
                    && time.map_or(!is_v0, is_near)
                    && inspect(layout, start).is_some_and(|found| {
                        (found - excused - Oddities::SLIGHT - Oddities::ODD_NAME).is_empty()
                    })
            })
        })
    }
}
