//! Finds the logs in a directory, by their contents, and puts them in the order of writing.

use std::collections::HashSet;
use std::io;
use std::path::{Path, PathBuf};

use super::copies::remove_copies;
use super::listed::ListedFile;
use crate::error::{About, Error, Kind, Result, bail};
use crate::frame::Rules;
use crate::frame::sniff::Refusal;
use crate::paths;
use crate::source::is_a_log::{self, ByName, Glance};
use crate::source::{Event, FileId, names};

/// The most times that a directory is listed, if its logs keep being renamed meanwhile.
const LISTINGS: usize = 20;

/// Which of the things in a directory are read.
#[derive(Clone, Copy, Default)]
pub struct Scope<'a> {
    pub is_recursive: bool,

    /// The files that this run writes. They are passed over.
    pub own: &'a [FileId],
}

pub struct Walk<'a> {
    rules: &'a Rules,
    scope: Scope<'a>,
    /// The directories that have been entered or that the user has named.
    visited: HashSet<FileId>,
    /// The files that have been found below the current directory, under any name.
    found: HashSet<FileId>,
    /// What the user should hear of the things that are not read.
    pub events: Vec<Event>,
}

/// What lies in one directory, or below it, sorted by what becomes of it.
#[derive(Default)]
struct Sorted {
    logs: Vec<ListedFile>,
    unread: Vec<(PathBuf, Refusal)>,
    subdirectories: Vec<PathBuf>,
    /// Why each thing could not be looked at.
    failures: Vec<Error>,
    events: Vec<Event>,
}

impl Sorted {
    /// The error for the directory `top`, in which no log was found.
    fn why_no_log(mut self, top: &Path, left_out: Option<String>) -> Error {
        match (left_out, self.unread.first()) {
            (None, Some((path, refusal))) => is_a_log::error(&path.to_string_lossy(), *refusal),
            (None, None) if !self.failures.is_empty() => self.failures.swap_remove(0),
            (left_out, _) => {
                let hint = left_out.map(|hint| format!(" itself, and {hint}")).unwrap_or_default();
                let text =
                    format!("{}: this directory holds no accounting log{hint}", top.display());
                Error::of(Kind::NotALog, text)
            }
        }
    }
}

