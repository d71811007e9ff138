//! The sets of numbers that pseudonyms are taken from.

use crate::record::comp;

/// The flag bits that have a pseudonym: F, S, D and X.
pub const FLAG_BITS: u64 = 0x1b;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Range {
    /// Every number below this one.
    Below(u64),
    /// The numbers from the first to the second.
    Between(u64, u64),
    /// This many of the values that a kernel can write as a `comp_t`, from the smallest.
    Comp(u64),
    /// Every value of a `comp2_t`.
    Comp2,
    /// The 16 combinations of [`FLAG_BITS`].
    Flags,
}

impl Range {
    pub fn size(self) -> u64 {
        match self {
            Range::Below(size) | Range::Comp(size) => size,
            Range::Between(low, high) => high - low + 1,
            Range::Comp2 => 1 << 24,
            Range::Flags => 16,
        }
    }

    /// The member that is `index` places from the smallest.
    #[inline]
    pub fn nth(self, index: u64) -> u64 {
        match self {
            Range::Below(_) => index,
            Range::Between(low, _) => low + index,
            Range::Comp(_) => comp::nth(index),
            Range::Comp2 => comp::decode2(index as u32),
            Range::Flags => (index & 3) | (index & 12) << 1,
        }
    }
}
