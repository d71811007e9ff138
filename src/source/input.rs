//! One file or pipe as events: a log, archives of logs, or a tar with logs among its members.

use std::collections::VecDeque;
use std::io;
use std::time::Duration;

use super::ByteSource;
use super::archive::Piece;
use super::part::Part;
use super::tar::{self, Members};
use super::{Event, is_a_log};
use crate::error::{About, Error, Kind, Result};
use crate::frame::Rules;
use crate::frame::sniff::{Refusal, is_tar};

pub struct Input<S> {
    pub stored: S,
    rules: Rules,
    whole: Part,
    /// The first bytes, until they show whether this is a tar.
    head: Option<Vec<u8>>,
    tar: Option<Members>,
    /// Where it was found, unless the user named it. Then it need not be a log.
    directory: Option<String>,
    is_over: bool,
    events: VecDeque<Event>,
}

impl<S: ByteSource> Input<S> {
    pub fn new(name: String, directory: Option<String>, stored: S, rules: &Rules) -> Input<S> {
        Input {
            stored,
            rules: rules.clone(),
            whole: Part::new(name, rules),
            head: Some(Vec::new()),
            tar: None,
            directory,
            is_over: false,
            events: VecDeque::new(),
        }
    }

    /// Takes these checked bytes for all of the input, in place of the archive that held them.
    pub fn give_inflated(&mut self, bytes: Vec<u8>) {
        self.whole.unpacker.give_inflated(bytes);
    }

    /// What [`Input::give_inflated`] was given, for use as a buffer.
    pub fn into_buffer(self) -> Vec<u8> {
        self.whole.unpacker.into_buffer()
    }

    /// `None` at the end. `buffer` has room for a page at least.
    pub fn read(&mut self, buffer: &mut [u8], patience: Duration) -> Result<Option<Event>> {
        if self.is_over || !self.events.is_empty() {
            return Ok(self.events.pop_front());
        }
        let event = match &mut self.tar {
            Some(tar) => tar.read(&mut self.whole, &mut self.stored, buffer, patience),
            None => self.read_whole(buffer, patience),
        };
        let event = event.about(&self.whole.name)?;
        self.is_over = event.is_none();
        if self.is_over
            && let Some(tar) = &self.tar
            && tar.holds_no_log()
        {
            let hint = "-v lists its members, and tars among them are not opened";
            let text = format!("{}: this tar holds no accounting log; {hint}", self.whole.name);
            return Err(tar.refusal().unwrap_or(Error::of(Kind::NotALog, text)));
        }
        if self.is_over {
            self.events.extend(self.tar.iter().flat_map(|tar| tar.left_unread(&self.whole.name)));
            self.events.extend(self.whole.note_if_empty().filter(|_| self.directory.is_some()));
        }
        Ok(event.or(Some(Event::Closed)))
    }

    fn read_whole(&mut self, buffer: &mut [u8], patience: Duration) -> io::Result<Option<Event>> {
        let start = self.head.as_ref().map_or(0, Vec::len);
        let piece = self.whole.unpacker.next(&mut self.stored, &mut buffer[start..], patience)?;
        let Some(head) = &mut self.head else { return Ok(self.whole.event(piece)) };
        buffer[..start].copy_from_slice(head);
        let len = match piece {
            Piece::Data(len) if tar::may_begin(&buffer[..start + len]) => {
                *head = buffer[..start + len].to_vec();
                return Ok(Some(Event::Data(0)));
            }
            Piece::Data(len) => start + len,
            Piece::Part(_) | Piece::Fault(_) | Piece::End if start > 0 => {
                self.events.extend(self.whole.event(piece));
                start
            }
            piece => return Ok(self.whole.event(piece)),
        };
        self.head = None;
        if is_tar(&buffer[..len]) && self.directory.is_none() {
            self.tar = Some(Members::new(buffer[..len].to_vec(), &self.rules));
            return Ok(Some(Event::Closed));
        }
        Ok(Some(Event::Data(len)))
    }

    /// See [`Source::directory`](super::Source::directory).
    pub fn directory(&self) -> Option<&str> {
        self.tar.as_ref().map(|tar| &tar.directory).or(self.directory.as_ref()).map(String::as_str)
    }

    pub fn unread(&mut self, bytes: &[u8]) {
        let part = self.tar.as_mut().and_then(Members::open).unwrap_or(&mut self.whole);
        part.unpacker.unread(bytes);
        part.has_ended = false;
        self.is_over = false;
    }

    /// See [`Source::refuse`](super::Source::refuse).
    pub fn refuse(&mut self, name: &str, refusal: Refusal) -> Result<()> {
        if self.directory().is_none() || refusal.needs_option() {
            return Err(is_a_log::error(name, refusal));
        }
        let is_loss = is_a_log::is_loss(name, refusal);
        self.events.push_back(match is_loss {
            true => Event::gap(format!("{name}: {refusal}")),
            false => Event::note(format!("passed over {name}: {refusal}")),
        });
        match &mut self.tar {
            Some(tar) => tar.abandon(is_loss),
            None => self.is_over = true,
        }
        Ok(())
    }
}
