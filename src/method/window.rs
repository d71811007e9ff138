//! The sliding window that sorts records for enumeration.

use std::collections::BTreeMap;

/// For a time that leaves as soon as it comes.
pub const NO_PLACE: u32 = u32::MAX;

/// Stands for the entry before the first, and the one after the last.
const END: u32 = 0;

/// The time of [`END`] and of unused entries. Real times are kept below it.
const NEVER: i64 = i64::MAX;

/// How many different seconds can have a shortcut at once.
const SHORTCUTS: usize = 1 << 16;

/// A search starts from the shortcut of one of so many seconds before, or else from a bookmark.
const NEARBY_SECONDS: i64 = 32;

/// A search leaves a bookmark after every so many steps, so that the next search is short.
const STEPS_PER_BOOKMARK: usize = 16;

/// Gives each time that is put in a numbered place, and gives the places back earliest first,
/// in order of arrival where times are equal.
///
/// It is a sorted linked list. Most times belong at its end. Most of the others belong just after
/// the last entry of the same second, to which there is a shortcut. Only the rest need a search.
pub struct Window {
    entries: Vec<Entry>,
    ends: Ends,
    index: Index,
    len: usize,
    free_places: Vec<u32>,
}

#[derive(Clone, Copy)]
struct Entry {
    time: i64,
    place: u32,
    next: u32,
}

const UNUSED: Entry = Entry { time: NEVER, place: 0, next: END };

/// What changes with every record. A loop works on a copy, which can stay in registers.
#[derive(Clone, Copy)]
struct Ends {
    first: u32,
    last: u32,
    /// The entry that was filled most recently.
    newest: u32,
}

/// Ways into the middle of the list. They may be out of date, so each is checked before use.
struct Index {
    /// By the low bits of a time, the last entry with that time.
    shortcuts: Box<[u32; SHORTCUTS]>,
    /// For some times, an entry with that time.
    bookmarks: BTreeMap<i64, u32>,
}

impl Window {
    pub fn new() -> Window {
        Window {
            entries: vec![UNUSED],
            ends: Ends { first: END, last: END, newest: END },
            index: Index { shortcuts: bytemuck::zeroed_box(), bookmarks: BTreeMap::new() },
            len: 0,
            free_places: Vec::new(),
        }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// Returns a place that was given back earlier, or else the lowest that was never used.
    pub fn push(&mut self, time: i64) -> usize {
        let place = self.free_places.pop().unwrap_or(self.len as u32);
        self.len += 1;
        // Entries are filled in turn, and a fifth stay unused. So the list of a nearly sorted log
        // lies in memory in nearly its own order, where it is far quicker to follow.
        self.entries.resize(self.entries.len().max(self.len + self.len / 4 + 2), UNUSED);
        self.ends.insert(&mut self.entries, &mut self.index, time.min(NEVER - 1), place);
        place as usize
    }

    pub fn pop(&mut self) -> Option<(i64, usize)> {
        self.len = self.len.checked_sub(1)?;
        let Entry { time, place, .. } = self.ends.remove_first(&mut self.entries);
        self.free_places.push(place);
        if self.len == 0 {
            self.ends.last = END;
        }
        Some((time, place as usize))
    }

    /// For each of `times`, lets that in and the earliest time out, which `leaves` is told of.
    /// The new time takes over the old one's place. That is written to `places`, or [`NO_PLACE`]
    /// if the new time is itself the earliest.
    #[inline(always)]
    pub fn exchange(&mut self, times: &[i64], places: &mut [u32], mut leaves: impl FnMut(i64)) {
        let (entries, mut ends) = (&mut self.entries[..], self.ends);
        for (&time, place) in times.iter().zip(places) {
            let (time, first) = (time.min(NEVER - 1), entries[ends.first as usize]);
            if time < first.time {
                *place = NO_PLACE;
                leaves(time);
            } else {
                *place = first.place;
                ends.insert(entries, &mut self.index, time, first.place);
                leaves(ends.remove_first(entries).time);
            }
        }
        self.ends = ends;
    }

    /// The time of the place that [`Window::pop`] would give.
    pub fn earliest(&self) -> Option<i64> {
        (self.len > 0).then(|| self.entries[self.ends.first as usize].time)
    }

    pub fn latest(&self) -> Option<i64> {
        (self.len > 0).then(|| self.entries[self.ends.last as usize].time)
    }

    /// The places that are in use, in the order in which [`Window::pop`] would give them.
    pub fn places(&self) -> Vec<u32> {
        from(&self.entries, self.ends.first).map(|(_, entry)| entry.place).collect()
    }
}

/// The list from `start` on.
fn from(entries: &[Entry], start: u32) -> impl Iterator<Item = (u32, Entry)> {
    let numbers = std::iter::successors(Some(start), |&it| Some(entries[it as usize].next));
    numbers.take_while(|&it| it != END).map(|it| (it, entries[it as usize]))
}

impl Ends {
    #[inline(always)]
    fn insert(&mut self, entries: &mut [Entry], index: &mut Index, time: i64, place: u32) {
        let (new, last) = (self.next_unused(entries), &mut entries[self.last as usize]);
        let next = if last.time <= time {
            last.next = new;
            END
        } else {
            let shortcut = index.shortcut(time, entries);
            match shortcut.unwrap_or_else(|| index.search(time, entries, self.first)) {
                END => std::mem::replace(&mut self.first, new),
                before => std::mem::replace(&mut entries[before as usize].next, new),
            }
        };
        if next == END {
            self.last = new;
        }
        entries[new as usize] = Entry { time, place, next };
        index.shortcuts[time as usize % SHORTCUTS] = new;
    }

