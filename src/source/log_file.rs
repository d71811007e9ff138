//! One file of a rotating log, and a position in it that survives renaming and compression.

use std::fs::{File, Metadata};
use std::io::{self, Read, Seek, SeekFrom};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::decode::Decoded;
use super::input::open_log;
use crate::error::{About, Result, bail};
use crate::record::MAX_LEN;

/// A file is known by this many of its first bytes.
const HEAD: usize = 128;

/// A place in a log. Offsets and bytes are those of the decompressed contents.
#[derive(Clone, Default)]
pub struct Position {
    /// The file's first bytes. Empty if it had none.
    pub head: Vec<u8>,
    pub offset: u64,
    /// The bytes just before `offset`.
    pub last: Vec<u8>,
    /// Only a hint, as inodes are reused and compression changes them.
    pub inode: u64,
    /// Any file that changed after this, in nanoseconds since 1970, is newer than this one.
    pub modified: i64,
}

impl Position {
    /// The start of whatever the log will hold from now on.
    pub fn now() -> Position {
        Position { modified: jiff::Timestamp::now().as_nanosecond() as i64, ..Position::default() }
    }
}

pub fn modified(metadata: &Metadata) -> i64 {
    metadata.mtime().saturating_mul(1_000_000_000).saturating_add(metadata.mtime_nsec())
}

pub struct LogFile {
    pub path: PathBuf,
    file: Arc<File>,
    /// Only for a compressed file.
    decoded: Option<Decoded<'static>>,
    /// How far it has been read.
    pub position: Position,
    /// It ends before `position`, so it has nothing more to give.
    spent: bool,
}

impl LogFile {
    /// Opens the file at `path`, if there is one.
    pub fn open(path: &Path) -> Result<Option<LogFile>> {
        let file = match open_log(path) {
            Err(_) if matches!(path.try_exists(), Ok(false)) => return Ok(None),
            opened => Arc::new(opened?),
        };
        let metadata = file.metadata().about(path.display())?;
        if !metadata.is_file() {
            bail!("{}: not a regular file, so it cannot be followed", path.display());
        }
        let mut position = Position { inode: metadata.ino(), ..Position::now() };
        let mut probe = Decoded::new(file.clone());
        (&mut probe).take(HEAD as u64).read_to_end(&mut position.head).about(path.display())?;
        (&*file).seek(SeekFrom::Start(0)).about(path.display())?;
        if !position.head.is_empty() {
            position.modified = modified(&metadata);
        }
        let decoded = probe.is_compressed().then(|| Decoded::new(file.clone()));
        Ok(Some(LogFile { path: path.to_owned(), file, decoded, position, spent: false }))
    }

    pub fn is_empty(&self) -> bool {
        self.position.head.is_empty()
    }

    /// Whether this file starts like the one that `position` is in.
    pub fn starts_like(&self, position: &Position) -> bool {
        self.position.head.starts_with(&position.head)
    }

    /// Moves to `wanted`, if this is the file that it is in. A copy may end before it.
    pub fn seek(mut self, wanted: &Position, may_be_shorter: bool) -> Result<Option<LogFile>> {
        if !self.starts_like(wanted) {
            return Ok(None);
        }
        let start = wanted.offset.saturating_sub(wanted.last.len() as u64);
        let mut last = vec![0; wanted.last.len()];
        let found = match &mut self.decoded {
            Some(decoded) => io::copy(&mut decoded.take(start), &mut io::sink())
                .and_then(|_| decoded.read_exact(&mut last)),
            None => self.file.read_exact_at(&mut last, start),
        };
        match found {
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => self.spent = true,
            found => found.about(self.path.display())?,
        }
        let is_it = if self.spent { may_be_shorter } else { last == wanted.last };
        self.position.offset = wanted.offset;
        self.position.last.clone_from(&wanted.last);
        Ok(is_it.then_some(self))
    }

    /// Reads on. `None` if the file was truncated, whether or not it has grown again since.
    pub fn read(&mut self, buffer: &mut [u8]) -> Result<Option<usize>> {
        let result = self.try_read(buffer);
        result.about(self.path.display())
    }

    fn try_read(&mut self, buffer: &mut [u8]) -> io::Result<Option<usize>> {
        let position = &mut self.position;
        let len = match &mut self.decoded {
            _ if self.spent => 0,
            Some(decoded) => decoded.read(buffer)?,
            None => {
                let len = self.file.read_at(buffer, position.offset)?;
                // Checking after the read also catches a truncation just before it.
                let last = &mut [0; MAX_LEN][..position.last.len()];
                let found = self.file.read_at(last, position.offset - last.len() as u64)?;
                if last[..found] != position.last {
                    return Ok(None);
                }
                len
            }
        };
        if len > 0 {
            if let Some(known) = (position.head.len() as u64).checked_sub(position.offset) {
                let room = HEAD.saturating_sub(position.head.len());
                position.head.extend(buffer[..len].iter().skip(known as usize).take(room));
            }
            position.offset += len as u64;
            position.last.extend(&buffer[len.saturating_sub(MAX_LEN)..len]);
            position.last.drain(..position.last.len().saturating_sub(MAX_LEN));
            position.modified = modified(&self.file.metadata()?);
        }
        Ok(Some(len))
    }

    pub fn take_fault(&mut self) -> Option<String> {
        let fault = self.decoded.as_mut()?.take_fault()?;
        Some(format!("{}: {fault}", self.path.display()))
    }
}
