//! Describes bytes that hold records of several layouts.

use super::Layout;

/// Some records in a row that have one layout.
#[derive(Clone, Copy)]
pub struct Run {
    pub layout: Layout,
    pub count: usize,
}

impl Run {
    pub fn len(self) -> usize {
        self.count * self.layout.len()
    }

    /// Adds one record to the end of `runs`.
    #[inline(always)]
    pub fn push(runs: &mut Vec<Run>, layout: Layout) {
        match runs.last_mut() {
            Some(run) if run.layout == layout => run.count += 1,
            _ => runs.push(Run { layout, count: 1 }),
        }
    }

    /// Each run's layout and its part of `bytes`, which `runs` describe.
    pub fn split<'a>(
        runs: &'a [Run],
        mut bytes: &'a [u8],
    ) -> impl Iterator<Item = (Layout, &'a [u8])> {
        runs.iter().map(move |run| (run.layout, bytes.split_off(..run.len()).unwrap_or_default()))
    }

    /// Each record in `bytes`, which `runs` describe.
    pub fn records<'a>(
        runs: &'a [Run],
        bytes: &'a [u8],
    ) -> impl Iterator<Item = (Layout, &'a [u8])> {
        Run::split(runs, bytes).flat_map(|(layout, records)| {
            records.chunks_exact(layout.len()).map(move |record| (layout, record))
        })
    }
}
