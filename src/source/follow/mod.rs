//! A log that grows and is rotated. Rotated files are found by their names, and those that have
//! been sent are recognised by their contents. Whatever cannot be accounted for is a gap.

mod listing;
mod mark;
mod open;
mod plan;
mod route;
mod survey;
mod watch;

use std::collections::{HashMap, VecDeque};
use std::sync::Arc;
use std::time::{Duration, Instant};

pub use listing::RotatingLog;
use listing::{LogFile, Role};
use open::{FileRead, OpenFile};
use plan::{Step, Unsent};
use watch::Watch;

use super::archive::{ArchiveCheck, Piece};
use super::position::{History, Mark, Position};
use super::{Ending, Event, FileId, Notice, READ_AFTER_SIGNAL, Source, Stop, is_a_log};
use crate::error::Result;
use crate::frame::sniff::Refusal;
use crate::frame::{Beginning, Rules, Settled};
use crate::paths;

/// While the log stays in place, the other files are looked at this often.
const ROUND: Duration = Duration::from_secs(30);

/// The most finished logs that are remembered, unless there are more files than that.
const MOST_FINISHED: usize = 4096;

/// Where reading begins.
pub enum StartingPoint {
    /// At the log's start. Rotated files that are there already count as finished.
    First,
    /// At the start of the oldest rotated file.
    Oldest,
    At(Position),
    /// After all that has been written by now.
    SkipFrom(Position),
}

pub struct FollowSettings<'a> {
    pub rules: &'a Rules,
    pub start: StartingPoint,
    /// Otherwise the end of the log is the end of the run.
    pub waits_for_more: bool,
    /// Whether the position will be saved.
    pub is_resumable: bool,
}

pub struct Follow<'a> {
    log: RotatingLog,
    rules: Rules,
    position: Position,
    open: Option<OpenFile>,
    steps: VecDeque<Step>,
    /// The files of the last survey that have not been opened yet, by their indices there.
    surveyed: HashMap<usize, LogFile>,
    /// Those that come after the open one, if they are still unchanged by then.
    later: VecDeque<usize>,
    /// How many rotated files this first run leaves out.
    left_out: usize,
    /// Whether the last read reached the end of the open file.
    is_caught_up: bool,
    /// Whether the open file no longer holds what was read from it.
    is_truncated: bool,
    /// Each of these is done once for an open file.
    has_reported_deletion: bool,
    has_looked_again: bool,
    /// Whether a follower is waiting for permission to read a file.
    is_denied: bool,
    last_round: Option<Instant>,
    /// Without a watch, the end of the log is the end of the run.
    watch: Option<Watch>,
    /// Whether the position will be saved.
    is_resumable: bool,
    stop: &'a Stop,
    /// How much may still be read now that a stop is requested.
    bytes_before_stop: usize,
}

/// Whether a missing `log` should fail the run. One that was deleted half read is only a gap. After
/// that, and if its whole directory has gone, each run fails until it is back.
fn is_gone(log: &RotatingLog, start: &StartingPoint) -> Result<bool> {
    let (StartingPoint::At(position) | StartingPoint::SkipFrom(position)) = start else {
        return Ok(true);
    };
    Ok(!paths::exists(super::directory(&log.path))?
        || (position.current.is_none() && log.is_empty()?))
}

