//! Files, directories, pipes and standard input, one after another.

use jiff::Timestamp;

use std::collections::VecDeque;
use std::fs::Metadata;
use std::io;
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::copies::has_summary;
use super::directory;
use super::glance::Glance;
use super::inflate::Inflater;
use super::input::Input;
use super::listed::{ListedFile, Opener};
use super::raw::{Progress, Raw, enlarge_pipe, metadata_of, open_log};
use super::walk::{Scope, Walk};
use super::{Ending, Event, Notice, Proof, READ_AFTER_SIGNAL, Source, Stop};
use crate::error::{About, Result};
use crate::frame::Rules;
use crate::frame::sniff::Refusal;
use crate::paths;

pub struct Files<'a> {
    waiting: VecDeque<Waiting>,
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
    pub progress: Progress<'a>,
    pub stop: &'a Stop,
}

/// An input that has been listed, and not opened yet.
pub enum Waiting {
    /// Standard input, a FIFO or a device.
    Pipe(PathBuf),
    Named(ListedFile),
    InDirectory(ListedFile),
}

/// The inputs that some paths stand for, and what the user should hear of those that are left out.
#[derive(Default)]
pub struct Listing {
    pub inputs: Vec<Waiting>,
    pub events: Vec<Event>,
}

impl Listing {
    /// Checks that every file can be read, so that a mistake stops the run before any output.
    /// `-` is standard input.
    pub fn of(paths: &[PathBuf], rules: &Rules, scope: Scope) -> Result<Listing> {
        let mut walk = Walk::new(paths, rules, scope);
        let mut inputs = Vec::new();
        for path in paths {
            // Opening a FIFO just to close it again would disturb its writer.
            let kind = if path.as_os_str() == "-" { None } else { paths::look(path)? }
                .map(|found| found.file_type());
            if path.as_os_str() == "-" || kind.is_some_and(|kind| !kind.is_file() && !kind.is_dir())
            {
                inputs.push(Waiting::Pipe(path.clone()));
            } else if kind.is_some_and(|kind| kind.is_dir()) {
                inputs.extend(walk.logs(path)?.into_iter().map(Waiting::InDirectory));
            } else {
                inputs.push(Waiting::Named(ListedFile::look_at(path, true, rules)?));
            }
        }
        Ok(Listing { inputs, events: walk.events })
    }

    /// The logs in `directory` itself, apart from the files that are `taken` by someone else.
    pub fn of_directory(
        directory: &Path,
        walk: &mut Walk,
        taken: &dyn Fn(&Path) -> bool,
    ) -> Result<Listing> {
        let inputs =
            walk.logs_beside(directory, taken)?.into_iter().map(Waiting::InDirectory).collect();
        Ok(Listing { inputs, events: std::mem::take(&mut walk.events) })
    }

    /// The first of the inputs that is a tar.
    pub fn first_tar(&self) -> Option<&Path> {
        let mut files = self.inputs.iter().filter_map(Waiting::file);
        let tar =
            files.find(|file| matches!(file.glance, Glance::Unread(why) if !why.needs_option()))?;
        Some(&tar.path)
    }

    /// The size of all the inputs, if they are all regular files.
    pub fn total_size(&self) -> Option<u64> {
        let size = |input: &Waiting| match input {
            Waiting::Pipe(_) => Some(input.redirected_file()?.len()),
            Waiting::Named(file) | Waiting::InDirectory(file) => Some(file.len),
        };
        self.inputs.iter().map(size).sum()
    }

    /// The permissions that all the inputs give. A pipe gives none.
    pub fn mode(&self) -> u32 {
        let mode = |input: &Waiting| match input {
            Waiting::Pipe(_) => input.redirected_file().map_or(0, |found| found.mode()),
            Waiting::Named(file) | Waiting::InDirectory(file) => file.mode,
        };
        self.inputs.iter().map(mode).fold(0o777, |all, mode| all & mode)
    }

