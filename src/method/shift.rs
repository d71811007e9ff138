//! The random time shift: one secret offset for the whole log.

use jiff::Timestamp;

use super::params::{Mistake, Params, Parsed};
use super::{Action, Method};
use crate::words::duration;

const DAY: i64 = 86_400;

#[derive(Clone, Copy)]
pub struct Shift {
    pub offsets: Offsets,
    /// Whether the key picks the offset.
    pub keyed: bool,
}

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
        let low = (min + step - 1).div_euclid(step);
        let high = max.div_euclid(step);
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

pub fn read(params: &mut Params) -> Parsed<Method> {
    let min = params.seconds("min", i64::MIN, -365 * DAY)?;
    let max = params.seconds("max", i64::MIN, -DAY)?;
    let multiple = params.seconds("multiple", 1, 1)?;
    let keyed = params.boolean("keyed")?;
    params.settle("keyed", keyed);
    let now = Timestamp::now().as_second();
    let problem = match Offsets::new(min, max, multiple) {
        None if min > max => format!("min ({min} s) is above max ({max} s)"),
        None => format!("no multiple of {multiple} s lies between min and max; widen them"),
        _ if now + min < 0 => "min would push today's date before 1970; raise it".to_owned(),
        _ if now + max > u32::MAX.into() => {
            "max would push today's date past 2106; lower it".to_owned()
        }
        _ if min == 0 && max == 0 => "min and max are both 0, so no time would change".to_owned(),
        Some(offsets) => {
            let steps = (multiple > 1).then(|| format!(" in steps of {}", duration(multiple)));
            let explanation = format!(
                "moved by one secret offset from {} to {}{}, {}",
                duration(min),
                duration(max),
                steps.unwrap_or_default(),
                if keyed { "set by the key" } else { "new in each run" }
            );
            return Ok(Method::new(Action::Shift(Shift { offsets, keyed }), explanation));
        }
    };
    Err(Mistake::on(params.method, problem))
}
