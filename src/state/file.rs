//! Locking, checking and updating the state file.
//!
//! An update is appended and synced. Only then are the length and checksum at the file's start
//! overwritten, which lie in one sector. So a crash at any moment leaves the old state or the new.

use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::FileExt;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use bytes::Bytes;
use rustix::fs::FlockOperation;

use super::format::{self, DRAWN, LASTING};
use super::wire::{Damaged, Put};
use super::{State, format1};
use crate::error::{About, Error, Result, bail};
use crate::frame::sniff::STATE_MAGIC as MAGIC;
use crate::paths;
use crate::plan::Secrets;
use crate::sink::{Draft, PRIVATE, sync};
use crate::source::link_target;
use crate::source::position::Position;

const VERSION: u8 = 4;

/// Where the length and the checksum lie, and where the entries start.
const SEAL: usize = MAGIC.len() + 1;
const BODY: usize = SEAL + 8 + 32;

/// The file is written anew when its outdated entries outweigh the others by this many bytes.
const SLACK: u64 = 256 << 10;

const DAMAGED: &str =
    "the state file is damaged; restore it from a backup. A new state would send the log again";

pub struct StateFile {
    path: PathBuf,
    /// `None` until the file is in today's format.
    journal: Option<Journal>,
    /// The lock is on a file of its own, since the state file is replaced now and then.
    _lock: File,
}

/// What is known of the entries in the file.
#[derive(Default)]
struct Journal {
    len: u64,
    outdated: u64,
    checksum: blake3::Hasher,
    /// The last entry of each of the [`LASTING`] kinds.
    latest: [Vec<u8>; LASTING.len()],
    position: Option<Position>,
}

impl Journal {
    /// Counts an entry as a part of the file. Returns false if it would say nothing new.
    fn note(&mut self, kind: u8, contents: &[u8]) -> bool {
        let outdated = match LASTING.iter().position(|&lasting| lasting == kind) {
            Some(index) if self.latest[index] == contents => return false,
            Some(index) => std::mem::replace(&mut self.latest[index], contents.to_vec()).len(),
            None if kind == DRAWN => 0,
            // Positions and held records are soon overtaken.
            None => contents.len(),
        };
        self.outdated += outdated as u64;
        true
    }

    /// The entries that `update` adds.
    fn add(&mut self, update: &State) -> Vec<u8> {
        let mut out = Vec::new();
        for (kind, contents) in format::encode(update, self.position.as_ref()) {
            if self.note(kind, &contents) {
                out.push(kind);
                out.put_counted(&contents);
            }
        }
        self.checksum.update(&out);
        self.len += out.len() as u64;
        self.position = update.position.clone().or(self.position.take());
        out
    }

    fn seal(&self) -> Vec<u8> {
        [&self.len.to_le_bytes()[..], self.checksum.finalize().as_bytes()].concat()
    }
}

impl StateFile {
    /// Locks the state at `path`, and reads it if there is one. Writes nothing to it.
    pub fn open(path: &Path) -> Result<(StateFile, Option<State>)> {
        let name = path.display();
        // Replacing a link would leave the state that it leads to behind.
        let real = link_target(path);
        let lock = paths::with_ending(&real, ".lock");
        let mut options = File::options();
        let lock = options
            .write(true)
            .mode(PRIVATE)
            .create(true)
            .truncate(false)
            .open(lock)
            .about(&name)?;
        // The standard library's lock is not there on illumos and OpenBSD.
        match rustix::fs::flock(&lock, FlockOperation::NonBlockingLockExclusive) {
            Err(rustix::io::Errno::WOULDBLOCK) => {
                bail!("{name}: locked, because another scrub-pa is using it")
            }
            locked => locked.map_err(io::Error::from).about(&name)?,
        }
        let (state, journal) = if paths::exists(path)? {
            load(path).map(|(state, journal)| (Some(state), journal))?
        } else {
            (None, None)
        };
        Ok((StateFile { path: real, journal, _lock: lock }, state))
    }

