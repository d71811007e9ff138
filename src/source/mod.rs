//! Where bytes come from: files and pipes, archives, directories, and logs that grow and rotate.

mod archive;
mod contents;
mod copies;
mod file_id;
mod files;
pub mod follow;
mod glance;
mod inflate;
mod input;
mod listed;
mod members;
pub mod names;
mod part;
pub mod position;
mod raw;
mod stop;
mod stream;
mod tar;
mod walk;

use std::io::{self, ErrorKind};
use std::path::Path;
use std::time::Duration;

pub use file_id::FileId;
pub use files::{FileSettings, Files, Listing};
pub use glance::median;

pub use contents::Contents;
pub use raw::{enlarge_pipe, link_target, metadata_of, open_log};
pub use stop::Stop;
pub use stream::Stream;
pub use walk::{Scope, Walk, entries};

use crate::error::{Error, Kind, Result};
use crate::frame::sniff::Refusal;
use crate::frame::{Beginning, Damage, Settled};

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
    Damage(String, Damage),
    /// An unknown amount of the log cannot be read.
    Gap(String),
    /// An input holds records that an earlier one held too.
    Repeat(String),
    /// A warning that even a quiet run gives.
    Alert(String),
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
        Err(not_a_log(name, refusal))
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

fn not_a_log(name: &str, refusal: Refusal) -> Error {
    Error::of(Kind::NotALog, format!("{name}: {refusal}"))
}

/// What to say of a file in a directory or a tar, which holds records or is itself a tar.
fn left_unread(name: &str, refusal: Refusal) -> Event {
    if refusal.needs_option() {
        return Event::gap(format!("{name} is not read: {refusal}"));
    }
    let text =
        format!("{name} is a tar, and any logs in it are not read; name it as a FILE of its own");
    if names::may_be_a_log(name) { Event::gap(text) } else { Event::alert(text) }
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
