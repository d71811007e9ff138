//! The task summary of paper 4.1. It may travel with the log, so it holds nothing secret and
//! nothing from the input, not even a file name.

use std::fmt;
use std::sync::atomic::Ordering::Relaxed;

use serde_json::{Map, Value, json};

use super::stated_rule::StatedRule;
use super::wrapped;
use crate::method::Kind;
use crate::policy::Policy;
use crate::record::{Field, Layout, Ticks};
use crate::select::Selection;
use crate::source::Ending;
use crate::stream::{Common, Pipeline, ReadCounts};
use crate::words::grouped;

/// What a run did. It displays as the report that `scrub-pa -v` prints.
#[derive(Clone)]
pub struct Summary {
    policy: Policy,
    ticks: Ticks,
    pub(crate) counts: ReadCounts,
    records_out: u64,
    records_excluded: u64,
    /// How many of those were left out only because the lost end of their name might have matched.
    cut_names: u64,
    late_records: u64,
    clamped_times: u64,
    /// For each ID field under `keyed`, how many pseudonyms have more than one owner.
    collisions: Vec<(Field, u64)>,
    /// A warning for each exclusion that matched no record. It is most likely misspelt.
    pub(crate) idle_exclusions: Vec<String>,
    host: Option<String>,
    key_fingerprint: Option<String>,
    pub(crate) digest: Option<blake3::Hash>,
    /// Only a batch has this.
    pub(crate) place: Option<BatchPlace>,
}

/// Both are `None` for a batch that is in no stream.
#[derive(Clone, Default)]
pub(crate) struct BatchPlace {
    pub stream: Option<String>,
    pub number: Option<u64>,
}

impl Summary {
    pub(crate) fn of(run: &Pipeline) -> Summary {
        let Common { plan, selection, style, matches, excluded, clamped, .. } = &run.common;
        let reorder = run.sequencer.reorder.as_ref();
        let keyed =
            plan.policy.rules().filter(|(field, rule)| field.is_id() && rule.kind == Kind::Keyed);

        let counts = &run.reader.counts;
        let written = run.writer.written();
        let is_whole = counts.has_read_all() && counts.records.iter().any(|&count| count > 0);
        Summary {
            policy: plan.policy.clone(),
            ticks: style.ticks,
            counts: ReadCounts { gaps: counts.gaps + written.gaps, ..counts.clone() },
            records_out: written.records,
            late_records: reorder.map_or(0, |reorder| reorder.window.late),
            records_excluded: excluded.load(Relaxed),
            cut_names: matches.cut_names(),
            clamped_times: clamped.load(Relaxed)
                + reorder.map_or(0, |reorder| reorder.window.clamped),
            collisions: keyed.map(|(field, _)| (field, plan.ledger.collisions(field))).collect(),
            idle_exclusions: selection.idle_exclusions(|entry| !is_whole || matches.has(entry)),
            host: plan.host.clone(),
            key_fingerprint: plan.key_fingerprint.clone(),
            digest: written.digest,
            place: None,
        }
    }

    /// How many whole records were read.
    pub fn records_in(&self) -> u64 {
        self.counts.records.iter().sum()
    }

    /// How many records were written.
    pub fn records_out(&self) -> u64 {
        self.records_out
    }

    /// How many records the selection left out. They are no loss.
    pub fn records_excluded(&self) -> u64 {
        self.records_excluded
    }

    /// How many records the rule `crowd` did not write, as too few people share them. They are no loss.
    pub fn records_withheld(&self) -> u64 {
        let not_written =
            self.records_in().saturating_sub(self.records_excluded + self.records_out);
        self.policy.crowd().map_or(0, |_| not_written)
    }

    /// In how many places bytes were skipped.
    pub fn damaged_spans(&self) -> u64 {
        self.counts.damaged_spans
    }

    /// In how many places an unknown amount could not be read.
    pub fn gaps(&self) -> u64 {
        self.counts.gaps
    }

    /// How many inputs had records that were read in one layout though another was not ruled out.
    /// Asking for a layout settles it.
    pub fn doubts(&self) -> u64 {
        self.counts.doubts
    }

    /// How many records came too late for `enumerate` to sort them into place.
    pub fn late_records(&self) -> u64 {
        self.late_records
    }

    /// How many shifted or enumerated times stopped at the end of their field's range.
    pub fn clamped_times(&self) -> u64 {
        self.clamped_times
    }

    pub(crate) fn is_interrupted(&self) -> bool {
        self.counts.ending == Some(Ending::Interrupted)
    }

    /// How many bytes were skipped as damaged, or as records that lay next to damage.
    pub fn bytes_dropped(&self) -> u64 {
        self.counts.bytes_dropped
    }

    /// How many inputs were found to hold records that an earlier one held too.
    pub fn repeats(&self) -> u64 {
        self.counts.repeats
    }

