//! The first stage: reads from a source and keeps the whole records.

use std::time::{Duration, Instant};

use super::block::Block;
use super::overlap::Overlaps;
use crate::error::{Error, Kind, Result};
use crate::frame::sniff::Refusal;
use crate::frame::{Damage, Edge, Findings, Framer, Rules};
use crate::record::{Layout, Run};
use crate::source::follow::Position;
use crate::source::{Ending, Event, Source};

/// How long a record waits for the next, before silence is taken to show that it is whole.
const WAIT_FOR_NEXT: Duration = Duration::from_millis(50);

/// A read of this much is a part of a larger transfer, so more is on its way.
const BULK: usize = 4096;

/// While no input comes, an empty block goes out this often, so that later stages can keep
/// their deadlines.
const TICK: Duration = Duration::from_secs(1);
const FAST_TICK: Duration = Duration::from_millis(50);

/// Something that the user may want to hear of while the run goes on.
#[derive(Clone)]
pub enum Notice {
    /// Bytes of the input with this name were skipped.
    Damage(String, Damage),
    /// An unknown amount of the log could not be read.
    Gap(String),
    /// A warning that even a quiet run gives.
    Alert(String),
    Warning(String),
    Note(String),
}

pub struct Reader<'a> {
    source: &'a mut dyn Source,
    rules: &'a Rules,
    notify: &'a (dyn Fn(Notice) + Sync),
    /// For this long after any input, a later stage may have a deadline near.
    pub urgent_for: Duration,
    /// The open input's name and framer, and whether it has given a record.
    input: Option<(String, Framer<'a>, bool)>,
    /// The bytes that the framer has not decided on.
    carry: Vec<u8>,
    findings: Findings,
    last_data: Instant,
    paused: bool,
    has_warned: bool,
    /// Of the open input.
    has_doubted: bool,
    /// The name and the directory of the input that the last records came from.
    origin: (String, Option<String>),
    is_new_input: bool,
    overlaps: Overlaps,
    pub tally: Tally,
}

/// What has been read.
#[derive(Clone)]
pub struct Tally {
    /// Records, by layout.
    pub records: [u64; Layout::COUNT],
    pub bytes_dropped: u64,
    pub damaged_spans: u64,
    /// Places where an unknown amount of the log could not be read.
    pub gaps: u64,
    /// Inputs with records whose layout is not certain.
    pub doubts: u64,
    pub ending: Option<Ending>,
}

impl Tally {
    pub fn has_read_all(&self) -> bool {
        matches!(self.ending, Some(Ending::Complete | Ending::Resumable))
    }
}

