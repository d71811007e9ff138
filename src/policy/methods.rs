//! Reads and checks each method's parameters.

use std::time::Duration;

use jiff::Timestamp;
use jiff::tz::TimeZone;
use serde_json::{Map, Value, json};

use super::params::{
    Item, Mistake, Params, Parsed, choice, integer, items, milliseconds, string, word,
};
use super::{Enumeration, Kept, Method};
use crate::method::calendar::{Reset, UNITS};
use crate::method::commands::Groups;
use crate::method::group::Bins;
use crate::method::shift::Offsets;
use crate::record::{Field, Name};

const DAY: i64 = 86_400;

/// Reads the parameters of the method `name`, which the field offers.
pub fn read(name: &str, params: &mut Params) -> Parsed<Method> {
    Ok(match (name, params.field) {
        ("keep", _) => Method::Keep,
        ("black", _) => black(params)?,
        ("random", _) => Method::Random,
        ("keyed", _) => Method::Keyed,
        ("permute", _) => Method::Permute,
        ("group", Field::Comm) => Method::Groups(groups(params)?),
        ("group", _) => Method::Bins(bins(params)?),
        ("truncate", Field::Comm) => Method::Cut(params.integer("length", 1..=15, 1)? as usize),
        ("truncate", Field::Btime) => truncate_time(params)?,
        ("truncate", field) => {
            Method::Bins(Bins::Multiple(params.integer("multiple", 2..=field.max(), 2)?))
        }
        ("annihilate", _) => annihilate(params)?,
        ("shift", _) => shift(params)?,
        ("enumerate", _) => Method::Enumerate(enumeration(params)?),
        _ => return Err(Mistake::on(params.method, format!("there is no method {name:?}"))),
    })
}

pub fn kept(params: &mut Params) -> Parsed<Kept> {
    let mut kept = Kept::default();
    if params.field == Field::Btime {
        return Ok(kept);
    }
    for item in params.take("keep").map(items).unwrap_or_default() {
        if params.field != Field::Comm {
            kept.numbers.insert(integer(item, "a value in keep", 0..=i64::MAX as u64)?);
        } else if word(item, "a name in keep")? == "well-known" {
            kept.well_known = true;
        } else {
            let name = Name::new(string(item, "a name in keep")?.as_bytes());
            kept.names.extend([name, name.cut(Name::LINUX_MAX)]);
        }
    }
    if !kept.is_empty() {
        let names = kept.names.iter().map(Name::to_string);
        let names = names.chain(kept.well_known.then(|| "well-known".to_owned())).map(Value::from);
        let values: Vec<Value> =
            kept.numbers.iter().map(|&value| value.into()).chain(names).collect();
        params.settle("keep", values);
    }
    Ok(kept)
}

/// A name that the policy will write into records.
fn label(text: &str, at: usize) -> Parsed<Name> {
    let unfit = |c: char| c.is_control() || c == '\u{fffd}';
    if text.is_empty() || text.len() > Name::LINUX_MAX || text.contains(unfit) {
        return Err(Mistake::new(at, format!("{text:?} must be 1 to 15 bytes of printable UTF-8")));
    }
    Ok(Name::new(text.as_bytes()))
}

fn black(params: &mut Params) -> Parsed<Method> {
    let Some(item) = params.take("value") else {
        return Ok(super::Rule::plain(true, params.field).method.clone());
    };
    if params.field == Field::Comm {
        let text = string(item, "value")?;
        params.settle("value", text);
        return Ok(Method::BlackName(label(text, item.span().start)?));
    }
    let value = integer(item, "value", 0..=params.field.max())?;
    params.settle("value", value);
    Ok(Method::Black(value))
}

fn groups(params: &mut Params) -> Parsed<Groups> {
    let Some(item) = params.take("groups") else {
        params.settle("groups", "paper");
        return Ok(Groups::paper());
    };
    let Some(table) = item.get_ref().as_table() else {
        let modern = choice(item, "groups, unless it is a table,", &["paper", "modern"])? == 1;
        params.settle("groups", if modern { "modern" } else { "paper" });
        return Ok(if modern { Groups::modern() } else { Groups::paper() });
    };
    let (mut groups, mut settled) = (Groups::default(), Map::new());
    for (key, members) in table {
        let label = label(key.get_ref(), key.span().start)?;
        let mut texts = Vec::new();
        for member in items(members) {
            let text = string(member, "a command name")?;
            if let Some(other) = groups.add(label, text) {
                return Err(Mistake::on(
                    member,
                    format!("{text:?} is in both {other} and {label}; choose one"),
                ));
            }
            texts.push(text);
        }
        settled.insert(key.get_ref().to_string(), texts.into());
    }
    params.settle("groups", settled);
    Ok(groups)
}

