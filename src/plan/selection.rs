//! Chooses records by their true values, before any method.

use std::ops::RangeInclusive;

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;

use super::cache::NameCache;
use crate::error::{Error, Kind};
use crate::method::ids;
use crate::method::pattern::Pattern;
use crate::record::{COMMON_LEN, Codec, Field, Layout, Name, Slot};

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
        self.commands.iter().all(Vec::is_empty) && !self.goes_by_numbers()
    }

    /// Whether the byte order matters to it.
    pub(crate) fn goes_by_numbers(&self) -> bool {
        self.users.iter().any(|it| !it.is_empty()) || self.since.or(self.until).is_some()
    }
}

/// Records are judged so many at a time, with a bit for each, as a branch could not be predicted.
const BATCH: usize = u64::BITS as usize;

#[inline(always)]
fn bits(flags: impl DoubleEndedIterator<Item = bool>) -> u64 {
    flags.rfold(0, |bits, flag| bits << 1 | u64::from(flag))
}

#[inline(always)]
fn within(numbers: &[u64; BATCH], range: &RangeInclusive<u64>) -> u64 {
    let (low, span) = (*range.start(), range.end().wrapping_sub(*range.start()));
    bits(numbers.iter().map(|number| number.wrapping_sub(low) <= span))
}

#[inline(always)]
fn read_column(records: &[u8], len: usize, slot: Slot, numbers: &mut [u64; BATCH]) {
    let pairs = numbers.iter_mut().zip(records.chunks_exact(len));
    match slot {
        Slot { offset, codec: Codec::U32, big_endian: false } => {
            pairs.for_each(|(number, record)| {
                *number =
                    record[offset..].first_chunk().map_or(0, |it| u32::from_le_bytes(*it)).into();
            })
        }
        _ => pairs.for_each(|(number, record)| *number = slot.get(record)),
    }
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
        let [wanted, unwanted]: [Vec<_>; 2] =
            commands.each_ref().map(|side| side.iter().map(|it| Pattern::cut(it, room)).collect());
        let verdict = |name| {
            let has = |side: &[Pattern]| side.iter().any(|it| it.matches(name));
            let passes = (wanted.is_empty() || has(&wanted)) && !has(&unwanted);
            if passes { Name::BLACK } else { Name::default() }
        };
        let (len, name, mut end) = (layout.len(), layout.comm(), to);
        let (mut numbers, stop) = ([0; BATCH], from + count * len);
        for start in (from..stop).step_by(BATCH * len) {
            let batch = &bytes[start..stop.min(start + BATCH * len)];
            let mut chosen = u64::MAX >> (BATCH - batch.len() / len);
            if users.iter().any(|side| !side.is_empty()) {
                read_column(batch, len, uid, &mut numbers);
                let [wanted, unwanted] = users.each_ref().map(|side| {
                    side.iter().fold(0, |found, range| found | within(&numbers, range))
                });
                chosen &= if users[0].is_empty() { !unwanted } else { wanted & !unwanted };
            }
            if since.or(*until).is_some() {
                read_column(batch, len, btime, &mut numbers);
                chosen &= bits(numbers.iter().map(|&time| times.contains(&(time as i64))));
            }
            if let Some(verdicts) = &mut self.verdicts {
                chosen &=
                    bits(batch.chunks_exact(len).map(
                        |record| match record[name.clone()].try_into() {
                            Ok(field) => verdicts.get(field, verdict)[0] != 0,
                            Err(_) => verdict(layout.name(record)) == Name::BLACK,
                        },
                    ));
            }
            while chosen != 0 {
                let at = start + chosen.trailing_zeros() as usize * len;
                // A length that is known makes a far quicker copy.
                match len {
                    COMMON_LEN => bytes.copy_within(at..at + COMMON_LEN, end),
                    _ => bytes.copy_within(at..at + len, end),
                }
                end += len;
                chosen &= chosen - 1;
            }
        }
        (end - to) / len
    }
}
