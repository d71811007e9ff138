//! Any readers as a source, for the library's callers.

use std::io::{self, ErrorKind, Read};
use std::time::Duration;

use super::ByteSource;
use super::input::Input;
use super::{Ending, Event, Proof, Source};
use crate::error::Result;
use crate::frame::Rules;
use crate::frame::sniff::Refusal;

struct Blocking<R>(R);

impl<R: Read + Send> ByteSource for Blocking<R> {
    fn read(&mut self, buffer: &mut [u8], _patience: Duration) -> io::Result<Option<usize>> {
        loop {
            match self.0.read(buffer) {
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                result => return result.map(Some),
            }
        }
    }
}

pub struct Readers<I, R> {
    waiting: I,
    open: Option<Input<Blocking<R>>>,
    count: usize,
    rules: Rules,
}

impl<I, R> Readers<I, R> {
    pub fn new(inputs: I, rules: &Rules) -> Readers<I, R> {
        Readers { waiting: inputs, open: None, count: 0, rules: rules.clone() }
    }
}

impl<I: Iterator<Item = R> + Send, R: Read + Send> Source for Readers<I, R> {
    fn read(&mut self, buffer: &mut [u8], patience: Duration) -> Result<Event> {
        loop {
            if let Some(open) = &mut self.open
                && let Some(event) = open.read(buffer, patience)?
            {
                return Ok(event);
            }
            let Some(next) = self.waiting.next() else { return Ok(Event::Done(Ending::Complete)) };
            self.count += 1;
            let name =
                if self.count == 1 { "input".into() } else { format!("input {}", self.count) };
            self.open = Some(Input::new(name, None, Blocking(next), &self.rules));
        }
    }

    fn is_live(&self) -> bool {
        false
    }

    fn proof_of_repeat(&self) -> Option<Proof> {
        Some(Proof::AnyRecords)
    }

    fn may_mean_repeat(&self) -> bool {
        self.open.as_ref().is_none_or(|open| open.directory().is_none())
    }

    fn unread(&mut self, bytes: &[u8]) {
        if let Some(open) = &mut self.open {
            open.unread(bytes);
        }
    }

    fn refuse(&mut self, name: &str, refusal: Refusal) -> Result<()> {
        self.open.as_mut().map_or(Ok(()), |open| open.refuse(name, refusal))
    }
}
