//! One pass over one member of an archive.

use std::io;
use std::time::Duration;

use super::decoder::{Decoder, Outcome};
use super::rewind::RewindBuffer;
use crate::frame::sniff::Compression;
use crate::source::raw::Supply;

pub struct Member {
    pub compression: Compression,
    pub start: u64,
    /// The input is taken to end here.
    pub limit: u64,
    decoder: Decoder,
    end: Option<Outcome>,
}

pub enum Turn {
    Gave(usize),
    Idle,
    Ended(Outcome),
}

impl Member {
    /// Begins a pass over the member at `start`.
    pub fn at(
        buffered: &mut RewindBuffer,
        supply: &mut dyn Supply,
        compression: Compression,
        start: u64,
    ) -> io::Result<Member> {
        buffered.go(supply, start)?;
        let decoder = Decoder::new(compression)?;
        Ok(Member { compression, start, limit: u64::MAX, decoder, end: None })
    }

    /// Decodes into `buffer` until that is full, or the input has been read a few times.
    pub fn turn(
        &mut self,
        buffered: &mut RewindBuffer,
        supply: &mut dyn Supply,
        buffer: &mut [u8],
        patience: Duration,
    ) -> io::Result<Turn> {
        let (mut len, mut fills) = (0, 0);
        while self.end.is_none() && len < buffer.len() {
            let room = usize::try_from(self.limit - buffered.offset()).unwrap_or(usize::MAX);
            let input = &buffered.rest()[..buffered.rest().len().min(room)];
            let step = self.decoder.run(input, &mut buffer[len..]);
            buffered.advance(step.consumed);
            len += step.produced;
            self.end = step.end;
            if self.end.is_some() || step.consumed + step.produced > 0 {
                continue;
            }
            fills += 1;
            if fills > 8 || (len > 0 && !supply.can_seek()) {
                return Ok(Turn::Gave(len));
            }
            match if room == 0 { Some(false) } else { buffered.fill(supply, patience)? } {
                None if len == 0 && fills == 1 => return Ok(Turn::Idle),
                None => return Ok(Turn::Gave(len)),
                Some(true) => {}
                Some(false) if self.decoder.is_at_checksum() => {
                    self.end = Some(Outcome::Failed("it ends inside its checksum".to_owned()));
                }
                Some(false) => self.end = Some(Outcome::Starved),
            }
        }
        Ok(self.end.clone().filter(|_| len == 0).map_or(Turn::Gave(len), Turn::Ended))
    }
}
