//! The length of a clock tick, where records do not state it.

/// The ticks in a second that the user has given for illumos and Linux v0.
#[derive(Clone, Copy, Debug, Default)]
pub struct Ticks(pub Option<u32>);

impl Ticks {
    /// Solaris has 100, and so has Linux on nearly every machine.
    pub(super) fn per_second(self) -> u64 {
        self.0.map_or(100, u64::from)
    }
}