    /// Whether every record is known to have been read rightly, and written once: the program's
    /// exit status 0.
    pub fn is_complete(&self) -> bool {
        let ReadCounts { damaged_spans, gaps, repeats, doubts, .. } = self.counts;
        damaged_spans + gaps + repeats + doubts == 0 && !self.is_interrupted()
    }

    /// Where the output may not be what the user expects.
    pub(crate) fn alerts(&self, selection: &Selection) -> Vec<String> {
        let cut = selection.warning_of_cut_names(self.cut_names);
        let clamped = (self.clamped_times > 0).then(|| {
            let count = grouped(self.clamped_times);
            format!("btime stopped at the end of its range in {count} of the records")
        });
        let merged = self.collisions.iter().filter(|(_, count)| *count > 0).map(|(field, count)| {
            format!("keyed merged values of {field} (shared pseudonyms: {count}); permute never does")
        });
        cut.into_iter().chain(clamped).chain(merged).collect()
    }

    /// The rule of each field that was changed.
    fn stated_rules(&self) -> impl Iterator<Item = (Field, StatedRule)> {
        let changed = self.policy.rules().filter(|(_, rule)| !rule.is_keep());
        changed.map(|(field, rule)| (field, StatedRule::of(field, rule)))
    }

    /// Everything but the policy.
    fn facts(&self) -> Value {
        let mut layouts = Map::new();
        for layout in Layout::all().filter(|layout| self.counts.records[layout.index()] > 0) {
            // The two forms of big-endian v0 share a name.
            let count = layouts.entry(layout.to_string()).or_insert(0.into());
            *count = (count.as_u64().unwrap_or(0) + self.counts.records[layout.index()]).into();
        }
        let collisions: Map<_, _> = self
            .collisions
            .iter()
            .map(|&(field, count)| (field.to_string(), count.into()))
            .collect();
        let mut facts = json!({
            "preset": self.policy.preset,
            "layouts": layouts,
            "records_in": self.records_in(),
            "records_out": self.records_out,
            "records_excluded": self.records_excluded,
            "bytes_dropped": self.counts.bytes_dropped,
            "damaged_spans": self.counts.damaged_spans,
            "gaps": self.counts.gaps,
            "repeats": self.counts.repeats,
            "doubts": self.counts.doubts,
            "late_records": self.late_records,
            "clamped_times": self.clamped_times,
            "collisions": collisions,
            "complete": self.is_complete(),
            "key_fingerprint": self.key_fingerprint,
            "output_blake3": self.digest.map(|digest| digest.to_string()),
        });
        if let Some(host) = &self.host {
            facts["host"] = host.as_str().into();
        }
        if let Ticks(Some(ticks)) = self.ticks {
            facts["ticks"] = ticks.into();
        }
        if let Some(k) = self.policy.crowd() {
            facts["crowd"] = k.into();
            facts["records_withheld"] = self.records_withheld().into();
        }
        if let Some(place) = &self.place {
            facts["stream"] = json!(place.stream);
            facts["batch"] = json!(place.number);
        }
        facts
    }

    /// Whether `text` is a summary that some release has written, in either form.
    pub(crate) fn is_one(text: &[u8]) -> bool {
        let first_line = text.split(|&byte| byte == b'\n').next().unwrap_or_default();
        let has_keys = |all: Value| {
            let has = |keys: &[&str]| keys.iter().all(|key| all.get(key).is_some());
            has(&["fields", "records_in", "complete"])
                || has(&["version", "complete", "unfinished"])
        };
        (first_line.starts_with(b"scrub-pa ") && first_line.ends_with(b" summary"))
            || serde_json::from_slice(text).is_ok_and(has_keys)
    }

    /// What stands in for the summary of a run that has not ended, or has failed.
    pub(crate) fn unfinished(is_json: bool) -> String {
        let version = env!("CARGO_PKG_VERSION");
        match is_json {
            true => format!(
                "{:#}\n",
                json!({ "version": version, "complete": false, "unfinished": true })
            ),
            false => {
                format!("scrub-pa {version} summary\ncomplete        false\nunfinished      true\n")
            }
        }
    }

    pub(crate) fn to_json(&self) -> String {
        let unchanged: Vec<_> = self.policy.unchanged().map(Field::name).collect();
        let fields = self.stated_rules().map(|(field, rule)| (field.to_string(), rule.into_json()));
        let mut all = json!({ "version": env!("CARGO_PKG_VERSION"), "fields": Map::from_iter(fields), "unchanged": unchanged });
        for (key, value) in self.facts().as_object().into_iter().flatten() {
            all[key] = value.clone();
        }
        format!("{all:#}\n")
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "scrub-pa {} summary", env!("CARGO_PKG_VERSION"))?;
        for (field, rule) in self.stated_rules() {
            f.write_str(&wrapped(&format!("{field:16}"), &rule.to_words()))?;
        }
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
            f.write_str(&wrapped(&format!("{key:15} "), &text))?;
        }
        Ok(())
    }
}

impl fmt::Debug for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Summary {}", self.facts())
    }
}
