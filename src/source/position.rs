//! Where a run stopped in a live log, as plain data for a state.

use std::sync::{Arc, Mutex};

use crate::record::{COMMON_LEN, Layout};

/// Files that differ in this many first bytes are different logs.
pub const HEAD: usize = 64;

/// The first bytes of the output files of this state, which are never read as logs.
pub type OutputStarts = Arc<Mutex<Vec<Vec<u8>>>>;

/// Where a later run goes on.
#[derive(Clone, Default)]
pub struct Position {
    /// The log that was being read.
    pub current: Option<Arc<Mark>>,
    pub history: Arc<History>,
}

#[derive(Clone, Default, PartialEq)]
pub struct History {
    /// The logs that were finished, or were there before the first run.
    pub finished: Vec<Arc<Mark>>,
    /// The files that have been sent in full, each by a hash that changes if the file does. That
    /// saves unpacking them again.
    pub fully_sent: Vec<u64>,
    /// The first bytes of files that the user was warned of, and the targets of such links.
    pub mentioned: Vec<Vec<u8>>,
    pub lowest_counter: Option<u32>,
    /// From a state of format 1: files last modified up to this time, in nanoseconds, are finished.
    pub finished_until: Option<i64>,
}

/// How much of a log a mark stands for.
#[derive(Clone, Copy, PartialEq)]
pub enum Extent {
    /// Its first bytes, after decompression.
    Bytes(u64),
    /// All of an archive, of which only the start was read.
    WholeArchive,
}

impl Default for Extent {
    fn default() -> Extent {
        Extent::Bytes(0)
    }
}

/// How a log came to be marked.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Origin {
    /// It was in this file. That is only a hint, as inodes are reused and compression changes them.
    Inode(u64),
    /// It was passed over without being read.
    #[default]
    LeftOut,
}

/// What a log is recognised by, as far as it has been sent.
#[derive(Clone, Default, PartialEq)]
pub struct Mark {
    pub head: Vec<u8>,
    pub extent: Extent,
    /// The last bytes of that extent.
    pub last: Vec<u8>,
    /// Hashes of samples from all over the log: the bytes before each of a series of offsets.
    pub milestones: Vec<u32>,
    /// A hash of each of the last records. They show exactly where a log that has lost its end
    /// goes on.
    pub trail: Vec<u32>,
    pub layout: Option<Layout>,
    pub origin: Origin,
    /// Whether the log has since lost its end, as after a power cut. A file that starts like it is
    /// then taken for the same log, even if it differs after a few records.
    pub is_rolled_back: bool,
}

impl Mark {
    /// A whole archive counts as longer than any file.
    pub fn len(&self) -> u64 {
        match self.extent {
            Extent::Bytes(len) => len,
            Extent::WholeArchive => u64::MAX,
        }
    }

    pub fn stride(&self) -> u64 {
        self.layout.map_or(COMMON_LEN, Layout::len) as u64
    }

    /// Whether its parts fit within its length. A mark from a damaged state file may not.
    pub fn is_sound(&self) -> bool {
        let lens = [
            self.head.len() as u64,
            self.last.len() as u64,
            self.trail.len() as u64 * self.stride(),
        ];
        lens.iter().all(|&len| len <= self.len())
    }
}
