//! The bytes at hand, and what is known of the input around them.

use super::sniff::Compression;
use crate::record::{Field, Flaws, Layout, is_close};

/// What comes after the bytes at hand.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Edge {
    More,
    /// A live input has just given a little, and may give nothing more for long.
    Lull,
    /// Nothing has come for a while.
    Pause,
    /// Nothing more for this run. A later one goes on from what is left undecided.
    Rest,
    End,
}

/// The answer depends on bytes that have not come yet.
pub struct Wait;

pub type Answer<T> = Result<T, Wait>;

#[derive(Clone, Copy)]
pub struct View<'a> {
    pub data: &'a [u8],
    pub edge: Edge,
    pub has_shown_damage: bool,
    /// Whether an archive can start among these bytes.
    pub may_hold_archives: bool,
    /// The layouts that the user asked for, if any.
    pub asked: &'a [Layout],
    /// See [`Rules::must_be_sure`](super::Rules::must_be_sure).
    pub must_be_sure: bool,
    pub established: Option<Layout>,
    /// The flaws that the last few records share. They do not count in this input.
    pub usual: Flaws,
    /// The log's time: when its last record started, if that is not odd.
    pub time: Option<u64>,
}

impl View<'_> {
    pub fn from(&self, at: usize) -> &[u8] {
        self.data.get(at..).unwrap_or_default()
    }

    /// Waits for the bytes up to `end`, unless they cannot be expected.
    pub fn need(&self, end: usize) -> Answer<()> {
        if end <= self.data.len() || self.edge >= Edge::Pause { Ok(()) } else { Err(Wait) }
    }

    /// The flaws that count in the record at `at`, or `None` if it is impossible or not whole.
    #[inline]
    pub fn flaws(&self, layout: Layout, at: usize) -> Option<Flaws> {
        let flaws = layout.judge(self.from(at))? - self.usual;
        // Without a header, nearly any bytes would do for a record with neither name nor clock.
        (layout.has_header() || !flaws.has(Flaws::NAME) || !flaws.has(Flaws::TIME)).then_some(flaws)
    }

    #[inline]
    pub fn is_spotless(&self, layout: Layout, at: usize) -> bool {
        // Most places fail on the name's first byte.
        self.data.get(at + layout.comm().start).is_some_and(|&byte| byte >= b' ')
            && self.flaws(layout, at) == Some(Flaws::NONE)
    }

    /// The log's time, if it has a clock.
    pub fn clock(&self) -> Option<u64> {
        self.time.filter(|&time| Flaws::of_time(time).is_empty())
    }

    /// Whether the record at `at` follows the log's time without a leap.
    pub fn is_near(&self, layout: Layout, at: usize) -> bool {
        self.time.is_some_and(|time| layout.is_near(self.from(at), time))
    }

    /// Whether it started close to the log's time, or ran until then.
    pub fn is_close(&self, layout: Layout, at: usize) -> bool {
        let (record, start) = (self.from(at), layout.get(Field::Btime, self.from(at)));
        self.time
            .zip(start)
            .is_some_and(|(time, it)| is_close(time, it) || layout.ran_until(record, time))
    }

    /// Whether the log's time lies in this record, but not where it belongs. So it does after a slip,
    /// and where parts of two records add up to the length of one.
    pub fn holds_a_misplaced_time(&self, layout: Layout, at: usize) -> bool {
        let (Some(time), Some(slot)) = (self.clock(), layout.slot(Field::Btime)) else {
            return false;
        };
        (at.saturating_sub(slot.offset)..=at + layout.len() - slot.end())
            .filter(|&torn| torn != at)
            .map(|torn| self.from(torn))
            .any(|torn| layout.begins(torn) && is_close(time, layout.time(torn)))
    }

    pub fn may_read(&self, layout: Layout) -> bool {
        if self.asked.is_empty() { !layout.is_on_request() } else { self.asked.contains(&layout) }
    }

    pub fn is_archive(&self, at: usize) -> bool {
        self.may_hold_archives && Compression::inside(self.from(at)).is_some()
    }

    /// Whether the input, or its plain part, ends at `at` in a way that vouches for a record.
    pub fn ends_at(&self, at: usize) -> bool {
        let vouches = match self.edge {
            Edge::More | Edge::Lull => false,
            Edge::Pause => !self.has_shown_damage,
            Edge::Rest | Edge::End => true,
        };
        (vouches && at == self.data.len()) || self.is_archive(at)
    }
}
