//! One pass over one member of an archive.

use std::io;
use std::time::Duration;

use super::decoder::{Decompressor, MemberEnd};
use super::rewind::RewindBuffer;
use crate::frame::sniff::Compression;
use crate::source::ByteSource;

pub struct Member {
    pub compression: Compression,
    pub start: u64,
    /// The input is taken to end here, if anywhere.
    limit: Option<u64>,
    decoder: Decompressor,
    end: Option<MemberEnd>,
}

pub enum Pass {
    Gave(usize),
    Idle,
    Ended(MemberEnd),
}

impl Member {
    /// Begins a pass over the member at `start`.
    pub fn at(
        buffered: &mut RewindBuffer,
        stored: &mut dyn ByteSource,
        compression: Compression,
        start: u64,
        limit: Option<u64>,
    ) -> io::Result<Member> {
        buffered.go(stored, start)?;
        let decoder = Decompressor::new(compression)?;
        Ok(Member { compression, start, limit, decoder, end: None })
    }

    /// Decodes into `buffer` until that is full, or the input has been read a few times.
    pub fn decode(
        &mut self,
        buffered: &mut RewindBuffer,
        stored: &mut dyn ByteSource,
        buffer: &mut [u8],
        patience: Duration,
    ) -> io::Result<Pass> {
        let mut len = 0;
        let mut fills = 0;
        while self.end.is_none() && len < buffer.len() {
            let room = self.limit.and_then(|limit| usize::try_from(limit - buffered.offset()).ok());
            let room = room.unwrap_or(usize::MAX);
            let input = &buffered.rest()[..buffered.rest().len().min(room)];
            let step = self.decoder.run(input, &mut buffer[len..]);
            buffered.advance(step.consumed);
            len += step.produced;
            self.end = step.end;
            if self.end.is_some() || step.consumed + step.produced > 0 {
                continue;
            }
            fills += 1;
            if fills > 8 || (len > 0 && !stored.can_seek()) {
                return Ok(Pass::Gave(len));
            }
            match if room == 0 { Some(false) } else { buffered.fill(stored, patience)? } {
                None if len == 0 && fills == 1 => return Ok(Pass::Idle),
                None => return Ok(Pass::Gave(len)),
                Some(true) => {}
                Some(false) if self.decoder.is_at_checksum() => {
                    self.end = Some(MemberEnd::Failed("it ends inside its checksum".to_owned()));
                }
                Some(false) => self.end = Some(MemberEnd::Starved),
            }
        }
        Ok(self.end.clone().filter(|_| len == 0).map_or(Pass::Gave(len), Pass::Ended))
    }
}
