//! A file, a pipe or a member of a tar, whose unpacked pieces become events.

use super::Event;
use super::archive::{ArchiveCheck, Piece, Unpacker};
use crate::frame::{Beginning, Rules};

pub struct Part {
    pub name: String,
    pub unpacker: Unpacker,
    has_begun: bool,
    pub has_ended: bool,
}

impl Part {
    pub fn new(name: String, rules: &Rules) -> Part {
        let unpacker = Unpacker::new(ArchiveCheck::under(rules));
        Part { name, unpacker, has_begun: false, has_ended: false }
    }

    pub fn note_if_empty(&self) -> Option<Event> {
        (!self.has_begun).then(|| Event::note(format!("passed over {}: it is empty", self.name)))
    }

    /// `None` at the end.
    pub fn event(&mut self, piece: Piece) -> Option<Event> {
        Some(match piece {
            Piece::Part(offset) => {
                let beginning = Beginning {
                    offset: offset.unwrap_or(0),
                    continues_input: std::mem::replace(&mut self.has_begun, true),
                    may_hold_archives: offset.is_some(),
                    ..Beginning::default()
                };
                Event::Opened(self.name.clone(), beginning)
            }
            Piece::Data(len) => Event::Data(len),
            Piece::Idle => Event::Idle,
            Piece::Fault(text) => Event::gap(format!("{}: {text}", self.name)),
            Piece::Warning(text) => Event::alert(format!("{}: {text}", self.name)),
            Piece::End => return None,
        })
    }
}
