//! What has been found, host by host, and how `verify` prints it.

use std::collections::{BTreeMap, BTreeSet};
use std::time::SystemTime;

use serde_json::json;

use super::stored_log::StoredLog;
use crate::record::Field;
use crate::words::{grouped, inert};

/// The fields that name people, if they are left as they were.
const TELLING: [Field; 5] = [Field::Uid, Field::Gid, Field::Tty, Field::Comm, Field::Btime];

pub struct Report {
    /// With `--max-age`: a host must have delivered since then, and what came before is old news.
    since: Option<SystemTime>,
    hosts: BTreeMap<String, Host>,
    /// What is worth knowing, though it is no fault.
    remarks: Vec<String>,
}

#[derive(Default)]
struct Host {
    batches: u64,
    records: u64,
    last_arrival: Option<SystemTime>,
    presets: BTreeSet<String>,
    unchanged: BTreeSet<Field>,
    problems: Vec<String>,
}

impl Report {
    pub(super) fn new(since: Option<SystemTime>) -> Report {
        Report { since, hosts: BTreeMap::new(), remarks: Vec::new() }
    }

    fn host(&mut self, name: &str) -> &mut Host {
        self.hosts.entry(name.to_owned()).or_default()
    }

    pub(super) fn add(&mut self, log: &StoredLog) {
        let host = self.host(log.host_or_none());
        host.batches += 1;
        host.records = host.records.saturating_add(log.records());
        host.last_arrival = host.last_arrival.max(Some(log.arrival));
        host.presets.insert(log.preset.clone().unwrap_or("other".to_owned()));
        host.unchanged.extend(
            TELLING.into_iter().filter(|&field| log.method.rules[field as usize].is_none()),
        );
        host.problems.extend(log.contents.as_ref().err().cloned());
        if let Some(complaint) = &log.complaint {
            let text = format!("{}: {complaint}; see the sender's messages", log.path.display());
            self.problem_if_recent(log.host_or_none(), log.arrival, text);
        }
    }

    pub fn problem(&mut self, host: &str, text: String) {
        self.host(host).problems.push(text);
    }

    /// A problem that arose at this `time`. Before `--max-age`, that is only a remark.
    pub(super) fn problem_if_recent(&mut self, host: &str, time: SystemTime, text: String) {
        if Some(time) < self.since {
            self.remark(host, format!("before --max-age, {text}"));
        } else {
            self.problem(host, text);
        }
    }

    pub(super) fn remark(&mut self, host: &str, text: String) {
        self.remarks.push(format!("{host}: {text}"));
    }

    pub(super) fn general_remark(&mut self, text: &str) {
        self.remarks.push(text.to_owned());
    }

    /// Whether nothing at all was found.
    pub fn is_empty(&self) -> bool {
        self.hosts.is_empty()
    }

    fn problems_of(&self, host: &Host) -> Vec<String> {
        let silence = host.last_arrival.filter(|&last| Some(last) < self.since).map(|last| {
            format!(
                "its last batch, of {}, is older than --max-age; look at its job, or move its directory away if it is retired",
                minute(last)
            )
        });
        host.problems.iter().map(|problem| inert(problem)).chain(silence).collect()
    }

    /// Each problem, after the name of its host.
    pub fn problems(&self) -> Vec<String> {
        let of_host = |(name, host): (&String, &Host)| {
            Vec::from_iter(
                self.problems_of(host).iter().map(|problem| format!("{}: {problem}", inert(name))),
            )
        };
        self.hosts.iter().flat_map(of_host).collect()
    }

    pub fn remarks(&self) -> impl Iterator<Item = String> {
        self.remarks.iter().map(|remark| inert(remark))
    }

    pub fn to_text(&self) -> String {
        let heading = ["HOST", "BATCHES", "RECORDS", "LAST ARRIVAL", "PRESET", "NOT SCRUBBED"];
        let rows = self.hosts.iter().map(|(name, host)| host.cells(name));
        let rows = Vec::from_iter([heading.map(String::from)].into_iter().chain(rows));
        let widest = |column: usize| {
            rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0).min(64)
        };
        let host_width = widest(0);
        let preset_width = widest(4).max(9);
        let mut text = String::new();
        for [host, batches, records, arrival, presets, unchanged] in &rows {
            text += &format!(
                "{host:host_width$} {batches:>7} {records:>11} {arrival:17} {presets:preset_width$} {unchanged}\n"
            );
        }
        text.extend(self.problems().iter().map(|problem| format!("problem: {problem}\n")));
        text.extend(self.remarks().map(|remark| format!("note: {remark}\n")));
        text
    }

    pub fn to_json(&self) -> String {
        let describe = |(name, host): (&String, &Host)| {
            let problems = self.problems_of(host);
            json!({ "host": inert(name), "batches": host.batches, "records": host.records, "problems": problems })
        };
        let hosts = Vec::from_iter(self.hosts.iter().map(describe));
        format!("{:#}\n", json!({ "complete": self.problems().is_empty(), "hosts": hosts }))
    }
}

impl Host {
    fn cells(&self, name: &str) -> [String; 6] {
        let joined = |items: Vec<&str>| {
            if items.is_empty() { "-".to_owned() } else { inert(&items.join(",")) }
        };
        [
            inert(name),
            grouped(self.batches),
            grouped(self.records),
            self.last_arrival.map_or("-".to_owned(), minute),
            joined(self.presets.iter().map(String::as_str).collect()),
            joined(self.unchanged.iter().map(|field| field.name()).collect()),
        ]
    }
}

fn minute(time: SystemTime) -> String {
    jiff::Timestamp::try_from(time).unwrap_or_default().strftime("%Y-%m-%dT%H:%MZ").to_string()
}
