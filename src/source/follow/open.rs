//! The file of a rotating log that is being read.

use std::fs::File;
use std::io;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::sync::Arc;
use std::time::Duration;

use super::listing::LogFile;
use super::mark::Trace;
use super::plan::Unsent;
use crate::error::{About, Result};
use crate::record::Layout;
use crate::source::archive::{ArchiveCheck, Piece, Unpacker};
use crate::source::position::{Mark, Origin};
use crate::source::stored::{Cursor, read_fully_at};

pub struct OpenFile {
    pub file: LogFile,
    handle: Arc<File>,
    pub trace: Trace,
    pub layout: Option<Layout>,
    is_in_doubt: bool,
    /// The first bytes by which it was chosen.
    head: Vec<u8>,
    packed: Option<Packed>,
}

/// An archive that is being read.
struct Packed {
    unpacker: Unpacker,
    cursor: Cursor,
    /// How many of its bytes have been sent before, and are still to be passed over.
    to_skip: u64,
}

pub enum FileRead {
    Piece(Piece),
    /// It no longer holds what was read from it.
    Truncated,
}

impl OpenFile {
    pub fn new(mut file: LogFile, unsent: Unsent, archive_check: ArchiveCheck) -> Result<OpenFile> {
        let Unsent { from, layout, is_in_doubt, .. } = unsent;
        let handle = file.hold()?;
        let trace = file.probe(|contents| Trace::of(contents, from))?;
        let cursor = Cursor::new(handle.clone());
        let packed = file.is_compressed.then(|| Packed {
            unpacker: Unpacker::new(archive_check),
            cursor,
            to_skip: from,
        });
        Ok(OpenFile { head: file.head()?, file, handle, trace, layout, is_in_doubt, packed })
    }

    pub fn mark(&self, len: u64) -> Option<Mark> {
        Some(Mark {
            is_rolled_back: self.is_in_doubt,
            ..self.trace.mark(len, self.layout, Origin::Inode(self.file.id.inode))?
        })
    }

    pub fn is_deleted(&self) -> bool {
        self.handle.metadata().is_ok_and(|found| found.nlink() == 0)
    }

    pub fn read(&mut self, buffer: &mut [u8]) -> Result<FileRead> {
        let read = self.try_read(buffer).about(self.file.path.display())?;
        if let FileRead::Piece(Piece::Data(len)) = read {
            self.trace.extend(&buffer[..len]);
        }
        Ok(read)
    }

    fn try_read(&mut self, buffer: &mut [u8]) -> io::Result<FileRead> {
        if let Some(Packed { unpacker, cursor, to_skip }) = &mut self.packed {
            let len = if *to_skip > 0 { buffer.len().min(*to_skip as usize) } else { buffer.len() };
            return Ok(FileRead::Piece(
                match unpacker.next(cursor, &mut buffer[..len], Duration::ZERO)? {
                    Piece::Data(len) if *to_skip > 0 => {
                        *to_skip -= len as u64;
                        Piece::Data(0)
                    }
                    piece => piece,
                },
            ));
        }
        let file = &self.handle;
        let len = file.read_at(buffer, self.trace.len)?;
        // Checking after the read also catches a truncation just before it.
        let last = self.trace.last();
        for (offset, expected) in [(0, &self.head[..]), (self.trace.len - last.len() as u64, last)]
        {
            let mut found = vec![0; expected.len()];
            if read_fully_at(file, &mut found, offset)? < found.len() || found != expected {
                return Ok(FileRead::Truncated);
            }
        }
        Ok(FileRead::Piece(if len == 0 { Piece::End } else { Piece::Data(len) }))
    }
}
