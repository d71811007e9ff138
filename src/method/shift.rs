//! The random time shift: one secret offset for the whole log.

/// The offsets to choose from: `first`, `first + step`, ..., `count` in all.
#[derive(Clone, Copy, Debug)]
pub struct Offsets {
    first: i64,
    step: i64,
    count: u64,
}

impl Offsets {
    /// The multiples of `step` from `min` to `max`, if there are any. `step` is positive, and
    /// all three are far from the ends of `i64`.
    pub fn new(min: i64, max: i64, step: i64) -> Option<Offsets> {
        let (low, high) = ((min + step - 1).div_euclid(step), max.div_euclid(step));
        (low <= high).then(|| Offsets { first: low * step, step, count: low.abs_diff(high) + 1 })
    }

    /// The offset that a secret, uniform number picks.
    pub fn pick(self, secret: u64) -> i64 {
        self.first + (secret % self.count) as i64 * self.step
    }

    pub fn count(self) -> u64 {
        self.count
    }
}