impl<'a> Reader<'a> {
    pub fn new(
        source: &'a mut dyn Source,
        rules: &'a Rules,
        notify: &'a (dyn Fn(Notice) + Sync),
    ) -> Reader<'a> {
        Reader {
            source,
            rules,
            notify,
            urgent_for: Duration::ZERO,
            input: None,
            carry: Vec::new(),
            findings: Findings::default(),
            last_data: Instant::now(),
            paused: false,
            has_warned: false,
            has_doubted: false,
            origin: Default::default(),
            is_new_input: false,
            overlaps: Overlaps::default(),
            tally: Tally {
                records: [0; Layout::COUNT],
                bytes_dropped: 0,
                damaged_spans: 0,
                gaps: 0,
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
        block.progress.is_caught_up = self.paused || self.tally.has_read_all();
        block.gather(&self.findings.spans);
        for (layout, records) in Run::split(&block.runs, block.records()) {
            self.tally.records[layout.index()] += (records.len() / layout.len()) as u64;
            if !self.source.is_endless() {
                self.overlaps.look(layout, records);
            }
            if let Some(caveat) = (!self.has_warned).then(|| layout.caveat(records)).flatten() {
                self.has_warned = true;
                (self.notify)(Notice::Alert(caveat.to_owned()));
            }
        }
        if std::mem::take(&mut self.is_new_input) || self.tally.ending.is_some() {
            self.check_overlaps();
        }
        block.is_live = self.source.is_live();
        block.silence = if self.paused { self.last_data.elapsed() } else { Duration::ZERO };
        block.has_failed = outcome.is_err();
        block.is_last = outcome.is_ok() && self.tally.ending.is_some();
        outcome
    }

    fn check_overlaps(&mut self) {
        let name = self.input.as_ref().map(|(name, ..)| name.clone()).unwrap_or_default();
        let next = (name, self.source.directory().map(str::to_owned));
        let (name, directory) = std::mem::replace(&mut self.origin, next);
        let repeat = self.overlaps.close(&name, directory);
        let two_hosts = self.tally.ending.and_then(|_| self.overlaps.two_hosts());
        repeat.into_iter().chain(two_hosts).map(Notice::Alert).for_each(self.notify);
    }

    /// Reads into `room`, which starts with the carry.
    fn read(&mut self, room: &mut [u8], position: &mut Option<Position>) -> Result<()> {
        let carried = self.carry.len();
        let patience = if carried > 0 && !self.paused {
            WAIT_FOR_NEXT
        } else if self.last_data.elapsed() < self.urgent_for {
            FAST_TICK
        } else {
            TICK
        };
        let event = self.source.read(&mut room[carried..], patience)?;
        self.paused = matches!(event, Event::Idle);
        let (len, edge) = match &event {
            Event::Data(len @ 1..) => {
                self.last_data = Instant::now();
                (
                    *len,
                    Some(if *len < BULK && self.source.is_live() {
                        Edge::Lull
                    } else {
                        Edge::More
                    }),
                )
            }
            Event::Idle => (0, Some(Edge::Pause)),
            Event::Done(Ending::Resumable) => (0, Some(Edge::Rest)),
            Event::Opened(..) | Event::Closed | Event::Done(Ending::Complete) => {
                (0, Some(Edge::End))
            }
            _ => (0, None),
        };
        let framed = edge.map_or(Ok(()), |edge| self.frame(&room[..carried + len], edge));
        let reported = self.report();
        let mut settled = self.input.as_ref().map(|(_, framer, _)| framer.settled());
        if let Err(refusal) = framed {
            let name = self.input.take().map(|(name, ..)| name).unwrap_or_default();
            self.carry.clear();
            self.source.refuse(&name, refusal)?;
            settled = None;
        }
        match event {
            Event::Opened(name, beginning) => {
                let framer = Framer::new(self.rules, beginning);
                settled = Some(framer.settled());
                (self.input, self.has_doubted) = (Some((name, framer, false)), false);
                self.is_new_input = !beginning.is_sequel;
                self.carry.clear();
            }
            Event::Closed => self.input = None,
            Event::Gap(text) if self.rules.strict => return Err(stop_at(text)),
            Event::Gap(text) => {
                self.tally.gaps += 1;
                (self.notify)(Notice::Gap(text));
            }
            Event::Warning(text) => (self.notify)(Notice::Warning(text)),
            Event::Alert(text) => (self.notify)(Notice::Alert(text)),
            Event::Note(text) => (self.notify)(Notice::Note(text)),
            Event::Done(ending) => self.tally.ending = Some(ending),
            Event::Data(_) | Event::Idle => {}
        }
        // Damage that stopped a strict run has not been got past.
        let stopped_at = reported.as_ref().err().map(|(offset, _)| *offset);
        *position =
            self.source.position(settled.map(|(end, layout)| (stopped_at.unwrap_or(end), layout)));
        reported.map_err(|(_, error)| error)
    }

    fn frame(&mut self, data: &[u8], edge: Edge) -> std::result::Result<(), Refusal> {
        self.carry.clear();
        let Some((_, framer, _)) = &mut self.input else { return Ok(()) };
        let rest = &data[framer.frame(data, edge, &mut self.findings)?..];
        if std::mem::take(&mut self.findings.found_archive) {
            self.source.unread(rest);
        } else {
            self.carry.extend(rest);
        }
        if edge == Edge::Pause && self.source.is_endless() {
            framer.sniffer.judge_in_pause(&self.carry)
        } else {
            Ok(())
        }
    }

    /// Tells what the framer has found. A strict run fails at the first damage, with its offset.
    fn report(&mut self) -> std::result::Result<(), (u64, Error)> {
        let Some((name, _, has_given)) = &mut self.input else { return Ok(()) };
        if !self.findings.spans.is_empty()
            && !std::mem::replace(has_given, true)
            && self.source.directory().is_some()
        {
            (self.notify)(Notice::Note(format!("reading {name}")));
        }
        if let Some(doubt) = self.findings.doubt.take()
            && !std::mem::replace(&mut self.has_doubted, true)
        {
            self.tally.doubts += 1;
            (self.notify)(Notice::Alert(format!("{name}: {doubt}")));
        }
        for damage in self.findings.damage.drain(..) {
            let Damage { offset, cause, .. } = damage;
            if self.rules.strict {
                return Err((
                    offset,
                    stop_at(format!("{name}: damage at offset {offset} ({cause})")),
                ));
            }
            self.tally.damaged_spans += 1;
            self.tally.bytes_dropped += damage.len;
            (self.notify)(Notice::Damage(name.clone(), damage));
        }
        Ok(())
    }
}

fn stop_at(damage: String) -> Error {
    Error::of(Kind::Damage, format!("{damage}; --strict stops here"))
}
