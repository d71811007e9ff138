//! Picks the logs among the members of a tar, and accounts for the rest.

mod headers;

use std::collections::HashSet;
use std::io;
use std::path::{Component, Path, PathBuf};
use std::time::Duration;

pub use headers::may_begin;
use headers::{Link, Tar, TarEntry, TarReader};

use super::archive::Piece;
use super::is_a_log::{self, ByName, COMPRESSED_GLANCE, GLANCE, Glance, left_unread};
use super::part::Part;
use super::{ByteSource, Event, names};
use crate::error::Error;
use crate::frame::Rules;
use crate::frame::sniff::{Compression, Refusal};

pub struct Members {
    tar: Tar,
    rules: Rules,
    stage: Stage,
    /// The directory of the open member, after the tar's own name.
    pub directory: String,
    /// The members that were taken for logs.
    logs: Vec<PathBuf>,
    /// The links that are named like logs.
    links: Vec<Link>,
    /// The members of any kind whose names have a rotation's number.
    numbered: Vec<PathBuf>,
    unread: Vec<(String, Refusal)>,
    /// Whether damage may hide some members.
    is_damaged: bool,
}

enum Stage {
    Between,
    /// A member's path, and its first bytes, which will show whether it is a log.
    Glancing(String, Vec<u8>),
    Reading(Box<Part>),
}

/// Without `/`, `.` and `..`.
fn plain(path: &str) -> PathBuf {
    let mut plain = PathBuf::new();
    for component in Path::new(path).components() {
        match component {
            Component::Normal(name) => plain.push(name),
            Component::ParentDir => _ = plain.pop(),
            _ => {}
        }
    }
    plain
}

impl Members {
    /// `early` is what was read before the input was known to be a tar.
    pub fn new(early: Vec<u8>, rules: &Rules) -> Members {
        Members {
            tar: Tar::new(early),
            rules: rules.clone(),
            stage: Stage::Between,
            directory: String::new(),
            logs: Vec::new(),
            links: Vec::new(),
            numbered: Vec::new(),
            unread: Vec::new(),
            is_damaged: false,
        }
    }

    /// Reads on in the tar that `whole` unpacks from `stored`. `None` at its end.
    pub fn read(
        &mut self,
        whole: &mut Part,
        stored: &mut dyn ByteSource,
        buffer: &mut [u8],
        patience: Duration,
    ) -> io::Result<Option<Event>> {
        if let Some(text) = self.tar.warning.take() {
            return Ok(whole.event(Piece::Warning(text)));
        }
        let mut reader = TarReader { tar: &mut self.tar, unpacker: &mut whole.unpacker, stored };
        Ok(Some(match &mut self.stage {
            Stage::Between => {
                let found = reader.next(buffer, patience)?;
                if self.rules.refuses_batches
                    && found.path().is_some_and(|path| names::is_like_a_batch(Path::new(path)))
                {
                    return Err(io::Error::other(
                        "this tar holds batches, which cannot be checked inside it; unpack it first",
                    ));
                }
                return Ok(self.meet(&whole.name, found));
            }
            Stage::Glancing(path, head) => {
                let wanted =
                    if Compression::of(head).is_some() { COMPRESSED_GLANCE } else { GLANCE };
                let room = (wanted - head.len()).min(buffer.len());
                match reader.read(&mut buffer[..room], patience)? {
                    None => Event::Idle,
                    Some(0) => {
                        let path = path.clone();
                        let glance = Glance::at_stored(head, &self.rules);
                        self.tar.unread(head);
                        self.choose(&whole.name, &path, glance)
                    }
                    Some(len) => {
                        head.extend(&buffer[..len]);
                        Event::Data(0)
                    }
                }
            }
            Stage::Reading(member) if member.has_ended => {
                let note = member.note_if_empty();
                self.stage = Stage::Between;
                note.unwrap_or(Event::Data(0))
            }
            Stage::Reading(member) => {
                let piece = member.unpacker.next(&mut reader, buffer, patience)?;
                let event = member.event(piece);
                member.has_ended = event.is_none();
                event.unwrap_or(Event::Closed)
            }
        }))
    }

