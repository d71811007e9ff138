//! How well one reading of the input fits: a layout, from one place on.

use super::signs::{order_signs, strain};
use super::view::{Answer, Edge, View};
use crate::record::{Field, Flaws, Layout, MAX_LEN, is_leap};

/// So many bytes are looked at, and so many if that leaves a tie.
pub const WINDOW: usize = 4 << 10;
pub const WIDE_WINDOW: usize = 64 << 10;

/// So many spotless records make a run.
pub const RUN: usize = 3;

/// Two readings are compared on at most this many records.
const COMPARED: usize = 16;

/// Counts of the possible records that lie in a row.
#[derive(Clone, Copy)]
pub struct Fit {
    pub layout: Layout,
    pub start: usize,
    pub possible: usize,
    /// Those with an ordinary name or an ordinary time.
    pub likely: usize,
    /// Spotless but for what a policy or a missing clock explains.
    pub plain: usize,
    pub spotless: usize,
    /// After the first and up to a leap in time: spotless ones, and ones that differ from the last.
    pub steady: usize,
    pub varied: usize,
    /// They fill the window, or reach the end of the input.
    pub is_whole: bool,
    /// They reach the last byte that has come, so more may follow.
    pub is_open: bool,
}

impl Fit {
    pub fn of(view: &View, layout: Layout, start: usize, window: usize) -> Answer<Fit> {
        let [possible, likely, plain, spotless, steady, varied] = [0; 6];
        let mut fit = Fit {
            layout,
            start,
            possible,
            likely,
            plain,
            spotless,
            steady,
            varied,
            is_whole: true,
            is_open: false,
        };
        let (len, mut is_steady) = (layout.len(), true);
        for at in (start..).step_by(len).take(window / len) {
            if fit.possible > 0 && view.is_archive(at) {
                return Ok(fit);
            }
            view.need(at + len)?;
            // Once records have shown that there is no clock, an odd name is no worse than ever.
            let has_no_clock = fit.plain > 0 && fit.spotless == 0;
            let again = || Some(layout.judge(view.from(at)).filter(|_| has_no_clock)? - view.usual);
            let Some(flaws) = view.flaws(layout, at).or_else(again) else {
                fit.is_whole = fit.possible > 0 && view.ends_at(at);
                fit.is_open = at + len > view.data.len() && view.edge != Edge::End;
                return Ok(fit);
            };
            if fit.possible > 0 {
                let (before, record) = view.from(at - len)[..2 * len].split_at(len);
                is_steady &= !is_leap(layout.time(before), layout.time(record));
                fit.steady += usize::from(is_steady && flaws.is_empty());
                fit.varied += usize::from(is_steady && before != record);
            }
            fit.possible += 1;
            fit.likely += usize::from(!flaws.has(Flaws::NAME) || !flaws.has(Flaws::TIME));
            fit.plain += usize::from((flaws - Flaws::HABITS).is_empty());
            fit.spotless += usize::from(flaws.is_empty());
        }
        Ok(fit)
    }

