//! Compares two readings of the same bytes.

use std::cmp::Ordering::{self, *};

use super::reading::{FEW, Reading};
use super::view::View;
use crate::record::{Field, signs};

pub struct Duel<'a> {
    pub view: &'a View<'a>,
    pub own: Reading,
    /// It starts with `own`, or in its first records.
    pub rival: Reading,
    /// Whether a record should start where `own` does: at the input's start, or in step.
    pub is_expected: bool,
}

/// Whether something can be said for the first reading, as against the second.
type Test<'a> = fn(&Duel<'a>, &Reading, &Reading) -> bool;

impl<'a> Duel<'a> {
    /// In the order of "Two readings of the same bytes" in scrub-pa-formats(5).
    const TESTS: [Test<'a>; 12] = [
        Duel::has_version,
        Duel::keeps_the_time,
        Duel::needs_no_damage,
        Duel::outlasts,
        Duel::is_asked_for,
        Duel::is_the_likelier_twin,
        Duel::has_fewer_signs,
        Duel::is_in_place,
        Duel::is_established,
        Duel::is_the_named_order,
        Duel::has_header,
        Duel::has_more_than_one,
    ];

    /// `Greater` if `own` is right. The first test that only one of the two passes decides.
    pub fn order(&self) -> Ordering {
        let (own, rival) = (&self.own, &self.rival);
        let mut orders =
            Duel::TESTS.iter().map(|it| it(self, own, rival).cmp(&it(self, rival, own)));
        match orders.find(|order| order.is_ne()) {
            Some(order) => order,
            None if self.reads_alike() => {
                own.end().cmp(&rival.end()).then(rival.layout.index().cmp(&own.layout.index()))
            }
            None => Equal,
        }
    }

    /// Of two version bytes in one place, the one whose records explain more is no accident.
    /// And a pseudonym can put one in every record of a log that needs no damage.
    fn has_version(&self, a: &Reading, b: &Reading) -> bool {
        let is_needless =
            || self.is_in_place(b, a) && b.has_clock(self.view) && b.is_pristine(self.view);
        a.layout.has_version()
            && match b.layout.has_version() {
                true => a.start == b.start && a.end() > b.end(),
                false => {
                    (a.steady > 0 || self.is_own(a)) && !self.lasts_longer(b, a) && !is_needless()
                }
            }
    }

    fn keeps_the_time(&self, a: &Reading, b: &Reading) -> bool {
        a.keeps_the_time(self.view, self.own.after(self.own.possible.min(FEW)))
            && (!self.needs_no_damage(b, a) || self.signs(a, b) <= self.signs(b, a))
    }

    /// It goes on with a spotless record in step, or from there to the input's very end. Or it is
    /// pristine, where the other would have to be damaged.
    fn needs_no_damage(&self, a: &Reading, b: &Reading) -> bool {
        let goes_on = self.is_established(a, b) && self.view.is_spotless(a.layout, a.start);
        let is_in_place = self.is_in_place(a, b);
        // Damage may break only the true reading, but that one has a clock or hardly a sign.
        let breaks = || !b.is_unbroken() && !a.has_clock(self.view) && self.signs(b, a) > 1;
        let is_due = is_in_place || (self.is_expected && self.is_aligned() && breaks());
        (self.is_expected && self.is_own(a) && goes_on)
            || (is_in_place && self.view.ends_at(a.after(a.possible)))
            || (is_due && a.is_pristine(self.view))
    }

    /// A longer run by itself proves little, as a wrong reading may outlive damage or fit the next
    /// log too. And without a clock nothing leaps, so it is easy to last. But a time that leaps
    /// only in one byte order rules that order out, even beyond its run.
    fn outlasts(&self, a: &Reading, b: &Reading) -> bool {
        if self.is_mirror() {
            let ends_in_a_leap = self.lasts_longer(a, b) && b.run < b.possible;
            let is_no_luck = || a.is_unbroken() || self.signs(a, b) <= self.signs(b, a);
            let is_lasting = || Reading { possible: a.possible, ..*b }.leaps(self.view) >= FEW;
            return (a.strays <= 1 && ends_in_a_leap && is_no_luck())
                || (a.is_unbroken() && a.strays == 0 && is_lasting())
                || (a.strays == 0 && b.strays > 1 && a.run >= b.run);
        }
        self.lasts_longer(a, b) && b.run < FEW && (a.has_clock(self.view) || a.is_unbroken())
    }

