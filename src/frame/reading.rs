//! One way to read the input: a layout, from one place on.

use super::view::{Answer, Edge, View};
use crate::record::{Field, Flaws, Layout, is_close, is_leap, signs};

/// So many bytes are looked at, and so many if that leaves a tie.
pub const WINDOW: usize = 4 << 10;
pub const WIDE_WINDOW: usize = 64 << 10;

/// Fewer records than this are too few to go by.
pub const FEW: usize = 3;

/// Without a clock, times count from 0. They stay below this for the first day.
const BOOT: u64 = 86_400;

#[derive(Clone, Copy)]
pub struct Reading {
    pub layout: Layout,
    pub start: usize,
    /// How many possible records lie in a row.
    pub possible: usize,
    /// How many of those come before the time leaps and stays away.
    pub run: usize,
    /// How many in the run have a time that leaps, while the next comes back.
    pub strays: usize,
    /// How many in the run are spotless and do not stray.
    pub steady: usize,
    /// The possible records fill the window, or end where the input does.
    pub is_whole: bool,
    /// They reach the last byte that has come, so more may follow.
    pub is_open: bool,
}

impl Reading {
    pub fn of(view: &View, layout: Layout, start: usize, window: usize) -> Answer<Reading> {
        let mut reading = Reading {
            layout,
            start,
            possible: 0,
            run: 0,
            strays: 0,
            steady: 0,
            is_whole: true,
            is_open: false,
        };
        let (len, mut time) = (layout.len(), None);
        for at in (start..).step_by(len).take(window / len) {
            if at > start && view.is_archive(at) {
                break;
            }
            view.need(at + len)?;
            let record = view.from(at);
            let Some(flaws) = layout.judge(record) else {
                reading.is_whole = at > start && view.ends_at(at);
                reading.is_open = record.len() < len && view.edge < Edge::Rest;
                break;
            };
            let strays = reading.possible - reading.run;
            reading.possible += 1;
            // Some machines boot without a clock, and set it later.
            let is_set = |time| layout.has_header() && time < BOOT && !flaws.has(Flaws::TIME);
            let follows = |time| strays <= 1 && (layout.is_near(record, time) || is_set(time));
            if layout.has_version() || time.is_none_or(follows) {
                time = Some(layout.time_after(record, time));
                reading.run = reading.possible;
                reading.strays += strays;
                reading.steady += usize::from((flaws - view.usual).is_empty());
            }
        }
        // Times that never settle are no sign of a slip, and a header speaks for these records.
        if layout.has_header() && reading.is_whole && reading.run < reading.possible {
            let leaps = reading.leaps(view);
            if 2 * leaps >= reading.possible {
                (reading.run, reading.strays) = (reading.possible, leaps);
            }
        }
        Ok(reading)
    }

    pub fn leaps(&self, view: &View) -> usize {
        let times = self.records(view).map(|record| self.layout.time(record));
        times.clone().zip(times.skip(1)).filter(|&(before, time)| is_leap(before, time)).count()
    }

    /// The place after `count` records.
    pub fn after(&self, count: usize) -> usize {
        self.start + count * self.layout.len()
    }

    /// Where the run ends.
    pub fn end(&self) -> usize {
        self.after(self.run)
    }

    /// Whether the run fills the window, or ends where the input does.
    pub fn is_unbroken(&self) -> bool {
        self.is_whole && self.run == self.possible
    }

    /// Whether it is a single record, and `other` has enough to go by or to end the input.
    pub fn is_lone_against(&self, other: &Reading) -> bool {
        self.run == 1 && (other.run >= FEW || (other.run > 1 && other.is_unbroken()))
    }

    pub fn records<'a>(&self, view: &'a View) -> impl Iterator<Item = &'a [u8]> + Clone + use<'a> {
        view.from(self.start).chunks_exact(self.layout.len()).take(self.possible)
    }

    /// How many of the possible records have flaws that `accepts` takes.
    pub fn count(&self, view: &View, accepts: fn(Flaws) -> bool) -> usize {
        let flaws = self.records(view).filter_map(|it| self.layout.judge(it));
        flaws.filter(|&it| accepts(it - view.usual)).count()
    }

    /// Whether it is unbroken, and as clean as Linux or scrub-pa leaves records.
    pub fn is_pristine(&self, view: &View) -> bool {
        self.is_unbroken()
            && self.strays == 0
            && self.count(view, |it| it.has(Flaws::OTHER)) == 0
            && !signs::litter(self.layout, self.records(view)).any(|has_some| has_some)
    }

    pub fn has_clock(&self, view: &View) -> bool {
        Flaws::of_time(self.layout.time(view.from(self.start))).is_empty()
    }

    /// Whether a start time that lies before `end` is close to the log's last.
    pub fn keeps_the_time(&self, view: &View, end: usize) -> bool {
        let (Some(time), Some(slot)) = (view.clock(), self.layout.slot(Field::Btime)) else {
            return false;
        };
        let count = end.saturating_sub(self.start + slot.offset).div_ceil(self.layout.len());
        self.records(view).take(count).any(|record| is_close(time, slot.get(record)))
    }
}
