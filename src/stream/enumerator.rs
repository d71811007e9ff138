//! Enumeration of records: sorts or shuffles them in a window, then replaces their times by a count.

use std::collections::VecDeque;
use std::time::Instant;

use super::block::{Block, Produced};
use super::held::HeldRecords;
use super::saver::LONGEST_INTERVAL;
use crate::method::enumerate::Enumeration;
use crate::method::shuffle::Shuffle;
use crate::method::window::{NO_PLACE, Window};
use crate::plan::{read_times, retime};
use crate::processor::rarely;
use crate::record::{Layout, Run};
use crate::state;

enum Order {
    Sorted(Window),
    /// With how many records are held, which lie in the first places.
    Shuffled(Box<Shuffle>, usize),
}

pub struct Enumerator {
    settings: Enumeration,
    order: Order,
    held: HeldRecords,
    /// For each record of a run: its time, and the place of the record that leaves for it.
    times: Vec<i64>,
    places: Vec<u32>,
    /// How many records have come in this run, and how many have gone out in all runs.
    arrived: u64,
    count: u64,
    /// The latest true time that has gone out.
    latest: i64,
    /// For `max_delay`: when blocks came, and the latest time in each.
    arrivals: VecDeque<(Instant, i64)>,
    /// With a state: when the window was last reported to it, and whether it has changed since.
    last_report: Option<Instant>,
    has_changed: bool,
    pub late: u64,
    pub clamped: u64,
}

impl Enumerator {
    /// With `saved` it goes on from there, and tells each block how the window has changed.
    pub fn new(
        settings: Enumeration,
        secret: &[u8; 32],
        saved: Option<state::Window>,
    ) -> Enumerator {
        let (count, latest) = saved.as_ref().and_then(|it| it.progress).unwrap_or((0, i64::MIN));
        let mut enumerator = Enumerator {
            settings,
            order: match settings.shuffle {
                true => Order::Shuffled(Box::new(Shuffle::new(secret, count)), 0),
                false => Order::Sorted(Window::new()),
            },
            held: HeldRecords::default(),
            times: Vec::new(),
            places: Vec::new(),
            arrived: 0,
            count,
            latest,
            arrivals: VecDeque::new(),
            last_report: saved.as_ref().map(|_| Instant::now()),
            has_changed: false,
            late: 0,
            clamped: 0,
        };
        for held in saved.iter().flat_map(state::Window::held) {
            enumerator.hold(held.layout, &held.bytes[..held.layout.len()]);
        }
        enumerator
    }

    fn len(&self) -> usize {
        match &self.order {
            Order::Sorted(window) => window.len(),
            Order::Shuffled(_, len) => *len,
        }
    }

    /// Exchanges the block's records for those that leave the window.
    pub(super) fn process(&mut self, block: &mut Block) {
        let (is_last, is_live, came) = (block.is_last, block.is_live, !block.runs.is_empty());
        let will_report = self.last_report.is_some_and(|last| {
            let is_cheap = self.held.changes.is_some() && !block.is_large();
            let is_pause = is_last || block.has_failed || block.progress.is_caught_up;
            is_cheap || is_pause || last.elapsed() >= LONGEST_INTERVAL
        });
        if !will_report {
            self.held.changes = None;
        }
        // While one record leaves for each that comes, they can be swapped where they lie.
        let may_release = is_last || (is_live && self.settings.max_delay.is_some());
        let is_steady = self.len() == self.settings.window && !may_release;
        if is_steady && block.runs.iter().all(|run| self.held.is_plain(run.layout)) {
            for (layout, records) in block.runs_mut() {
                self.choose_places(layout, records);
                self.held.swap(records, &self.places);
            }
        } else {
            block.replace(|runs, records, out| {
                Run::split(runs, records)
                    .for_each(|(layout, records)| self.take_in(layout, records, out));
                let overdue = is_live.then(|| self.overdue(runs, records)).flatten();
                let due = if is_last { Some(i64::MAX) } else { overdue };
                due.into_iter().for_each(|due| self.release_until(due, out));
            });
        }
        self.number(block);
        self.has_changed |= came || !block.runs.is_empty();
        if will_report && std::mem::take(&mut self.has_changed) {
            block.progress.window = self.report();
        }
        block.progress.is_window_behind = self.last_report.is_some() && self.has_changed;
        block.progress.has_emptied_window = is_last && !block.runs.is_empty();
    }

    /// Gives the block's records the next times, and counts those that the sort left out of order.
    pub(super) fn number(&mut self, block: &mut Block) {
        for (layout, records) in block.runs_mut() {
            let (mut next, step) = (self.settings.time(self.count), self.settings.step as i64);
            let (mut late, mut latest) = (self.late, self.latest);
            self.clamped += retime(layout, records, |true_time| {
                (late, latest) = (late + u64::from(true_time < latest), latest.max(true_time));
                let time = next;
                // A branch here is quicker than a saturating addition.
                next = time.checked_add(step).unwrap_or_else(|| rarely(|| i64::MAX));
                time
            });
            if !self.settings.shuffle {
                (self.late, self.latest) = (late, latest);
            }
            self.count += (records.len() / layout.len()) as u64;
        }
    }

