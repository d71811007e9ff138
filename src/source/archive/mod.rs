//! Splits an input into plain parts and archives, and lets nothing out of a member of an archive
//! before its checksum has passed. A corrupt one still decodes to what looks like records.

mod broken;
mod decoder;
mod member;
mod rewind;

use std::collections::VecDeque;
use std::io;
use std::time::Duration;

use super::ByteSource;
use crate::frame::Rules;
use crate::frame::sniff::Compression;
use broken::Examiner;
use decoder::MemberEnd;
use member::{Member, Pass};
use rewind::RewindBuffer;

/// A member from a pipe waits in memory for its check, up to this many compressed bytes.
const MOST_HELD: usize = 512 << 20;

/// A record can start with this many NULs, so they are not skipped as padding.
const LEADING_NULS: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ArchiveCheck {
    /// Gives nothing of a member before its checksum has passed.
    First,
    /// Also gives what can be decoded of a member that fails its check.
    Salvage,
    /// Gives everything unchecked. That is for telling files apart, never for scrubbing.
    Never,
}

impl ArchiveCheck {
    pub fn under(rules: &Rules) -> ArchiveCheck {
        if rules.salvage { ArchiveCheck::Salvage } else { ArchiveCheck::First }
    }
}

pub enum Piece {
    /// New data begins, which does not continue the last record. If it is not compressed, this
    /// is its offset in the input.
    Part(Option<u64>),
    /// This many bytes were given. It is 0 while a member is being checked.
    Data(usize),
    Idle,
    /// Something is lost.
    Fault(String),
    Warning(String),
    End,
}

enum Phase {
    Between,
    Plain,
    Checking(Member),
    Giving(Member, Option<KnownFault>),
    /// The whole input, inflated and checked, and how much of it has been given.
    Inflated(Vec<u8>, usize),
    /// The end of a member cannot be found, so the rest of the input is passed over.
    Abandoned,
}

/// What a check has found to be wrong with a member.
struct KnownFault {
    text: String,
    /// Where reading goes on after it.
    resume: u64,
}

pub struct Unpacker {
    archive_check: ArchiveCheck,
    buffered: RewindBuffer,
    phase: Phase,
    /// Whether the last thing was a good member, which the next one continues.
    is_joined: bool,
    pieces: VecDeque<Piece>,
    /// Whether the current member has a checksum, and whether the user has heard of one without.
    has_checksum: bool,
    has_warned: bool,
}

fn too_long_to_check(compression: Compression) -> io::Error {
    io::Error::other(format!(
        "the {} archive has over 512 MiB, which is too much to hold until its checksum has passed; \
         save it as a file of its own, and name that",
        compression.name()
    ))
}

impl Unpacker {
    pub fn new(archive_check: ArchiveCheck) -> Unpacker {
        Unpacker {
            archive_check,
            buffered: RewindBuffer::default(),
            phase: Phase::Between,
            is_joined: false,
            pieces: VecDeque::new(),
            has_checksum: true,
            has_warned: false,
        }
    }

    /// Gives these checked bytes, and reads nothing.
    pub fn give_inflated(&mut self, bytes: Vec<u8>) {
        self.pieces.push_back(Piece::Part(None));
        self.phase = Phase::Inflated(bytes, 0);
    }

    pub fn into_buffer(self) -> Vec<u8> {
        if let Phase::Inflated(bytes, _) = self.phase { bytes } else { Vec::new() }
    }

    /// Takes back the last `bytes` of a plain part, as an archive starts there.
    pub fn unread(&mut self, bytes: &[u8]) {
        self.buffered.unread(bytes);
        self.phase = Phase::Between;
    }

    pub fn next(
        &mut self,
        stored: &mut dyn ByteSource,
        buffer: &mut [u8],
        patience: Duration,
    ) -> io::Result<Piece> {
        loop {
            if let Some(piece) = self.pieces.pop_front() {
                return Ok(piece);
            }
            let piece = match std::mem::replace(&mut self.phase, Phase::Between) {
                Phase::Between => self.begin(stored, patience)?,
                Phase::Plain => {
                    self.phase = Phase::Plain;
                    Some(match self.buffered.read(stored, buffer, patience)? {
                        None => Piece::Idle,
                        Some(0) => Piece::End,
                        Some(len) => Piece::Data(len),
                    })
                }
                Phase::Checking(member) => self.check(member, stored, buffer, patience)?,
                Phase::Giving(member, fault) => {
                    self.give(member, fault, stored, buffer, patience)?
                }
                Phase::Inflated(bytes, given) => {
                    let len = io::Read::read(&mut &bytes[given..], buffer)?;
                    self.phase = Phase::Inflated(bytes, given + len);
                    Some(if len == 0 { Piece::End } else { Piece::Data(len) })
                }
                Phase::Abandoned => {
                    self.phase = Phase::Abandoned;
                    Some(Piece::End)
                }
            };
            if let Some(piece) = piece {
                return Ok(piece);
            }
        }
    }

