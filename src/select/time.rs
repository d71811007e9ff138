//! Reads a point in time as people write it.

use jiff::civil::{Date, DateTime, Time};
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};
use jiff::{Span, Timestamp, ZonedDateTime};

use crate::error::{Error, Kind};
use crate::method::params::may_mean_months;

type OrAdvice<T> = Result<T, String>;

const DATE_FORMS: [&str; 9] = [
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%d %b %Y",
    "%d %B %Y",
    "%d-%b-%Y",
    "%b %d, %Y",
    "%B %d, %Y",
    "%b %d %Y",
    "%B %d %Y",
];

const NO_TIME: &str =
    "not a time; write 2026-01-05, 2026-01-05 13:30, 2026-01-05T13:30+01:00, yesterday or -7d";

const TWO_ZONES: &str =
    "that zone is unknown, or has another offset then; give only one of the two";

/// The first whole second at or after the time that `text` names, and a warning if it names two.
pub fn parse_time(text: &str) -> Result<(i64, Option<String>), Error> {
    // A TZ that names no zone would silently move the selection by hours.
    let local = TimeZone::try_system().ok().filter(|zone| !zone.is_unknown());
    let local = local.or(std::env::var_os("TZ").is_none().then_some(TimeZone::UTC));
    let (time, alert) =
        read(text.trim(), Timestamp::now(), local).map_err(|why| Error::of(Kind::Policy, why))?;
    Ok((time.as_second() + i64::from(time.subsec_nanosecond() > 0), alert))
}

fn read(
    given: &str,
    now: Timestamp,
    local: Option<TimeZone>,
) -> OrAdvice<(Timestamp, Option<String>)> {
    if let Ok(time) = given.parse::<Timestamp>() {
        return match given.ends_with(']') {
            true => Ok((given.parse::<ZonedDateTime>().map_err(|_| TWO_ZONES)?.timestamp(), None)),
            false => Ok((time, None)),
        };
    }
    let mut text = given;
    let mut zones = Vec::new();
    while let (rest, Some(zone)) = split_zone(text)? {
        text = rest.trim_end();
        zones.push(zone);
    }
    // Of an offset and a zone the offset comes first, and it also settles an hour that repeats.
    let zone = (zones.pop().or(local))
        .ok_or("not a time in a known zone; correct TZ, or add UTC or an offset")?;
    let lower = text.to_lowercase();
    let now = now.to_zoned_datetime(zone.clone());
    let mut alert = None;
    let time = match lower.parse::<Span>() {
        _ if lower == "now" => Ok(now),
        Ok(_) if may_mean_months(text) => {
            return Err("M could be months or minutes; write mo or m".to_owned());
        }
        Ok(span) if span.is_positive() => {
            return Err(format!("a time in the past is written -{lower} or \"{lower} ago\""));
        }
        Ok(span) => now.checked_add(span),
        Err(_) => {
            let time = zone.to_ambiguous_zoned_datetime(date_and_time(&lower, now.date())?);
            if let AmbiguousOffset::Fold { before, after } = time.offset() {
                alert = Some(format!(
                    "{given} occurs twice, as the clocks go back, and the first is taken; \
                     for the second, write {text}{after}, or else {text}{before}"
                ));
            }
            time.compatible()
        }
    };
    let time = time.map_err(|_| NO_TIME)?;
    match zones.iter().all(|other| other.to_offset(time.timestamp()) == time.offset()) {
        true => Ok((time.timestamp(), alert)),
        false => Err(TWO_ZONES.to_owned()),
    }
}

/// Takes `[Europe/Paris]`, `UTC` or an offset off the end.
fn split_zone(text: &str) -> OrAdvice<(&str, Option<TimeZone>)> {
    if let Some((rest, name)) = text.strip_suffix(']').and_then(|rest| rest.rsplit_once('[')) {
        let unknown = |_| format!("there is no zone {name:?}; write one such as [Europe/Paris]");
        return Ok((rest, Some(TimeZone::get(name.trim()).map_err(unknown)?)));
    }
    let without_utc = |text: &str, names: &[&str]| {
        let upper = text.to_ascii_uppercase();
        names.iter().find_map(|name| Some(upper.strip_suffix(name)?.len()))
    };
    if let Some(end) = without_utc(text, &["UTC", "GMT", "Z"]) {
        return Ok((&text[..end], Some(TimeZone::UTC)));
    }
    let (rest, last) = text.split_at(text.rfind(['+', '-']).unwrap_or(0));
    // The last dash of a date starts no offset.
    let may_follow = rest.contains(':') || rest.ends_with(' ') || last.starts_with('+');
    Ok(match (offset(last), without_utc(rest, &["UTC", "GMT"])) {
        (Some(offset), Some(end)) => (&rest[..end], Some(offset.to_time_zone())),
        (Some(offset), None) if may_follow => (rest, Some(offset.to_time_zone())),
        _ => (text, None),
    })
}

/// Reads +2, +02, +0200 or +02:00.
fn offset(text: &str) -> Option<Offset> {
    let digits = text.strip_prefix(['+', '-'])?;
    let plain = digits.split_at_checked(2).filter(|_| digits.len() == 4).unwrap_or((digits, "0"));
    let (hours, minutes) = digits.split_once(':').unwrap_or(plain);
    let hours: u8 = hours.parse().ok()?;
    let minutes: u8 = minutes.parse().ok().filter(|&minutes| minutes < 60)?;
    let seconds = 3600 * i32::from(hours) + 60 * i32::from(minutes);
    Offset::from_seconds(if text.starts_with('-') { -seconds } else { seconds }).ok()
}

