//! The length of a clock tick, where records do not state it.

use super::Layout;
use crate::error::{Error, Kind, Result};

/// The ticks in a second that the user has given for illumos and Linux v0.
#[derive(Clone, Copy, Debug, Default)]
pub struct Ticks(pub Option<u32>);

impl Ticks {
    /// Fails if the seconds in records of this layout would be a guess.
    pub fn check_known(self, layout: Layout) -> Result<()> {
        if self.0.is_some() || layout.family_name() != "illumos" {
            return Ok(());
        }
        let advice = "these records count time in clock ticks, whose length they do not state; add \
                      --ticks 100 for Solaris, or --ticks 1000 for illumos since about 2020";
        Err(Error::of(Kind::Policy, advice))
    }

    /// Solaris has 100, and so has Linux on nearly every machine.
    pub(super) fn per_second(self) -> u64 {
        self.0.map_or(100, u64::from)
    }
}
