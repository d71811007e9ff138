//! The first question: which layout starts here? Of those with enough records to be taken
//! seriously, the one in which the next bytes surprise least.

use super::log::{FEW, MANY, RecentRecords};
use super::sniff::{self, Refusal};
use super::surprise::{MARGIN, cost_of_row, rank};
use super::view::{Edge, View, WINDOW};
use crate::record::{Field, Flaws, Layout, is_close};

/// Of two readings that start at different offsets, one must save this many bits for each record.
const CLEAR_LEAD: i64 = 2;

/// What comes before the bytes in question.
#[derive(Clone, Copy)]
pub enum PrecededBy {
    Nothing,
    /// A record of this log is due here, and no ordinary one has come.
    Log(RecentRecords),
    Damage(Option<RecentRecords>),
}

/// What some records have turned out to be.
pub enum Identified {
    /// A log to read, with any other layout that is as likely.
    Log { log: RecentRecords, rival: Option<Layout> },
    /// Records that need `--layout`. They seem to be in this one.
    Refused(Layout, Refusal),
}

/// The log that starts here. `None` if there is none, or if the one before goes on without doubt.
pub fn identify(view: View, preceded_by: PrecededBy) -> Option<Identified> {
    let before = if let PrecededBy::Log(log) = preceded_by { Some(log) } else { None };
    let own = before.map(|log| log.layout);
    let is_new = |layout| {
        Some(layout) != own
            && view.flaws(layout).is_some()
            && is_credible(layout, view, preceded_by)
    };
    let first = Layout::all().find(|&layout| is_new(layout))?;
    if is_evident(first, view, before) {
        return Some(verdict(first, None, view));
    }
    let ranking = rank(view, before);
    let is_candidate = |layout| Some(layout) == own || is_new(layout);
    // A byte order must not win because only it fits a damaged record.
    let is_whole = matches!(preceded_by, PrecededBy::Nothing) && view.is_unbroken(first);
    let competes = |layout: Layout| {
        is_candidate(layout) || (!is_whole && layout.mirror().is_some_and(is_candidate))
    };
    let lowest = ranking.iter().find(|ranked| competes(ranked.layout))?.cost;
    let cheapest = ranking.iter().filter(|ranked| ranked.cost < lowest + MARGIN);
    let tied =
        || cheapest.clone().map(|ranked| ranked.layout).filter(|&layout| is_candidate(layout));
    let best = tied().min_by_key(|&layout| (Some(layout) != own, !view.rules.allow(layout)))?;
    let rival = tied().find(|&layout| view.rules.allow(layout) && !read_alike(best, layout, view));
    if Some(best) == own {
        return rival.map(|_| verdict(best, rival, view));
    }
    match other_reading(best, view) {
        Some(other) if other.lead > CLEAR_LEAD => (other.offset == 0 && Some(other.layout) != own)
            .then(|| verdict(other.layout, None, view)),
        // Scrubbed logs often have no clock, and then a pseudonym can pass for a start time.
        Some(other) if other.lead >= 0 && has_clock(best, view) && !best.is_like(other.layout) => {
            Some(Identified::Refused(best, Refusal::Either(best, other.layout)))
        }
        _ => Some(verdict(best, rival, view)),
    }
}

fn has_clock(layout: Layout, view: View) -> bool {
    RecentRecords::starting(layout, view).has_clock()
}

/// Records with real start times, which begin at `offset`.
struct OtherReading {
    layout: Layout,
    offset: usize,
    /// The bits for each record that it saves against the reading that it is compared with.
    lead: i64,
}

/// The best rival of `layout` if the first record is damaged, and so shorter or longer than it
/// should be. If `layout` gives no real start times, a rival may also begin where it does.
fn other_reading(layout: Layout, view: View) -> Option<OtherReading> {
    if layout.has_version() {
        return None;
    }
    let len = layout.len();
    let has_clock = has_clock(layout, view);
    let own_cost = cost_of_row(layout, view, MANY)?;
    let reading = |layout: Layout, offset: usize| {
        let log = RecentRecords::starting(layout, view.skip(offset));
        let there = view.skip(offset);
        let cost = (log.has_clock() && log.starts_real_run_of(there, MANY))
            .then(|| cost_of_row(layout, there, MANY));
        Some(OtherReading { layout, offset, lead: own_cost - cost?? })
    };
    let layouts = Layout::all().filter(|&other| other.len() == len && view.rules.allow(other));
    let offsets = |other: Layout| {
        let is_rival = move |offset: &usize| match offset % len {
            0 => *offset == 0 && !has_clock && !layout.is_like(other),
            _ => true,
        };
        (0..2 * len).filter(is_rival).filter_map(move |offset| reading(other, offset))
    };
    // The same reading fits again a record further on, and must not win there.
    let first_readings = layouts.filter_map(|other| offsets(other).next());
    first_readings.max_by_key(|reading| reading.lead)
}