/// `text` is in lower case. Without a time of day it means midnight.
fn date_and_time(text: &str, today: Date) -> OrAdvice<DateTime> {
    if let Ok(iso) = text.parse::<DateTime>() {
        return Ok(iso);
    }
    let (day, time) = match text.rsplit_once([' ', 't']).filter(|(_, time)| time.contains(':')) {
        Some((day, time)) => {
            let read = |form: &&str| Time::strptime(form, time).ok();
            (
                day.trim_end_matches([' ', ',']),
                ["%H:%M", "%H:%M:%S"].iter().find_map(read).ok_or(NO_TIME)?,
            )
        }
        None => (text, Time::midnight()),
    };
    let numbers: Vec<&str> = day.split(['/', '.', '-']).collect();
    let date = match day {
        "today" => Some(today),
        "yesterday" => today.yesterday().ok(),
        "tomorrow" => today.tomorrow().ok(),
        _ if numbers.len() == 3
            && numbers[..2].iter().all(|number| number.parse::<u8>().is_ok()) =>
        {
            return Err("ambiguous, as some put the day first and some the month; write the year first, as in 2026-01-05".to_owned());
        }
        _ => DATE_FORMS.iter().find_map(|form| Date::strptime(form, day).ok()),
    };
    // A year of two digits would be taken for one in antiquity.
    Ok(date.filter(|date| date.year() >= 1000).ok_or(NO_TIME)?.to_datetime(time))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// As it is read at 10:30 on 20 December 2026, seven hours east of Greenwich.
    fn in_utc(text: &str) -> OrAdvice<String> {
        let zone = Offset::constant(7).to_time_zone();
        read(text, "2026-12-20T03:30Z".parse().unwrap(), Some(zone))
            .map(|(time, _)| time.to_string())
    }

    #[test]
    fn each_spelling_gives_its_time() {
        for (text, expected) in [
            ("now", "12-20T03:30"),
            ("-7d", "12-13T03:30"),
            ("-1h30m", "12-20T02:00"),
            ("4 days ago", "12-16T03:30"),
            ("1 Week ago", "12-13T03:30"),
            ("today", "12-19T17:00"),
            ("Yesterday", "12-18T17:00"),
            ("yesterday 9:00", "12-19T02:00"),
            ("today UTC", "12-20T00:00"),
            ("2026-12-15", "12-14T17:00"),
            ("2026-12-5", "12-04T17:00"),
            ("2026-12-15 9:00", "12-15T02:00"),
            ("2026-12-15T9:00", "12-15T02:00"),
            ("2026/12/16", "12-15T17:00"),
            ("16 Dec 2026", "12-15T17:00"),
            ("16 December 2026 23:59:00", "12-16T16:59"),
            ("Dec 16, 2026", "12-15T17:00"),
            ("Oct 6, 2026, 9:00", "10-06T02:00"),
            ("2026-12-15 9:00 UTC", "12-15T09:00"),
            ("2026-12-15 9:00Z", "12-15T09:00"),
            ("2026-12-15 9:00 +01:00", "12-15T08:00"),
            ("2026-12-15 9:00-0530", "12-15T14:30"),
            ("2026-12-15 UTC-5", "12-15T05:00"),
            ("2026/12/16 -05", "12-16T05:00"),
            ("2026-12-15+01:00", "12-14T23:00"),
            ("2026-12-15 9:00+00:00 UTC", "12-15T09:00"),
            ("-1mo", "11-20T03:30"),
            ("-1H30M", "12-20T02:00"),
        ] {
            assert_eq!(in_utc(text), Ok(format!("2026-{expected}:00Z")), "{text}");
        }
    }

    #[test]
    fn an_hour_that_repeats_gets_a_warning_whose_advice_settles_it() {
        let paris = TimeZone::posix("CET-1CEST,M3.5.0,M10.5.0/3").ok();
        let read = |text| read(text, Timestamp::UNIX_EPOCH, paris.clone()).unwrap();
        let (first, alert) = read("2026-10-25 2:30");
        assert!(alert.is_some_and(|alert| alert.contains("2026-10-25 2:30+01,")));
        assert_eq!(read("2026-10-25 2:30+02"), (first, None));
        assert_eq!(read("2026-10-25 2:30+01").0.as_second() - first.as_second(), 3600);
        assert_eq!(read("2026-10-25 3:00").1, None);
    }

    #[test]
    fn what_could_be_misread_is_refused() {
        for (text, words) in [
            ("01/02/2026", "ambiguous"),
            ("01.02.26 9:00", "ambiguous"),
            ("7d", "-7d"),
            ("-1M", "months or minutes"),
            ("6 M ago", "months or minutes"),
            ("2026-12-15 10:00+05:00 UTC", "only one"),
            ("2026-12-15 10:00+05:00 +01:00", "only one"),
            ("2026-12-15T10:00Z -03", "only one"),
            ("16 Dec 26", "not a time"),
            ("2026-02-30", "not a time"),
            ("2026-12-15 9:00 CET", "not a time"),
            ("2026-12-15 9:00 pm", "not a time"),
            ("2026-12-15[Mars/Olympus]", "no zone"),
            ("é+é", "not a time"),
            ("", "not a time"),
        ] {
            assert!(in_utc(text).is_err_and(|why| why.contains(words)), "{text}");
        }
    }
}
