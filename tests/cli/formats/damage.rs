//! Damaged logs: what is reported, and the cases that went wrong once.

use scrub_pa::Policy;

use crate::support::invariants::scrub_cut;
use crate::support::*;

fn case(name: &str) -> Vec<u8> {
    project_file(&format!("tests/data/damaged/{name}"))
}

#[test]
fn stale_pages_and_summaries_cost_no_more_than_a_neighbour() {
    for (name, whole) in
        [("with-sa-summaries.pacct", 64), ("wtmp-page.pacct", 128), ("stale-first-page.pacct", 128)]
    {
        let output = scrub(&["--preset=none"], &case(name)).expect(1).stdout;
        assert!((whole - 1..=whole).contains(&(output.len() / 64)), "{name}");
        assert!(output.chunks(64).all(|record| sample().chunks(64).any(|truth| truth == record)));
    }
}

#[test]
fn stripped_carriage_returns_leave_only_true_records() {
    let output = scrub(&["--preset=none"], &case("cr-stripped.pacct")).expect(1).stdout;
    assert!(output.len() >= 30 * 64);
    assert!(output.chunks(64).all(|record| part(0, 48).chunks(64).any(|truth| truth == record)));
}

#[test]
fn salvage_also_writes_the_neighbours_and_warns() {
    let log =
        [part(0, 10), part(10, 11)[..9].to_vec(), part(11, 12), vec![0; 99], part(12, 20)].concat();
    assert_same!(
        scrub(&["--preset=none"], &log).expect(1).stdout,
        [part(0, 9), part(13, 20)].concat()
    );
    let outcome =
        scrub(&["--preset=none", "--salvage", "-q"], &log).expect(1).says("unscrubbed bytes");
    assert_same!(outcome.says("skipped 108 bytes").stdout, [part(0, 10), part(11, 20)].concat());
}

#[test]
fn an_early_torn_record_does_not_hide_that_a_scrubbed_log_has_no_pids() {
    let log =
        scrub(&["--preset=none", "-s", "default=black", "-s", "btime=keep"], &part(0, 24)).ok();
    let torn = [&log[..194], &log[241..]].concat();
    let output = scrub(&["--preset=none"], &torn).expect(1).stdout;
    assert!(output.ends_with(&log[5 * 64..]) && output.starts_with(&log[..2 * 64]));
}

#[test]
fn wide_ids_in_v0_padding_get_a_warning() {
    let log = project_file("tests/data/v0-with-wide-ids.pacct");
    assert_eq!(scrub(&[], &log).says("are merged").ok().len(), log.len());
    assert_eq!(scrub(&[], &join(&sample_as(V0))).expect(0).stderr, "");
}

#[test]
fn a_lack_of_memory_is_a_message_and_status_2() {
    let dir = Dir::with(&sample());
    let starts = |limit: &u32| dir.bash(&format!("ulimit -v {limit}; scrub-pa -V")).status == 0;
    let least = (4000..200_000).step_by(500).find(starts).unwrap() + 500;
    let runs = (least..least + 12_000)
        .step_by(250)
        .map(|limit| dir.bash(&format!("ulimit -v {limit}; scrub-pa -j 8 log")));
    let failures: Vec<Outcome> = runs.filter(|outcome| outcome.status != 0).collect();
    assert!(!failures.is_empty());
    for outcome in failures {
        let stderr = outcome.expect(2).stderr;
        assert!(
            (stderr.contains("memory") || stderr.contains("thread"))
                && !stderr.contains("panicked"),
            "{stderr}"
        );
    }
}

/// The strangest records that a kernel can write.
fn extremes(layout: Layout) -> Vec<Record> {
    let record = Record::new(layout);
    let names: [&[u8]; 8] =
        [b"", b"\xff\xfe", b"\x01\x03", b"a\x02\x02", b" \x83", b"\n", &[0xff; 15], b"\x1b[2J\t"];
    let mut records: Vec<Record> = names.iter().map(|name| record.clone().named(name)).collect();
    records.extend(
        (0..if layout.is_bsd() { 32 } else { 64 }).map(|flag| record.clone().with("flag", flag)),
    );
    records.extend(
        [64, 72, 80, 0x4000, 0x4800, 0xffff]
            .map(|id| record.clone().with("tty", id).with("uid", id).with("gid", 32)),
    );
    let largest = ["utime", "stime", "etime", "mem", "io", "rw", "minflt", "majflt", "swaps"];
    records.extend([
        record.clone().with("uid", u32::MAX.into()).with("gid", u32::MAX.into()),
        record.clone().with("btime", 0),
        record.clone().with("btime", u32::MAX.into()),
        record.clone().with("exitcode", 0xffff_fffc),
        record.clone().with("pid", (1 << 22) - 1).with("ppid", 0),
        Record::blank(layout).with("pid", 2).with("flag", 1),
        largest.iter().fold(record.clone(), |record, field| record.with(field, 8191 << 21)),
    ]);
    records
}

