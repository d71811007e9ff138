//! The files whose names suggest that they are parts of a log.

use std::collections::BTreeMap;
use std::fs::{DirEntry, File};
use std::io::{self, ErrorKind};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::mark::Overlap;
use crate::error::{About, Error, Result, bail};
use crate::paths;
use crate::source::is_a_log::ByName;
use crate::source::names::{self, Suffix};
use crate::source::position::{HEAD, OutputStarts, Position};
use crate::source::stored::{Contents, read_fully_at};
use crate::source::{FileId, directory, link_target, open_log};

/// A log, and where its rotated files lie.
#[derive(Clone)]
pub struct RotatingLog {
    pub path: PathBuf,
    pub rotated: Vec<String>,
    /// The files that this run writes.
    pub own: Vec<FileId>,
    pub output_starts: OutputStarts,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    #[default]
    Rotated,
    /// Named after the log, but not as a rotated file is.
    Other,
    Live,
}

/// There may be thousands of these, so only the log itself and the file that is being read stay
/// open. The others are opened again whenever they are looked at.
pub struct LogFile {
    pub path: PathBuf,
    pub role: Role,
    pub counter: Option<u32>,
    pub id: FileId,
    pub len: u64,
    /// In nanoseconds since 1970.
    pub modified: i64,
    /// Changes if the file does, but not if it is renamed.
    pub stamp: u64,
    pub is_compressed: bool,
    /// Whether its name was found to lead to another file, or to none.
    pub has_moved: bool,
    held: Option<Contents>,
    head: Option<Vec<u8>>,
}

fn stamp(file: &File, len: u64) -> io::Result<u64> {
    let mut stamp = blake3::Hasher::new();
    stamp.update(&len.to_le_bytes());
    for offset in [0, len.saturating_sub(512)] {
        let mut bytes = [0; 512];
        read_fully_at(file, &mut bytes, offset)?;
        stamp.update(&bytes);
    }
    Ok(u64::from_le_bytes(stamp.finalize().as_bytes().as_chunks().0[0]))
}

/// Whether the file that this archive is made from is still there. gzip and its like let nobody else
/// read an archive until it is complete.
pub fn is_being_compressed(path: &Path) -> Result<bool> {
    names::uncompressed(path).map_or(Ok(false), |plain| paths::exists(&plain))
}

impl LogFile {
    /// `None` if the file has just gone, or cannot be read and is not needed.
    fn at(path: &Path, role: Role, counter: Option<u32>) -> Result<Option<LogFile>> {
        let file = match File::open(path) {
            Ok(file) => file,
            Err(error) if role == Role::Other || error.kind() == ErrorKind::NotFound => {
                return Ok(None);
            }
            Err(_) if role == Role::Rotated && is_being_compressed(path)? => return Ok(None),
            Err(_) => open_log(path)?,
        };
        let found = file.metadata().about(path.display())?;
        if !found.is_file() {
            bail!("{}: not a regular file, so it cannot be followed", path.display());
        }
        let stamp = stamp(&file, found.len()).about(path.display())?;
        let contents = Contents::new(file).about(path.display())?;
        Ok(Some(LogFile {
            path: path.to_owned(),
            role,
            counter,
            id: FileId::of(&found),
            len: found.len(),
            modified: found
                .mtime()
                .saturating_mul(1_000_000_000)
                .saturating_add(found.mtime_nsec()),
            stamp,
            is_compressed: contents.is_compressed,
            has_moved: false,
            held: (role == Role::Live).then_some(contents),
            head: None,
        }))
    }

    fn reopen(&mut self) -> Result<Contents> {
        let is_same =
            |file: &File| file.metadata().is_ok_and(|found| FileId::of(&found) == self.id);
        match File::open(&self.path) {
            Ok(file) if is_same(&file) => Contents::new(file).about(self.path.display()),
            Err(error) if error.kind() != ErrorKind::NotFound => {
                Err(error).about(self.path.display())
            }
            _ => {
                self.has_moved = true;
                bail!("{}: moved while it was being looked at", self.path.display())
            }
        }
    }

    /// Keeps it open from now on.
    pub fn hold(&mut self) -> Result<Arc<File>> {
        let contents = self.held.take().map_or_else(|| self.reopen(), Ok)?;
        Ok(self.held.insert(contents).file.clone())
    }

    /// Keeps it open, and says whether it is still as it was when it was listed.
    pub fn hold_if_unchanged(&mut self) -> bool {
        let now = |file: Arc<File>| stamp(&file, file.metadata().ok()?.len()).ok();
        self.hold().ok().and_then(now) == Some(self.stamp)
    }

    /// Its first bytes, as they were when they were first asked for.
    pub fn head(&mut self) -> Result<Vec<u8>> {
        if self.head.is_none() {
            self.head = Some(self.probe(|contents| contents.at(0, HEAD))?);
        }
        Ok(self.head.clone().unwrap_or_default())
    }

    pub fn probe<T>(&mut self, probe: impl FnOnce(&mut Contents) -> io::Result<T>) -> Result<T> {
        let result = match &mut self.held {
            Some(contents) => probe(contents),
            None => probe(&mut self.reopen()?),
        };
        if let Some(contents) = &mut self.held {
            contents.free_decoder();
        }
        result.about(self.path.display())
    }
}

/// A name that a part of the log may have.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    role: Role,
    path: PathBuf,
    counter: Option<u32>,
}

impl RotatingLog {
    pub fn check_patterns(&self) -> Result<()> {
        self.rotated.iter().try_for_each(|pattern| match glob::Pattern::new(pattern) {
            Ok(_) => Ok(()),
            Err(error) => Err(Error::new(format!("--rotated {pattern}: {}", error.msg))),
        })
    }

