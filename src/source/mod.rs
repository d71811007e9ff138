//! Where bytes come from.
//!
//! Three things are a [`Source`]: the `files` and directories that the user names, the `readers` of a
//! library's caller, and `follow`, for a log that grows and is rotated. The first two make an `input` of
//! each file, which unpacks any `archive` and any `tar`. `is_a_log` decides which files are read.

mod archive;
mod files;
pub mod follow;
mod input;
pub mod is_a_log;
pub mod names;
mod part;
pub mod position;
mod readers;
mod stop;
mod stored;
mod tar;

use std::io::{self, ErrorKind};
use std::path::Path;
use std::time::Duration;

pub use files::{FileSettings, Files, Listing, Scope, Walk, entries};
pub use readers::Readers;
pub use stop::Stop;
pub use stored::{Contents, FileId, enlarge_pipe, link_target, metadata_of, open_log};

use crate::error::Result;
use crate::frame::sniff::Refusal;
use crate::frame::{Beginning, DamagedSpan, Settled};

/// After a signal, up to this much input that is already waiting is still read.
const READ_AFTER_SIGNAL: usize = 4 << 20;

pub enum Event {
    /// An input begins. Nothing in the one before it is joined to this one.
    Opened(String, Beginning),
    /// This many bytes were read. 0 means that the source is busy.
    Data(usize),
    /// Nothing came in the time allowed.
    Idle,
    /// The input has ended.
    Closed,
    Tell(Notice),
    Done(Ending),
}

/// Something that the user may want to hear of while the run goes on.
#[derive(Clone)]
pub enum Notice {
    /// Bytes of the input with this name were skipped.
    Damage(String, DamagedSpan),
    /// An unknown amount of the log cannot be read.
    Gap(String),
    /// An input holds records that an earlier one held too.
    Repeat(String),
    /// A warning that even a quiet run gives.
    Alert(String),
    /// A warning that `--quiet` hides.
    Warning(String),
    /// What is being read or passed over.
    Note(String),
}

impl Event {
    fn gap(text: String) -> Event {
        Event::Tell(Notice::Gap(text))
    }

    fn alert(text: String) -> Event {
        Event::Tell(Notice::Alert(text))
    }

    fn warning(text: String) -> Event {
        Event::Tell(Notice::Warning(text))
    }

    fn note(text: String) -> Event {
        Event::Tell(Notice::Note(text))
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    /// All that there is has been read.
    Complete,
    /// Likewise, and a later run will go on from here, so a half-written record is no damage.
    Resumable,
    /// A signal came while input was left, which a later run will read.
    Postponed,
    /// A signal came while input was left.
    Interrupted,
}

/// Which equal records show that two inputs overlap.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Proof {
    /// One with a pid, or a few without.
    AnyRecords,
    /// Only one with a pid. Once they are scrubbed, the records of different hours can be equal.
    RecordWithPid,
}

pub trait Source: Send {
    /// Reads into `buffer`, waiting for input no longer than `patience` where it can.
    fn read(&mut self, buffer: &mut [u8], patience: Duration) -> Result<Event>;

    /// Whether time can pass between one record and the next.
    fn is_live(&self) -> bool;

    /// Takes back the last `bytes` of an input that may hold archives, as one starts there.
    fn unread(&mut self, _bytes: &[u8]) {}

    /// Passes over the rest of the open input, which is no log, or fails if it had to be one.
    fn refuse(&mut self, name: &str, refusal: Refusal) -> Result<()> {
        Err(is_a_log::error(name, refusal))
    }

    /// The directory in which the open input was found, on disk or in a tar, unless the user named
    /// the input itself.
    fn directory(&self) -> Option<&str> {
        None
    }

    /// What it takes to believe that the open input repeats an earlier one. `None` if it cannot.
    fn proof_of_repeat(&self) -> Option<Proof> {
        None
    }

    /// Whether the caller has chosen the open input, and may well mean it to repeat another.
    fn may_mean_repeat(&self) -> bool {
        false
    }

    /// Whether the input may never end, so that it must show a record soon.
    fn is_endless(&self) -> bool {
        false
    }

    /// Where a later run would go on, if it can, now that the open input is `settled` so far.
    fn position(&mut self, _settled: Option<Settled>) -> Option<position::Position> {
        None
    }
}

/// Bytes as they are stored.
pub trait ByteSource: Send {
    /// `None` if nothing came within `patience`, and 0 at the end.
    fn read(&mut self, buffer: &mut [u8], patience: Duration) -> io::Result<Option<usize>>;

    fn can_seek(&self) -> bool {
        false
    }

    fn seek_by(&mut self, _distance: i64) -> io::Result<()> {
        Err(ErrorKind::Unsupported.into())
    }
}

pub fn directory(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Some true records have absurd times, which would spoil a mean.
pub fn median(times: &[i64]) -> Option<i64> {
    let mut times = times.to_vec();
    times.sort_unstable();
    times.get(times.len() / 2).copied()
}
