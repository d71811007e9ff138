//! What a policy leaves readable without saying so.

use super::Policy;
use crate::record::Field;
use crate::words::list;

/// Warnings of what the policy leaves readable, though it seems meant to hide it.
pub fn exposures(policy: &Policy) -> Vec<String> {
    let negations = policy.rule(Field::Comm).kept.negations.iter().map(|entry| {
        format!("the entry {entry:?} for comm hides nothing; write except = [{:?}]", &entry[1..])
    });
    forgotten_fields(policy).into_iter().chain(negations).collect()
}

/// A warning if fields that identify people pass only because the policy does not name them.
fn forgotten_fields(policy: &Policy) -> Option<String> {
    use Field::*;
    let forgotten = [Uid, Gid, Tty, Comm, Btime].into_iter().filter(|&field| !policy.covers(field));
    let forgotten: Vec<&str> = forgotten.map(Field::name).collect();
    let (them, they) = if forgotten.len() == 1 { ("it", "it is") } else { ("them", "they are") };
    (!forgotten.is_empty()).then(|| {
        format!(
            "the policy does not name {}, so {they} not scrubbed; name {them}, or write default = \"keep\" if that is meant",
            list(&forgotten, "or")
        )
    })
}
