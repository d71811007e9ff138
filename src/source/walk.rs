//! Finds the logs in a directory, by their contents, and puts them in the order of writing.

use std::collections::HashSet;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use super::contents::Contents;
use super::glance::{GLANCE, Glance};
use super::raw::open_log;
use super::{Event, names, not_a_log};
use crate::error::{About, Error, Kind, Result};
use crate::frame::Rules;
use crate::frame::sniff::Refusal;

/// An empty archive is shorter than this, in every format.
const EMPTY_ARCHIVE: u64 = 128;

/// Which of the things in a directory are read.
#[derive(Clone, Copy, Default)]
pub struct Scope<'a> {
    pub is_recursive: bool,
    /// The devices and inodes of the files that this run writes. They are passed over.
    pub own: &'a [(u64, u64)],
}

pub struct LogFile {
    pub path: PathBuf,
    pub glance: Glance,
    pub is_compressed: bool,
    /// The device and the inode.
    identity: (u64, u64),
}

impl LogFile {
    pub fn look_at(path: &Path, may_be_a_log: bool, rules: &Rules) -> Result<LogFile> {
        let mut contents = Contents::new(open_log(path)?).about(path.display())?;
        let head = contents.at(0, GLANCE).about(path.display())?;
        let found = contents.file.metadata().about(path.display())?;
        let is_compressed = contents.is_packed;
        let glance = match may_be_a_log {
            true => Glance::at(&head, rules),
            false => {
                Glance::at_stranger(&head, is_compressed && found.len() > EMPTY_ARCHIVE, rules)
            }
        };
        Ok(LogFile {
            path: path.into(),
            glance,
            is_compressed,
            identity: (found.dev(), found.ino()),
        })
    }
}

pub struct Walk<'a> {
    rules: &'a Rules,
    scope: Scope<'a>,
    /// The directories that have been entered or that the user has named, without links.
    visited: HashSet<PathBuf>,
    /// What the user should hear of the things that are not read.
    pub events: Vec<Event>,
}

/// What lies in one directory, or below it.
#[derive(Default)]
struct Listing {
    logs: Vec<LogFile>,
    unread: Vec<(PathBuf, Refusal)>,
    subdirectories: Vec<PathBuf>,
    events: Vec<Event>,
}

impl<'a> Walk<'a> {
    /// `named` are all the run's inputs. A directory among them is not entered from another.
    pub fn new(named: &[PathBuf], rules: &'a Rules, scope: Scope<'a>) -> Walk<'a> {
        let visited = named.iter().filter(|it| it.is_dir()).flat_map(|it| it.canonicalize());
        Walk { rules, scope, visited: visited.collect(), events: Vec::new() }
    }

    /// The logs that `top` stands for, oldest first.
    pub fn logs(&mut self, top: &Path) -> Result<Vec<LogFile>> {
        let (mut all, mut left_out) = (Listing::default(), Vec::new());
        // A link to a directory above would bring in all that lies beside this one.
        self.visited
            .extend(top.canonicalize().about(top.display())?.ancestors().map(Path::to_owned));
        self.list(top, &mut all)?;
        while let Some(directory) = all.subdirectories.pop() {
            if !self.scope.is_recursive {
                left_out.extend(self.has_logs(directory.clone()).then_some(directory));
            } else if let Err(error) = self.list(&directory, &mut all) {
                all.events.push(Event::Gap(format!("{error}; any logs there are missing")));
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
        self.events.extend(all.events.into_iter().chain(unread).chain(hint.map(Event::Alert)));
        Ok(self.in_order(all.logs))
    }

    fn in_order(&mut self, mut logs: Vec<LogFile>) -> Vec<LogFile> {
        logs.sort_by_cached_key(|log| {
            let name = log.path.file_name().unwrap_or_default().to_string_lossy();
            (log.glance.times(), log.path.parent().map(Path::to_owned), names::age(&name))
        });
        let mut seen = HashSet::new();
        for log in logs.extract_if(.., |log| !seen.insert(log.identity)) {
            let note = format!("passed over {}: it is read under another name", log.path.display());
            self.events.push(Event::Note(note));
        }
        logs
    }

    /// Whether there is a log in `directory`, at any depth.
    fn has_logs(&mut self, directory: PathBuf) -> bool {
        let mut below = Listing { subdirectories: vec![directory], ..Listing::default() };
        let is_a_log = |it: &LogFile| {
            it.glance.times().is_some() || names::is_like_a_log(&it.path.to_string_lossy())
        };
        while let Some(directory) = below.subdirectories.pop() {
            let _ = self.list(&directory, &mut below);
            if below.logs.drain(..).any(|it| is_a_log(&it))
                || below.unread.drain(..).any(|(_, why)| why.needs_option())
            {
                return true;
            }
        }
        false
    }

    fn list(&mut self, directory: &Path, listing: &mut Listing) -> Result<()> {
        let entries = directory.read_dir().and_then(Iterator::collect::<std::io::Result<Vec<_>>>);
        let mut paths =
            Vec::from_iter(entries.about(directory.display())?.iter().map(|it| it.path()));
        paths.sort();
        paths.into_iter().try_for_each(|path| self.sort_out(path, listing))
    }

    fn sort_out(&mut self, path: PathBuf, listing: &mut Listing) -> Result<()> {
        let (name, found) = (path.display().to_string(), path.metadata().ok());
        match found {
            Some(found) if found.is_dir() => {
                if path.canonicalize().is_ok_and(|real| self.visited.insert(real)) {
                    listing.subdirectories.push(path);
                }
                return Ok(());
            }
            Some(found) if self.scope.own.contains(&(found.dev(), found.ino())) => {}
            Some(found) if found.is_file() && names::may_be_a_log(&name) => {
                listing.logs.push(LogFile::look_at(&path, true, self.rules)?);
                return Ok(());
            }
            Some(found) if found.is_file() && !names::is_summary(&name) => {
                match LogFile::look_at(&path, false, self.rules) {
                    Ok(LogFile { glance: Glance::NoLog, .. }) | Err(_) => {}
                    Ok(LogFile { glance: Glance::Unread(why), .. }) => {
                        listing.unread.push((path, why))
                    }
                    Ok(log) => {
                        listing.logs.push(log);
                        return Ok(());
                    }
                }
            }
            _ if names::is_like_a_log(&name) => listing.events.push(Event::Gap(format!(
                "{name}: named like a log, but it leads to no regular file"
            ))),
            _ => {}
        }
        listing.events.push(Event::Note(format!("passed over {name}")));
        Ok(())
    }
}
