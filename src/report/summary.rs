//! The task summary of paper 4.1. It may travel with the log, so it holds nothing secret and
//! nothing from the input, not even a file name.

use std::fmt;

use serde_json::{Map, Value, json};

use super::check::rule_lines;
use super::wrapped;
use crate::policy::{Method, Policy};
use crate::record::{Field, Layout};
use crate::stream::{Pipeline, Tally};

/// What a run did. It displays as the report that `scrub-pa -v` prints.
#[derive(Clone)]
pub struct Summary {
    policy: Policy,
    pub(crate) tally: Tally,
    records_out: u64,
    late_records: u64,
    pub(crate) clamped_times: u64,
    /// For each ID field under `keyed`, how many pseudonyms have more than one owner.
    pub(crate) collisions: Vec<(Field, u64)>,
    key_fingerprint: Option<String>,
    digest: Option<String>,
}

impl Summary {
    pub(crate) fn of(run: &Pipeline) -> Summary {
        let plan = run.plan;
        let keyed = plan
            .policy
            .rules()
            .filter(|(field, rule)| field.is_id() && matches!(rule.method, Method::Keyed));
        Summary {
            policy: plan.policy.clone(),
            tally: run.reader.tally.clone(),
            records_out: run.writer.records,
            late_records: run.sequencer.enumerator.as_ref().map_or(0, |enumerator| enumerator.late),
            clamped_times: run.sequencer.clamped(),
            collisions: keyed.map(|(field, _)| (field, plan.ledger.collisions(field))).collect(),
            key_fingerprint: plan.key_fingerprint.clone(),
            digest: run.writer.digest.as_ref().map(|digest| digest.finalize().to_string()),
        }
    }

    /// How many whole records were read.
    pub fn records_in(&self) -> u64 {
        self.tally.records.iter().sum()
    }

    /// How many records were written.
    pub fn records_out(&self) -> u64 {
        self.records_out
    }

    /// How many bytes were skipped because they were not part of a whole record.
    pub fn bytes_dropped(&self) -> u64 {
        self.tally.bytes_dropped
    }

    /// Whether the input was whole and all of it was written: the program's exit status 0.
    pub fn is_complete(&self) -> bool {
        self.tally.damaged_spans == 0 && self.tally.gaps == 0 && !self.tally.interrupted
    }

    /// Everything but the policy.
    fn facts(&self) -> Value {
        let layouts = (0..)
            .map_while(Layout::from_index)
            .zip(self.tally.records)
            .filter(|&(_, count)| count > 0);
        let layouts: Map<_, _> =
            layouts.map(|(layout, count)| (layout.to_string(), count.into())).collect();
        let collisions: Map<_, _> = self
            .collisions
            .iter()
            .map(|&(field, count)| (field.to_string(), count.into()))
            .collect();
        json!({
            "layouts": layouts,
            "records_in": self.records_in(),
            "records_out": self.records_out,
            "bytes_dropped": self.tally.bytes_dropped,
            "damaged_spans": self.tally.damaged_spans,
            "gaps": self.tally.gaps,
            "late_records": self.late_records,
            "clamped_times": self.clamped_times,
            "collisions": collisions,
            "complete": self.is_complete(),
            "key_fingerprint": self.key_fingerprint,
            "output_blake3": self.digest,
        })
    }

    pub(crate) fn to_json(&self) -> String {
        let unchanged: Vec<_> = self.policy.unchanged().map(Field::name).collect();
        let mut all = json!({ "version": env!("CARGO_PKG_VERSION"), "fields": self.policy.describe(), "unchanged": unchanged });
        for (key, value) in self.facts().as_object().into_iter().flatten() {
            all[key] = value.clone();
        }
        format!("{all:#}\n")
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "scrub-pa {} summary", env!("CARGO_PKG_VERSION"))?;
        f.write_str(&rule_lines(&self.policy))?;
        let unchanged: Vec<_> = self.policy.unchanged().map(Field::name).collect();
        let unchanged = if unchanged.is_empty() { "none".to_owned() } else { unchanged.join(", ") };
        f.write_str(&wrapped(&format!("{:16}", "unchanged"), &unchanged))?;
        for (key, value) in self.facts().as_object().into_iter().flatten() {
            let text = match value {
                Value::Null => continue,
                Value::Object(counts) if counts.is_empty() => continue,
                Value::Object(counts) => counts
                    .iter()
                    .map(|(of, count)| format!("{of}: {count}"))
                    .collect::<Vec<_>>()
                    .join(", "),
                Value::String(text) => text.clone(),
                other => other.to_string(),
            };
            f.write_str(&wrapped(&format!("{key:16}"), &text))?;
        }
        Ok(())
    }
}

impl fmt::Debug for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Summary {}", self.facts())
    }
}
