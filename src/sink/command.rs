//! A shell command, which acknowledges the output by reading all of it and exiting with 0.

use std::fs::File;
use std::io::{self, ErrorKind, PipeReader, PipeWriter, Read, Write};
use std::os::fd::AsFd;
use std::process::ExitStatus;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::{ioctl_fionbio, ioctl_fionread};

use super::child::Running;
use super::receipt::ReceiptFilter;
use super::standard_output::write_patiently;
use super::{Accepted, Sink};
use crate::error::{About, Result, bail};
use crate::record::Run;
use crate::source::{Stop, enlarge_pipe};

const NAME: &str = "--pipe-to";

/// How often a command is looked at while we wait for it.
const PAUSE: Timespec = Timespec { tv_sec: 0, tv_nsec: 5_000_000 };

pub struct CommandSettings<'a> {
    pub line: &'a str,
    /// These are set for the command, or removed if they have no value.
    pub variables: Vec<(&'static str, Option<String>)>,
    /// Whether earlier commands have taken the start of this output.
    pub continues: bool,
    /// What the command must print as well, if anything.
    pub receipt: Option<String>,
    pub stop: &'a Stop,
}

pub struct Command<'a> {
    running: Running,
    pipe: Option<PipeWriter>,
    /// A copy of the command's end of the pipe. A short output fits in the pipe, so that writing
    /// it succeeds even if nothing reads it. Only this end tells, on every system, what is left.
    read_end: PipeReader,
    printed: Option<Printed>,
    stop: &'a Stop,
    continues: bool,
    written: u64,
    has_failed: bool,
}

/// The standard output of a command that must print a receipt. All the rest is passed on to ours.
struct Printed {
    /// `None` once it has ended.
    pipe: Option<PipeReader>,
    filter: ReceiptFilter,
}

impl Printed {
    /// Reads what is there now. A process in the background may keep the pipe open for ever.
    fn pass_on(&mut self) {
        let Some(pipe) = &mut self.pipe else { return };
        let mut piece = vec![0; ioctl_fionread(&*pipe).map_or(1, |len| len.max(1) as usize)];
        match pipe.read(&mut piece) {
            Ok(len @ 1..) => print(&self.filter.filter(&piece[..len])),
            Err(error)
                if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {}
            Ok(0) | Err(_) => self.pipe = None,
        }
    }
}

/// A delivery does not fail because nobody reads the command's remarks.
fn print(bytes: &[u8]) {
    let output = io::stdout().as_fd().try_clone_to_owned();
    let _ = output.and_then(|output| write_patiently(&File::from(output), bytes));
}

impl<'a> Command<'a> {
    pub fn start(settings: CommandSettings<'a>) -> Result<Command<'a>> {
        Command::try_start(settings).about(NAME)
    }

    fn try_start(settings: CommandSettings<'a>) -> io::Result<Command<'a>> {
        let CommandSettings { line, variables, continues, receipt, stop } = settings;
        let (read_end, pipe) = io::pipe()?;
        enlarge_pipe(&pipe);
        // With the read end open here, a write would wait for ever for a command that has ended.
        ioctl_fionbio(&pipe, true)?;
        let mut shell = std::process::Command::new("/bin/sh");
        shell.args(["-c", line]).stdin(read_end.try_clone()?);
        for (name, value) in variables.into_iter().chain([("SCRUB_PA_RECEIPT", receipt.clone())]) {
            match value {
                Some(value) => shell.env(name, value),
                None => shell.env_remove(name),
            };
        }
        let mut printed = None;
        if let Some(receipt) = receipt {
            let (ours, theirs) = io::pipe()?;
            ioctl_fionbio(&ours, true)?;
            shell.stdout(theirs);
            printed = Some(Printed { pipe: Some(ours), filter: ReceiptFilter::new(&receipt) });
        }
        let running = Running::start(&mut shell)?;
        Ok(Command {
            running,
            pipe: Some(pipe),
            read_end,
            printed,
            stop,
            continues,
            written: 0,
            has_failed: false,
        })
    }

    /// Waits a moment, or until the command takes more or prints something. Says if it has ended.
    fn wait_a_moment(&mut self) -> io::Result<Option<ExitStatus>> {
        let input = self.pipe.iter().map(|pipe| PollFd::new(pipe, PollFlags::OUT));
        let output = self.printed.iter().flat_map(|printed| &printed.pipe);
        let output = output.map(|pipe| PollFd::new(pipe, PollFlags::IN));
        // A signal that cuts the wait short is no failure.
        let _ = poll(&mut Vec::from_iter(input.chain(output)), Some(&PAUSE));
        let status = self.running.status(self.stop.is_requested())?;
        if let Some(printed) = &mut self.printed {
            printed.pass_on();
        }
        Ok(status)
    }

    fn feed(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        while !bytes.is_empty() {
            match self.pipe.as_ref().ok_or(ErrorKind::BrokenPipe)?.write(bytes) {
                Ok(len) => bytes = &bytes[len..],
                Err(error)
                    if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) =>
                {
                    if self.wait_a_moment()?.is_some() {
                        return Err(ErrorKind::BrokenPipe.into());
                    }
                }
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    /// Why the command, which has ended with `status`, has not acknowledged the output.
    fn fault(&self, status: ExitStatus) -> Option<String> {
        Some(if self.running.is_terminated() {
            "was ended, as we were interrupted".to_owned()
        } else if !status.success() {
            format!("failed ({status})")
        } else if self.has_failed || ioctl_fionread(&self.read_end) != Ok(0) {
            "did not read all its input".to_owned()
        } else if self.printed.as_ref().is_some_and(|printed| !printed.filter.is_found()) {
            "printed no receipt, as `scrub-pa receive` does from 0.2.0 on".to_owned()
        } else {
            return None;
        })
    }
}

impl Sink for Command<'_> {
    fn write(&mut self, bytes: &[u8], _runs: &[Run]) -> Result<()> {
        self.written += bytes.len() as u64;
        self.feed(bytes).about(NAME).inspect_err(|_| self.has_failed = true)
    }

    fn needs_header(&self, has_written: bool) -> bool {
        !has_written && !self.continues
    }

    fn acknowledges(&self) -> bool {
        true
    }

    fn accepted(&self) -> Accepted {
        Accepted::Bytes(self.written)
    }

    fn close(&mut self, _has_succeeded: bool) -> Result<()> {
        self.pipe = None;
        let status = loop {
            if let Some(status) = self.wait_a_moment().about(NAME)? {
                break status;
            }
        };
        if let Some(printed) = &mut self.printed {
            print(&printed.filter.rest());
        }
        match self.fault(status) {
            Some(fault) => bail!("the {NAME} command {fault}, so nothing counts as delivered"),
            None => Ok(()),
        }
    }
}
