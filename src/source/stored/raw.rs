//! Bytes as they are stored, from a file or a pipe.

use std::fs::{File, Metadata};
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};

use crate::error::{Error, Result};
use crate::source::{ByteSource, Stop};

/// Hears how far reading has moved, in bytes.
pub type ProgressListener<'a> = &'a (dyn Fn(i64) + Sync);

/// Where the symbolic link `path` leads in the end, even if nothing is there. Any other path stays.
pub fn link_target(path: &Path) -> PathBuf {
    let next = |link: &PathBuf| Some(link.parent()?.join(link.read_link().ok()?));
    // No system follows more links in a row, and they may form a loop.
    std::iter::successors(Some(path.to_owned()), next).take(64).last().unwrap_or_default()
}

/// Opens a log, with advice for the usual reason why that fails.
pub fn open_log(path: &Path) -> Result<File> {
    let file = File::open(path).and_then(|file| match file.metadata()?.is_dir() {
        true => Err(rustix::io::Errno::ISDIR.into()),
        false => Ok(file),
    });
    file.map_err(|error| match error.kind() {
        ErrorKind::PermissionDenied => Error::denied(format!(
            "{0}: permission denied; the live log is usually readable only by root, so try: sudo cat {0} | scrub-pa",
            path.display()
        )),
        _ => Error::io(path.display(), &error),
    })
}

/// What standard input or output is, unless it is closed.
pub fn metadata_of(stream: impl AsFd) -> Option<Metadata> {
    File::from(stream.as_fd().try_clone_to_owned().ok()?).metadata().ok()
}

/// Lets a pipe hold several blocks, which saves most switches between processes. Does nothing
/// to anything else.
pub fn enlarge_pipe(fd: impl AsFd) {
    #[cfg(target_os = "linux")]
    let _ = rustix::pipe::fcntl_setpipe_size(&fd, 1 << 20);
    let _ = fd;
}

pub struct Raw<'a> {
    pub file: File,
    pub is_regular: bool,
    pub stop: &'a Stop,
    pub progress: ProgressListener<'a>,
}

impl ByteSource for Raw<'_> {
    fn read(&mut self, buffer: &mut [u8], patience: Duration) -> io::Result<Option<usize>> {
        loop {
            let mut fds = [PollFd::new(&self.file, PollFlags::IN)];
            if self.is_regular || poll(&mut fds, Some(&Timespec::default())) != Ok(0) {
                match self.file.read(buffer) {
                    Ok(len) => {
                        (self.progress)(len as i64);
                        return Ok(Some(len));
                    }
                    Err(error)
                        if matches!(
                            error.kind(),
                            ErrorKind::Interrupted | ErrorKind::WouldBlock
                        ) => {}
                    Err(error) => return Err(error),
                }
            } else if self.stop.is_requested() {
                // A signal is how a live stream normally ends.
                return Ok(Some(0));
            } else if !self.stop.wait(Some(self.file.as_fd()), patience) {
                return Ok(None);
            }
        }
    }

    fn can_seek(&self) -> bool {
        self.is_regular
    }

    fn seek_by(&mut self, distance: i64) -> io::Result<()> {
        (self.progress)(distance);
        self.file.seek(SeekFrom::Current(distance)).map(drop)
    }
}
