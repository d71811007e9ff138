//! Finds the logs and their summaries among the paths that the user has named.

use std::collections::{BTreeSet, HashSet};
use std::fs::{File, Metadata};
use std::path::{Path, PathBuf};

use rustix::fs::{FlockOperation, flock};

use super::Request;
use super::report::Report;
use super::stored_log::{RunMethods, StoredLog};
use crate::batch::{NO_HOST, StoredSummary};
use crate::error::{About, Result, bail};
use crate::paths;
use crate::source::is_a_log::ByName;
use crate::source::{FileId, Listing, Scope, Walk, directory, entries, names};

pub struct Lister<'a> {
    request: &'a Request<'a>,
    report: &'a mut Report,
    walk: Walk<'a>,
    methods: RunMethods,
    directories: HashSet<FileId>,
    /// The summaries that have been read, each with the name of its log. A shell's * names both.
    pairs: HashSet<(FileId, PathBuf)>,
    logs: Vec<StoredLog>,
    other_inputs: Vec<Listing>,
}

fn has_ending(path: &Path, ending: &str) -> bool {
    path.extension().is_some_and(|own| own == ending)
}

/// NAME.pacct, if `path` is that, an archive of it, or NAME.json.
fn log_named_by(path: &Path) -> Option<PathBuf> {
    match names::uncompressed(path) {
        Some(plain) => has_ending(&plain, "pacct").then_some(plain),
        None => (has_ending(path, "pacct") || has_ending(path, "json"))
            .then(|| path.with_extension("pacct")),
    }
}

/// The host that a file or a link would stand for, if it cannot be read.
fn likely_host(path: &Path) -> String {
    let named_after_host = if names::is_like_a_batch(path) { directory(path) } else { path };
    let name = named_after_host.file_name().filter(|_| log_named_by(named_after_host).is_none());
    name.map_or(NO_HOST.into(), |name| name.to_string_lossy().into_owned())
}

/// What lies in `path`. No receiver is between its two files while we hold the lock.
fn entries_at_rest(path: &Path) -> Result<Vec<PathBuf>> {
    let lock = File::open(path).about(path.display())?;
    // Where there are no locks, there are no receivers either.
    let _ = flock(&lock, FlockOperation::LockShared);
    entries(path)
}

