//! Stores a batch under the name that its summary gives it. What has arrived is never lost.

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};

use rustix::fs::{FlockOperation, flock};

use super::format::{Decoded, decode};
use super::{StoredSummary, check_host};
use crate::error::{About, Error, Result};
use crate::paths;
use crate::sink::{Draft, sync_directory};
use crate::source::TEMPORARY;

/// A batch whose records wait in a draft.
struct Arrival {
    records: Draft,
    summary: StoredSummary,
    decoded: Decoded,
}

/// What decides between a new batch and the one that has its name.
#[derive(Clone, Copy, Default)]
struct Clash {
    is_same: bool,
    /// Its records are the start of the stored ones, or all of them.
    is_start_of_stored: bool,
    starts_with_stored: bool,
    stored_is_last: bool,
    losses: u64,
    stored_losses: u64,
}

#[derive(Debug, PartialEq)]
enum Decision {
    Nothing,
    TakeTheName,
    StoreBeside,
}

impl Clash {
    fn decide(self) -> Decision {
        if self.is_start_of_stored && (self.is_same || self.losses == 0) {
            return Decision::Nothing;
        }
        let is_retry =
            self.stored_is_last && self.starts_with_stored && self.losses >= self.stored_losses;
        // The same batch comes this far only if its records are not in place.
        if self.is_same || is_retry { Decision::TakeTheName } else { Decision::StoreBeside }
    }
}

/// Reads one batch from `input` into `top`. Returns only when it is safe on the disk.
pub fn receive(input: impl Read, top: &Path) -> Result<()> {
    make_directory(top)?;
    clear_leftovers(top);
    let records = Draft::create(&top.join(".batch"), 0o666, true)?;
    // Where a draft needs a name, this tells other receivers that it is no leftover.
    let _ = flock(&records.file, FlockOperation::NonBlockingLockExclusive);
    let refuse = |why: &dyn std::fmt::Display| Error::new(format!("{why}; nothing was stored"));
    let decoded = decode(input, &records.file).map_err(|error| match error.kind() {
        ErrorKind::InvalidData => refuse(&error),
        _ => refuse(&Error::io(top.display(), &error)),
    })?;
    let summary = StoredSummary::from_json(&decoded.summary)
        .filter(|summary| summary.output_blake3 == decoded.digest.to_hex().as_str())
        .ok_or_else(|| refuse(&"the batch's summary is not that of its records"))?;
    check_host(summary.host_or_none())?;

    let directory = top.join(summary.host_or_none());
    make_directory(&directory)?;
    let lock = File::open(&directory).about(directory.display())?;
    flock(&lock, FlockOperation::LockExclusive).about(directory.display())?;
    clear_leftovers(&directory);
    Arrival { records, summary, decoded }.store(&directory)
}

fn make_directory(path: &Path) -> Result<()> {
    std::fs::create_dir_all(path).and_then(|()| sync_directory(path)).about(path.display())
}

fn names_in(directory: &Path) -> io::Result<impl Iterator<Item = String>> {
    Ok(directory.read_dir()?.flatten().filter_map(|entry| entry.file_name().into_string().ok()))
}

/// Removes the drafts of receivers that were killed.
fn clear_leftovers(directory: &Path) {
    for name in names_in(directory).into_iter().flatten().filter(|name| name.starts_with(TEMPORARY))
    {
        let (path, lock) = (directory.join(name), FlockOperation::NonBlockingLockExclusive);
        if File::options().write(true).open(&path).is_ok_and(|file| flock(&file, lock).is_ok()) {
            let _ = std::fs::remove_file(path);
        }
    }
}

/// The digest of the first `len` bytes.
fn digest_of_start(file: &File, len: u64) -> io::Result<blake3::Hash> {
    io::Seek::rewind(&mut &*file)?;
    Ok(blake3::Hasher::new().update_reader(file.take(len))?.finalize())
}

