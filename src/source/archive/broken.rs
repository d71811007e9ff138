//! Works out what became of a member that did not pass its check.

use std::io;
use std::time::Duration;

use super::MOST_HELD;
use super::decoder::MemberEnd;
use super::member::{Member, Pass};
use super::rewind::RewindBuffer;
use crate::frame::sniff::Compression;
use crate::source::ByteSource;

/// In a deflate stream, corruption this near to the end looks just like a cut.
const DEFLATE_DOUBT: u64 = 1 << 10;

/// This many NULs in compressed data are taken for a lost sector.
const HOLE: usize = 256;

/// The most places in one broken member at which another member is tried.
const TRIES: usize = 64;

/// The most bytes of a pipe that are held, with those after the broken member.
const MOST_EXAMINED: usize = MOST_HELD + (64 << 20);

pub struct BrokenMember {
    /// If it was only cut short, the end of its bytes that can be trusted.
    pub trusted: Option<u64>,
    /// Where reading goes on.
    pub resume: u64,
}

pub struct Examiner<'a> {
    pub buffered: &'a mut RewindBuffer,
    pub stored: &'a mut dyn ByteSource,
    pub scratch: &'a mut [u8],
}

/// What lies in the bytes that the decoder went through.
#[derive(Default)]
struct Scan {
    magics: Vec<(u64, Compression)>,
    first_hole: Option<u64>,
    /// If the input has only NULs after those bytes: the end of the last other byte, and its own.
    ends: Option<(u64, u64)>,
}

impl Examiner<'_> {
    /// The buffer must be where `member`'s decoder stopped.
    pub fn examine(&mut self, member: &Member, outcome: &MemberEnd) -> io::Result<BrokenMember> {
        let stop = self.buffered.offset().max(member.start + 1);
        let scan = self.scan(member.start + 1, stop)?;
        // The decoder of a cut member runs on into whatever was put after it.
        for (start, compression) in scan.magics {
            if let Some(MemberEnd::Good) = self.pass(compression, start, None)? {
                return Ok(BrokenMember { trusted: None, resume: start });
            }
        }
        let corrupt = BrokenMember { trusted: None, resume: stop };
        let Some((data_end, end)) = scan.ends else { return Ok(corrupt) };
        // zstd does not say where in its input it failed. Its checksum can end in NULs by chance.
        let may_be_checksum = member.compression == Compression::Zstd && end - data_end <= 4;
        if may_be_checksum && matches!(outcome, MemberEnd::Failed(_)) {
            return Ok(corrupt);
        }
        let Some(MemberEnd::Starved) =
            self.pass(member.compression, member.start, Some(data_end))?
        else {
            return Ok(corrupt);
        };
        let trusted = match member.compression {
            Compression::Gzip => {
                scan.first_hole.unwrap_or(end).min(data_end).saturating_sub(DEFLATE_DOUBT)
            }
            _ => data_end,
        };
        Ok(BrokenMember { trusted: Some(trusted.max(member.start)), resume: end })
    }

    /// Decodes a member for its outcome alone. `None` if a pipe gives too much.
    fn pass(
        &mut self,
        compression: Compression,
        start: u64,
        limit: Option<u64>,
    ) -> io::Result<Option<MemberEnd>> {
        let mut member = Member::at(self.buffered, self.stored, compression, start, limit)?;
        while self.buffered.held() < MOST_EXAMINED {
            match member.decode(self.buffered, self.stored, self.scratch, Duration::MAX)? {
                Pass::Gave(_) | Pass::Idle => {}
                Pass::Ended(outcome) => return Ok(Some(outcome)),
            }
        }
        Ok(None)
    }

    /// Goes through the bytes from `start` to `stop`, and as many after them as may be its own.
    fn scan(&mut self, start: u64, stop: u64) -> io::Result<Scan> {
        self.buffered.go(self.stored, start)?;
        // A decoder that fails may have been in the middle of a block of this size.
        let horizon = stop + (256 << 10);
        let mut scan = Scan::default();
        let mut data_end = start;
        let mut more = true;
        while data_end <= horizon && self.buffered.held() < MOST_EXAMINED {
            let rest = self.buffered.rest();
            let offset = self.buffered.offset();
            let len = rest.len().saturating_sub(if more { Compression::MAGIC_LEN } else { 0 });
            for (index, at) in (0..len).zip(offset..) {
                if rest[index] != 0 {
                    let hole = (at - data_end >= HOLE as u64).then_some(data_end);
                    scan.first_hole = scan.first_hole.or(hole);
                    data_end = at + 1;
                    let magic = Compression::inside(&rest[index..]).filter(|_| at < stop);
                    scan.magics.extend(
                        magic
                            .map(|compression| (at, compression))
                            .filter(|_| scan.magics.len() < TRIES),
                    );
                }
            }
            self.buffered.advance(len);
            if !more {
                scan.ends = Some((data_end, self.buffered.offset()));
                break;
            }
            more = self.buffered.fill(self.stored, Duration::MAX)? != Some(false);
        }
        Ok(scan)
    }
}
