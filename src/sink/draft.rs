//! A file that appears whole or not at all.

use std::fs::{File, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use rustix::io::Errno;
use tempfile::TempPath;

use super::Sink;
use crate::error::{About, Result};
use crate::paths;
use crate::record::Run;
use crate::source::directory;
use crate::source::names::TEMPORARY;

/// A file's mode, before the umask.
pub const PRIVATE: u32 = 0o600;

/// The mode for a file that is made from others, all of which give these permissions. Like a copy,
/// it is no more readable than they are.
pub fn mode_like(inputs: u32) -> u32 {
    inputs & 0o666 | PRIVATE
}

pub struct Draft {
    pub file: File,
    /// The name as the user gave it.
    pub name: String,
    target: PathBuf,
    place: Whereabouts,
    replace: bool,
}

enum Whereabouts {
    /// A device or FIFO, which is written directly, or a file that has been published.
    Target,
    /// A file without a name, of which even `kill -9` leaves nothing.
    Nameless,
    Temporary(TempPath),
}

/// `path` without links or dots, as far as it exists.
pub fn resolved(path: &Path) -> PathBuf {
    let in_parent = |_| {
        let parent = directory(path).canonicalize();
        parent.map(|parent| parent.join(path.file_name().unwrap_or_default()))
    };
    path.canonicalize().or_else(in_parent).unwrap_or_else(|_| path.to_owned())
}

/// Makes the contents of `file` last through a crash.
pub fn sync(file: &File) -> io::Result<()> {
    file.sync_data().or_else(|error| sync_plainly(file, error))
}

/// On macOS, the standard library asks for F_FULLFSYNC, which SMB and some other file systems lack.
fn sync_plainly(file: &File, error: io::Error) -> io::Result<()> {
    let unsupported = [Errno::NOTSUP, Errno::OPNOTSUPP, Errno::NOTTY, Errno::INVAL];
    match Errno::from_io_error(&error).is_some_and(|code| unsupported.contains(&code)) {
        true => Ok(rustix::fs::fsync(file)?),
        false => Err(error),
    }
}

/// Makes the name of the file at `path` last through a crash.
pub fn sync_directory(path: &Path) -> io::Result<()> {
    let sync =
        |directory: File| directory.sync_all().or_else(|error| sync_plainly(&directory, error));
    match File::open(directory(path)).and_then(sync) {
        // A drop box cannot be opened, and some file systems have no such thing.
        Err(error)
            if matches!(
                error.kind(),
                io::ErrorKind::PermissionDenied | io::ErrorKind::InvalidInput
            ) =>
        {
            Ok(())
        }
        synced => synced,
    }
}

fn temporary() -> tempfile::Builder<'static, 'static> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(TEMPORARY);
    builder
}

impl Draft {
    pub fn create(path: &Path, mode: u32, replace: bool) -> Result<Draft> {
        let name = path.display().to_string();
        let target = resolved(path);
        let existing = paths::look(path)?;
        // Replacing a file must not open it up to more readers.
        let mode =
            existing.as_ref().map_or(mode, |found| mode & mode_like(found.permissions().mode()));
        let (file, place) = if existing.is_some_and(|found| !found.is_file()) {
            (File::options().write(true).open(path).about(&name)?, Whereabouts::Target)
        } else if let Some(file) = nameless::create(directory(&target), mode) {
            (file, Whereabouts::Nameless)
        } else {
            // Opening the directory first gives an error without the temporary name in it.
            File::open(directory(&target)).about(&name)?;
            let created = temporary()
                .permissions(Permissions::from_mode(mode))
                .tempfile_in(directory(&target));
            let (file, path) =
                created.map_err(|error| io::Error::from(error.kind())).about(&name)?.into_parts();
            (file, Whereabouts::Temporary(path))
        };
        Ok(Draft { file, name, target, place, replace })
    }

    /// Whether the bytes go to a file that nobody sees before [`Draft::publish`].
    pub fn is_hidden(&self) -> bool {
        !matches!(self.place, Whereabouts::Target)
    }

    pub fn put(&self, bytes: &[u8]) -> Result<()> {
        (&self.file).write_all(bytes).about(&self.name)
    }

    pub fn sync(&self) -> Result<()> {
        if self.is_hidden() { sync(&self.file).about(&self.name) } else { Ok(()) }
    }

    /// Publishes it under another name, on the same file system.
    pub fn publish_as(&mut self, path: &Path) -> Result<()> {
        self.name = path.display().to_string();
        self.target = path.to_owned();
        self.publish()
    }

    pub fn publish(&mut self) -> Result<()> {
        self.sync()?;
        let path = match std::mem::replace(&mut self.place, Whereabouts::Target) {
            Whereabouts::Target => return Ok(()),
            Whereabouts::Temporary(path) => path,
            Whereabouts::Nameless if !self.replace => {
                nameless::link(&self.file, &self.target).about(&self.name)?;
                return sync_directory(&self.target).about(&self.name);
            }
            Whereabouts::Nameless => {
                let linked = temporary()
                    .make_in(directory(&self.target), |path| nameless::link(&self.file, path));
                linked.about(&self.name)?.into_temp_path()
            }
        };
        if self.replace {
            path.persist(&self.target)
        } else {
            path.persist_noclobber(&self.target)
        }
        .about(&self.name)?;
        sync_directory(&self.target).about(&self.name)
    }
}

impl Sink for Draft {
    fn write(&mut self, bytes: &[u8], _runs: &[Run]) -> Result<()> {
        self.put(bytes)
    }

    fn close(&mut self, has_succeeded: bool) -> Result<()> {
        if has_succeeded { self.publish() } else { Ok(()) }
    }
}

#[cfg(target_os = "linux")]
mod nameless {
    use std::fs::File;
    use std::os::fd::AsRawFd;
    use std::path::{Path, PathBuf};

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    /// The only way to give such a file a name is through this link.
    fn handle(file: &File) -> PathBuf {
        format!("/proc/self/fd/{}", file.as_raw_fd()).into()
    }

    pub fn create(directory: &Path, mode: u32) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC;
        let file = rustix::fs::open(directory, flags, Mode::from_raw_mode(mode)).ok()?.into();
        handle(&file).metadata().is_ok().then_some(file)
    }

    pub fn link(file: &File, path: &Path) -> std::io::Result<()> {
        Ok(rustix::fs::linkat(CWD, handle(file), CWD, path, AtFlags::SYMLINK_FOLLOW)?)
    }
}

#[cfg(not(target_os = "linux"))]
mod nameless {
    use std::{fs::File, io, path::Path};

    pub fn create(_directory: &Path, _mode: u32) -> Option<File> {
        None
    }

    pub fn link(_file: &File, _path: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}
