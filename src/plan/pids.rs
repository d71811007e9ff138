//! Pseudonyms for pids under a permutation. They come by the million, and mostly in runs, so the
//! workers share one table and fill it a page of neighbours at a time. Even for pids in no order,
//! working out the permutation for each record is no faster than the cache misses here.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::column::rewrite_u32;
use crate::error::{Error, Result};
use crate::method::keep::Numbers;
use crate::method::permute::Permutation;
use crate::processor::{prefetch, rarely};
use crate::record::{PID_LIMIT, Slot};

const PIDS: usize = PID_LIMIT as usize;
const PAGE: usize = 256;

/// Each pid's pseudonym plus 1, or 0. Pages that are never touched cost no memory.
pub struct PidTable(Box<[AtomicU32; PIDS]>);

impl PidTable {
    pub fn new() -> Result<PidTable> {
        bytemuck::try_zeroed_box().map(PidTable).map_err(|()| Error::out_of_memory())
    }

    /// Asks the processor for these records' entries, which can then arrive during other work.
    /// The table is too large for its nearer caches.
    #[inline(never)]
    pub fn prefetch(&self, records: &mut [u8], len: usize, slot: Slot) {
        rewrite_u32(records, len, slot, |pid| {
            prefetch(&self.0[pid as usize % PIDS]);
            pid
        });
    }

    #[inline(never)]
    pub fn apply(
        &self,
        records: &mut [u8],
        len: usize,
        slot: Slot,
        permutation: &Permutation,
        kept: &Numbers,
    ) {
        rewrite_u32(records, len, slot, |pid| match self.0[pid as usize % PIDS].load(Relaxed) {
            0 => rarely(|| self.fill(pid as usize % PIDS, permutation, kept)),
            known => known - 1,
        });
    }

    /// Works out the page that `pid` is on, and returns its pseudonym.
    fn fill(&self, pid: usize, permutation: &Permutation, kept: &Numbers) -> u32 {
        let first = pid / PAGE * PAGE;
        let mut page: [u32; PAGE] = std::array::from_fn(|index| (first + index) as u32);
        permutation.pass_pids(&mut page);
        // One pass of the network is all that it takes, unless a pid or its result is kept.
        let highest_kept = kept.single.last().copied();
        for ((pid, pseudonym), entry) in (first as u64..).zip(&mut page).zip(&self.0[first..]) {
            if Some(pid.min((*pseudonym).into())) <= highest_kept {
                *pseudonym = if kept.has(pid) {
                    pid
                } else {
                    permutation.apply(pid, |other| kept.has(other))
                } as u32;
            }
            entry.store(*pseudonym + 1, Relaxed);
        }
        page[pid % PAGE]
    }
}
