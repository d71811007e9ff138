//! The sets of numbers that pseudonyms are taken from.

use super::params::{Mistake, Params, Parsed, integer, items};
use crate::record::{Codec, comp};

/// The flag bits that have a pseudonym: F, S, D and X.
pub const FLAG_BITS: u64 = 0x1b;

/// The lowest and the highest pseudonym, as in `range = [1000, 1999]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bounds {
    pub low: u64,
    pub high: u64,
}

impl Bounds {
    /// Where the pseudonyms of users and groups lie by default, far from the IDs of real accounts.
    pub const EIGHT_DIGITS: Bounds = Bounds { low: 10_000_000, high: 99_999_999 };

    /// The paper's range.
    pub const SIXTEEN_BITS: Bounds = Bounds { low: 0, high: 65_535 };

    /// Reads the parameter `range`. `None` means that the field's own range applies, which for a
    /// uid or a gid is the paper's. Stored states and summaries describe that rule without a range.
    pub fn read(params: &mut Params) -> Parsed<Option<Bounds>> {
        let given = Bounds::given(params)?;
        let bounds = match given {
            _ if !params.field.is_account() => given,
            Some(Bounds::SIXTEEN_BITS) => None,
            _ => given.or(Some(Bounds::EIGHT_DIGITS)),
        };
        if let Some(Bounds { low, high }) = bounds {
            params.settle("range", [low, high]);
        }
        Ok(bounds)
    }

    fn given(params: &mut Params) -> Parsed<Option<Bounds>> {
        const FORM: &str = "range must be [lowest, highest], such as [10000000, 99999999]";
        let Some(item) = params.take("range") else { return Ok(None) };
        let [low, high] = items(item) else { return Err(Mistake::on(item, FORM)) };
        // All ones means no user and no terminal.
        let end = |item| integer(item, "an end of range", 0..=u64::from(u32::MAX - 1));
        let bounds = Bounds { low: end(low)?, high: end(high)? };
        if bounds.low > bounds.high { Err(Mistake::on(item, FORM)) } else { Ok(Some(bounds)) }
    }

    pub fn contains(self, number: u64) -> bool {
        (self.low..=self.high).contains(&number)
    }

    /// These numbers, unless a field in this encoding is too narrow for them.
    pub fn range_in(self, codec: Codec) -> Option<Range> {
        codec.holds(self.high).then_some(Range::Between(self.low, self.high))
    }
}

/// What `scrub-pa check` adds to the explanation of a method that has these `bounds`.
pub fn explained(bounds: Option<Bounds>) -> String {
    bounds.map_or_else(String::new, |Bounds { low, high }| {
        format!(", from {low} to {high} where the field is wide enough")
    })
}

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
