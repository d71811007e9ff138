//! An audit as JSON. scrub-pa-privacy(7) describes the keys.

use serde_json::{Map, Value, json};

use super::census::Readable;
use super::{Attacks, Audit, CAVEAT, FieldAudit, Subject, Verdict};
use crate::policy::advice;

/// The keys of all `parts` in one object, with those that every report has.
pub(super) fn report<const N: usize>(
    records: u64,
    examined: u64,
    subject: &Subject,
    parts: [Value; N],
) -> String {
    let about = json!({
        "version": env!("CARGO_PKG_VERSION"),
        "policy": subject.policy,
        "records": records,
        "records_examined": examined,
        "sampled": records > examined,
        "throwaway_key": subject.is_key_made_up,
    });
    let parts = [about].into_iter().chain(parts).chain([json!({ "note": CAVEAT })]);
    let all: Map<_, _> = parts.filter_map(|part| part.as_object().cloned()).flatten().collect();
    format!("{:#}\n", Value::from(all))
}

/// `attacks` is `None` if none was run.
pub(super) fn findings(verdict: Verdict, readable: &Readable, attacks: Option<&Attacks>) -> Value {
    let linkage = attacks.and_then(|attacks| attacks.linkage.as_ref());
    let owners = attacks.and_then(|attacks| attacks.owners.as_ref());
    json!({
        "verdict": verdict.name(),
        "hidden_commands": attacks.map(|Attacks { hidden, .. }| json!({
            "records": hidden.records,
            "share": hidden.share,
            "guess": hidden.guess,
            "attack": hidden.attack,
            "fields": hidden.fields.iter().map(|field| field.name()).collect::<Vec<_>>(),
            "neighbours": hidden.uses_neighbours,
        })),
        "user_linkage": linkage.map(|linkage| json!({
            "share": linkage.share,
            "chance": linkage.chance(),
            "users": linkage.users,
            "users_in_both_halves": linkage.eligible,
            "attack": linkage.attack,
        })),
        "record_owner": owners.map(|owners| json!({
            "share": owners.share,
            "chance": owners.chance(),
            "beats_chance": owners.beats_chance,
            "users": owners.users,
        })),
        "private_names": readable.private,
        "private_names_readable": readable.private_readable,
        "one_person_names": readable.one_person,
    })
}

impl Attacks {
    pub(super) fn to_json(&self) -> Value {
        findings(self.verdict(), &self.readable, Some(self))
    }
}

impl Audit<'_> {
    pub fn to_json(&self, subject: &Subject) -> String {
        let field = |audit: &FieldAudit| {
            let mut facts = json!({
                "method": self.policy.rule(audit.field).kind.name(),
                "distinct_before": audit.before.distinct,
                "distinct_after": audit.after.distinct,
                "entropy_before": audit.before.entropy,
                "entropy_after": audit.after.entropy,
                "command_recovery": audit.recovery,
            });
            if let Some(change) = audit.total_change {
                facts["total_change"] = change.into();
            }
            (audit.field.to_string(), facts)
        };
        let details = json!({
            "fields": self.fields.iter().map(field).collect::<Map<String, Value>>(),
            "command_recovery_base": self.base,
            "worst_leak": self.leak.as_ref().map(|leak| json!({
                "description": leak.description,
                "set": leak.remedy,
                "measure": leak.measure.key(),
                "after": leak.after,
            })),
            "warnings": advice::leaks(&self.policy),
        });
        report(self.log.len, self.log.examined(), subject, [self.attacks.to_json(), details])
    }
}
