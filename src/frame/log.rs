//! The second question: which bytes are records of a log whose layout is known?

use super::view::{Edge, View};
use crate::record::{Field, Flaws, Layout, is_close, is_leap};

/// Records in a row that confirm a log where we expect one.
pub const FEW: usize = 3;
/// Records in a row that confirm a log anywhere else.
pub const MANY: usize = 17;

/// Odd records wait this many bytes for an ordinary one. No stale page of a disk is as long.
pub const LONGEST_WAIT: usize = 8 << 10;

/// What the last records were like, and so what counts as ordinary.
#[derive(Clone, Copy)]
pub struct RecentRecords {
    pub layout: Layout,
    /// The flaws that its records share, as in a scrubbed log or on a machine without a clock.
    pub usual: Flaws,
    /// When its last ordinary record started.
    pub time: u64,
}

/// Why a log goes no further.
pub enum Boundary<T> {
    /// The bytes at hand are used up, or too few to decide on.
    Wait,
    AnotherLog(T),
    /// It lies this far into the bytes.
    Damage(usize),
}

impl RecentRecords {
    /// The log that these records would be the first of.
    pub fn starting(layout: Layout, view: View) -> RecentRecords {
        let flaws = view.places(layout, FEW).map_while(|record| record.flaws(layout));
        let usual = flaws.fold(Flaws::HABITS, |shared, flaws| shared & flaws);
        RecentRecords { layout, usual, time: layout.time(view.bytes) }
    }

    pub fn has_clock(self) -> bool {
        Flaws::of_time(self.time).is_empty()
    }

    /// The flaws that are not usual in this log, or `None` if no possible record starts here.
    /// Without a header, nearly any bytes would do for one with an odd name and an odd time.
    fn flaws(self, view: View) -> Option<Flaws> {
        let flaws = view.flaws(self.layout)? - self.usual;
        let is_too_odd = flaws.has(Flaws::NAME) && flaws.has(Flaws::TIME);
        (self.layout.has_header() || !is_too_odd).then_some(flaws)
    }

    /// Whether a possible record starts here, with a version byte or else with a time near the
    /// log's. Misread bytes hardly ever show either.
    fn is_possible_record(self, view: View) -> bool {
        (self.layout.has_version() || !is_leap(self.time, self.layout.time(view.bytes)))
            && self.flaws(view).is_some()
    }

    pub fn is_ordinary(self, view: View) -> bool {
        self.is_possible_record(view) && self.flaws(view) == Some(Flaws::NONE)
    }

    /// Whether an ordinary record starts a row of `count` that fit. Fewer do at the input's end.
    pub fn starts_run_of(self, view: View, count: usize) -> bool {
        self.is_ordinary(view)
            && view.places(self.layout, count).all(|record| self.is_possible_record(record))
    }

    /// Whether `count` records, or three at the end, mostly have a word for a name, as real ones do.
    /// Tables in other kinds of file do not.
    pub fn has_wordlike_names(self, view: View, count: usize) -> bool {
        let is_real = |record: &View| {
            self.flaws(*record).is_some()
                && record.bytes[self.layout.comm()][..2].iter().all(u8::is_ascii_alphanumeric)
        };
        let places = view.places(self.layout, count);
        let all = places.clone().count();
        all >= count.min(FEW) && 2 * places.filter(is_real).count() + 1 >= all
    }

    /// Whether `count` records here are enough to show a log where none was known.
    pub fn starts_real_run_of(self, view: View, count: usize) -> bool {
        self.starts_run_of(view, count) && self.has_wordlike_names(view, count)
    }

    /// Whether a daemon, or a machine that was off, explains this record's time: up to four years.
    pub fn is_within_years(self, view: View) -> bool {
        self.time.abs_diff(self.layout.time(view.bytes)) < 1 << 27
    }

    /// Whether the log is plainly itself here, or is so again after some daemons. Only bytes that
    /// look like those of another layout leave that in doubt.
    fn is_still_this_log(self, view: View) -> bool {
        let is_own = |record: &View| {
            self.flaws(*record)
                .is_some_and(|flaws| self.layout.has_header() || !flaws.has(Flaws::OTHER))
        };
        (self.layout.has_header() && !self.layout.has_version() && self.is_possible_record(view))
            || view
                .places(self.layout, MANY)
                .take_while(is_own)
                .any(|record| self.is_ordinary(record))
    }

    /// Whether the log goes on out of step within `reach` bytes, as after some were lost or added.
    /// Bytes that have slipped can fit another layout well, or this one with other times.
    fn has_slipped(self, view: View, reach: usize) -> bool {
        let mut distances = (1..reach).filter(|distance| distance % self.layout.len() != 0);
        !self.layout.has_version()
            && self.has_clock()
            && distances.any(|distance| self.starts_real_run_of(view.skip(distance), MANY))
    }

