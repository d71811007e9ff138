//! A buffer over stored bytes, in which one can go back.

use std::io;
use std::time::Duration;

use crate::source::ByteSource;

const PIECE: usize = 128 << 10;

#[derive(Default)]
pub struct RewindBuffer {
    bytes: Vec<u8>,
    /// The offset in the input of `bytes[0]`, and the index of the next byte.
    base: u64,
    next: usize,
    /// The earliest offset to which one may go back. From there on a pipe's bytes are held.
    pub kept: Option<u64>,
    has_ended: bool,
}

impl RewindBuffer {
    pub fn rest(&self) -> &[u8] {
        &self.bytes[self.next..]
    }

    pub fn offset(&self) -> u64 {
        self.base + self.next as u64
    }

    pub fn advance(&mut self, len: usize) {
        self.next += len;
    }

    pub fn held(&self) -> usize {
        self.bytes.len()
    }

    /// Reads more. `None` if nothing came in time, and false at the end.
    pub fn fill(
        &mut self,
        stored: &mut dyn ByteSource,
        patience: Duration,
    ) -> io::Result<Option<bool>> {
        if self.has_ended {
            return Ok(Some(false));
        }
        let kept = self.kept.filter(|_| !stored.can_seek());
        let spent = kept.map_or(self.next, |kept| self.next.min((kept - self.base) as usize));
        self.bytes.drain(..spent);
        self.base += spent as u64;
        self.next -= spent;
        // The first read is a page, which keeps later reads of a plain file aligned.
        let len = self.bytes.len();
        let room = if self.offset() == 0 { 4096 } else { PIECE };
        self.bytes.try_reserve(room)?;
        self.bytes.resize(len + room, 0);
        let read = stored.read(&mut self.bytes[len..], patience);
        self.bytes.truncate(len + read.as_ref().map_or(0, |read| read.unwrap_or(0)));
        self.has_ended = matches!(read, Ok(Some(0)));
        Ok(read?.map(|len| len > 0))
    }

    /// Reads into `buffer`, straight from the source once nothing is buffered.
    pub fn read(
        &mut self,
        stored: &mut dyn ByteSource,
        buffer: &mut [u8],
        patience: Duration,
    ) -> io::Result<Option<usize>> {
        let len = self.rest().len().min(buffer.len());
        if len > 0 || self.has_ended {
            buffer[..len].copy_from_slice(&self.rest()[..len]);
            self.advance(len);
            return Ok(Some(len));
        }
        let read = stored.read(buffer, patience)?;
        self.base = self.offset() + read.unwrap_or(0) as u64;
        self.next = 0;
        self.bytes.clear();
        self.has_ended = read == Some(0);
        Ok(read)
    }

    /// Puts back the last `bytes` that were read.
    pub fn unread(&mut self, bytes: &[u8]) {
        self.base = self.offset() - bytes.len() as u64;
        self.bytes.splice(..self.next, bytes.iter().copied());
        self.next = 0;
    }

    /// Goes to an offset that has been reached before.
    pub fn go(&mut self, stored: &mut dyn ByteSource, offset: u64) -> io::Result<()> {
        let end = self.base + self.bytes.len() as u64;
        if !(self.base..=end).contains(&offset) {
            stored.seek_by(offset as i64 - end as i64)?;
            self.bytes.clear();
            self.base = offset;
            self.has_ended = false;
        }
        self.next = (offset - self.base) as usize;
        Ok(())
    }
}