    /// Whether the file is in the format of this release, so that it can be added to.
    pub fn is_current(&self) -> bool {
        self.journal.is_some()
    }

    /// Replaces the file with the whole `state`.
    pub fn replace(&mut self, state: &State) -> Result<()> {
        let mut journal = Journal::default();
        let body = journal.add(state);
        let mut draft = Draft::create(&self.path, PRIVATE, true)?;
        draft.put(&[MAGIC, &[VERSION][..], &journal.seal()].concat())?;
        draft.put(&body)?;
        draft.publish()?;
        self.journal = Some(Journal { outdated: 0, ..journal });
        Ok(())
    }

    /// Adds `update` to the file. After a failure the file is as it was, and takes no more.
    pub fn append(&mut self, update: &State) -> Result<()> {
        let name = self.path.display();
        let Some(mut journal) = self.journal.take() else { bail!("{name}: could not be saved") };
        let end = BODY as u64 + journal.len;
        let entries = journal.add(update);
        let write = || {
            let file = File::options().write(true).open(&self.path)?;
            file.write_all_at(&entries, end).and_then(|()| sync(&file))?;
            file.write_all_at(&journal.seal(), SEAL as u64).and_then(|()| sync(&file))
        };
        if !entries.is_empty() {
            write().about(name)?;
        }
        if 2 * journal.outdated > journal.len + SLACK {
            return self.replace(&load(&self.path)?.0);
        }
        self.journal = Some(journal);
        Ok(())
    }
}

/// Reads a state that a run may be using.
pub fn read(path: &Path) -> Result<State> {
    // The length and checksum may have been caught half written.
    load(path).or_else(|_| load(path)).map(|(state, _)| state)
}

fn load(path: &Path) -> Result<(State, Option<Journal>)> {
    let name = path.display();
    let mut file = File::open(path).about(&name)?;
    // Look at the start first, in case this is a huge file of another kind.
    let mut bytes = Vec::new();
    (&mut file).take(BODY as u64).read_to_end(&mut bytes).about(&name)?;
    let version = match bytes.strip_prefix(MAGIC) {
        Some(&[version @ 1..=VERSION, ..]) => version,
        Some([version, ..]) => bail!(
            "{name}: state format {version} is unknown; it is damaged or from a newer scrub-pa"
        ),
        _ => bail!(
            "{name}: damaged, or not a scrub-pa state file; name a file that does not exist yet to start one"
        ),
    };
    file.read_to_end(&mut bytes).map_err(|error: io::Error| Error::io(&name, &error))?;
    let loaded = match version {
        1 => load_format1(bytes.into(), Secrets::draw()?).map(|state| (state, None)),
        _ => load_entries(bytes.into())
            .map(|(state, journal)| (state, Some(journal).filter(|_| version == VERSION))),
    };
    loaded.map_err(|Damaged| Error::new(format!("{name}: {DAMAGED}")))
}

fn load_format1(bytes: Bytes, fresh: Secrets) -> std::result::Result<State, Damaged> {
    match bytes.split_last_chunk::<32>() {
        Some((body, checksum)) if body.len() >= SEAL && blake3::hash(body) == *checksum => {
            format1::decode(bytes.slice(SEAL..body.len()), fresh)
        }
        _ => Err(Damaged),
    }
}

fn load_entries(bytes: Bytes) -> std::result::Result<(State, Journal), Damaged> {
    let seal = bytes.get(SEAL..BODY).ok_or(Damaged)?;
    let mut journal =
        Journal { len: u64::from_le_bytes(seal.as_chunks().0[0]), ..Journal::default() };
    let body =
        bytes[BODY..].get(..usize::try_from(journal.len).map_err(|_| Damaged)?).ok_or(Damaged)?;
    journal.checksum.update(body);
    if journal.seal() != seal {
        return Err(Damaged);
    }
    for entry in format::entries(bytes.slice_ref(body)) {
        entry.map(|(kind, contents)| journal.note(kind, &contents))?;
    }
    let state = format::decode(bytes.slice_ref(body))?;
    journal.position.clone_from(&state.position);
    Ok((state, journal))
}
