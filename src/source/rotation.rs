//! Finds a log's rotated files, and which of them comes next.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use super::log_file::{LogFile, Position, modified};
use crate::error::{About, Result};

pub fn directory(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// A file's age as its name tells it. The older sorts first.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Age {
    /// `pacct.old`: it may be the file that we were in, but is never read as a later one.
    Unknown(String),
    /// `pacct-20260101`
    Dated(String),
    /// `pacct.3`
    Numbered(std::cmp::Reverse<u32>),
    /// The log itself.
    Current,
}

impl Age {
    /// Reads what follows the log's name in a file's name.
    fn of(suffix: &str) -> Option<Age> {
        if suffix.is_empty() {
            return Some(Age::Current);
        }
        let stem =
            [".gz", ".zst", ".xz", ".bz2"].iter().find_map(|ending| suffix.strip_suffix(ending));
        let stem = stem.unwrap_or(suffix);
        let mark = if stem.is_empty() { stem } else { stem.strip_prefix(['.', '-', '_'])? };
        let is_date = mark.starts_with(|c: char| c.is_ascii_digit())
            && mark.chars().all(|c| c.is_ascii_digit() || "-_.T".contains(c));
        Some(match mark.parse() {
            Ok(number) if mark.len() < 6 => Age::Numbered(std::cmp::Reverse(number)),
            _ if is_date => Age::Dated(mark.to_owned()),
            _ => Age::Unknown(mark.to_owned()),
        })
    }
}

#[derive(Clone)]
struct Entry {
    age: Age,
    path: PathBuf,
    inode: u64,
    modified: i64,
}

/// A log and the files beside it that are named after it.
pub struct Rotation {
    pub path: PathBuf,
    /// Our own output, which must never be taken for a part of the log.
    pub output_inode: Option<u64>,
}

impl Rotation {
    /// The file that `position` is in, opened there.
    pub fn find(&self, position: &Position) -> Result<Option<LogFile>> {
        let open_at = |path: &Path| {
            LogFile::open(path)?.map_or(Ok(None), |file| file.seek(position, path != self.path))
        };
        if self.is_current(position)
            && let Some(found) = open_at(&self.path)?
        {
            return Ok(Some(found));
        }
        self.with_entries(|entries| {
            let mut entries: Vec<&Entry> = entries.iter().rev().collect();
            entries.sort_by_key(|entry| entry.inode != position.inode);
            for entry in entries {
                match open_at(&entry.path) {
                    Ok(None) => {}
                    Err(_) if matches!(entry.age, Age::Unknown(_)) => {}
                    found => return found,
                }
            }
            Ok(None)
        })
    }

    /// Whether the log's name still leads to the file that `position` is in.
    pub fn is_current(&self, position: &Position) -> bool {
        self.path.metadata().is_ok_and(|found| found.ino() == position.inode)
    }

    /// The next file with anything in it after the one that `position` is in. If that one is
    /// gone, the first that has changed since.
    pub fn after(&self, position: &Position, is_gone: bool) -> Result<Option<LogFile>> {
        self.with_entries(|entries| {
            let entries: Vec<&Entry> = entries.iter().filter(|entry| !matches!(entry.age, Age::Unknown(_))).collect();
            let is_copy = |entry: &&Entry| {
                entry.age != Age::Current
                    && !position.head.is_empty()
                    && matches!(LogFile::open(&entry.path), Ok(Some(file)) if file.starts_like(position))
            };
            let own = || entries.iter().position(|entry| entry.inode == position.inode).or_else(|| entries.iter().rposition(is_copy));
            let later = match (!is_gone).then(own).flatten() {
                Some(own) => own + 1,
                None => entries.iter().take_while(|entry| entry.age != Age::Current && entry.modified <= position.modified).count(),
            };
            for entry in &entries[later..] {
                if let Some(file) = LogFile::open(&entry.path)?.filter(|file| !file.is_empty()) {
                    return Ok(Some(file));
                }
            }
            Ok(None)
        })
    }

    /// Runs `choose` on the files, oldest first, and again if a rotation renamed any meanwhile.
    fn with_entries<T>(&self, choose: impl Fn(&[Entry]) -> Result<T>) -> Result<T> {
        let names = |entries: &[Entry]| {
            entries.iter().map(|entry| (entry.path.clone(), entry.inode)).collect::<Vec<_>>()
        };
        let mut entries = self.entries()?;
        loop {
            let choice = choose(&entries);
            let before = std::mem::replace(&mut entries, self.entries()?);
            if names(&before) == names(&entries) {
                return choice;
            }
        }
    }

    fn entries(&self) -> Result<Vec<Entry>> {
        let (directory, name) = (directory(&self.path), self.path.file_name().unwrap_or_default());
        let listing = match directory.read_dir() {
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => return Ok(Vec::new()),
            listing => listing.about(directory.display())?,
        };
        let mut entries: Vec<Entry> =
            listing.flatten().filter_map(|found| self.entry(name, &found.file_name())).collect();
        // While a file is being compressed both forms exist, and the plain one is the whole one.
        entries.sort_by(|a, b| (&a.age, &a.path).cmp(&(&b.age, &b.path)));
        entries.dedup_by(|a, b| a.age == b.age);
        let has = |kind: fn(&Age) -> bool| entries.iter().any(|entry| kind(&entry.age));
        if has(|age| matches!(age, Age::Dated(_))) && has(|age| matches!(age, Age::Numbered(_))) {
            entries.sort_by_key(|entry| (entry.age == Age::Current, entry.modified));
        }
        Ok(entries)
    }

    fn entry(&self, log: &OsStr, name: &OsStr) -> Option<Entry> {
        let age = Age::of(str::from_utf8(name.as_bytes().strip_prefix(log.as_bytes())?).ok()?)?;
        let path = self.path.with_file_name(name);
        let found = path
            .metadata()
            .ok()
            .filter(|found| found.is_file() && Some(found.ino()) != self.output_inode)?;
        Some(Entry { age, path, inode: found.ino(), modified: modified(&found) })
    }
}
