//! What can be unusual about a record that is still possible.

use std::ops::{BitAnd, BitOr, Range, Sub};

/// The start times that need no explanation: 1990 to 2072.
pub(super) const ORDINARY_TIMES: Range<u64> = 0x2600_0000..0xc000_0000;

/// Things that are rare in true records and common in misread ones. None outweighs another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Flaws(u8);

impl Flaws {
    pub const NONE: Flaws = Flaws(0);
    pub const TIME: Flaws = Flaws(1);
    pub const PID: Flaws = Flaws(2);
    pub const EXIT_CODE: Flaws = Flaws(4);
    pub const NAME: Flaws = Flaws(8);
    /// One that only some layouts know.
    pub const OTHER: Flaws = Flaws(16);

    /// Those that a policy, or a machine without a clock, gives to every record of a log.
    pub const HABITS: Flaws = Flaws(Flaws::TIME.0 | Flaws::PID.0 | Flaws::EXIT_CODE.0);

    #[inline(always)]
    pub fn of_time(time: u64) -> Flaws {
        Flaws::TIME.when(!ORDINARY_TIMES.contains(&time))
    }

    #[inline(always)]
    pub fn when(self, condition: bool) -> Flaws {
        Flaws(self.0 * u8::from(condition))
    }

    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// Whether a policy or a missing clock explains them all.
    pub fn is_plain(self) -> bool {
        (self - Flaws::HABITS).is_empty()
    }

    pub fn count(self) -> u32 {
        self.0.count_ones()
    }

    pub fn has(self, flaw: Flaws) -> bool {
        !(self & flaw).is_empty()
    }
}

/// Whether two start times are more than 48 days apart. Misreading a time nearly always moves
/// it that far.
#[inline(always)]
pub fn is_leap(from: u64, to: u64) -> bool {
    from.abs_diff(to) >> 22 != 0
}

/// Whether two times are within an hour, which junk hardly ever is.
#[inline(always)]
pub fn is_close(from: u64, to: u64) -> bool {
    from.abs_diff(to) < 3600
}

impl BitOr for Flaws {
    type Output = Flaws;
    fn bitor(self, other: Flaws) -> Flaws {
        Flaws(self.0 | other.0)
    }
}

impl BitAnd for Flaws {
    type Output = Flaws;
    fn bitand(self, other: Flaws) -> Flaws {
        Flaws(self.0 & other.0)
    }
}

impl Sub for Flaws {
    type Output = Flaws;
    fn sub(self, other: Flaws) -> Flaws {
        Flaws(self.0 & !other.0)
    }
}