    fn is_the_likelier_twin(&self, a: &Reading, b: &Reading) -> bool {
        let merits = |a: &Reading, b: &Reading| {
            let is_longer = self.lasts_longer(a, b) || (a.end() > b.end() && self.reads_alike());
            let fits_more = a.start < b.start || (is_longer && a.strays == 0);
            let stays = self.is_established(a, b) && self.reads_alike();
            [fits_more, self.view.may_read(a.layout), stays, b.layout.yields_to(a.layout)]
        };
        self.are_twins() && merits(a, b) > merits(b, a)
    }

    fn is_asked_for(&self, a: &Reading, _: &Reading) -> bool {
        self.view.established.is_none() && self.is_aligned() && self.view.asked.contains(&a.layout)
    }

    /// One sign is too little where a missing clock may be the true one, or to settle the byte
    /// order of a few records or of v0. And pseudonyms show signs in either order.
    fn has_fewer_signs(&self, a: &Reading, b: &Reading) -> bool {
        let signs = self.signs(a, b);
        let lacks_clock = !a.has_clock(self.view) || (self.is_aligned() && !b.has_clock(self.view));
        let margin = match self.is_mirror() {
            true if a.run.min(b.run) < FEW || a.layout.has_header() => signs.max(1),
            true => signs.max(lacks_clock.into()),
            false => lacks_clock.into(),
        };
        !a.is_lone_against(b) && signs + margin < self.signs(b, a)
    }

    fn is_in_place(&self, a: &Reading, _: &Reading) -> bool {
        self.is_expected && !self.is_aligned() && self.is_own(a)
    }

    fn is_established(&self, a: &Reading, _: &Reading) -> bool {
        self.view.established == Some(a.layout) && self.view.is_near(a.layout, a.start)
    }

    /// An order that the user has named settles what nothing else does.
    fn is_the_named_order(&self, a: &Reading, _: &Reading) -> bool {
        self.is_mirror() && self.view.asked.contains(&a.layout)
    }

    fn has_header(&self, a: &Reading, _: &Reading) -> bool {
        self.is_aligned() && a.layout.has_header()
    }

    fn has_more_than_one(&self, a: &Reading, b: &Reading) -> bool {
        !self.is_aligned() && b.is_lone_against(a)
    }

    /// The signs against `a` in the records that it shares with `b`. The first after damage and
    /// the last before a break are left out, as they may be damaged themselves.
    fn signs(&self, a: &Reading, b: &Reading) -> usize {
        let shared = a.end().min(b.end()).saturating_sub(a.start) / a.layout.len();
        let end = shared.saturating_sub(usize::from(!a.is_unbroken() || !b.is_unbroken())).max(1);
        let records =
            a.records(self.view).take(end).skip(usize::from(!self.is_expected && end > 1));
        let count = if self.is_mirror() { signs::against_order } else { signs::count };
        count(a.layout, records.clone())
            + usize::from(signs::has_litter(a.layout, records))
            + usize::from(a.strays > 1 || (!self.is_mirror() && self.lasts_longer(b, a)))
    }

    /// Whether `a` goes on for more than one damaged record could explain, or to the input's end.
    fn lasts_longer(&self, a: &Reading, b: &Reading) -> bool {
        a.end() >= b.end() + 2 * a.layout.len().max(b.layout.len())
            || (self.view.ends_at(a.end()) && a.end() >= b.after(b.run + 1))
    }

    fn is_own(&self, reading: &Reading) -> bool {
        (reading.layout, reading.start) == (self.own.layout, self.own.start)
    }

    /// Whether the two start at one place, or cut the input into the same records.
    pub fn is_aligned(&self) -> bool {
        let (len, apart) = (self.own.layout.len(), self.rival.start - self.own.start);
        apart == 0 || (apart == len && len == self.rival.layout.len())
    }

    pub fn is_mirror(&self) -> bool {
        self.is_aligned() && self.own.layout.mirrors(self.rival.layout)
    }

    /// Whether they are two layouts that differ only in a few bytes.
    pub fn are_twins(&self) -> bool {
        let (a, b) = (self.own.layout, self.rival.layout);
        self.is_aligned()
            && a.is_big_endian() == b.is_big_endian()
            && (a.yields_to(b) || b.yields_to(a))
    }

    /// Whether they say the same of every record that is possible in both.
    pub fn reads_alike(&self) -> bool {
        let (a, b) = (self.own.layout, self.rival.layout);
        let is_same = |record| Field::ALL.iter().all(|&it| a.get(it, record) == b.get(it, record));
        self.is_aligned()
            && (a.len(), a.comm()) == (b.len(), b.comm())
            && self.rival.records(self.view).take(self.own.possible).all(is_same)
    }
}
