//! Standard output.

use std::fs::File;
use std::io::{self, Seek, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::FileExt;

use rustix::event::{PollFd, PollFlags, poll};
use rustix::fs::{OFlags, fcntl_getfl};

use super::Sink;
use crate::error::{About, Result};
use crate::record::Run;
use crate::source::enlarge_pipe;

pub struct StandardOutput {
    pub file: File,
    continues: bool,
}

impl StandardOutput {
    const NAME: &str = "standard output";

    /// `header` is the line that the output starts with, if any.
    pub fn open(header: &str) -> Result<StandardOutput> {
        let mut file = File::from(io::stdout().as_fd().try_clone_to_owned().about(Self::NAME)?);
        enlarge_pipe(&file);
        let is_appended = fcntl_getfl(&file).is_ok_and(|flags| flags.contains(OFlags::APPEND));
        let len =
            file.metadata().ok().filter(|found| found.is_file()).map_or(0, |found| found.len());
        let before = if is_appended { len } else { len.min(file.stream_position().unwrap_or(0)) };
        // Where the file cannot be read back, it most likely holds an earlier run's output.
        let continues =
            before > 0 && (header.is_empty() || has_line(header, before).unwrap_or(true));
        Ok(StandardOutput { file, continues })
    }
}

/// Whether `line` stands in the first `len` bytes of the file that standard output writes to.
fn has_line(line: &str, len: u64) -> io::Result<bool> {
    let file = File::open("/dev/stdout")?;
    let wanted = format!("\n{line}");
    let mut bytes = b"\n".to_vec();
    let mut chunk = vec![0; 64 << 10];
    let mut offset = 0;
    while offset < len {
        let chunk = &mut chunk[..(len - offset).min(64 << 10) as usize];
        file.read_exact_at(chunk, offset)?;
        offset += chunk.len() as u64;
        bytes.extend_from_slice(chunk);
        if memchr::memmem::find(&bytes, wanted.as_bytes()).is_some() {
            return Ok(true);
        }
        bytes.drain(..bytes.len().saturating_sub(wanted.len()));
    }
    Ok(false)
}

impl Sink for StandardOutput {
    fn write(&mut self, bytes: &[u8], _runs: &[Run]) -> Result<()> {
        write_patiently(&self.file, bytes).about(Self::NAME)
    }

    fn needs_header(&self, has_written: bool) -> bool {
        !has_written && !self.continues
    }
}

/// Like `write_all`, but also on a pipe that is non-blocking, as ssh makes them.
pub fn write_patiently(mut file: &File, mut bytes: &[u8]) -> io::Result<()> {
    while !bytes.is_empty() {
        match file.write(bytes) {
            Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
            Ok(len) => bytes = &bytes[len..],
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                // If this fails, the next write says why.
                let _ = poll(&mut [PollFd::new(file, PollFlags::OUT)], None);
            }
            Err(error) => return Err(error),
        }
    }
    Ok(())
}
