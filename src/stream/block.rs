//! The unit of work: the whole records that one read gave.

use std::ops::Range;

use bytes::{Bytes, BytesMut};

use crate::frame::{MAX_CARRY, Span};
use crate::record::{Layout, MAX_LEN, MIN_LEN};
use crate::source::Position;

/// The most that is read at once. Smaller blocks cost more hand-offs, and larger ones leave
/// the core's own cache.
const READ_SIZE: usize = 512 << 10;

const CACHE_LINE: usize = 64;

/// So many records of one layout.
#[derive(Clone, Copy)]
pub struct Run {
    pub layout: Layout,
    pub count: usize,
}

impl Run {
    pub fn len(self) -> usize {
        self.count * self.layout.len()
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

/// State to be saved along with a block.
pub enum Checkpoint {
    /// Pseudonyms, to be saved before the block shows them to anyone.
    Before { tables: Bytes },
    /// Everything, as it is once the block has been written.
    After { tables: Bytes, window: Bytes, position: Option<Position> },
}

pub struct Block {
    input: BytesMut,
    /// Records that had to be moved, to close gaps or to change their order.
    moved: BytesMut,
    spare: BytesMut,
    /// Where in `input` the records lie, unless they were moved.
    in_place: Option<Range<usize>>,
    pub runs: Vec<Run>,
    /// Where a later run would go on after this block.
    pub position: Option<Position>,
    pub checkpoint: Option<Checkpoint>,
    /// How many of its times stopped at the end of their range.
    pub clamped: u64,
    /// Whether it comes from an input on which time passes between records.
    pub is_live: bool,
    pub is_last: bool,
}

impl Block {
    pub fn new() -> Block {
        Block {
            input: BytesMut::zeroed(MAX_LEN + CACHE_LINE + MAX_CARRY + READ_SIZE),
            moved: BytesMut::new(),
            spare: BytesMut::new(),
            in_place: None,
            runs: Vec::new(),
            position: None,
            checkpoint: None,
            clamped: 0,
            is_live: false,
            is_last: false,
        }
    }

    /// Empties the block and puts `carry` in it, with `carry[undecided]` on a cache line.
    /// Returns the bytes from the carry's start, with room for a read after it.
    pub fn refill(&mut self, carry: &[u8], undecided: usize) -> &mut [u8] {
        self.runs.clear();
        self.in_place = Some(0..0);
        let start = self.carry_start(undecided);
        let room = &mut self.input[start..start + carry.len() + READ_SIZE];
        room[..carry.len()].copy_from_slice(carry);
        room
    }

    fn carry_start(&self, undecided: usize) -> usize {
        (self.input.as_ptr().addr() + undecided).wrapping_neg() % CACHE_LINE
    }

    /// Makes `spans` of the bytes that [`Block::refill`] returned the block's records.
    pub fn select(&mut self, spans: &[Span], undecided: usize) {
        let base = self.carry_start(undecided);
        let place = |span: &Span| base + span.start..base + span.end();
        self.runs.extend(spans.iter().map(|span| Run { layout: span.layout, count: span.count }));
        let (Some(first), Some(last)) = (spans.first(), spans.last()) else { return };
        if spans.windows(2).all(|pair| pair[0].end() == pair[1].start) {
            self.in_place = Some(place(first).start..place(last).end);
        } else {
            self.in_place = None;
            self.moved.clear();
            spans.iter().for_each(|span| self.moved.extend_from_slice(&self.input[place(span)]));
        }
    }

    pub fn records(&self) -> &[u8] {
        self.in_place.clone().map_or(&self.moved, |place| &self.input[place])
    }

    pub fn is_large(&self) -> bool {
        self.records().len() >= READ_SIZE / 2
    }

    /// Each run's layout and records.
    pub fn runs_mut(&mut self) -> impl Iterator<Item = (Layout, &mut [u8])> {
        let mut rest =
            self.in_place.clone().map_or(&mut self.moved[..], |place| &mut self.input[place]);
        self.runs
            .iter()
            .map(move |run| (run.layout, rest.split_off_mut(..run.len()).unwrap_or_default()))
    }

    /// Replaces the records with those that `make` produces from them.
    pub fn replace(&mut self, make: impl FnOnce(&[Run], &[u8], &mut Produced)) {
        let mut produced = Produced { bytes: std::mem::take(&mut self.spare), runs: Vec::new() };
        produced.bytes.clear();
        make(&self.runs, self.records(), &mut produced);
        self.spare = std::mem::replace(&mut self.moved, produced.bytes);
        self.runs = produced.runs;
        self.in_place = None;
    }
}

/// Records on their way into a block.
pub struct Produced {
    bytes: BytesMut,
    runs: Vec<Run>,
}

impl Produced {
    /// Adds a record that is given in two parts.
    #[inline(always)]
    pub fn push(&mut self, (layout, head, tail): (Layout, &[u8; MIN_LEN], &[u8])) {
        match self.runs.last_mut() {
            Some(run) if run.layout == layout => run.count += 1,
            _ => self.runs.push(Run { layout, count: 1 }),
        }
        self.bytes.extend_from_slice(head);
        if !tail.is_empty() {
            self.bytes.extend_from_slice(tail);
        }
    }
}
