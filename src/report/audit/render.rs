//! An audit on one screen, or as JSON.

use serde_json::{Map, Value, json};

use super::{Audit, FieldAudit};
use crate::policy::advice;
use crate::record::Field;
use crate::report::wrapped;
use crate::words::{grouped, list};

const CAVEAT: &str = "These are measured attacks, not a proof of anonymity.";
const BAR: usize = 15;

fn bar(share: f64) -> String {
    let filled = "#".repeat((share * BAR as f64).round() as usize);
    format!("{filled:.<BAR$} {:3.0}%", 100.0 * share)
}

fn figure(what: &str, share: f64) -> String {
    format!("{what:59}{}\n", bar(share))
}

fn change(change: f64) -> String {
    match (100.0 * change).round() {
        0.0 => "0%".to_owned(),
        1000.0.. => ">999%".to_owned(),
        percent => format!("{percent:+}%"),
    }
}

impl Audit {
    pub fn to_text(&self) -> String {
        let mut out = match self.sampled as u64 {
            all if all == self.records => format!("Audit of {} records", grouped(all)),
            some => format!(
                "Audit of a sample of {} from {} records",
                grouped(some),
                grouped(self.records)
            ),
        };
        out += if self.throwaway_key { ", with a throwaway key\n" } else { "\n" };
        out + &self.attacks() + &self.table() + &self.conclusions()
    }

    fn attacks(&self) -> String {
        let (hidden, mut out) = (&self.hidden, String::new());
        if hidden.records > 0 {
            let (records, guess) = (grouped(hidden.records as u64), 100.0 * hidden.guess);
            out += &figure(
                &format!("Hidden commands named (of {records}; a guess names {guess:.0}%)"),
                hidden.share,
            );
            let clues = hidden.clue_names().join(", ");
            out += &wrapped(
                "  by ",
                &format!("{}{}{clues}", hidden.attack, if clues.is_empty() { "" } else { " on " }),
            );
        }
        out += &match &self.linkage {
            Some(linkage) => {
                let (users, chance) = (linkage.users, 100.0 * linkage.chance());
                let of = if users < linkage.eligible {
                    format!("/{}", linkage.eligible)
                } else {
                    String::new()
                };
                let how = linkage.attack.map_or("Users have no ID to go by".into(), |it| {
                    format!("Users found by {it}")
                });
                figure(&format!("{how} (of {users}{of}; chance {chance:.0}%)"), linkage.share)
            }
            None => {
                "Too few users appear in both halves of the log to try linking them.\n".to_owned()
            }
        };
        let names = &self.names;
        out + &wrapped(
            "",
            &format!(
                "Readable names: {} of {} not well known; {} that point at one hidden user",
                names.readable, names.private, names.one_person
            ),
        )
    }

    fn table(&self) -> String {
        let mut out =
            "field    method    values: in    out  bits: in  out  total  names the command\n"
                .to_owned();
        let (constant, varying): (Vec<&FieldAudit>, Vec<_>) =
            self.fields.iter().partition(|audit| audit.before.distinct == 1);
        for FieldAudit { field, before, after, recovery, total_change } in varying {
            out += &format!(
                "{field:9}{:11}{:9}{:7}{:10.1}{:5.1}{:>7} {}\n",
                self.policy.rule(*field).kind.name(),
                before.distinct,
                after.distinct,
                before.entropy,
                after.entropy,
                total_change.map(change).unwrap_or_default(),
                recovery.map(bar).unwrap_or_default()
            );
        }
        if let Some(base) = self.base {
            out += &figure(&format!("{:>58}", "always guessing the commonest command"), base);
        }
        if !constant.is_empty() {
            out += &wrapped(
                "Only one value in this log: ",
                &list(constant.iter().map(|it| it.field.name()), "and"),
            );
        }
        out
    }

    fn conclusions(&self) -> String {
        let kept =
            [Field::Uid, Field::Gid].into_iter().filter(|&field| self.policy.rule(field).is_keep());
        let mut out = match list(kept.map(|field| format!("{field}s")), "and") {
            kept if kept.is_empty() => kept,
            kept => {
                format!("Warning: the real {kept} stay readable; `scrub-pa check` says more.\n")
            }
        };
        out += &match &self.leak {
            Some(leak) => {
                let after = if leak.is_share {
                    format!("{:.0}%", 100.0 * leak.after)
                } else {
                    leak.after.to_string()
                };
                format!(
                    "Worst leak: {}. Try\n  --set '{}'   # tried: {after}\n",
                    leak.description, leak.remedy
                )
            }
            None if self.has_leak() => {
                "These beat guessing, and no change to one field does much against them.\n"
                    .to_owned()
            }
            None => "None of these attacks does much better than guessing.\n".to_owned(),
        };
        out + CAVEAT + "\n"
    }

    pub fn to_json(&self) -> String {
        let field = |audit: &FieldAudit| {
            let mut facts = json!({
                "method": self.policy.rule(audit.field).kind.name(),
                "distinct_before": audit.before.distinct,
                "distinct_after": audit.after.distinct,
                "entropy_before": audit.before.entropy,
                "entropy_after": audit.after.entropy,
                "command_recovery": audit.recovery,
            });
            audit.total_change.into_iter().for_each(|change| facts["total_change"] = change.into());
            (audit.field.to_string(), facts)
        };
        let all = json!({
            "records": self.records,
            "records_examined": self.sampled,
            "sampled": self.records > self.sampled as u64,
            "throwaway_key": self.throwaway_key,
            "hidden_commands": {
                "records": self.hidden.records,
                "share": self.hidden.share,
                "guess": self.hidden.guess,
                "attack": self.hidden.attack,
                "fields": self.hidden.fields.iter().map(|field| field.name()).collect::<Vec<_>>(),
                "neighbours": self.hidden.uses_neighbours,
            },
            "fields": self.fields.iter().map(field).collect::<Map<String, Value>>(),
            "command_recovery_base": self.base,
            "user_linkage": self.linkage.as_ref().map(|linkage| json!({
                "share": linkage.share,
                "chance": linkage.chance(),
                "users": linkage.users,
                "users_in_both_halves": linkage.eligible,
                "attack": linkage.attack,
            })),
            "private_names": self.names.private,
            "private_names_readable": self.names.readable,
            "one_person_names": self.names.one_person,
            "worst_leak": self.leak.as_ref().map(|leak| json!({
                "description": leak.description,
                "set": leak.remedy,
                "measure": leak.measure,
                "after": leak.after,
            })),
            "warnings": advice::leaks(&self.policy),
            "note": CAVEAT,
        });
        format!("{all:#}\n")
    }
}