fn verdict(layout: Layout, rival: Option<Layout>, view: View) -> Identified {
    let is_asked_for = view.rules.layouts.contains(&layout);
    if !is_asked_for && (layout.is_on_request() || !view.rules.allow(layout)) {
        return Identified::Refused(layout, Refusal::Layout(layout));
    }
    match rival.filter(|&other| view.rules.must_be_sure || !layout.is_like(other)) {
        Some(rival) => Identified::Refused(layout, Refusal::Either(layout, rival)),
        None => Identified::Log { log: RecentRecords::starting(layout, view), rival },
    }
}

/// Whether enough records start here to take the layout seriously. The less a log is expected, and
/// the less marks its records, the more it takes.
fn is_credible(layout: Layout, view: View, preceded_by: PrecededBy) -> bool {
    let log = RecentRecords::starting(layout, view);
    let has_header = layout.has_header();
    let is_row = || view.is_unbroken(layout) || log.starts_run_of(view, FEW);
    match preceded_by {
        PrecededBy::Damage(Some(old)) if old.layout != layout && !layout.has_version() => false,
        PrecededBy::Damage(old) => {
            is_enough_in_junk(log, view, old.is_none() && view.offset < 1024)
        }
        _ if has_header && (is_enough_by_itself(layout, view) || is_row()) => true,
        PrecededBy::Nothing if view.is_unbroken(layout) && has_names(layout, view) => true,
        _ if !has_header && !log.has_clock() => log.starts_real_run_of(view, MANY),
        // The first records may be odd, and damage may follow them.
        PrecededBy::Nothing => (0..WINDOW).any(|later| log.starts_real_run_of(view.skip(later), 2)),
        PrecededBy::Log(old) if has_header => is_close(old.time, log.time),
        PrecededBy::Log(_) => is_row() && log.has_wordlike_names(view, view.count(layout).max(FEW)),
    }
}

/// One record with a version byte is enough if it has a name and a time, or has one of them and
/// another header follows it. But two torn FreeBSD records can add up to one of Linux.
fn is_enough_by_itself(layout: Layout, view: View) -> bool {
    let len = layout.len();
    let others = || Layout::all().filter(|other| other.has_header());
    let is_part = others().any(|other| other.len() > len && other.begins(view.bytes));
    let is_followed = others().any(|other| view.skip(len).flaws(other).is_some());
    let odd = view.flaws(layout).map_or(2, |flaws| (flaws & (Flaws::NAME | Flaws::TIME)).count());
    layout.has_version() && odd <= u32::from(is_followed) && (!is_part || view.count(layout) > 1)
}

/// Further in than a damaged first record, it may all be a program. Its tables repeat themselves,
/// or have text where a uid should be.
fn is_enough_in_junk(log: RecentRecords, view: View, is_early: bool) -> bool {
    let is_copy = |record: View| record.bytes.starts_with(&view.bytes[..log.layout.len()]);
    let is_text = |record: View| log.layout.get(Field::Uid, record.bytes) > Some(0x2000_0000);
    let is_table =
        || view.places(log.layout, MANY).all(|record| is_copy(record) || is_text(record));
    let is_near =
        |record: View| log.time.abs_diff(log.layout.time(record.bytes)) < 60 && !is_text(record);
    let is_burst = view.places(log.layout, FEW).all(is_near);
    let is_soon = || is_early && log.starts_real_run_of(view, if is_burst { FEW } else { 2 * FEW });
    let is_real = || is_soon() || (log.starts_real_run_of(view, MANY) && !is_table());
    log.has_clock() && log.starts_run_of(view, FEW) && (log.layout.has_version() || is_real())
}