    /// Whether one of the log's records starts inside this one, and none right after it.
    pub fn is_misread(self, view: View) -> bool {
        let is_in_time = |record: View| is_close(self.time, self.layout.time(record.bytes));
        let is_sure = |record| {
            self.layout.has_version() || is_in_time(record) || self.starts_real_run_of(record, FEW)
        };
        let mut inside = (1..self.layout.len()).map(|at| view.skip(at));
        (self.layout.has_version() || self.has_clock())
            && !self.is_ordinary(view.skip(self.layout.len()))
            && inside.any(|record| self.is_ordinary(record) && is_sure(record))
    }

    /// Whether a record that was cut short starts here: it shows its version byte, and a time near
    /// the log's if the input goes on that far.
    fn starts_torn_record(self, view: View) -> bool {
        let time = self.layout.get(Field::Btime, view.bytes);
        (self.layout.has_version() && self.layout.begins(view.bytes))
            && time.is_none_or(|time| self.has_clock() && !is_leap(self.time, time))
    }

    /// The log after this record, if that is ordinary, or if the log goes on from there with
    /// another time or other usual flaws.
    fn after(self, view: View) -> Option<RecentRecords> {
        let fresh = RecentRecords::starting(self.layout, view);
        let count = if fresh.layout.has_version() || fresh.has_clock() { FEW } else { MANY };
        let same = self.is_ordinary(view).then_some(RecentRecords { time: fresh.time, ..self });
        // The record in which bytes were added is longer than its layout says.
        let is_new =
            || fresh.starts_run_of(view, count) && !self.has_slipped(view, 2 * self.layout.len());
        same.or_else(|| is_new().then_some(fresh))
    }