    fn records<'a>(&self, view: &'a View) -> impl Iterator<Item = &'a [u8]> + Clone + use<'a> {
        view.from(self.start).chunks_exact(self.layout.len()).take(self.possible)
    }

    /// By how many signs of strain for each record this reading has fewer than `other`.
    pub fn lead(&self, view: &View, other: &Fit) -> f32 {
        let count = (self.steady.min(other.steady) + 1).min(COMPARED);
        let total = |fit: &Fit| {
            fit.records(view).take(count).map(|it| strain(fit.layout, it)).sum::<usize>()
        };
        (total(other) as f32 - total(self) as f32) / count as f32
    }

    /// Whether any record is free of strain, but for its padding.
    pub fn has_an_easy_record(&self, view: &View) -> bool {
        self.records(view).any(|record| strain(self.layout, record) <= 1)
    }

    /// Whether a reading without a version byte gives way to one from another place in its first
    /// records: to a record that is sure, or to a reading that leads it by `margin`.
    pub fn is_outdone(&self, view: &View, margin: f32) -> Answer<bool> {
        let len = self.layout.len();
        let end = self.start + len * self.possible.saturating_sub(1).clamp(1, RUN - 1);
        view.need(end + 2 * MAX_LEN)?;
        let has_no_clock = self.spotless == 0;
        let length = if has_no_clock { self.plain } else { self.steady }.min(COMPARED);
        for at in (self.start + 1..end).filter(|at| !(at - self.start).is_multiple_of(len)) {
            for layout in Layout::all() {
                let Some(flaws) = view.flaws(layout, at).filter(|it| !it.has(Flaws::TIME)) else {
                    continue;
                };
                let goes_on = view.established == Some(layout) && view.is_close(layout, at);
                if goes_on && (flaws.is_empty() || margin == 0.0) {
                    return Ok(true);
                }
                if !flaws.is_empty() {
                    continue;
                }
                let rival = Fit::of(view, layout, at, COMPARED * layout.len())?;
                let is_as_long = rival.steady + RUN >= length;
                if layout.has_version() && rival.possible >= 2 && (is_as_long || margin == 0.0) {
                    return Ok(true);
                }
                let has_our_name_for_a_time = layout == self.layout
                    && !layout.has_header()
                    && layout
                        .slot(Field::Btime)
                        .is_some_and(|it| (at + it.offset) % len == self.start % len);
                let is_wanted = view.asked.is_empty() || view.asked.contains(&layout);
                let margin = match () {
                    // A time can pass for a name, but then nothing passes for the time.
                    () if has_no_clock && has_our_name_for_a_time => f32::NEG_INFINITY,
                    // Scrubbing puts strain on records too, so a header in its place weighs more.
                    () if self.layout.has_header() && layout != self.layout => 3.0 * margin,
                    () if is_wanted => margin,
                    () => margin.max(1.0),
                };
                if is_as_long && rival.spotless >= 2 && rival.lead(view, self) >= margin {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// Whether this is `other` in the other byte order, and the likelier. In the right order, times
    /// follow each other closely and small counts are small. A time settles it, or three counts.
    pub fn is_likelier_order(&self, view: &View, other: &Fit) -> bool {
        let (a, b) = (self.layout, other.layout);
        if !a.mirrors(b) || self.possible == 0 {
            return false;
        }
        let (mut lead, mut before, mut seen) = (0, None::<&[u8]>, Vec::new());
        let afters = self.records(view).skip(1).map(Some).chain([None]);
        for (record, after) in self.records(view).take(other.possible).zip(afters) {
            // A stray time between equal ones may be damage, and so may the last before a slip.
            let is_stray = |after: &[u8]| {
                (before.is_some_and(|it| a.time(it) == a.time(after))
                    && a.time(after) != a.time(record))
                    || [a, b].iter().all(|order| is_leap(order.time(record), order.time(after)))
            };
            if before.is_some() && after.map_or(!self.is_whole, is_stray) {
                continue;
            }
            let step =
                |order: Layout| before.map_or(0, |it| order.time(it).abs_diff(order.time(record)));
            // Past damage, neither order means anything.
            if step(a).min(step(b)) >= 1 << 16 {
                break;
            }
            lead += 3 * step(b).cmp(&step(a)) as i32;
            for (order, other, side) in [(a, b, 1), (b, a, -1)] {
                for sign in order_signs(order, other, record) {
                    lead += if seen.contains(&sign) { 0 } else { side };
                    seen.extend((!seen.contains(&sign)).then_some(sign));
                }
            }
            before = Some(record);
            if lead.abs() >= 3 {
                return lead > 0;
            }
        }
        let holds = |own: &Fit, rival: &Fit| {
            view.established == Some(own.layout) && 2 * own.spotless >= rival.spotless
        };
        // One damaged record can give a sign or two.
        let is_credible = match (a.yields_to(b), b.yields_to(a)) {
            (true, _) => lead > 1 || self.spotless > other.spotless,
            (_, is_preferred) => is_preferred || 2 * self.spotless >= other.spotless,
        };
        holds(self, other) || (lead > 0 && is_credible && !holds(other, self))
    }

    /// Whether the two say the same of every record.
    pub fn reads_like(&self, view: &View, other: Layout) -> bool {
        let is_same = |record| {
            Field::ALL.into_iter().all(|it| self.layout.get(it, record) == other.get(it, record))
        };
        self.layout.mirrors(other) && self.records(view).all(is_same)
    }
}