/// Whether half of these records have ordinary names, or the user has named their layout.
fn has_names(layout: Layout, view: View) -> bool {
    let flaws = view.places(layout, view.count(layout)).filter_map(|record| record.flaws(layout));
    view.rules.layouts.contains(&layout)
        || 2 * flaws.filter(|flaws| flaws.is_plain()).count() >= view.count(layout)
}

/// Whether a header settles it, with a version byte or the time of the log `before`.
pub fn is_evident(layout: Layout, view: View, before: Option<RecentRecords>) -> bool {
    let log = RecentRecords::starting(layout, view);
    let next = view.skip(layout.len());
    let is_in_time = before.is_some_and(|earlier| is_close(earlier.time, log.time));
    let is_twice = layout.has_version() && (next.bytes.is_empty() || log.is_ordinary(next));
    layout.has_header() && log.has_clock() && log.is_ordinary(view) && (is_in_time || is_twice)
}

/// Whether the two give the same values for the records that are possible in both.
fn read_alike(a: Layout, b: Layout, view: View) -> bool {
    let is_same = |record: View| {
        Field::ALL.iter().all(|&field| a.get(field, record.bytes) == b.get(field, record.bytes))
    };
    a.is_like(b) && view.places(a, view.count(a).min(view.count(b))).all(is_same)
}

/// The first offset from `at` on where a log goes on. If there is none, how far can be skipped: up
/// to an archive, or to the last window, in which records may start that are still on their way.
pub fn search(
    view: View,
    mut at: usize,
    known: Option<RecentRecords>,
) -> (usize, Option<Identified>) {
    let needs_version = known.is_some_and(|log| log.layout.has_version());
    let count = if view.rules.salvage { 1 } else { FEW };
    let kept =
        view.bytes.len().saturating_sub(if view.edge == Edge::EndOfInput { 0 } else { WINDOW });
    let end = if view.edge >= Edge::Silence { view.bytes.len() } else { kept };
    while at < end {
        let here = view.skip(at);
        let own =
            known.filter(|earlier| earlier.starts_run_of(here, count) && !earlier.is_misread(here));
        let verdict = own.map(|log| Identified::Log { log, rival: None });
        let verdict = verdict.or_else(|| identify(here, PrecededBy::Damage(known)));
        if verdict.is_some() || here.is_archive() {
            return (at, verdict);
        }
        at += 1 + sniff::plain_junk(here.skip(1).bytes, needs_version);
    }
    (kept, None)
}

#[cfg(test)]
mod tests {
    use super::super::Rules;
    use super::super::examples::*;
    use super::*;

    fn found(bytes: &[u8], preceded_by: PrecededBy) -> Option<String> {
        identify(view(bytes), preceded_by).map(|verdict| match verdict {
            Identified::Log { log, .. } => log.layout.to_string(),
            Identified::Refused(_, refusal) => refusal.to_string(),
        })
    }

    #[test]
    fn a_log_is_identified_at_its_start_and_where_it_follows_another() {
        let first = layout("netbsd-64-le");
        let second = layout("openbsd-be");
        assert_eq!(found(&recent(first, 1), PrecededBy::Nothing).unwrap(), "netbsd-64-le");
        assert_eq!(found(&recent(second, 3), PrecededBy::Log(log(first))).unwrap(), "openbsd-be");
        assert_eq!(found(&records(first, [NOW - 300 * DAY; 3]), PrecededBy::Log(log(first))), None);
    }

    #[test]
    fn only_a_tie_between_like_layouts_is_read_and_only_if_doubt_is_allowed() {
        let [own, like, other, rare] =
            ["netbsd-64-le", "netbsd-64-be", "openbsd-le", "macos-le"].map(layout);
        let bytes = recent(own, 1);
        let sure = Rules { must_be_sure: true, ..Rules::default() };
        assert!(matches!(
            verdict(own, Some(like), view(&bytes)),
            Identified::Log { rival: Some(_), .. }
        ));
        assert!(matches!(
            verdict(own, Some(like), View { rules: &sure, ..view(&bytes) }),
            Identified::Refused(..)
        ));
        assert!(matches!(
            verdict(own, Some(other), view(&bytes)),
            Identified::Refused(_, Refusal::Either(..))
        ));
        assert!(matches!(
            verdict(rare, None, view(&bytes)),
            Identified::Refused(_, Refusal::Layout(_))
        ));
    }

