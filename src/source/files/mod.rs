//! Files, directories, pipes and standard input, one after another.

mod copies;
mod inflate;
mod listed;
mod listing;
mod walk;

use std::collections::VecDeque;
use std::io;
use std::os::fd::AsFd;
use std::time::Duration;

use copies::has_summary;
use inflate::Inflater;
use listed::Opener;
use listing::ListedInput;
pub use listing::Listing;
pub use walk::{Scope, Walk, entries};

use super::input::Input;
use super::stored::{ProgressListener, Raw, enlarge_pipe, open_log};
use super::{Ending, Event, Notice, Proof, READ_AFTER_SIGNAL, Source, Stop, directory};
use crate::error::{About, Result};
use crate::frame::Rules;
use crate::frame::sniff::Refusal;

pub struct Files<'a> {
    waiting: VecDeque<ListedInput>,
    events: VecDeque<Event>,
    open: Option<Input<Raw<'a>>>,
    opener: Opener,
    inflater: Inflater,
    settings: FileSettings<'a>,
    open_has_summary: bool,
    /// How much may still be read now that a stop is requested.
    bytes_before_stop: usize,
}

#[derive(Clone, Copy)]
pub struct FileSettings<'a> {
    pub rules: &'a Rules,
    /// See [`Source::proof_of_repeat`]. A log with a summary always needs a pid.
    pub proof_of_repeat: Proof,
    /// How many files may be inflated at once.
    pub threads: usize,
    pub progress: ProgressListener<'a>,
    pub stop: &'a Stop,
}

impl<'a> Files<'a> {
    pub fn new(listing: Listing, settings: FileSettings<'a>) -> Files<'a> {
        let disorder = listing.disorder();
        Files {
            waiting: listing.inputs.into(),
            events: listing.events.into_iter().chain(disorder).collect(),
            open: None,
            opener: Opener::default(),
            inflater: Inflater::default(),
            settings,
            open_has_summary: false,
            bytes_before_stop: READ_AFTER_SIGNAL,
        }
    }

    fn open_next(&mut self) -> Result<Event> {
        let spare = self.open.take().map(Input::into_buffer).unwrap_or_default();
        let compressed =
            |index: usize| self.opener.open(self.waiting.get(index)?.compressed_file()?);
        let inflated = self.inflater.next(compressed, self.settings.threads, spare);
        let Some(next) = self.waiting.pop_front() else { return Ok(Event::Done(Ending::Complete)) };
        let (name, file) = match &next {
            ListedInput::Pipe(path) if path.as_os_str() == "-" => (
                "standard input".to_owned(),
                io::stdin().as_fd().try_clone_to_owned().about("standard input")?.into(),
            ),
            ListedInput::Pipe(path) => (path.display().to_string(), open_log(path)?),
            _ if self.settings.stop.is_requested() => return Ok(Event::Done(Ending::Interrupted)),
            ListedInput::Named(listed) | ListedInput::InDirectory(listed) => {
                let name = listed.path.display().to_string();
                let Some(file) = self.opener.open(listed) else {
                    return Ok(Event::gap(format!(
                        "{name} was removed, emptied or compressed before its turn, so its records are missing; run again"
                    )));
                };
                (name, file)
            }
        };
        self.open_has_summary = has_summary(next.path())?;
        let found = file.metadata().about(&name)?;
        enlarge_pipe(&file);
        let raw = Raw {
            file,
            is_regular: found.is_file(),
            stop: self.settings.stop,
            progress: self.settings.progress,
        };
        let found_in = matches!(next, ListedInput::InDirectory(_))
            .then(|| directory(next.path()).display().to_string());
        let input = self.open.insert(Input::new(name, found_in, raw, self.settings.rules));
        if let Some(bytes) = inflated {
            (self.settings.progress)(found.len() as i64);
            input.give_inflated(bytes);
        }
        Ok(Event::Data(0))
    }
}

impl Source for Files<'_> {
    fn read(&mut self, buffer: &mut [u8], patience: Duration) -> Result<Event> {
        if let Some(event) = self.events.pop_front() {
            return Ok(event);
        }
        let Some(open) = &mut self.open else { return self.open_next() };
        let was_stopping = self.settings.stop.is_requested();
        match open.read(buffer, patience)? {
            Some(Event::Data(len))
                if was_stopping && (open.stored.is_regular || len > self.bytes_before_stop) =>
            {
                Ok(Event::Done(Ending::Interrupted))
            }
            // The signal has ended the input in the middle of an archive.
            Some(Event::Tell(Notice::Gap(_))) if self.settings.stop.is_requested() => {
                Ok(Event::Done(Ending::Interrupted))
            }
            Some(event) => {
                if was_stopping && let Event::Data(len) = &event {
                    self.bytes_before_stop -= len;
                }
                Ok(event)
            }
            None => self.open_next(),
        }
    }

    fn is_live(&self) -> bool {
        self.open.as_ref().is_some_and(|open| !open.stored.is_regular)
    }

    fn proof_of_repeat(&self) -> Option<Proof> {
        Some(if self.open_has_summary {
            Proof::RecordWithPid
        } else {
            self.settings.proof_of_repeat
        })
    }

    fn directory(&self) -> Option<&str> {
        self.open.as_ref()?.directory()
    }

    fn unread(&mut self, bytes: &[u8]) {
        if let Some(open) = &mut self.open {
            open.unread(bytes);
        }
    }

    fn refuse(&mut self, name: &str, refusal: Refusal) -> Result<()> {
        self.open.as_mut().map_or(Ok(()), |open| open.refuse(name, refusal))
    }
}
