//! A log that grows and is rotated, read from its start or from a saved position.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::log_file::{LogFile, Position};
use super::rotation::Rotation;
use super::watch::Watch;
use super::{Ending, Event, LAST_HELPING, Source, Stop};
use crate::error::Result;

/// The kernel writes one last record to the old file just after it has begun the new one.
const HANDOVER: Duration = Duration::from_millis(250);

pub struct Follow<'a> {
    rotation: Rotation,
    /// `None` while there is nothing to read. Then `since` tells which files will be new.
    current: Option<LogFile>,
    since: Position,
    /// The file to go on with once the current one has been read to its end again.
    next: Option<LogFile>,
    /// Whether the last read of the current file reached its end.
    caught_up: bool,
    events: VecDeque<Event>,
    /// Without a watch, the end of the log is the end of the run.
    watch: Option<Watch>,
    /// Whether the position will be saved.
    resumable: bool,
    stop: &'a Stop,
    /// How much may still be read now that a stop is requested.
    allowance: usize,
}

impl<'a> Follow<'a> {
    pub fn new(
        rotation: Rotation,
        saved: Option<&Position>,
        forever: bool,
        resumable: bool,
        stop: &'a Stop,
    ) -> Result<Follow<'a>> {
        let mut follow = Follow {
            rotation,
            current: None,
            since: Position::now(),
            next: None,
            caught_up: false,
            events: VecDeque::new(),
            watch: forever.then(Watch::new),
            resumable,
            stop,
            allowance: LAST_HELPING,
        };
        match saved {
            Some(saved) => follow.resume(saved)?,
            None => follow.begin(LogFile::open(&follow.rotation.path)?),
        }
        if follow.current.is_none() && !follow.rotation.path.exists() {
            let name = follow.rotation.path.display();
            match forever {
                true => follow
                    .events
                    .push_back(Event::Warning(format!("{name} does not exist; waiting for it"))),
                false => drop(super::open_log(&follow.rotation.path)?),
            }
        }
        Ok(follow)
    }

    /// Where reading starts.
    pub fn start(&self) -> &Position {
        self.current.as_ref().map_or(&self.since, |current| &current.position)
    }

    fn resume(&mut self, saved: &Position) -> Result<()> {
        let found = if saved.head.is_empty() { None } else { self.rotation.find(saved)? };
        if found.is_none() && !saved.head.is_empty() {
            self.events.push_back(Event::Gap(format!(
                "{}: the file that the last run was reading is gone; any records after its first {} bytes are missing",
                self.rotation.path.display(),
                saved.offset
            )));
        }
        match found {
            Some(file) => self.begin(Some(file)),
            None => self.lose(saved.modified)?,
        }
        Ok(())
    }

    /// Goes on without a file to start from, with whatever changed after `modified`.
    fn lose(&mut self, modified: i64) -> Result<()> {
        self.since = Position { modified, ..Position::default() };
        let next = self.rotation.after(&self.since, true)?;
        self.begin(next);
        Ok(())
    }

    fn begin(&mut self, file: Option<LogFile>) {
        let (name, at) = file
            .as_ref()
            .map_or((&self.rotation.path, &self.since), |file| (&file.path, &file.position));
        let opened = Event::Opened {
            name: name.display().to_string(),
            offset: at.offset,
            last: at.last.clone(),
        };
        self.events.extend([Event::Closed, opened]);
        (self.current, self.next, self.caught_up) = (file, None, false);
    }

    /// The current file was truncated. If it was copied first, the copy has what we missed.
    fn find_copy(&mut self, position: &Position) -> Result<()> {
        if let Some(copy) = self.rotation.find(position)? {
            self.current = Some(copy);
            return Ok(());
        }
        let what =
            format!("{} was truncated, and no copy lies beside it", self.rotation.path.display());
        self.events.push_back(match self.caught_up {
            true => Event::Warning(format!("{what}; it had been read to its end")),
            false => Event::Gap(format!(
                "{what}; records after its first {} bytes are missing",
                position.offset
            )),
        });
        self.lose(position.modified)
    }

    /// Reads on, or moves on. `None` if there is nothing to do but wait.
    fn advance(&mut self, buffer: &mut [u8]) -> Result<Option<Event>> {
        while self.events.is_empty() {
            let Some(current) = &mut self.current else {
                let Some(file) = self.rotation.after(&self.since, true)? else { break };
                self.begin(Some(file));
                continue;
            };
            match current.read(buffer)? {
                None => {
                    let position = current.position.clone();
                    self.find_copy(&position)?;
                    continue;
                }
                Some(0) => self.caught_up = true,
                Some(len) => {
                    self.caught_up = len < buffer.len() / 2;
                    return Ok(Some(Event::Data(len)));
                }
            }
            if let Some(fault) = current.take_fault() {
                self.events.push_back(Event::Gap(fault));
            } else if let Some(next) = self.next.take() {
                self.begin(Some(next));
            } else if self.rotation.is_current(&current.position) {
                break;
            } else {
                // An empty new file proves nothing: the kernel stays with the old one until accton runs.
                self.next = self.rotation.after(&current.position, false)?;
                let Some(next) = &self.next else { break };
                let age = Position::now().modified.saturating_sub(next.position.modified);
                if age < 4 * HANDOVER.as_nanos() as i64 {
                    std::thread::sleep(HANDOVER);
                }
            }
        }
        Ok(self.events.pop_front())
    }
}

impl Source for Follow<'_> {
    fn read(&mut self, buffer: &mut [u8], patience: Duration) -> Result<Event> {
        let deadline = Instant::now() + patience;
        let mut armed = false;
        loop {
            let stopping = self.stop.is_requested();
            let ending =
                |otherwise| Event::Done(if self.resumable { Ending::Resumable } else { otherwise });
            let (complete, interrupted) = (ending(Ending::Complete), ending(Ending::Interrupted));
            if stopping && self.allowance == 0 {
                return Ok(interrupted);
            }
            if let Some(event) = self.advance(buffer)? {
                if let (Event::Data(len), true) = (&event, stopping) {
                    self.allowance = self.allowance.saturating_sub(*len);
                }
                return Ok(event);
            }
            let Some(watch) = self.watch.as_mut().filter(|_| !stopping) else {
                return Ok(complete);
            };
            // Look once more after arming, or a write just before it would go unnoticed.
            armed = !armed;
            if armed {
                watch.arm(&self.rotation.path);
            } else if !watch.wait(self.stop, deadline.saturating_duration_since(Instant::now())) {
                return Ok(Event::Idle);
            }
        }
    }

    fn is_live(&self) -> bool {
        self.watch.is_some() && self.caught_up
    }

    fn position(&self) -> Option<&Position> {
        // Until its events are out, the current file is not the one that the reader is in.
        self.events.is_empty().then(|| self.start())
    }
}