    #[test]
    fn the_less_a_log_is_expected_the_more_records_it_takes() {
        let bsd = layout("netbsd-64-le");
        let v3 = layout("linux-v3-le");
        let fewest = |layout, preceded_by, offset| {
            (1..30).find(|&count| {
                let bytes = [recent(layout, count), vec![0; 99]].concat();
                is_credible(layout, View { offset, ..view(&bytes) }, preceded_by)
            })
        };
        assert_eq!(
            [fewest(v3, PrecededBy::Nothing, 0), fewest(bsd, PrecededBy::Nothing, 0)],
            [Some(1), Some(2)]
        );
        assert_eq!(fewest(bsd, PrecededBy::Log(log(v3)), 0), Some(3));
        assert_eq!(fewest(v3, PrecededBy::Damage(Some(log(bsd))), 5000), Some(3));
        assert_eq!(fewest(bsd, PrecededBy::Damage(None), 9), Some(3));
        assert_eq!(fewest(bsd, PrecededBy::Damage(None), 5000), Some(17));
        assert_eq!(fewest(bsd, PrecededBy::Damage(Some(log(v3))), 5000), None);
    }

    #[test]
    fn a_lone_record_needs_a_name_and_a_time_or_a_header_after_it() {
        let v3 = layout("linux-v3-le");
        let is_enough =
            |record: Vec<u8>, rest: &[u8]| is_enough_by_itself(v3, view(&[&record, rest].concat()));
        assert!(is_enough(recent(v3, 1), b"junk") && is_enough(records(v3, [5]), &recent(v3, 1)));
        assert!(!is_enough(records(v3, [5]), b"junk"));
        assert!(!is_enough(renamed(v3, records(v3, [5]), b""), &recent(v3, 1)));
        let mut like_freebsd = recent(v3, 1);
        like_freebsd[2] = 80;
        assert!(!is_enough(like_freebsd, b""));
    }

    #[test]
    fn a_table_of_copies_is_no_log() {
        let bsd = layout("netbsd-64-le");
        assert!(!is_enough_in_junk(log(bsd), view(&recent(bsd, 1).repeat(20)), false));
        assert!(is_enough_in_junk(log(bsd), view(&recent(bsd, 20)), false));
    }

    #[test]
    fn odd_names_make_a_log_without_a_header_only_on_request() {
        let bsd = layout("netbsd-64-le");
        let odd = renamed(bsd, recent(bsd, 4), b"\x01");
        let asked = Rules { layouts: vec![bsd], ..Rules::default() };
        assert!(
            !has_names(bsd, view(&odd)) && has_names(bsd, View { rules: &asked, ..view(&odd) })
        );
    }

    #[test]
    fn a_version_byte_is_evident_and_a_v0_header_only_with_the_logs_time() {
        let [v3, v0] = ["linux-v3-le", "linux-v0-le"].map(layout);
        assert!(is_evident(v3, view(&recent(v3, 1)), None));
        assert!(is_evident(v0, view(&recent(v0, 1)), Some(log(v3))));
        assert!(!is_evident(v0, view(&recent(v0, 9)), None));
    }

    #[test]
    fn a_blank_record_reads_alike_in_both_byte_orders() {
        let [little, big] = ["netbsd-64-le", "netbsd-64-be"].map(layout);
        assert!(read_alike(little, big, view(&renamed(little, vec![0; 64], b"ls"))));
        assert!(!read_alike(
            little,
            big,
            view(&renamed(little, [vec![0; 35], vec![1], vec![0; 28]].concat(), b"ls"))
        ));
    }

    #[test]
    fn a_search_stops_at_records_or_an_archive_and_keeps_what_may_become_records() {
        let v3 = layout("linux-v3-le");
        let stop = |rest: &[u8], edge| {
            let bytes = [&[b'x'; 5000], rest].concat();
            let (at, verdict) = search(View { edge, ..view(&bytes) }, 0, Some(log(v3)));
            (at, verdict.is_some())
        };
        assert_eq!(stop(&recent(v3, 3), Edge::EndOfInput), (5000, true));
        assert_eq!(stop(b"\x28\xb5\x2f\xfd", Edge::EndOfInput), (5000, false));
        assert_eq!(
            [stop(b"", Edge::EndOfInput), stop(b"", Edge::MoreToCome)],
            [(5000, false), (5000 - WINDOW, false)]
        );
    }
}
