//! Checks logs against their summaries, and each host's batches against each other.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use rustix::fs::{FlockOperation, flock};
use serde_json::json;

use super::{NO_HOST, StoredSummary};
use crate::error::{About, Error, Result, bail};
use crate::paths;
use crate::record::Field;
use crate::source::{FileId, directory};
use crate::words::{grouped, inert, list};

/// The fields that name people, if they are left as they were.
const TELLING: [Field; 5] = [Field::Uid, Field::Gid, Field::Tty, Field::Comm, Field::Btime];

#[derive(Default)]
pub struct Verification {
    /// With `--max-age`: a host must have delivered since then, and earlier losses are old news.
    since: Option<SystemTime>,
    hosts: BTreeMap<String, Host>,
    /// The directories, and the pairs of a log and its summary, that have been checked.
    seen: HashSet<(Option<FileId>, Option<FileId>)>,
    policies: HashSet<blake3::Hash>,
}

#[derive(Default)]
struct Host {
    batches: u64,
    records: u64,
    last_arrival: Option<SystemTime>,
    presets: BTreeSet<String>,
    unchanged: BTreeSet<Field>,
    policies: HashSet<blake3::Hash>,
    /// The numbers of each stream's batches.
    streams: BTreeMap<String, Vec<u64>>,
    old_losses: u64,
    problems: Vec<String>,
}

/// Whether `path` starts with the 16 digits that `receive` gives it.
fn is_named_like_a_batch(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().as_encoded_bytes();
    name.get(..16).is_some_and(|start| start.iter().all(u8::is_ascii_hexdigit))
}

/// The summary if it can be read, and what is wrong with the two files.
fn compare(log: &Path, summary: &Path) -> (Option<StoredSummary>, Option<String>) {
    if matches!(paths::exists(summary), Ok(false)) {
        return (None, Some(format!("{} has no summary", log.display())));
    }
    let stored = match StoredSummary::read(summary) {
        Ok(stored) => stored,
        Err(error) => return (None, Some(error.to_string())),
    };
    let digest =
        File::open(log).and_then(|file| Ok(blake3::Hasher::new().update_reader(file)?.finalize()));
    let problem = match digest.about(log.display()) {
        Ok(digest) if digest.to_hex().as_str() == stored.output_blake3 => None,
        Ok(_) => {
            Some(format!("{} does not have the digest that its summary states", log.display()))
        }
        Err(_) if matches!(paths::exists(log), Ok(false)) => {
            Some(format!("{} has no log", summary.display()))
        }
        Err(error) => Some(error.to_string()),
    };
    (Some(stored), problem)
}

impl Verification {
    /// Checks the logs that `paths` name or hold. Their summaries lie beside them, unless one is given.
    pub fn of(
        paths: &[PathBuf],
        summary: Option<&Path>,
        max_age: Option<Duration>,
    ) -> Result<Self> {
        let since = max_age.and_then(|age| SystemTime::now().checked_sub(age));
        let mut all = Verification { since, ..Verification::default() };
        for path in paths {
            match (path.metadata().about(path.display())?.is_dir(), summary) {
                (true, None) => all.add_directory(path)?,
                (true, Some(_)) => {
                    bail!("{}: --summary goes with a file, not a directory", path.display())
                }
                (false, Some(summary)) => all.add(path, summary),
                (false, None) if path.extension().is_some_and(|ending| ending == "json") => {
                    all.add(&path.with_extension("pacct"), path)
                }
                (false, None) => all.add(path, &path.with_extension("json")),
            }
        }
        if all.hosts.is_empty() {
            return Err(Error::new(
                "there is nothing to check; name a log, or a directory with NAME.pacct and NAME.json",
            ));
        }
        all.hosts.values_mut().for_each(|host| host.check_sequence(since));
        Ok(all)
    }

    fn add_directory(&mut self, path: &Path) -> Result<()> {
        if !self.seen.insert((FileId::at(path), None)) {
            return Ok(());
        }
        let mut logs = BTreeSet::new();
        for entry in path.read_dir().about(path.display())? {
            let entry = entry.about(path.display())?;
            let (name, path) = (entry.file_name(), entry.path());
            let is_summary = || is_named_like_a_batch(&path) || StoredSummary::read(&path).is_ok();
            match path.extension().and_then(|ending| ending.to_str()) {
                _ if name == "lost+found" || name.as_encoded_bytes().starts_with(b".") => {}
                _ if paths::is_dir(&path)? => self.add_directory(&path)?,
                Some("pacct") => _ = logs.insert(path),
                Some("json") if is_summary() => _ = logs.insert(path.with_extension("pacct")),
                _ => {}
            }
        }
        logs.iter().for_each(|log| self.add(log, &log.with_extension("json")));
        Ok(())
    }

    fn add(&mut self, log: &Path, summary_path: &Path) {
        if !self.seen.insert((FileId::at(log), FileId::at(summary_path))) {
            return;
        }
        let (mut summary, mut problem) = compare(log, summary_path);
        // A receiver may be between its two files. It holds this lock until it is done.
        if problem.is_some()
            && let Ok(lock) = File::open(directory(log))
        {
            let _ = flock(&lock, FlockOperation::LockShared);
            (summary, problem) = compare(log, summary_path);
        }
        let beside = directory(log).file_name().filter(|_| is_named_like_a_batch(log));
        let name =
            summary.as_ref().map(StoredSummary::host_or_none).or(beside.and_then(|it| it.to_str()));
        let host = self.hosts.entry(inert(name.unwrap_or(NO_HOST))).or_default();
        host.problems.extend(problem);
        let Some(summary) = summary else { return };
        let arrival = summary_path.metadata().and_then(|found| found.modified()).ok();
        host.add(&summary, arrival);
        self.policies.insert(summary.policy_and_key());
        match summary.losses() {
            0 if summary.complete => {}
            _ if arrival < self.since => host.old_losses += 1,
            0 => host.problems.push(format!("{}: the sender was interrupted", log.display())),
            places => host.problems.push(format!(
                "{}: the sender reported a loss (places where records may be missing: {places})",
                log.display()
            )),
        }
    }

