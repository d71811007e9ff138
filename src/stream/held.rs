//! The records that enumerate holds back, by their places in its window.

use super::block::Produced;
use crate::processor::{prefetch, with_widest_vectors};
use crate::record::{COMMON_LEN, Layout, MAX_LEN, Run};
use crate::state::Held;

/// The records are too many for the processor's nearer caches, and another core has just used them.
/// So places are asked for this many records ahead.
const AHEAD: usize = 128;

/// A record's first bytes, which are all there is of most.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Head([u8; COMMON_LEN]);

#[derive(Default)]
pub struct HeldRecords {
    layouts: Vec<Layout>,
    heads: Vec<Head>,
    /// As far as the last place that has held a longer record.
    tails: Vec<[u8; MAX_LEN - COMMON_LEN]>,
    is_mixed: bool,
    /// For a state: each place that has changed, with its record's order if it holds one.
    pub changes: Option<Vec<(u32, Option<u64>)>>,
}

impl HeldRecords {
    /// `place` is one that has been used, or the next.
    #[inline(always)]
    pub fn put(&mut self, place: usize, order: u64, layout: Layout, record: &[u8]) {
        if place == self.heads.len() {
            self.layouts.push(layout);
            self.heads.push(Head([0; COMMON_LEN]));
        }
        self.is_mixed |= layout != self.layouts[0];
        self.layouts[place] = layout;
        match record.split_first_chunk() {
            Some((head, [])) => self.heads[place] = Head(*head),
            Some((head, tail)) => {
                self.heads[place] = Head(*head);
                self.tails.resize(self.heads.len(), Default::default());
                self.tails[place][..tail.len()].copy_from_slice(tail);
            }
            None => self.heads[place].0[..record.len()].copy_from_slice(record),
        }
        self.changes.iter_mut().for_each(|changes| changes.push((place as u32, Some(order))));
    }

    #[inline(always)]
    pub fn take(&mut self, place: usize, out: &mut Produced) {
        let layout = self.layouts[place];
        Run::push(&mut out.runs, layout);
        match layout.len() {
            COMMON_LEN => out.bytes.extend_from_slice(&self.heads[place].0),
            len => out.bytes.extend_from_slice(&self.copy(place)[..len]),
        }
        self.changes.iter_mut().for_each(|changes| changes.push((place as u32, None)));
    }

    /// Asks for what will be needed soon after `places[index]`.
    #[inline(always)]
    pub fn prefetch(&self, places: &[u32], index: usize) {
        if let Some(&place) = places.get(index + AHEAD) {
            self.heads.get(place as usize).map(prefetch);
            self.tails.get(place as usize).map(prefetch);
        }
    }

    /// Whether records of `layout` can go through [`HeldRecords::swap`].
    pub fn is_plain(&self, layout: Layout) -> bool {
        let is_alike = !self.is_mixed && self.layouts.first() == Some(&layout);
        is_alike && layout.len() == COMMON_LEN && self.changes.is_none()
    }

    /// Swaps each record with the one in its place. A record without a place stays as it is.
    pub fn swap(&mut self, records: &mut [u8], places: &[u32]) {
        let (heads, records) = (&mut self.heads[..], records.as_chunks_mut::<COMMON_LEN>().0);
        with_widest_vectors(
            #[inline(always)]
            move || {
                let mut ahead = places.iter().skip(AHEAD);
                for (record, &place) in records.iter_mut().zip(places) {
                    ahead.next().and_then(|&place| heads.get(place as usize)).map(prefetch);
                    if let Some(Head(held)) = heads.get_mut(place as usize) {
                        (*held, *record) = (*record, *held);
                    }
                }
            },
        );
    }

    /// Moves a record to a place that is empty. Its order is then that place.
    pub fn shift(&mut self, from: usize, to: usize) {
        let layout = self.layouts[from];
        self.put(to, to as u64, layout, &self.copy(from)[..layout.len()]);
        self.changes.iter_mut().for_each(|changes| changes.push((from as u32, None)));
    }

    fn copy(&self, place: usize) -> [u8; MAX_LEN] {
        let mut bytes = [0; MAX_LEN];
        bytes[..COMMON_LEN].copy_from_slice(&self.heads[place].0);
        bytes[COMMON_LEN..].copy_from_slice(&self.tails.get(place).copied().unwrap_or_default());
        bytes
    }

    pub fn for_state(&self, place: usize, order: u64) -> Held {
        Held { order, layout: self.layouts[place], bytes: self.copy(place) }
    }
}
