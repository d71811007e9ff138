//! Enumeration of records: sorts them in a window, then replaces their times by a count.

use std::collections::VecDeque;
use std::time::Instant;

use super::block::{Block, Produced, Run};
use crate::method::enumerate::Window;
use crate::plan::retime;
use crate::policy::Enumeration;
use crate::record::{Field, Layout, MAX_LEN, MIN_LEN};

/// A record's first bytes, which are all there is of most.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Head([u8; MIN_LEN]);

/// Records, by their places in the window.
#[derive(Default)]
struct Shelf {
    layouts: Vec<Layout>,
    heads: Vec<Head>,
    /// As far as the last place that has held a longer record.
    tails: Vec<[u8; MAX_LEN - MIN_LEN]>,
}

impl Shelf {
    #[inline(always)]
    fn put(&mut self, place: usize, layout: Layout, record: &[u8]) {
        let Some((head, tail)) = record.split_first_chunk() else { return };
        if place == self.heads.len() {
            self.layouts.push(layout);
            self.heads.push(Head(*head));
        }
        (self.layouts[place], self.heads[place]) = (layout, Head(*head));
        if !tail.is_empty() {
            self.tails.resize(self.heads.len(), Default::default());
            self.tails[place][..tail.len()].copy_from_slice(tail);
        }
    }

    #[inline(always)]
    fn get(&self, place: usize) -> (Layout, &[u8; MIN_LEN], &[u8]) {
        let layout = self.layouts[place];
        let tail = self.tails.get(place).map_or(&[][..], |tail| &tail[..layout.len() - MIN_LEN]);
        (layout, &self.heads[place].0, tail)
    }
}

pub struct Enumerator {
    settings: Enumeration,
    window: Window,
    shelf: Shelf,
    /// For each record of a run: its place, and that of the record which it displaces.
    moves: Vec<(u32, Option<u32>)>,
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
            shelf: Shelf::default(),
            moves: Vec::new(),
            count: 0,
            latest: i64::MIN,
            arrivals: VecDeque::new(),
            late: 0,
            clamped: 0,
        }
    }

    /// Puts back a record from [`Enumerator::held`].
    pub fn hold(&mut self, layout: Layout, record: &[u8]) {
        let time = layout.get(Field::Btime, record).unwrap_or(0) as i64;
        self.shelf.put(self.window.push(time), layout, record);
    }

    /// The records in the window, each in two parts, in an order in which holding them
    /// rebuilds it.
    pub fn held(&self) -> impl Iterator<Item = (Layout, &[u8; MIN_LEN], &[u8])> {
        self.window.places().map(|place| self.shelf.get(place))
    }

    /// Exchanges the block's records for those that leave the window.
    pub(super) fn process(&mut self, block: &mut Block) {
        let (is_last, is_live) = (block.is_last, block.is_live);
        block.replace(|runs, records, out| {
            // Records from a saved window count as having just come.
            let restored = self.arrivals.is_empty() && self.settings.max_delay.is_some() && is_live;
            let mut latest = if restored { self.window.latest() } else { None };
            for (layout, records) in Run::split(runs, records) {
                latest = latest.max(self.exchange(layout, records, out));
            }
            let due = if is_last {
                Some(i64::MAX)
            } else {
                is_live.then(|| self.overdue(latest)).flatten()
            };
            while self.window.earliest().is_some_and(|earliest| Some(earliest) <= due) {
                self.release().into_iter().for_each(|place| out.push(self.shelf.get(place)));
            }
        });
        for (layout, records) in block.runs_mut() {
            self.clamped += retime(layout, records, |_| {
                self.count += 1;
                self.settings.time(self.count - 1)
            });
        }
    }

    /// Takes in records of one layout, gives out those that they displace, and returns the
    /// latest time that came.
    #[inline(never)]
    fn exchange(&mut self, layout: Layout, records: &[u8], out: &mut Produced) -> Option<i64> {
        let (slot, mut latest) = (layout.slot(Field::Btime)?, None);
        let mut moves = std::mem::take(&mut self.moves);
        moves.extend(records.chunks_exact(layout.len()).map(|record| {
            let time = slot.get(record) as i64;
            latest = latest.max(Some(time));
            let place = self.window.push(time) as u32;
            let displaced =
                if self.window.len() > self.settings.window { self.release() } else { None };
            (place, displaced.map(|place| place as u32))
        }));
        // The shelf is too large for the processor's nearer caches. In a loop of their own,
        // many of the fetches are under way at once.
        for (record, (place, displaced)) in records.chunks_exact(layout.len()).zip(moves.drain(..))
        {
            self.shelf.put(place as usize, layout, record);
            if let Some(place) = displaced {
                out.push(self.shelf.get(place as usize));
            }
        }
        self.moves = moves;
        latest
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

    /// Takes the earliest record out of the window, and returns its place on the shelf.
    #[inline(always)]
    fn release(&mut self) -> Option<usize> {
        let (time, place) = self.window.pop()?;
        self.late += u64::from(time < self.latest);
        self.latest = self.latest.max(time);
        Some(place)
    }
}
