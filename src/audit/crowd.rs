//! What a crowd leaves of a log. A sample would have smaller crowds, so this counts the whole log.

use foldhash::HashSet;
use serde_json::{Map, Value, json};

use super::census::Readable;
use super::text::{change, footer, percent, readable_names};
use super::{Log, Subject, Verdict, amount, json};
use crate::error::Result;
use crate::method::Kind;
use crate::method::offers::USAGE;
use crate::plan::{Plan, Worker};
use crate::policy::advice;
use crate::record::{Field, Layout};
use crate::report::check::guarantee;
use crate::report::wrapped;
use crate::stream::crowd::{Crowd, owners};
use crate::words::grouped;

/// The sum of each usage field.
type Totals = [f64; Field::COUNT];

fn add_to(totals: &mut Totals, layout: Layout, record: &[u8], copies: u64) {
    for &field in USAGE {
        totals[field as usize] += amount(layout, record, field) * copies as f64;
    }
}

/// Follows a policy with a crowd while the log is read.
pub struct CrowdTrial<'a> {
    plan: &'a Plan,
    worker: Worker<'a>,
    /// Or why the log cannot have one.
    crowd: Result<Crowd>,
    true_totals: Totals,
}

pub struct CrowdAudit<'a> {
    plan: &'a Plan,
    people: usize,
    written: u64,
    readable: Readable,
    true_totals: Totals,
    written_totals: Totals,
}

impl<'a> CrowdTrial<'a> {
    /// `None` unless the policy has the rule.
    pub fn new(plan: &'a Plan) -> Option<CrowdTrial<'a>> {
        let crowd = Ok(Crowd::new(&plan.policy)?);
        Some(CrowdTrial { plan, worker: Worker::new(plan), crowd, true_totals: Totals::default() })
    }

    pub fn add(&mut self, layout: Layout, raw: &[u8]) -> Result<()> {
        let Ok(crowd) = &mut self.crowd else { return Ok(()) };
        for &field in USAGE {
            let amounts =
                raw.chunks_exact(layout.len()).map(|record| amount(layout, record, field));
            self.true_totals[field as usize] += amounts.sum::<f64>();
        }
        let mut records = raw.to_vec();
        self.worker.scrub(layout, &mut records)?;

        if let Err(error) = crowd.add(layout, &records, &Vec::from_iter(owners(layout, raw))) {
            self.crowd = Err(error);
        }
        Ok(())
    }

    /// Goes over to a plan that differs only in keeping fewer command names.
    pub fn narrow(&mut self, narrower: &'a Plan) -> Result<()> {
        let old = std::mem::replace(&mut self.plan, narrower).policy.rule(Field::Comm);
        let Ok(crowd) = &mut self.crowd else { return Ok(()) };
        crowd.recount(|layout, record| {
            let name = layout.name(record);
            if matches!(old.kind, Kind::Keep | Kind::Truncate)
                || old.kept.has_name(name, layout.longest_name())
            {
                layout.set_name(record, narrower.name(name, layout));
            }
        })
    }

    /// Fails as a run under the policy would.
    pub fn finish(self, log: &Log) -> Result<CrowdAudit<'a>> {
        let shared = self.crowd?.decide()?;
        let mut written = 0;
        let mut totals = Totals::default();
        let mut names = HashSet::default();
        for (record, copies) in shared.records() {
            written += copies;
            add_to(&mut totals, shared.layout, record, copies);
            names.insert(shared.layout.name(record));
        }
        let readable = log.census.readable_names(self.plan, |name| names.contains(&name));
        Ok(CrowdAudit {
            plan: self.plan,
            people: shared.people,
            written,
            readable,
            true_totals: self.true_totals,
            written_totals: totals,
        })
    }
}

impl CrowdAudit<'_> {
    pub(super) fn verdict(&self) -> Verdict {
        if self.readable.is_exposed() { Verdict::Exposed } else { Verdict::Crowd }
    }

    /// The written total of these `fields` over the true one, less 1.
    pub(super) fn total_change(&self, fields: &[Field]) -> f64 {
        let [before, after] = [self.true_totals, self.written_totals]
            .map(|totals| fields.iter().map(|&field| totals[field as usize]).sum());
        super::relative_change(before, after)
    }

    pub fn to_text(&self, log: &Log, subject: &Subject) -> String {
        let mut text = format!("Verdict: {}\n", self.verdict().in_words());
        if self.readable.is_exposed() {
            text += &wrapped("", &readable_names(self.readable.unlisted));
            text +=
                "Try --set 'comm={method=\"black\", keep=[\"well-known\"]}' to hide those names.\n";
        }
        text += &wrapped("", &guarantee(self.plan.policy.crowd().unwrap_or(0)));
        text += &format!(
            "It writes {} of {} records ({}), from a log with {} people.\n\
             That is not a proof of anonymity: scrub-pa-privacy(7) has its limits.\n\nfield    method       total\n",
            grouped(self.written),
            grouped(log.len),
            percent(self.written as f64 / log.len as f64),
            grouped(self.people as u64)
        );
        for &field in USAGE.iter().filter(|&&field| self.true_totals[field as usize] > 0.0) {
            let method = self.plan.policy.rule(field).kind.name();
            text += &format!("{field:9}{method:11}{:>7}\n", change(self.total_change(&[field])));
        }
        text + &footer(log.len, log.len, subject)
    }

    pub(super) fn facts(&self, log: &Log) -> Value {
        let mut facts = json::findings(self.verdict(), &self.readable, None);
        facts["crowd"] = json!({
            "k": self.plan.policy.crowd(),
            "people": self.people,
            "records_out": self.written,
            "records_withheld": log.len - self.written,
        });
        facts
    }

    pub fn to_json(&self, log: &Log, subject: &Subject) -> String {
        let fields = self.plan.policy.rules().map(|(field, rule)| {
            let mut facts = json!({ "method": rule.kind.name() });
            for key in [
                "distinct_before",
                "distinct_after",
                "entropy_before",
                "entropy_after",
                "command_recovery",
            ] {
                facts[key] = Value::Null;
            }
            if USAGE.contains(&field) {
                facts["total_change"] = self.total_change(&[field]).into();
            }
            (field.to_string(), facts)
        });
        let details = json!({
            "fields": Map::from_iter(fields),
            "command_recovery_base": null,
            "worst_leak": null,
            "warnings": advice::leaks(&self.plan.policy),
        });
        json::report(log.len, log.len, subject, [self.facts(log), details])
    }
}