    pub fn is_complete(&self) -> bool {
        self.hosts.values().all(|host| host.problems.is_empty())
    }

    /// What is worth knowing, though it is no fault.
    pub fn remarks(&self) -> Vec<String> {
        let of_host = |(name, host): (&String, &Host)| {
            Vec::from_iter(host.remarks().iter().map(|remark| format!("{name}: {remark}")))
        };
        let mixed = (self.policies.len() > 1).then(|| {
            "the batches differ in key or policy, so their pseudonyms do not join".to_owned()
        });
        self.hosts.iter().flat_map(of_host).chain(mixed).collect()
    }

    pub fn to_text(&self) -> String {
        let width = self.hosts.keys().map(|name| name.chars().count()).fold(4, usize::max).min(64);
        let row = |[host, batches, records, arrival, preset, unchanged]: [&str; 6]| {
            format!(
                "{host:width$} {batches:>7} {records:>11} {arrival:17} {preset:9} {unchanged}\n"
            )
        };
        let mut text =
            row(["HOST", "BATCHES", "RECORDS", "LAST ARRIVAL", "PRESET", "NOT SCRUBBED"]);
        for (name, host) in &self.hosts {
            let arrival = host.last_arrival.map_or("-".to_owned(), minute);
            let joined =
                |items: Vec<&str>| if items.is_empty() { "-".to_owned() } else { items.join(",") };
            let presets = inert(&joined(host.presets.iter().map(String::as_str).collect()));
            let unchanged = joined(host.unchanged.iter().map(|field| field.name()).collect());
            text += &row([
                name,
                &grouped(host.batches),
                &grouped(host.records),
                &arrival,
                &presets,
                &unchanged,
            ]);
        }
        for (name, host) in &self.hosts {
            text.extend(
                host.problems
                    .iter()
                    .map(|problem| format!("problem: {name}: {}\n", inert(problem))),
            );
        }
        text.extend(self.remarks().iter().map(|remark| format!("note: {remark}\n")));
        text
    }

    pub fn to_json(&self) -> String {
        let host = |(name, host): (&String, &Host)| {
            let problems = Vec::from_iter(host.problems.iter().map(|problem| inert(problem)));
            json!({ "host": name, "batches": host.batches, "records": host.records, "problems": problems })
        };
        let hosts = Vec::from_iter(self.hosts.iter().map(host));
        format!("{:#}\n", json!({ "complete": self.is_complete(), "hosts": hosts }))
    }
}

fn minute(time: SystemTime) -> String {
    jiff::Timestamp::try_from(time).unwrap_or_default().strftime("%Y-%m-%dT%H:%MZ").to_string()
}

impl Host {
    fn add(&mut self, summary: &StoredSummary, arrival: Option<SystemTime>) {
        self.batches += 1;
        self.records = self.records.saturating_add(summary.records_out);
        self.last_arrival = self.last_arrival.max(arrival);
        self.presets.insert(summary.preset.clone().unwrap_or("other".to_owned()));
        if self.policies.insert(summary.policy_and_key()) {
            let rules = summary.rules();
            self.unchanged
                .extend(TELLING.into_iter().filter(|field| !rules.contains_key(field.name())));
        }
        if let Some((stream, number)) = summary.place() {
            self.streams.entry(stream.to_owned()).or_default().push(number);
        }
    }

    /// Looks for what is missing, or there twice, once all its batches are known.
    fn check_sequence(&mut self, since: Option<SystemTime>) {
        for (stream, numbers) in &mut self.streams {
            numbers.sort_unstable();
            self.problems.extend(numbers.windows(2).filter_map(|pair| match pair[1] - pair[0] {
                0 => Some(format!(
                    "stream {stream} has batch {} twice, so records may be repeated; was its state restored or copied?",
                    pair[0]
                )),
                1 => None,
                2 => Some(format!("stream {stream} lacks batch {}", pair[0] + 1)),
                _ => Some(format!("stream {stream} lacks batches {} to {}", pair[0] + 1, pair[1] - 1)),
            }));
        }
        if let Some(last) = self.last_arrival.filter(|&last| Some(last) < since) {
            self.problems
                .push(format!("its last batch, of {}, is older than --max-age", minute(last)));
        }
    }

    fn remarks(&self) -> Vec<String> {
        let cleaned = self.streams.iter().filter(|(_, numbers)| numbers[0] > 0);
        let mut remarks = Vec::from_iter(cleaned.map(|(stream, numbers)| {
            format!("stream {stream} starts at batch {}; the older ones are gone", numbers[0])
        }));
        let in_streams = self.streams.values().map(Vec::len).sum::<usize>() as u64;
        let sources = [
            (self.streams.len() > 1, "several streams"),
            (self.batches > in_streams, "batches without a stream"),
        ];
        let sources = list(sources.iter().filter(|(has, _)| *has).map(|(_, what)| what), "and");
        if self.batches > 1 && !sources.is_empty() {
            remarks.push(format!("it has {sources}, so records may be repeated"));
        }
        if self.old_losses > 0 {
            remarks.push(format!(
                "a loss was reported before --max-age, in {} of its batches",
                self.old_losses
            ));
        }
        remarks
    }
}
