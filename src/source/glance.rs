//! A quick look at a file's first bytes: does it hold records, and from when?

use std::io;
use std::time::Duration;

use super::ByteSource;
use super::archive::{ArchiveCheck, Piece, Unpacker};
use crate::frame::sniff::{self, Compression, Refusal};
use crate::frame::{Beginning, Edge, Findings, Framer, Rules};
use crate::record::{Layout, Ticks};

/// How many bytes are looked at, after decompression.
pub const GLANCE: usize = 16 << 10;

/// bzip2 gives nothing before it has read a block, which can be nearly this long.
pub const COMPRESSED_GLANCE: usize = 1 << 20;

/// When the records at the start of a log ended. Logs are put in order by these.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct EndTimes {
    /// The medians of the first few, and of a few that come a little later.
    pub first: i64,
    pub later: i64,
    pub earliest: i64,
}

impl EndTimes {
    fn of(times: &[i64]) -> Option<EndTimes> {
        let few = times.len().min(5);
        Some(EndTimes {
            first: median(&times[..few])?,
            later: median(&times[times.len() - few..])?,
            earliest: *times.iter().min()?,
        })
    }
}

#[derive(Clone, Copy)]
pub enum Glance {
    Records(EndTimes),
    /// Records that need `--layout`, or a tar. Neither is read here, so the user must be told.
    Unread(Refusal),
    /// An archive that gives no bytes. It may have been a log.
    BrokenArchive,
    NoLog,
}

impl Glance {
    /// `head` is decompressed, and no longer than [`GLANCE`].
    pub fn at(head: &[u8], rules: &Rules) -> Glance {
        let rules = Rules { layouts: rules.layouts.clone(), ..Rules::default() };
        let mut found = Findings::default();
        let framed =
            Framer::new(&rules, Beginning::default()).frame(head, Edge::EndOfInput, &mut found);
        let times: Vec<i64> = (found.spans.iter())
            .flat_map(|span| {
                let records = head[span.bytes.clone()].chunks_exact(span.layout.len());
                records.map(|record| span.layout.end_time(record, Ticks::default()))
            })
            .collect();
        match (EndTimes::of(&times), framed) {
            (Some(times), _) => Glance::Records(times),
            (None, Err(refusal)) if refusal.needs_option() || sniff::is_tar(head) => {
                Glance::Unread(refusal)
            }
            _ => Glance::NoLog,
        }
    }

    /// Like [`Glance::at`], for a file whose name does not suggest a log. A tree has thousands of
    /// those, so one is searched only if it starts with two records or has one with a version byte.
    pub fn at_unnamed_file(head: &[u8], is_compressed: bool, rules: &Rules) -> Glance {
        let starts =
            |layout: Layout| head.chunks(layout.len()).take(2).all(|at| layout.judge(at).is_some());
        let has_version = || sniff::plain_junk(head, true) < head.len();
        match head {
            [] if is_compressed => Glance::BrokenArchive,
            _ if sniff::signature(head).is_some() => Glance::NoLog,
            _ if sniff::is_tar(head) || Layout::all().any(starts) || has_version() => {
                Glance::at(head, rules)
            }
            _ => Glance::NoLog,
        }
    }

    /// Like [`Glance::at_unnamed_file`], for first bytes as they are stored.
    pub fn at_stored(mut stored: &[u8], rules: &Rules) -> Glance {
        if Compression::of(stored).is_none() {
            return Glance::at_unnamed_file(&stored[..stored.len().min(GLANCE)], false, rules);
        }
        let (mut unpacker, mut head, mut len) =
            (Unpacker::new(ArchiveCheck::Never), vec![0; GLANCE], 0);
        let mut is_broken = false;
        while len < GLANCE && !is_broken {
            match unpacker.next(&mut stored, &mut head[len..], Duration::ZERO) {
                Ok(Piece::Data(more)) => len += more,
                Ok(Piece::End) => break,
                Ok(Piece::Fault(_)) | Err(_) => is_broken = true,
                Ok(Piece::Part(_) | Piece::Warning(_) | Piece::Idle) => {}
            }
        }
        Glance::at_unnamed_file(&head[..len], is_broken, rules)
    }

    pub fn times(self) -> Option<EndTimes> {
        if let Glance::Records(times) = self { Some(times) } else { None }
    }
}

/// Some true records have absurd times, which would spoil a mean.
pub fn median(times: &[i64]) -> Option<i64> {
    let mut times = times.to_vec();
    times.sort_unstable();
    times.get(times.len() / 2).copied()
}

impl ByteSource for &[u8] {
    fn read(&mut self, buffer: &mut [u8], _patience: Duration) -> io::Result<Option<usize>> {
        io::Read::read(self, buffer).map(Some)
    }
}
