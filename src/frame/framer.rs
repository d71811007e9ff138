//! Goes through one input: in step, or in a gap and looking for a place to go on.

use super::damage::Gap;
use super::reading::WINDOW;
use super::sniff::{self, Refusal};
use super::survey::{Choice, Occasion, Verdict, survey};
use super::view::{Answer, Edge, View, Wait};
use super::walk::{HORIZON, walk};
use super::{Beginning, Doubt, Findings, Rules, Span};
use crate::record::{Flaws, Layout, MAX_LEN};

/// An input that shows no record in this many bytes, NULs aside, is not a log.
const PATIENCE: u64 = 512 << 10;

/// The flaws that so many records in a row share are usual.
const HABIT: usize = 4;

const SECTOR: usize = 512;

/// Frames one input.
pub struct Framer {
    rules: Rules,
    beginning: Beginning,
    /// The offset in the input of the first undecided byte.
    offset: u64,
    layout: Option<Layout>,
    /// Whether custom has had a say in it.
    is_presumed: bool,
    /// Where the layout was last chosen.
    chosen_at: Option<u64>,
    /// The flaws of the last few records.
    recent: [Flaws; HABIT],
    time: Option<u64>,
    gap: Option<Gap>,
    has_shown_damage: bool,
    /// Until a record is found: the input's first bytes.
    sample: Vec<u8>,
}

/// Why the framer goes no further.
enum Halt {
    Wait,
    Refused(Refusal),
}

impl From<Wait> for Halt {
    fn from(_: Wait) -> Halt {
        Halt::Wait
    }
}

/// The bytes of one call, and how far they have been decided.
struct Job<'a> {
    data: &'a [u8],
    at: usize,
    edge: Edge,
    found: &'a mut Findings,
}

impl Framer {
    pub fn new(rules: &Rules, beginning: Beginning) -> Framer {
        let is_wanted = |it: &Layout| rules.layouts.is_empty() || rules.layouts.contains(it);
        let layout = beginning.layout.filter(is_wanted);
        Framer {
            rules: rules.clone(),
            beginning,
            offset: beginning.offset,
            layout,
            is_presumed: false,
            chosen_at: None,
            // Many scrubbed logs have no pids.
            recent: [Flaws::PID; HABIT],
            time: layout.and(beginning.time).filter(|&time| Flaws::of_time(time).is_empty()),
            gap: None,
            has_shown_damage: false,
            sample: Vec::new(),
        }
    }

    /// The offset up to which every byte has been passed or reported, and the layout there if
    /// that is sure. A later run would take a presumed one for known.
    pub fn settled(&self) -> (u64, Option<Layout>) {
        let layout = self.layout.filter(|_| !self.is_presumed);
        (self.gap.as_ref().map_or(self.offset, Gap::start), layout)
    }

    /// Decides on as much of `data` as it can, and returns how much that is. The rest must come
    /// again, at the start of the next call's bytes.
    pub fn frame(
        &mut self,
        data: &[u8],
        edge: Edge,
        found: &mut Findings,
    ) -> Result<usize, Refusal> {
        if self.layout.is_none() && self.offset <= self.sample.len() as u64 {
            self.sample.truncate(self.offset as usize);
            self.sample.extend(data.iter().take(sniff::SAMPLE - self.sample.len()));
            self.refuse(sniff::container(&self.sample))?;
        }
        let mut job = Job { data, at: 0, edge, found };
        self.run(&mut job)?;
        if edge == Edge::Rest && self.is_hopeless(&data[job.at..]) {
            job.edge = Edge::End;
            self.run(&mut job)?;
        }
        let is_foreign = |gap: &&Gap| match job.edge {
            // Programs hold archives too, and a stale page is no longer than this.
            _ if job.found.found_archive => {
                gap.junk() > 4096 && sniff::signature(&self.sample).is_some()
            }
            Edge::End => !gap.could_be_a_damaged_log(),
            _ => gap.junk() > PATIENCE,
        };
        self.refuse(self.gap.as_ref().filter(is_foreign).map(|gap| self.guess(gap)))?;
        let stops = self.rules.strict && self.layout.is_some();
        if job.edge == Edge::End || job.found.found_archive || stops {
            job.found.damage.extend(self.gap.take().map(|gap| gap.close(false)));
        }
        Ok(job.at)
    }

