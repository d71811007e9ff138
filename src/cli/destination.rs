//! Where the output goes: standard output, a file, or a command.

use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::fs::MetadataExt;
use std::process::{Child, Command, Stdio};

use rustix::event::{PollFd, PollFlags, Timespec, poll};

use super::args::ScrubArgs;
use super::console::Console;
use super::draft::{self, Draft};
use super::guard::may_replace;
use super::inputs::{KEY_VARIABLE, metadata_of};
use super::spool::Spool;
use crate::error::{About, Error, Result, bail};
use crate::report::rows::Format;
use crate::source::enlarge_pipe;
use crate::state::State;

const STANDARD_OUTPUT: &str = "standard output";

pub enum Destination {
    Stream(File),
    Draft(Draft),
    Spool(Spool),
    Command(Child, File),
}

impl Destination {
    pub fn open(args: &ScrubArgs, state: Option<&State>, console: &Console) -> Result<Destination> {
        let is_stdout = |path: &&std::path::Path| {
            let identity = |found: std::fs::Metadata| (found.dev(), found.ino());
            path.starts_with("/dev")
                && path.metadata().ok().map(identity) == metadata_of(io::stdout()).map(identity)
        };
        let destination = match (&args.pipe_to, args.output().filter(|path| !is_stdout(path))) {
            (Some(command), _) => start(command, state)?,
            (None, None) => Destination::Stream(
                io::stdout().as_fd().try_clone_to_owned().about(STANDARD_OUTPUT)?.into(),
            ),
            (None, Some(path))
                if (args.follow || state.is_some()) && (path.is_file() || !path.exists()) =>
            {
                let saved = state.and_then(|state| state.output.as_ref());
                Destination::Spool(Spool::open(path, saved, args.to, args.force, console)?)
            }
            (None, Some(path)) => Destination::Draft(Draft::create(
                path,
                draft::ORDINARY,
                may_replace(path, args.force)?,
            )?),
        };
        if args.to == Format::Pacct && destination.file().is_terminal() {
            bail!(
                "binary records would garble the terminal; use --to text, -o FILE, or a pipe to `lastcomm -f -`"
            );
        }
        enlarge_pipe(destination.file());
        Ok(destination)
    }

    pub fn file(&self) -> &File {
        match self {
            Destination::Stream(file) | Destination::Command(_, file) => file,
            Destination::Draft(draft) => &draft.file,
            Destination::Spool(spool) => &spool.file,
        }
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        match self {
            Destination::Stream(file) => write_patiently(file, bytes).about(STANDARD_OUTPUT),
            Destination::Command(_, pipe) => write_patiently(pipe, bytes).about("--pipe-to"),
            Destination::Draft(draft) => draft.write(bytes),
            Destination::Spool(spool) => spool.write(bytes),
        }
    }

    /// Ends the output of a run that went as `outcome` says. Succeeds only if all was delivered.
    pub fn close(self, outcome: Result<()>) -> Result<()> {
        match self {
            Destination::Draft(draft) => outcome.and_then(|()| draft.publish()),
            Destination::Command(mut child, pipe) => {
                let is_drained = outcome.is_ok() && await_drained(&pipe);
                drop(pipe);
                let status = child.wait().about("--pipe-to")?;
                match outcome {
                    Err(error) if !error.is_broken_pipe() => Err(error),
                    _ if !status.success() => bail!(
                        "the --pipe-to command failed ({status}), so nothing counts as delivered"
                    ),
                    Ok(()) if is_drained => Ok(()),
                    _ => Err(Error::new(
                        "the --pipe-to command did not read all its input, so nothing counts as delivered",
                    )),
                }
            }
            Destination::Stream(_) | Destination::Spool(_) => outcome,
        }
    }
}

fn start(command: &str, state: Option<&State>) -> Result<Destination> {
    let mut shell = Command::new("/bin/sh");
    shell.args(["-c", command]).stdin(Stdio::piped()).env_remove(KEY_VARIABLE);
    if let Some(state) = state {
        shell
            .env("SCRUB_PA_OFFSET", state.piped.to_string())
            .env("SCRUB_PA_STREAM", format!("{:016x}", state.stream));
    }
    let mut child = shell.spawn().about("--pipe-to: /bin/sh")?;
    let pipe =
        child.stdin.take().ok_or_else(|| Error::new("--pipe-to: the command has no input"))?;
    Ok(Destination::Command(child, OwnedFd::from(pipe).into()))
}

/// Waits until the pipe is empty. False if its reader goes away first. A short output fits in the
/// pipe, so that writing it succeeds even if nothing reads it.
fn await_drained(pipe: &File) -> bool {
    const PAUSE: Timespec = Timespec { tv_sec: 0, tv_nsec: 5_000_000 };
    let is_empty = || rustix::io::ioctl_fionread(pipe).unwrap_or(0) == 0;
    while !is_empty() {
        if poll(&mut [PollFd::new(pipe, PollFlags::empty())], Some(&PAUSE)) == Ok(1) {
            return is_empty();
        }
    }
    true
}

/// Like `write_all`, but also on a pipe that another program, such as ssh, made non-blocking.
fn write_patiently(mut file: &File, mut bytes: &[u8]) -> io::Result<()> {
    while !bytes.is_empty() {
        match file.write(bytes) {
            Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
            Ok(len) => bytes = &bytes[len..],
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                let _ = poll(&mut [PollFd::new(file, PollFlags::OUT)], None);
            }
            Err(error) => return Err(error),
        }
    }
    Ok(())
}