#[test]
fn no_record_that_a_kernel_can_write_is_dropped() {
    let none = Policy::preset("none").unwrap();
    for layout in layouts() {
        let ordinary = Record::new(layout);
        let mut logs = vec![extremes(layout)];
        for record in extremes(layout) {
            let between =
                vec![ordinary.clone(), ordinary.clone(), record.clone(), ordinary.clone()];
            logs.extend([
                between[..3].to_vec(),
                between[2..].to_vec(),
                between,
                vec![record.clone(); 9],
                vec![record],
            ]);
        }
        for log in logs {
            let scrubbed = scrub_cut(&none, &join(&log), &[], 1);
            assert!(
                scrubbed.as_ref().is_ok_and(|(output, _)| *output == join(&log)),
                "{:?} {} {:02x?}",
                scrubbed.map(|result| result.1),
                log.len(),
                log[0]
            );
        }
    }
}

fn log_with_a_cut() -> (Vec<u8>, Vec<u8>) {
    let sample = sample();
    ([&sample[..1000], &sample[1024..]].concat(), [&sample[..960], &sample[1088..]].concat())
}

#[test]
fn damage_is_reported_counted_and_changes_the_status() {
    let (log, whole) = log_with_a_cut();
    let dir = Dir::with(&log);
    let outcome = dir.run(&["--preset=none", "--summary=s.json", "log"]).expect(1);
    assert_eq!(
        outcome.stderr,
        "scrub-pa: log: skipped 104 bytes at offset 960 (a record cut short)\n"
    );
    assert_same!(outcome.stdout, whole);
    assert_eq!(dir.json("s.json")["bytes_dropped"], 104);
    assert_eq!(dir.json("s.json")["records_out"], 2054);
    dir.run(&["-q", "log"]).expect(1).says("skipped 104 bytes");
}

#[test]
fn each_kind_of_damage_is_named() {
    let sample = sample();
    let inserted = |junk: &[u8]| [&sample[..640], junk, &sample[640..]].concat();
    for (log, words) in [
        (inserted(&[0; 100]), "228 bytes at offset 576 (NUL bytes"),
        (inserted(b"disk full\n"), "138 bytes at offset 576 (stray text)"),
        (sample[21..].to_vec(), "107 bytes at offset 0 (the input starts in mid-record"),
        ([&sample[..40], &sample[64..]].concat(), "104 bytes at offset 0 (a record cut short)"),
        (sample[..100].to_vec(), "36 bytes at offset 64 (a record cut short)"),
    ] {
        scrub(&[], &log).expect(1).says(words);
    }
}

#[test]
fn many_damaged_places_are_summed_up() {
    let log: Vec<u8> =
        sample().chunks(640).flat_map(|ten| &ten[..ten.len().min(606)]).copied().collect();
    // Each place costs its 30 bytes and the next record. Three also cost an odd record.
    let outcome =
        scrub(&[], &log).expect(1).says("skipped 19462 bytes in all; damaged places: 205");
    assert_eq!(outcome.stderr.lines().count(), 12);
}

#[test]
fn strict_stops_at_the_first_damage() {
    let dir = Dir::with(&log_with_a_cut().0);
    assert_same!(
        dir.run(&["--preset=none", "--strict", "log"]).expect(2).says("offset 960").stdout,
        sample()[..960]
    );
    dir.run(&["--strict", STATELESS, "-o", "out", "log"]).refuses("offset 960");
    assert_eq!(dir.names(), ["log"]);
    dir.feed(&["--strict"], &sample()).ok();
}

#[test]
fn a_partial_record_is_not_joined_to_the_next_file() {
    let dir = Dir::new();
    let sample = sample();
    dir.write("a", &sample[..650]);
    dir.write("b", &sample[650..]);
    let output = dir
        .run(&["--preset=none", "a", "b"])
        .expect(1)
        .says("a: skipped 10 bytes")
        .says("b: skipped 118 bytes")
        .stdout;
    assert_same!(output, [&sample[..640], &sample[768..]].concat());
}

#[test]
fn a_stalled_pipe_does_not_make_a_torn_record_whole() {
    let dir = Dir::new();
    let (log, whole) = log_with_a_cut();
    let mut running = dir.start(BINARY, &["--preset=none"]);
    running.send(&log[..1024]);
    dir.await_len("stdout", 960);
    linger();
    running.send(&log[1024..]);
    // Once an input has shown damage, only its end vouches for its last record.
    dir.await_len("stdout", whole.len() - 64);
    drop(running.child.stdin.take());
    assert_same!(running.wait().expect(1).stdout, whole);
}
