//! Goes through records that are in step, and finds those that have a voucher.

use super::contest::{Outcome, contest};
use super::reading::{Reading, WINDOW};
use super::view::{Answer, Edge, View, Wait};
use crate::record::{Field, Flaws, Layout, is_leap};

/// Junk can be possible where there is no version byte, but no stale page is for this long.
pub const HORIZON: usize = 8 << 10;

pub struct Walk {
    /// The end of the records that have a voucher.
    pub vouched: usize,
    /// Where something that is no record of this layout lies.
    pub broken: Answer<usize>,
    /// A layout that was not ruled out for some of the records.
    pub rival: Option<Layout>,
}

pub fn walk(mut view: View, layout: Layout, start: usize) -> Walk {
    let len = layout.len();
    let (mut vouched, mut at, mut rival) = (start, start, None);
    // The first record may be a stray too.
    if view.time.is_none() && !layout.has_header() && view.is_spotless(layout, start + len) {
        view.time = Some(layout.time(view.from(start + len)));
    }
    let broken = loop {
        let time = view.time.unwrap_or_else(|| layout.time(view.from(at)));
        let spotless = count_to_last_spotless(&view, layout, at, time);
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
        match check(&view, layout, at, flaws) {
            Ok(Outcome::Won(other)) => rival = rival.or(other),
            verdict => break verdict.map(|_| at),
        }
        let vouches = layout.has_version() || (flaws.is_empty() && view.is_near(layout, at));
        if !flaws.has(Flaws::TIME) {
            view.time = Some(layout.time_after(view.from(at), view.time));
        }
        vouched = if vouches { at } else { vouched.max(at.saturating_sub(HORIZON / len * len)) };
        at += len;
    };
    Walk { vouched, broken, rival }
}

/// How many records in a row need no [`check`]. With a version byte, that goes for an odd name
/// before a spotless record too, which keeps a log full of them fast.
fn count_to_last_spotless(view: &View, layout: Layout, start: usize, time: u64) -> usize {
    let place = |count: usize| start + count * layout.len();
    let spotless = |count| layout.count_spotless(view.from(place(count)), view.usual, time);
    let mut count = spotless(0);
    while layout.has_version() && view.flaws(layout, place(count)) == Some(Flaws::NAME) {
        match spotless(count + 1) {
            0 => break,
            more => count += 1 + more,
        }
    }
    count
}

/// Whether a torn record starts at `at`: a version byte and, if the input goes on that far, a time
/// near the last.
fn opens_a_record(view: &View, layout: Layout, at: usize) -> bool {
    let has_time = layout.get(Field::Btime, view.from(at)).is_some();
    layout.has_version()
        && layout.begins(view.from(at))
        && if has_time {
            view.clock().is_some() && view.is_near(layout, at)
        } else {
            view.edge >= Edge::Pause
        }
}

/// A possible record that is odd, or whose time moves, may be only parts of others.
fn check(view: &View, layout: Layout, at: usize, flaws: Flaws) -> Answer<Outcome> {
    let is_in_time = || view.is_near(layout, at) && !view.holds_a_misplaced_time(layout, at);
    if flaws.is_empty() && (view.is_close(layout, at) || is_in_time()) {
        return Ok(Outcome::Won(None));
    }
    let next = at + layout.len();
    view.need(next + layout.len())?;
    let is_off = flaws.has(Flaws::TIME) || !(layout.has_version() || view.is_near(layout, at));
    if is_off && (view.holds_a_misplaced_time(layout, at) || is_a_stray(view, layout, at)) {
        return Ok(Outcome::Lost);
    }
    // The next record shows that the step holds, but not that this is no twin's record.
    let is_close = || view.is_close(layout, next);
    let holds = match view.flaws(layout, next) {
        Some(Flaws::NONE) => {
            layout.has_version() || is_close() || (is_off && view.is_near(layout, next))
        }
        Some(_) => layout.has_header() && is_close() && view.clock().is_some(),
        None => false,
    };
    if holds && (layout.has_header() || !flaws.has(Flaws::OTHER)) {
        return Ok(Outcome::Won(None));
    }
    contest(view, Reading::of(view, layout, at, WINDOW)?, true)
}

/// Without a header, the second of two torn records may show only by the bytes that it puts in the
/// first one's time. A process that ran for months leaps too, but has the elapsed time to match.
fn is_a_stray(view: &View, layout: Layout, at: usize) -> bool {
    let record = view.from(at);
    !layout.has_header()
        && (layout.time(record) != 0 || !view.is_close(layout, at + layout.len()))
        && view.clock().is_some_and(|time| is_leap(time, layout.end_time(record) as u64))
        && view.is_near(layout, at + layout.len())
}
