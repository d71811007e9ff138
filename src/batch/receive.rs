//! Stores a batch under the name that its summary gives it. A stored file never changes: the same
//! batch changes nothing, and another under a name that is taken is stored beside it.

use std::fs::{DirBuilder, File};
use std::io::{self, ErrorKind, Read, Seek};
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::Path;

use rustix::fs::{FlockOperation, flock};

use super::format::decode;
use super::stored_file::StoredFile;
use super::{StoredSummary, check_host, receipt};
use crate::error::{About, Error, Result, bail};
use crate::paths;
use crate::sink::{Draft, sync_directory};
use crate::source::names::TEMPORARY;

/// Before the umask. A setgid directory then lets a group of analysts in.
const DIRECTORY_MODE: u32 = 0o750;
const FILE_MODE: u32 = 0o640;

/// A batch whose records wait in a draft.
struct Arrival {
    records: Draft,
    summary: StoredSummary,
    summary_text: Vec<u8>,
}

/// What lies under one of the two names of a batch.
#[derive(Clone, Copy, PartialEq)]
enum Stored {
    Nothing,
    Same,
    Other,
}

impl Stored {
    fn of(is_same: Option<bool>) -> Stored {
        is_same
            .map_or(Stored::Nothing, |is_same| if is_same { Stored::Same } else { Stored::Other })
    }
}

/// Reads one batch from `input` into `top`. Returns its receipt, once it is safe on the disk.
pub fn receive(input: impl Read, top: &Path) -> Result<String> {
    let mut arrival = Arrival::read(input, top)?;
    let directory = top.join(arrival.summary.host_or_none());
    // Readers take this lock too, so they never see one of the two files without the other.
    let lock = enter(&directory)?;
    if lock.metadata().about(directory.display())?.dev()
        != top.metadata().about(top.display())?.dev()
    {
        arrival.move_to_volume_of(&directory)?;
    }
    arrival.store(&directory)?;
    Ok(receipt(&blake3::hash(&arrival.summary_text)))
}

/// Makes `directory` if need be, locks it, and removes the drafts of receivers that were killed.
fn enter(directory: &Path) -> Result<File> {
    let made = DirBuilder::new().recursive(true).mode(DIRECTORY_MODE).create(directory);
    made.and_then(|()| sync_directory(directory)).about(directory.display())?;
    let lock = File::open(directory).about(directory.display())?;
    flock(&lock, FlockOperation::LockExclusive).about(directory.display())?;
    for entry in directory.read_dir().into_iter().flatten().flatten() {
        let is_abandoned =
            |(file, _): (File, _)| flock(&file, FlockOperation::NonBlockingLockShared).is_ok();
        if entry.file_name().as_encoded_bytes().starts_with(TEMPORARY.as_bytes())
            && paths::open_regular(&entry.path()).is_ok_and(|draft| draft.is_some_and(is_abandoned))
        {
            // If it stays, it only takes room.
            let _ = std::fs::remove_file(entry.path());
        }
    }
    Ok(lock)
}

/// Call it only with the lock on `directory`. Where a draft needs a name, its own lock then shows
/// other receivers that it is in use.
fn draft_in(directory: &Path) -> Result<Draft> {
    let draft = Draft::create(&directory.join(".batch"), FILE_MODE, false)?;
    flock(&draft.file, FlockOperation::LockExclusive).about(directory.display())?;
    Ok(draft)
}

impl Arrival {
    fn read(input: impl Read, top: &Path) -> Result<Arrival> {
        let records = enter(top).and_then(|_lock| draft_in(top))?;
        let refuse = |why: &dyn std::fmt::Display| Error::new(format!("{why}; nothing was stored"));
        let decoded = decode(input, &records.file).map_err(|error| match error.kind() {
            ErrorKind::InvalidData => refuse(&error),
            _ => refuse(&Error::io(top.display(), &error)),
        })?;
        let summary = StoredSummary::from_json(&decoded.summary)
            .filter(|summary| summary.output_blake3 == decoded.digest.to_hex().as_str())
            .ok_or_else(|| refuse(&"the batch's summary is not that of its records"))?;
        check_host(summary.host_or_none())?;
        records.sync()?;
        Ok(Arrival { records, summary, summary_text: decoded.summary })
    }

    fn move_to_volume_of(&mut self, directory: &Path) -> Result<()> {
        let mut copy = draft_in(directory)?;
        let file = &mut self.records.file;
        file.rewind().and_then(|()| io::copy(file, &mut copy.file)).about(directory.display())?;
        self.records = copy;
        Ok(())
    }

    fn store(&mut self, directory: &Path) -> Result<()> {
        let identity = self.summary.identity();
        let digest = &identity.to_hex()[..16];
        let name = match self.summary.place() {
            Some((stream, number)) => format!("{stream}-{number:09}"),
            None => digest.to_owned(),
        };
        for name in [&name, &format!("{name}-{digest}")] {
            let log = directory.join(format!("{name}.pacct"));
            let summary = log.with_extension("json");
            let found = [self.compare_log(&log)?, self.compare_summary(&summary)?];
            if !found.contains(&Stored::Other) {
                return self.complete(
                    &log,
                    &summary,
                    found.map(|stored| stored == Stored::Nothing),
                );
            }
        }
        bail!(
            "{}: both files for {name} hold something else; run `scrub-pa verify`",
            directory.display()
        )
    }

    fn compare_log(&self, path: &Path) -> Result<Stored> {
        let layouts = self.summary.layouts();
        let check = StoredFile::open(path)?
            .map(|mut file| file.check(&self.summary.output_blake3, &layouts, &mut |_, _| Ok(())));
        Ok(Stored::of(check.transpose()?.map(|check| check.has_digest)))
    }

    fn compare_summary(&self, path: &Path) -> Result<Stored> {
        let stored =
            paths::open_regular(path)?.map(|(file, _)| StoredSummary::read_from(&file, path));
        Ok(Stored::of(
            stored.transpose()?.map(|stored| stored.identity() == self.summary.identity()),
        ))
    }

    /// Writes those of the two files that are missing. A receiver that was killed may have left one.
    fn complete(
        &mut self,
        log: &Path,
        summary: &Path,
        [lacks_log, lacks_summary]: [bool; 2],
    ) -> Result<()> {
        // A full disk must show before either file is in place.
        let mut draft =
            lacks_summary.then(|| Draft::create(summary, FILE_MODE, false)).transpose()?;
        if let Some(draft) = &draft {
            draft.put(&self.summary_text)?;
            draft.sync()?;
        }
        if lacks_log {
            self.records.publish_as(log)?;
        }
        match &mut draft {
            Some(draft) => draft.publish(),
            // The receiver that stored it may have been killed before it could do this.
            None => sync_directory(log).about(log.display()),
        }
    }
}