fn bins(params: &mut Params) -> Parsed<Bins> {
    let bins = match params.take("bins") {
        None => Bins::paper(params.field)
            .ok_or_else(|| Mistake::on(params.method, "group needs bins"))?,
        Some(item) if item.get_ref().is_array() => Bins::Labelled(pairs(item, params.field)?),
        Some(item) => {
            choice(item, "bins, unless it is a list of [from, label] pairs,", &["log2"])?;
            params.settle("bins", "log2");
            Bins::Log2
        }
    };
    if let Bins::Labelled(pairs) = &bins {
        params.settle("bins", json!(pairs));
    }
    Ok(bins)
}

fn pairs(list: Item, field: Field) -> Parsed<Vec<(u64, u64)>> {
    let form =
        "bins must be [from, label] pairs that start at 0 and ascend, such as [[0, 0], [1, 500]]";
    let mut pairs: Vec<(u64, u64)> = Vec::new();
    for pair in items(list) {
        let [from, label] = items(pair) else { return Err(Mistake::on(pair, form)) };
        let from = integer(from, "a bin's start", 0..=i64::MAX as u64)?;
        if pairs.last().map_or(from != 0, |&(last, _)| from <= last) {
            return Err(Mistake::on(pair, form));
        }
        pairs.push((from, integer(label, "a bin's label", 0..=field.max())?));
    }
    if pairs.is_empty() { Err(Mistake::on(list, form)) } else { Ok(pairs) }
}

fn annihilate(params: &mut Params) -> Parsed<Method> {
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
    let names: Vec<&str> =
        UNITS.into_iter().zip(units).filter(|unit| unit.1).map(|unit| unit.0).collect();
    params.settle("units", names);
    Ok(Method::Reset(Reset { units, zone: zone(params)? }))
}

fn truncate_time(params: &mut Params) -> Parsed<Method> {
    const HOUR: usize = 3;
    let at = params.take("at").map_or(Ok(HOUR), |item| choice(item, "at", &UNITS))?;
    params.settle("at", UNITS[at]);
    Ok(Method::Reset(Reset { units: std::array::from_fn(|unit| unit >= at), zone: zone(params)? }))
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

fn shift(params: &mut Params) -> Parsed<Method> {
    let min = params.seconds("min", i64::MIN, -365 * DAY)?;
    let max = params.seconds("max", i64::MIN, -DAY)?;
    let multiple = params.seconds("multiple", 1, 1)?;
    let keyed = params.take("keyed").map_or(Ok(false), |item| {
        item.get_ref().as_bool().ok_or_else(|| Mistake::on(item, "keyed must be true or false"))
    })?;
    params.settle("keyed", keyed);
    let now = Timestamp::now().as_second();
    let problem = match Offsets::new(min, max, multiple) {
        None if min > max => format!("min ({min} s) is above max ({max} s)"),
        None => format!("no multiple of {multiple} s lies between min and max; widen them"),
        _ if now + min < 0 => "min would push today's date before 1970; raise it".to_owned(),
        _ if now + max > u32::MAX.into() => {
            "max would push today's date past 2106; lower it".to_owned()
        }
        _ if (min, max) == (0, 0) => "min and max are both 0, so no time would change".to_owned(),
        Some(offsets) => return Ok(Method::Shift { offsets, keyed }),
    };
    Err(Mistake::on(params.method, problem))
}

fn enumeration(params: &mut Params) -> Parsed<Enumeration> {
    let window = params.integer("window", 0..=1 << 24, 65_536)? as usize;
    let start = params.integer("start", 0..=Field::Btime.max(), 946_684_800)?;
    let step = params.seconds("step", 1, 1)? as u64;
    let mut max_delay = None;
    if let Some(item) = params.take("max_delay") {
        let millis = u64::try_from(milliseconds(item, "max_delay")?);
        let delay = Duration::from_millis(
            millis.map_err(|_| Mistake::on(item, "max_delay cannot be negative"))?,
        );
        params.settle("max_delay", delay.as_secs_f64());
        max_delay = Some(delay);
    }
    Ok(Enumeration { window, start, step, max_delay })
}