    /// The places that have changed, if those have been noted, and otherwise the whole window.
    fn report(&mut self) -> state::Window {
        let changes = self.held.changes.replace(Vec::new()).filter(|_| self.len() > 0);
        let is_whole = changes.is_none();
        let changes = changes.unwrap_or_else(|| {
            let places = match &self.order {
                Order::Sorted(window) => window.places(),
                Order::Shuffled(_, len) => (0..*len as u32).collect(),
            };
            places.into_iter().zip((0..).map(Some)).collect()
        });
        let places = changes.into_iter().map(|(place, order)| {
            (place, order.map(|order| self.held.for_state(place as usize, order)))
        });
        self.last_report = Some(Instant::now());
        state::Window {
            progress: Some((self.count, self.latest)),
            is_whole,
            places: places.collect(),
        }
    }

    /// Adds a record to a window that is not full.
    fn hold(&mut self, layout: Layout, record: &[u8]) {
        let place = match &mut self.order {
            Order::Sorted(window) => window.push(layout.time(record) as i64),
            Order::Shuffled(_, len) => std::mem::replace(len, *len + 1),
        };
        self.put(place, layout, record);
    }

    /// Chooses what leaves the full window for each record: the earliest, or one at random.
    #[inline(never)]
    fn choose_places(&mut self, layout: Layout, records: &[u8]) {
        self.places.resize(records.len() / layout.len(), NO_PLACE);
        match &mut self.order {
            Order::Sorted(window) => {
                read_times(layout, records, &mut self.times);
                window.exchange(&self.times, &mut self.places);
            }
            Order::Shuffled(shuffle, _) => {
                self.places.fill_with(|| shuffle.below(self.settings.window) as u32)
            }
        }
    }

    /// Takes in records of one layout, and gives out those that leave for them.
    fn take_in(&mut self, layout: Layout, records: &[u8], out: &mut Produced) {
        let room = self.settings.window.saturating_sub(self.len()) * layout.len();
        let (fitting, rest) = records.split_at(room.min(records.len()));
        fitting.chunks_exact(layout.len()).for_each(|record| self.hold(layout, record));
        self.choose_places(layout, rest);
        for (index, record) in rest.chunks_exact(layout.len()).enumerate() {
            self.held.prefetch(&self.places, index);
            if self.places[index] == NO_PLACE {
                Run::push(&mut out.runs, layout);
                out.bytes.extend_from_slice(record);
            } else {
                let place = self.places[index] as usize;
                self.held.take(place, out);
                self.put(place, layout, record);
            }
        }
    }

    /// A state restores sorted records in the order of their arrival, and shuffled ones by place.
    #[inline(always)]
    fn put(&mut self, place: usize, layout: Layout, record: &[u8]) {
        let order = if self.settings.shuffle { place as u64 } else { self.arrived };
        self.held.put(place, order, layout, record);
        self.arrived += 1;
    }

    /// Notes what has just come, and returns the latest time that has waited too long.
    fn overdue(&mut self, runs: &[Run], records: &[u8]) -> Option<i64> {
        let (delay, now) = (self.settings.max_delay?, Instant::now());
        let came =
            Run::records(runs, records).map(|(layout, record)| layout.time(record) as i64).max();
        let latest = match &self.order {
            // Nobody knows how long a shuffled record has waited, so all go out together.
            Order::Shuffled(_, len) => (*len > 0).then_some(i64::MAX),
            // Records that were there before the input became live count as having just come.
            Order::Sorted(window) if self.arrivals.is_empty() => window.latest(),
            Order::Sorted(_) => came,
        };
        // An earlier arrival with a time as late will release these records sooner anyway.
        let newest = self.arrivals.back().map(|&(_, time)| time);
        self.arrivals.extend(latest.filter(|_| latest > newest).map(|time| (now, time)));
        let expired = self.arrivals.iter().take_while(|(came, _)| now - *came >= delay).count();
        self.arrivals.drain(..expired).next_back().map(|(_, time)| time)
    }

    fn release_until(&mut self, due: i64, out: &mut Produced) {
        match &mut self.order {
            Order::Sorted(window) => {
                while window.earliest().is_some_and(|earliest| earliest <= due)
                    && let Some(place) = window.pop()
                {
                    self.held.take(place, out);
                }
            }
            Order::Shuffled(shuffle, len) => {
                for last in (0..std::mem::take(len)).rev() {
                    let place = shuffle.below(last + 1);
                    self.held.take(place, out);
                    if place != last {
                        self.held.shift(last, place);
                    }
                }
            }
        }
    }
}
