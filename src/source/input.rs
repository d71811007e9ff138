//! One open file or pipe, read without ever blocking.

use std::fs::File;
use std::io::{self, Read};
use std::os::fd::AsFd;
use std::path::Path;
use std::sync::Arc;

use indicatif::ProgressBar;
use rustix::event::{PollFd, PollFlags, Timespec, poll};

use crate::error::{Error, Result};

/// Opens a log, with advice for the usual reason why that fails.
pub fn open_log(path: &Path) -> Result<File> {
    let file = File::open(path).and_then(|file| match file.metadata()?.is_dir() {
        true => Err(rustix::io::Errno::ISDIR.into()),
        false => Ok(file),
    });
    file.map_err(|error| match error.kind() {
        io::ErrorKind::PermissionDenied => Error::new(format!(
            "{0}: permission denied; the live log is usually readable only by root, so try: sudo cat {0} | scrub-pa",
            path.display()
        )),
        _ => Error::io(path.display(), &error),
    })
}

/// Lets a pipe hold several blocks, which saves most switches between processes. Does nothing
/// to anything else.
pub fn enlarge_pipe(fd: impl AsFd) {
    #[cfg(target_os = "linux")]
    let _ = rustix::pipe::fcntl_setpipe_size(&fd, 1 << 20);
    let _ = fd;
}

/// Reads a file, and fails with `WouldBlock` where it would have to wait.
pub struct Raw {
    pub file: Arc<File>,
    pub is_regular: bool,
    pub progress: Option<ProgressBar>,
}

impl Read for Raw {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if !self.is_regular
            && poll(&mut [PollFd::new(&self.file, PollFlags::IN)], Some(&Timespec::default()))? == 0
        {
            return Err(io::ErrorKind::WouldBlock.into());
        }
        let len = self.file.read(buffer)?;
        self.progress.iter().for_each(|bar| bar.inc(len as u64));
        Ok(len)
    }
}
