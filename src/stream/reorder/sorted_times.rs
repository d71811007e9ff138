//! The sliding window that sorts records for enumeration. A log is nearly sorted already, so most
//! times take a few steps here. With a plain heap in its place, `strict` was 17 times slower.

use std::collections::BTreeMap;
use std::mem::replace;

/// For a time that leaves as soon as it comes.
pub const NO_PLACE: u32 = u32::MAX;

/// Stands for the entry before the first, and the one after the last.
const END: u32 = 0;

/// The time of [`END`] and of unused entries. Real times are kept below it.
const NEVER: i64 = i64::MAX;

/// How many different seconds can have a shortcut at once.
const SHORTCUTS: usize = 1 << 16;

/// A search starts from the shortcut of one of this many seconds before, or else from a bookmark.
const NEARBY_SECONDS: i64 = 32;

/// How often a search leaves a bookmark, so that the next search is short.
const STEPS_PER_BOOKMARK: usize = 16;

/// Gives each time that is put in a numbered place, and gives the places back earliest first,
/// in order of arrival where times are equal.
///
/// It is a sorted linked list. Most times belong at its end. Most of the others belong just after
/// the last entry of the same second, to which there is a shortcut. Only the rest need a search.
pub struct SortedTimes {
    entries: Vec<Node>,
    first: u32,
    last: u32,
    /// The entry that was filled most recently.
    newest: u32,
    /// Ways into the middle of the list. They may be out of date, so each is checked before use.
    /// A shortcut leads from the low bits of a time to the last entry with that time. A bookmark
    /// leads to any entry with its time.
    shortcuts: Box<[u32; SHORTCUTS]>,
    bookmarks: BTreeMap<i64, u32>,
    len: usize,
    free_places: Vec<u32>,
}

#[derive(Clone, Copy)]
struct Node {
    time: i64,
    place: u32,
    next: u32,
}

const UNUSED: Node = Node { time: NEVER, place: 0, next: END };

