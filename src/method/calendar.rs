//! Annihilation and truncation of times: chosen units go back to their lowest value.

use std::sync::Arc;

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::{OffsetConflict, TimeZone};

use super::params::{Mistake, Params, Parsed, choice, items, string};
use super::{Action, Method};

/// The units, largest first.
const UNITS: [&str; 6] = ["year", "month", "day", "hour", "minute", "second"];

/// A length of time that is always the same in UTC, so that truncating to it needs no calendar.
#[derive(Clone, Copy)]
pub enum Period {
    Minute,
    Hour,
    Day,
}

impl Period {
    /// The start of the period in which `time` lies.
    #[inline(always)]
    pub fn start(self, time: i64) -> i64 {
        // With a constant for each, the compiler needs no division.
        time - match self {
            Period::Minute => time.rem_euclid(60),
            Period::Hour => time.rem_euclid(3600),
            Period::Day => time.rem_euclid(86_400),
        }
    }
}

struct Reset {
    /// Which of [`UNITS`] are reset.
    units: [bool; 6],
    zone: TimeZone,
}

impl Reset {
    /// A time that has no date becomes 0.
    fn method(self, what: &str) -> Method {
        let explanation = format!("{what} reset, in {}", self.zone.iana_name().unwrap_or("UTC"));
        if let Some(period) = self.period() {
            return Method::new(Action::TruncateTime(period), explanation);
        }
        let apply = move |time: u64| self.try_apply(time as i64).unwrap_or(0) as u64;
        Method::new(Action::Number(Arc::new(apply)), explanation)
    }

    /// The period to whose start this takes every time, if there is one.
    fn period(&self) -> Option<Period> {
        match self.units {
            _ if self.zone.iana_name() != Some("UTC") => None,
            [false, false, false, false, false, true] => Some(Period::Minute),
            [false, false, false, false, true, true] => Some(Period::Hour),
            [false, false, false, true, true, true] => Some(Period::Day),
            _ => None,
        }
    }

    fn try_apply(&self, time: i64) -> Result<i64, jiff::Error> {
        let time = Timestamp::from_second(time)?;
        let offset = self.zone.to_offset(time);
        let old = offset.to_datetime(time);
        let unit =
            |index: usize, value: i8, lowest: i8| if self.units[index] { lowest } else { value };
        let year = if self.units[0] { 1970 } else { old.year() };
        let month = unit(1, old.month(), 1);
        let last_day = jiff::civil::Date::new(year, month, 1)?.days_in_month();
        let day = unit(2, old.day(), 1).min(last_day);
        let hour = unit(3, old.hour(), 0);
        let minute = unit(4, old.minute(), 0);
        let new = DateTime::new(year, month, day, hour, minute, unit(5, old.second(), 0), 0)?;
        // In the hour that repeats when clocks go back, stay on the same side of the change.
        let new = OffsetConflict::PreferOffset.resolve(new, offset, self.zone.clone())?;
        Ok(new.compatible()?.timestamp().as_second())
    }
}

pub fn annihilate(params: &mut Params) -> Parsed<Method> {
    let mut units = [true; 6];
    if let Some(list) = params.take("units") {
        units = [false; 6];
        for item in items(list) {
            units[choice(item, "a unit", &UNITS)?] = true;
        }
        if !units.contains(&true) {
            return Err(Mistake::on(list, "units is empty, so no time would change"));
        }
    }
    let names: Vec<&str> = UNITS
        .into_iter()
        .zip(units)
        .filter_map(|(name, is_reset)| is_reset.then_some(name))
        .collect();
    params.settle("units", names.clone());
    Ok(Reset { units, zone: zone(params)? }.method(&names.join(", ")))
}

pub fn truncate(params: &mut Params) -> Parsed<Method> {
    const HOUR: usize = 3;
    let at = params.take("at").map_or(Ok(HOUR), |item| choice(item, "at", &UNITS))?;
    params.settle("at", UNITS[at]);
    let reset = Reset { units: std::array::from_fn(|unit| unit >= at), zone: zone(params)? };
    let left = UNITS[..at].last().map_or("nothing".to_owned(), |unit| format!("the {unit}"));
    Ok(reset.method(&format!("leaves {left}; {} and all smaller units", UNITS[at])))
}

fn zone(params: &mut Params) -> Parsed<TimeZone> {
    let mut zone = TimeZone::UTC;
    if let Some(item) = params.take("zone") {
        let name = string(item, "zone")?.trim();
        // "localtime" is a link to the machine's own zone, which must never change the output.
        let found = TimeZone::get(name)
            .ok()
            .filter(|zone| !zone.is_unknown() && !name.eq_ignore_ascii_case("localtime"));
        zone = found.ok_or_else(|| {
            Mistake::on(
                item,
                format!(
                    "the time zone database has no {name:?}; use a name such as \"Europe/Paris\""
                ),
            )
        })?;
    }
    params.settle("zone", zone.iana_name());
    Ok(zone)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arithmetic_gives_what_the_calendar_gives() {
        for first_reset in 3..UNITS.len() {
            let units = std::array::from_fn(|unit| unit >= first_reset);
            let reset = Reset { units, zone: TimeZone::UTC };
            let period = reset.period().unwrap();
            for time in (-60_000_000_000..60_000_000_000).step_by(9_999_991).chain(-61..61) {
                assert_eq!(period.start(time), reset.try_apply(time).unwrap(), "{time}");
            }
        }
    }
}
