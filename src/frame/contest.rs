//! Holds one reading against every other that starts in its first records.

use std::cmp::Ordering::{self, *};

use super::duel::Duel;
use super::reading::{FEW, Reading, WIDE_WINDOW, WINDOW};
use super::view::{Answer, View};
use crate::record::{Flaws, Layout, MAX_LEN};

#[derive(Clone, Copy)]
pub enum Outcome {
    /// With a layout that was not ruled out, but gives way by custom.
    Won(Option<Layout>),
    Lost,
    /// With the other reading's layout, unless the two are out of step.
    Tied(Option<Layout>),
}

/// `is_expected` says whether a record should start there: at the input's start, or in step.
pub fn contest(view: &View, own: Reading, is_expected: bool) -> Answer<Outcome> {
    view.need(own.start + FEW * MAX_LEN)?;
    let mut outcome = Outcome::Won(None);
    for (layout, at) in rivals(view, own) {
        let (duel, order) = settle(view, own, Reading::of(view, layout, at, WINDOW)?, is_expected)?;
        let aligned = duel.is_aligned().then_some(layout);
        outcome = match (order, outcome) {
            (Less, _) => return Ok(Outcome::Lost),
            (Greater, Outcome::Won(_)) if may_be_two_logs(&duel) => Outcome::Tied(aligned),
            (Greater, _) => outcome,
            (Equal, Outcome::Won(_)) if is_customary(&duel) => Outcome::Won(aligned),
            (Equal, Outcome::Tied(other)) => Outcome::Tied(other.or(aligned)),
            (Equal, _) => Outcome::Tied(aligned),
        };
    }
    Ok(outcome)
}

/// Compares two readings on as many records as it takes.
fn settle<'a>(
    view: &'a View,
    own: Reading,
    rival: Reading,
    is_expected: bool,
) -> Answer<(Duel<'a>, Ordering)> {
    let from = |starts: [usize; 2], window| {
        let own = Reading::of(view, own.layout, starts[0], window)?;
        let rival = Reading::of(view, rival.layout, starts[1], window)?;
        Ok(Duel { view, own, rival, is_expected })
    };
    let mut duel = Duel { view, own, rival, is_expected };
    // If only the first record leaps, it may be damaged, and says nothing of the byte order.
    let is_in_time = || [own, rival].iter().any(|it| view.is_close(it.layout, own.start));
    if duel.is_mirror() && own.run.min(rival.run) == 1 && !is_in_time() {
        let rest = from([own.after(1); 2], WINDOW)?;
        if rest.own.run.min(rest.rival.run) > 1 {
            duel = rest;
        }
    }
    let order = duel.order();
    let is_open = duel.are_twins() || (order == Equal && duel.is_aligned()) || duel.reads_alike();
    if is_open && duel.own.is_unbroken() && duel.rival.is_unbroken() {
        let duel = from([duel.own.start, duel.rival.start], WIDE_WINDOW)?;
        let order = duel.order();
        return Ok((duel, order));
    }
    Ok((duel, order))
}

/// Each layout at each offset, from its first record or, as that may be damaged, its second.
fn rivals<'a>(view: &'a View, own: Reading) -> impl Iterator<Item = (Layout, usize)> + use<'a> {
    let end = own.after(own.run.clamp(1, 2));
    let starts = move |layout: Layout, at: usize| {
        let may_start = |flaws: Flaws| at == own.start || flaws.is_plain();
        at < end && view.flaws(layout, at).is_some_and(may_start)
    };
    let layouts = Layout::all().filter(move |it| it.has_version() || !own.layout.has_version());
    layouts.flat_map(move |layout| {
        (own.start + usize::from(layout == own.layout)..own.start + layout.len())
            .filter_map(move |at| {
                [at, at + layout.len()].into_iter().find(|&at| starts(layout, at))
            })
            .map(move |at| (layout, at))
    })
}

/// Of two orders that a layout has a custom for, the established one is taken, or else the usual.
fn is_customary(duel: &Duel) -> bool {
    let (own, rival, established) = (duel.own.layout, duel.rival.layout, duel.view.established);
    let is_first = match rival.yields_to(own) {
        true => established != Some(rival),
        false => own.yields_to(rival) && established == Some(own),
    };
    is_first && duel.is_mirror() && !duel.view.must_be_sure
}

/// Whether a twin that was outlasted may still be right about the first records.
fn may_be_two_logs(duel: &Duel) -> bool {
    let Duel { view, own, rival, .. } = duel;
    duel.are_twins()
        && own.start == rival.start
        && own.layout.yields_to(rival.layout)
        && view.may_read(rival.layout)
        && view.established != Some(own.layout)
        && !duel.reads_alike()
}
