//! Finds the logs in a directory, by their contents, and puts them in the order of writing.

use std::collections::{BTreeMap, HashSet};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use super::glance::Glance;
use super::listed::ListedFile;
use super::{Event, FileId, names, not_a_log};
use crate::error::{About, Error, Kind, Result, bail};
use crate::frame::Rules;
use crate::frame::sniff::Refusal;

/// A directory is listed again if its logs are renamed meanwhile, up to so many times.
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
    /// What the user should hear of the things that are not read.
    pub events: Vec<Event>,
}

/// What lies in one directory, or below it.
#[derive(Default)]
struct Found {
    logs: Vec<ListedFile>,
    unread: Vec<(PathBuf, Refusal)>,
    subdirectories: Vec<PathBuf>,
    events: Vec<Event>,
}

impl<'a> Walk<'a> {
    /// `named` are all the run's inputs. A directory among them is not entered from another.
    pub fn new(named: &[PathBuf], rules: &'a Rules, scope: Scope<'a>) -> Walk<'a> {
        let visited = named.iter().filter(|path| path.is_dir()).flat_map(|path| FileId::at(path));
        Walk { rules, scope, visited: visited.collect(), events: Vec::new() }
    }

    /// The logs that `top` stands for, oldest first.
    pub fn logs(&mut self, top: &Path) -> Result<Vec<ListedFile>> {
        let (mut all, mut left_out) = (Found::default(), Vec::new());
        // A link to a directory above would bring in all that lies beside this one.
        let real = top.canonicalize().about(top.display())?;
        self.visited.extend(real.ancestors().filter_map(FileId::at));
        self.list(top, &mut all)?;
        while let Some(directory) = all.subdirectories.pop() {
            if !self.scope.is_recursive {
                left_out.extend(self.has_logs(directory.clone()).then_some(directory));
            } else if let Err(error) = self.list(&directory, &mut all) {
                all.events.push(Event::gap(format!("{error}; any logs there are missing")));
            }
        }
        left_out.sort();
        let hint = left_out.first().map(|first| {
            let others = match left_out.len() - 1 {
                0 => String::new(),
                count => format!(" and in {count} more of the directories beside it"),
            };
            format!("the logs in {}{others} are not read; add --recursive", first.display())
        });
        if all.logs.is_empty() {
            return Err(match (hint, all.unread.first()) {
                (None, Some((path, refusal))) => not_a_log(&path.to_string_lossy(), *refusal),
                (hint, _) => {
                    let hint = hint.map(|it| format!(" itself, and {it}")).unwrap_or_default();
                    let text = format!("this directory holds no accounting log{hint}");
                    Error::of(Kind::NotALog, format!("{}: {text}", top.display()))
                }
            });
        }
        let unread = all.unread.iter().map(|(path, why)| super::left_unread(path.display(), *why));
        self.events.extend(all.events.into_iter().chain(unread).chain(hint.map(Event::alert)));
        Ok(self.in_order(all.logs))
    }

    fn in_order(&mut self, mut logs: Vec<ListedFile>) -> Vec<ListedFile> {
        logs.sort_by_cached_key(|log| {
            let name = log.path.file_name().unwrap_or_default().to_string_lossy();
            (log.glance.times(), log.path.parent().map(Path::to_owned), names::age(&name))
        });
        let mut seen = HashSet::new();
        for log in logs.extract_if(.., |log| !seen.insert(log.id)) {
            let note = format!("passed over {}: it is read under another name", log.path.display());
            self.events.push(Event::note(note));
        }
        logs
    }

    /// Whether there is a log in `directory`, at any depth.
    fn has_logs(&mut self, directory: PathBuf) -> bool {
        let mut below = Found { subdirectories: vec![directory], ..Found::default() };
        let is_a_log = |file: &ListedFile| {
            file.glance.times().is_some() || names::is_like_a_log(&file.path.to_string_lossy())
        };
        while let Some(directory) = below.subdirectories.pop() {
            let _ = self.list(&directory, &mut below);
            if below.logs.drain(..).any(|file| is_a_log(&file))
                || below.unread.drain(..).any(|(_, why)| why.needs_option())
            {
                return true;
            }
        }
        false
    }

    /// Adds what lies in `directory` to `all`, as it was at one moment.
    fn list(&mut self, directory: &Path, all: &mut Found) -> Result<()> {
        for _ in 0..LISTINGS {
            let (paths, mut listing) = (entries(directory)?, Found::default());
            let before = named_like_logs(&paths);
            let sorted =
                paths.iter().try_for_each(|path| self.sort_out(path.clone(), &mut listing));
            if before != named_like_logs(&entries(directory)?) {
                continue;
            }
            sorted?;
            all.events.extend(listing.events.into_iter().chain(holes(&paths, &listing.logs)));
            all.logs.extend(listing.logs);
            all.unread.extend(listing.unread);
            let is_new = |path: &PathBuf| FileId::at(path).is_none_or(|id| self.visited.insert(id));
            all.subdirectories.extend(listing.subdirectories.into_iter().filter(is_new));
            return Ok(());
        }
        bail!("{}: its logs keep being renamed; try again later", directory.display())
    }

    fn sort_out(&self, path: PathBuf, listing: &mut Found) -> Result<()> {
        let name = path.display().to_string();
        match path.metadata() {
            Ok(found) if found.is_dir() => {
                listing.subdirectories.push(path);
                return Ok(());
            }
            // It may be a directory, which then cannot be listed either and says why.
            Err(error) if error.kind() == ErrorKind::InvalidFilename => {
                listing.subdirectories.push(path);
                return Ok(());
            }
            Ok(found)
                if self.scope.own.contains(&FileId::of(&found)) || names::is_temporary(&name) => {}
            Ok(found) if found.is_file() && names::may_be_a_log(&name) => {
                listing.logs.push(ListedFile::look_at(&path, true, self.rules)?);
                return Ok(());
            }
            Ok(found) if found.is_file() && !names::is_summary(&name) => {
                match ListedFile::look_at(&path, false, self.rules) {
                    Ok(ListedFile { glance: Glance::NoLog, .. }) | Err(_) => {}
                    Ok(ListedFile { glance: Glance::Unread(why), .. }) => {
                        listing.unread.push((path, why))
                    }
                    Ok(log) => {
                        listing.logs.push(log);
                        return Ok(());
                    }
                }
            }
            _ if names::is_like_a_log(&name) => listing.events.push(Event::gap(format!(
                "{name}: named like a log, but it leads to no regular file"
            ))),
            _ => {}
        }
        listing.events.push(Event::note(format!("passed over {name}")));
        Ok(())
    }
}