    /// Refuses an input that has shown no record, and nothing but other bytes for a while.
    pub fn refuse_if_foreign(&self) -> Result<(), Refusal> {
        let gap = self.gap.as_ref().filter(|gap| gap.junk() >= 4 * MAX_LEN as u64);
        self.refuse(gap.map(|gap| self.guess(gap)))
    }

    fn guess(&self, gap: &Gap) -> Refusal {
        gap.refusal.unwrap_or_else(|| sniff::guess(&self.sample))
    }

    /// Fails with `refusal`, unless the input has proved to hold records. In a known log junk is
    /// only damage, but records that wait for an option must not be passed.
    fn refuse(&self, refusal: Option<Refusal>) -> Result<(), Refusal> {
        let Beginning { is_sequel, is_known, .. } = self.beginning;
        let holds = |it: &Refusal| !is_sequel && (!is_known || it.needs_option());
        refusal.filter(|it| self.layout.is_none() && holds(it)).map_or(Ok(()), Err)
    }

    /// Whether no bytes that are added to `undecided` can make records of it.
    fn is_hopeless(&self, undecided: &[u8]) -> bool {
        let torn = |layout: Layout| {
            let torn = undecided.chunks_exact(layout.len()).remainder();
            torn.len() >= 4 && !layout.begins(torn)
        };
        self.gap.is_some() || self.layout.is_some_and(torn)
    }

    fn run(&mut self, job: &mut Job) -> Result<(), Refusal> {
        while job.at < job.data.len() {
            let is_damaged = self.gap.is_some() && self.layout.is_some();
            if self.rules.strict && is_damaged {
                break;
            }
            if self.view(job).is_archive(job.at) {
                job.found.found_archive = true;
                break;
            }
            let step = match (&self.gap, self.layout) {
                (Some(_), _) => self.seek(job),
                (None, Some(layout)) => self.go_on(job, layout),
                (None, None) => self.begin(job),
            };
            match step {
                Ok(()) => {}
                Err(Halt::Wait) => break,
                Err(Halt::Refused(refusal)) => return Err(refusal),
            }
        }
        Ok(())
    }

    fn view<'a>(&'a self, job: &Job<'a>) -> View<'a> {
        View {
            data: job.data,
            edge: job.edge,
            has_shown_damage: self.has_shown_damage,
            may_hold_archives: self.beginning.may_hold_archives,
            asked: &self.rules.layouts,
            must_be_sure: self.rules.must_be_sure,
            established: self.layout,
            usual: self.recent.into_iter().fold(Flaws::HABITS, |shared, flaws| shared & flaws),
            time: self.time,
        }
    }

    /// Finds the layout of the first records.
    fn begin(&mut self, job: &mut Job) -> Result<(), Halt> {
        let nuls = job.data[job.at..].iter().take(MAX_LEN).take_while(|&&byte| byte == 0).count();
        let is_padded = self.beginning.is_sequel && self.beginning.may_hold_archives;
        let mut refusal = None;
        for padding in 0..=if is_padded { nuls } else { 0 } {
            match self.identify(job, job.at + padding, Occasion::Start)? {
                Verdict::Is(choice) => {
                    self.skip(job, padding);
                    self.establish(job, choice);
                    return Ok(());
                }
                Verdict::Refused(_, why) => refusal = Some(why),
                Verdict::Nothing => {}
            }
        }
        // Later records may yet show the layout of these.
        self.view(job).need(job.at + HORIZON + 2 * WINDOW)?;
        self.open_gap(job, job.at).refusal = refusal;
        Ok(())
    }