    #[inline(always)]
    fn remove_first(&mut self, entries: &mut [Entry]) -> Entry {
        let first = entries[self.first as usize];
        entries[self.first as usize].time = NEVER;
        self.first = first.next;
        first
    }

    #[inline(always)]
    fn next_unused(&mut self, entries: &[Entry]) -> u32 {
        loop {
            self.newest += 1;
            match entries.get(self.newest as usize) {
                Some(Entry { time: NEVER, .. }) => return self.newest,
                Some(_) => {}
                None => self.newest = END,
            }
        }
    }
}

impl Index {
    /// The last entry with this `time`, if there is a shortcut to it.
    #[inline(always)]
    fn shortcut(&self, time: i64, entries: &[Entry]) -> Option<u32> {
        let number = self.shortcuts[time as usize % SHORTCUTS];
        (entries[number as usize].time == time).then_some(number)
    }

    /// The last entry that is not later than `time`, or [`END`] if all are.
    #[inline(never)]
    fn search(&mut self, time: i64, entries: &[Entry], first: u32) -> u32 {
        let has_left = |time: &i64, number: &u32| entries[*number as usize].time != *time;
        while let Some(oldest) = self.bookmarks.first_entry()
            && has_left(oldest.key(), oldest.get())
        {
            oldest.remove();
        }
        let mut seconds_before = (time.saturating_sub(NEARBY_SECONDS)..time).rev();
        let bookmark = || {
            self.bookmarks.range(..=time).rfind(|(time, it)| !has_left(time, it)).map(|it| *it.1)
        };
        let start = seconds_before.find_map(|it| self.shortcut(it, entries)).or_else(bookmark);
        let way = from(entries, start.unwrap_or(first)).take_while(|it| it.1.time <= time);
        let mut last = END;
        for (steps, (number, entry)) in (1..).zip(way) {
            if steps % STEPS_PER_BOOKMARK == 0 {
                self.bookmarks.insert(entry.time, number);
            }
            last = number;
        }
        last
    }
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
            let (mut window, mut sorted) = (Window::new(), Vec::<(i64, u32)>::new());
            for (low, high, action) in steps {
                let time = low % spread + high * SHORTCUTS as i64;
                let at = sorted.partition_point(|it| it.0 <= time);
                match action {
                    0..55 => {
                        let place = window.push(time) as u32;
                        prop_assert!(sorted.iter().all(|it| it.1 != place));
                        sorted.insert(at, (time, place));
                    }
                    55..85 => {
                        let (mut left, mut places) = (0, [0]);
                        window.exchange(&[time], &mut places, |time| left = time);
                        let place = sorted[..at].first().map_or(NO_PLACE, |it| it.1);
                        sorted.insert(at, (time, place));
                        prop_assert_eq!((left, places[0]), sorted.remove(0));
                    }
                    _ => {
                        let count = if action == 99 { sorted.len() * at / 60 } else { 1 };
                        for (time, place) in sorted.drain(..count.min(sorted.len())) {
                            prop_assert_eq!(window.pop(), Some((time, place as usize)));
                        }
                    }
                }
                prop_assert_eq!(window.earliest(), sorted.first().map(|it| it.0));
                prop_assert_eq!(window.latest(), sorted.last().map(|it| it.0));
                prop_assert_eq!(window.places(), Vec::from_iter(sorted.iter().map(|it| it.1)));
            }
        }
    }

    #[test]
    fn the_most_extreme_times_are_sorted_too() {
        let mut window = Window::new();
        let places = [i64::MAX, 0, i64::MIN, i64::MAX, -1].map(|time| window.push(time));
        assert_eq!(places, [0, 1, 2, 3, 4]);
        assert_eq!(window.places(), [2, 4, 1, 0, 3]);
    }
}
