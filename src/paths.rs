//! Asks what lies at a path. Only "no such file" means that nothing does: any other failure is an
//! error here, where `Path::exists` and its like would answer "no".

use std::fs::{File, Metadata};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use rustix::fs::{Mode, OFlags};
use rustix::io::Errno;

use crate::error::{About, Result, bail};

/// What `path` leads to, through any links.
pub fn look(path: &Path) -> Result<Option<Metadata>> {
    match path.metadata() {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        found => found.map(Some).about(path.display()),
    }
}

pub fn exists(path: &Path) -> Result<bool> {
    Ok(look(path)?.is_some())
}

pub fn is_file(path: &Path) -> Result<bool> {
    Ok(look(path)?.is_some_and(|found| found.is_file()))
}

pub fn is_dir(path: &Path) -> Result<bool> {
    Ok(look(path)?.is_some_and(|found| found.is_dir()))
}

/// Opens the regular file at `path`, if anything is there. A FIFO is an error, and is not waited for.
pub fn open_regular(path: &Path) -> Result<Option<(File, Metadata)>> {
    let flags = OFlags::RDONLY | OFlags::NONBLOCK | OFlags::CLOEXEC;
    let file = match rustix::fs::open(path, flags, Mode::empty()) {
        Err(Errno::NOENT) => return Ok(None),
        opened => File::from(opened.about(path.display())?),
    };
    let found = file.metadata().about(path.display())?;
    if !found.is_file() {
        bail!("{}: not a regular file; move it away", path.display());
    }
    Ok(Some((file, found)))
}

/// `path` with `ending` added to its name.
pub fn with_ending(path: &Path, ending: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(ending);
    name.into()
}