impl<'a> Lister<'a> {
    pub fn new(request: &'a Request, report: &'a mut Report) -> Lister<'a> {
        Lister {
            request,
            report,
            walk: Walk::new(&[], request.rules, Scope { is_recursive: false, own: request.own }),
            methods: RunMethods::default(),
            directories: HashSet::new(),
            pairs: HashSet::new(),
            logs: Vec::new(),
            other_inputs: Vec::new(),
        }
    }

    /// The logs that have a summary, and the other inputs.
    pub fn list(mut self) -> Result<(Vec<StoredLog>, Vec<Listing>)> {
        let mut others = Vec::new();
        for path in self.request.paths {
            let found = (path.as_os_str() != "-")
                .then(|| path.metadata())
                .transpose()
                .about(path.display())?;
            match (found, self.request.summary) {
                (Some(found), None) if found.is_dir() => self.add_tree(path)?,
                (Some(found), Some(_)) if found.is_dir() => {
                    bail!("{}: --summary goes with a file, not a directory", path.display())
                }
                (_, Some(summary)) => {
                    let file = File::open(summary).about(summary.display())?;
                    self.add_pair(
                        path,
                        summary,
                        file.metadata().map(|found| Some((file, found))).about(summary.display()),
                    );
                }
                (Some(_), None) if self.add_named_file(path)? => {}
                (_, None) => others.push(path.clone()),
            }
        }
        self.other_inputs.sort_by_key(Listing::oldest_record);
        if !others.is_empty() {
            self.other_inputs.push(Listing::of(&others, self.request.rules, Scope::default())?);
        }
        Ok((self.logs, self.other_inputs))
    }

    /// False if it has no summary, and is not named like a batch.
    fn add_named_file(&mut self, path: &Path) -> Result<bool> {
        let log = log_named_by(path).unwrap_or(path.to_owned());
        let is_rotated = log.extension().is_some() && ByName::of(&log) == ByName::Yes;
        let is_stored = names::is_like_a_batch(path)
            || (!is_rotated && paths::exists(&names::summary_beside(&log))?);
        if is_stored {
            self.add_log(&log);
        }
        Ok(is_stored)
    }

    fn add_tree(&mut self, top: &Path) -> Result<()> {
        let real = top.canonicalize().about(top.display())?;
        // A link to a directory above would bring in all that lies beside this one.
        let above: HashSet<FileId> = real.ancestors().skip(1).filter_map(FileId::at).collect();
        let mut waiting = self.add_directory(top)?;
        while let Some(path) = waiting.pop() {
            if FileId::at(&path).is_some_and(|id| above.contains(&id)) {
                continue;
            }
            match self.add_directory(&path) {
                Ok(subdirectories) => waiting.extend(subdirectories),
                Err(error) => self
                    .report
                    .problem(&likely_host(&path), format!("{error}; any logs there are missing")),
            }
        }
        Ok(())
    }

    /// Returns its subdirectories.
    fn add_directory(&mut self, path: &Path) -> Result<Vec<PathBuf>> {
        if !self.directories.insert(FileId::of(&path.metadata().about(path.display())?)) {
            return Ok(Vec::new());
        }
        let mut logs = BTreeSet::new();
        let mut subdirectories = Vec::new();
        let mut others = HashSet::new();
        for entry in entries_at_rest(path)?.into_iter().filter(|entry| !names::is_hidden(entry)) {
            match self.sort_out(&entry) {
                Ok(NameInDirectory::PartOf(log)) => _ = logs.insert(log),
                Ok(NameInDirectory::Directory) => subdirectories.push(entry),
                Ok(NameInDirectory::Other) => _ = others.insert(entry),
                Err(error) => self.report.problem(&likely_host(&entry), error.to_string()),
            }
        }
        for log in &logs {
            self.add_log(log);
        }
        if !others.is_empty() {
            // A raw log that a rotation renames meanwhile must not be missed.
            let is_taken = |entry: &Path| {
                let is_rotated =
                    ByName::of(entry) == ByName::Yes && matches!(paths::is_file(entry), Ok(true));
                !others.contains(entry) && !is_rotated
            };
            self.other_inputs.push(Listing::of_directory(path, &mut self.walk, &is_taken)?);
        }
        Ok(subdirectories)
    }

    fn sort_out(&self, path: &Path) -> Result<NameInDirectory> {
        let log = log_named_by(path);
        if let Some(log) = log.clone().filter(|_| names::is_like_a_batch(path)) {
            return Ok(NameInDirectory::PartOf(log));
        }
        let Some(found) = paths::look(path)? else {
            if path.read_link().is_ok() {
                bail!(
                    "{}: a link to nowhere, which may be a host's volume; mount that, or remove the link",
                    path.display()
                );
            }
            return Ok(NameInDirectory::Other);
        };
        Ok(match log {
            _ if found.is_dir() => NameInDirectory::Directory,
            _ if self.request.own.contains(&FileId::of(&found)) => NameInDirectory::Other,
            _ if names::is_like_a_batch(path) => {
                bail!(
                    "{}: named like a batch, but neither its log nor its summary; move it away",
                    path.display()
                )
            }
            Some(log)
                if has_ending(path, "json")
                    && found.is_file()
                    && StoredSummary::read(path).is_ok() =>
            {
                NameInDirectory::PartOf(log)
            }
            Some(log)
                if !has_ending(path, "json") && paths::exists(&names::summary_beside(&log))? =>
            {
                NameInDirectory::PartOf(log)
            }
            _ => NameInDirectory::Other,
        })
    }

    fn add_log(&mut self, log: &Path) {
        let summary = names::summary_beside(log);
        self.add_pair(log, &summary, paths::open_regular(&summary));
    }

    /// `opened` is the file at `summary_path`, if there is one.
    fn add_pair(
        &mut self,
        log: &Path,
        summary_path: &Path,
        opened: Result<Option<(File, Metadata)>>,
    ) {
        let added = opened.and_then(|opened| {
            let Some((file, found)) = opened else {
                bail!(
                    "{} has no summary; restore that, or move the log to another directory",
                    log.display()
                )
            };
            if self.pairs.insert((FileId::of(&found), log.file_name().unwrap_or_default().into())) {
                let summary = StoredSummary::read_from(&file, summary_path)?;
                self.logs.push(StoredLog::check(log, summary, &found, &mut self.methods));
            }
            Ok(())
        });
        if let Err(error) = added {
            self.report.problem(&likely_host(log), error.to_string());
        }
    }
}

/// What a name in a directory stands for.
enum NameInDirectory {
    /// This log, an archive of it, or its summary.
    PartOf(PathBuf),
    Directory,
    /// Perhaps a log that has no summary.
    Other,
}
