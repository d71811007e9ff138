//! Annihilation and truncation of times: chosen units go back to their lowest value.

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::{OffsetConflict, TimeZone};

/// The units, largest first.
pub const UNITS: [&str; 6] = ["year", "month", "day", "hour", "minute", "second"];

#[derive(Clone, Debug)]
pub struct Reset {
    /// Which of [`UNITS`] are reset.
    pub units: [bool; 6],
    pub zone: TimeZone,
}

impl Reset {
    /// A time that has no date becomes 0.
    pub fn apply(&self, time: i64) -> i64 {
        self.try_apply(time).unwrap_or(0)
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
        let (hour, minute) = (unit(3, old.hour(), 0), unit(4, old.minute(), 0));
        let new = DateTime::new(year, month, day, hour, minute, unit(5, old.second(), 0), 0)?;
        // In the hour that repeats when clocks go back, stay on the same side of the change.
        let new = OffsetConflict::PreferOffset.resolve(new, offset, self.zone.clone())?;
        Ok(new.compatible()?.timestamp().as_second())
    }
}
