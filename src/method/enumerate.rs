//! Enumeration: records are sorted or shuffled in a window, and their times become a count.

use std::time::Duration;

use serde_json::Value;

use super::params::{Mistake, Params, Parsed, integer, milliseconds, word};
use super::{Action, Method};
use crate::record::Field;
use crate::words::duration;

#[derive(Clone, Copy, Debug)]
pub struct Enumeration {
    pub window: usize,
    /// Whether to shuffle the whole input, where that can wait for its end.
    pub is_whole: bool,
    pub start: u64,
    pub step: u64,
    pub max_delay: Option<Duration>,
    pub shuffle: bool,
}

pub const DEFAULT_WINDOW: u64 = 65_536;

impl Enumeration {
    /// The time for the record that goes out after `count` others.
    #[inline]
    pub fn time(&self, count: u64) -> i64 {
        count.saturating_mul(self.step).saturating_add(self.start).min(i64::MAX as u64) as i64
    }
}

pub fn read(params: &mut Params) -> Parsed<Method> {
    let given = params.take("window");
    let is_whole = given.is_some_and(|item| word(item, "window").is_ok_and(|word| word == "all"));
    let window = match given.filter(|_| !is_whole) {
        Some(item) => integer(item, "window, unless it is \"all\",", 0..=1 << 24)?,
        None => DEFAULT_WINDOW,
    } as usize;
    params.settle("window", if is_whole { Value::from("all") } else { window.into() });
    let start = params.integer("start", 0..=Field::Btime.max(), 946_684_800)?;
    let step = params.seconds("step", 1, 1)?;
    let mut max_delay = None;
    if let Some(item) = params.take("max_delay") {
        let millis = u64::try_from(milliseconds(item, "max_delay")?);
        let delay = Duration::from_millis(
            millis.map_err(|_| Mistake::on(item, "max_delay cannot be negative"))?,
        );
        params.settle("max_delay", delay.as_secs_f64());
        max_delay = Some(delay);
    }
    let shuffle = params.boolean("shuffle")?;
    if shuffle && window == 0 {
        return Err(Mistake::on(params.method, "a window of 0 shuffles nothing; raise it"));
    } else if is_whole && (!shuffle || max_delay.is_some()) {
        let advice = "window = \"all\" needs shuffle = true, and takes no max_delay";
        return Err(Mistake::on(params.method, advice));
    } else if shuffle {
        params.settle("shuffle", true);
    }
    let scope = match is_whole {
        true => format!("as a whole (in a window of {window} records when live)"),
        false => format!("in a window of {window} records"),
    };
    let explanation = format!(
        "{} {scope}, then counted from {} in steps of {}{}",
        if shuffle { "shuffled" } else { "sorted" },
        jiff::Timestamp::from_second(start as i64).unwrap_or_default(),
        duration(step),
        max_delay.map(|delay| format!("; held at most {delay:?} when live")).unwrap_or_default()
    );
    let enumeration =
        Enumeration { window, is_whole, start, step: step as u64, max_delay, shuffle };
    Ok(Method::new(Action::Enumerate(enumeration), explanation))
}
