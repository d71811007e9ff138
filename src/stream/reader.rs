//! The first stage: reads from a source and keeps the whole records.

use std::fmt::Display;
use std::time::{Duration, Instant};

use super::block::Block;
use crate::error::{Result, bail};
use crate::frame::{Edge, Findings, Framer, NotALog};
use crate::record::{Layout, MAX_LEN};
use crate::source::{Ending, Event, Position, Source};

/// How long a doubtful record waits for the bytes after it.
const DOUBT: Duration = Duration::from_millis(50);

/// While no input comes, an empty block goes out this often, so that later stages can keep
/// their deadlines.
const TICK: Duration = Duration::from_secs(1);
const FAST_TICK: Duration = Duration::from_millis(50);

/// Something that the user should hear of while the run goes on.
pub enum Notice<'a> {
    /// Bytes were skipped.
    Damage(&'a dyn Display),
    /// An unknown amount of the log could not be read.
    Gap(&'a str),
    Warning(&'a str),
}

pub struct Reader<'a> {
    source: &'a mut dyn Source,
    notify: &'a (dyn Fn(Notice) + Sync),
    /// Fail at the first damage.
    pub strict: bool,
    /// For this long after any input, a later stage may have a deadline near.
    pub urgent_for: Duration,
    /// The open input's name and framer.
    input: Option<(String, Framer)>,
    /// The end of the last read: decided bytes up to `undecided`, then the rest.
    carry: Vec<u8>,
    undecided: usize,
    findings: Findings,
    last_data: Instant,
    paused: bool,
    pub position: Option<Position>,
    pub tally: Tally,
}

/// What has been read.
#[derive(Clone, Default)]
pub struct Tally {
    /// Records, by layout.
    pub records: [u64; Layout::COUNT],
    pub bytes_dropped: u64,
    pub damaged_spans: u64,
    /// Places where an unknown amount of the log could not be read.
    pub gaps: u64,
    /// Whether a signal came while input was left.
    pub interrupted: bool,
}

impl<'a> Reader<'a> {
    pub fn new(source: &'a mut dyn Source, notify: &'a (dyn Fn(Notice) + Sync)) -> Reader<'a> {
        Reader {
            source,
            notify,
            strict: false,
            urgent_for: Duration::ZERO,
            input: None,
            carry: Vec::new(),
            undecided: 0,
            findings: Findings::default(),
            last_data: Instant::now(),
            paused: false,
            position: None,
            tally: Tally::default(),
        }
    }

    /// Fills `block` with the whole records of one read, which may be none. It may also hold
    /// some after an error.
    pub(super) fn fill(&mut self, block: &mut Block) -> Result<()> {
        let undecided = self.undecided;
        self.findings.spans.clear();
        let outcome = self.read(block.refill(&self.carry, undecided));
        block.select(&self.findings.spans, undecided);
        for run in &block.runs {
            self.tally.records[run.layout.index()] += run.count as u64;
        }
        block.is_live = self.source.is_live();
        block.is_last = matches!(outcome, Ok(true));
        block.position.clone_from(&self.position);
        outcome.map(drop)
    }

    /// Reads into `room`, which starts with the carry. Returns whether the source is done.
    fn read(&mut self, room: &mut [u8]) -> Result<bool> {
        let carried = self.carry.len();
        let patience = if self.undecided < carried && !self.paused {
            DOUBT
        } else if self.last_data.elapsed() < self.urgent_for {
            FAST_TICK
        } else {
            TICK
        };
        let event = self.source.read(&mut room[carried..], patience)?;
        self.paused = matches!(event, Event::Idle);
        match event {
            Event::Opened { name, offset, last } => {
                self.input = Some((name, Framer::new(offset, &last, self.strict)));
                self.undecided = last.len();
                self.carry = last;
                self.note_position();
            }
            Event::Data(len) => {
                self.last_data = Instant::now();
                self.frame(&room[..carried + len], Edge::More)?;
                self.note_position();
            }
            Event::Idle | Event::Done(Ending::Resumable) => {
                self.frame(&room[..carried], Edge::Pause)?;
                self.note_position();
                if self.source.position().is_some() {
                    self.with_framer(|framer, _| framer.refuse_if_foreign())?;
                }
                if !self.paused {
                    self.with_framer(Framer::close)?;
                    return Ok(true);
                }
            }
            Event::Closed => {
                self.frame(&room[..carried], Edge::End)?;
                self.input = None;
            }
            Event::Gap(text) if self.strict => bail!("{text}; --strict stops here"),
            Event::Gap(text) => {
                self.tally.gaps += 1;
                (self.notify)(Notice::Gap(&text));
            }
            Event::Warning(text) => (self.notify)(Notice::Warning(&text)),
            Event::Done(ending) => {
                self.tally.interrupted = ending == Ending::Interrupted;
                self.frame(
                    &room[..carried],
                    if self.tally.interrupted { Edge::Pause } else { Edge::End },
                )?;
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn frame(&mut self, data: &[u8], edge: Edge) -> Result<()> {
        let mut stopped = self.undecided;
        self.with_framer(|framer, findings| {
            stopped = framer.frame(data, stopped, edge, findings)?;
            Ok(())
        })?;
        self.undecided = stopped.min(MAX_LEN);
        self.carry.clear();
        self.carry.extend(&data[stopped - self.undecided..]);
        Ok(())
    }

    /// Runs `step` on the open input's framer, and reports what it finds wrong.
    fn with_framer(
        &mut self,
        step: impl FnOnce(&mut Framer, &mut Findings) -> std::result::Result<(), NotALog>,
    ) -> Result<()> {
        let Some((name, framer)) = &mut self.input else { return Ok(()) };
        if let Err(NotALog(kind)) = step(framer, &mut self.findings) {
            bail!("{name}: no accounting records found; it seems to be {kind}");
        }
        for damage in self.findings.damage.drain(..) {
            if self.strict {
                bail!(
                    "{name}: damage at offset {} ({}); --strict stops here",
                    damage.offset,
                    damage.cause
                );
            }
            self.tally.damaged_spans += 1;
            self.tally.bytes_dropped += damage.len;
            (self.notify)(Notice::Damage(&format_args!("{name}: {damage}")));
        }
        Ok(())
    }

    /// The source knows which file it is in, and the framer how far that has been decided.
    fn note_position(&mut self) {
        if let (Some(read), Some((_, framer))) = (self.source.position(), &self.input) {
            let (last, offset) = framer.last();
            self.position = Some(Position { offset, last: last.to_vec(), ..read.clone() });
        }
    }
}