    /// Sees what comes next.
    fn begin(
        &mut self,
        stored: &mut dyn ByteSource,
        patience: Duration,
    ) -> io::Result<Option<Piece>> {
        self.buffered.kept = None;
        let is_first = self.buffered.offset() == 0;
        let mut nuls = 0;
        let mut more = true;
        while more {
            if !is_first {
                let run = self.buffered.rest().iter().take_while(|&&byte| byte == 0).count();
                nuls = run.min(LEADING_NULS);
                self.buffered.advance(run - nuls);
            }
            if self.buffered.rest().len() >= nuls + Compression::MAGIC_LEN {
                break;
            }
            let Some(came) = self.buffered.fill(stored, patience)? else {
                return Ok(Some(Piece::Idle));
            };
            more = came;
        }
        let head = &self.buffered.rest()[nuls..];
        if head.is_empty() {
            return Ok(Some(Piece::End));
        }
        let Some(compression) = Compression::of(head) else {
            self.phase = Phase::Plain;
            self.is_joined = false;
            return Ok(Some(Piece::Part(Some(self.buffered.offset()))));
        };
        self.has_checksum = !compression.lacks_checksum(head);
        if !self.has_checksum && !std::mem::replace(&mut self.has_warned, true) {
            let name = compression.name();
            let warning = format!("the {name} archive has no checksum, so corruption may not show");
            self.pieces.push_back(Piece::Warning(warning));
        }
        let start = self.buffered.offset() + nuls as u64;
        let member = Member::at(&mut self.buffered, stored, compression, start, None)?;
        self.phase = if self.archive_check == ArchiveCheck::Never {
            Phase::Giving(member, None)
        } else {
            self.buffered.kept = Some(start);
            Phase::Checking(member)
        };
        Ok((!std::mem::replace(&mut self.is_joined, true)).then_some(Piece::Part(None)))
    }

    fn check(
        &mut self,
        mut member: Member,
        stored: &mut dyn ByteSource,
        scratch: &mut [u8],
        patience: Duration,
    ) -> io::Result<Option<Piece>> {
        // A smaller buffer stays in the processor's cache.
        let len = scratch.len().min(256 << 10);
        let outcome =
            match member.decode(&mut self.buffered, stored, &mut scratch[..len], patience)? {
                Pass::Gave(_) if self.buffered.held() <= MOST_HELD => {
                    self.phase = Phase::Checking(member);
                    return Ok(Some(Piece::Data(0)));
                }
                // There is no checksum to wait for, as the user has been told.
                Pass::Gave(_) if !self.has_checksum => MemberEnd::Good,
                Pass::Gave(_) => return Err(too_long_to_check(member.compression)),
                Pass::Idle => {
                    self.phase = Phase::Checking(member);
                    return Ok(Some(Piece::Idle));
                }
                Pass::Ended(MemberEnd::TooLarge) => {
                    return Ok(Some(self.abandon(member.compression)));
                }
                Pass::Ended(outcome) => outcome,
            };
        let mut limit = None;
        let mut fault = None;
        if !matches!(outcome, MemberEnd::Good) {
            let mut examiner = Examiner { buffered: &mut self.buffered, stored, scratch };
            let broken = examiner.examine(&member, &outcome)?;
            let text = self.describe(member.compression, &outcome, broken.trusted.is_some());
            fault = Some(KnownFault { text, resume: broken.resume });
            limit = match self.archive_check {
                ArchiveCheck::Salvage => broken.trusted.map(|_| broken.resume),
                _ => Some(broken.trusted.unwrap_or(member.start)),
            };
        } else {
            self.buffered.kept = None;
        }
        let member =
            Member::at(&mut self.buffered, stored, member.compression, member.start, limit)?;
        self.phase = Phase::Giving(member, fault);
        Ok(None)
    }

    fn abandon(&mut self, compression: Compression) -> Piece {
        self.phase = Phase::Abandoned;
        let (cause, command) = match compression {
            Compression::Zstd => ("--long", "zstd -dc --long=31"),
            _ => ("a large dictionary", "xz -dc"),
        };
        Piece::Fault(format!(
            "the {} archive was made with {cause}, and needs more memory than scrub-pa allows, so the \
             rest of the input is left out; use: {command} FILE | scrub-pa",
            compression.name()
        ))
    }

    fn describe(&self, compression: Compression, outcome: &MemberEnd, is_cut: bool) -> String {
        let name = compression.name();
        let (problem, remedy) = match outcome {
            _ if is_cut => ("is cut short".to_owned(), "; --salvage may find a few more records"),
            MemberEnd::Failed(why) => (
                format!("is corrupt ({why})"),
                ", so its records are left out; --salvage writes those that it can find",
            ),
            _ => (
                "is cut short or corrupt".to_owned(),
                ", so its records are left out; --salvage writes those that it can find",
            ),
        };
        format!(
            "the {name} archive {problem}{}",
            if self.archive_check == ArchiveCheck::Salvage { "" } else { remedy }
        )
    }

    fn give(
        &mut self,
        mut member: Member,
        fault: Option<KnownFault>,
        stored: &mut dyn ByteSource,
        buffer: &mut [u8],
        patience: Duration,
    ) -> io::Result<Option<Piece>> {
        let name = member.compression.name();
        let piece = match (member.decode(&mut self.buffered, stored, buffer, patience)?, &fault) {
            (Pass::Gave(len), _) => Piece::Data(len),
            (Pass::Idle, _) => Piece::Idle,
            (Pass::Ended(_), Some(KnownFault { text, resume })) => {
                self.buffered.go(stored, *resume)?;
                self.is_joined = false;
                return Ok(Some(Piece::Fault(text.clone())));
            }
            (Pass::Ended(MemberEnd::Good), None) => return Ok(None),
            (Pass::Ended(MemberEnd::TooLarge), None) => {
                return Ok(Some(self.abandon(member.compression)));
            }
            (Pass::Ended(MemberEnd::Starved), None) => {
                self.buffered.advance(self.buffered.rest().len());
                let text = format!("the {name} archive is cut short, and could not be checked");
                return Ok(Some(Piece::Fault(text)));
            }
            (Pass::Ended(MemberEnd::Failed(why)), None) => {
                return Err(io::Error::other(format!(
                    "the {name} archive is corrupt ({why}), and could not be held back until that \
                     showed; the output may hold unscrubbed bytes and must be thrown away"
                )));
            }
        };
        self.phase = Phase::Giving(member, fault);
        Ok(Some(piece))
    }
}
