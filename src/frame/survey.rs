//! Says which layout the bytes at one place are in.

use std::cmp::Reverse;

use super::fit::{Fit, RUN, WIDE_WINDOW, WINDOW};
use super::view::{Answer, Edge, View, Wait};
use crate::record::{Flaws, Layout};

/// Programs and databases have tables that pass for a few records.
const LONG_RUN: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Occasion {
    Start,
    InStep,
    AfterDamage,
    /// After so much of something else that it may all be a file of another kind.
    AfterJunk,
}

#[derive(Clone, Copy)]
pub enum Verdict {
    Nothing,
    Is(Layout),
    /// One that has to be asked for, or that cannot follow the established one.
    Unasked(Layout),
    Either(Layout, Layout),
}

/// Whether these records are enough to take their layout for the input's.
fn is_enough(view: &View, fit: &Fit, occasion: Occasion) -> bool {
    let Fit { layout, possible, likely, plain, spotless, steady, varied, is_whole, .. } = *fit;
    // Tables of strings and numbers can be spotless where there is no header. A log has a clock.
    let (has_header, end) = (layout.has_header(), fit.start + possible * layout.len());
    let is_run = spotless >= RUN && (has_header || steady >= RUN - 1);
    // A log in a layout that we do not know has no right reading to outdo a wrong one.
    let is_first = occasion >= Occasion::AfterDamage && view.established.is_none();
    match (occasion, layout.has_version()) {
        (_, false) if is_first && !fit.has_an_easy_record(view) => false,
        (Occasion::AfterDamage | Occasion::AfterJunk, true) => is_run || is_whole,
        // A short run may find a log's start, but not lead away from its layout or its time.
        (Occasion::AfterDamage, false) if view.time.is_none() => {
            is_run && steady >= RUN - 1 && varied > 0
        }
        (Occasion::AfterDamage | Occasion::AfterJunk, false) => {
            is_run && varied > 0 && (is_whole || steady >= LONG_RUN)
        }
        (_, true) => {
            let vouches = |it: Layout| {
                let is_plain = |flaws: Flaws| it.has_version() || !flaws.has(Flaws::NAME);
                it.has_header() && view.flaws(it, end).is_some_and(is_plain)
            };
            likely >= 1 || is_whole || (possible > 0 && Layout::all().any(vouches))
        }
        (Occasion::InStep, false) if has_header => {
            // Enumerating a mixed log can leave a few of them among records with a version byte.
            let is_vouched = is_whole
                || Layout::all().any(|it| it.has_version() && view.flaws(it, end).is_some());
            let is_expected = is_whole || view.is_close(layout, fit.start);
            plain >= RUN || (possible > 0 && spotless == possible && is_vouched && is_expected)
        }
        (Occasion::InStep, false) => is_run,
        (Occasion::Start, false) if is_whole => {
            plain >= 1 || has_header || view.asked.contains(&layout)
        }
        (Occasion::Start, false) if has_header => steady >= 1 || plain >= RUN,
        // Bytes that are out of step can look like a log without a clock.
        (Occasion::Start, false) => steady >= 1 || (plain > LONG_RUN && spotless == 0),
    }
}

/// The bytes that a reading explains, best first, and what else speaks for it.
fn rank(view: &View, fit: &Fit) -> ([usize; 4], [bool; 2]) {
    // What comes after a leap in time may be other records, read out of step.
    let first = if fit.layout.has_version() {
        fit.spotless
    } else {
        fit.steady + usize::from(view.is_spotless(fit.layout, fit.start))
    };
    let bytes = [first.min(RUN), fit.spotless, fit.plain, fit.possible]
        .map(|count| count * fit.layout.len());
    (bytes, [view.established == Some(fit.layout), fit.layout.has_header()])
}

/// Whether `b` fits as well as the better `a`, but for what one damaged record could explain.
fn ties(view: &View, a: &Fit, b: &Fit) -> bool {
    let is_close =
        !a.layout.has_header() && view.established.is_none() && (b.is_whole || !a.is_whole);
    rank(view, a) == rank(view, b)
        || (is_close && a.layout.mirrors(b.layout) && 2 * b.spotless > a.spotless)
        || (is_close && a.layout.yields_to(b.layout) && b.steady + 1 >= a.steady && !a.is_whole)
}