impl Arrival {
    fn store(mut self, directory: &Path) -> Result<()> {
        // The summary holds the digest of the records, so this stands for both.
        let digest = blake3::hash(&self.decoded.summary).to_hex()[..16].to_owned();
        let name = match self.summary.place() {
            Some((stream, number)) => format!("{stream}-{number:09}"),
            None => digest.clone(),
        };
        let mut log = directory.join(format!("{name}.pacct"));
        let is_taken = paths::exists(&log)? || paths::exists(&log.with_extension("json"))?;
        match is_taken
            .then(|| self.clash(&log))
            .transpose()
            .about(log.display())?
            .map(Clash::decide)
        {
            // The receiver that stored it may have been killed before it could do this.
            Some(Decision::Nothing) => return sync_directory(&log).about(log.display()),
            Some(Decision::StoreBeside) => log = directory.join(format!("{name}-{digest}.pacct")),
            Some(Decision::TakeTheName) | None => {}
        }
        self.publish(log)
    }

    fn publish(&mut self, log: PathBuf) -> Result<()> {
        let summary_path = log.with_extension("json");
        let was_there = paths::exists(&summary_path)?;
        // A full disk must show before either file is in place.
        self.records.sync()?;
        let mut summary = Draft::create(&summary_path, 0o666, true)?;
        summary.put(&self.decoded.summary)?;
        summary.publish().and_then(|()| self.records.publish_as(&log)).inspect_err(|_| {
            if !was_there && matches!(paths::exists(&log), Ok(false)) {
                let _ = std::fs::remove_file(&summary_path);
            }
        })
    }

    /// Compares it with `log` and its summary. After a kill, that summary may be ahead of the log.
    fn clash(&self, log: &Path) -> io::Result<Clash> {
        let text = std::fs::read(log.with_extension("json")).unwrap_or_default();
        let stored = StoredSummary::from_json(&text);
        let stored_records = log.try_exists()?.then(|| File::open(log)).transpose()?;
        let len = self.records.file.metadata()?.len();
        let (stored_len, starts_alike) = match &stored_records {
            None => (0, true),
            Some(file) => {
                let stored_len = file.metadata()?.len();
                let shared = len.min(stored_len);
                (
                    stored_len,
                    digest_of_start(file, shared)? == digest_of_start(&self.records.file, shared)?,
                )
            }
        };
        let Some(stored) = stored else {
            // A summary that is lost or damaged is mended only by the very same records.
            return Ok(Clash { is_same: starts_alike && len == stored_len, ..Clash::default() });
        };
        let is_reordered = self.summary.is_enumerated()
            && self.summary.policy_and_key() == stored.policy_and_key();
        let is_no_shorter = len >= stored_len && self.summary.records_out >= stored.records_out;
        Ok(Clash {
            is_same: text == self.decoded.summary,
            is_start_of_stored: stored_records.is_some() && starts_alike && len <= stored_len,
            starts_with_stored: is_no_shorter && (starts_alike || is_reordered),
            stored_is_last: !self.has_successor(crate::source::directory(log))?,
            losses: self.summary.losses(),
            stored_losses: stored.losses(),
        })
    }

    fn has_successor(&self, directory: &Path) -> io::Result<bool> {
        let Some((stream, number)) = self.summary.place() else { return Ok(false) };
        let number_in =
            |name: String| name.strip_prefix(stream)?.split(['-', '.']).nth(1)?.parse::<u64>().ok();
        Ok(names_in(directory)?.filter_map(number_in).any(|other| other > number))
    }
}

#[cfg(test)]
mod tests {
    use super::Decision::*;
    use super::*;

    #[test]
    fn only_a_retry_replaces_and_only_what_adds_nothing_is_dropped() {
        let (other, yes) = (Clash { stored_is_last: true, ..Clash::default() }, true);
        let (start, retry) = (
            Clash { is_start_of_stored: yes, ..other },
            Clash { starts_with_stored: yes, ..other },
        );
        for (clash, decision) in [
            (other, StoreBeside),
            (Clash { is_same: yes, losses: 1, stored_losses: 1, ..start }, Nothing),
            (Clash { is_same: yes, stored_is_last: false, ..other }, TakeTheName),
            (Clash { stored_losses: 1, ..start }, Nothing),
            (Clash { losses: 1, ..start }, StoreBeside),
            (retry, TakeTheName),
            (Clash { is_start_of_stored: yes, losses: 1, ..retry }, TakeTheName),
            (Clash { stored_losses: 1, ..retry }, StoreBeside),
            (Clash { stored_is_last: false, ..retry }, StoreBeside),
        ] {
            assert_eq!(clash.decide(), decision);
        }
    }
}
