//! Advice for a log or a state whose users and groups have pseudonyms of the other width: the
//! paper's 16 bits where the policy has eight digits, or the other way round.

use super::{Policy, Rule};
use crate::method::Action;
use crate::method::range::Bounds;
use crate::record::Field;

/// The argument for `--set` that gives `field` the other width, and leaves the rest of its rule.
pub fn other_width(field: Field, rule: &Rule) -> Option<String> {
    let bounds = match *rule.action() {
        _ if !field.is_account() => return None,
        Action::Random(bounds) | Action::Keyed(bounds) => bounds,
        Action::Permute => None,
        Action::PermuteToEightDigits => Some(Bounds::EIGHT_DIGITS),
        _ => return None,
    };
    let range = match bounds {
        None => "",
        Some(Bounds::EIGHT_DIGITS) => ", range=[0, 65535]",
        Some(_) => return None,
    };
    let others = rule.given.iter().filter(|(name, _)| name != "range");
    let others: String = others.map(|(name, value)| format!(", {name}={value}")).collect();
    Some(format!("{field}={{method=\"{}\"{range}{others}}}", rule.kind.name()))
}

/// The `--set` options that give some of uid and gid the other width, if `is_wanted` then holds.
pub fn options_that_give(policy: &Policy, is_wanted: impl Fn(&Policy) -> bool) -> Option<String> {
    let choices: [&[Field]; 3] = [&[Field::Uid], &[Field::Gid], &[Field::Uid, Field::Gid]];
    choices.into_iter().find_map(|fields| {
        let settings = fields.iter().map(|&field| other_width(field, policy.rule(field)));
        let settings: Vec<String> = settings.collect::<Option<_>>()?;
        let mut changed = policy.clone();
        changed.set_all(&settings).ok()?;
        let options = settings.iter().map(|setting| format!("--set '{setting}'"));
        is_wanted(&changed).then(|| Vec::from_iter(options).join(" "))
    })
}
