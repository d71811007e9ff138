//! One log with its summary, checked against each other.

use std::collections::HashMap;
use std::fs::Metadata;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::SystemTime;

use crate::batch::stored_file::{FileCheck, RecordTaker, StoredFile};
use crate::batch::{NO_HOST, StatedPolicy, StoredSummary};
use crate::error::{Result, bail};
use crate::record::{Field, Layout, Ticks};
use crate::source::names;

/// The policy and the key of a run. Thousands of batches share one.
pub struct RunMethod {
    pub policy: StatedPolicy,
    pub key_fingerprint: Option<String>,
    /// See [`StatedPolicy::rule`].
    pub rules: [Option<String>; Field::COUNT],
}

/// Each [`RunMethod`] that has been seen, by a hash of its text.
#[derive(Default)]
pub struct RunMethods(HashMap<blake3::Hash, Rc<RunMethod>>);

impl RunMethods {
    fn of(&mut self, summary: &StoredSummary) -> Rc<RunMethod> {
        let (fields, crowd, key) = summary.policy_text();
        let hash = blake3::hash(format!("{crowd:?} {key:?} {fields}").as_bytes());
        let method = self.0.entry(hash).or_insert_with(|| {
            let policy = summary.policy();
            let rules = Field::ALL.map(|field| policy.rule(field));
            Rc::new(RunMethod { policy, key_fingerprint: summary.key_fingerprint.clone(), rules })
        });
        method.clone()
    }
}

/// A batch's place among those of one state.
pub struct StreamPlace {
    pub stream: String,
    pub number: u64,
}

pub struct StoredLog {
    /// Without an ending for compression.
    pub path: PathBuf,
    pub host: Option<String>,
    pub place: Option<StreamPlace>,
    pub preset: Option<String>,
    pub method: Rc<RunMethod>,
    pub layouts: Vec<Layout>,
    pub ticks: Ticks,
    /// When its summary was written.
    pub arrival: SystemTime,
    /// See [`StoredSummary::complaint`].
    pub complaint: Option<String>,
    /// What it holds, or why it must not be used.
    pub contents: std::result::Result<Checked, String>,
}

/// What is known of a log that is as its summary says.
pub struct Checked {
    pub records: u64,
    /// False for CSV and the like, of which only the digest is checked.
    pub is_records: bool,
    /// Who may read it.
    pub mode: u32,
    /// When its first record ended.
    start: Option<i64>,
}

impl StoredLog {
    /// `found` describes the file that `summary` was read from.
    pub fn check(
        path: &Path,
        summary: StoredSummary,
        found: &Metadata,
        methods: &mut RunMethods,
    ) -> StoredLog {
        let layouts = summary.layouts();
        let contents =
            check_contents(path, &summary, &layouts).map_err(|problem| problem.to_string());
        StoredLog {
            path: path.to_owned(),
            place: summary
                .place()
                .map(|(stream, number)| StreamPlace { stream: stream.to_owned(), number }),
            method: methods.of(&summary),
            layouts,
            ticks: Ticks(summary.ticks),
            arrival: found.modified().unwrap_or(SystemTime::UNIX_EPOCH),
            complaint: summary.complaint(),
            contents,
            host: summary.host,
            preset: summary.preset,
        }
    }

    pub fn host_or_none(&self) -> &str {
        self.host.as_deref().unwrap_or(NO_HOST)
    }

    pub fn is_batch(&self) -> bool {
        names::is_like_a_batch(&self.path)
    }

    /// How many records it has been found to hold.
    pub fn records(&self) -> u64 {
        self.contents.as_ref().map_or(0, |checked| checked.records)
    }

    /// Whether one state sent both, or they are one batch.
    pub fn is_from_run_of(&self, other: &StoredLog) -> bool {
        match (&self.place, &other.place) {
            (Some(own), Some(other)) => own.stream == other.stream,
            _ => std::ptr::eq(self, other),
        }
    }

    /// Gives its records to `take`, if it has passed its check.
    pub fn read(&self, take: RecordTaker) -> Result<()> {
        match self.contents {
            Err(_) | Ok(Checked { records: 0, .. }) => return Ok(()),
            Ok(Checked { is_records: false, .. }) => {
                bail!("{}: this is text, and not a log", self.path.display())
            }
            Ok(_) => {}
        }
        let mut records = 0;
        if let Some(mut file) = StoredFile::open(&self.path)? {
            file.read(&self.layouts, &mut |layout, bytes| {
                records += (bytes.len() / layout.len()) as u64;
                take(layout, bytes)
            })?;
        }
        if records != self.records() {
            bail!("{}: removed or changed while it was being read; try again", self.path.display());
        }
        Ok(())
    }
}

fn check_contents(path: &Path, summary: &StoredSummary, layouts: &[Layout]) -> Result<Checked> {
    const ADVICE: &str = "restore it, or move it and its summary to another directory";
    let Some(mut file) = StoredFile::open(path)? else {
        bail!(
            "{} is missing, so its summary has no log; restore it, or move the summary to another directory",
            path.display()
        )
    };
    let name = file.path.display().to_string();
    let mut checked =
        Checked { records: 0, is_records: true, mode: file.found.mode(), start: None };
    let FileCheck { has_digest, is_records } =
        file.check(&summary.output_blake3, layouts, &mut |layout, bytes| {
            checked.start.get_or_insert_with(|| layout.end_time(bytes, Ticks(summary.ticks)));
            checked.records += (bytes.len() / layout.len()) as u64;
            Ok(())
        })?;
    if !has_digest {
        bail!("{name} does not have the digest that its summary states; {ADVICE}");
    }
    match is_records {
        true if checked.records == summary.records_out => Ok(checked),
        true => bail!(
            "{name} holds {} records, but its summary states {}; {ADVICE}",
            checked.records,
            summary.records_out
        ),
        false if names::is_like_a_batch(path) => {
            bail!("{name} does not hold records in the layout that its summary states; {ADVICE}")
        }
        false => Ok(Checked { records: summary.records_out, is_records, ..checked }),
    }
}

/// Puts each stream's batches together, in the order of their numbers. Streams and single logs come
/// in the order of their first records.
pub fn sort(logs: &mut [StoredLog]) {
    let start = |log: &StoredLog| {
        (log.contents.as_ref().ok().and_then(|checked| checked.start), log.arrival)
    };
    let mut stream_starts = HashMap::new();
    for log in logs.iter().filter(|log| log.records() > 0) {
        if let Some(StreamPlace { stream, .. }) = &log.place {
            let earliest = stream_starts.entry(stream.clone()).or_insert(start(log));
            *earliest = start(log).min(*earliest);
        }
    }
    logs.sort_by_cached_key(|log| {
        let place = log.place.as_ref().map(|place| (place.stream.clone(), place.number));
        let run_start = match &place {
            Some((stream, _)) => stream_starts.get(stream).copied(),
            None => Some(start(log)),
        };
        (log.host_or_none().to_owned(), run_start, place, log.arrival)
    });
}
