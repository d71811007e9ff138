//! Finds out from the files' contents what each adds to all that has been sent.

use std::path::PathBuf;
use std::sync::{Arc, PoisonError};

use foldhash::{HashMap, HashSet};

use super::listing::{LogFile, Role, RotatingLog, is_being_compressed};
use super::mark::Overlap;
use super::plan::{FileFacts, Situation, Unsent};
use crate::error::Result;
use crate::frame::Rules;
use crate::frame::sniff::STATE_MAGIC;
use crate::record::SHORTEST_LEN;
use crate::source::position::{HEAD, History, Mark, Origin};
use crate::source::{Contents, FileId, names};

/// Different logs can share this many first bytes: a machine without a clock starts each alike.
const CHANCE: u64 = 2 * HEAD as u64;

/// A file that was written to in the last second is fresh.
const FRESH_NANOSECONDS: i64 = 1_000_000_000;

/// Finds, among thousands of logs, those that begin with given bytes.
#[derive(Default)]
struct ByStart {
    whole: HashMap<Vec<u8>, Vec<usize>>,
    /// Those with less than [`HEAD`] bytes.
    short: Vec<(Vec<u8>, usize)>,
}

impl ByStart {
    fn new<'a>(heads: impl Iterator<Item = (usize, &'a [u8])>) -> ByStart {
        let mut all = ByStart::default();
        for (index, head) in heads.filter(|(_, head)| !head.is_empty()) {
            match head.len() {
                HEAD => all.whole.entry(head.to_vec()).or_default().push(index),
                _ => all.short.push((head.to_vec(), index)),
            }
        }
        all
    }

    fn alike(&self, head: &[u8]) -> Vec<usize> {
        let mut found: Vec<usize> = match head.len() {
            0 => return Vec::new(),
            HEAD => self.whole.get(head).cloned().unwrap_or_default(),
            _ => self
                .whole
                .iter()
                .filter(|(start, _)| start.starts_with(head))
                .flat_map(|(_, indices)| indices)
                .copied()
                .collect(),
        };
        let is_alike = |short: &[u8]| short.starts_with(head) || head.starts_with(short);
        found.extend(
            self.short.iter().filter(|(start, _)| is_alike(start)).map(|&(_, index)| index),
        );
        found.sort_unstable();
        found
    }
}

/// One look at the files. What it learns for good, it notes in its copy of the history.
pub struct Survey<'a> {
    log: &'a RotatingLog,
    rules: &'a Rules,
    current: Option<Arc<Mark>>,
    pub files: Vec<LogFile>,
    history: History,
    /// Stands in for the history's list while the survey lasts.
    fully_sent: HashSet<u64>,
    finished_by_start: ByStart,
    index_by_path: HashMap<PathBuf, usize>,
}