pub fn survey(view: &View, at: usize, occasion: Occasion) -> Answer<Verdict> {
    // A version byte settles it, so a live log's first record need not wait.
    let is_evident = |&layout: &Layout| {
        let next = at + layout.len();
        layout.has_version()
            && may_read(view, layout)
            && view.is_spotless(layout, at)
            && (view.is_spotless(layout, next)
                || (view.edge == Edge::Lull && next == view.data.len()))
    };
    if let Some(layout) =
        Layout::all().find(is_evident).filter(|_| occasion < Occasion::AfterDamage)
    {
        return Ok(Verdict::Is(layout));
    }
    let mut fits = candidates(view, at, occasion, WINDOW)?;
    let is_tied = |fits: &[Fit]| matches!(fits, [a, b, ..] if ties(view, a, b));
    if is_tied(&fits) && fits[0].is_whole {
        fits = candidates(view, at, occasion, WIDE_WINDOW)?;
    }
    let (best, tied) = match fits[..] {
        [] => return Ok(Verdict::Nothing),
        [a, b, ..] if is_tied(&fits) => match () {
            () if a.layout.yields_to(b.layout) => (b, None),
            () if b.layout.yields_to(a.layout) || a.reads_like(view, b.layout) => (a, None),
            () if a.steady.min(b.steady) + 1 < RUN => (a, Some(b.layout)),
            () if b.lead(view, &a) >= 1.0 => (b, None),
            () => (a, Some(b.layout).filter(|_| a.lead(view, &b) < 1.0)),
        },
        [best, ..] => (best, None),
    };
    // Where a record is expected, a reading from elsewhere must be clearly better.
    let margin = if occasion >= Occasion::AfterDamage { 0.0 } else { 1.0 };
    let is_exact = occasion < Occasion::AfterDamage
        && (view.ends_at(at + best.possible * best.layout.len())
            || (best.layout.has_header() && view.is_close(best.layout, at)));
    if !best.layout.has_version() && !is_exact && best.is_outdone(view, margin)? {
        return Ok(Verdict::Nothing);
    }
    // A slip of a few bytes can look just like a change of byte order.
    let next = at + best.layout.len();
    let goes_on = |old: Layout| view.flaws(old, next).is_some() && view.is_close(old, next);
    let is_slip = |old: Layout| {
        old.mirrors(best.layout)
            && !old.has_version()
            && (goes_on(old) || (!old.has_header() && best.steady < LONG_RUN))
    };
    if view.established.is_some_and(is_slip) {
        return Ok(Verdict::Unasked(best.layout));
    }
    // A stale first page must not get a whole log refused.
    let is_firm = best.is_whole || best.spotless >= RUN;
    let is_expected = occasion < Occasion::AfterDamage;
    Ok(match tied {
        None if may_read(view, best.layout) => Verdict::Is(best.layout),
        None if is_firm && (is_expected || view.asked.is_empty()) => Verdict::Unasked(best.layout),
        Some(other) if is_firm && (is_expected || best.is_whole) => {
            Verdict::Either(best.layout, other)
        }
        _ => Verdict::Nothing,
    })
}

fn may_read(view: &View, layout: Layout) -> bool {
    if view.asked.is_empty() { !layout.is_on_request() } else { view.asked.contains(&layout) }
}

/// The readings from `at` that are enough, best first.
fn candidates(view: &View, at: usize, occasion: Occasion, window: usize) -> Answer<Vec<Fit>> {
    let starts =
        |layout: &Layout| occasion < Occasion::AfterDamage || view.is_spotless(*layout, at);
    let all = Layout::all().filter(starts).map(|layout| Fit::of(view, layout, at, window));
    let mut fits = all.collect::<Answer<Vec<Fit>>>()?;
    let may_grow = fits.iter().any(|fit| fit.is_open);
    let mut both_orders = fits.clone();
    both_orders.retain(|fit| view.asked.is_empty() || view.asked.contains(&fit.layout));
    if occasion >= Occasion::AfterDamage {
        let odd = Layout::all()
            .filter(|it| !starts(it) && fits.iter().any(|fit| fit.layout.mirrors(*it)));
        both_orders.extend(
            odd.map(|layout| Fit::of(view, layout, at, window)).collect::<Answer<Vec<Fit>>>()?,
        );
    }
    fits.retain(|fit| is_enough(view, fit, occasion));

    // What was asked for is overruled only by a run of another layout where it has no spotless record.
    let is_asked = |fit: &Fit| view.asked.contains(&fit.layout);
    if !view.asked.is_empty() {
        let stands = fits.iter().any(|fit| is_asked(fit) && fit.spotless > 0);
        let mirrors_it = |fit: &Fit| view.asked.iter().any(|asked| asked.mirrors(fit.layout));
        let is_clear = |fit: &Fit| fit.spotless >= RUN.max(fit.possible * 3 / 4);
        let has_any = fits.iter().any(is_asked);
        fits.retain(|fit| {
            is_asked(fit) || (!stands && is_clear(fit) && !(has_any && mirrors_it(fit)))
        });
    }
    let is_beaten = |fit: &Fit, other: &Fit| {
        other.possible >= fit.possible.min(RUN) && other.is_likelier_order(view, fit)
    };
    fits.retain(|fit| !both_orders.iter().any(|other| is_beaten(fit, other)));
    fits.sort_by_key(|fit| Reverse(rank(view, fit)));
    if fits.is_empty() && may_grow { Err(Wait) } else { Ok(fits) }
}