/// The paths in `directory`, in order.
fn entries(directory: &Path) -> Result<Vec<PathBuf>> {
    let paths = directory
        .read_dir()
        .and_then(|all| all.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>());
    let mut paths = paths.about(directory.display())?;
    paths.sort();
    Ok(paths)
}

fn named_like_logs(paths: &[PathBuf]) -> Vec<(PathBuf, Option<FileId>)> {
    let logs = paths.iter().filter(|path| names::may_be_a_log(&path.to_string_lossy()));
    logs.map(|path| (path.clone(), FileId::at(path))).collect()
}

/// A gap for each place where numbers are missing among `paths`, between the files of one of `logs`.
fn holes(paths: &[PathBuf], logs: &[ListedFile]) -> Vec<Event> {
    let numbered = |path: &Path| names::numbered(&path.to_string_lossy());
    let log_names = logs.iter().filter_map(|log| numbered(&log.path));
    let mut numbers = BTreeMap::from_iter(log_names.map(|(name, _)| (name, Vec::new())));
    for (name, number) in paths.iter().filter_map(|path| numbered(path)) {
        numbers.entry(name).and_modify(|found| found.push(number));
    }
    let mut gaps = Vec::new();
    for (name, mut found) in numbers {
        found.sort_unstable();
        for pair in found.windows(2).filter(|pair| pair[1] - pair[0] > 1) {
            let (first, last) = (name.with(pair[0] + 1), name.with(pair[1] - 1));
            let missing = if first == last {
                format!("{first} is")
            } else {
                format!("{first} to {last} are")
            };
            gaps.push(Event::gap(format!(
                "{missing} missing among the rotated files; if that is meant, name the others one by one"
            )));
        }
    }
    gaps
}