    fn meet(&mut self, tar: &str, found: TarEntry) -> Option<Event> {
        if let Some(path) = found.path().filter(|path| names::has_number(path)) {
            self.numbered.push(plain(path));
        }
        Some(match found {
            TarEntry::File(path) if ByName::of(&path) >= ByName::Probably => self.begin(tar, &path),
            TarEntry::File(path) if ByName::of(&path) == ByName::Unknown => {
                self.stage = Stage::Glancing(path, Vec::new());
                Event::Data(0)
            }
            TarEntry::Sparse(path) if ByName::of(&path) >= ByName::Probably => {
                self.logs.push(plain(&path));
                Event::gap(format!(
                    "{tar}:{path}: stored as a sparse file; unpack it with tar first"
                ))
            }
            TarEntry::Link(link) if ByName::of(&link.path) == ByName::Yes => {
                let note = format!("passed over {tar}:{}: a link", link.path);
                self.links.push(link);
                Event::note(note)
            }
            TarEntry::Unknown(path, letter) => {
                self.is_damaged = true;
                Event::gap(match letter {
                    b'M' => format!(
                        "{tar}:{path}: begun in an earlier volume, and left out; unpack all the volumes with tar -M first"
                    ),
                    _ => format!(
                        "{tar}:{path}: a member of type {}, which is left out; unpack it with tar first",
                        letter.escape_ascii()
                    ),
                })
            }
            TarEntry::File(path) | TarEntry::Sparse(path) | TarEntry::Link(Link { path, .. }) => {
                Event::note(format!("passed over {tar}:{path}"))
            }
            TarEntry::Fault(text) => {
                self.is_damaged = true;
                Event::gap(format!("{tar}: {text}"))
            }
            TarEntry::Idle => Event::Idle,
            TarEntry::End => return None,
        })
    }

    fn choose(&mut self, tar: &str, path: &str, glance: Glance) -> Event {
        match glance {
            Glance::Records(..) | Glance::BrokenArchive => return self.begin(tar, path),
            Glance::Unread(why) => self.unread.push((format!("{tar}:{path}"), why)),
            Glance::NoLog => {}
        }
        self.stage = Stage::Between;
        Event::note(format!("passed over {tar}:{path}"))
    }

    fn begin(&mut self, tar: &str, path: &str) -> Event {
        self.directory = format!("{tar}:{}", plain(&format!("{path}/..")).display());
        self.logs.push(plain(path));
        self.stage = Stage::Reading(Box::new(Part::new(format!("{tar}:{path}"), &self.rules)));
        Event::Data(0)
    }

    pub fn open(&mut self) -> Option<&mut Part> {
        if let Stage::Reading(member) = &mut self.stage { Some(member) } else { None }
    }

    /// Reads no more of the open member. Unless it `counts_as_a_log`, it was something else.
    pub fn abandon(&mut self, counts_as_a_log: bool) {
        self.logs.pop_if(|_| !counts_as_a_log);
        self.stage = Stage::Between;
    }

    pub fn holds_no_log(&self) -> bool {
        self.logs.is_empty() && self.links.is_empty() && !self.is_damaged
    }

    /// The error for the first member that `--layout` would have let us read.
    pub fn refusal(&self) -> Option<Error> {
        let (name, why) = self.unread.iter().find(|(_, why)| why.needs_option())?;
        Some(is_a_log::error(name, *why))
    }

    /// What to say at the end of logs that were not read, and of links that lead to none that was.
    pub fn left_unread(&self, tar: &str) -> Vec<Event> {
        let logs = HashSet::<&PathBuf>::from_iter(&self.logs);
        let is_loose = |link: &&Link| !targets(link).iter().any(|target| logs.contains(target));
        let loose = self.links.iter().filter(is_loose).map(|Link { path, .. }| {
            Event::gap(format!(
                "{tar}:{path}: a link to a file that is not read; unpack the tar, or make it with -h"
            ))
        });
        let unread = self.unread.iter().map(|(name, why)| left_unread(name, *why));
        let holes = names::holes(
            self.numbered.iter().map(PathBuf::as_path),
            self.logs.iter().map(PathBuf::as_path),
        );
        let holes = holes.into_iter().map(|hole| Event::gap(format!("{tar}:{hole}")));
        loose.chain(unread).chain(holes).collect()
    }
}

/// The members that `link` may lead to. A collector may have put a host's whole tree in a directory
/// of its own, so an absolute path can start at any directory above the link.
fn targets(link: &Link) -> Vec<PathBuf> {
    const DEEPEST_ROOT: usize = 64;
    let directory = plain(&format!("{}/..", link.path));
    let ups = Path::new(&link.target).components().take_while(|part| *part == Component::ParentDir);
    match link.target.starts_with('/') {
        _ if link.is_hard => vec![plain(&link.target)],
        true => {
            let roots = Vec::from_iter(directory.ancestors()).into_iter().rev().take(DEEPEST_ROOT);
            roots.map(|root| root.join(plain(&link.target))).collect()
        }
        // It leads out of the tar.
        false if ups.count() > directory.components().count() => Vec::new(),
        false => vec![plain(&format!("{}/../{}", link.path, link.target))],
    }
}
