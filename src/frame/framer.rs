//! Goes through one input, a read at a time: passes its records, and accounts for the rest.

use super::damage::SkippedBytes;
use super::identify::{Identified, PrecededBy, identify, is_evident, search};
use super::log::{Boundary, RecentRecords};
use super::patience::Patience;
use super::sniff::Refusal;
use super::view::{Edge, View, WINDOW};
use super::{Beginning, Doubt, Findings, Rules, Span};
use crate::record::{Flaws, Layout, MAX_LEN};

pub struct Framer<'a> {
    /// The undecided input, without its bytes.
    place: View<'a>,
    /// Whether NULs before the first record are padding.
    is_padded: bool,
    log: Option<RecentRecords>,
    /// The offset at which the log's layout was last chosen, and the doubt that this left.
    chosen_at: Option<u64>,
    doubt: Option<Doubt>,
    /// The bytes that have been skipped since the last record.
    skipped: Option<SkippedBytes>,
    pub patience: Patience,
}

/// How far an input has been dealt with.
#[derive(Clone, Copy)]
pub struct Settled {
    /// Every byte before this has been passed or reported.
    pub offset: u64,
    /// The layout there, unless it is in doubt. A later run would take it for certain.
    pub layout: Option<Layout>,
}

impl<'a> Framer<'a> {
    pub fn new(rules: &'a Rules, beginning: Beginning) -> Framer<'a> {
        let Beginning { offset, layout, time, may_hold_archives, continues_input, .. } = beginning;
        // Many scrubbed logs have no pids.
        let usual = Flaws::PID | Flaws::of_time(time);
        let log = layout.filter(|&layout| rules.allow(layout)).map(|layout| RecentRecords {
            layout,
            usual,
            time,
        });
        let edge = Edge::MoreToCome;
        let is_padded = continues_input && may_hold_archives;
        let place = View { bytes: &[], offset, edge, is_damaged: false, may_hold_archives, rules };
        let patience = Patience::new(beginning, log.is_some());
        Framer { place, is_padded, log, chosen_at: None, doubt: None, skipped: None, patience }
    }

    pub fn settled(&self) -> Settled {
        let layout = self.log.filter(|_| self.doubt.is_none()).map(|log| log.layout);
        Settled {
            offset: self.skipped.as_ref().map_or(self.place.offset, SkippedBytes::start),
            layout,
        }
    }

    /// Decides on as much of `bytes` as it can, and returns how much that is. The rest must come
    /// again, at the start of the next call's bytes.
    pub fn frame(
        &mut self,
        bytes: &[u8],
        edge: Edge,
        found: &mut Findings,
    ) -> Result<usize, Refusal> {
        self.patience.look(bytes, self.place.offset)?;
        let mut view = View { bytes, edge, ..self.place };
        let mut can_go_on = true;
        while !view.bytes.is_empty() && !view.is_archive() && !self.must_stop() {
            if !can_go_on && view.edge == Edge::EndOfRun && !self.may_become_records(view.bytes) {
                view.edge = Edge::EndOfInput;
            } else if !can_go_on {
                break;
            }
            can_go_on = match (&self.skipped, self.log) {
                (Some(_), _) => self.skip_damage(&mut view, found)?,
                (None, Some(log)) => self.pass(&mut view, log, found)?,
                (None, None) => self.begin(&mut view)?,
            };
        }
        self.place.offset = view.offset;
        self.place.is_damaged = view.is_damaged;
        found.found_archive = view.is_archive() && !self.must_stop();
        self.patience.judge(
            self.skipped.as_ref(),
            view.edge == Edge::EndOfInput,
            found.found_archive,
        )?;
        if view.edge == Edge::EndOfInput || found.found_archive || self.must_stop() {
            found.damage.extend(self.skipped.take().map(|skipped| skipped.close(false)));
        }
        Ok(bytes.len() - view.bytes.len())
    }

    fn must_stop(&self) -> bool {
        self.place.rules.strict && self.skipped.is_some() && self.log.is_some()
    }

    /// Whether `undecided` may be records of which the last is still being written.
    fn may_become_records(&self, undecided: &[u8]) -> bool {
        let may_grow = |RecentRecords { layout, .. }| {
            let last = undecided.chunks_exact(layout.len()).remainder();
            last.len() < 4 || layout.begins(last)
        };
        self.skipped.is_none() && self.log.is_some_and(may_grow)
    }

    /// Looks for the first record. Like `pass` and `skip_damage`, it returns whether the bytes at hand
    /// allow another step.
    fn begin(&mut self, view: &mut View) -> Result<bool, Refusal> {
        // A live log's first record need not wait if its version byte settles the layout.
        if view.must_wait() && !Layout::all().any(|layout| is_evident(layout, *view, None)) {
            return Ok(false);
        }
        let nuls = view.bytes.iter().take(MAX_LEN).take_while(|&&byte| byte == 0 && self.is_padded);
        let after = |padding| Some((padding, identify(view.skip(padding), PrecededBy::Nothing)?));
        match (0..=nuls.count()).find_map(after) {
            Some((padding, verdict)) => self.apply_verdict(view, padding, verdict).map(drop)?,
            None if view.bytes.len() < WINDOW && view.edge < Edge::EndOfInput => return Ok(false),
            None => _ = self.begin_skipping(view, 0),
        }
        Ok(true)
    }

    /// Passes records for as long as the `log` goes on.
    fn pass(
        &mut self,
        view: &mut View,
        mut log: RecentRecords,
        found: &mut Findings,
    ) -> Result<bool, Refusal> {
        let (len, stop) = log.read(*view, |view, log| {
            (self.chosen_at != Some(view.offset)).then(|| identify(view, PrecededBy::Log(log)))?
        });
        self.log = Some(log);
        self.take(view, log.layout, len, found);
        match stop {
            Boundary::Wait => return Ok(false),
            Boundary::AnotherLog(verdict) => self.apply_verdict(view, 0, verdict).map(drop)?,
            Boundary::Damage(at) => _ = self.begin_skipping(view, at - len),
        }
        Ok(true)
    }

    /// Skips bytes until a log goes on.
    fn skip_damage(&mut self, view: &mut View, found: &mut Findings) -> Result<bool, Refusal> {
        // The first skipped record has failed already, unless it is to be salvaged.
        let salvages = view.rules.salvage;
        let start = usize::from(self.settled().offset == view.offset && !salvages);
        let (at, verdict) = search(*view, start, self.log);
        let Some(verdict) = verdict else {
            self.skip(view, at);
            return Ok(false);
        };
        // A byte order that was chosen on a damaged record is chosen again on these.
        let is_untried = self.chosen_at == Some(self.settled().offset);
        let again = is_untried.then(|| identify(view.skip(at), PrecededBy::Nothing)).flatten();
        let is_like = |other: &Identified| match (other, &verdict) {
            (Identified::Log { log: other, .. }, Identified::Log { log, .. }) => {
                other.layout.is_like(log.layout)
            }
            _ => false,
        };
        let verdict = again.filter(is_like).unwrap_or(verdict);
        let Some(layout) = self.apply_verdict(view, at, verdict)? else { return Ok(true) };
        if !salvages
            && !self.skipped.as_ref().is_some_and(|skipped| skipped.ends_between_records(layout))
        {
            self.skip(view, layout.len());
        }
        found.damage.extend(self.skipped.take().and_then(|skipped| skipped.close_if_any(true)));
        self.take(view, layout, if salvages { layout.len() } else { 0 }, found);
        Ok(true)
    }

    /// Goes on with the log that starts `at` and returns its layout, or skips what is refused.
    fn apply_verdict(
        &mut self,
        view: &mut View,
        at: usize,
        verdict: Identified,
    ) -> Result<Option<Layout>, Refusal> {
        self.skip(view, at);
        let (log, rival) = match verdict {
            Identified::Log { log, rival } => (log, rival),
            Identified::Refused(layout, refusal) => {
                self.patience.refuse(Some(refusal))?;
                self.begin_skipping(view, 0).refusal.get_or_insert(refusal);
                // No other reading of them is right either. The last may be torn.
                self.skip(view, ((view.count(layout) - 1) * layout.len()).max(1));
                return Ok(None);
            }
        };
        let earlier = self.doubt.filter(|doubt| doubt.layout == log.layout);
        let doubt = rival.map(|rival| Doubt { layout: log.layout, rival }).or(earlier);
        self.log = Some(log);
        self.chosen_at = Some(view.offset);
        self.doubt = doubt;
        self.patience.is_log = true;
        Ok(Some(log.layout))
    }

    /// The one place where bytes become records.
    fn take(&mut self, view: &mut View, layout: Layout, len: usize, found: &mut Findings) {
        let start = (view.offset - self.place.offset) as usize;
        found.spans.extend((len > 0).then_some(Span { layout, bytes: start..start + len }));
        found.doubt = found.doubt.or(self.doubt.filter(|_| len > 0));
        *view = view.skip(len);
    }

    /// Begins to skip bytes, unless that has begun. The trouble lies `distance` bytes further on.
    fn begin_skipping(&mut self, view: &mut View, distance: usize) -> &mut SkippedBytes {
        view.is_damaged = true;
        let layout = self.log.map(|log| log.layout);
        self.skipped.get_or_insert_with(|| {
            SkippedBytes::new(view.offset, layout, view.skip(distance).bytes)
        })
    }

    fn skip(&mut self, view: &mut View, len: usize) {
        if let Some(skipped) = &mut self.skipped {
            skipped.extend(&view.bytes[..len]);
        }
        *view = view.skip(len);
    }
}
