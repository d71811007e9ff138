//! Where bytes come from: files and pipes, decompressed if need be, and logs that grow and rotate.

mod decode;
mod files;
mod follow;
mod input;
mod log_file;
mod rotation;
mod stop;
mod stream;
mod watch;

use std::time::Duration;

pub use files::Files;
pub use follow::Follow;
pub use input::{enlarge_pipe, open_log};
pub use log_file::Position;
pub use rotation::{Rotation, directory};
pub use stop::Stop;
pub use stream::Stream;

use crate::error::Result;

/// After a signal, up to this much input that is already waiting is still read.
const LAST_HELPING: usize = 4 << 20;

pub enum Event {
    /// An input begins, at `offset` and just after the record `last`.
    Opened {
        name: String,
        offset: u64,
        last: Vec<u8>,
    },
    /// This many bytes were read.
    Data(usize),
    /// Nothing came in the time allowed.
    Idle,
    /// The input has ended. Nothing in it is joined to the next one.
    Closed,
    /// An unknown amount of the log cannot be read.
    Gap(String),
    Warning(String),
    Done(Ending),
}

impl Event {
    fn opened(name: impl ToString) -> Event {
        Event::Opened { name: name.to_string(), offset: 0, last: Vec::new() }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    /// All that there is has been read.
    Complete,
    /// A later run will go on from here, so a half-written record is no damage.
    Resumable,
    /// A signal came while input was left.
    Interrupted,
}

pub trait Source: Send {
    /// Reads into `buffer`, waiting for input no longer than `patience` where it can.
    fn read(&mut self, buffer: &mut [u8], patience: Duration) -> Result<Event>;

    /// Whether time can pass between one record and the next.
    fn is_live(&self) -> bool;

    /// How far the open input has been read, if it is one that can be found again.
    fn position(&self) -> Option<&Position> {
        None
    }
}
