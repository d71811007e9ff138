//! A summary that is read back. Whoever wrote it is not trusted.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use serde::Deserialize;
use serde_json::value::RawValue;
use serde_json::{Map, Value};

use super::NO_HOST;
use super::format::LONGEST_SUMMARY;
use crate::error::{About, Error, Result};
use crate::policy::Rule;
use crate::record::Field;
use crate::report::stated_rule::StatedRule;

/// Its lists and tables stay text, as they could take many times their size in memory.
#[derive(Deserialize)]
pub struct StoredSummary {
    fields: Box<RawValue>,
    layouts: Option<Box<RawValue>>,
    pub records_out: u64,
    damaged_spans: u64,

    gaps: u64,
    pub complete: bool,
    pub ticks: Option<u32>,
    pub output_blake3: String,
    pub key_fingerprint: Option<String>,
    pub host: Option<String>,
    pub preset: Option<String>,
    stream: Option<String>,
    batch: Option<u64>,
}

impl StoredSummary {
    pub fn from_json(text: &[u8]) -> Option<StoredSummary> {
        let summary: StoredSummary = serde_json::from_slice(text).ok()?;
        let is_stream =
            |name: &String| name.len() == 16 && name.bytes().all(|byte| byte.is_ascii_hexdigit());
        let is_sound = summary.stream.is_some() == summary.batch.is_some()
            && summary.stream.as_ref().is_none_or(is_stream)
            && summary.ticks != Some(0)
            && summary.fields.get().starts_with('{');
        is_sound.then_some(summary)
    }

    /// Reads a file that `--summary` has written, as JSON or as text.
    pub fn read(path: &Path) -> Result<StoredSummary> {
        let mut text = Vec::new();
        let file = File::open(path).about(path.display())?;
        file.take(LONGEST_SUMMARY as u64 + 1).read_to_end(&mut text).about(path.display())?;
        let summary = StoredSummary::from_json(&text).or_else(|| {
            StoredSummary::from_json(text_as_json(str::from_utf8(&text).ok()?).as_bytes())
        });
        summary.ok_or_else(|| {
            Error::new(format!("{}: not the summary of a finished run", path.display()))
        })
    }

    pub fn host_or_none(&self) -> &str {
        self.host.as_deref().unwrap_or(NO_HOST)
    }

    /// The stream that it belongs to, and its number there.
    pub fn place(&self) -> Option<(&str, u64)> {
        self.stream.as_deref().zip(self.batch)
    }

    pub fn losses(&self) -> u64 {
        self.gaps.saturating_add(self.damaged_spans)
    }

    /// Equal for two logs whose pseudonyms come from the same rules and key.
    pub fn policy_and_key(&self) -> blake3::Hash {
        let key = self.key_fingerprint.as_deref().unwrap_or_default();
        let rules = Field::ALL.map(|field| self.rule(field).map(|rule| rule.comparable()));
        blake3::hash(format!("{rules:?} {key}").as_bytes())
    }

    pub fn is_enumerated(&self) -> bool {
        #[derive(Deserialize)]
        struct Fields {
            btime: TimeRule,
        }
        #[derive(Deserialize)]
        struct TimeRule {
            method: String,
        }
        serde_json::from_str(self.fields.get())
            .is_ok_and(|all: Fields| all.btime.method == "enumerate")
    }

    /// The rule of each field that was changed.
    pub fn rules(&self) -> Map<String, Value> {
        serde_json::from_str(self.fields.get()).unwrap_or_default()
    }

    /// `None` if the field was left as it was.
    pub fn rule(&self, field: Field) -> Option<StatedRule> {
        Some(StatedRule::from_json(field, self.rules().remove(field.name())?))
    }

    pub fn has_rule(&self, field: Field, rule: &Rule) -> bool {
        let wanted = StatedRule::of(field, rule).comparable();
        self.rule(field).map_or(rule.is_keep(), |stated| stated.comparable() == wanted)
    }

    /// The layout of its records, if they all have one.
    pub fn layout(&self) -> Option<String> {
        let counts: Map<String, Value> = serde_json::from_str(self.layouts.as_ref()?.get()).ok()?;
        counts.keys().next().filter(|_| counts.len() == 1).cloned()
    }
}

/// A summary in text has a key and its value on each line, and indents the lines that go on.
fn text_as_json(text: &str) -> String {
    let (mut all, mut fields) = (Map::new(), Map::new());
    for line in text.replace("\r\n", "\n").replace("\n ", " ").lines() {
        let Some((key, value)) = line.split_once(' ') else { continue };
        let words = Vec::from_iter(value.split_whitespace()).join(" ");
        if let Some(field) = Field::ALL.into_iter().find(|field| field.name() == key) {
            let rule = StatedRule::from_words(field, &words).map(StatedRule::into_json);
            fields.insert(key.into(), rule.into());
            continue;
        }
        let words = Value::from(words);
        match key {
            "output_blake3" | "key_fingerprint" | "host" | "stream" => {
                all.insert(key.into(), words)
            }
            _ => all.insert(key.into(), value.parse().unwrap_or(words)),
        };
    }
    all.insert("fields".into(), fields.into());
    Value::from(all).to_string()
}
