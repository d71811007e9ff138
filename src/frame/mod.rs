//! Framing: finds the true records in a stream of bytes, and accounts for the rest.
//!
//! A record that is read out of step would put a raw uid where the policy does not look. The
//! rules against that are in the DAMAGE section of scrub-pa-formats(5). Each layout says what is
//! impossible or odd; [`walk`](mod@walk) finds the vouchers; [`survey`](mod@survey) tells layouts apart. The framer is
//! either in step, or in a gap and looking for a place to go on.

mod damage;
mod fit;
mod signs;
pub mod sniff;
mod survey;
mod view;
mod walk;

pub use damage::Damage;
use damage::Gap;
use sniff::Refusal;
use survey::{Occasion, Verdict, survey};
pub use view::Edge;
use view::{Answer, View, Wait};
use walk::walk;

use crate::record::{Flaws, Layout, MAX_LEN};

/// The most bytes that can be left undecided.
pub const MAX_CARRY: usize = walk::HORIZON + fit::WIDE_WINDOW + fit::WINDOW;

/// An input that shows no record in this many bytes, NULs aside, is not a log.
const PATIENCE: u64 = 512 << 10;

/// The flaws that so many records in a row share are usual.
const HABIT: usize = 4;

const SECTOR: usize = 512;

/// Records of one layout that lie side by side.
#[derive(Clone, Copy, Debug)]
pub struct Span {
    pub start: usize,
    pub layout: Layout,
    pub count: usize,
}

impl Span {
    pub fn end(self) -> usize {
        self.start + self.count * self.layout.len()
    }
}

/// What the framer found in some bytes.
#[derive(Default)]
pub struct Findings {
    pub spans: Vec<Span>,
    pub damage: Vec<Damage>,
    /// An archive starts where it stopped.
    pub found_archive: bool,
}

/// How the user wants inputs read.
#[derive(Clone, Default)]
pub struct Rules {
    /// Empty unless a layout was asked for.
    pub layouts: Vec<Layout>,
    /// Stop at the first damage.
    pub strict: bool,
    pub salvage: bool,
}

/// What the source knows of the bytes that it is about to give.
#[derive(Clone, Copy, Default)]
pub struct Beginning {
    pub offset: u64,
    /// The layout of the records before `offset`.
    pub layout: Option<Layout>,
    /// They go on from another part, so junk is only damage. NULs after an archive are padding.
    pub is_sequel: bool,
    pub may_hold_archives: bool,
}