impl<'a> Follow<'a> {
    pub fn new(log: RotatingLog, settings: FollowSettings, stop: &'a Stop) -> Result<Follow<'a>> {
        let FollowSettings { rules, start, waits_for_more, is_resumable } = settings;
        log.check_patterns()?;
        let exists = paths::exists(&log.path)?;
        // This fails on a log that can never be read, and on one that is missing without a trace.
        let must_open = if waits_for_more { exists } else { !exists && is_gone(&log, &start)? };
        if must_open {
            super::open_log(&log.path)?;
        }
        let mut follow = Follow {
            log,
            rules: rules.clone(),
            position: Position::default(),
            open: None,
            steps: VecDeque::new(),
            surveyed: HashMap::new(),
            later: VecDeque::new(),
            left_out: 0,
            is_caught_up: false,
            is_truncated: false,
            has_reported_deletion: false,
            has_looked_again: false,
            is_denied: false,
            last_round: None,
            watch: waits_for_more.then(Watch::new),
            is_resumable,
            stop,
            bytes_before_stop: READ_AFTER_SIGNAL,
        };
        follow.left_out = follow.begin(start)?;
        if waits_for_more && !exists {
            let warning = format!("{} does not exist; waiting for it", follow.log.path.display());
            follow.steps.push_back(Step::Give(Event::warning(warning)));
        }
        Ok(follow)
    }

    /// How many rotated files this first run leaves out.
    pub fn left_out(&self) -> usize {
        self.left_out
    }

    fn history(&mut self) -> &mut History {
        Arc::make_mut(&mut self.position.history)
    }

    /// The mark of all that has been read, which may be ahead of the position.
    fn reached(&self) -> Option<Arc<Mark>> {
        let mark = self.open.as_ref().and_then(|open| open.mark(open.trace.len));
        mark.map(Arc::new).or(self.position.current.clone())
    }

    /// Notes that the open file has nothing more to give, unless it changes.
    fn count_as_fully_sent(&mut self) {
        let Some(stamp) = self.open.as_ref().map(|open| open.file.stamp) else { return };
        if self.position.history.fully_sent.last() != Some(&stamp) {
            self.history().fully_sent.push(stamp);
        }
    }

    fn retire(&mut self, is_lost: bool) {
        if self.open.as_ref().is_some_and(|open| open.file.role == Role::Rotated)
            && !self.is_truncated
        {
            self.count_as_fully_sent();
        }
        let is_in_the_log = self.is_in_the_log();
        let mark = self.reached();
        self.open = None;
        self.position.current = None;
        self.is_truncated = false;
        let Some(mut mark) = mark else { return };
        Arc::make_mut(&mut mark).is_rolled_back |= is_lost;
        let keeps_trail = mark.is_rolled_back || is_in_the_log;
        let History { finished, fully_sent, .. } = self.history();
        // The hashes of the last records are large, and only needed if two logs start alike.
        if !keeps_trail && !finished.iter().any(|other| other.begins_like(&mark.head)) {
            Arc::make_mut(&mut mark).trail = Vec::new();
        }
        finished.push(mark);
        finished.drain(..finished.len().saturating_sub(MOST_FINISHED.max(fully_sent.len() + 1)));
    }

    fn carry_out(&mut self, step: Step) -> Result<Option<Event>> {
        match step {
            Step::Give(event) => return Ok(Some(event)),
            Step::Open(index, unsent) => return self.open_surveyed(index, unsent),
            Step::Leave => {
                self.position.current = self.reached();
                self.open = None;
                self.is_truncated = false;
            }
            Step::Retire { is_lost } => self.retire(is_lost),
        }
        Ok(None)
    }

    /// Opens the file with this `index` in the last survey.
    fn open_surveyed(&mut self, index: usize, unsent: Unsent) -> Result<Option<Event>> {
        let Some(file) = self.surveyed.remove(&index) else { return Ok(None) };
        let is_log = file.role == Role::Live;
        let name = file.path.display().to_string();
        let open = OpenFile::new(file, unsent, ArchiveCheck::under(&self.rules))?;
        // It may have been truncated since it was chosen. Then all is decided again.
        let has_changed = |known: Arc<Mark>| {
            known.last.iter().rev().zip(open.trace.last().iter().rev()).any(|(a, b)| a != b)
        };
        if unsent.continues && self.reached().is_some_and(has_changed) {
            self.last_round = None;
            self.later.clear();
            return Ok(None);
        }
        let mark = open.mark(unsent.from).map(Arc::new);
        if let Some(mark) = &mark {
            self.count_as_unfinished(mark);
        }
        self.is_truncated = false;
        self.has_reported_deletion = false;
        self.has_looked_again = false;
        self.is_caught_up = false;
        // A copy that takes the place of the open file goes on in the same stream.
        if self.open.replace(open).is_some() {
            return Ok(None);
        }
        let has_past = is_log && !self.position.history.finished.is_empty();
        let beginning = Beginning {
            offset: unsent.from,
            layout: unsent.layout,
            time: mark.as_ref().and_then(|mark| mark.time()).unwrap_or(0),
            // Junk in a log that was sound must not stop every later run.
            is_known: has_past || unsent.from > 0,
            ..Beginning::default()
        };
        self.position.current = mark;
        Ok(Some(Event::Opened(name, beginning)))
    }

    /// Takes a log out of the finished ones, if it is there, since more of it is being read.
    fn count_as_unfinished(&mut self, mark: &Mark) {
        let is_same = |known: &Arc<Mark>| {
            known.extent == mark.extent && known.head == mark.head && known.last == mark.last
        };
        if self.position.history.finished.iter().any(is_same) {
            self.history().finished.retain(|known| !is_same(known));
        }
    }

    /// Reads on, or moves on. `None` if there is nothing to do but wait.
    fn advance(&mut self, buffer: &mut [u8]) -> Result<Option<Event>> {
        loop {
            if let Some(step) = self.steps.pop_front() {
                match self.carry_out(step)? {
                    Some(event) => return Ok(Some(event)),
                    None => continue,
                }
            }
            if let Some(open) = &mut self.open {
                let read = open.read(buffer)?;
                let name = open.file.path.display();
                match read {
                    FileRead::Truncated => self.is_truncated = true,
                    FileRead::Piece(Piece::Data(len)) => {
                        self.is_caught_up = len < buffer.len() / 2 && !open.file.is_compressed;
                        return Ok(Some(Event::Data(len)));
                    }
                    FileRead::Piece(Piece::Fault(text)) => {
                        self.steps.push_back(Step::Give(Event::Closed));
                        let beginning = Beginning {
                            offset: open.trace.len,
                            continues_input: true,
                            ..Beginning::default()
                        };
                        self.steps
                            .push_back(Step::Give(Event::Opened(name.to_string(), beginning)));
                        return Ok(Some(Event::gap(format!("{name}: {text}"))));
                    }
                    FileRead::Piece(Piece::Warning(text)) => {
                        return Ok(Some(Event::alert(format!("{name}: {text}"))));
                    }
                    FileRead::Piece(Piece::Part(_) | Piece::Idle) => continue,
                    FileRead::Piece(Piece::End) => self.is_caught_up = true,
                }
            }
            let is_due = self.watch.is_none()
                || self.stop.is_requested()
                || self.last_round.is_none_or(|last| last.elapsed() >= ROUND);
            if !is_due && self.is_in_the_log() {
                return Ok(None);
            }
            self.last_round = Some(Instant::now());
            match self.route() {
                Err(error) if error.is_denied() && self.watch.is_some() => {
                    return Ok(self.wait_for_permission());
                }
                Ok(false) => {
                    self.is_denied = false;
                    return Ok(None);
                }
                routed => _ = routed?,
            }
        }
    }

    /// A rotation may create the new log first, and give it its mode a moment later.
    fn wait_for_permission(&mut self) -> Option<Event> {
        self.last_round = None;
        let name = self.log.path.display();
        let is_news = !std::mem::replace(&mut self.is_denied, true);
        is_news.then(|| {
            Event::alert(format!(
                "{name} or a rotated file cannot be read yet; waiting for permission"
            ))
        })
    }

    /// Whether the log's name leads to the open file.
    fn is_in_the_log(&self) -> bool {
        let log = FileId::at(&self.log.path);
        !self.is_truncated && self.open.as_ref().is_some_and(|open| Some(open.file.id) == log)
    }
}

impl Source for Follow<'_> {
    fn read(&mut self, buffer: &mut [u8], patience: Duration) -> Result<Event> {
        let deadline = Instant::now() + patience;
        let (complete, interrupted) = match self.is_resumable {
            true => (Ending::Resumable, Ending::Postponed),
            false => (Ending::Complete, Ending::Interrupted),
        };
        let mut armed = false;
        loop {
            let stopping = self.stop.is_requested();
            if stopping && self.bytes_before_stop == 0 {
                return Ok(Event::Done(interrupted));
            }
            if let Some(event) = self.advance(buffer)? {
                if stopping && let Event::Data(len) = &event {
                    let effort = if *len == 0 { buffer.len() } else { *len };
                    self.bytes_before_stop = self.bytes_before_stop.saturating_sub(effort);
                }
                return Ok(event);
            }
            let Some(watch) = self.watch.as_mut().filter(|_| !stopping) else {
                return Ok(Event::Done(if self.is_denied { interrupted } else { complete }));
            };
            // Look once more after the watch is set, or a write just before that would go unnoticed.
            armed = !armed;
            if armed {
                watch.arm(&self.log.path);
            } else if !watch.wait(self.stop, deadline.saturating_duration_since(Instant::now())) {
                return Ok(Event::Idle);
            }
        }
    }

