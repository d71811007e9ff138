//! Which records the user wants, by their true values.

use std::ops::{Range, RangeInclusive};

use super::time::parse_time;
use crate::error::{Error, Kind};
use crate::method::accounts::{self, Accounts};
use crate::method::pattern::Pattern;
use crate::record::{Field, Ticks};
use crate::words;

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
    pub(super) entries: Vec<Entry>,
    since: Vec<i64>,
    until: Vec<i64>,
    /// If the times are those at which processes ended: what a tick is, to work those out.
    pub(crate) by_end: Option<Ticks>,
    pub(crate) accounts: Accounts,
    /// A warning for each time that could mean two moments.
    pub(crate) alerts: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Wanted,
    Unwanted,
}

impl Side {
    /// The option that gives such a list for `field`.
    pub fn option(self, field: Field) -> String {
        let noun = match field {
            Field::Comm => "command",
            Field::Tty | Field::Pid => field.name(),
            _ => accounts::noun(field),
        };
        format!("--{}{noun}", if self == Side::Unwanted { "not-" } else { "" })
    }
}

/// One item in a list of users, groups, terminals, pids or commands.
#[derive(Clone, Debug)]
pub(super) struct Entry {
    pub field: Field,
    pub side: Side,
    pub test: Test,
    /// As it was given.
    text: String,
}

#[derive(Clone, Debug)]
pub(super) enum Test {
    Numbers(RangeInclusive<u64>),
    Name(Pattern),
}

fn mistake(message: impl Into<String>) -> Error {
    Error::of(Kind::Policy, message)
}

/// The device number of a terminal, by its name in Linux or as lastcomm prints it.
pub fn terminal(text: &str) -> Option<u64> {
    let name = text.strip_prefix("/dev/").unwrap_or(text);
    let numbered = |start: &str, first: u64, count: u64| {
        let number: u64 = name.strip_prefix(start)?.parse().ok()?;
        (number < count).then(|| first + number)
    };
    if let Some((major, minor)) =
        name.strip_prefix('[').and_then(|pair| pair.trim_end_matches(']').split_once(','))
    {
        return Some(u16::from_be_bytes([major.parse().ok()?, minor.parse().ok()?]).into());
    }
    match name {
        "none" | "__" => Some(0),
        "console" => Some(0x501),
        _ => numbered("pts/", 0x8800, 2048)
            .or(numbered("ttyS", 0x440, 192))
            .or(numbered("tty", 0x400, 64)),
    }
}

/// One number, or a range such as 100-199.
fn numbers(text: &str) -> Option<RangeInclusive<u64>> {
    let (low, high) = text.split_once('-').unwrap_or((text, text));
    Some(low.trim().parse().ok()?..=high.trim().parse().ok()?).filter(|range| !range.is_empty())
}

/// One terminal, or a number or a range of them.
fn terminals(text: &str) -> Result<RangeInclusive<u64>, String> {
    terminal(text).map(|number| number..=number).or_else(|| numbers(text)).ok_or_else(|| {
        format!(
            "{text:?} is no terminal; write pts/3, tty1, a number as --to text shows it, or none"
        )
    })
}

impl Selection {
    /// Takes records of these users: names, numbers and ranges, with commas between them.
    ///
    /// # Errors
    ///
    /// If this host has no user of such a name.
    pub fn user(self, list: &str) -> Result<Selection, Error> {
        self.with(Field::Uid, Side::Wanted, list)
    }

    /// Leaves out the records of these users.
    ///
    /// # Errors
    ///
    /// As for [`Selection::user`].
    pub fn not_user(self, list: &str) -> Result<Selection, Error> {
        self.with(Field::Uid, Side::Unwanted, list)
    }

    /// Takes records of these commands: names and patterns, with commas between them.
    ///
    /// # Errors
    ///
    /// If the list is empty, or has a path in it.
    pub fn command(self, list: &str) -> Result<Selection, Error> {
        self.with(Field::Comm, Side::Wanted, list)
    }

    /// Leaves out the records of these commands.
    ///
    /// # Errors
    ///
    /// As for [`Selection::command`].
    pub fn not_command(self, list: &str) -> Result<Selection, Error> {
        self.with(Field::Comm, Side::Unwanted, list)
    }

    /// Takes records with these pids: numbers and ranges, with commas between them. A log whose
    /// layout has no pids is then refused.
    ///
    /// # Errors
    ///
    /// If it is not such a list.
    pub fn pid(self, list: &str) -> Result<Selection, Error> {
        self.with(Field::Pid, Side::Wanted, list)
    }

