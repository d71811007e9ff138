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
    chains: Vec<Chain>,
    free_chains: Vec<u32>,
    /// The chains that were the latest when they began, and the others.
    in_order: VecDeque<u32>,
    stragglers: BTreeMap<i64, u32>,
    /// The first of those, which would otherwise be searched for after each chain.
    first_straggler: Option<(i64, u32)>,
    earliest: u32,
    /// By the low bits of a time, its newest chain or some other.
    recent: Box<[u32; RECENT]>,
}

struct Chain {
    time: i64,
    /// [`NONE`] once the chain is empty.
    first: u32,
    last: u32,
}

impl Window {
    pub fn new() -> Window {
        Window {
            links: Vec::new(),
            len: 0,
            cursor: 0,
            chains: Vec::new(),
            free_chains: Vec::new(),
            in_order: VecDeque::new(),
            stragglers: BTreeMap::new(),
            first_straggler: None,
            earliest: NONE,
            recent: Box::new([NONE; RECENT]),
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
        match self.chains.get_mut(self.recent[time as usize % RECENT] as usize) {
            Some(chain) if chain.time == time && chain.first != NONE => {
                self.links[std::mem::replace(&mut chain.last, place) as usize] = place;
            }
            _ => self.push_to_other_chain(time, place),
        }
        place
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

    fn push_to_other_chain(&mut self, time: i64, place: u32) {
        let is_latest = self.latest() < Some(time);
        let known = if is_latest { None } else { self.stragglers.get(&time).copied() };
        let id =
            known.unwrap_or_else(|| self.free_chains.pop().unwrap_or(self.chains.len() as u32));
        self.recent[time as usize % RECENT] = id;
        let new = Chain { time, first: place, last: place };
        match self.chains.get_mut(id as usize) {
            Some(chain) if known.is_some() => {
                self.links[std::mem::replace(&mut chain.last, place) as usize] = place;
                return;
            }
            Some(free) => *free = new,
            None => self.chains.push(new),
        }
        if is_latest {
            self.in_order.push_back(id);
        } else {
            self.stragglers.insert(time, id);
            self.first_straggler =
                self.first_straggler.filter(|it| it.0 < time).or(Some((time, id)));
        }
        if self.earliest().is_none_or(|earliest| time < earliest) {
            self.earliest = id;
        }
    }

    /// The time of the place that [`Window::pop`] would give.
    #[inline]
    pub fn earliest(&self) -> Option<i64> {
        self.chains.get(self.earliest as usize).map(|chain| chain.time)
    }

    /// The places that are in use, in the order in which [`Window::pop`] would give them.
    pub fn places(&self) -> Vec<u32> {
        let ids = self.in_order.iter().chain(self.stragglers.values());
        let mut chains = Vec::from_iter(ids.map(|&id| &self.chains[id as usize]));
        chains.sort_by_key(|chain| chain.time);
        let next = |&place: &u32| Some(self.links[place as usize]).filter(|&next| next != NONE);
        chains.iter().flat_map(|chain| std::iter::successors(Some(chain.first), next)).collect()
    }

    pub fn latest(&self) -> Option<i64> {
        // A straggler is no later than the queue's last chain, which therefore outlasts it or ties.
        let straggler = || self.stragglers.last_key_value().map(|(time, _)| *time);
        self.in_order.back().map(|&id| self.chains[id as usize].time).or_else(straggler)
    }

    #[inline(always)]
    fn unlink(&mut self) -> Option<(i64, u32)> {
        let chain = self.chains.get_mut(self.earliest as usize)?;
        let (time, place) = (chain.time, chain.first);
        chain.first = std::mem::replace(&mut self.links[place as usize], FREE);
        if chain.first == NONE {
            self.drop_earliest_chain();
        }
        Some((time, place))
    }

    fn drop_earliest_chain(&mut self) {
        if self.in_order.front() == Some(&self.earliest) {
            self.in_order.pop_front();
        } else {
            self.stragglers.pop_first();
            self.first_straggler = self.stragglers.first_key_value().map(|(&time, &id)| (time, id));
        }
        self.free_chains.push(self.earliest);
        // A straggler's chain began after the queue's chain for the same time, so it loses a tie.
        self.earliest = match (self.in_order.front(), self.first_straggler) {
            (Some(&id), Some((time, _))) if self.chains[id as usize].time <= time => id,
            (_, Some((_, id))) | (Some(&id), None) => id,
            (None, None) => NONE,
        };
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
