//! Knows a log by its contents, so that it can be renamed, copied and compressed.

use std::io;

use crate::record::{COMMON_LEN, Layout, MAX_LEN};
use crate::source::Contents;
use crate::source::position::{Extent, HEAD, History, Mark, Origin};

/// A log that loses up to this many records from its end is continued at the very record.
pub const ROLLBACK: usize = 4096;

/// The bytes that the trail covers, at most.
const TRAIL_BYTES: usize = (ROLLBACK + 2) * MAX_LEN;

/// A mark can lie this far behind what has been read: one read, and the bytes that the framer has
/// not decided on.
const SLACK: usize = 640 << 10;

/// How a file that begins as a mark does compares with it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Overlap {
    /// It holds all that was marked.
    Whole,
    /// It agrees up to this record, and there it differs or ends.
    Until(u64),
    /// It agrees up to this offset, and differs somewhere after it.
    AtLeast(u64),
    /// It agrees up to this offset, and ends before the next place that can be compared.
    Shorter(u64),
}

/// Offsets that lie further apart the larger they are.
fn milestones() -> impl Iterator<Item = u64> {
    std::iter::successors(Some(2 * HEAD as u64), |&at| at.checked_add((at / 4).max(HEAD as u64)))
}

/// A stable hash that guards against accidents, not against forgery.
fn hash(bytes: &[u8]) -> u32 {
    let mix =
        |sum: u64, word: u64| (sum.rotate_left(29) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let (words, rest) = bytes.as_chunks();
    let words = words.iter().map(|word| u64::from_le_bytes(*word));
    (mix(words.chain(rest.iter().map(|&byte| byte.into())).fold(1, mix), 0) >> 32) as u32
}

impl History {
    /// Whether a first run has left rotated files out. Their marks were made without reading them.
    pub fn has_left_out(&self) -> bool {
        self.finished.iter().any(|mark| mark.origin == Origin::LeftOut)
    }
}

impl Mark {
    /// When its last record started.
    pub fn time(&self) -> Option<u64> {
        let layout = self.layout?;
        Some(layout.time(self.last.rchunks_exact(layout.len()).next()?))
    }

    pub fn begins_like(&self, head: &[u8]) -> bool {
        !head.is_empty() && (self.head.starts_with(head) || head.starts_with(&self.head))
    }

    /// The mark of all that a file holds. Of an archive only the start is read, as it cannot grow.
    pub fn of_whole(contents: &mut Contents) -> io::Result<Mark> {
        let len = if contents.is_compressed {
            contents.at(0, 4096)?.len() as u64
        } else {
            contents.len()?
        };
        let mark = Trace::of(contents, len)?.mark(len, None, Origin::LeftOut).unwrap_or_default();
        let extent = if contents.is_compressed { Extent::WholeArchive } else { Extent::Bytes(len) };
        Ok(Mark { extent, trail: Vec::new(), ..mark })
    }

    pub fn overlap(&self, contents: &mut Contents) -> io::Result<Overlap> {
        let len = self.len();
        let stride = self.stride();
        let trail_start = len.saturating_sub(self.trail.len() as u64 * stride);
        // The last boundary of a record up to `offset`, as seen from the end.
        let align =
            |offset: u64| offset.saturating_sub((stride - (len - offset) % stride) % stride);
        let mut agreed = self.head.len() as u64;
        for (end, &expected) in
            milestones().zip(&self.milestones).filter(|&(end, _)| end <= trail_start)
        {
            match contents.at(end - HEAD as u64, HEAD)? {
                bytes if bytes.len() < HEAD => return Ok(Overlap::Shorter(align(agreed))),
                bytes if hash(&bytes) != expected => return Ok(Overlap::AtLeast(align(agreed))),
                _ => agreed = end,
            }
        }
        if self.extent == Extent::WholeArchive {
            return Ok(Overlap::Shorter(agreed));
        }
        let start = trail_start.min(len - self.last.len() as u64);
        let bytes = contents.at(start, (len - start) as usize)?;
        let records = bytes.get((trail_start - start) as usize..).unwrap_or_default();
        let hashes = records.chunks_exact(stride as usize).map(hash);
        let same =
            hashes.zip(&self.trail).take_while(|(found, expected)| found == *expected).count();
        let is_short = (bytes.len() as u64) < len - start;
        Ok(match same {
            _ if same == self.trail.len() && !is_short && bytes.ends_with(&self.last) => {
                Overlap::Whole
            }
            0 if trail_start > 0 && is_short && records.len() < stride as usize => {
                Overlap::Shorter(align(agreed))
            }
            0 if trail_start > 0 => Overlap::AtLeast(align(agreed)),
            _ => Overlap::Until(trail_start + same as u64 * stride),
        })
    }
}

/// What is remembered of the log that is being read, from which its marks are made.
#[derive(Default)]
pub struct Trace {
    pub head: Vec<u8>,
    milestones: Vec<u32>,
    /// The last bytes, which end at `len`.
    tail: Vec<u8>,
    pub len: u64,
}

impl Trace {
    /// As if the first `len` bytes had been read.
    pub fn of(contents: &mut Contents, len: u64) -> io::Result<Trace> {
        let head = contents.at(0, len.min(HEAD as u64) as usize)?;
        let mut trace = Trace { head, len, ..Trace::default() };
        for end in milestones().take_while(|&end| end <= len) {
            trace.milestones.push(hash(&contents.at(end - HEAD as u64, HEAD)?));
        }
        let tail_len = len.min(TRAIL_BYTES as u64);
        trace.tail = contents.at(len - tail_len, tail_len as usize)?;
        // If the file has shrunk meanwhile, the next read finds that out.
        trace.tail.resize(tail_len as usize, 0xff);
        contents.free_decoder();
        Ok(trace)
    }

    pub fn extend(&mut self, bytes: &[u8]) {
        if self.tail.len() > 2 * (TRAIL_BYTES + SLACK) {
            self.tail.drain(..self.tail.len() - TRAIL_BYTES - SLACK);
        }
        self.head.extend(bytes.iter().take(HEAD - self.head.len()));
        self.tail.extend_from_slice(bytes);
        self.len += bytes.len() as u64;
        for end in milestones().skip(self.milestones.len()).take_while(|&end| end <= self.len) {
            let end = self.tail.len() - (self.len - end) as usize;
            self.milestones.push(hash(&self.tail[end - HEAD..end]));
        }
    }

    pub fn last(&self) -> &[u8] {
        &self.tail[self.tail.len().saturating_sub(2 * MAX_LEN)..]
    }

    /// The mark of the first `len` bytes, unless that is 0 or too long ago.
    pub fn mark(&self, len: u64, layout: Option<Layout>, origin: Origin) -> Option<Mark> {
        let behind = usize::try_from(self.len.checked_sub(len)?).ok()?;
        let tail = &self.tail[..self.tail.len().checked_sub(behind)?];
        if len == 0 || (tail.len() as u64) < len.min(TRAIL_BYTES as u64) {
            return None;
        }
        let stride = layout.map_or(COMMON_LEN, Layout::len);
        let records = (tail.len() / stride).min(ROLLBACK + 2);
        Some(Mark {
            head: self.head[..self.head.len().min(tail.len())].to_vec(),
            extent: Extent::Bytes(len),
            last: tail[tail.len().saturating_sub(MAX_LEN)..].to_vec(),
            milestones: self.milestones[..milestones().take_while(|&end| end <= len).count()]
                .to_vec(),
            trail: tail[tail.len() - records * stride..].chunks_exact(stride).map(hash).collect(),
            layout,
            origin,
            is_rolled_back: false,
        })
    }
}