    /// Takes the records in step. Where they end, another layout begins, or else a gap.
    fn go_on(&mut self, job: &mut Job, layout: Layout) -> Result<(), Halt> {
        let found = walk(self.view(job), layout, job.at);
        self.take(job, layout, found.vouched);
        self.doubt(job, layout, found.rival);
        let broken = found.broken?;
        if job.at == job.data.len() || self.view(job).is_archive(job.at) {
            return Ok(());
        }
        for end in (job.at..broken + 1).step_by(layout.len()).rev() {
            let is_new_place = self.chosen_at != Some(self.offset + (end - job.at) as u64);
            if is_new_place
                && let Verdict::Is(choice) = self.identify(job, end, Occasion::InStep)?
                && choice.layout != layout
            {
                // Nothing but the change vouches for these, and no header speaks for them.
                if self.chosen_at == Some(self.offset) && !layout.has_header() {
                    self.open_gap(job, job.at);
                    self.skip(job, end - job.at);
                    job.found.damage.extend(self.gap.take().and_then(|it| it.close_if_any(true)));
                }
                self.take(job, layout, end);
                self.establish(job, choice);
                return Ok(());
            }
        }
        self.open_gap(job, broken);
        Ok(())
    }

    /// Goes on at the next byte if a record starts there, and otherwise skips it.
    fn seek(&mut self, job: &mut Job) -> Result<(), Halt> {
        let (view, at) = (self.view(job), job.at);
        if at + MAX_LEN > job.data.len() && job.edge != Edge::End {
            return Err(Halt::Wait);
        }
        let nuls = view.from(at).iter().take_while(|&&byte| byte == 0).count();
        let occasion = self.occasion();
        match self.identify(job, at, occasion)? {
            Verdict::Is(choice) if self.go_back(job, choice) || self.resume(job, choice)? => {}
            Verdict::Refused(reading, refusal) => {
                let is_junk = occasion == Occasion::AfterJunk && !reading.is_whole;
                if let Some(gap) = self.gap.as_mut().filter(|_| !is_junk) {
                    gap.refusal.get_or_insert(refusal);
                }
                // No other reading of them is right either. The last may be torn.
                self.skip(job, (reading.after(reading.run - 1) - at).max(1));
            }
            _ => self.skip(job, nuls.saturating_sub(MAX_LEN).max(1)),
        }
        Ok(())
    }

    /// If later records are the first to show the layout and the time, reads the start again.
    fn go_back(&mut self, job: &mut Job, choice: Choice) -> bool {
        let (layout, len) = (choice.layout, self.offset - self.settled().0);
        if self.layout.is_some() || layout.has_version() || len > job.at.min(HORIZON) as u64 {
            return false;
        }
        self.establish(job, choice);
        self.time = Some(layout.time(&job.data[job.at..]));
        (self.offset, job.at) = (self.offset - len, job.at - len as usize);
        (self.gap, self.has_shown_damage) = (None, false);
        if !self.view(job).is_near(layout, job.at) {
            self.open_gap(job, job.at);
        }
        true
    }

    /// Ends the gap here, if the record has a voucher.
    fn resume(&mut self, job: &mut Job, choice: Choice) -> Answer<bool> {
        let (view, at, layout) = (View { time: None, ..self.view(job) }, job.at, choice.layout);
        let found = walk(view, layout, at);
        let mut end = found.vouched;
        if end == at {
            found.broken?;
            end += layout.len();
            view.need(end + layout.len())?;
            if !self.rules.salvage || (at + 1..end).any(|inside| view.is_spotless(layout, inside)) {
                return Ok(false);
            }
        }
        if self.layout != Some(layout) {
            self.establish(job, choice);
        }
        self.doubt(job, layout, choice.rival.or(found.rival));
        // Without a version byte, nothing shows where a stale sector ends inside a record.
        let hides_sectors = !layout.has_version() && !SECTOR.is_multiple_of(layout.len());
        let is_sure = self.gap.as_ref().is_some_and(|gap| {
            gap.start() == self.offset || (gap.is_whole_records(layout) && !hides_sectors)
        });
        if !is_sure && !self.rules.salvage {
            self.skip(job, layout.len());
        }
        job.found.damage.extend(self.gap.take().and_then(|gap| gap.close_if_any(true)));
        self.take(job, layout, end);
        Ok(true)
    }

