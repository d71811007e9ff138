//! `scrub-pa show`.

use super::*;

#[test]
fn a_log_is_shown_as_it_is() {
    let dir = Dir::with(&sample());
    for options in ["--to text", "--to csv --user 1003", "--to jsonl --columns comm,end"] {
        let shown = dir.bash(&format!("scrub-pa show {options} log")).text();
        assert_eq!(shown, dir.bash(&format!("scrub-pa --preset none {options} log")).text());
    }
    assert_eq!(dir.bash("scrub-pa show < log").text().lines().count(), 2057);
}

#[test]
fn each_row_has_its_host_and_hosts_are_not_compared() {
    let dir = three_batches();
    dir.bash("scrub-pa --preset none -s host=keep --host node2 --to batch log | scrub-pa receive store/x/y").ok();
    for paths in ["store", "store/node1/* store/x"] {
        let outcome =
            dir.bash(&format!("scrub-pa show --to csv --columns host {paths} | uniq -c | xargs"));
        assert_eq!(outcome.stderr, "");
        assert_eq!(outcome.text(), "1 host 300 node1 300 node2\n");
    }
    assert!(dir.bash("scrub-pa show --to csv store | sed -n 1p").text().ends_with(",host\n"));
}

#[test]
fn a_summary_names_the_layout_that_must_be_asked_for() {
    let dir = Dir::with(&join(&sample_as(layout("macos-le"))));
    dir.bash("scrub-pa --layout macos --to batch log | scrub-pa receive store").ok();
    let rows = dir.bash("scrub-pa show --to csv --columns layout store | uniq -c | xargs").text();
    assert_eq!(rows, "1 layout 2056 macos-le\n");
}

#[test]
fn damage_in_a_stored_log_is_reported() {
    let dir = three_batches();
    dir.bash("truncate -s 1000 store/*/*1.pacct; scrub-pa show store").expect(1).says("1.pacct");
}

#[test]
fn a_large_batch_is_shown_whole_and_in_order_on_any_number_of_threads() {
    // Each log has over a MiB, and most of these records do not divide that evenly.
    for names in [
        &["linux-v3-le"][..],
        &["freebsd-v2-64-le"],
        &["netbsd-32-le"],
        &["freebsd-v3-64-le", "linux-v2-le"],
    ] {
        let parts = names.iter().map(|name| join(&sample_as(layout(name))).repeat(10));
        let dir = Dir::with(&Vec::from_iter(parts).concat());
        dir.bash("scrub-pa --preset none --to batch log | scrub-pa receive store").ok();
        for options in ["-j 1", "-j 3", "--not-user 0"] {
            let show = |input: &str| {
                dir.bash(&format!(
                    "scrub-pa show --to csv --columns comm,uid,btime {options} {input}"
                ))
                .text()
            };
            assert_same!(show("store"), show("log"), "{names:?} {options}");
        }
    }
}

#[test]
fn an_impossible_record_deep_in_a_batch_is_found_although_its_digest_is_right() {
    let dir = Dir::with(&sample().repeat(10));
    dir.bash("scrub-pa --preset none --to batch log | scrub-pa receive store").ok();
    let mut forged = sample().repeat(10);
    let digest = blake3::hash(&forged);
    forged[20_000 * 64 + 1] = 9;
    dir.write("forged", &forged);
    let new_digest = blake3::hash(&forged);
    dir.bash(&format!("cp forged store/*/*.pacct; sed -i s/{digest}/{new_digest}/ store/*/*.json"))
        .ok();
    for command in ["verify", "show"] {
        let outcome = dir.bash(&format!("scrub-pa {command} store >&2"));
        outcome.expect(1).says("does not hold records");
    }
}
