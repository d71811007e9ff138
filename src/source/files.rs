//! Files, directories, pipes and standard input, one after another.

use std::collections::{HashSet, VecDeque};
use std::io;
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::archive::Care;
use super::contents::Contents;
use super::input::Input;
use super::raw::{Progress, Raw, enlarge_pipe, open_log};
use super::{Ending, Event, LAST_HELPING, Source, Stop, names};
use crate::error::{About, Result, bail};
use crate::frame::Rules;
use crate::frame::sniff::Refusal;

pub struct Files<'a> {
    /// Each with whether it was only found in a directory.
    waiting: VecDeque<(PathBuf, bool)>,
    events: VecDeque<Event>,
    open: Option<Input<Raw<'a>>>,
    pub care: Care,
    /// Whether they are all regular files, and one at least is compressed.
    pub can_check_last: bool,
    pub progress: Progress<'a>,
    stop: &'a Stop,
    /// How much may still be read now that a stop is requested.
    allowance: usize,
}

/// What the first bytes of a regular file show.
struct Glance {
    times: Option<(i64, i64)>,
    head: Vec<u8>,
    is_packed: bool,
    /// The device and the inode.
    identity: (u64, u64),
}

fn glance(path: &Path, rules: &Rules) -> Result<Glance> {
    let mut contents = Contents::new(open_log(path)?).about(path.display())?;
    let head = contents.at(0, 256).about(path.display())?;
    let times = contents.times(rules).about(path.display())?;
    let identity = contents.file.metadata().map(|it| (it.dev(), it.ino())).about(path.display())?;
    Ok(Glance { times, head, is_packed: contents.is_packed, identity })
}

/// What the user should hear of an entry in a directory that is not read with it.
fn pass_over(path: &Path, named: &[PathBuf]) -> Event {
    let is_like_a_log = |path: &Path| names::is_like_a_log(&path.to_string_lossy());
    let name = path.display();
    match path.read_dir().map(|inside| inside.flatten().any(|it| is_like_a_log(&it.path()))) {
        Ok(true) if !named.iter().any(|it| it.canonicalize().ok() == path.canonicalize().ok()) => {
            Event::Warning(format!("the logs in {name} are not read; name that directory too"))
        }
        Err(_) if is_like_a_log(path) && !path.is_file() => {
            Event::Gap(format!("{name}: named like a log, but it leads to no regular file"))
        }
        _ => Event::Note(format!("passed over {name}")),
    }
}

