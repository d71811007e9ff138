//! Files, pipes and standard input, one after another.

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use indicatif::ProgressBar;

use super::decode::Decoded;
use super::input::{Raw, enlarge_pipe, open_log};
use super::{Ending, Event, LAST_HELPING, Source, Stop};
use crate::error::{About, Error, Result};

pub struct Files<'a> {
    waiting: std::slice::Iter<'a, PathBuf>,
    open: Option<Open>,
    stop: &'a Stop,
    /// How much may still be read now that a stop is requested.
    allowance: usize,
    progress: Option<ProgressBar>,
}

struct Open {
    name: String,
    file: Arc<File>,
    is_regular: bool,
    decoded: Decoded<'static>,
    ended: bool,
}

impl<'a> Files<'a> {
    /// Checks that every file can be read, so that a mistake stops the run before any output.
    /// `-` is standard input.
    pub fn new(
        paths: &'a [PathBuf],
        stop: &'a Stop,
        progress: Option<ProgressBar>,
    ) -> Result<Files<'a>> {
        // Opening a FIFO just to close it again would disturb its writer.
        let is_special =
            |path: &Path| path.metadata().is_ok_and(|found| !found.is_file() && !found.is_dir());
        for path in paths.iter().filter(|path| path.as_os_str() != "-" && !is_special(path)) {
            open_log(path)?;
        }
        Ok(Files { waiting: paths.iter(), open: None, stop, allowance: LAST_HELPING, progress })
    }

    fn open_next(&mut self) -> Result<Event> {
        let Some(path) = self.waiting.next() else { return Ok(Event::Done(Ending::Complete)) };
        if self.stop.is_requested() && path.is_file() {
            return Ok(Event::Done(Ending::Interrupted));
        }
        let (name, file) = match path.as_os_str() == "-" {
            true => (
                "standard input".to_owned(),
                io::stdin().as_fd().try_clone_to_owned().about("standard input")?.into(),
            ),
            false => (path.display().to_string(), open_log(path)?),
        };
        let is_regular = file.metadata().about(&name)?.is_file();
        enlarge_pipe(&file);
        let file = Arc::new(file);
        let decoded =
            Decoded::new(Raw { file: file.clone(), is_regular, progress: self.progress.clone() });
        let event = Event::opened(&name);
        self.open = Some(Open { name, file, is_regular, decoded, ended: false });
        Ok(event)
    }
}

impl Source for Files<'_> {
    fn read(&mut self, buffer: &mut [u8], patience: Duration) -> Result<Event> {
        let Some(open) = &mut self.open else { return self.open_next() };
        while !open.ended {
            let stopping = self.stop.is_requested();
            match open.decoded.read(buffer) {
                Ok(0) => open.ended = true,
                Ok(len) if stopping && (open.is_regular || len > self.allowance) => {
                    return Ok(Event::Done(Ending::Interrupted));
                }
                Ok(len) => {
                    self.allowance -= if stopping { len } else { 0 };
                    return Ok(Event::Data(len));
                }
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) if error.kind() != ErrorKind::WouldBlock => {
                    return Err(Error::io(&open.name, &error));
                }
                Err(_) if stopping && open.decoded.is_compressed() => {
                    return Ok(Event::Done(Ending::Interrupted));
                }
                // A signal is how a live stream normally ends.
                Err(_) if stopping => open.ended = true,
                Err(_) if self.stop.wait(Some(open.file.as_fd()), patience) => {}
                Err(_) => return Ok(Event::Idle),
            }
        }
        if let Some(fault) = open.decoded.take_fault() {
            return Ok(Event::Gap(format!("{}: {fault}", open.name)));
        }
        self.open = None;
        Ok(Event::Closed)
    }

    fn is_live(&self) -> bool {
        self.open.as_ref().is_some_and(|open| !open.is_regular)
    }
}
