//! Any reader as a source, for the library's callers.

use std::io::{ErrorKind, Read};
use std::time::Duration;

use super::decode::Decoded;
use super::{Ending, Event, Source};
use crate::error::{Error, Result};

const NAME: &str = "input";

pub struct Stream<'a> {
    decoded: Decoded<'a>,
    opened: bool,
    ended: bool,
}

impl<'a> Stream<'a> {
    pub fn new(input: impl Read + Send + 'a) -> Stream<'a> {
        Stream { decoded: Decoded::new(input), opened: false, ended: false }
    }
}

impl Source for Stream<'_> {
    fn read(&mut self, buffer: &mut [u8], _patience: Duration) -> Result<Event> {
        if !std::mem::replace(&mut self.opened, true) {
            return Ok(Event::opened(NAME));
        }
        while !self.ended {
            match self.decoded.read(buffer) {
                Ok(0) => self.ended = true,
                Ok(len) => return Ok(Event::Data(len)),
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(Error::io(NAME, &error)),
            }
        }
        Ok(self.decoded.take_fault().map_or(Event::Done(Ending::Complete), Event::Gap))
    }

    fn is_live(&self) -> bool {
        false
    }
}
