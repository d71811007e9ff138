//! Standard output, and a command's standard input.

use std::fs::File;
use std::io::{self, PipeReader, Seek, Write};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::fs::FileExt;
use std::process::Child;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{OFlags, fcntl_getfl};

use super::Sink;
use crate::error::{About, Result, bail};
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
    let (file, wanted) = (File::open("/dev/stdout")?, format!("\n{line}"));
    let (mut bytes, mut chunk, mut offset) = (b"\n".to_vec(), vec![0; 64 << 10], 0);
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
        write_patiently(&self.file, bytes, || Ok(())).about(Self::NAME)
    }

    fn needs_header(&self, has_written: bool) -> bool {
        !has_written && !self.continues
    }
}

/// A shell command, which acknowledges the output by reading all of it and exiting 0.
pub struct Command {
    shell: std::process::Command,
    /// `None` until it is started, which the first write does at the latest.
    child: Option<Child>,
    pipe: Option<File>,
    /// A copy of the command's end of the pipe. A short output fits in the pipe, so that writing
    /// it succeeds even if nothing reads it. Only this end tells, on every system, what is left.
    read_end: PipeReader,
    continues: bool,
    written: u64,
    has_failed: bool,
}

impl Command {
    /// `variables` are set for the command, or removed if they have no value. It `continues` an
    /// output that earlier commands have taken the start of.
    pub fn new(
        command: &str,
        variables: &[(&str, Option<String>)],
        continues: bool,
    ) -> Result<Command> {
        let (read_end, write_end) = io::pipe().about("--pipe-to")?;
        let pipe = File::from(OwnedFd::from(write_end));
        enlarge_pipe(&pipe);
        // With the read end open here, a write would wait for ever for a command that has ended.
        rustix::io::ioctl_fionbio(&pipe, true).map_err(io::Error::from).about("--pipe-to")?;
        let mut shell = std::process::Command::new("/bin/sh");
        shell.args(["-c", command]);
        shell.stdin(read_end.try_clone().about("--pipe-to")?);
        for (name, value) in variables {
            match value {
                Some(value) => shell.env(name, value),
                None => shell.env_remove(name),
            };
        }
        let pipe = Some(pipe);
        Ok(Command { shell, child: None, pipe, read_end, continues, written: 0, has_failed: false })
    }

    pub fn start(&mut self) -> Result<()> {
        if self.child.is_none() {
            self.child = Some(self.shell.spawn().about("--pipe-to: /bin/sh")?);
        }
        Ok(())
    }
}

impl Sink for Command {
    fn write(&mut self, bytes: &[u8], _runs: &[Run]) -> Result<()> {
        self.start()?;
        let (Some(child), Some(pipe)) = (&mut self.child, &self.pipe) else {
            bail!("--pipe-to: the command has no input");
        };
        let is_running = || match child.try_wait()? {
            Some(_) => Err(io::ErrorKind::BrokenPipe.into()),
            None => Ok(()),
        };
        self.written += bytes.len() as u64;
        write_patiently(pipe, bytes, is_running)
            .about("--pipe-to")
            .inspect_err(|_| self.has_failed = true)
    }

    fn needs_header(&self, has_written: bool) -> bool {
        !has_written && !self.continues
    }

    fn acknowledges(&self) -> bool {
        true
    }

    fn accepted(&self) -> u64 {
        self.written
    }

    fn close(&mut self, _has_succeeded: bool) -> Result<()> {
        self.pipe = None;
        let Some(child) = &mut self.child else { return Ok(()) };
        let status = child.wait().about("--pipe-to")?;
        let is_drained = !self.has_failed && rustix::io::ioctl_fionread(&self.read_end) == Ok(0);
        if !status.success() {
            bail!("the --pipe-to command failed ({status}), so nothing counts as delivered");
        } else if !is_drained {
            bail!(
                "the --pipe-to command did not read all its input, so nothing counts as delivered"
            );
        }
        Ok(())
    }
}

/// Like `write_all`, but also on a pipe that is non-blocking, as ssh makes them. While the pipe is
/// full, `check` can end the wait.
fn write_patiently(
    mut file: &File,
    mut bytes: &[u8],
    mut check: impl FnMut() -> io::Result<()>,
) -> io::Result<()> {
    const PAUSE: Timespec = Timespec { tv_sec: 0, tv_nsec: 100_000_000 };
    while !bytes.is_empty() {
        match file.write(bytes) {
            Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
            Ok(len) => bytes = &bytes[len..],
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                if poll(&mut [PollFd::new(file, PollFlags::OUT)], Some(&PAUSE)) != Ok(1) {
                    check()?;
                }
            }
            Err(error) => return Err(error),
        }
    }
    Ok(())
}
