//! Status 0 from `verify` means that the batches can be loaded as one table.

use super::*;

/// Sends `records` without a state.
fn push(dir: &Dir, options: &str, records: &[u8]) {
    dir.write("piece", records);
    dir.bash(&format!("scrub-pa -q {options} --to batch piece | scrub-pa receive store")).ok();
}

/// Lets all that is stored now have arrived long ago.
fn age(dir: &Dir) {
    dir.bash("touch -t 202001010000 store/*/*").ok();
}

#[test]
fn batches_that_were_made_with_different_keys_are_a_problem() {
    let dir = Dir::new();
    dir.bash("scrub-pa keygen -o other").ok();
    push(&dir, "--preset fleet --host node1", &part(0, 100));
    push(&dir, "--preset fleet --host node2", &part(0, 100));
    push(&dir, "--preset strict", &part(0, 100));
    verify(&dir, "store", 0);
    push(&dir, "--preset fleet --host node3 -k other", &part(0, 100));
    assert!(verify(&dir, "store", 1).contains("different keys"));
    assert!(verify(&dir, "--max-age 2h store", 1).contains("different keys"));
}

#[test]
fn a_changed_rule_is_a_problem_if_tables_are_joined_by_its_field() {
    for (rule, status) in [
        ("uid=black", 1),
        ("gid=black", 1),
        ("comm=black", 1),
        ("btime=truncate", 1),
        ("mem=black", 0),
    ] {
        let dir = three_batches();
        dir.append("log", &part(300, 400));
        dir.bash(&format!("{SEND} 'scrub-pa receive store' -s {rule} --accept-change")).ok();
        let report = verify(&dir, "store", status);
        assert_eq!(report.contains("differ in the rule for"), status == 1, "{report}");
        dir.bash("touch -t 202001010000 store/*/*[012].*").ok();
        verify(&dir, "--max-age 2h store", 0);
    }
}

#[test]
fn a_batch_repeats_another_if_it_starts_inside_that_one() {
    for preset in ["research", "fleet", "incident"] {
        for (second, status) in [
            (part(100, 300), 1),
            (part(0, 300), 1),
            (part(150, 170), 1),
            (part(199, 300), 1),
            (part(120, 121), 1),
            ([part(150, 158), part(500, 600)].concat(), 1),
            ([part(150, 157), part(500, 600)].concat(), 0),
            (part(200, 300), 0),
        ] {
            let dir = Dir::new();
            let options = format!("--preset {preset} --host node1");
            push(&dir, &options, &part(100, 200));
            push(&dir, &options, &second);
            assert_eq!(verify(&dir, "store", status).contains("repeats records"), status == 1);
        }
    }
}

#[test]
fn the_same_period_is_stored_once_and_the_same_records_of_another_host_are_no_repeat() {
    let dir = Dir::new();
    for host in ["node1", "node2", "node1"] {
        push(&dir, &format!("--preset fleet --host {host}"), &part(0, 100));
    }
    assert_eq!(counted(&dir, "store"), (2, 200));
}

#[test]
fn a_new_state_that_sends_the_same_logs_is_a_repeat_until_that_is_old_news() {
    let dir = three_batches();
    age(&dir);
    dir.bash("rm state").ok();
    send(&dir).ok();
    assert!(verify(&dir, "--max-age 2h store", 1).contains("repeats records"));
    age(&dir);
    dir.append("log", &part(300, 400));
    send(&dir).ok();
    assert!(verify(&dir, "--max-age 2h store", 0).contains("repeats records"));
    verify(&dir, "store", 1);
}

#[test]
fn the_batches_of_one_stream_may_be_the_same_bytes() {
    let dir = Dir::new();
    for _ in 0..3 {
        dir.append("log", &part(0, 20));
        send(&dir).ok();
    }
    assert_eq!(counted(&dir, "store"), (3, 60));
}

#[test]
fn runs_whose_repeats_could_not_be_seen_are_all_stored_and_are_a_problem() {
    for (preset, hours) in [("billing", 24), ("standard", 2), ("strict", 2)] {
        let dir = Dir::new();
        for hour in 0..hours {
            let quiet_hour = having(V3, "btime", [1_797_811_200 + 3600 * hour]);
            push(&dir, &format!("--preset {preset} --host node1"), &join(&quiet_hour));
            if hour == 0 {
                verify(&dir, "store", 0);
            }
        }
        assert_eq!(stored_records(&dir).len() as u64, 64 * hours);
        assert!(verify(&dir, "store", 1).contains("--state"), "{preset}");
    }
}

#[test]
fn logs_that_are_not_named_like_batches_are_not_compared() {
    let dir = Dir::with(&sample());
    dir.bash(
        "mkdir mail; for n in a b; do scrub-pa --summary mail/$n.json -o mail/$n.pacct log; done",
    )
    .ok();
    assert_eq!(counted(&dir, "mail"), (2, 4112));
}

#[test]
#[ignore = "needs the logs in ../shared/data/public"]
fn real_logs_that_are_sent_period_by_period_raise_no_alarm() {
    for name in ["ncsa-2007.pacct", "centos9.pacct", "netbsd9-amd64.acct", "freebsd-v2-amd64.acct"]
    {
        let dir = Dir::with(&public(name));
        let ends = dir.bash("scrub-pa show -q --to csv --columns end log | sed 1d").text();
        // The length of a day, and of an hour, in a time such as 2026-12-20T06:09:54Z.
        for (len, rest, seconds) in [(10, "T00:00:00Z", 86_400), (13, ":00:00Z", 3600)] {
            let starts = ends.lines().map(|end| format!("{}{rest}", &end[..len]));
            let starts = std::collections::BTreeSet::from_iter(starts);
            for preset in ["research", "fleet", "incident"] {
                let store = format!("{preset}-{seconds}");
                for since in &starts {
                    let until = since.parse::<jiff::Timestamp>().unwrap()
                        + jiff::SignedDuration::from_secs(seconds);
                    dir.bash(&format!(
                        "scrub-pa -q --preset {preset} --host node1 --by-end --since {since} --until {until} \
                         --to batch log | scrub-pa receive {store}"
                    ))
                    .ok();
                }
                assert_eq!(counted(&dir, &store).1, ends.lines().count() as u64, "{name} {store}");
            }
        }
    }
}