    /// Takes records that started at this time or later, such as `2026-01-05T12:00Z` or `-7d`.
    ///
    /// # Errors
    ///
    /// If it is not such a time.
    pub fn since(mut self, time: &str) -> Result<Selection, Error> {
        let (time, alert) = parse_time(time)?;
        self.since.push(time);
        self.alerts.extend(alert.map(|alert| format!("--since {alert}")));
        Ok(self)
    }

    /// Takes records that started before this time. If `since` is called as often as this, the
    /// n-th of each make a period.
    ///
    /// # Errors
    ///
    /// If it is not such a time.
    pub fn until(mut self, time: &str) -> Result<Selection, Error> {
        let (time, alert) = parse_time(time)?;
        self.until.push(time);
        self.alerts.extend(alert.map(|alert| format!("--until {alert}")));
        Ok(self)
    }

    /// Adds each item in `list`, whose values are those of `field`.
    pub(crate) fn with(mut self, field: Field, side: Side, list: &str) -> Result<Selection, Error> {
        let items: Vec<&str> =
            list.split(',').map(str::trim).filter(|item| !item.is_empty()).collect();
        if items.is_empty() {
            return Err(mistake("the list is empty"));
        }
        for text in items {
            let test = match (field, text.rsplit_once('/')) {
                (Field::Comm, Some((_, name))) if text.starts_with('/') => {
                    return Err(mistake(format!("records hold no paths, so write {name}")));
                }
                (Field::Comm, _) => Test::Name(Pattern::escaped(text)),
                (Field::Tty, _) => Test::Numbers(terminals(text).map_err(mistake)?),
                (Field::Pid, _) => Test::Numbers(numbers(text).ok_or_else(|| {
                    mistake(format!(
                        "{text:?} is no pid; write a number, or a range such as 100-199"
                    ))
                })?),
                _ => Test::Numbers(self.accounts.read(field, text).map_err(mistake)?.0),
            };
            self.entries.push(Entry { field, side, test, text: text.to_owned() });
        }
        Ok(self)
    }

    /// The periods that are wanted, or none if all times are. If the starts and the ends do not
    /// pair up, there is one period, from the earliest start to the latest end.
    pub(crate) fn periods(&self) -> Vec<Range<i64>> {
        let since = self.since.iter().copied();
        let until = self.until.iter().copied();
        if since.len() == until.len() {
            return since.zip(until).map(|(start, end)| start..end).collect();
        }
        let whole = since.min().unwrap_or(i64::MIN)..until.max().unwrap_or(i64::MAX);
        vec![whole]
    }

    /// The earliest `--since`.
    pub(crate) fn start(&self) -> Option<i64> {
        self.since.iter().copied().min()
    }

    pub(crate) fn is_all(&self) -> bool {
        self.entries.is_empty() && self.periods().is_empty()
    }

    fn exclusions(&self) -> impl Iterator<Item = (usize, &Entry)> {
        self.entries.iter().enumerate().filter(|(_, entry)| entry.side == Side::Unwanted)
    }

    /// Says that `count` records were left out by the exclusions that look at the end of a name.
    pub(crate) fn warning_of_cut_names(&self, count: u64) -> Option<String> {
        let looks_at_end =
            |entry: &&Entry| matches!(&entry.test, Test::Name(name) if name.looks_past_a_star());
        let patterns = self.exclusions().map(|(_, entry)| entry).filter(looks_at_end);
        (count > 0).then(|| {
            format!(
                "--not-command {} also left out records whose names the kernel may have cut, as the lost \
                 end could have matched: {}",
                words::list(patterns.map(|entry| format!("'{}'", entry.text)), "or"),
                words::grouped(count)
            )
        })
    }

    /// A warning for each exclusion, other than a range, that `has_matched` denies by its index.
    pub(crate) fn idle_exclusions(&self, has_matched: impl Fn(usize) -> bool) -> Vec<String> {
        let is_range =
            |entry: &Entry| matches!(&entry.test, Test::Numbers(ids) if ids.start() != ids.end());
        let idle =
            self.exclusions().filter(|&(index, entry)| !has_matched(index) && !is_range(entry));
        let advice = "to see how the log spells it, use --preset none --to text";
        let warn = |(_, Entry { field, side, text, .. }): (_, &Entry)| {
            format!("{} {text} matched no record; {advice}", side.option(*field))
        };
        idle.map(warn).collect()
    }

    /// Whether the byte order matters to it.
    pub(crate) fn goes_by_numbers(&self) -> bool {
        self.entries.iter().any(|entry| entry.field != Field::Comm) || !self.periods().is_empty()
    }
}