    /// Returns how many bytes pass as its records, and why no more do. A possible record passes
    /// once it is followed by an ordinary one, one with a version byte, the input's end, or a log
    /// that `find_another` finds.
    pub fn read<T>(
        &mut self,
        view: View,
        find_another: impl Fn(View, RecentRecords) -> Option<T>,
    ) -> (usize, Boundary<T>) {
        let layout = self.layout;
        let len = self.layout.len();
        let mut passed = 0;
        let mut at = 0;
        loop {
            let count = layout.count_plain(view.skip(at).bytes, self.usual, self.time);
            if count > 0 {
                passed = at + (count - 1) * len;
                at += count * len;
                self.time = layout.time(view.skip(passed).bytes);
            }
            let here = view.skip(at);
            let is_live_write = here.edge == Edge::SmallWrite && here.bytes.is_empty() && count > 0;
            if here.is_end() || (is_live_write && !view.is_damaged) {
                return (at, Boundary::Wait);
            }
            let is_possible = self.flaws(here).is_some();
            if !is_possible && count > 0 && !here.must_wait() && self.starts_torn_record(here) {
                passed = at;
            }
            if here.must_wait() || (here.bytes.len() < len && here.edge < Edge::EndOfInput) {
                return (passed, Boundary::Wait);
            }
            // Layouts can begin alike, so the last record may already be the first of another.
            let last = (at > passed && !layout.has_version()).then(|| at - len);
            let may_end = !self.is_still_this_log(here) && !self.has_slipped(here, len);
            for place in last.into_iter().chain([at]).filter(|_| may_end) {
                if let Some(other) = find_another(view.skip(place), *self) {
                    return (place, Boundary::AnotherLog(other));
                }
            }
            if !is_possible || self.is_misread(here) {
                return (passed, Boundary::Damage(at));
            }
            let next = self.after(here);
            let wait = if next.is_some() || layout.has_version() { 0 } else { LONGEST_WAIT / len };
            *self = next.unwrap_or(*self);
            passed = passed.max(at.saturating_sub(wait * len));
            at += len;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::examples::*;
    use super::*;

    fn bsd() -> Layout {
        layout("netbsd-64-le")
    }

    fn v3() -> Layout {
        layout("linux-v3-le")
    }

    /// How many records pass, and whether damage follows them.
    fn read(layout: Layout, view: View) -> (usize, bool) {
        let (len, stop) = log(layout).read(view, |_, _| None::<()>);
        (len / layout.len(), matches!(stop, Boundary::Damage(_)))
    }

    #[test]
    fn a_flaw_that_the_first_records_share_is_usual() {
        let starting =
            |times: [u64; 3]| RecentRecords::starting(bsd(), view(&records(bsd(), times)));
        assert_eq!(starting([5, 6, 7]).usual, Flaws::TIME);
        assert_eq!(starting([5, NOW, NOW]).usual, Flaws::NONE);
        assert!(!starting([5, NOW, NOW]).has_clock() && starting([NOW, 5, 5]).has_clock());
    }

    #[test]
    fn an_odd_name_with_an_odd_time_is_possible_only_behind_a_header() {
        let odd = |layout| log(layout).flaws(view(&renamed(layout, records(layout, [5]), b"\x01")));
        assert_eq!((odd(bsd()), odd(v3())), (None, Some(Flaws::NAME | Flaws::TIME)));
    }

    #[test]
    fn without_a_version_byte_an_ordinary_record_is_near_in_time() {
        let is_ordinary =
            |layout, age| log(layout).is_ordinary(view(&records(layout, [NOW - age])));
        assert!(is_ordinary(bsd(), 40 * DAY) && is_ordinary(v3(), 60 * DAY));
        assert!(!is_ordinary(bsd(), 60 * DAY));
    }

    #[test]
    fn a_row_may_hold_odd_names_but_not_start_with_one() {
        let plain = recent(bsd(), 1);
        let odd = renamed(bsd(), recent(bsd(), 1), b"\x01");
        let starts_run_of = |row: &[&[u8]]| log(bsd()).starts_run_of(view(&row.concat()), FEW);
        assert!(starts_run_of(&[&plain, &odd, &plain]) && starts_run_of(&[&plain]));
        assert!(
            !starts_run_of(&[&odd, &plain, &plain]) && !starts_run_of(&[&plain, &plain, b"torn"])
        );
    }

    #[test]
    fn real_records_have_words_for_names() {
        let shows = |name| {
            log(bsd()).starts_real_run_of(view(&renamed(bsd(), recent(bsd(), 20), name)), MANY)
        };
        assert!(shows(b"sh") && !shows(b"N") && !shows(b"^F"));
        assert!(!log(bsd()).has_wordlike_names(view(&recent(bsd(), 2)), MANY));
    }

    #[test]
    fn a_log_carries_on_after_daemons_but_not_if_it_never_comes_back() {
        let is_still_this_log =
            |last| log(bsd()).is_still_this_log(view(&records(bsd(), [NOW - 300 * DAY, last])));
        assert!(is_still_this_log(NOW) && !is_still_this_log(NOW - 300 * DAY));
    }

    #[test]
    fn a_record_in_which_an_ordinary_one_starts_is_misread() {
        assert!(log(bsd()).is_misread(view(&recent(bsd(), 4)[1..])));
        assert!(!log(bsd()).is_misread(view(&records(bsd(), [NOW - 300 * DAY, 5]))));
    }

    #[test]
    fn a_torn_record_shows_its_version_byte_and_no_other_time() {
        let is_torn = |layout, time, len| {
            log(layout).starts_torn_record(view(&records(layout, [time])[..len]))
        };
        assert!(is_torn(v3(), NOW, 40) && is_torn(v3(), 5, 9));
        assert!(!is_torn(v3(), 5, 40) && !is_torn(bsd(), NOW, 40));
    }

    #[test]
    fn three_records_set_a_new_time_but_it_takes_many_to_lose_the_clock() {
        let after = |time, count| {
            let bytes = [records(bsd(), vec![time; count]), vec![0; 9]].concat();
            log(bsd()).after(view(&bytes)).map(|log| log.time)
        };
        let later = NOW + 100 * DAY;
        assert_eq!([after(later, 2), after(later, FEW)], [None, Some(later)]);
        assert_eq!([after(5, MANY - 1), after(5, MANY)], [None, Some(5)]);
    }

    #[test]
    fn daemons_pass_before_an_ordinary_record_or_the_end_and_not_before_damage() {
        let daemons =
            [recent(bsd(), 2), records(bsd(), [NOW - 300 * DAY, NOW - 100 * DAY])].concat();
        let before = |rest: &[u8]| read(bsd(), view(&[&daemons, rest].concat()));
        assert_eq!([before(b""), before(&recent(bsd(), 1))], [(4, false), (5, false)]);
        assert_eq!(before(&[0; 99]), (1, true));
    }

    #[test]
    fn odd_records_wait_no_longer_than_a_stale_page_could_last() {
        let leaping = records(bsd(), (1..400).map(|n| NOW - (n % 2 + 1) * 100 * DAY));
        assert_eq!(read(bsd(), view(&[leaping, vec![0; 99]].concat())), (398 - 128, true));
    }

    #[test]
    fn the_last_record_of_a_live_input_waits_only_if_more_is_coming_or_after_damage() {
        let bytes = recent(v3(), 2);
        let passed = |edge, is_damaged| read(v3(), View { edge, is_damaged, ..view(&bytes) }).0;
        assert_eq!(
            [
                passed(Edge::SmallWrite, false),
                passed(Edge::SmallWrite, true),
                passed(Edge::MoreToCome, false)
            ],
            [2, 1, 1]
        );
    }
}