impl<'a> Survey<'a> {
    pub fn new(
        log: &'a RotatingLog,
        rules: &'a Rules,
        current: Option<Arc<Mark>>,
        mut history: History,
    ) -> Result<Survey<'a>> {
        let files = log.list()?;
        let mut fully_sent: HashSet<u64> = history.fully_sent.iter().copied().collect();
        fully_sent = files
            .iter()
            .map(|file| file.stamp)
            .filter(|stamp| fully_sent.contains(stamp))
            .collect();
        let counters = files.iter().filter_map(|file| file.counter);
        history.lowest_counter = counters.chain(history.lowest_counter).min();
        let heads = history.finished.iter().map(|mark| &mark.head[..]);
        let finished_by_start = ByStart::new(heads.enumerate());
        let index_by_path = files.iter().map(|file| file.path.clone()).zip(0..).collect();
        Ok(Survey {
            log,
            rules,
            current,
            files,
            history,
            fully_sent,
            finished_by_start,
            index_by_path,
        })
    }

    pub fn into_history(mut self) -> History {
        self.history.fully_sent = self.fully_sent.into_iter().collect();
        self.history.fully_sent.sort_unstable();
        self.history
    }

    /// Adds the facts about each file to `now`. `open` is the file that is open.
    pub fn describe(&mut self, now: &mut Situation, open: Option<FileId>) -> Result<()> {
        let clock = jiff::Timestamp::now().as_nanosecond() as i64;
        now.lowest_counter = self.history.lowest_counter;
        now.files = (self.files.iter())
            .map(|file| FileFacts {
                name: file.path.display().to_string(),
                role: file.role,
                counter: file.counter,
                modified: file.modified,
                is_fresh: (0..FRESH_NANOSECONDS).contains(&clock.saturating_sub(file.modified)),
                // An empty archive is shorter than any record.
                has_records: file.len >= SHORTEST_LEN as u64,
                is_open: Some(file.id) == open,
                has_current_inode: self
                    .current
                    .as_ref()
                    .is_some_and(|mark| mark.origin == Origin::Inode(file.id.inode)),
                ends_at_position: !file.is_compressed && file.len == now.sent,
                ..FileFacts::default()
            })
            .collect();
        self.compare_with_current(&mut now.files)?;
        let holder = now.holder();
        let is_rolled_back = now.is_rolled_back();
        if let Some(index) =
            self.misnamed_file(is_rolled_back)?.filter(|&index| Some(index) != holder)
        {
            now.files[index].is_misnamed = true;
        }
        let mut with_news = Vec::new();
        for (index, facts) in now.files.iter_mut().enumerate() {
            if facts.role != Role::Other || Some(index) == holder {
                facts.unsent = self.unsent(index, is_rolled_back)?;
            }
            if facts.unsent.is_some() && self.is_in_its_plain_file(index)? {
                facts.unsent = None;
            }
            facts.is_fully_sent = self.fully_sent.contains(&self.files[index].stamp);
            if facts.unsent.is_some() {
                with_news.push((index, self.files[index].head()?));
            }
        }
        let by_start = ByStart::new(with_news.iter().map(|(index, head)| (*index, &head[..])));
        for (index, head) in with_news {
            let facts = &mut now.files[index];
            for other in by_start.alike(&head).into_iter().filter(|&other| other != index) {
                facts.shares_its_start = true;
                if facts.unsent.is_some() && self.is_within(index, other)? {
                    facts.unsent = None;
                }
            }
            if facts.unsent.is_some() {
                facts.times = self.files[index].probe(|contents| contents.times(self.rules))?;
            }
        }
        Ok(())
    }

    /// Counts all that has been written by now as sent. Returns the mark of the log itself.
    pub fn skip_all(&mut self) -> Result<Option<Arc<Mark>>> {
        let mut live = None;
        for file in &mut self.files {
            let mark = Some(file.probe(Mark::of_whole)?).filter(|mark| !mark.head.is_empty());
            let mark =
                mark.map(|mark| Arc::new(Mark { origin: Origin::Inode(file.id.inode), ..mark }));
            match file.role {
                Role::Live => live = mark,
                _ => self.history.finished.extend(mark),
            }
        }
        Ok(live)
    }

    /// Counts the files last modified up to `time` as finished. Returns how many of them are
    /// rotated files with something in them.
    pub fn leave_out(&mut self, time: i64) -> Result<usize> {
        let is_old = |file: &LogFile| file.modified <= time;
        let mut count = 0;
        let live = self.files.iter_mut().find(|file| file.role == Role::Live);
        let live = live.map(LogFile::head).transpose()?.unwrap_or_default();
        for file in self.files.iter_mut().filter(|file| file.role != Role::Live && is_old(file)) {
            let mark = file.probe(Mark::of_whole)?;
            let is_current =
                self.current.as_ref().is_some_and(|current| current.begins_like(&mark.head));
            if is_current || (!mark.head.is_empty() && mark.begins_like(&live)) {
                continue;
            }
            self.fully_sent.insert(file.stamp);
            count += usize::from(file.role == Role::Rotated && !mark.head.is_empty());
            self.history.finished.extend((!mark.head.is_empty()).then(|| Arc::new(mark)));
        }
        Ok(count)
    }

    /// The last run may have read the current log's file to its end, yet sent less than that.
    pub fn reconsider(&mut self) -> Result<()> {
        let Some(mark) = self.current.clone() else { return Ok(()) };
        // Listed last, the log itself is looked at first.
        for file in self.files.iter_mut().rev() {
            if mark.begins_like(&file.head()?) {
                if file.role == Role::Live {
                    break;
                }
                self.fully_sent.remove(&file.stamp);
            }
        }
        Ok(())
    }

    /// Compares the files that begin like the current log with it, likeliest first, until one
    /// holds all of it.
    fn compare_with_current(&mut self, facts: &mut [FileFacts]) -> Result<()> {
        let Some(mark) = self.current.clone() else { return Ok(()) };
        let mut order: Vec<usize> = (0..self.files.len()).collect();
        order.sort_by_key(|&index| {
            let file = &self.files[index];
            let is_fully_sent = self.fully_sent.contains(&file.stamp);
            (
                mark.origin != Origin::Inode(file.id.inode),
                file.role == Role::Other,
                is_fully_sent,
                file.is_compressed,
            )
        });
        for index in order {
            let file = &mut self.files[index];
            if mark.begins_like(&file.head()?) {
                let overlap = file.probe(|contents| mark.overlap(contents))?;
                facts[index].overlap = Some(overlap);
                if overlap == Overlap::Whole {
                    break;
                }
            }
        }
        Ok(())
    }

    /// What a file adds to all that has been sent. The log itself always has an answer, if it
    /// holds anything: it is read on from there.
    fn unsent(&mut self, index: usize, is_rolled_back: bool) -> Result<Option<Unsent>> {
        let file = &mut self.files[index];
        let is_live = file.role == Role::Live;
        if !is_live && self.fully_sent.contains(&file.stamp) {
            return Ok(None);
        }
        let head = file.head()?;
        if head.is_empty() {
            // An archive that shows nothing is corrupt, unless it is still being made.
            let is_corrupt = file.is_compressed && !is_being_compressed(&file.path)?;
            return Ok(is_corrupt.then(Unsent::default));
        }
        let mut best = Unsent::default();
        let mut is_known = false;
        let mut seems_a_copy = false;
        let marks = self.current.iter().map(|mark| (mark, true));
        let finished = self.finished_by_start.alike(&head).into_iter();
        let marks = marks.chain(finished.map(|at| (&self.history.finished[at], false)));
        for (mark, is_current) in marks.filter(|(mark, _)| mark.begins_like(&head)) {
            is_known = true;
            let overlap = file.probe(|contents| mark.overlap(contents))?;
            let (from, may_repeat) = match overlap {
                Overlap::Whole => (mark.len(), false),
                Overlap::Until(from) => (from, false),
                Overlap::AtLeast(from) | Overlap::Shorter(from) => (from, true),
            };
            seems_a_copy |= matches!(overlap, Overlap::Shorter(_));
            let has_more = |file: &mut LogFile| {
                file.probe(|contents| contents.at(from, 1)).map(|bytes| !bytes.is_empty())
            };
            let is_chance = overlap != Overlap::Whole
                && !(mark.is_rolled_back || (is_current && is_rolled_back))
                && (from <= CHANCE || head.iter().all(|&byte| byte == 0))
                && has_more(file)?;
            if !is_chance && (from, !may_repeat) > (best.from, !best.may_repeat) {
                let continues = is_current && overlap == Overlap::Whole;
                best =
                    Unsent { from, layout: mark.layout, may_repeat, continues, is_in_doubt: false };
            }
        }
        let own = self.log.output_starts.lock().unwrap_or_else(PoisonError::into_inner);
        let is_output = !is_known && own.iter().any(|own| head.starts_with(own));
        let is_own = is_output || head.starts_with(STATE_MAGIC);
        let adds_nothing = is_own
            || (seems_a_copy && !best.continues)
            || file.probe(|contents| contents.at(best.from, 1))?.is_empty();
        if adds_nothing && !is_live {
            self.fully_sent.insert(file.stamp);
            return Ok(None);
        }
        Ok(Some(best))
    }

    /// Whether this is an archive, perhaps half written, of a file that still lies beside it.
    fn is_in_its_plain_file(&mut self, index: usize) -> Result<bool> {
        let Some(plain) = names::uncompressed(&self.files[index].path) else { return Ok(false) };
        let plain = self.index_by_path.get(&plain).copied();
        plain.map_or(Ok(false), |plain| self.is_within(index, plain))
    }

    /// Whether one file is a copy of the start of another, perhaps one that is still being made.
    fn is_within(&mut self, index: usize, other: usize) -> Result<bool> {
        let head = self.files[index].head()?;
        if self.files[index].role == Role::Live
            || head.is_empty()
            || !self.files[other].head()?.starts_with(&head)
        {
            return Ok(false);
        }
        let mut rank = |index: usize| {
            let file = &mut self.files[index];
            let len = file.probe(Contents::len);
            len.map(|len| (len, file.role != Role::Other, file.role, !file.is_compressed, index))
        };
        let own_rank @ (len, ..) = rank(index)?;
        let is_lesser = own_rank < rank(other)?;
        let start = len.saturating_sub(2 * HEAD as u64);
        let mut last = |index: usize| {
            self.files[index].probe(|contents| contents.at(start, (len - start) as usize))
        };
        Ok(is_lesser && last(index)? == last(other)?)
    }

    /// A file that no rotated file would be called, and that seems to hold unsent records.
    fn misnamed_file(&mut self, is_rolled_back: bool) -> Result<Option<usize>> {
        for index in 0..self.files.len() {
            if self.files[index].role != Role::Other
                || self.unsent(index, is_rolled_back)?.is_none()
            {
                continue;
            }
            let head = self.files[index].head()?;
            let mut is_copy = self.history.mentioned.contains(&head);
            for other in 0..self.files.len() {
                is_copy = is_copy
                    || (self.files[other].role != Role::Other && self.is_within(index, other)?);
            }
            if !is_copy && self.files[index].probe(|contents| contents.times(self.rules))?.is_some()
            {
                self.history.mentioned.push(head);
                return Ok(Some(index));
            }
        }
        Ok(None)
    }
}
