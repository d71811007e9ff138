//! The first stage: reads from a source and keeps the whole records.

use std::time::{Duration, Instant};

use super::block::Block;
use super::overlap::Overlaps;
use crate::error::{Error, Kind, Result};
use crate::frame::sniff::Refusal;
use crate::frame::{DamagedSpan, Edge, Findings, Framer, Rules};
use crate::record::{Layout, Run};
use crate::source::position::Position;
use crate::source::{Ending, Event, Notice, Source};

/// How long a record waits for the next, before silence is taken to show that it is whole.
const WAIT_FOR_NEXT: Duration = Duration::from_millis(50);

/// A read of this much is a part of a larger transfer, so more is on its way.
const BULK: usize = 4096;

/// While no input comes, an empty block goes out this often, so that later stages can keep
/// their deadlines.
const TICK: Duration = Duration::from_secs(1);
const FAST_TICK: Duration = Duration::from_millis(50);

pub struct Reader<'a> {
    source: &'a mut dyn Source,
    rules: &'a Rules,
    notify: &'a (dyn Fn(Notice) + Sync),
    /// For this long after any input, a later stage may have a deadline near.
    urgent_for: Duration,
    input: Option<FramedInput<'a>>,
    /// The bytes that the framer has not decided on.
    carry: Vec<u8>,
    findings: Findings,
    last_data: Instant,
    is_paused: bool,
    has_warned: bool,
    /// The input that the last records came from.
    last_name: String,
    last_directory: Option<String>,
    /// See [`Source::may_mean_repeat`], for that input.
    may_mean_repeat: bool,
    is_new_input: bool,
    overlaps: Overlaps,
    pub counts: ReadCounts,
}

struct FramedInput<'a> {
    name: String,
    framer: Framer<'a>,
    has_given_records: bool,
    has_doubted: bool,
}

/// What has been read.
#[derive(Clone)]
pub struct ReadCounts {
    /// Records, by layout.
    pub records: [u64; Layout::COUNT],
    pub bytes_dropped: u64,
    pub damaged_spans: u64,
    /// Places where an unknown amount of the log could not be read.
    pub gaps: u64,
    /// Inputs that hold records of an earlier one.
    pub repeats: u64,
    /// Inputs with records whose layout is not certain.
    pub doubts: u64,
    pub ending: Option<Ending>,
}

impl ReadCounts {
    pub fn has_read_all(&self) -> bool {
        matches!(self.ending, Some(Ending::Complete | Ending::Resumable))
    }
}

