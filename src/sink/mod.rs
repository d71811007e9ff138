//! Where output goes: standard output, a file that appears whole, one that grows, or a command.

mod child;
mod command;
mod draft;
mod growing;
mod map;
mod receipt;
mod standard_output;

use std::io::Write;

pub use command::{Command, CommandSettings};
pub use draft::{Draft, PRIVATE, mode_like, resolved, sync, sync_directory};
pub use growing::{GrowingFile, GrowingSettings};
pub use map::MapFile;
pub use standard_output::StandardOutput;

use crate::error::{About, Result};
use crate::record::Run;

pub trait Sink: Send {
    /// Writes all of `bytes`, which are the records in `runs` in the run's format.
    fn write(&mut self, bytes: &[u8], runs: &[Run]) -> Result<()>;

    /// Takes the summary, in JSON, after all the records, whose `digest` is this. Only a batch has
    /// a place for it.
    fn write_summary(&mut self, _digest: &blake3::Hash, _summary: &str) -> Result<()> {
        Ok(())
    }

    /// Whether the next write would be the first line that a reader sees.
    fn needs_header(&self, has_written: bool) -> bool {
        !has_written
    }

    /// Says so, once, if records that were written may be missing from the output.
    fn take_loss(&mut self, _has_read_all: bool) -> Option<String> {
        None
    }

    /// Whether nothing counts as delivered until [`Sink::close`] has succeeded.
    fn acknowledges(&self) -> bool {
        false
    }

    /// What it has taken, once it has been closed.
    fn accepted(&self) -> Accepted {
        Accepted::Nothing
    }

    /// Makes all that was written last through a crash, and describes it, if it is a file that a
    /// later run can go on with. `is_open` says whether this run may write more.
    fn commit(&mut self, _is_open: bool) -> Result<Option<OutputMark>> {
        Ok(None)
    }

    /// Whether its file has been rotated, so that it must be renewed before the next write.
    fn has_moved(&self) -> bool {
        false
    }

    fn renew(&mut self) -> Result<()> {
        Ok(())
    }

    /// Ends the output. Succeeds only if all that was written is delivered. Unless the run
    /// `has_succeeded`, a file that should appear whole does not appear.
    fn close(&mut self, _has_succeeded: bool) -> Result<()> {
        Ok(())
    }
}

/// What a state must note of an output that counts only as a whole.
pub enum Accepted {
    Nothing,
    /// A command has taken this many bytes.
    Bytes(u64),
    /// A batch waits to be sent. This is the digest of its summary.
    Batch(blake3::Hash),
}

/// Any writer, for the library's callers.
pub struct Flushed<W>(pub W);

impl<W: Write + Send> Sink for Flushed<W> {
    fn write(&mut self, bytes: &[u8], _runs: &[Run]) -> Result<()> {
        self.0.write_all(bytes).and_then(|()| self.0.flush()).about("output")
    }
}

/// A growing output file as it was at a checkpoint.
#[derive(Clone, Default)]
pub struct OutputMark {
    pub path: Vec<u8>,
    pub format: Vec<u8>,
    pub len: u64,
    /// The bytes just before `len`.
    pub last: Vec<u8>,
    pub unsaved: Unsaved,
    /// The last bytes of what was cut off after each kill, until they have been written again. If
    /// they never are, the log has lost those records meanwhile.
    pub to_rewrite: Vec<Vec<u8>>,
}

/// What a run may have written after a mark was saved.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Unsaved {
    #[default]
    Nothing,
    /// Records that the next run will find again, so it cuts them off and writes them anew.
    FromLog,
    /// Records that will not come again, so the next run keeps those that are whole.
    FromPipe,
}
