//! Says which layout the bytes at one place are in: one that has enough records there, and that
//! wins against every other reading.

use super::contest::{Outcome, contest};
use super::reading::{FEW, Reading, WINDOW};
use super::sniff::Refusal;
use super::view::{Answer, Edge, View, Wait};
use crate::record::{Flaws, Layout, signs};

/// Programs and databases have tables that pass for a few records, but not for more than this.
const MANY: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Occasion {
    Start,
    InStep,
    AfterDamage,
    /// After so much of something else that it may all be a file of another kind.
    AfterJunk,
}

#[derive(Clone, Copy)]
pub struct Choice {
    pub layout: Layout,
    /// One that was not ruled out.
    pub rival: Option<Layout>,
}

#[derive(Clone, Copy)]
pub enum Verdict {
    Nothing,
    Is(Choice),
    /// Records that can be read only with another `--layout`.
    Refused(Reading, Refusal),
}

pub fn survey(view: &View, at: usize, occasion: Occasion) -> Answer<Verdict> {
    let is_expected = occasion < Occasion::AfterDamage;
    if let Some(layout) = Layout::all().find(|&it| is_evident(view, it, at, is_expected)) {
        return Ok(Verdict::Is(Choice { layout, rival: None }));
    }
    let (mut verdict, mut may_grow) = (Verdict::Nothing, false);
    for layout in Layout::all().filter(|&it| is_expected || view.is_spotless(it, at)) {
        let reading = Reading::of(view, layout, at, WINDOW)?;
        may_grow |= reading.is_open;
        let is_enough = match is_expected {
            true => is_enough_in_step(view, &reading, occasion),
            false => is_enough_after_damage(view, &reading, occasion),
        };
        if !is_enough || is_part_of_a_longer_record(view, &reading, occasion) {
            continue;
        }
        let is_firm = reading.is_whole || reading.steady >= FEW;
        match contest(view, reading, is_expected)? {
            Outcome::Won(rival) if view.may_read(layout) => {
                return Ok(Verdict::Is(Choice { layout, rival }));
            }
            Outcome::Won(_) if is_firm => {
                return Ok(Verdict::Refused(reading, Refusal::Layout(layout)));
            }
            Outcome::Tied(Some(rival)) => {
                verdict = Verdict::Refused(reading, Refusal::Either(rival, layout));
            }
            _ => {}
        }
    }
    if may_grow { Err(Wait) } else { Ok(verdict) }
}

/// A version byte settles it, so a live log's first record need not wait.
fn is_evident(view: &View, layout: Layout, at: usize, is_expected: bool) -> bool {
    let next = at + layout.len();
    let is_vouched =
        || view.is_spotless(layout, next) || (view.edge == Edge::Lull && next == view.data.len());
    layout.has_version()
        && view.may_read(layout)
        && view.is_spotless(layout, at)
        && if is_expected { is_vouched() } else { view.established == Some(layout) }
}

/// Two layouts can begin alike. Then torn records of the longer can add up to one of the shorter.
fn is_part_of_a_longer_record(view: &View, reading: &Reading, occasion: Occasion) -> bool {
    let is_longer = |it: Layout| it.has_version() && it.len() > reading.layout.len();
    reading.possible == 1
        && !(occasion == Occasion::Start && reading.is_whole)
        && Layout::all().any(|it| is_longer(it) && it.begins(view.from(reading.start)))
}

/// At the input's start, or where the records of another layout end.
fn is_enough_in_step(view: &View, reading: &Reading, occasion: Occasion) -> bool {
    let Reading { layout, start, possible, steady, is_whole, .. } = *reading;
    let (plain, end) = (reading.count(view, Flaws::is_plain), reading.after(possible));
    let is_followed_by = |accepts: fn(Layout, Flaws) -> bool| {
        Layout::all().any(|it| view.flaws(it, end).is_some_and(|flaws| accepts(it, flaws)))
    };
    match occasion {
        _ if possible == 0 => false,
        _ if layout.has_version() => {
            is_whole
                || reading.count(view, |it| !it.has(Flaws::NAME) || !it.has(Flaws::TIME)) > 0
                || is_followed_by(|it, flaws| {
                    it.has_version() || (it.has_header() && !flaws.has(Flaws::NAME))
                })
        }
        Occasion::Start if layout.has_header() => is_whole || steady >= 2 || plain >= FEW,
        Occasion::Start if is_whole => {
            let is_asked = view.asked.contains(&layout);
            2 * plain >= possible || (is_asked && reading.has_clock(view) && reading.is_unbroken())
        }
        // Bytes that are out of step can look like a log without a clock.
        Occasion::Start => steady >= 2 || (steady == 0 && plain > MANY.max(possible * 3 / 4)),
        _ if layout.has_header() => {
            // Enumerating a mixed log can leave a few of them among records with a version byte.
            let is_between =
                view.is_close(layout, start) && is_followed_by(|it, _| it.has_version());
            plain >= FEW
                || (reading.count(view, Flaws::is_empty) == possible && (is_whole || is_between))
        }
        _ => steady >= FEW,
    }
}

fn is_enough_after_damage(view: &View, reading: &Reading, occasion: Occasion) -> bool {
    let Reading { layout, start, run, steady, is_whole, .. } = *reading;
    if layout.has_version() {
        return steady >= FEW || is_whole;
    }
    let is_established = view.established == Some(layout);
    if is_established && view.is_close(layout, start) {
        return true;
    }
    let needed = match () {
        () if reading.is_unbroken() => 2,
        () if is_whole || view.is_near(layout, start) => FEW,
        () if occasion == Occasion::AfterDamage && view.time.is_none() => FEW,
        () => MANY + 1,
    };
    let records = reading.records(view).take(run);
    steady >= needed
        && !view.holds_a_misplaced_time(layout, start)
        && (is_established || records.clone().any(|record| !view.from(start).starts_with(record)))
        && signs::count(layout, records.take(run - 1)) <= 1
}