impl SortedTimes {
    pub fn new() -> SortedTimes {
        SortedTimes {
            entries: vec![UNUSED],
            first: END,
            last: END,
            newest: END,
            shortcuts: bytemuck::zeroed_box(),
            bookmarks: BTreeMap::new(),
            len: 0,
            free_places: Vec::new(),
        }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// Returns the place that was given back last, or else the lowest that was never used.
    pub fn push(&mut self, time: i64) -> usize {
        let place = self.free_places.pop().unwrap_or(self.len as u32);
        self.len += 1;
        let time = time.min(NEVER - 1);
        let new = self.next_unused();
        let next = match self.last_not_after(time) {
            END => replace(&mut self.first, new),
            before => replace(&mut self.entries[before as usize].next, new),
        };
        if next == END {
            self.last = new;
        }
        self.entries[new as usize] = Node { time, place, next };
        self.shortcuts[time as usize % SHORTCUTS] = new;
        place as usize
    }

    /// Takes the earliest time out, and returns its place.
    pub fn pop(&mut self) -> Option<usize> {
        self.len = self.len.checked_sub(1)?;
        let Node { place, next, .. } = replace(&mut self.entries[self.first as usize], UNUSED);
        self.first = next;
        if next == END {
            self.last = END;
        }
        self.free_places.push(place);
        Some(place as usize)
    }

    /// For each of `times`, lets that in and the earliest time out. The new time takes over the old
    /// one's place. That is written to `places`, or [`NO_PLACE`] if the new time is the earliest.
    pub fn exchange(&mut self, times: &[i64], places: &mut [u32]) {
        let mut done = self.exchange_until_a_search(times, places);
        while let Some(&time) = times.get(done) {
            places[done] = NO_PLACE;
            if self.earliest().is_some_and(|earliest| earliest <= time) {
                self.pop();
                places[done] = self.push(time) as u32;
            }
            done += 1;
            done += self.exchange_until_a_search(&times[done..], &mut places[done..]);
        }
    }

    /// Exchanges times as long as their entries need no search, and returns how many that was.
    /// Nearly all of a log passes through this loop. It is quick because it calls nothing.
    #[inline(never)]
    fn exchange_until_a_search(&mut self, times: &[i64], places: &mut [u32]) -> usize {
        let entries = &mut self.entries[..];
        let shortcuts = &mut *self.shortcuts;
        let mut first = self.first;
        let mut last = self.last;
        let mut new = self.newest + 1;
        let mut latest = entries[last as usize].time;
        let mut done = 0;
        let places = &mut places[..times.len()];
        while let Some(&time) = times.get(done).filter(|&&time| time != NEVER)
            && let Some(Node { time: NEVER, .. }) = entries.get(new as usize)
        {
            let next = if time >= latest {
                entries[last as usize].next = new;
                last = new;
                latest = time;
                END
            } else if time < entries[first as usize].time {
                places[done] = NO_PLACE;
                done += 1;
                continue;
            } else {
                let before = entries.get_mut(shortcuts[time as usize % SHORTCUTS] as usize);
                let Some(before) = before.filter(|before| before.time == time) else { break };
                replace(&mut before.next, new)
            };
            let earliest = &mut entries[first as usize];
            let place = earliest.place;
            first = earliest.next;
            earliest.time = NEVER;
            entries[new as usize] = Node { time, place, next };
            shortcuts[time as usize % SHORTCUTS] = new;
            places[done] = place;
            new += 1;
            done += 1;
        }
        self.first = first;
        self.last = last;
        self.newest = new - 1;
        done
    }

    /// The time of the place that [`SortedTimes::pop`] would give.
    pub fn earliest(&self) -> Option<i64> {
        (self.len > 0).then(|| self.entries[self.first as usize].time)
    }

    pub fn latest(&self) -> Option<i64> {
        (self.len > 0).then(|| self.entries[self.last as usize].time)
    }

    /// The places that are in use, in the order in which [`SortedTimes::pop`] would give them.
    pub fn places(&self) -> Vec<u32> {
        from(&self.entries, self.first).map(|(_, entry)| entry.place).collect()
    }

    /// Entries are filled in turn, and a fifth stay unused. So the list of a nearly sorted log lies
    /// in memory in nearly its own order, where it is far quicker to follow.
    fn next_unused(&mut self) -> u32 {
        self.entries.resize(self.entries.len().max(self.len + self.len / 4 + 2), UNUSED);
        loop {
            self.newest += 1;
            match self.entries.get(self.newest as usize) {
                Some(Node { time: NEVER, .. }) => return self.newest,
                Some(_) => {}
                None => self.newest = END,
            }
        }
    }

    /// The last entry that is not later than `time`, or [`END`] if all are.
    fn last_not_after(&mut self, time: i64) -> u32 {
        if self.entries[self.last as usize].time <= time {
            return self.last;
        }
        self.shortcut(time).unwrap_or_else(|| self.search(time))
    }

    /// The last entry with this `time`, if there is a shortcut to it.
    fn shortcut(&self, time: i64) -> Option<u32> {
        let number = self.shortcuts[time as usize % SHORTCUTS];
        (self.entries[number as usize].time == time).then_some(number)
    }

    /// Finds the same entry as [`SortedTimes::last_not_after`] by walking there.
    fn search(&mut self, time: i64) -> u32 {
        let has_left = |time: &i64, number: &u32| self.entries[*number as usize].time != *time;
        while let Some(oldest) = self.bookmarks.first_entry()
            && has_left(oldest.key(), oldest.get())
        {
            oldest.remove();
        }
        let mut seconds_before = (time.saturating_sub(NEARBY_SECONDS)..time).rev();
        let nearby = seconds_before.find_map(|second| Some((second, self.shortcut(second)?)));
        // Between the two may lie a crowded second whose shortcut a far later one has taken.
        let later = self.bookmarks.range(nearby.map_or(i64::MIN, |(second, _)| second + 1)..=time);
        let bookmark = later.rev().find(|(time, number)| !has_left(time, number));
        let start = bookmark.map(|(_, &number)| number).or(nearby.map(|(_, number)| number));
        let way = from(&self.entries, start.unwrap_or(self.first));
        let mut last = END;
        for (steps, (number, entry)) in (1..).zip(way.take_while(|(_, entry)| entry.time <= time)) {
            if steps % STEPS_PER_BOOKMARK == 0 {
                self.bookmarks.insert(entry.time, number);
            }
            last = number;
        }
        last
    }
}

/// The list from `start` on.
fn from(entries: &[Node], start: u32) -> impl Iterator<Item = (u32, Node)> {
    let numbers = std::iter::successors(Some(start), |&number| Some(entries[number as usize].next));
    numbers.take_while(|&number| number != END).map(|number| (number, entries[number as usize]))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        /// The times share shortcuts, and the list grows long enough for bookmarks.
        #[test]
        fn it_acts_as_a_stable_sort_would(
            spread in 1..40i64,
            steps in prop::collection::vec((-40..40i64, 0..3i64, 0..100usize), 0..600),
        ) {
            let mut window = SortedTimes::new();
            let mut sorted = Vec::<(i64, u32)>::new();
            for (low, high, action) in steps {
                let time = low % spread + high * SHORTCUTS as i64;
                let at = sorted.partition_point(|&(held, _)| held <= time);
                match action {
                    0..55 => {
                        let place = window.push(time) as u32;
                        prop_assert!(sorted.iter().all(|&(_, used)| used != place));
                        sorted.insert(at, (time, place));
                    }
                    55..85 => {
                        let times = Vec::from_iter((0..action as i64 % 8).map(|n| time + n % 3));
                        let mut places = vec![0; times.len()];
                        window.exchange(&times, &mut places);
                        for (time, given) in times.into_iter().zip(places) {
                            let at = sorted.partition_point(|&(held, _)| held <= time);
                            let place = sorted[..at].first().map_or(NO_PLACE, |&(_, place)| place);
                            sorted.insert(at, (time, place));
                            prop_assert_eq!(given, sorted.remove(0).1);
                        }
                    }
                    _ => {
                        let count = if action == 99 { sorted.len() * at / 60 } else { 1 };
                        for (_, place) in sorted.drain(..count.min(sorted.len())) {
                            prop_assert_eq!(window.pop(), Some(place as usize));
                        }
                    }
                }
                prop_assert_eq!(window.earliest(), sorted.first().map(|&(time, _)| time));
                prop_assert_eq!(window.latest(), sorted.last().map(|&(time, _)| time));
                prop_assert_eq!(window.places(), Vec::from_iter(sorted.iter().map(|&(_, place)| place)));
            }
        }
    }

