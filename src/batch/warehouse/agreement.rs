//! Checks the batches against each other: can they be loaded as one table?

use std::collections::HashSet;
use std::time::SystemTime;

use super::repeats;
use super::report::Report;
use super::stored_log::StoredLog;
use crate::record::Field;
use crate::words::list;

/// A host's rows do not fit together if the rule for one of these has changed.
const JOINING: [Field; 4] = [Field::Uid, Field::Gid, Field::Comm, Field::Btime];

const MOVE_OLDER: &str = "move the older batches to another directory";

/// `logs` must be in the order that [`sort`](super::stored_log::sort) gives.
pub fn check(logs: &[StoredLog], report: &mut Report) {
    let batches = Vec::from_iter(logs.iter().filter(|log| log.is_batch()));
    check_keys(&batches, report);
    for host in batches.chunk_by(|a, b| a.host_or_none() == b.host_or_none()) {
        check_rules(host, report);
        check_runs(host, report);
    }
    let in_streams = Vec::from_iter(logs.iter().filter(|log| log.place.is_some()));
    for stream in
        in_streams.chunk_by(|a, b| a.host_or_none() == b.host_or_none() && a.is_from_run_of(b))
    {
        check_numbers(stream, report);
    }
    if logs.iter().any(|log| log.method.rules != logs[0].method.rules) {
        report.general_remark("the logs differ in policy, so their pseudonyms may not join");
    }
}

fn newest<'a>(logs: impl IntoIterator<Item = &'a &'a StoredLog>) -> Option<&'a StoredLog> {
    logs.into_iter().copied().max_by_key(|log| log.arrival)
}

fn check_keys(batches: &[&StoredLog], report: &mut Report) {
    let keyed =
        Vec::from_iter(batches.iter().copied().filter(|log| log.method.key_fingerprint.is_some()));
    let Some(latest) = newest(&keyed) else { return };
    for host in keyed.chunk_by(|a, b| a.host_or_none() == b.host_or_none()) {
        let has_other_key =
            |log: &&&StoredLog| log.method.key_fingerprint != latest.method.key_fingerprint;
        if let Some(other) = newest(host.iter().filter(has_other_key)) {
            let text = format!(
                "{} and {} were made with different keys, so their pseudonyms do not join; give all hosts one key, and {MOVE_OLDER}",
                other.path.display(),
                latest.path.display()
            );
            report.problem_if_recent(other.host_or_none(), other.arrival, text);
        }
    }
}

fn check_rules(host: &[&StoredLog], report: &mut Report) {
    let Some(latest) = newest(host) else { return };
    let changed = |log: &StoredLog| {
        let differs = |field: &Field| {
            log.method.rules[*field as usize] != latest.method.rules[*field as usize]
        };
        Vec::from_iter(JOINING.into_iter().filter(differs).map(Field::name))
    };
    if let Some(other) = newest(host.iter().filter(|log| !changed(log).is_empty())) {
        let text = format!(
            "{} and {} differ in the rule for {}; {MOVE_OLDER}",
            other.path.display(),
            latest.path.display(),
            list(changed(other), "and")
        );
        report.problem_if_recent(other.host_or_none(), other.arrival, text);
    }
}

/// One state sends each record once. Between runs that share no state, records may be repeated.
fn check_runs(host: &[&StoredLog], report: &mut Report) {
    let batches = Vec::from_iter(host.iter().copied().filter(|log| log.records() > 0));
    let runs = Vec::from_iter(batches.chunk_by(|a, b| a.is_from_run_of(b)));
    let [first, _, ..] = runs[..] else { return };
    let name = first[0].host_or_none();
    let can_compare = |log: &&StoredLog| {
        log.method.policy.shows_repeats() && log.method.rules == first[0].method.rules
    };
    if !batches.iter().all(can_compare) {
        let text = format!(
            "it has batches of {} runs, and under their policy a repeat could not be seen; send with one \
             --state and a --host for each host, and {MOVE_OLDER}",
            runs.len()
        );
        report.problem_if_recent(name, latest_overlap(&runs), text);
    }
    let comparable =
        Vec::from_iter(batches.iter().copied().filter(|log| log.method.policy.shows_repeats()));
    match repeats::find(&comparable) {
        Ok(found) => report_repeats(&found, report),
        Err(error) => report.problem(name, error.to_string()),
    }
}

/// When it last happened that a run began, or that one delivered which is not the latest to do so.
fn latest_overlap(runs: &[&[&StoredLog]]) -> SystemTime {
    let starts = runs.iter().filter_map(|run| run.iter().map(|log| log.arrival).min());
    let mut ends =
        Vec::from_iter(runs.iter().filter_map(|run| run.iter().map(|log| log.arrival).max()));
    ends.sort_unstable();
    ends.pop();
    starts.chain(ends).max().unwrap_or(SystemTime::UNIX_EPOCH)
}

fn report_repeats(pairs: &[[&StoredLog; 2]], report: &mut Report) {
    let mut reported = HashSet::new();
    for &(mut pair) in pairs {
        pair.sort_by_key(|log| (log.arrival, &log.path));
        let [earlier, later] = pair;
        if reported.insert(&later.path) {
            let text = format!(
                "{} repeats records of {}; move one of them to another directory, and send with --state",
                later.path.display(),
                earlier.path.display()
            );
            report.problem_if_recent(later.host_or_none(), later.arrival, text);
        }
    }
}

/// Looks for numbers that are missing, or there twice, among the batches of one `stream`.
fn check_numbers(stream: &[&StoredLog], report: &mut Report) {
    let numbered =
        Vec::from_iter(stream.iter().filter_map(|log| Some((log.place.as_ref()?, *log))));
    let Some(&(first, log)) = numbered.first() else { return };
    let host = log.host_or_none();
    let name = &first.stream;
    if first.number > 0 {
        report.remark(
            host,
            format!("stream {name} starts at batch {}; the older ones are gone", first.number),
        );
    }
    for pair in numbered.windows(2) {
        let [(before, _), (after, later)] = *pair else { continue };
        let fault = match after.number - before.number {
            0 => format!(
                "has batch {} twice, so records may be repeated; if its state was restored or copied, move one of the two away",
                after.number
            ),
            1 => continue,
            2 => format!("lacks batch {}; restore it, or {MOVE_OLDER}", after.number - 1),
            _ => format!(
                "lacks batches {} to {}; restore them, or {MOVE_OLDER}",
                before.number + 1,
                after.number - 1
            ),
        };
        report.problem_if_recent(host, later.arrival, format!("stream {name} {fault}"));
    }
}
