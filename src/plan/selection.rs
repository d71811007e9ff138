//! Which records the user wants, by their true values.

use std::ops::RangeInclusive;

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;

use crate::error::{Error, Kind};
use crate::method::ids;
use crate::method::pattern::Pattern;
use crate::record::Field;

/// Which records to scrub. The others are left out, which is no loss.
///
/// Each method does what the option of its name does in scrub-pa(1), and may be called again.
///
/// ```
/// let afternoon = scrub_pa::Selection::default()
///     .user("root,1000-1999")?
///     .not_command("kworker*")?
///     .since("2026-01-05T12:00Z")?;
/// # Ok::<(), scrub_pa::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Selection {
    /// The wanted ones, and the unwanted.
    pub(super) users: [Vec<RangeInclusive<u64>>; 2],
    pub(super) commands: [Vec<Pattern>; 2],
    pub(super) since: Option<i64>,
    pub(super) until: Option<i64>,
}

fn mistake(message: impl Into<String>) -> Error {
    Error::of(Kind::Policy, message)
}

fn entries(list: &str) -> Result<Vec<&str>, Error> {
    let entries: Vec<&str> = list.split(',').map(str::trim).filter(|it| !it.is_empty()).collect();
    if entries.is_empty() { Err(mistake("the list is empty")) } else { Ok(entries) }
}

/// The first whole second at or after an ISO 8601 time.
pub fn parse_time(text: &str) -> Result<i64, Error> {
    let text = text.trim();
    let local = |_| {
        let zone = TimeZone::try_system().ok().filter(|zone| !zone.is_unknown());
        // A TZ that names no zone would silently move the selection by hours.
        let zone = zone.or(std::env::var_os("TZ").is_none().then_some(TimeZone::UTC));
        zone?.to_timestamp(text.parse::<DateTime>().ok()?).ok()
    };
    let time = text.parse::<Timestamp>().map_or_else(local, Some).ok_or_else(|| {
        mistake("not a time in a known zone; write 2026-01-05, 2026-01-05T13:30 or 2026-01-05T13:30+01:00")
    })?;
    Ok(time.as_second() + i64::from(time.subsec_nanosecond() > 0))
}

impl Selection {
    /// Takes records of these users: names, numbers and ranges, with commas between them.
    ///
    /// # Errors
    ///
    /// If this host has no user of such a name.
    pub fn user(self, list: &str) -> Result<Selection, Error> {
        self.with_users(0, list)
    }

    /// Leaves out the records of these users.
    ///
    /// # Errors
    ///
    /// As for [`Selection::user`].
    pub fn not_user(self, list: &str) -> Result<Selection, Error> {
        self.with_users(1, list)
    }

    /// Takes records of these commands: names and patterns, with commas between them.
    ///
    /// # Errors
    ///
    /// If the list is empty, or has a path in it.
    pub fn command(self, list: &str) -> Result<Selection, Error> {
        self.with_commands(0, list)
    }

    /// Leaves out the records of these commands.
    ///
    /// # Errors
    ///
    /// As for [`Selection::command`].
    pub fn not_command(self, list: &str) -> Result<Selection, Error> {
        self.with_commands(1, list)
    }

    /// Takes records that started at this ISO 8601 time or later.
    ///
    /// # Errors
    ///
    /// If it is not such a time.
    pub fn since(self, time: &str) -> Result<Selection, Error> {
        Ok(Selection { since: self.since.into_iter().chain([parse_time(time)?]).min(), ..self })
    }

    /// Takes records that started before this ISO 8601 time.
    ///
    /// # Errors
    ///
    /// If it is not such a time.
    pub fn until(self, time: &str) -> Result<Selection, Error> {
        Ok(Selection { until: self.until.max(Some(parse_time(time)?)), ..self })
    }

    fn with_users(mut self, side: usize, list: &str) -> Result<Selection, Error> {
        for entry in entries(list)? {
            self.users[side].push(ids::read(entry, Field::Uid).map_err(mistake)?.0);
        }
        Ok(self)
    }

    fn with_commands(mut self, side: usize, list: &str) -> Result<Selection, Error> {
        for entry in entries(list)? {
            if let Some((_, name)) = entry.rsplit_once('/').filter(|_| entry.starts_with('/')) {
                return Err(mistake(format!("records hold no paths, so write {name}")));
            }
            self.commands[side].push(Pattern::new(entry));
        }
        Ok(self)
    }

    pub(crate) fn is_all(&self) -> bool {
        self.commands.iter().all(Vec::is_empty) && !self.goes_by_numbers()
    }

    /// The exclusions that can miss a command because the end of its name was not stored.
    pub(crate) fn exclusions_by_end(&self) -> impl Iterator<Item = &str> {
        self.commands[1].iter().filter(|it| it.looks_past_a_star()).map(Pattern::as_str)
    }

    /// Whether the byte order matters to it.
    pub(crate) fn goes_by_numbers(&self) -> bool {
        self.users.iter().any(|it| !it.is_empty()) || self.since.or(self.until).is_some()
    }
}