    #[test]
    fn the_most_extreme_times_are_sorted_too() {
        let mut window = SortedTimes::new();
        let places = [i64::MAX, 0, i64::MIN, i64::MAX, -1].map(|time| window.push(time));
        assert_eq!(places, [0, 1, 2, 3, 4]);
        assert_eq!(window.places(), [2, 4, 1, 0, 3]);
        let mut places = [0; 4];
        window.exchange(&[i64::MAX, i64::MIN, i64::MAX, 0], &mut places);
        assert_eq!((places, window.places()), ([2, NO_PLACE, 4, 1], vec![1, 0, 3, 2, 4]));
    }

    #[test]
    fn searches_that_start_from_a_shortcut_drop_old_bookmarks_too() {
        let mut window = SortedTimes::new();
        window.push(0);
        for start in (10..500).step_by(10) {
            // A later time takes the crowded second's shortcut, so the last must walk through it.
            let crowd = [start + 1; STEPS_PER_BOOKMARK];
            let times = [&[start][..], &crowd, &[start + 1 + SHORTCUTS as i64, start + 2]].concat();
            for time in times {
                window.push(time);
            }
            assert_eq!(Vec::from_iter(window.bookmarks.keys()), [&(start + 1)]);
            // One time stays, so that the next searches have a shortcut nearby too.
            while window.earliest() < Some(start + 2) {
                window.pop();
            }
        }
    }

    #[test]
    fn bookmarks_leave_with_their_times() {
        let mut window = SortedTimes::new();
        for step in 0..200 {
            window.push(10 * step);
        }
        // Every third time is early: by turns near a shortcut, and far from any.
        let time = |n: i64| 100 * n - [0, 0, 5090, 0, 0, 5050][n as usize % 6];
        let times = Vec::from_iter((20..20_000).map(time));
        window.exchange(&times, &mut vec![0; times.len()]);
        assert!((1..200).contains(&window.bookmarks.len()), "{}", window.bookmarks.len());
    }
}
