//! The records that enumerate holds back, by their places in its window. Each lies on a cache line of
//! its own and is fetched ahead of time, so that one can be swapped for another without a wait.

use crate::method::enumerate::DEFAULT_WINDOW;
use crate::processor::{prefetch, with_vectors};
use crate::record::{COMMON_LEN, Layout, MAX_LEN, Run};
use crate::state::Held;
use crate::stream::block::Produced;

/// The records are too many for the processor's nearer caches, and another core has just used them.
/// So places are asked for this many records ahead.
const AHEAD: usize = 128;

/// A record's first bytes, which are all there is of most.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct RecordStart([u8; COMMON_LEN]);

#[derive(Default)]
pub struct HeldRecords {
    layouts: Vec<Layout>,
    heads: Vec<RecordStart>,
    /// As far as the last place that has held a longer record.
    tails: Vec<[u8; MAX_LEN - COMMON_LEN]>,
    is_mixed: bool,
}

impl HeldRecords {
    /// Makes room for a usual window at once, since growing means copying it all.
    pub fn new(window: usize) -> HeldRecords {
        let heads = Vec::with_capacity(window.min(DEFAULT_WINDOW as usize));
        HeldRecords { heads, ..HeldRecords::default() }
    }

    /// `place` is one that has been used, or the next.
    #[inline(always)]
    pub fn put(&mut self, place: usize, layout: Layout, record: &[u8]) {
        if place == self.heads.len() {
            self.layouts.push(layout);
            self.heads.push(RecordStart([0; COMMON_LEN]));
        }
        self.is_mixed |= layout != self.layouts[0];
        self.layouts[place] = layout;
        match record.split_first_chunk() {
            Some((head, [])) => self.heads[place] = RecordStart(*head),
            Some((head, tail)) => {
                self.heads[place] = RecordStart(*head);
                self.tails.resize(self.heads.len(), Default::default());
                self.tails[place][..tail.len()].copy_from_slice(tail);
            }
            None => self.heads[place].0[..record.len()].copy_from_slice(record),
        }
    }

    #[inline(always)]
    pub fn take(&self, place: usize, out: &mut Produced) {
        let layout = self.layouts[place];
        Run::push(&mut out.runs, layout);
        match layout.len() {
            COMMON_LEN => out.bytes.extend_from_slice(&self.heads[place].0),
            len => out.bytes.extend_from_slice(&self.copy(place)[..len]),
        }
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
    pub fn can_swap(&self, layout: Layout) -> bool {
        let is_alike = !self.is_mixed && self.layouts.first() == Some(&layout);
        is_alike && layout.len() == COMMON_LEN
    }

    /// Swaps each record with the one in its place. A record without a place stays as it is.
    pub fn swap(&mut self, records: &mut [u8], places: &[u32]) {
        let heads = &mut self.heads[..];
        let records = records.as_chunks_mut::<COMMON_LEN>().0;
        with_vectors(
            #[inline(always)]
            move || {
                for (index, (record, &place)) in records.iter_mut().zip(places).enumerate() {
                    places
                        .get(index + AHEAD)
                        .and_then(|&ahead| heads.get(ahead as usize))
                        .map(prefetch);
                    if let Some(RecordStart(held)) = heads.get_mut(place as usize) {
                        swap_words(held, record);
                    }
                }
            },
        );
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

/// The compiler does this in vector registers, but swaps whole arrays by way of the stack.
#[inline(always)]
fn swap_words(a: &mut [u8; COMMON_LEN], b: &mut [u8; COMMON_LEN]) {
    let [old_a, old_b]: [[u64; COMMON_LEN / 8]; 2] = bytemuck::cast([*a, *b]);
    for (bytes, words) in [(a, old_b), (b, old_a)] {
        for (bytes, word) in bytes.as_chunks_mut().0.iter_mut().zip(words) {
            *bytes = word.to_ne_bytes();
        }
    }
}