impl<'a> Files<'a> {
    /// Checks that every file can be read, so that a mistake stops the run before any output.
    /// `-` is standard input. In directories, files with the device and inode of one in `own`
    /// are passed over.
    pub fn new(
        paths: &[PathBuf],
        rules: &Rules,
        own: &[(u64, u64)],
        stop: &'a Stop,
    ) -> Result<Files<'a>> {
        let mut files = Files {
            waiting: VecDeque::new(),
            events: VecDeque::new(),
            open: None,
            care: if rules.salvage { Care::Salvage } else { Care::CheckFirst },
            can_check_last: false,
            progress: &|_| {},
            stop,
            allowance: LAST_HELPING,
        };
        let (mut before, mut disorder, mut has_pipe) = (None, None, false);
        for path in paths {
            // Opening a FIFO just to close it again would disturb its writer.
            if path.as_os_str() == "-" || (path.exists() && !path.is_file() && !path.is_dir()) {
                has_pipe = true;
            } else if path.is_dir() {
                files.add_directory(path, paths, rules, own)?;
                continue;
            } else {
                let glance = glance(path, rules)?;
                files.can_check_last |= glance.is_packed;
                if let Some((time, _)) = glance.times
                    && let Some((earlier, other)) = before.replace((time, path))
                    && time < earlier
                {
                    disorder = disorder.or(Some((path, other)));
                }
            }
            files.waiting.push_back((path.clone(), false));
        }
        files.can_check_last &= !has_pipe;
        files.events.extend(disorder.map(|(older, newer)| {
            Event::Warning(format!(
                "the files are not in order of time ({} is older than {}), and are read as given; \
                 pass their directory to have them sorted",
                older.display(),
                newer.display()
            ))
        }));
        Ok(files)
    }

    /// The size of all the inputs, if they are all regular files.
    pub fn total_size(&self) -> Option<u64> {
        let size = |path: &Path| match path.as_os_str() == "-" {
            true => Path::new("/dev/stdin").metadata().ok(),
            false => path.metadata().ok(),
        };
        let sizes = self.waiting.iter().map(|(path, _)| size(path).filter(|it| it.is_file()));
        sizes.map(|found| Some(found?.len())).sum()
    }

    fn add_directory(
        &mut self,
        directory: &Path,
        named: &[PathBuf],
        rules: &Rules,
        own: &[(u64, u64)],
    ) -> Result<()> {
        let mut found = Vec::new();
        for entry in directory.read_dir().about(directory.display())? {
            let entry = entry.about(directory.display())?;
            let (path, name) = (entry.path(), entry.file_name().to_string_lossy().into_owned());
            let is_own = path.metadata().is_ok_and(|it| own.contains(&(it.dev(), it.ino())));
            let glance = match path.is_file() && !is_own && !names::is_summary(&name) {
                true if name.contains("acct") => Some(glance(&path, rules)?),
                true => glance(&path, rules).ok(),
                false => None,
            };
            match glance {
                Some(glance) => found.push((glance, name, path)),
                None => self.events.push_back(pass_over(&path, named)),
            }
        }
        if !found.iter().any(|(glance, name, _)| glance.times.is_some() || name.contains("acct")) {
            bail!("{}: this directory holds no accounting log", directory.display());
        }
        found.sort_by_cached_key(|(glance, name, _)| (glance.times, names::age(name)));
        let mut seen = HashSet::new();
        for (.., path) in found.extract_if(.., |(glance, ..)| !seen.insert(glance.identity)) {
            let note = format!("passed over {}: it is read under another name", path.display());
            self.events.push_back(Event::Note(note));
        }
        for pair in found.windows(2) {
            if pair[0].0.times.is_some() && pair[0].0.head == pair[1].0.head {
                let [first, second] = [&pair[0].2, &pair[1].2].map(|path| path.display());
                self.events.push_back(Event::Warning(format!(
                    "{first} and {second} begin alike; if one is a copy, its records come out twice"
                )));
            }
        }
        self.can_check_last |= found.iter().any(|(glance, ..)| glance.is_packed);
        self.waiting.extend(found.into_iter().map(|(.., path)| (path, true)));
        Ok(())
    }

    fn open_next(&mut self) -> Result<Event> {
        let Some((path, is_optional)) = self.waiting.pop_front() else {
            return Ok(Event::Done(Ending::Complete));
        };
        if self.stop.is_requested() && path.is_file() {
            return Ok(Event::Done(Ending::Interrupted));
        }
        let (name, file) = match path.as_os_str() == "-" {
            true => (
                "standard input".to_owned(),
                io::stdin().as_fd().try_clone_to_owned().about("standard input")?.into(),
            ),
            false => (path.display().to_string(), open_log(&path)?),
        };
        let is_regular = file.metadata().about(&name)?.is_file();
        enlarge_pipe(&file);
        let raw = Raw { file, is_regular, stop: self.stop, progress: self.progress };
        self.open = Some(Input::new(name, raw, self.care, is_optional));
        Ok(Event::Data(0))
    }
}

impl Source for Files<'_> {
    fn read(&mut self, buffer: &mut [u8], patience: Duration) -> Result<Event> {
        if let Some(event) = self.events.pop_front() {
            return Ok(event);
        }
        let Some(open) = &mut self.open else { return self.open_next() };
        let was_stopping = self.stop.is_requested();
        match open.read(buffer, patience)? {
            Some(Event::Data(len))
                if was_stopping && (open.supply.is_regular || len > self.allowance) =>
            {
                Ok(Event::Done(Ending::Interrupted))
            }
            // The signal has ended the input in the middle of an archive.
            Some(Event::Gap(_)) if self.stop.is_requested() => Ok(Event::Done(Ending::Interrupted)),
            Some(event) => {
                if let (Event::Data(len), true) = (&event, was_stopping) {
                    self.allowance -= len;
                }
                Ok(event)
            }
            None => {
                self.open = None;
                self.open_next()
            }
        }
    }

    fn is_live(&self) -> bool {
        self.open.as_ref().is_some_and(|open| !open.supply.is_regular)
    }

    fn has_chosen(&self) -> bool {
        self.open.as_ref().is_some_and(Input::is_chosen)
    }

    fn unread(&mut self, bytes: &[u8]) {
        self.open.iter_mut().for_each(|open| open.unread(bytes));
    }

    fn refuse(&mut self, name: &str, refusal: Refusal) -> Result<()> {
        self.open.as_mut().map_or(Ok(()), |open| open.refuse(name, refusal))
    }
}
