//! Locking, checking and replacing the state file.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, Read, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use bytes::Bytes;

use super::{MAGIC, State, VERSION, snapshot};
use crate::error::{About, Error, Result, bail};
use crate::plan::Plan;
use crate::source::directory;
use crate::stream::Sequencer;

pub struct StateFile {
    path: PathBuf,
    /// What is in the file, or will be at the next save.
    pub state: State,
    is_new: bool,
    /// The lock is on a file of its own, since the state file is replaced.
    _lock: File,
}

fn beside(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

fn private() -> OpenOptions {
    let mut options = File::options();
    options.write(true).mode(0o600);
    options
}

impl StateFile {
    /// Locks the state at `path` and reads it, or begins one. Writes nothing to it.
    pub fn open(path: &Path, plan: &Plan) -> Result<StateFile> {
        let name = path.display();
        // Replacing a link would leave the state that it leads to behind.
        let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let lock =
            private().create(true).truncate(false).open(beside(&path, ".lock")).about(&name)?;
        match lock.try_lock() {
            Err(TryLockError::WouldBlock) => {
                bail!("{name}: locked, because another scrub-pa is using it")
            }
            locked => locked.about(&name)?,
        }
        let fresh = State::new(plan)?;
        let Some(state) =
            read(&path).map_err(|problem| Error::new(format!("{name}: {problem}")))?
        else {
            return Ok(StateFile { path, state: fresh, is_new: true, _lock: lock });
        };
        for (what, same) in [
            ("policy", state.policy_hash == fresh.policy_hash),
            ("key", state.key_fingerprint == fresh.key_fingerprint),
        ] {
            if !same {
                bail!(
                    "{name}: made with another {what}; use that {what}, or start again with a new state file"
                );
            }
        }
        Ok(StateFile { path, state, is_new: false, _lock: lock })
    }

    /// Gives `sequencer` the saved tables and window. A new state takes the sequencer's.
    pub fn restore(&mut self, sequencer: &mut Sequencer) -> Result<()> {
        if self.is_new {
            self.state.tables = snapshot::of_tables(&sequencer.tables);
            self.state.window = snapshot::of_window(sequencer.enumerator.as_ref());
            return Ok(());
        }
        let window = |enumerator| snapshot::restore_window(self.state.window.clone(), enumerator);
        snapshot::restore_tables(self.state.tables.clone(), &mut sequencer.tables)
            .and_then(|()| sequencer.enumerator.as_mut().map_or(Ok(()), window))
            .map_err(|_| Error::new(format!("{}: {DAMAGED}", self.path.display())))
    }

    /// Replaces the file, so that a crash at any moment leaves the old state or the new.
    pub fn save(&self) -> Result<()> {
        let draft = beside(&self.path, ".new");
        // A killed run may have left one. The lock makes it ours.
        let _ = fs::remove_file(&draft);
        let saved = self.write(&draft).and_then(|()| fs::rename(&draft, &self.path));
        let saved = saved.inspect_err(|_| drop(fs::remove_file(&draft)));
        saved
            .and_then(|()| File::open(directory(&self.path))?.sync_all())
            .about(self.path.display())
    }

    fn write(&self, path: &Path) -> io::Result<()> {
        let mut file = private().create_new(true).open(path)?;
        let mut checksum = blake3::Hasher::new();
        let head = [MAGIC, &[VERSION][..], &self.state.encode_head()].concat();
        for part in [&head[..], &self.state.tables, &self.state.window] {
            checksum.update(part);
            file.write_all(part)?;
        }
        file.write_all(checksum.finalize().as_bytes())?;
        file.sync_all()
    }
}

const DAMAGED: &str =
    "the state file is damaged; restore it from a backup, or remove it to start again";

fn read(path: &Path) -> std::result::Result<Option<State>, String> {
    let mut file = match File::open(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        opened => opened.map_err(|error| error.to_string())?,
    };
    // Look at the start first, in case this is a huge file of another kind.
    let mut bytes = Vec::new();
    (&mut file)
        .take(MAGIC.len() as u64 + 1)
        .read_to_end(&mut bytes)
        .map_err(|error| error.to_string())?;
    match bytes.strip_prefix(MAGIC) {
        Some([VERSION]) => {}
        Some([version]) => return Err(format!("state format {version} is unknown; it is damaged or from a newer scrub-pa")),
        _ => return Err("damaged, or not a scrub-pa state file; name a file that does not exist yet to start one".to_owned()),
    }
    let start = bytes.len();
    file.read_to_end(&mut bytes).map_err(|error| error.to_string())?;
    let end = match bytes.split_last_chunk::<32>() {
        Some((body, checksum)) if body.len() >= start && blake3::hash(body) == *checksum => {
            body.len()
        }
        _ => return Err(DAMAGED.to_owned()),
    };
    State::decode(Bytes::from(bytes).slice(start..end)).map(Some).map_err(|_| DAMAGED.to_owned())
}
