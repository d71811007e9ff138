//! What `scrub-pa check` prints: a policy in plain words.

use serde_json::Value;

use super::wrapped;
use crate::policy::{Policy, Rule, advice};
use crate::record::Field;
use crate::words::list;

/// `of_a_run` has the warnings that a run under it would give.
pub fn render(policy: &Policy, of_a_run: Vec<String>) -> String {
    let mut out = String::new();
    for (field, rule) in policy.rules() {
        out += &wrapped(&format!("{field:9} {:11}", rule.kind.name()), &explain(rule));
    }
    out += "\n";
    if let Some(k) = policy.crowd() {
        out += &wrapped(
            "",
            &format!(
                "{} Other copies are withheld, and so are the records of accounts that are not people. \
                 The output is in the order of its bytes.",
                guarantee(k)
            ),
        );
    }
    out += if policy.needs_key() {
        "This policy needs a key.\n"
    } else {
        "This policy needs no key.\n"
    };
    let varying = advice::run_dependent(policy);
    let agreement = match (varying.is_empty(), policy.needs_key()) {
        _ if policy.crowd().is_some() => "Separate runs and shards each count their own crowds, so scrub the whole log in one run.".to_owned(),
        (true, true) => "Separate runs and shards will agree, given the same key.".to_owned(),
        (true, false) => "Separate runs and shards will agree.".to_owned(),
        (false, _) => format!(
            "Separate runs and shards will not agree on {}. Runs that follow each other agree if they share a --state file.",
            list(varying.into_iter().map(Field::name), "and")
        ),
    };
    out += &wrapped("", &agreement);
    for (field, rule) in policy.rules().filter(|(_, rule)| !rule.kept.looked_up.is_empty()) {
        let database = match policy.accounts.has_file(field) {
            true => policy.accounts.origin(field),
            false => "this host's user database",
        };
        let names = list(&rule.kept.looked_up, "and");
        out += &wrapped(
            "",
            &format!(
                "The rule for {field} depends on {database} ({names}); other hosts may give other numbers."
            ),
        );
    }
    // A preset leaves open only what its purpose needs, and its own text says so.
    let leaks = if policy.equals_a_preset() { Vec::new() } else { advice::leaks(policy) };
    out + &warnings(of_a_run.into_iter().chain(leaks).chain(advice::time_usage(policy)))
}

/// What `crowd = k` promises.
pub fn guarantee(k: u64) -> String {
    format!(
        "Under crowd = {k}, the copies of each record that is written can be shared out among at least {k} people who have one just like it, with none taking more than 1/{k}."
    )
}

fn warnings(warnings: impl Iterator<Item = String>) -> String {
    let lines: String = warnings.map(|warning| wrapped("warning: ", &warning)).collect();
    if lines.is_empty() { lines } else { format!("\n{lines}") }
}

fn explain(rule: &Rule) -> String {
    let plain = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    let mut text = rule.method.explanation.clone();
    for (lead, names) in [("; keeps", &["keep", "keep_matching"][..]), (", but not", &["except"])] {
        let lists = names.iter().filter_map(|name| rule.params.get(*name)?.as_array());
        let entries = Vec::from_iter(lists.flatten().map(plain));
        if !entries.is_empty() && !rule.is_keep() {
            text += &format!("{lead} {}", entries.join(", "));
        }
    }
    text
}
