//! The sliding window that sorts records for enumeration.

use std::collections::{BTreeMap, VecDeque};

/// Gives back items earliest first, and in order of arrival where times are equal.
///
/// A log is nearly sorted, so most items only pass through a plain queue. The rest wait in
/// one small queue for each second.
pub struct Window<T> {
    in_order: VecDeque<(i64, T)>,
    stragglers: BTreeMap<i64, Chain>,
    /// The earliest key in `stragglers`.
    first_straggler: Option<i64>,
    /// The stragglers, each with the index of the next in its chain.
    links: Vec<(T, u32)>,
    free_links: Vec<u32>,
}

struct Chain {
    first: u32,
    last: u32,
}

impl<T: Copy> Window<T> {
    pub fn new() -> Window<T> {
        Window {
            in_order: VecDeque::new(),
            stragglers: BTreeMap::new(),
            first_straggler: None,
            links: Vec::new(),
            free_links: Vec::new(),
        }
    }

    pub fn len(&self) -> usize {
        self.in_order.len() + self.links.len() - self.free_links.len()
    }

    #[inline]
    pub fn push(&mut self, time: i64, item: T) {
        if self.in_order.back().is_none_or(|(latest, _)| *latest <= time) {
            self.in_order.push_back((time, item));
        } else {
            self.push_straggler(time, item);
        }
    }

    fn push_straggler(&mut self, time: i64, item: T) {
        let link = self.free_links.pop().unwrap_or(self.links.len() as u32);
        match self.links.get_mut(link as usize) {
            Some(free) => *free = (item, link),
            None => self.links.push((item, link)),
        }
        let chain = self.stragglers.entry(time).or_insert(Chain { first: link, last: link });
        self.links[chain.last as usize].1 = link;
        chain.last = link;
        self.first_straggler = Some(self.first_straggler.map_or(time, |first| first.min(time)));
    }

    /// The time of the item that [`Window::pop`] would give.
    pub fn earliest(&self) -> Option<i64> {
        self.in_order.front().map(|(time, _)| *time).into_iter().chain(self.first_straggler).min()
    }

    pub fn latest(&self) -> Option<i64> {
        self.in_order.back().map(|(time, _)| *time)
    }

    #[inline]
    pub fn pop(&mut self) -> Option<(i64, T)> {
        // A straggler came after something later, which stays in the queue until the
        // straggler has left. So on a tie, the queue's item is the one that came first.
        let (front, _) = self.in_order.front()?;
        if self.first_straggler.is_some_and(|straggler| straggler < *front) {
            self.pop_straggler()
        } else {
            self.in_order.pop_front()
        }
    }

    fn pop_straggler(&mut self) -> Option<(i64, T)> {
        let mut entry = self.stragglers.first_entry()?;
        let (time, link) = (*entry.key(), entry.get().first);
        let (item, next) = self.links[link as usize];
        self.free_links.push(link);
        if link == entry.get().last {
            entry.remove();
            self.first_straggler = self.stragglers.first_key_value().map(|(time, _)| *time);
        } else {
            entry.get_mut().first = next;
        }
        Some((time, item))
    }

    /// Every item, in an order in which pushing them rebuilds this window.
    pub fn items(&self) -> impl Iterator<Item = &T> {
        let chains = self.stragglers.values().flat_map(|chain| {
            let next = |&link: &u32| (link != chain.last).then(|| self.links[link as usize].1);
            std::iter::successors(Some(chain.first), next).map(|link| &self.links[link as usize].0)
        });
        self.in_order.iter().map(|(_, item)| item).chain(chains)
    }
}
