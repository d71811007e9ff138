//! The inputs that the user's paths stand for, as they are known before any is read.

use std::fs::Metadata;
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use jiff::Timestamp;

use super::listed::ListedFile;
use super::walk::{Scope, Walk};
use crate::error::Result;
use crate::frame::Rules;
use crate::paths;
use crate::source::is_a_log::{ByName, Glance};
use crate::source::{Event, metadata_of};

/// An input that has been listed, and not opened yet.
pub enum ListedInput {
    /// Standard input, a FIFO or a device.
    Pipe(PathBuf),
    Named(ListedFile),
    InDirectory(ListedFile),
}

/// The inputs that some paths stand for, and what the user should hear of those that are left out.
#[derive(Default)]
pub struct Listing {
    pub inputs: Vec<ListedInput>,
    pub events: Vec<Event>,
}

impl Listing {
    /// Checks that every file can be read, so that a mistake stops the run before any output.
    /// `-` is standard input.
    pub fn of(paths: &[PathBuf], rules: &Rules, scope: Scope) -> Result<Listing> {
        let mut walk = Walk::new(paths, rules, scope);
        let mut inputs = Vec::new();
        for path in paths {
            if path.as_os_str() == "-" {
                inputs.push(ListedInput::Pipe(path.clone()));
                continue;
            }
            match paths::look(path)? {
                Some(found) if found.is_dir() => {
                    inputs.extend(walk.logs(path)?.into_iter().map(ListedInput::InDirectory))
                }
                // Opening a FIFO just to close it again would disturb its writer.
                Some(found) if !found.is_file() => inputs.push(ListedInput::Pipe(path.clone())),
                _ => {
                    inputs.push(ListedInput::Named(ListedFile::look_at(path, ByName::Yes, rules)?))
                }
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
            walk.logs_beside(directory, taken)?.into_iter().map(ListedInput::InDirectory).collect();
        Ok(Listing { inputs, events: std::mem::take(&mut walk.events) })
    }

    /// The first of the inputs that is a tar.
    pub fn first_tar(&self) -> Option<&Path> {
        let mut files = self.inputs.iter().filter_map(ListedInput::file);
        let tar =
            files.find(|file| matches!(file.glance, Glance::Unread(why) if !why.needs_option()))?;
        Some(&tar.path)
    }

    /// The size of all the inputs, if they are all regular files.
    pub fn total_size(&self) -> Option<u64> {
        let size = |input: &ListedInput| match input {
            ListedInput::Pipe(_) => Some(input.redirected_file()?.len()),
            ListedInput::Named(file) | ListedInput::InDirectory(file) => Some(file.len),
        };
        self.inputs.iter().map(size).sum()
    }

    /// The permissions that all the inputs give. A pipe gives none.
    pub fn mode(&self) -> u32 {
        let mode = |input: &ListedInput| match input {
            ListedInput::Pipe(_) => input.redirected_file().map_or(0, |found| found.mode()),
            ListedInput::Named(file) | ListedInput::InDirectory(file) => file.mode,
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
            self.inputs.iter().any(|input| matches!(input, ListedInput::InDirectory(_)));
        // Nothing is known yet of what a pipe holds, or a tar that the user has named.
        let is_unknown = |input: &ListedInput| {
            matches!(
                input,
                ListedInput::Pipe(_)
                    | ListedInput::Named(ListedFile { glance: Glance::Unread(_), .. })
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
    pub(super) fn disorder(&self) -> Option<Event> {
        let starts = Vec::from_iter(self.inputs.iter().filter_map(|input| match input {
            ListedInput::Named(log) => Some((log.glance.times()?.first, log.path.display())),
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

impl ListedInput {
    pub fn path(&self) -> &Path {
        match self {
            ListedInput::Pipe(path) => path,
            ListedInput::Named(file) | ListedInput::InDirectory(file) => &file.path,
        }
    }

    /// The regular file that the shell has opened as standard input, if this stands for that.
    fn redirected_file(&self) -> Option<Metadata> {
        let is_standard_input = self.path().as_os_str() == "-";
        is_standard_input.then(|| metadata_of(io::stdin()))?.filter(Metadata::is_file)
    }

    fn file(&self) -> Option<&ListedFile> {
        match self {
            ListedInput::Pipe(_) => None,
            ListedInput::Named(file) | ListedInput::InDirectory(file) => Some(file),
        }
    }

    pub(super) fn compressed_file(&self) -> Option<&ListedFile> {
        self.file().filter(|file| file.is_compressed)
    }
}
