//! An audit on one screen, or as JSON.

use serde_json::{Map, Value, json};

use super::{Audit, FieldAudit};
use crate::policy::{Method, advice, list};
use crate::record::Field;
use crate::report::{grouped, wrapped};

const CAVEAT: &str = "These are measured attacks, not a proof of anonymity.";
const BAR: usize = 20;

fn bar(share: f64) -> String {
    let filled = (share * BAR as f64).round() as usize;
    format!(
        "{}{} {:3.0}%",
        "#".repeat(filled),
        ".".repeat(BAR.saturating_sub(filled)),
        100.0 * share
    )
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
        out += &format!(
            "{:20}{:>17}{:>15}   command recovered\n",
            "", "distinct values", "entropy, bits"
        );
        out += &format!(
            "{:9}{:11}{:>8}{:>9}{:>8}{:>7}   from this field alone\n",
            "field", "method", "before", "after", "before", "after"
        );
        let (constant, varying): (Vec<&FieldAudit>, Vec<_>) =
            self.fields.iter().partition(|audit| audit.before.distinct == 1);
        for FieldAudit { field, before, after, recovery } in varying {
            out += &format!(
                "{field:9}{:11}{:8}{:9}{:8.1}{:7.1}   {}\n",
                self.policy.rule(*field).name,
                before.distinct,
                after.distinct,
                before.entropy,
                after.entropy,
                recovery.map(bar).unwrap_or_default()
            );
        }
        if let Some(base) = self.base {
            out += &format!("{:>52}   {}\n", "always guessing the commonest command", bar(base));
        }
        if !constant.is_empty() {
            out += &wrapped(
                "Only one value in this log: ",
                &list(constant.iter().map(|audit| audit.field.name()), "and"),
            );
        }
        out + &self.conclusions()
    }

    fn conclusions(&self) -> String {
        let mut out = match &self.linkage {
            Some(linkage) => {
                let of = if linkage.users < linkage.eligible {
                    format!(" of {}", linkage.eligible)
                } else {
                    String::new()
                };
                let what = format!(
                    "Users found by their commands ({}{of}; chance {:.0}%)",
                    linkage.users,
                    100.0 * linkage.chance()
                );
                format!("{what:52}   {}\n", bar(linkage.share))
            }
            None => {
                "Too few users appear in both halves of the log to try linking them.\n".to_owned()
            }
        };
        if self.linkage.is_some() && matches!(self.policy.rule(Field::Uid).method, Method::Black(_))
        {
            out += "  (uid is black, so an attacker must first sort the records by user)\n";
        }
        out += &format!(
            "Names that are not well known and stay readable: {} of {}\n",
            self.readable_names, self.private_names
        );
        let kept =
            [Field::Uid, Field::Gid].into_iter().filter(|&field| self.policy.rule(field).is_keep());
        if let kept @ [_, ..] = &kept.map(Field::name).collect::<Vec<_>>()[..] {
            out += &format!(
                "Warning: the real {} stay readable; `scrub-pa check` says more.\n",
                list(kept.iter().map(|name| format!("{name}s")), "and")
            );
        }
        out += &match self.worst_leak() {
            Some(leak) => {
                format!("Worst leak: {}. Try\n  --set '{}'\n", leak.description, leak.remedy)
            }
            None => "None of these attacks does much better than guessing.\n".to_owned(),
        };
        out + CAVEAT + "\n"
    }

    pub fn to_json(&self) -> String {
        let field = |audit: &FieldAudit| {
            let facts = json!({
                "method": self.policy.rule(audit.field).name,
                "distinct_before": audit.before.distinct,
                "distinct_after": audit.after.distinct,
                "entropy_before": audit.before.entropy,
                "entropy_after": audit.after.entropy,
                "command_recovery": audit.recovery,
            });
            (audit.field.to_string(), facts)
        };
        let all = json!({
            "records": self.records,
            "records_examined": self.sampled,
            "sampled": self.records > self.sampled as u64,
            "throwaway_key": self.throwaway_key,
            "fields": self.fields.iter().map(field).collect::<Map<String, Value>>(),
            "command_recovery_base": self.base,
            "user_linkage": self.linkage.as_ref().map(|linkage| json!({
                "share": linkage.share,
                "chance": linkage.chance(),
                "users": linkage.users,
                "users_in_both_halves": linkage.eligible,
            })),
            "private_names": self.private_names,
            "private_names_readable": self.readable_names,
            "worst_leak": self.worst_leak().map(|leak| json!({ "description": leak.description, "set": leak.remedy })),
            "warnings": advice::leaks(&self.policy),
            "note": CAVEAT,
        });
        format!("{all:#}\n")
    }
}
