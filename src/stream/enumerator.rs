//! Enumeration of records: sorts them in a window, then replaces their times by a count.

use std::collections::VecDeque;
use std::time::Instant;

use super::block::{Block, Produced, Run};
use crate::method::enumerate::Window;
use crate::plan::clamp_time;
use crate::policy::Enumeration;
use crate::record::{Field, Layout, MAX_LEN, MIN_LEN};

#[derive(Clone, Copy)]
struct Held {
    record: [u8; MAX_LEN],
    layout: Layout,
}

pub struct Enumerator {
    settings: Enumeration,
    window: Window<Held>,
    /// How many records have gone out, in earlier runs too.
    pub count: u64,
    /// The latest true time that has gone out.
    pub latest: i64,
    /// For `max_delay`: when blocks came, and the latest time in each.
    arrivals: VecDeque<(Instant, i64)>,
    pub late: u64,
    pub clamped: u64,
}

impl Enumerator {
    pub fn new(settings: Enumeration) -> Enumerator {
        Enumerator {
            settings,
            window: Window::new(),
            count: 0,
            latest: i64::MIN,
            arrivals: VecDeque::new(),
            late: 0,
            clamped: 0,
        }
    }

    /// Puts a record into the window, and returns its time.
    #[inline]
    pub fn hold(&mut self, layout: Layout, bytes: &[u8]) -> i64 {
        let mut record = [0; MAX_LEN];
        match <&[u8; MIN_LEN]>::try_from(bytes) {
            Ok(bytes) => record[..MIN_LEN].copy_from_slice(bytes),
            Err(_) => record[..bytes.len()].copy_from_slice(bytes),
        }
        let time = layout.get(Field::Btime, bytes).unwrap_or(0) as i64;
        self.window.push(time, Held { record, layout });
        time
    }

    /// The records in the window, in an order in which holding them rebuilds it.
    pub fn held(&self) -> impl Iterator<Item = (Layout, &[u8])> {
        self.window.items().map(|held| (held.layout, &held.record[..held.layout.len()]))
    }

    /// Exchanges the block's records for those that leave the window.
    pub(super) fn process(&mut self, block: &mut Block) {
        let (is_last, is_live) = (block.is_last, block.is_live);
        block.replace(|runs, records, out| {
            // Records from a saved window count as having just come.
            let restored = self.arrivals.is_empty() && self.settings.max_delay.is_some() && is_live;
            let mut latest = if restored { self.window.latest() } else { None };
            Run::records(runs, records).for_each(|(layout, record)| {
                latest = latest.max(Some(self.hold(layout, record)));
                if self.window.len() > self.settings.window {
                    self.release(out);
                }
            });
            let due = if is_last {
                Some(i64::MAX)
            } else {
                is_live.then(|| self.overdue(latest)).flatten()
            };
            while self.window.earliest().is_some_and(|earliest| Some(earliest) <= due) {
                self.release(out);
            }
        });
    }

    /// Notes the `latest` time that has just come, and returns the latest that has waited too long.
    fn overdue(&mut self, latest: Option<i64>) -> Option<i64> {
        let (delay, now) = (self.settings.max_delay?, Instant::now());
        // An earlier arrival with a time as late will release these records sooner anyway.
        let newest = self.arrivals.back().map(|&(_, time)| time);
        self.arrivals.extend(latest.filter(|_| latest > newest).map(|time| (now, time)));
        let expired = self.arrivals.iter().take_while(|(came, _)| now - *came >= delay).count();
        self.arrivals.drain(..expired).next_back().map(|(_, time)| time)
    }

    #[inline]
    fn release(&mut self, out: &mut Produced) {
        let Some((time, held)) = self.window.pop() else { return };
        self.late += u64::from(time < self.latest);
        self.latest = self.latest.max(time);
        let wanted = self.settings.time(self.count);
        self.count += 1;
        let record = out.push(held.layout, &held.record);
        if let Some(slot) = held.layout.slot(Field::Btime) {
            let time = clamp_time(wanted, slot.codec);
            self.clamped += u64::from(time != wanted);
            slot.set(record, time as u64);
        }
    }
}
