//! Typed access to the parameters in one field's entry.

use std::ops::RangeInclusive;

use serde_json::{Map, Value};
use toml::Spanned;
use toml::de::DeValue;

use super::accounts::Accounts;
use crate::record::{Field, Name};
use crate::words::list;

pub type Item<'a> = &'a Spanned<DeValue<'a>>;
pub type Parsed<T> = Result<T, Mistake>;

/// What is wrong, and at which byte of the text.
pub struct Mistake {
    pub at: usize,
    pub message: String,
}

impl Mistake {
    pub fn new(at: usize, message: impl Into<String>) -> Mistake {
        Mistake { at, message: message.into() }
    }

    pub fn on(item: Item, message: impl Into<String>) -> Mistake {
        Mistake::new(item.span().start, message)
    }
}

/// One field's entry. It notes which parameters are asked for, so that it can refuse the rest.
pub struct Params<'a> {
    pub field: Field,
    pub method: Item<'a>,
    pub accounts: &'a Accounts,
    given: Vec<(String, Item<'a>)>,
    asked: Vec<&'static str>,
    /// The value in force for each parameter, given or not.
    settled: Map<String, Value>,
}

impl<'a> Params<'a> {
    /// `None` for a table that names no method.
    pub fn new(
        field: Field,
        entry: Item<'a>,
        accounts: &'a Accounts,
    ) -> Parsed<Option<Params<'a>>> {
        let mut given: Vec<(String, Item)> = Vec::new();
        let mut method = entry;
        if let Some(table) = entry.get_ref().as_table() {
            for (key, value) in table {
                let key = key.get_ref().trim().to_lowercase();
                if given.iter().any(|(other, _)| *other == key) {
                    return Err(Mistake::on(
                        value,
                        format!("{field} has {key:?} twice; leave one out"),
                    ));
                }
                given.push((key, value));
            }
            let Some(index) = given.iter().position(|(key, _)| key == "method") else {
                return Ok(None);
            };
            method = given.remove(index).1;
        }
        Ok(Some(Params { field, method, accounts, given, asked: Vec::new(), settled: Map::new() }))
    }

    pub fn has(&self, name: &str) -> bool {
        self.given.iter().any(|(key, _)| key == name)
    }

    /// The parameters that have not been taken yet, each with its value as TOML.
    pub fn as_written(&self) -> Vec<(String, String)> {
        self.given.iter().map(|(key, item)| (key.clone(), to_toml(item))).collect()
    }

    pub fn take(&mut self, name: &'static str) -> Option<Item<'a>> {
        self.asked.push(name);
        let index = self.given.iter().position(|(key, _)| key == name)?;
        Some(self.given.remove(index).1)
    }

    pub fn settle(&mut self, name: &str, value: impl Into<Value>) {
        self.settled.insert(name.to_owned(), value.into());
    }

    pub fn integer(
        &mut self,
        name: &'static str,
        range: RangeInclusive<u64>,
        default: u64,
    ) -> Parsed<u64> {
        let value = self.take(name).map_or(Ok(default), |item| integer(item, name, range))?;
        self.settle(name, value);
        Ok(value)
    }

    /// False unless it is given.
    pub fn boolean(&mut self, name: &'static str) -> Parsed<bool> {
        self.take(name).map_or(Ok(false), |item| {
            let mistake = || Mistake::on(item, format!("{name} must be true or false"));
            item.get_ref().as_bool().ok_or_else(mistake)
        })
    }

    /// A duration in whole seconds, of at least `least`.
    pub fn seconds(&mut self, name: &'static str, least: i64, default: i64) -> Parsed<i64> {
        let mut seconds = default;
        if let Some(item) = self.take(name) {
            let millis = milliseconds(item, name)?;
            seconds = millis / 1000;
            if millis % 1000 != 0 {
                return Err(Mistake::on(item, format!("{name} must be whole seconds")));
            } else if seconds < least {
                return Err(Mistake::on(item, format!("{name} must be at least {least} second")));
            }
        }
        self.settle(name, seconds);
        Ok(seconds)
    }

    /// Refuses any parameter that nothing asked for, and returns the values in force.
    pub fn finish(mut self, method: &str) -> Parsed<Map<String, Value>> {
        let Some((key, item)) = self.given.first() else { return Ok(self.settled) };
        self.asked.sort_unstable();
        let choices = match self.asked.len() {
            0 => "it takes none".to_owned(),
            _ => format!("choose {}", list(&self.asked, "or")),
        };
        Err(Mistake::on(
            item,
            format!("{method} on {} has no parameter {key:?}; {choices}", self.field),
        ))
    }
}

/// `text` as a TOML string. Those have the escapes of JSON, and one more character needs one.
pub fn quoted(text: &str) -> String {
    Value::from(text).to_string().replace('\x7f', "\\u007f")
}

