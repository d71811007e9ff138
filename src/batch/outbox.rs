//! The file STATE.batch, in which a batch waits until the far end has confirmed it.
//!
//! The steps are: write the file, note it in the state, send it, take the note out, remove the file.
//! So a kill at any moment leaves either a note and its file, or a file that is not needed.

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};

use super::format::decode;
use super::{StoredSummary, receipt};
use crate::error::{About, Error, Result, bail};
use crate::paths;
use crate::sink::{Command, CommandSettings, Draft, PRIVATE, Sink};
use crate::state::Head;

pub struct Outbox {
    path: PathBuf,
}

/// What an earlier run has left.
pub enum Waiting {
    Nothing,
    Batch(Box<StoredSummary>),
    /// The state notes a batch, but its file is missing or damaged.
    Lost,
}

impl Outbox {
    pub fn beside(state: &Path) -> Outbox {
        Outbox { path: paths::with_ending(state, ".batch") }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Squares the file with the `head` of its state. Changes nothing.
    pub fn look(&self, head: &Head) -> Result<Waiting> {
        let found = self.read()?;
        match (found, head.waiting_batch) {
            (Some((summary, digest)), Some(noted)) if digest == noted => {
                Ok(Waiting::Batch(summary.into()))
            }
            (Some((summary, _)), _) if !is_outdated(&summary, head) => bail!(
                "{}: this batch was made by another state, or by a later one, and may not have arrived; \
                 send it to `scrub-pa receive` by hand, or move it away",
                self.path.display()
            ),
            (_, Some(_)) => Ok(Waiting::Lost),
            (_, None) => Ok(Waiting::Nothing),
        }
    }

    /// The summary of the batch in the file, and its digest. `None` unless the batch is whole.
    fn read(&self) -> Result<Option<(StoredSummary, blake3::Hash)>> {
        let Some((file, _)) = paths::open_regular(&self.path)? else { return Ok(None) };
        let summary = match decode(file, io::sink()) {
            Err(error) if error.kind() == ErrorKind::InvalidData => return Ok(None),
            decoded => decoded.about(self.path.display())?.summary,
        };
        Ok(StoredSummary::from_json(&summary).map(|stored| (stored, blake3::hash(&summary))))
    }

    /// The file for a new batch. It appears when it is whole.
    pub fn draft(&self) -> Result<Draft> {
        Draft::create(&self.path, PRIVATE, true)
    }

    /// Sends the file, whose summary has this digest. Succeeds only on a receipt.
    pub fn send(&self, summary_digest: &blake3::Hash, settings: CommandSettings) -> Result<()> {
        let file = File::open(&self.path).about(self.path.display())?;
        let mut command =
            Command::start(CommandSettings { receipt: Some(receipt(summary_digest)), ..settings })?;
        let copied = self.copy(file, &mut command);
        let closed = command.close(true);
        // How the command ended says more than that its pipe broke.
        let outcome =
            copied.or_else(|error| if error.is_broken_pipe() { Ok(()) } else { Err(error) });
        outcome.and(closed).map_err(|error| {
            Error::new(format!(
                "{error}; the batch waits in {} for the next run",
                self.path.display()
            ))
        })
    }

    fn copy(&self, mut file: File, command: &mut Command) -> Result<()> {
        let mut buffer = vec![0; 256 << 10];
        loop {
            match file.read(&mut buffer).about(self.path.display())? {
                0 => return Ok(()),
                len => command.write(&buffer[..len], &[])?,
            }
        }
    }

    pub fn clear(&self) -> Result<()> {
        match std::fs::remove_file(&self.path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
            removed => removed.about(self.path.display()),
        }
    }
}

/// Whether this batch has been confirmed, or has the state's next number and so was never noted.
/// Its records have then arrived, or will be read again.
fn is_outdated(summary: &StoredSummary, head: &Head) -> bool {
    summary
        .place()
        .is_some_and(|(stream, number)| stream == head.stream_name() && number <= head.piped)
}
