//! Keeps a run from writing over a file that it also uses for something else.

use std::fs::Metadata;
use std::path::{Path, PathBuf};

use super::console::confirm;
use super::inputs;
use crate::error::{Result, bail};
use crate::sink::resolved;
use crate::source::FileId;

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

    pub fn of(path: &Path) -> Option<Identity> {
        path.metadata().map_or_else(
            |_| Some(Identity::Path(resolved(path))),
            |found| Identity::of_existing(&found),
        )
    }
}

/// `read` has the other files that the run reads. Each file comes with what it is.
pub fn refuse_overlaps(
    logs: &[PathBuf],
    read: &[(&str, &Option<PathBuf>)],
    written: impl IntoIterator<Item = (&'static str, Option<Identity>)>,
) -> Result<()> {
    let of = |path: &Option<PathBuf>| path.as_deref().and_then(Identity::of);
    let of_log = |log: &PathBuf| match log.as_os_str() == "-" {
        true => inputs::metadata(log).as_ref().and_then(Identity::of_existing),
        false => Identity::of(log),
    };
    let mut taken: Vec<_> = logs.iter().map(|log| ("an input", of_log(log))).collect();
    taken.extend(read.iter().map(|&(role, path)| (role, of(path))));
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
    let exists = path.is_file();
    if exists && !force && !confirm(format_args!("{} exists; overwrite it?", path.display())) {
        bail!("{}: already exists; use --force to overwrite it", path.display());
    }
    Ok(exists || force)
}
