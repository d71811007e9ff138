//! Spans of bytes that are not records, and what probably caused them.

use std::fmt;

use super::sniff;
use crate::record::{Layout, MAX_LEN, inspect};

/// One damaged place in an input. It shows nothing of the bytes there.
pub struct Damage {
    pub offset: u64,
    /// How many bytes were dropped.
    pub len: u64,
    pub cause: &'static str,
}

impl Damage {
    /// A cut record that the `missing` first bytes of the next one made whole. Both were kept.
    pub(super) fn completed(end: u64, missing: usize) -> Damage {
        let cause = "a record cut short in its trailing zeros, which was restored";
        Damage { offset: end - missing as u64, len: 0, cause }
    }
}

impl fmt::Display for Damage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Damage { offset, len, cause } = self;
        let unit = if *len == 1 { "byte" } else { "bytes" };
        write!(f, "skipped {len} {unit} at offset {offset} ({cause})")
    }
}

/// Skipped bytes since the last record.
pub struct Gap {
    offset: u64,
    len: u64,
    nuls: u64,
    /// The first bytes.
    head: Vec<u8>,
}

impl Gap {
    pub fn new(offset: u64) -> Gap {
        Gap { offset, len: 0, nuls: 0, head: Vec::new() }
    }

    /// Adds `bytes`, and returns how many of them are NULs.
    pub fn extend(&mut self, bytes: &[u8]) -> usize {
        let nuls = memchr::memchr_iter(0, bytes).count();
        self.len += bytes.len() as u64;
        self.nuls += nuls as u64;
        self.head.extend(bytes.iter().take(MAX_LEN - self.head.len()));
        nuls
    }

    /// Whether it starts like a record of any layout but v0, whose header shows little.
    fn has_header(&self) -> bool {
        matches!(self.head[..], [0..0x40, 2 | 3 | 0x82 | 0x83, ..])
    }

    fn is_cut_record(&self) -> bool {
        let starts = |layout: Layout| {
            self.head.len() < layout.len() && inspect(layout, &self.head).is_some()
        };
        matches!(self.head[..], [0..0x40]) || Layout::by_header(&self.head).any(starts)
    }

    /// Whether it holds more than a part of a record and NULs could explain.
    pub fn is_junk(&self) -> bool {
        self.len - self.nuls >= MAX_LEN as u64
    }

    /// Whether an input that holds only this may be a log without one whole record.
    pub fn could_be_a_damaged_log(&self) -> bool {
        let is_fragment = self.len < MAX_LEN as u64 && self.nuls > self.len / 8;
        let is_before_hole = self.has_header() && !self.is_junk() && self.nuls > self.len / 2;
        (self.is_cut_record() && self.head != b"\n")
            || self.nuls == self.len
            || ((is_fragment || is_before_hole) && sniff::signature(&self.head).is_none())
    }

    /// `before_record` says whether a record, and not the input's end, comes next.
    pub fn close(self, before_record: bool) -> Damage {
        let cause = if self.nuls == self.len {
            "NUL bytes, as a crash leaves them"
        } else if self.len > 1 && sniff::is_text(&self.head) {
            "stray text"
        } else if self.offset == 0
            && self.len < MAX_LEN as u64
            && before_record
            && !self.has_header()
        {
            "the input starts in mid-record; with tail, use -c +1"
        } else if self.is_cut_record() {
            "a record cut short"
        } else if !self.is_junk() && self.len > MAX_LEN as u64 {
            "NUL bytes and parts of records"
        } else if matches!(self.head[..], [0..0x40, 0x01 | 0x81, ..]) && self.len.is_multiple_of(64)
        {
            "perhaps Linux v1 records, which scrub-pa does not read"
        } else {
            "not a whole record"
        };
        Damage { offset: self.offset, len: self.len, cause }
    }
}