    /// When the oldest record ended, as far as the first bytes of the files show.
    pub fn oldest_record(&self) -> Option<i64> {
        self.inputs.iter().filter_map(|input| Some(input.file()?.glance.times()?.earliest)).min()
    }

    /// Adds a gap if a directory stands for the period from `since`, and the logs begin over an
    /// hour after that. Their oldest may have been deleted.
    pub fn check_reach(&mut self, since: i64) {
        const HOUR: i64 = 3600;
        let has_directory =
            self.inputs.iter().any(|input| matches!(input, Waiting::InDirectory(_)));
        // Nothing is known yet of what a pipe holds, or a tar that the user has named.
        let is_unknown = |input: &Waiting| {
            matches!(
                input,
                Waiting::Pipe(_) | Waiting::Named(ListedFile { glance: Glance::Unread(_), .. })
            )
        };
        let Some(oldest) = self.oldest_record() else { return };
        if has_directory
            && !self.inputs.iter().any(is_unknown)
            && oldest > since.saturating_add(HOUR)
        {
            let show = |time| Timestamp::from_second(time).unwrap_or(Timestamp::MAX);
            self.events.push(Event::gap(format!(
                "the logs begin at {}, so the first part of the period is missing; if that is meant, write --since {}",
                show(oldest),
                show(oldest - oldest.rem_euclid(HOUR))
            )));
        }
    }

    /// A warning if the files that the user has named are not in order of time.
    fn disorder(&self) -> Option<Event> {
        let starts = Vec::from_iter(self.inputs.iter().filter_map(|input| match input {
            Waiting::Named(log) => Some((log.glance.times()?.first, log.path.display())),
            _ => None,
        }));
        let [(_, first), (_, older)] = starts.windows(2).find(|pair| pair[1].0 < pair[0].0)? else {
            return None;
        };
        Some(Event::warning(format!(
            "the files are not in order of time ({older} is older than {first}), and are read as given; \
             pass their directory to have them sorted"
        )))
    }
}

impl Waiting {
    pub fn path(&self) -> &Path {
        match self {
            Waiting::Pipe(path) => path,
            Waiting::Named(file) | Waiting::InDirectory(file) => &file.path,
        }
    }

    /// The regular file that the shell has opened as standard input, if this stands for that.
    fn redirected_file(&self) -> Option<Metadata> {
        let is_standard_input = self.path().as_os_str() == "-";
        is_standard_input.then(|| metadata_of(io::stdin()))?.filter(Metadata::is_file)
    }

    fn file(&self) -> Option<&ListedFile> {
        match self {
            Waiting::Pipe(_) => None,
            Waiting::Named(file) | Waiting::InDirectory(file) => Some(file),
        }
    }

    fn compressed_file(&self) -> Option<&ListedFile> {
        self.file().filter(|file| file.is_compressed)
    }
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
        self.inflater.spare = self.open.take().map(Input::into_buffer).unwrap_or_default();
        let compressed =
            |index: usize| self.opener.open(self.waiting.get(index)?.compressed_file()?);
        let inflated = self.inflater.next(compressed, self.settings.threads);
        let Some(next) = self.waiting.pop_front() else { return Ok(Event::Done(Ending::Complete)) };
        let (name, file) = match &next {
            Waiting::Pipe(path) if path.as_os_str() == "-" => (
                "standard input".to_owned(),
                io::stdin().as_fd().try_clone_to_owned().about("standard input")?.into(),
            ),
            Waiting::Pipe(path) => (path.display().to_string(), open_log(path)?),
            _ if self.settings.stop.is_requested() => return Ok(Event::Done(Ending::Interrupted)),
            Waiting::Named(listed) | Waiting::InDirectory(listed) => {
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
        let input = self.open.insert(Input::new(name, raw, self.settings.rules));
        if let Waiting::InDirectory(listed) = &next {
            input.directory = Some(directory(&listed.path).display().to_string());
        }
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
                if let (Event::Data(len), true) = (&event, was_stopping) {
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
