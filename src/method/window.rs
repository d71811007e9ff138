//! The sliding window that sorts records for enumeration.

use std::collections::{BTreeMap, VecDeque};

/// How many seconds can be found again without a search.
const RECENT: usize = 4096;

const NONE: u32 = u32::MAX;
const FREE: u32 = u32::MAX - 1;

/// Gives each time that is put in a numbered place, and gives the places back earliest first,
/// in order of arrival where times are equal.
///
/// Places with the same time form a chain, so most records cost no comparison. Time mostly
/// advances, so most chains only pass through a plain queue.
pub struct Window {
    /// For each place: the next in its chain, [`NONE`] or [`FREE`].
    links: Vec<u32>,
    len: usize,
    /// Where the search for a free place goes on.
    cursor: usize,
    /// The chains that were the latest when they began, and how many have left that queue.
    in_order: VecDeque<Chain>,
    departed: u32,
    /// By the low bits of a time, the number of its chain in that queue, or of some other.
    recent: Box<[u32; RECENT]>,
    /// The other chains, and the time of the first. Each began after any that the queue has for
    /// the same time, so it loses a tie.
    stragglers: BTreeMap<i64, Chain>,
    first_straggler: Option<i64>,
    latest: Option<i64>,
}

struct Chain {
    time: i64,
    first: u32,
    last: u32,
}

impl Chain {
    #[inline(always)]
    fn append(&mut self, place: u32, links: &mut [u32]) {
        links[std::mem::replace(&mut self.last, place) as usize] = place;
    }

    /// Frees its first place. Returns that, and whether the chain is now empty.
    #[inline(always)]
    fn shorten(&mut self, links: &mut [u32]) -> (u32, bool) {
        let place = self.first;
        self.first = std::mem::replace(&mut links[place as usize], FREE);
        (place, self.first == NONE)
    }
}

impl Window {
    pub fn new() -> Window {
        Window {
            links: Vec::new(),
            len: 0,
            cursor: 0,
            in_order: VecDeque::new(),
            departed: 0,
            recent: Box::new([0; RECENT]),
            stragglers: BTreeMap::new(),
            first_straggler: None,
            latest: None,
        }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// Returns a place that was given back earlier, or else the lowest that was never used.
    pub fn push(&mut self, time: i64) -> usize {
        let place = self.link(time);
        self.len += 1;
        place as usize
    }

    pub fn pop(&mut self) -> Option<(i64, usize)> {
        let (time, place) = self.unlink()?;
        self.len -= 1;
        self.latest = self.latest.filter(|_| self.len > 0);
        Some((time, place as usize))
    }

    /// A push and then a pop. Returns the time that leaves, with the new place and the old one.
    /// There are no places if `time` is the earliest, and so need not enter at all.
    #[inline(always)]
    pub fn exchange(&mut self, time: i64) -> (i64, Option<(u32, u32)>) {
        if self.earliest().is_none_or(|earliest| time < earliest) {
            return (time, None);
        }
        let place = self.link(time);
        self.unlink().map_or((time, None), |(time, old)| (time, Some((place, old))))
    }

    #[inline(always)]
    fn link(&mut self, time: i64) -> u32 {
        let place = self.take_place();
        let number = &mut self.recent[time as usize % RECENT];
        if self.latest < Some(time) {
            *number = self.departed.wrapping_add(self.in_order.len() as u32);
            self.in_order.push_back(Chain { time, first: place, last: place });
            self.latest = Some(time);
            return place;
        }
        match self.in_order.get_mut(number.wrapping_sub(self.departed) as usize) {
            Some(chain) if chain.time == time => chain.append(place, &mut self.links),
            _ => self.link_straggler(time, place),
        }
        place
    }

    fn link_straggler(&mut self, time: i64, place: u32) {
        let chain = self.stragglers.entry(time).and_modify(|it| it.append(place, &mut self.links));
        chain.or_insert(Chain { time, first: place, last: place });
        self.first_straggler = self.first_straggler.into_iter().chain([time]).min();
    }

    #[inline(always)]
    fn unlink(&mut self) -> Option<(i64, u32)> {
        let is_first = |chain: &&mut Chain| self.first_straggler.is_none_or(|it| chain.time <= it);
        let Some(chain) = self.in_order.front_mut().filter(is_first) else {
            return self.unlink_straggler();
        };
        let (time, (place, is_empty)) = (chain.time, chain.shorten(&mut self.links));
        if is_empty {
            self.in_order.pop_front();
            self.departed = self.departed.wrapping_add(1);
        }
        Some((time, place))
    }

    fn unlink_straggler(&mut self) -> Option<(i64, u32)> {
        let mut entry = self.stragglers.first_entry()?;
        let (time, (place, is_empty)) = (*entry.key(), entry.get_mut().shorten(&mut self.links));
        if is_empty {
            entry.remove();
            self.first_straggler = self.stragglers.keys().next().copied();
        }
        Some((time, place))
    }

    /// Places are used in turn and a fifth are kept free, so that in a nearly sorted log they
    /// are filled and emptied in the order of their addresses. Memory is far faster that way.
    #[inline(always)]
    fn take_place(&mut self) -> u32 {
        loop {
            match self.links.get(self.cursor) {
                Some(&FREE) => break,
                Some(_) => self.cursor += 1,
                None if self.links.len() > self.len + self.len / 4 => self.cursor = 0,
                None => self.links.push(FREE),
            }
        }
        self.links[self.cursor] = NONE;
        self.cursor += 1;
        self.cursor as u32 - 1
    }

    /// The time of the place that [`Window::pop`] would give.
    #[inline(always)]
    pub fn earliest(&self) -> Option<i64> {
        let queued = self.in_order.front().map(|chain| chain.time);
        queued.zip(self.first_straggler).map(|(a, b)| a.min(b)).or(queued).or(self.first_straggler)
    }

    pub fn latest(&self) -> Option<i64> {
        self.latest
    }

    /// The places that are in use, in the order in which [`Window::pop`] would give them.
    pub fn places(&self) -> Vec<u32> {
        let mut chains = Vec::from_iter(self.in_order.iter().chain(self.stragglers.values()));
        chains.sort_by_key(|chain| chain.time);
        let next = |&place: &u32| Some(self.links[place as usize]).filter(|&next| next != NONE);
        chains.iter().flat_map(|chain| std::iter::successors(Some(chain.first), next)).collect()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        /// The times collide in the table of recent chains.
        #[test]
        fn it_acts_as_a_stable_sort_would(steps in prop::collection::vec((-3..3i64, 0..3i64, 0..3), 0..200)) {
            let (mut window, mut sorted) = (Window::new(), Vec::new());
            for (low, high, pops) in steps {
                let time = low + high * RECENT as i64;
                if pops == 1 {
                    let (left, places) = window.exchange(time);
                    let (new, old) = places.map_or((usize::MAX, usize::MAX), |it| (it.0 as usize, it.1 as usize));
                    sorted.push((time, new));
                    sorted.sort_by_key(|&(time, _)| time);
                    prop_assert_eq!((left, old), sorted.remove(0));
                }
                sorted.push((time, window.push(time)));
                sorted.sort_by_key(|&(time, _)| time);
                for _ in 0..pops / 2 {
                    prop_assert_eq!(window.pop(), Some(sorted.remove(0)));
                }
                prop_assert_eq!(window.latest(), sorted.last().map(|pair| pair.0));
                prop_assert_eq!(window.places(), Vec::from_iter(sorted.iter().map(|it| it.1 as u32)));
            }
        }
    }
}
