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
use crate::source::contents::{Cursor, read_fully_at};
use crate::source::position::Mark;

pub struct Open {
    pub file: LogFile,
    handle: Arc<File>,
    pub trace: Trace,
    pub layout: Option<Layout>,
    is_in_doubt: bool,
    /// The first bytes by which it was chosen.
    head: Vec<u8>,
    /// For an archive: its decoder, and how many bytes of it are still to be passed over.
    packed: Option<(Unpacker, Cursor, u64)>,
}

pub enum Read {
    Piece(Piece),
    /// It no longer holds what was read from it.
    Truncated,
}

impl Open {
    pub fn new(mut file: LogFile, unsent: Unsent, archive_check: ArchiveCheck) -> Result<Open> {
        let Unsent { from, layout, is_in_doubt, .. } = unsent;
        let handle = file.hold()?;
        let trace = file.probe(|contents| Trace::of(contents, from))?;
        let cursor = Cursor(handle.clone(), 0);
        let packed = file.is_compressed.then(|| (Unpacker::new(archive_check), cursor, from));
        Ok(Open { head: file.head()?, file, handle, trace, layout, is_in_doubt, packed })
    }

    pub fn mark(&self, len: u64) -> Option<Mark> {
        Some(Mark {
            is_rolled_back: self.is_in_doubt,
            ..self.trace.mark(len, self.layout, self.file.id.inode)?
        })
    }

    pub fn is_deleted(&self) -> bool {
        self.handle.metadata().is_ok_and(|found| found.nlink() == 0)
    }

    pub fn read(&mut self, buffer: &mut [u8]) -> Result<Read> {
        let read = self.try_read(buffer).about(self.file.path.display())?;
        if let Read::Piece(Piece::Data(len)) = read {
            self.trace.extend(&buffer[..len]);
        }
        Ok(read)
    }

    fn try_read(&mut self, buffer: &mut [u8]) -> io::Result<Read> {
        if let Some((unpacker, cursor, to_skip)) = &mut self.packed {
            let len = if *to_skip > 0 { buffer.len().min(*to_skip as usize) } else { buffer.len() };
            return Ok(Read::Piece(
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
                return Ok(Read::Truncated);
            }
        }
        Ok(Read::Piece(if len == 0 { Piece::End } else { Piece::Data(len) }))
    }
}
