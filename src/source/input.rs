//! One file or pipe as events: a log, archives of logs, or a tar with logs among its members.

use std::collections::VecDeque;
use std::io;
use std::time::Duration;

use super::archive::{Care, Piece, Unpacker};
use super::members::Members;
use super::raw::Supply;
use super::tar::{self, Found, Reading, Tar};
use super::{Event, names, not_a_log};
use crate::error::{About, Error, Kind, Result};
use crate::frame::Beginning;
use crate::frame::sniff::{Refusal, is_tar};

pub struct Input<S> {
    pub supply: S,
    care: Care,
    whole: Part,
    /// The first bytes, until they show whether this is a tar.
    head: Option<Vec<u8>>,
    tar: Option<(Tar, Option<Part>)>,
    members: Members,
    /// Whether it was only found in a directory, and so need not be a log.
    is_optional: bool,
    is_over: bool,
    events: VecDeque<Event>,
}

/// The input itself, or a member of its tar.
struct Part {
    name: String,
    unpacker: Unpacker,
    has_begun: bool,
    has_ended: bool,
}

impl Part {
    fn new(name: String, care: Care) -> Part {
        Part { name, unpacker: Unpacker::new(care), has_begun: false, has_ended: false }
    }

    fn note_if_empty(&self) -> Option<Event> {
        (!self.has_begun).then(|| Event::Note(format!("passed over {}: it is empty", self.name)))
    }

    /// `None` at the end.
    fn event(&mut self, piece: Piece) -> Option<Event> {
        Some(match piece {
            Piece::Part(offset) => {
                let beginning = Beginning {
                    offset: offset.unwrap_or(0),
                    is_sequel: std::mem::replace(&mut self.has_begun, true),
                    may_hold_archives: offset.is_some(),
                    ..Beginning::default()
                };
                Event::Opened(self.name.clone(), beginning)
            }
            Piece::Data(len) => Event::Data(len),
            Piece::Idle => Event::Idle,
            Piece::Fault(text) => Event::Gap(format!("{}: {text}", self.name)),
            Piece::Warning(text) => Event::Warning(format!("{}: {text}", self.name)),
            Piece::End => return None,
        })
    }
}

impl<S: Supply> Input<S> {
    pub fn new(name: String, supply: S, care: Care, is_optional: bool) -> Input<S> {
        Input {
            supply,
            care,
            whole: Part::new(name, care),
            head: Some(Vec::new()),
            tar: None,
            members: Members::default(),
            is_optional,
            is_over: false,
            events: VecDeque::new(),
        }
    }

    /// `None` at the end. `buffer` has room for a page at least.
    pub fn read(&mut self, buffer: &mut [u8], patience: Duration) -> Result<Option<Event>> {
        if self.is_over || !self.events.is_empty() {
            return Ok(self.events.pop_front());
        }
        let event = match self.tar {
            Some(_) => self.read_tar(buffer, patience),
            None => self.read_whole(buffer, patience),
        };
        let event = event.about(&self.whole.name)?;
        self.is_over = event.is_none();
        if self.is_over && self.tar.is_some() && self.members.holds_no_log() {
            let hint = "-v lists its members, and tars among them are not opened";
            let text = format!("{}: this tar holds no accounting log; {hint}", self.whole.name);
            return Err(Error::of(Kind::NotALog, text));
        }
        if self.is_over && self.is_optional {
            self.events.extend(self.whole.note_if_empty());
        }
        Ok(event.or(Some(Event::Closed)))
    }

    fn read_whole(&mut self, buffer: &mut [u8], patience: Duration) -> io::Result<Option<Event>> {
        let start = self.head.as_ref().map_or(0, Vec::len);
        let piece = self.whole.unpacker.next(&mut self.supply, &mut buffer[start..], patience)?;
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
        if is_tar(&buffer[..len]) && !self.is_optional {
            self.tar = Some((Tar::new(buffer[..len].to_vec()), None));
            return Ok(Some(Event::Closed));
        }
        Ok(Some(Event::Data(len)))
    }

    fn read_tar(&mut self, buffer: &mut [u8], patience: Duration) -> io::Result<Option<Event>> {
        let Some((tar, open)) = &mut self.tar else { return Ok(None) };
        if let Some(text) = tar.warning.take() {
            return Ok(self.whole.event(Piece::Warning(text)));
        }
        let mut reading =
            Reading { tar, unpacker: &mut self.whole.unpacker, supply: &mut self.supply };
        open.take_if(|member| member.has_ended);
        if let Some(member) = open {
            let piece = member.unpacker.next(&mut reading, buffer, patience)?;
            let event = member.event(piece);
            member.has_ended = event.is_none();
            self.events.extend(member.note_if_empty().filter(|_| member.has_ended));
            return Ok(event.or(Some(Event::Closed)));
        }
        let name = |path: &str| format!("{}:{}", self.whole.name, path.escape_debug());
        Ok(Some(match reading.next(buffer, patience)? {
            Found::File(path, is_plain) if path.contains("acct") && !names::is_summary(&path) => {
                let name = name(&path);
                self.members.add_log(&path);
                if is_plain {
                    *open = Some(Part::new(name, self.care));
                    Event::Data(0)
                } else {
                    Event::Gap(format!("{name}: stored as a sparse file; unpack it with tar first"))
                }
            }
            Found::Link(path, target) if names::is_like_a_log(&path) => {
                self.members.add_link(name(&path), &target);
                Event::Note(format!("passed over {}: a link", name(&path)))
            }
            Found::File(path, _) | Found::Link(path, _) => {
                Event::Note(format!("passed over {}", name(&path)))
            }
            Found::Fault(text) => {
                self.members.is_damaged = true;
                return Ok(self.whole.event(Piece::Fault(text)));
            }
            Found::Idle => Event::Idle,
            Found::End => {
                let loose = self.members.loose_links();
                self.events.extend(loose.map(|name| {
                    Event::Gap(format!(
                        "{name}: a link to a file that is not read; unpack the tar, or make it with -h"
                    ))
                }));
                return Ok(None);
            }
        }))
    }

    pub fn is_chosen(&self) -> bool {
        self.is_optional || self.tar.is_some()
    }

    pub fn unread(&mut self, bytes: &[u8]) {
        let member = self.tar.as_mut().and_then(|(_, member)| member.as_mut());
        let part = member.unwrap_or(&mut self.whole);
        part.unpacker.unread(bytes);
        (part.has_ended, self.is_over) = (false, false);
    }

    /// See [`Source::refuse`](super::Source::refuse).
    pub fn refuse(&mut self, name: &str, refusal: Refusal) -> Result<()> {
        if !self.is_chosen() || refusal.needs_option() {
            return Err(not_a_log(name, refusal));
        }
        let file_name = name.rsplit(['/', ':']).next().unwrap_or_default();
        let is_loss = match refusal {
            Refusal::Other(_) => names::is_like_a_log(file_name),
            _ => file_name.contains("acct"),
        };
        self.events.push_back(match is_loss {
            true => Event::Gap(format!("{name}: {refusal}")),
            false => {
                self.members.forget_log();
                Event::Note(format!("passed over {name}: {refusal}"))
            }
        });
        match &mut self.tar {
            Some((_, member)) => *member = None,
            None => self.is_over = true,
        }
        Ok(())
    }
}