    /// Lists all the files as they were at one moment, even while a rotation goes on.
    pub fn list(&self) -> Result<Vec<LogFile>> {
        loop {
            // The log comes first: whatever has left it by then is found in the others.
            let mut live = LogFile::at(&self.path, Role::Live, None)?;
            live.as_mut().map(LogFile::head).transpose()?;
            let entries = self.entries()?;
            let files = entries
                .values()
                .map(|candidate| LogFile::at(&candidate.path, candidate.role, candidate.counter));
            let files: Result<Vec<_>> = files.collect();
            let is_same_log = live.as_ref().map(|live| live.id) == FileId::at(&self.path);
            if is_same_log && entries == self.entries()? {
                return Ok(files?.into_iter().flatten().chain(live).collect());
            }
        }
    }

    /// Whether some file still holds all of the log up to `position`.
    pub fn holds(&self, position: &Position) -> bool {
        let Some(mark) = &position.current else { return false };
        self.list().unwrap_or_default().iter_mut().any(|file| {
            file.head().is_ok_and(|head| mark.begins_like(&head))
                && file.probe(|contents| mark.overlap(contents)).ok() == Some(Overlap::Whole)
        })
    }

    /// Whether there is neither the log nor any rotated file.
    pub fn is_empty(&self) -> Result<bool> {
        // A rotation may go on meanwhile, so the log is looked for before and after.
        Ok(!paths::exists(&self.path)? && self.entries()?.is_empty() && !paths::exists(&self.path)?)
    }

    /// The links that are named like rotated files and lead nowhere, each with its target.
    pub fn dead_links(&self) -> Result<Vec<(PathBuf, PathBuf)>> {
        let mut dead = Vec::new();
        for Candidate { role, path, .. } in self.candidates()? {
            if role == Role::Rotated && path != self.path && !paths::exists(&path)? {
                dead.extend(path.read_link().ok().map(|target| (path, target)));
            }
        }
        Ok(dead)
    }

    /// The permissions that the log and all its rotated files give. A missing log gives none.
    pub fn mode(&self) -> Result<u32> {
        let mut mode = paths::look(&self.path)?.map_or(0, |found| found.mode());
        for candidate in self.entries()?.values().filter(|entry| entry.role == Role::Rotated) {
            mode &= paths::look(&candidate.path)?.map_or(0o777, |found| found.mode());
        }
        Ok(mode)
    }

    /// The regular files other than the log, each under the likeliest of its names.
    fn entries(&self) -> Result<BTreeMap<FileId, Candidate>> {
        let live = FileId::at(&self.path);
        let mut entries = BTreeMap::new();
        for candidate in self.candidates()? {
            let found = match paths::look(&candidate.path) {
                Err(_) if candidate.role == Role::Other => None,
                found => found?,
            };
            let file = found.filter(|found| found.is_file());
            let is_wanted = |id: &FileId| Some(*id) != live && !self.own.contains(id);
            if let Some(id) = file.as_ref().map(FileId::of).filter(is_wanted) {
                entries.entry(id).or_insert(candidate);
            }
        }
        Ok(entries)
    }

    /// If the log is a link, its rotated files may lie beside the link or beside its target.
    fn candidates(&self) -> Result<Vec<Candidate>> {
        let target = link_target(&self.path);
        let name = file_name(&self.path);
        let target_name = file_name(&target);
        let mut candidates = self.named_after(&name, directory(&self.path))?;
        if target != self.path {
            // A link may be moved on from one dated file to the next.
            let is_dated =
                Suffix::of(&name, &target_name).is_some_and(|suffix| suffix != Suffix::Other);
            let name = if is_dated { name } else { target_name };
            candidates.extend(self.named_after(&name, directory(&target))?);
        }
        candidates.sort();
        Ok(candidates)
    }

    /// What lies `beside` a log that is called `log`, or matches `--rotated`.
    fn named_after(&self, log: &str, beside: &Path) -> Result<Vec<Candidate>> {
        let mut paths: Vec<_> = children(beside)?.into_iter().map(|path| (path, false)).collect();
        for pattern in &self.rotated {
            // A relative pattern is tried from the log's directory too, as olddir is.
            let from_log =
                Path::new(&glob::Pattern::escape(&beside.to_string_lossy())).join(pattern);
            let patterns = [pattern.clone(), from_log.to_string_lossy().into_owned()];
            for path in patterns.iter().filter_map(|pattern| glob::glob(pattern).ok()).flatten() {
                let path =
                    path.map_err(|error| Error::io(error.path().display(), error.error()))?;
                let found = if paths::is_dir(&path)? { children(&path)? } else { vec![path] };
                paths.extend(found.into_iter().map(|path| (path, true)));
            }
        }
        let candidate = |(path, is_matched): (PathBuf, bool)| {
            let name = file_name(&path);
            let (role, counter) = match Suffix::of(log, &name) {
                Some(Suffix::Counter(counter)) => (Role::Rotated, Some(counter)),
                Some(Suffix::Date) => (Role::Rotated, None),
                _ if is_matched && ByName::of(&name) != ByName::No => (Role::Rotated, None),
                Some(Suffix::Other) => (Role::Other, None),
                None => return None,
            };
            Some(Candidate { role, path, counter })
        };
        Ok(paths.into_iter().filter_map(candidate).collect())
    }
}

fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

fn children(directory: &Path) -> Result<Vec<PathBuf>> {
    let shown = if directory == Path::new(".") { Path::new("") } else { directory };
    match directory.read_dir() {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(Vec::new()),
        listing => {
            let path =
                |entry: io::Result<DirEntry>| entry.map(|entry| shown.join(entry.file_name()));
            listing.and_then(|entries| entries.map(path).collect()).about(directory.display())
        }
    }
}
