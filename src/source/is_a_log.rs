//! Is this file a log? A file that the user has named must be one, or the run fails. For a file in a
//! directory or a tar, the answer comes in up to three steps:
//!
//! 1. Its name may settle it: [`ByName`].
//! 2. If not, its first bytes do: [`Glance`].
//! 3. A file that is read may still show no record. [`is_loss`] says whether that is a gap.

use std::io;
use std::path::Path;
use std::time::Duration;

use super::archive::{ArchiveCheck, Piece, Unpacker};
use super::names::{Suffix, last_part, without_compression};
use super::{ByteSource, Event, median};
use crate::error::{Error, Kind};
use crate::frame::sniff::{self, Compression, Refusal};
use crate::frame::{Beginning, Edge, Findings, Framer, Rules};
use crate::record::{Layout, Ticks};

/// How many bytes are looked at, after decompression.
pub const GLANCE: usize = 16 << 10;

/// bzip2 gives nothing before it has read a block, which can be nearly this long.
pub const COMPRESSED_GLANCE: usize = 1 << 20;

/// Whether a file is a log, as far as its name shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ByName {
    /// One of the files in which sa(8) keeps its totals.
    No,
    /// Only its bytes can tell.
    Unknown,
    /// Such as `web1.pacct`. But scripts and settings are called `acct` too.
    Probably,
    /// Only a log is called so, such as `pacct` or `acct.0.gz`.
    Yes,
}

impl ByName {
    pub fn of(path: impl AsRef<Path>) -> ByName {
        let path = path.as_ref().to_string_lossy();
        let name = last_part(&path);
        let plain = without_compression(name).unwrap_or(name);
        let is_rotated =
            |log: &str| Suffix::of(log, name).is_some_and(|suffix| suffix != Suffix::Other);
        let is_man_page = matches!(plain, "acct.2" | "acct.5");
        // Solaris's `tacct` and macOS's `._pacct` are never logs.
        let is_telling = |word| ["acct", "pacct", "psacct", "Spacct", "spacct"].contains(&word);
        if plain == "pacct"
            || ["pacct", "Spacct", "spacct"].into_iter().any(is_rotated)
            || (is_rotated("acct") && !is_man_page)
        {
            ByName::Yes
        } else if !name.starts_with("._")
            && name.split(|c: char| !c.is_alphabetic()).any(is_telling)
        {
            ByName::Probably
        } else if name.starts_with("savacct") || name.starts_with("usracct") {
            ByName::No
        } else {
            ByName::Unknown
        }
    }
}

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
        let mut unpacker = Unpacker::new(ArchiveCheck::Never);
        let mut head = vec![0; GLANCE];
        let mut len = 0;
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

/// The error for an input that had to be a log.
pub fn error(name: &str, refusal: Refusal) -> Error {
    Error::of(Kind::NotALog, format!("{name}: {refusal}"))
}

/// Whether records may be missing, now that this file in a directory or a tar has shown none.
pub fn is_loss(name: &str, refusal: Refusal) -> bool {
    let by_name = ByName::of(name.rsplit(':').next().unwrap_or_default());
    match refusal {
        Refusal::Other(_) => by_name == ByName::Yes,
        _ => by_name >= ByName::Probably,
    }
}

/// What to say of a file whose glance was [`Glance::Unread`].
pub fn left_unread(name: &str, refusal: Refusal) -> Event {
    if refusal.needs_option() {
        return Event::gap(format!("{name} is not read: {refusal}"));
    }
    let text =
        format!("{name} is a tar, and any logs in it are not read; name it as a FILE of its own");
    if ByName::of(name) >= ByName::Probably { Event::gap(text) } else { Event::alert(text) }
}

impl ByteSource for &[u8] {
    fn read(&mut self, buffer: &mut [u8], _patience: Duration) -> io::Result<Option<usize>> {
        io::Read::read(self, buffer).map(Some)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn totals_and_companions_are_not_named_like_logs() {
        for (paths, expected) in [
            (&["pacct", "Spacct1.0131", "pacctMon", "a/acct.0.gz"][..], ByName::Yes),
            (&["a/acct", "web1.pacct.gz", "acct.5.gz"], ByName::Probably),
            (&["._pacct", "acct/tacct", "daytacct", "faillog"], ByName::Unknown),
            (&["savacct", "usracct.db"], ByName::No),
        ] {
            for path in paths {
                assert_eq!(ByName::of(path), expected, "{path}");
            }
        }
    }
}
