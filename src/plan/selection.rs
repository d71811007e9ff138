//! Chooses records by their true values, before any method.

use std::ops::RangeInclusive;

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;

use super::cache::NameCache;
use crate::error::{Error, Kind};
use crate::method::ids;
use crate::method::pattern::Pattern;
use crate::record::{Codec, Field, Layout, Name};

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
    users: [Vec<RangeInclusive<u64>>; 2],
    commands: [Vec<String>; 2],
    since: Option<i64>,
    until: Option<i64>,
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
            self.commands[side].push(entry.to_owned());
        }
        Ok(self)
    }

    pub(crate) fn is_all(&self) -> bool {
        self.users.iter().all(Vec::is_empty)
            && self.commands.iter().all(Vec::is_empty)
            && self.since.or(self.until).is_none()
    }
}

/// Whether something is on the wanted side, if that has entries, and not on the other.
#[inline(always)]
fn passes<T>([wanted, unwanted]: &[Vec<T>; 2], matches: impl Fn(&T) -> bool) -> bool {
    let has = |side: &[T]| side.iter().fold(false, |found, entry| found | matches(entry));
    (wanted.is_empty() | has(wanted)) & !has(unwanted)
}

/// One thread's use of a selection.
pub struct Selector<'a> {
    selection: &'a Selection,
    /// For names that pass it holds the black name, and for others the empty one.
    verdicts: Option<NameCache>,
}

impl<'a> Selector<'a> {
    pub fn new(selection: &'a Selection) -> Result<Selector<'a>, Error> {
        let has_commands = selection.commands.iter().any(|side| !side.is_empty());
        Ok(Selector { selection, verdicts: has_commands.then(NameCache::new).transpose()? })
    }

    /// Moves the chosen ones of the `count` records at `from` to `to`, and says how many they are.
    pub fn retain(
        &mut self,
        layout: Layout,
        bytes: &mut [u8],
        from: usize,
        count: usize,
        to: usize,
    ) -> usize {
        let Selection { users, commands, since, until } = self.selection;
        let (Some(uid), Some(btime)) = (layout.slot(Field::Uid), layout.slot(Field::Btime)) else {
            return 0;
        };
        let times = since.unwrap_or(i64::MIN)..until.unwrap_or(i64::MAX);
        // A pattern is cut as the layout cuts names.
        let room = layout.comm().len().min(Name::LINUX_MAX);
        let patterns =
            commands.each_ref().map(|side| side.iter().map(|it| Pattern::cut(it, room)).collect());
        let verdict = |name| {
            if passes(&patterns, |it| it.matches(name)) { Name::BLACK } else { Name::default() }
        };
        let mut is_wanted = |record: &[u8], user: u64, time: i64| {
            let has_name = self.verdicts.as_mut().is_none_or(|verdicts| {
                match record[layout.comm()].try_into() {
                    Ok(field) => verdicts.get(field, verdict)[0] != 0,
                    Err(_) => verdict(layout.name(record)) == Name::BLACK,
                }
            });
            has_name
                & times.contains(&time)
                & passes(users, |it| (*it.start() <= user) & (user <= *it.end()))
        };
        let (len, mut kept) = (layout.len(), 0);
        let is_common =
            len == 64 && uid.codec == Codec::U32 && btime.codec == Codec::U32 && !uid.big_endian;
        for at in (from..).step_by(len).take(count) {
            // Copying every record is faster than a branch that cannot be predicted.
            if is_common && let Some(&record) = bytes[at..].first_chunk::<64>() {
                let word =
                    |offset: usize| u32::from_le_bytes(record.as_chunks().0[offset / 4 % 16]);
                let is_kept = is_wanted(
                    &bytes[at..at + 64],
                    word(uid.offset).into(),
                    word(btime.offset).into(),
                );
                bytes[to + 64 * kept..][..64].copy_from_slice(&record);
                kept += usize::from(is_kept);
            } else if is_wanted(&bytes[at..], uid.get(&bytes[at..]), btime.get(&bytes[at..]) as i64)
            {
                bytes.copy_within(at..at + len, to + len * kept);
                kept += 1;
            }
        }
        kept
    }
}