impl<'a> Reader<'a> {
    /// `max_delay` is the longest that a later stage may hold a record, if it has a limit.
    pub fn new(
        source: &'a mut dyn Source,
        rules: &'a Rules,
        notify: &'a (dyn Fn(Notice) + Sync),
        max_delay: Option<Duration>,
    ) -> Reader<'a> {
        Reader {
            source,
            rules,
            notify,
            urgent_for: max_delay.map_or(Duration::ZERO, |delay| delay + TICK),
            input: None,
            carry: Vec::new(),
            findings: Findings::default(),
            last_data: Instant::now(),
            is_paused: false,
            has_warned: false,
            last_name: String::new(),
            last_directory: None,
            may_mean_repeat: false,
            is_new_input: false,
            overlaps: Overlaps::default(),
            counts: ReadCounts {
                records: [0; Layout::COUNT],
                bytes_dropped: 0,
                damaged_spans: 0,
                gaps: 0,
                repeats: 0,
                doubts: 0,
                ending: None,
            },
        }
    }

    /// Fills `block` with the whole records of one read, which may be none. It may also hold
    /// some after an error.
    pub(super) fn fill(&mut self, block: &mut Block) -> Result<()> {
        self.findings.spans.clear();
        let mut position = None;
        let outcome = self.read(block.refill(&self.carry), &mut position);
        block.progress.position = position;
        block.progress.is_caught_up = self.is_paused || self.counts.has_read_all();
        block.gather(&self.findings.spans);
        for (layout, records) in Run::split(&block.runs, block.records()) {
            self.counts.records[layout.index()] += (records.len() / layout.len()) as u64;
            if let Some(proof) = self.source.proof_of_repeat() {
                self.overlaps.look(layout, records, proof);
                self.may_mean_repeat = self.source.may_mean_repeat();
            }
            if let Some(caveat) = (!self.has_warned).then(|| layout.caveat(records)).flatten() {
                self.has_warned = true;
                (self.notify)(Notice::Alert(caveat.to_owned()));
            }
        }
        if std::mem::take(&mut self.is_new_input) || self.counts.ending.is_some() {
            self.check_overlaps();
        }
        block.is_live = self.source.is_live();

        block.has_failed = outcome.is_err();
        block.is_last = outcome.is_ok() && self.counts.ending.is_some();
        outcome
    }

    fn check_overlaps(&mut self) {
        let name = self.input.as_ref().map(|input| input.name.clone()).unwrap_or_default();
        let name = std::mem::replace(&mut self.last_name, name);
        let directory =
            std::mem::replace(&mut self.last_directory, self.source.directory().map(str::to_owned));
        if let Some(repeat) = self.overlaps.close(&name, directory) {
            self.counts.repeats += u64::from(!self.may_mean_repeat);
            (self.notify)(Notice::Repeat(repeat));
        }
        if let Some(warning) = self.counts.ending.and_then(|_| self.overlaps.two_hosts()) {
            (self.notify)(Notice::Alert(warning));
        }
    }

    /// How long the next read may wait.
    fn patience(&self) -> Duration {
        if !self.carry.is_empty() && !self.is_paused {
            WAIT_FOR_NEXT
        } else if self.last_data.elapsed() < self.urgent_for {
            FAST_TICK
        } else {
            TICK
        }
    }

    /// What `event` says of the bytes that will follow. `None` if it says nothing.
    fn edge_after(&self, event: &Event) -> Option<Edge> {
        match event {
            Event::Data(1..BULK) if self.source.is_live() => Some(Edge::SmallWrite),
            Event::Data(1..) => Some(Edge::MoreToCome),
            Event::Idle => Some(Edge::Silence),
            Event::Done(Ending::Resumable) => Some(Edge::EndOfRun),
            Event::Opened(..) | Event::Closed | Event::Done(Ending::Complete) => {
                Some(Edge::EndOfInput)
            }
            Event::Data(0) | Event::Tell(_) | Event::Done(_) => None,
        }
    }

    /// Reads into `room`, which starts with the carry.
    fn read(&mut self, room: &mut [u8], position: &mut Option<Position>) -> Result<()> {
        let carried = self.carry.len();
        let event = self.source.read(&mut room[carried..], self.patience())?;
        self.is_paused = matches!(event, Event::Idle);
        let len = if let Event::Data(len) = event { len } else { 0 };
        if len > 0 {
            self.last_data = Instant::now();
        }
        let edge = self.edge_after(&event);
        let framed = edge.map_or(Ok(()), |edge| self.frame(&room[..carried + len], edge));
        let reported = self.report();
        let mut settled = self.input.as_ref().map(|input| input.framer.settled());
        if let Err(refusal) = framed {
            let name = self.input.take().map(|input| input.name).unwrap_or_default();
            self.carry.clear();
            self.source.refuse(&name, refusal)?;
            settled = None;
        }
        match event {
            Event::Opened(name, beginning) => {
                let framer = Framer::new(self.rules, beginning);
                settled = Some(framer.settled());
                self.input = Some(FramedInput {
                    name,
                    framer,
                    has_given_records: false,
                    has_doubted: false,
                });
                self.is_new_input = !beginning.continues_input;
                self.carry.clear();
            }
            Event::Closed => self.input = None,
            Event::Tell(Notice::Gap(text)) if self.rules.strict => return Err(stop_at(text)),
            Event::Tell(notice) => {
                self.counts.gaps += u64::from(matches!(notice, Notice::Gap(_)));
                (self.notify)(notice);
            }
            Event::Done(ending) => self.counts.ending = Some(ending),
            Event::Data(_) | Event::Idle => {}
        }
        // Damage that stopped a strict run has not been got past.
        if let (Err((offset, _)), Some(settled)) = (&reported, &mut settled) {
            settled.offset = *offset;
        }
        *position = self.source.position(settled);
        reported.map_err(|(_, error)| error)
    }

    fn frame(&mut self, data: &[u8], edge: Edge) -> std::result::Result<(), Refusal> {
        self.carry.clear();
        let Some(FramedInput { framer, .. }) = &mut self.input else { return Ok(()) };
        let rest = &data[framer.frame(data, edge, &mut self.findings)?..];
        if std::mem::take(&mut self.findings.found_archive) {
            self.source.unread(rest);
        } else {
            self.carry.extend(rest);
        }
        if edge == Edge::Silence && self.source.is_endless() {
            framer.patience.judge_in_silence(&self.carry)
        } else {
            Ok(())
        }
    }

    /// Tells what the framer has found. A strict run fails at the first damage, with its offset.
    fn report(&mut self) -> std::result::Result<(), (u64, Error)> {
        let Some(FramedInput { name, has_given_records, has_doubted, .. }) = &mut self.input else {
            return Ok(());
        };
        if !self.findings.spans.is_empty()
            && !std::mem::replace(has_given_records, true)
            && self.source.directory().is_some()
        {
            (self.notify)(Notice::Note(format!("reading {name}")));
        }
        if let Some(doubt) = self.findings.doubt.take()
            && !std::mem::replace(has_doubted, true)
        {
            self.counts.doubts += 1;
            (self.notify)(Notice::Alert(format!("{name}: {doubt}")));
        }
        for damage in self.findings.damage.drain(..) {
            let DamagedSpan { offset, cause, .. } = damage;
            if self.rules.strict {
                return Err((
                    offset,
                    stop_at(format!("{name}: damage at offset {offset} ({cause})")),
                ));
            }
            self.counts.damaged_spans += 1;
            self.counts.bytes_dropped += damage.len;
            (self.notify)(Notice::Damage(name.clone(), damage));
        }
        Ok(())
    }
}

fn stop_at(damage: String) -> Error {
    Error::of(Kind::Damage, format!("{damage}; --strict stops here"))
}