    fn is_live(&self) -> bool {
        self.watch.is_some() && self.is_caught_up
    }

    fn is_endless(&self) -> bool {
        true
    }

    fn refuse(&mut self, name: &str, refusal: Refusal) -> Result<()> {
        let Some(mut open) =
            self.open.take_if(|open| open.file.role != Role::Live && !refusal.needs_option())
        else {
            return Err(is_a_log::error(name, refusal));
        };
        let mark = open.file.probe(Mark::of_whole)?;
        self.steps.retain(|step| !matches!(step, Step::Give(Event::Opened(..))));
        self.steps.push_front(Step::Give(Event::gap(format!("{name}: {refusal}; passed over"))));
        self.history().fully_sent.push(open.file.stamp);
        self.history().finished.extend((!mark.head.is_empty()).then(|| Arc::new(mark)));
        Ok(())
    }

    fn position(&mut self, settled: Option<Settled>) -> Option<Position> {
        if let (Some(open), Some(Settled { offset: len, layout })) = (&mut self.open, settled) {
            open.layout = layout;
            let is_new = self.position.current.as_ref().is_none_or(|known| known.len() != len);
            if let Some(mark) = (self.is_resumable && is_new).then(|| open.mark(len)).flatten() {
                self.position.current = Some(Arc::new(mark));
            }
        }
        // If a position past a gap were saved before the gap is reported, a kill would hide it.
        let is_told = !matches!(self.steps.front(), Some(Step::Give(Event::Tell(Notice::Gap(_)))));
        (self.is_resumable && (is_told || settled.is_some())).then(|| self.position.clone())
    }
}
