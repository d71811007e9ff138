//! The unit of work: the whole records that one read gave.

use std::time::Duration;

use crate::error::{Error, Result};
use crate::frame::{MAX_CARRY, Span};
use crate::plan::Drawn;
use crate::record::{Layout, Run};
use crate::select::Selector;
use crate::source::position::Position;
use crate::state::SavedWindow;

/// The most that is read at once. Smaller blocks cost more hand-offs, and larger ones leave
/// the core's own cache.
const READ_SIZE: usize = 256 << 10;

const CACHE_LINE: usize = 64;

/// A state is saved at least this often, while there is news.
pub const LONGEST_INTERVAL: Duration = Duration::from_secs(1);

/// What a block changes in the state, once it has been written.
#[derive(Default)]
pub struct Progress {
    pub position: Option<Position>,
    pub drawn: Drawn,
    pub window: SavedWindow,
    /// Whether `enumerate` holds back other records than it has given to the state.
    pub is_window_behind: bool,
    /// Whether the block ends with the records that `enumerate` still held at the run's end.
    pub has_emptied_window: bool,
    /// Whether all that there is has been read by now.
    pub is_caught_up: bool,
}

#[derive(Default)]
pub struct Block {
    input: Vec<u8>,
    /// Where in `input` the bytes start, on a cache line.
    start: usize,
    /// The records, if more of them have come than were read.
    grown: Vec<u8>,
    pub runs: Vec<Run>,
    /// For a crowd: the true uid of each record.
    pub owners: Vec<u32>,
    pub progress: Progress,
    /// Whether the read was a long one, as in a backlog.
    pub is_large: bool,
    /// Whether it comes from an input on which time passes between records.
    pub is_live: bool,
    pub is_last: bool,
    /// Whether reading has failed, so that no block follows.
    pub has_failed: bool,
}

impl Block {
    pub fn new() -> Result<Block> {
        let input = bytemuck::try_zeroed_vec::<u8>(CACHE_LINE + MAX_CARRY + READ_SIZE);
        let input = input.map_err(|()| Error::out_of_memory())?;
        let start = input.as_ptr().addr().wrapping_neg() % CACHE_LINE;
        Ok(Block { input, start, ..Block::default() })
    }

    /// Empties the block and puts `carry` in it. Returns that, with room for a read after it.
    pub fn refill(&mut self, carry: &[u8]) -> &mut [u8] {
        self.runs.clear();
        self.grown.clear();
        let room =
            &mut self.input[self.start..][..(carry.len() + READ_SIZE).min(MAX_CARRY + READ_SIZE)];
        room[..carry.len()].copy_from_slice(carry);
        room
    }

    /// Makes `spans` of the bytes that [`Block::refill`] returned the block's records.
    pub fn gather(&mut self, spans: &[Span]) {
        let bytes = &mut self.input[self.start..];
        let mut end = 0;
        for span in spans {
            if span.bytes.start != end {
                bytes.copy_within(span.bytes.clone(), end);
            }
            end += span.bytes.len();
            let count = span.bytes.len() / span.layout.len();
            match self.runs.last_mut() {
                Some(run) if run.layout == span.layout => run.count += count,
                _ => self.runs.push(Run { layout: span.layout, count }),
            }
        }
        self.is_large = end >= READ_SIZE / 2;
    }

    /// Returns how many records the selection has left out.
    pub fn select(&mut self, selector: &mut Selector) -> Result<u64> {
        let bytes = &mut self.input[self.start..];
        let mut from = 0;
        let mut to = 0;
        let mut excluded = 0;
        for run in &mut self.runs {
            let kept = selector.retain(run.layout, bytes, from, run.count, to)?;
            from += run.len();
            excluded += (std::mem::replace(&mut run.count, kept) - kept) as u64;
            to += run.len();
        }
        self.runs.retain(|run| run.count > 0);
        Ok(excluded)
    }

    fn len(&self) -> usize {
        self.runs.iter().map(|run| run.len()).sum()
    }

    pub fn records(&self) -> &[u8] {
        if self.grown.is_empty() { &self.input[self.start..][..self.len()] } else { &self.grown }
    }

    /// Each run's layout and records.
    pub fn runs_mut(&mut self) -> impl Iterator<Item = (Layout, &mut [u8])> {
        let mut rest =
            if self.grown.is_empty() { &mut self.input[self.start..] } else { &mut self.grown[..] };
        self.runs
            .iter()
            .map(move |run| (run.layout, rest.split_off_mut(..run.len()).unwrap_or_default()))
    }

    /// Replaces the records with those that `make` produces from them.
    pub fn replace(&mut self, make: impl FnOnce(&[Run], &[u8], &mut Produced)) {
        let bytes =
            if self.grown.is_empty() { std::mem::take(&mut self.grown) } else { Vec::new() };
        let mut produced = Produced { bytes, runs: Vec::new() };
        make(&self.runs, self.records(), &mut produced);
        self.grown = produced.bytes;
        self.runs = produced.runs;
    }

    /// Drops the records, and takes those that `make` produces.
    pub fn produce(&mut self, make: impl FnOnce(&mut Produced) -> Result<()>) -> Result<()> {
        let mut outcome = Ok(());
        self.runs.clear();
        self.grown.clear();
        self.replace(|_, _, out| outcome = make(out));
        outcome
    }
}

/// Records on their way into a block.
pub struct Produced {
    pub bytes: Vec<u8>,
    pub runs: Vec<Run>,
}