fn to_toml(item: Item) -> String {
    match item.get_ref() {
        DeValue::String(text) => quoted(text),
        DeValue::Array(items) => {
            format!("[{}]", Vec::from_iter(items.iter().map(to_toml)).join(", "))
        }
        DeValue::Table(table) => {
            let entries = table
                .iter()
                .map(|(key, value)| format!("{} = {}", quoted(key.get_ref()), to_toml(value)));
            format!("{{ {} }}", Vec::from_iter(entries).join(", "))
        }
        DeValue::Boolean(flag) => flag.to_string(),
        // No parameter takes a fraction or a date.
        _ => signed(item).unwrap_or_default().to_string(),
    }
}

/// A string exactly as it was written.
pub fn string<'a>(item: Item<'a>, what: &str) -> Parsed<&'a str> {
    match item.get_ref().as_str() {
        Some(text) if text.contains('\u{fffd}') => {
            Err(Mistake::on(item, format!("{what} is not UTF-8; save the file as UTF-8")))
        }
        Some(text) => Ok(text),
        None => Err(Mistake::on(item, format!("{what} must be a string in quotes"))),
    }
}

/// A name that the policy will write into records.
pub fn label(text: &str, at: usize) -> Parsed<Name> {
    let unfit = |c: char| c.is_control() || c == '\u{fffd}';
    if text.is_empty() || text.len() > Name::LINUX_MAX || text.contains(unfit) {
        return Err(Mistake::new(at, format!("{text:?} must be 1 to 15 bytes of printable UTF-8")));
    }
    Ok(Name::new(text.as_bytes()))
}

/// A keyword, in lower case and without spaces around it.
pub fn word(item: Item, what: &str) -> Parsed<String> {
    Ok(string(item, what)?.trim().to_lowercase())
}

/// A keyword's index in `choices`.
pub fn choice(item: Item, what: &str, choices: &[&str]) -> Parsed<usize> {
    let word = word(item, what)?;
    choices.iter().position(|choice| *choice == word).ok_or_else(|| {
        Mistake::on(item, format!("{what} cannot be {word:?}; choose {}", list(choices, "or")))
    })
}

/// The members of an array. A lone value counts as an array of one.
pub fn items<'a>(item: Item<'a>) -> &'a [Spanned<DeValue<'a>>] {
    item.get_ref().as_array().map_or(std::slice::from_ref(item), |array| array)
}

fn signed(item: Item) -> Option<i64> {
    let integer = item.get_ref().as_integer()?;
    i64::from_str_radix(integer.as_str(), integer.radix()).ok()
}

pub fn integer(item: Item, what: &str, range: RangeInclusive<u64>) -> Parsed<u64> {
    let value = signed(item).and_then(|value| u64::try_from(value).ok());
    value.filter(|value| range.contains(value)).ok_or_else(|| {
        Mistake::on(
            item,
            format!("{what} must be a whole number from {} to {}", range.start(), range.end()),
        )
    })
}

pub fn milliseconds(item: Item, what: &str) -> Parsed<i64> {
    /// Longer than any field's range, and short enough that sums cannot overflow.
    const LIMIT: u64 = 1000 << 33;
    let millis = match item.get_ref().as_str() {
        Some(text) if may_mean_months(text) => {
            let advice = "M could be months or minutes; write d for days, or m for minutes";
            return Err(Mistake::on(item, format!("{what} = {text:?}: {advice}")));
        }
        Some(text) => duration(&text.to_lowercase()),
        None => signed(item).and_then(|seconds| seconds.checked_mul(1000)),
    };
    millis.filter(|millis| millis.unsigned_abs() <= LIMIT).ok_or_else(|| {
        let forms =
            r#"seconds, or a string such as "90m", "-30d" or "1w" (units: ms, s, m, h, d, w)"#;
        Mistake::on(item, format!("{what} must be a duration of up to 272 years: {forms}"))
    })
}

/// Whether a span of time has the unit M, unless hours before it or ISO 8601 say what that is.
pub fn may_mean_months(span: &str) -> bool {
    let units = span.split(|c: char| !c.is_alphabetic());
    units.take_while(|unit| !unit.starts_with(['h', 'H', 'p', 'P'])).any(|unit| unit == "M")
}

/// Reads "90", "-30d" or "1h 30m" as milliseconds.
pub fn duration(text: &str) -> Option<i64> {
    let text = text.trim();
    let sign = if text.starts_with('-') { -1 } else { 1 };
    let mut rest = text.strip_prefix(['-', '+']).unwrap_or(text).trim_start();
    let mut total = None;
    while !rest.is_empty() {
        let after_digits = rest.trim_start_matches(|c: char| c.is_ascii_digit());
        let count: i64 = rest[..rest.len() - after_digits.len()].parse().ok()?;
        let unit = after_digits.trim_start();
        rest = unit.trim_start_matches(|c: char| c.is_ascii_alphabetic());
        let millis = match &unit[..unit.len() - rest.len()] {
            "" if total.is_none() && rest.is_empty() => 1000,
            "ms" => 1,
            "s" => 1000,
            "m" => 60_000,
            "h" => 3_600_000,
            "d" => 86_400_000,
            "w" => 604_800_000,
            _ => return None,
        };
        total = Some(count.checked_mul(millis)?.checked_add(total.unwrap_or(0))?);
        rest = rest.trim_start();
    }
    Some(sign * total?)
}