impl<'a> Walk<'a> {
    /// `named` are all the run's inputs. A directory among them is not entered from another.
    pub fn new(named: &[PathBuf], rules: &'a Rules, scope: Scope<'a>) -> Walk<'a> {
        let visited = named.iter().flat_map(|path| FileId::at(path));
        Walk { rules, scope, visited: visited.collect(), found: HashSet::new(), events: Vec::new() }
    }

    /// The logs that `top` stands for, oldest first.
    pub fn logs(&mut self, top: &Path) -> Result<Vec<ListedFile>> {
        let mut all = Sorted::default();
        // A link to a directory above would bring in all that lies beside this one.
        let real = top.canonicalize().about(top.display())?;
        self.visited.extend(real.ancestors().filter_map(FileId::at));
        self.found.clear();
        self.list(top, &|_| false, &mut all)?;
        let left_out = self.list_subdirectories(&mut all);
        if all.logs.is_empty() {
            return Err(all.why_no_log(top, left_out));
        }
        let mut logs = self.conclude(all);
        self.events.extend(left_out.map(Event::gap));
        self.events.extend(remove_copies(&mut logs)?);
        Ok(logs)
    }

    /// All the logs in `directory` itself, oldest first, apart from the files that are `taken`.
    pub fn logs_beside(
        &mut self,
        directory: &Path,
        taken: &dyn Fn(&Path) -> bool,
    ) -> Result<Vec<ListedFile>> {
        let mut all = Sorted::default();
        self.list(directory, taken, &mut all)?;
        Ok(self.conclude(all))
    }

    /// Notes what the user should hear, and gives the logs in their order.
    fn conclude(&mut self, mut all: Sorted) -> Vec<ListedFile> {
        self.events.append(&mut all.events);
        for (path, why) in all.unread {
            self.events.push(is_a_log::left_unread(&path.to_string_lossy(), why));
        }
        for failure in all.failures {
            self.events.push(Event::gap(format!("{failure}; any logs there are missing")));
        }
        self.in_order(all.logs)
    }

    /// Adds what lies in them to `all` if the run is recursive. Otherwise says which hold logs.
    fn list_subdirectories(&mut self, all: &mut Sorted) -> Option<String> {
        let mut left_out = Vec::new();
        while let Some(directory) = all.subdirectories.pop() {
            let listed = match self.scope.is_recursive {
                true => self.list(&directory, &|_| false, all),
                false => self
                    .has_logs(&directory)
                    .map(|has_logs| left_out.extend(has_logs.then_some(directory))),
            };
            all.failures.extend(listed.err());
        }
        let others = match left_out.len() {
            0 | 1 => String::new(),
            count => format!(" and in {} more of the directories beside it", count - 1),
        };
        let first = left_out.iter().min()?.display();
        Some(format!(
            "the logs in {first}{others} are not read; add --recursive, or name the logs one by one"
        ))
    }

    fn in_order(&mut self, mut logs: Vec<ListedFile>) -> Vec<ListedFile> {
        logs.sort_by_cached_key(|log| {
            let name = log.path.file_name().unwrap_or_default().to_string_lossy();
            (log.glance.times(), log.path.parent().map(Path::to_owned), names::age(&name))
        });

        for log in logs.extract_if(.., |log| !self.found.insert(log.id)) {
            let note = format!("passed over {}: it is read under another name", log.path.display());
            self.events.push(Event::note(note));
        }
        logs
    }

    /// Whether there is a log in `directory`, at any depth. Fails if there may be one.
    fn has_logs(&mut self, directory: &Path) -> Result<bool> {
        let mut below = Sorted { subdirectories: vec![directory.to_owned()], ..Sorted::default() };
        let is_log = |file: &ListedFile| {
            file.glance.times().is_some() || ByName::of(&file.path) == ByName::Yes
        };
        while let Some(directory) = below.subdirectories.pop() {
            let listed = self.list(&directory, &|_| false, &mut below);
            below.failures.extend(listed.err());
            if below.logs.drain(..).any(|file| is_log(&file))
                || below.unread.drain(..).any(|(_, why)| why.needs_option())
            {
                return Ok(true);
            }
        }
        below.failures.into_iter().next().map_or(Ok(false), Err)
    }

    /// Adds what lies in `directory` to `all`, as it was at one moment.
    fn list(
        &mut self,
        directory: &Path,
        taken: &dyn Fn(&Path) -> bool,
        all: &mut Sorted,
    ) -> Result<()> {
        let entries = || {
            entries(directory)
                .map(|paths| Vec::from_iter(paths.into_iter().filter(|path| !taken(path))))
        };
        for _ in 0..LISTINGS {
            let paths = entries()?;
            let mut listing = Sorted::default();
            let before = named_like_logs(&paths);
            let sorted =
                paths.iter().try_for_each(|path| self.sort_out(path.clone(), &mut listing));
            if before != named_like_logs(&entries()?) {
                continue;
            }
            sorted?;
            let logs = listing.logs.iter().map(|log| log.path.as_path());
            let holes = names::holes(paths.iter().map(PathBuf::as_path), logs);
            all.events.extend(listing.events.into_iter().chain(holes.into_iter().map(Event::gap)));
            all.failures.extend(listing.failures);
            all.logs.extend(listing.logs);
            all.unread.extend(listing.unread);
            let is_new = |path: &PathBuf| FileId::at(path).is_none_or(|id| self.visited.insert(id));
            all.subdirectories.extend(listing.subdirectories.into_iter().filter(is_new));
            return Ok(());
        }
        bail!("{}: its logs keep being renamed; try again later", directory.display())
    }

    /// Fails if a file that is named like a log cannot be read.
    fn sort_out(&self, path: PathBuf, listing: &mut Sorted) -> Result<()> {
        let name = path.display().to_string();
        let by_name = ByName::of(&path);
        let passed_over = Event::note(format!("passed over {name}"));
        match paths::look(&path) {
            _ if names::is_hidden(&path) => listing.events.push(passed_over),
            Err(failure) => listing.failures.push(failure),
            Ok(Some(found)) if found.is_dir() => listing.subdirectories.push(path),
            Ok(Some(found)) if self.scope.own.contains(&FileId::of(&found)) => {
                listing.events.push(passed_over)
            }
            Ok(Some(found)) if found.is_file() && by_name >= ByName::Probably => {
                listing.logs.push(ListedFile::look_at(&path, by_name, self.rules)?);
            }
            Ok(Some(found)) if found.is_file() && by_name == ByName::Unknown => {
                match ListedFile::look_at(&path, by_name, self.rules) {
                    Ok(ListedFile { glance: Glance::NoLog, .. }) => {
                        listing.events.push(passed_over)
                    }
                    Ok(ListedFile { glance: Glance::Unread(why), .. }) => {
                        listing.unread.push((path, why))
                    }
                    Ok(log) => listing.logs.push(log),
                    // It has been removed since the directory was read.
                    Err(_) if !paths::exists(&path)? => {}
                    Err(failure) => listing.failures.push(failure),
                }
            }
            _ if by_name == ByName::Yes => {
                let gap = format!("{name}: named like a log, but it leads to no regular file");
                listing.events.push(Event::gap(gap));
            }
            _ => listing.events.push(passed_over),
        }
        Ok(())
    }
}

/// The paths in `directory`, in order.
pub fn entries(directory: &Path) -> Result<Vec<PathBuf>> {
    let paths = directory
        .read_dir()
        .and_then(|all| all.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>());
    let mut paths = paths.about(directory.display())?;
    paths.sort();
    Ok(paths)
}

fn named_like_logs(paths: &[PathBuf]) -> Vec<(PathBuf, Option<FileId>)> {
    let logs = paths.iter().filter(|path| ByName::of(path) >= ByName::Probably);
    logs.map(|path| (path.clone(), FileId::at(path))).collect()
}
