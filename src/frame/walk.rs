//! Goes through records that are in step, and finds those that have a voucher.

use super::fit::{Fit, WINDOW};
use super::survey::{self, Occasion, Verdict};
use super::view::{Answer, Edge, View, Wait};
use crate::record::{Field, Flaws, Layout, is_leap};

/// Junk can be possible where there is no version byte, but no stale page is for this long.
pub const HORIZON: usize = 8 << 10;

pub struct Walk {
    /// The end of the records that have a voucher.
    pub vouched: usize,
    /// Where something that is no record of this layout lies.
    pub broken: Answer<usize>,
}

pub fn walk(mut view: View, layout: Layout, start: usize) -> Walk {
    let len = layout.len();
    let (mut vouched, mut at) = (start, start);
    let broken = loop {
        let time = view.time.unwrap_or_else(|| layout.time(view.from(at)));
        let spotless = layout.count_spotless(view.from(at), view.usual, time);
        if spotless > 0 {
            at += spotless * len;
            vouched = at - len;
            view.time = Some(layout.time(view.from(vouched)));
        }
        let is_lull = view.edge == Edge::Lull && at == view.data.len() && !view.has_shown_damage;
        if view.ends_at(at) || (is_lull && spotless > 0) {
            vouched = at;
        }
        let Some(flaws) = view.flaws(layout, at).filter(|_| !view.is_archive(at)) else {
            if spotless > 0 && opens_a_record(&view, layout, at) {
                vouched = at;
            }
            let is_settled = at + len <= view.data.len() || view.edge == Edge::End;
            break if is_settled || view.is_archive(at) { Ok(at) } else { Err(Wait) };
        };
        match is_misread(&view, layout, at, flaws) {
            Ok(false) => {}
            verdict => break verdict.map(|_| at),
        }
        if flaws.is_empty() {
            view.time = Some(layout.time(view.from(at)));
        }
        vouched = match layout.has_version() {
            true => at,
            false => vouched.max(at.saturating_sub(HORIZON / len * len)),
        };
        at += len;
    };
    Walk { vouched, broken }
}

/// Whether a torn record starts at `at`: a version byte and, if the input goes on that far, a time
/// near the last.
fn opens_a_record(view: &View, layout: Layout, at: usize) -> bool {
    let has_time = layout.get(Field::Btime, view.from(at)).is_some();
    layout.has_version()
        && layout.begins(view.from(at))
        && if has_time { view.is_near(layout, at) } else { view.edge >= Edge::Pause }
}

/// Whether a possible record that is odd, or whose time leaps, is only parts of others.
fn is_misread(view: &View, layout: Layout, at: usize, flaws: Flaws) -> Answer<bool> {
    let is_off = flaws.has(Flaws::TIME) || !(layout.has_version() || view.is_near(layout, at));
    if is_off && holds_a_misplaced_time(view, layout, at) {
        return Ok(true);
    }
    let next = at + layout.len();
    view.need(next + layout.len())?;
    if view.is_spotless(layout, next) && (layout.has_version() || view.is_near(layout, next)) {
        return Ok(is_off && !layout.has_header() && has_letters_for_a_time(view, layout, at));
    }
    has_a_better_reading(view, layout, at)
}

/// Parts of two records can add up to the length of one. They show by a start time in the wrong place.
fn holds_a_misplaced_time(view: &View, layout: Layout, at: usize) -> bool {
    let Some(slot) = layout.slot(Field::Btime) else { return false };
    view.time.is_some_and(|time| Flaws::of_time(time).is_empty())
        && (at.saturating_sub(slot.offset)..=at + layout.len() - slot.end())
            .any(|torn| layout.begins(view.from(torn)) && view.is_close(layout, torn))
}

/// Where a record starts with its name, the second of two torn ones may show only by that. A process
/// that ran for months has a time like that too, but also the elapsed time to match.
fn has_letters_for_a_time(view: &View, layout: Layout, at: usize) -> bool {
    let record = view.from(at);
    let bytes = layout.slot(Field::Btime).map_or(&[][..], |slot| &record[slot.offset..slot.end()]);
    bytes.iter().any(u8::is_ascii_lowercase)
        && view.time.is_some_and(|time| is_leap(time, layout.end_time(record) as u64))
}

/// Whether a spotless record starts in the one at `at`, and begins a better reading of the input.
fn has_a_better_reading(view: &View, layout: Layout, at: usize) -> Answer<bool> {
    if Layout::all().any(|other| other != layout && view.is_spotless(other, at)) {
        let other = match survey::survey(view, at, Occasion::InStep)? {
            Verdict::Is(other) | Verdict::Unasked(other) | Verdict::Either(other, _) => other,
            Verdict::Nothing => layout,
        };
        let fit = |layout| Fit::of(view, layout, at, WINDOW);
        if other != layout && (other.has_version() || fit(other)?.lead(view, &fit(layout)?) >= 0.0)
        {
            return Ok(true);
        }
    }
    let starts = at + 1..at + layout.len();
    for rival in starts.filter(|&rival| layout.begins(view.from(rival))) {
        if !view.is_spotless(layout, rival) {
            continue;
        }
        let is_better = match (view.is_near(layout, at), view.is_near(layout, rival)) {
            (own, rival) if own != rival => rival,
            _ => {
                let spotless = |at| Fit::of(view, layout, at, WINDOW).map(|fit| fit.spotless);
                spotless(rival)? > 2 * spotless(at)?
            }
        };
        if is_better {
            return Ok(true);
        }
    }
    Ok(false)
}
