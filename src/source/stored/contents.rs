//! What a regular file holds, decompressed if need be, at any offset.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::sync::Arc;
use std::time::Duration;

use crate::frame::Rules;
use crate::frame::sniff::Compression;
use crate::source::ByteSource;
use crate::source::archive::{ArchiveCheck, Piece, Unpacker};
use crate::source::is_a_log::{GLANCE, Glance};

/// A file with a read position of its own.
pub struct Cursor {
    file: Arc<File>,
    offset: u64,
}

impl Cursor {
    pub fn new(file: Arc<File>) -> Cursor {
        Cursor { file, offset: 0 }
    }
}

impl ByteSource for Cursor {
    fn read(&mut self, buffer: &mut [u8], _patience: Duration) -> io::Result<Option<usize>> {
        let len = self.file.read_at(buffer, self.offset)?;
        self.offset += len as u64;
        Ok(Some(len))
    }

    fn can_seek(&self) -> bool {
        true
    }

    fn seek_by(&mut self, distance: i64) -> io::Result<()> {
        self.offset = self.offset.saturating_add_signed(distance);
        Ok(())
    }
}

/// An archive that is being unpacked.
struct Unpacking {
    unpacker: Unpacker,
    cursor: Cursor,
    /// How many bytes it has given.
    reached: u64,
}

/// For telling files apart. Archives are not checked, so these bytes must never be scrubbed.
pub struct Contents {
    pub file: Arc<File>,
    pub is_compressed: bool,
    decoder: Option<Unpacking>,
    /// Known once an archive has been read to its end.
    unpacked_len: Option<u64>,
    /// Whether an archive that has been read to its end was cut short, or failed its checksum.
    pub is_broken: bool,
}

/// Reads as much of `buffer` as the file has.
pub fn read_fully_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
    let mut len = 0;
    while len < buffer.len() {
        match file.read_at(&mut buffer[len..], offset + len as u64)? {
            0 => break,
            more => len += more,
        }
    }
    Ok(len)
}

impl Contents {
    pub fn new(file: File) -> io::Result<Contents> {
        let mut magic = [0; Compression::MAGIC_LEN];
        let len = read_fully_at(&file, &mut magic, 0)?;
        let is_compressed = Compression::of(&magic[..len]).is_some();
        Ok(Contents {
            file: Arc::new(file),
            is_compressed,
            decoder: None,
            unpacked_len: None,
            is_broken: false,
        })
    }

    /// Up to `len` bytes. An archive is read fastest at ascending offsets.
    pub fn at(&mut self, offset: u64, len: usize) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; len];
        let found = match self.is_compressed {
            true => self.unpack(offset, &mut bytes)?,
            false => read_fully_at(&self.file, &mut bytes, offset)?,
        };
        bytes.truncate(found);
        Ok(bytes)
    }

    pub fn len(&mut self) -> io::Result<u64> {
        if !self.is_compressed {
            return Ok(self.file.metadata()?.len());
        }
        if self.unpacked_len.is_none() {
            self.unpack(u64::MAX, &mut [0])?;
        }
        Ok(self.unpacked_len.unwrap_or(0))
    }

    /// Gives back the memory of an archive's decoder.
    pub fn free_decoder(&mut self) {
        self.decoder = None;
    }

    fn unpack(&mut self, offset: u64, bytes: &mut [u8]) -> io::Result<usize> {
        if self.unpacked_len.is_some_and(|len| len <= offset) {
            return Ok(0);
        }
        self.decoder.take_if(|decoder| decoder.reached > offset);
        let Unpacking { unpacker, cursor, reached } =
            self.decoder.get_or_insert_with(|| Unpacking {
                unpacker: Unpacker::new(ArchiveCheck::Never),
                cursor: Cursor::new(self.file.clone()),
                reached: 0,
            });
        let mut skipped = vec![0; (offset - *reached).min(128 << 10) as usize];
        let mut found = 0;
        while found < bytes.len() {
            let to_skip = offset.saturating_sub(*reached).min(skipped.len() as u64) as usize;
            let buffer = if to_skip > 0 { &mut skipped[..to_skip] } else { &mut bytes[found..] };
            match unpacker.next(cursor, buffer, Duration::ZERO) {
                Ok(Piece::Data(len)) => {
                    *reached += len as u64;
                    found += if to_skip > 0 { 0 } else { len };
                }
                Ok(Piece::Part(_) | Piece::Warning(_) | Piece::Idle) => {}
                Err(error) if error.raw_os_error().is_some() => return Err(error),
                end @ (Ok(Piece::End | Piece::Fault(_)) | Err(_)) => {
                    self.is_broken = !matches!(end, Ok(Piece::End));
                    self.unpacked_len = Some(*reached);
                    self.decoder = None;
                    break;
                }
            }
        }
        Ok(found)
    }

    /// When its first records, and some a little later, were written. `None` if it shows none.
    pub fn times(&mut self, rules: &Rules) -> io::Result<Option<(i64, i64)>> {
        let head = self.at(0, GLANCE)?;
        self.free_decoder();
        Ok(Glance::at(&head, rules).times().map(|times| (times.first, times.later)))
    }
}
