//! Batches, and the commands that take them.

mod one_reader;
mod one_table;
mod receive;
mod send;
mod show;
mod ssh;
mod verify;
mod waiting;

use crate::support::*;

/// Sends what is new in `log` to the directory `store`, under a policy that changes nothing.
const SEND: &str = "scrub-pa --preset none -s host=keep --host node1 --state state --backfill \
    --to batch log --pipe-to";

/// Delivers through `command`.
fn send_to(dir: &Dir, command: &str) -> Outcome {
    dir.bash(&format!("{SEND} '{command}'"))
}

fn send(dir: &Dir) -> Outcome {
    send_to(dir, "scrub-pa receive store")
}

/// The files in the store, with the name of their stream left out.
fn stored_names(dir: &Dir) -> String {
    dir.bash("find store -type f | sed -E 's/[0-9a-f]{16}/X/g' | sort | xargs").text().trim().into()
}

fn stored_records(dir: &Dir) -> Vec<u8> {
    dir.bash("cat store/*/*.pacct").ok()
}

/// A directory whose store has three batches of 100 records.
fn three_batches() -> Dir {
    let dir = Dir::new();
    for first in [0, 100, 200] {
        dir.append("log", &part(first, first + 100));
        send(&dir).ok();
    }
    dir
}

/// What `verify` prints, which must end with `status`.
#[track_caller]
fn verify(dir: &Dir, options: &str, status: i32) -> String {
    let outcome = dir.bash(&format!("scrub-pa verify {options}"));
    let report = String::from_utf8(outcome.stdout).unwrap() + &outcome.stderr;
    assert_eq!(outcome.status, status, "{report}");
    report
}

/// The sum of a `key` over the hosts in a report of `verify --json`.
fn total(report: &serde_json::Value, key: &str) -> u64 {
    report["hosts"].as_array().unwrap().iter().map(|host| host[key].as_u64().unwrap()).sum()
}

/// How many batches and records `verify` counts. It must find no problem.
#[track_caller]
fn counted(dir: &Dir, store: &str) -> (u64, u64) {
    verify(dir, store, 0);
    let report = serde_json::from_slice(&dir.run(&["verify", "--json", store]).ok()).unwrap();
    (total(&report, "batches"), total(&report, "records"))
}

/// A batch as scrub-pa-formats(5) describes it.
fn batch_of(records: &[u8], summary: &[u8]) -> Vec<u8> {
    let length = |bytes: &[u8]| (bytes.len() as u32).to_le_bytes();
    let start = [&b"scrub-pa batch\n\x01"[..], &length(records)].concat();
    let end = [&[0; 4][..], blake3::hash(records).as_bytes(), &length(summary), summary].concat();
    [&start, records, &end, blake3::hash(&[&start[..], &end].concat()).as_bytes()].concat()
}
