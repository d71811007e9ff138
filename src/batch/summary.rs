//! A summary that is read back. Whoever wrote it is not trusted.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use serde::Deserialize;
use serde_json::value::RawValue;
use serde_json::{Map, Value};

use super::NO_HOST;
use super::format::LONGEST_SUMMARY;
use super::stated_policy::StatedPolicy;
use crate::error::{About, Error, Result};
use crate::record::{Field, Layout};
use crate::report::stated_rule::StatedRule;

/// Its lists and tables stay text, as they could take many times their size in memory.
#[derive(Deserialize)]
pub struct StoredSummary {
    fields: Box<RawValue>,
    layouts: Option<Box<RawValue>>,
    crowd: Option<u64>,
    pub records_out: u64,
    damaged_spans: u64,
    gaps: u64,
    #[serde(default)]
    repeats: u64,
    #[serde(default)]
    doubts: u64,
    complete: bool,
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
        StoredSummary::read_from(&File::open(path).about(path.display())?, path)
    }

    /// Like [`StoredSummary::read`], if the `file` at `path` is open already.
    pub fn read_from(file: &File, path: &Path) -> Result<StoredSummary> {
        // Room for a usual summary saves several reads.
        let mut text = Vec::with_capacity(4096);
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

    /// Why the sender's status was not 0, if it was not.
    pub fn complaint(&self) -> Option<String> {
        Some(match self.gaps.saturating_add(self.damaged_spans) {
            0 if self.complete => return None,
            0 if self.repeats > 0 => "the sender read some records twice".to_owned(),
            0 if self.doubts > 0 => "the sender had to guess the layout".to_owned(),
            0 => "the sender was interrupted".to_owned(),
            places => format!(
                "the sender reported a loss (places where records may be missing: {places})"
            ),
        })
    }

    /// Equal for two batches that are the same, though their summaries may differ in other things,
    /// such as how many records a selection has left out.
    pub fn identity(&self) -> blake3::Hash {
        let losses = (self.gaps, self.damaged_spans, self.repeats, self.complete);
        let parts =
            serde_json::json!([self.host, self.stream, self.batch, self.output_blake3, losses]);
        blake3::hash(parts.to_string().as_bytes())
    }

    /// Equal for two summaries that state the same policy in the same words, and the same key.
    pub fn policy_text(&self) -> (&str, Option<u64>, Option<&str>) {
        (self.fields.get(), self.crowd, self.key_fingerprint.as_deref())
    }

    pub fn policy(&self) -> StatedPolicy {
        let mut described: Map<String, Value> =
            serde_json::from_str(self.fields.get()).unwrap_or_default();
        let rule = |field: Field| {
            Some((field, StatedRule::from_json(field, described.remove(field.name())?)))
        };
        StatedPolicy::new(Field::ALL.into_iter().filter_map(rule).collect(), self.crowd.is_some())
    }

    /// The layouts that were read.
    pub fn layouts(&self) -> Vec<Layout> {
        let text = self.layouts.as_ref().map_or("", |layouts| layouts.get());
        let counts: Map<String, Value> = serde_json::from_str(text).unwrap_or_default();
        counts.keys().flat_map(|name| Layout::named(name)).collect()
    }
}

/// A summary in text has a key and its value on each line, and indents the lines that go on.
fn text_as_json(text: &str) -> String {
    let mut all = Map::new();
    let mut fields = Map::new();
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
            "layouts" => {
                let names =
                    value.split(',').filter_map(|count| Some(count.split_once(':')?.0.trim()));
                all.insert(key.into(), names.map(|name| (name, 0)).collect())
            }
            _ => all.insert(key.into(), value.parse().unwrap_or(words)),
        };
    }
    all.insert("fields".into(), fields.into());
    Value::from(all).to_string()
}
