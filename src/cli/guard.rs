//! Keeps a run from writing over a file that it also uses for something else.

use std::fs::Metadata;
use std::io::stdin;
use std::path::{Path, PathBuf};

use super::console::confirm;
use crate::error::{Result, bail};
use crate::paths;
use crate::sink::resolved;
use crate::source::{FileId, metadata_of};

/// What makes two names the same file, even one that does not exist yet.
#[derive(PartialEq)]
pub enum Identity {
    Existing(FileId),
    Path(PathBuf),
}

impl Identity {
    /// `None` for devices and pipes, which may be shared.
    pub fn of_existing(found: &Metadata) -> Option<Identity> {
        found.is_file().then(|| Identity::Existing(FileId::of(found)))
    }

    pub fn of(path: &Path) -> Result<Option<Identity>> {
        Ok(match paths::look(path)? {
            Some(found) => Identity::of_existing(&found),
            None => Some(Identity::Path(resolved(path))),
        })
    }

    pub fn of_option(path: &Option<PathBuf>) -> Result<Option<Identity>> {
        path.as_deref().map_or(Ok(None), Identity::of)
    }
}

/// `read` has the other files that the run reads. Each file comes with what it is.
pub fn refuse_overlaps(
    logs: &[PathBuf],
    read: &[(&str, &Option<PathBuf>)],
    written: impl IntoIterator<Item = (&'static str, Option<Identity>)>,
) -> Result<()> {
    let mut taken = Vec::new();
    for log in logs {
        let identity = match log.as_os_str() == "-" {
            true => metadata_of(stdin()).as_ref().and_then(Identity::of_existing),
            false => Identity::of(log)?,
        };
        taken.push(("an input", identity));
    }
    for &(role, path) in read {
        taken.push((role, Identity::of_option(path)?));
    }
    for (role, identity) in written {
        if let Some((other, _)) =
            taken.iter().find(|(_, other)| identity.is_some() && *other == identity)
        {
            bail!("{role} is the same file as {other}; choose another name for it");
        }
        taken.push((role, identity));
    }
    Ok(())
}

/// Says whether a file at `path` may be replaced, and fails if there is one that may not.
pub fn may_replace(path: &Path, force: bool) -> Result<bool> {
    let exists = paths::is_file(path)?;
    if exists && !force && !confirm(format_args!("{} exists; overwrite it?", path.display())) {
        bail!("{}: already exists; use --force to overwrite it", path.display());
    }
    Ok(exists || force)
}
