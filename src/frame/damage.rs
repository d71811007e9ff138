//! Spans of bytes that are not records, and what probably caused them.

use std::fmt;

use super::sniff::{self, Refusal};
use crate::record::{Layout, MAX_LEN};

const SECTOR: usize = 512;

/// One damaged place in an input. It shows nothing of the bytes there.
#[derive(Clone, Copy)]
pub struct DamagedSpan {
    pub offset: u64,
    /// How many bytes were dropped, with the records that were in doubt.
    pub len: u64,
    pub cause: Cause,
}

#[derive(Clone, Copy)]
pub enum Cause {
    Likely(&'static str),
    /// Records that can be read only with another `--layout`.
    Refused(Refusal),
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Cause::Likely(cause) => cause.fmt(f),
            Cause::Refused(refusal) => refusal.fmt(f),
        }
    }
}

/// Records were read in one layout, though another was not ruled out.
#[derive(Clone, Copy)]
pub struct Doubt {
    pub layout: Layout,
    pub rival: Layout,
}

impl fmt::Display for Doubt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Doubt { layout, rival } = self;
        write!(
            f,
            "records that could be {rival} are read as {layout}, which may give them wrong \
             values; say which it is with --layout"
        )
    }
}

impl fmt::Display for DamagedSpan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let DamagedSpan { offset, len, cause } = self;
        let unit = if *len == 1 { "byte" } else { "bytes" };
        write!(f, "skipped {len} {unit} at offset {offset} ({cause})")
    }
}

/// Skipped bytes since the last record.
pub struct SkippedBytes {
    offset: u64,
    len: u64,
    nuls: u64,
    /// The layout of the records before it.
    layout: Option<Layout>,
    /// The first bytes that were found to be no record.
    trouble: Vec<u8>,
    /// Why the first records in it were not read.
    pub refusal: Option<Refusal>,
}

impl SkippedBytes {
    pub fn new(offset: u64, layout: Option<Layout>, trouble: &[u8]) -> SkippedBytes {
        let trouble = trouble[..trouble.len().min(MAX_LEN)].to_vec();
        SkippedBytes { offset, len: 0, nuls: 0, layout, trouble, refusal: None }
    }

    pub fn start(&self) -> u64 {
        self.offset
    }

    pub fn extend(&mut self, bytes: &[u8]) {
        self.len += bytes.len() as u64;
        self.nuls += bytes.iter().filter(|&&byte| byte == 0).count() as u64;
    }

    /// How many of its bytes are not NULs.
    pub fn junk(&self) -> u64 {
        self.len - self.nuls
    }

    /// Whether a record of layout `next` at its end starts where one was due. If not, it may be a
    /// damaged record that is read from its second byte.
    pub fn ends_between_records(&self, next: Layout) -> bool {
        // Without a version byte, nothing shows where a stale sector ends inside a record.
        let hides_sectors = !next.has_version() && !SECTOR.is_multiple_of(next.len());
        self.len.is_multiple_of(self.layout.unwrap_or(next).len() as u64) && !hides_sectors
    }

    fn has_header(&self) -> bool {
        let begins = |layout: Layout| layout.has_version() && layout.begins(&self.trouble);
        Layout::all().any(begins)
    }

    /// Whether an input that holds only this may be a log without one sure record.
    pub fn could_be_a_damaged_log(&self) -> bool {
        let is_short = self.len < 2 * MAX_LEN as u64;
        let is_scrap = self.junk() == 0
            || (self.has_header() && self.junk() < 2 * MAX_LEN as u64 && self.nuls >= self.len / 8)
            || (is_short && self.nuls > self.len / 8 && sniff::signature(&self.trouble).is_none())
            || matches!(self.trouble[..], [flag @ 0..0x40] if flag != b'\n');
        is_scrap && self.refusal.is_none()
    }

    pub fn close_if_any(self, before_record: bool) -> Option<DamagedSpan> {
        (self.len > 0).then(|| self.close(before_record))
    }

    /// `before_record` says whether a record, and not the input's end, comes next.
    pub fn close(self, before_record: bool) -> DamagedSpan {
        let first = |len: usize| &self.trouble[..self.trouble.len().min(len)];
        let is_short = self.len <= 2 * MAX_LEN as u64;
        let cause = if self.has_header() {
            "a record cut short"
        } else if self.offset == 0 && self.junk() > 0 && is_short && before_record {
            "the input starts in mid-record; with tail, use -c +1"
        } else if first(32).iter().all(|&byte| byte == 0) {
            "NUL bytes, as a crash leaves them"
        } else if self.trouble.len() > 1 && sniff::is_text(first(8)) {
            "stray text"
        } else {
            "not a whole record"
        };
        let cause = self.refusal.map_or(Cause::Likely(cause), Cause::Refused);
        DamagedSpan { offset: self.offset, len: self.len, cause }
    }
}
