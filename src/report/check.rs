//! What `scrub-pa check` prints: a policy in plain words.

use serde_json::Value;

use super::wrapped;
use crate::method::group::Bins;
use crate::policy::{Method, Policy, Rule, advice, list};
use crate::record::Field;

pub fn render(policy: &Policy) -> String {
    let mut out = String::new();
    for (field, rule) in policy.rules() {
        out += &wrapped(&format!("{field:9} {:11}", rule.name), &explain(field, rule));
    }
    out += "\n";
    out += if policy.needs_key() {
        "This policy needs a key.\n"
    } else {
        "This policy needs no key.\n"
    };
    let varying = advice::run_dependent(policy);
    let agreement = match (varying.is_empty(), policy.needs_key()) {
        (true, true) => "Separate runs and shards will agree, given the same key.".to_owned(),
        (true, false) => "Separate runs and shards will agree.".to_owned(),
        (false, _) => format!(
            "Separate runs and shards will not agree on {}. Runs that follow each other agree if they share a --state file.",
            list(varying.into_iter().map(Field::name), "and")
        ),
    };
    out += &wrapped("", &agreement);
    out + &warnings(advice::leaks(policy).into_iter().chain(advice::time_usage(policy)))
}

fn warnings(warnings: impl Iterator<Item = String>) -> String {
    let lines: String = warnings.map(|warning| wrapped("warning: ", &warning)).collect();
    if lines.is_empty() { lines } else { format!("\n{lines}") }
}

/// Each changed field's method and parameters, as the summary shows them.
pub(super) fn rule_lines(policy: &Policy) -> String {
    let line = |(field, rule): (Field, &Rule)| {
        let params = rule.params.iter().map(|(name, value)| format!(", {name} = {value}"));
        wrapped(&format!("{field:16}"), &(rule.name.to_owned() + &params.collect::<String>()))
    };
    policy.rules().filter(|(_, rule)| !rule.is_keep()).map(line).collect()
}

fn explain(field: Field, rule: &Rule) -> String {
    let param = |name: &str| rule.params.get(name).map(plain).unwrap_or_default();
    let duration =
        |name: &str| duration(rule.params.get(name).and_then(Value::as_i64).unwrap_or(0));
    let what = match &rule.method {
        Method::Keep => return "left as it is".to_owned(),
        Method::Black(value) => format!("becomes {value}"),
        Method::BlackName(name) => format!("becomes \"{name}\""),
        Method::Random if field == Field::Comm => "becomes COMM1, COMM2, ...".to_owned(),
        Method::Random => "one-to-one pseudonyms, new in each run".to_owned(),
        Method::Keyed if field == Field::Comm => "pseudonyms from the key".to_owned(),
        Method::Keyed => "pseudonyms from the key; two values may share one".to_owned(),
        Method::Permute => "one-to-one pseudonyms from the key".to_owned(),
        Method::Bins(Bins::Log2) => "rounded down to a power of two".to_owned(),
        Method::Bins(Bins::Multiple(multiple)) => {
            format!("rounded down to a multiple of {multiple}")
        }
        Method::Bins(Bins::BitCount) => "becomes the number of set bits".to_owned(),
        Method::Bins(Bins::Labelled(bins)) => {
            let ends = bins.iter().skip(1).map(|&(from, _)| Some(from - 1)).chain([None]);
            let groups = bins.iter().zip(ends).map(|(&(from, label), end)| match end {
                Some(end) if end == from => format!("{from} -> {label}"),
                Some(end) => format!("{from}..{end} -> {label}"),
                None => format!("{from}.. -> {label}"),
            });
            groups.collect::<Vec<_>>().join("; ")
        }
        Method::Groups(_) => format!("becomes its group ({}), or Miscellaneous", param("groups")),
        Method::Cut(len) => format!("cut to its first {len} bytes"),
        Method::Reset(_) if rule.name == "truncate" => {
            format!("{} and all smaller units reset, in {}", param("at"), param("zone"))
        }
        Method::Reset(_) => format!("{} reset, in {}", param("units"), param("zone")),
        Method::Shift { keyed, .. } => format!(
            "moved by one secret offset from {} to {}{}, {}",
            duration("min"),
            duration("max"),
            if param("multiple") == "1" {
                String::new()
            } else {
                format!(" in steps of {}", duration("multiple"))
            },
            if *keyed { "set by the key" } else { "new in each run" }
        ),
        Method::Enumerate(settings) => format!(
            "sorted in a window of {} records, then counted from {} in steps of {}{}",
            settings.window,
            jiff::Timestamp::from_second(settings.time(0)).unwrap_or_default(),
            duration("step"),
            settings
                .max_delay
                .map(|delay| format!("; held at most {delay:?} when live"))
                .unwrap_or_default()
        ),
    };
    if rule.kept.is_empty() { what } else { format!("{what}; keeps {}", param("keep")) }
}

/// A parameter's value without quotes or brackets. A table is shown by its keys.
fn plain(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Array(items) => items.iter().map(plain).collect::<Vec<_>>().join(", "),
        Value::Object(table) => table.keys().cloned().collect::<Vec<_>>().join(", "),
        other => other.to_string(),
    }
}

/// `seconds` in the largest unit that divides it.
fn duration(seconds: i64) -> String {
    let units = [(86_400, "d"), (3600, "h"), (60, "m")];
    let (size, unit) = units.into_iter().find(|(size, _)| seconds % size == 0).unwrap_or((1, "s"));
    format!("{}{unit}", seconds / size)
}