    fn occasion(&self) -> Occasion {
        let is_long = self.gap.as_ref().is_some_and(|gap| gap.junk() > 2 * SECTOR as u64);
        if is_long { Occasion::AfterJunk } else { Occasion::AfterDamage }
    }

    /// Surveys one place. An input that is plainly in a layout that we may not read is refused.
    fn identify(&self, job: &Job, at: usize, occasion: Occasion) -> Result<Verdict, Halt> {
        let verdict = survey(&self.view(job), at, occasion)?;
        if let Verdict::Refused(reading, refusal) = verdict
            && reading.is_unbroken()
            && (occasion == Occasion::Start || self.rules.layouts.is_empty())
        {
            let earlier = self.gap.as_ref().and_then(|gap| gap.refusal);
            self.refuse(earlier.or(Some(refusal))).map_err(Halt::Refused)?;
        }
        Ok(verdict)
    }

    fn doubt(&mut self, job: &mut Job, layout: Layout, rival: Option<Layout>) {
        self.is_presumed |= rival.is_some();
        job.found.doubt = job.found.doubt.or(rival.map(|rival| Doubt { layout, rival }));
    }

    fn establish(&mut self, job: &mut Job, Choice { layout, rival }: Choice) {
        self.is_presumed = false;
        self.doubt(job, layout, rival);
        (self.layout, self.chosen_at, self.time) = (Some(layout), Some(self.offset), None);
        // The last before a break may be damaged.
        let first = job.data[job.at..].chunks_exact(layout.len()).take(HABIT + 1);
        let first = first.map_while(|record| layout.judge(record));
        let count = first.clone().count().saturating_sub(1).max(1);
        let shared = first.take(count).reduce(|a, b| a & b);
        self.recent = [shared.unwrap_or(Flaws::NONE); HABIT];
    }

    /// The one place where bytes become records: those up to `end`.
    fn take(&mut self, job: &mut Job, layout: Layout, end: usize) {
        if end <= job.at {
            return;
        }
        let (start, records) = (job.at, job.data[job.at..end].chunks_exact(layout.len()));
        let usual = self.view(job).usual;
        for record in records.clone().skip(records.len().saturating_sub(HABIT)) {
            if (Flaws::of_time(layout.time(record)) - usual).is_empty() {
                self.time = Some(layout.time_after(record, self.time));
            }
            self.recent.rotate_left(1);
            self.recent[HABIT - 1] = layout.judge(record).unwrap_or(Flaws::NONE);
        }
        match job.found.spans.last_mut() {
            Some(last) if last.layout == layout && last.end() == start => {
                last.count += records.len()
            }
            _ => job.found.spans.push(Span { start, layout, count: records.len() }),
        }
        self.offset += (end - start) as u64;
        job.at = end;
    }

    /// Begins a gap at the first undecided byte. `broken` is where the trouble lies.
    fn open_gap(&mut self, job: &Job, broken: usize) -> &mut Gap {
        self.has_shown_damage = true;
        self.gap.insert(Gap::new(self.offset, self.layout, &job.data[broken..]))
    }

    fn skip(&mut self, job: &mut Job, len: usize) {
        if let Some(gap) = &mut self.gap {
            gap.extend(&job.data[job.at..job.at + len]);
        }
        job.at += len;
        self.offset += len as u64;
    }
}