/// Frames one input.
pub struct Framer {
    rules: Rules,
    beginning: Beginning,
    /// The offset in the input of the first undecided byte.
    offset: u64,
    layout: Option<Layout>,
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
        Framer {
            rules: rules.clone(),
            beginning,
            offset: beginning.offset,
            layout: beginning.layout.filter(is_wanted),
            chosen_at: None,
            // Many scrubbed logs have no pids.
            recent: [Flaws::PID; HABIT],
            time: None,
            gap: None,
            has_shown_damage: false,
            sample: Vec::new(),
        }
    }

    /// The offset up to which every byte has been passed or reported, and the layout there.
    pub fn settled(&self) -> (u64, Option<Layout>) {
        (self.gap.as_ref().map_or(self.offset, Gap::start), self.layout)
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
        let is_foreign = |gap: &Gap| match job.edge {
            // Programs hold archives too, and a stale page is no longer than this.
            _ if job.found.found_archive => {
                gap.junk() > 4096 && sniff::signature(&self.sample).is_some()
            }
            Edge::End => !gap.could_be_a_damaged_log(),
            _ => gap.junk() > PATIENCE,
        };
        if self.gap.as_ref().is_some_and(is_foreign) {
            self.refuse(Some(sniff::guess(&self.sample)))?;
        }
        let stops = self.rules.strict && self.layout.is_some();
        if job.edge == Edge::End || job.found.found_archive || stops {
            job.found.damage.extend(self.gap.take().map(|gap| gap.close(false)));
        }
        Ok(job.at)
    }

    /// Refuses an input that has shown no record, and nothing but other bytes for a while.
    pub fn refuse_if_foreign(&self) -> Result<(), Refusal> {
        let has_junk = self.gap.as_ref().is_some_and(|gap| gap.junk() >= 4 * MAX_LEN as u64);
        self.refuse(has_junk.then(|| sniff::guess(&self.sample)))
    }

    /// Fails with `refusal`, unless the input has proved to be a log or to hold one.
    fn refuse(&self, refusal: Option<Refusal>) -> Result<(), Refusal> {
        let is_unproven =
            self.layout.is_none() && self.beginning.offset == 0 && !self.beginning.is_sequel;
        refusal.filter(|_| is_unproven).map_or(Ok(()), Err)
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
            established: self.layout,
            usual: self.recent.into_iter().fold(Flaws::HABITS, |shared, flaws| shared & flaws),
            time: self.time,
        }
    }

    /// Finds the layout of the first records.
    fn begin(&mut self, job: &mut Job) -> Result<(), Halt> {
        let nuls = job.data[job.at..].iter().take(MAX_LEN).take_while(|&&byte| byte == 0).count();
        let is_padded = self.beginning.is_sequel && self.beginning.may_hold_archives;
        for padding in 0..=if is_padded { nuls } else { 0 } {
            if let Some(layout) = self.identify(job, job.at + padding, Occasion::Start)? {
                job.at += padding;
                self.offset += padding as u64;
                self.establish(job, layout);
                return Ok(());
            }
        }
        self.open_gap(job, job.at);
        Ok(())
    }

    /// Takes the records in step. Where they end, another layout begins, or else a gap.
    fn go_on(&mut self, job: &mut Job, layout: Layout) -> Result<(), Halt> {
        let found = walk(self.view(job), layout, job.at);
        self.take(job, layout, found.vouched);
        let broken = found.broken?;
        if job.at == job.data.len() || self.view(job).is_archive(job.at) {
            return Ok(());
        }
        for end in (job.at..broken + 1).step_by(layout.len()).rev() {
            let is_new_place = self.chosen_at != Some(self.offset + (end - job.at) as u64);
            if is_new_place
                && let Some(other) = self.identify(job, end, Occasion::InStep)?
                && other != layout
            {
                // Nothing but the change vouches for these, and no header speaks for them.
                if self.chosen_at == Some(self.offset) && !layout.has_header() {
                    self.open_gap(job, job.at);
                    self.skip(job, end - job.at);
                    job.found.damage.extend(self.gap.take().and_then(|it| it.close_if_any(true)));
                }
                self.take(job, layout, end);
                self.establish(job, other);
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
        if let Some(layout) = self.layout
            && let Some(vouched) = self.resumes(&view, layout, at)?
        {
            let is_in_step = self.gap.as_ref().is_some_and(|gap| gap.is_whole_records(layout));
            // Without a version byte, nothing shows where a stale sector ends inside a record.
            let is_sure =
                is_in_step && (layout.has_version() || SECTOR.is_multiple_of(layout.len()));
            if !is_sure && !self.rules.salvage {
                self.skip(job, layout.len());
            }
            job.found.damage.extend(self.gap.take().and_then(|gap| gap.close_if_any(true)));
            self.take(job, layout, vouched);
            return Ok(());
        }
        let is_other = |layout| Some(layout) != self.layout && view.is_spotless(layout, at);
        let nuls = view.from(at).iter().take_while(|&&byte| byte == 0).count();
        if Layout::all().any(is_other)
            && self.chosen_at != Some(self.offset)
            && let Some(layout) = self.identify(job, at, self.occasion())?
        {
            self.establish(job, layout);
        } else {
            self.skip(job, nuls.saturating_sub(MAX_LEN).max(1));
        }
        Ok(())
    }

    /// If reading can go on at `at`, the end of the records that are vouched from there.
    fn resumes(&self, view: &View, layout: Layout, at: usize) -> Answer<Option<usize>> {
        if !view.is_spotless(layout, at) {
            return Ok(None);
        }
        // A newly chosen layout has just been through this.
        if !view.is_sure(layout, at) && self.chosen_at != Some(self.offset) {
            let is_chosen =
                matches!(survey(view, at, self.occasion())?, Verdict::Is(it) if it == layout);
            if !is_chosen {
                return Ok(None);
            }
        }
        let found = walk(View { time: None, ..*view }, layout, at);
        if found.vouched > at {
            return Ok(Some(found.vouched));
        }
        found.broken?;
        let end = at + layout.len();
        view.need(end + layout.len())?;
        let is_alone = || !(at + 1..end).any(|inside| view.is_spotless(layout, inside));
        Ok((self.rules.salvage && is_alone()).then_some(end))
    }

    fn occasion(&self) -> Occasion {
        let is_long = self.gap.as_ref().is_some_and(|gap| gap.junk() > 2 * SECTOR as u64);
        if is_long { Occasion::AfterJunk } else { Occasion::AfterDamage }
    }

    fn identify(&self, job: &Job, at: usize, occasion: Occasion) -> Result<Option<Layout>, Halt> {
        let refusal = match survey(&self.view(job), at, occasion)? {
            Verdict::Is(layout) => return Ok(Some(layout)),
            Verdict::Nothing => None,
            Verdict::Unasked(layout) => Some(Refusal::Layout(layout)),
            Verdict::Either(a, b) => Some(Refusal::Either(a, b)),
        };
        self.refuse(refusal).map(|()| None).map_err(Halt::Refused)
    }

    fn establish(&mut self, job: &Job, layout: Layout) {
        (self.layout, self.chosen_at, self.time) = (Some(layout), Some(self.offset), None);
        let first = job.data[job.at..].chunks_exact(layout.len()).take(HABIT);
        let shared = first.map_while(|record| layout.judge(record)).reduce(|a, b| a & b);
        self.recent = [shared.unwrap_or(Flaws::NONE); HABIT];
    }

    /// The one place where bytes become records: those up to `end`.
    fn take(&mut self, job: &mut Job, layout: Layout, end: usize) {
        if end <= job.at {
            return;
        }
        let (start, records) = (job.at, job.data[job.at..end].chunks_exact(layout.len()));
        let usual = self.view(job).usual;
        let is_spotless = |it: &&[u8]| layout.judge(it).is_some_and(|it| (it - usual).is_empty());
        self.time = records.clone().rfind(is_spotless).map(|it| layout.time(it)).or(self.time);
        for record in records.clone().skip(records.len().saturating_sub(HABIT)) {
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
    fn open_gap(&mut self, job: &Job, broken: usize) {
        self.gap = Some(Gap::new(self.offset, self.layout, &job.data[broken..]));
        self.has_shown_damage = true;
    }

    fn skip(&mut self, job: &mut Job, len: usize) {
        if let Some(gap) = &mut self.gap {
            gap.extend(&job.data[job.at..job.at + len]);
        }
        job.at += len;
        self.offset += len as u64;
    }
}
