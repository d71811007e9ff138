//! A state under another policy, key or release.

use crate::support::*;

const OTHER_KEY: &str = "SCRUB_PA_KEY='another key, long enough'";

#[test]
fn accept_change_keeps_the_position_and_renews_only_what_changed() {
    let dir = Dir::with(&part(0, 50));
    let run = |script: &str| dir.bash(&format!("{script} -q --state state -s gid=keyed log"));
    let first = split(&run("scrub-pa").ok(), V3);
    let mut latest = first.clone();
    for (command, renewed) in [
        (format!("{OTHER_KEY} scrub-pa"), "gid"),
        (format!("{OTHER_KEY} scrub-pa -s uid=random"), "uid"),
    ] {
        dir.append("log", &part(0, 50));
        run(&command).refuses("--accept-change");
        let next = split(&run(&format!("{command} --accept-change")).ok(), V3);
        for field in NUMBERS {
            assert_eq!(column(&next, field) != column(&latest, field), field == renewed, "{field}");
        }
        assert_same!(names(&next), names(&first));
        assert!(run(&command).ok().is_empty());
        latest = next;
    }
}

#[test]
fn after_a_failed_delivery_it_asks_for_a_clean_run_or_for_force() {
    for is_forced in [false, true] {
        let dir = Dir::with(&part(0, 10));
        dir.bash("scrub-pa --state state --pipe-to 'cat > /dev/null; exit 1' log").expect(2);
        dir.append("log", &part(10, 15));
        let change = "scrub-pa --preset none --state state --accept-change log";
        dir.bash(change).refuses("run once more with the old policy");
        if is_forced {
            assert_same!(
                dir.bash(&format!("{change} --force")).expect(1).says("left out").stdout,
                part(10, 15)
            );
        } else {
            assert_eq!(dir.bash("scrub-pa --state state log").ok().len(), 15 * 64);
        }
        dir.append("log", &part(15, 20));
        assert_same!(dir.bash(change).ok(), part(15, 20));
    }
}

#[test]
fn after_a_kill_force_sends_nothing_under_two_pseudonyms() {
    let dir = Dir::with(&part(0, 10));
    let running = dir.start(BINARY, &["--state=state", "-F", "log"]);
    dir.await_len("stdout", 640);
    running.stop(Signal::KILL);
    let change = ["--preset=none", "--state=state", "--accept-change", "log", "--force"];
    dir.run(&change[..4]).refuses("did not finish");
    assert_eq!(dir.run(&change).expect(1).stdout, b"");
    dir.append("log", &part(10, 20));
    assert_same!(dir.run(&change[..4]).ok(), part(10, 20));
}

#[test]
fn the_advice_on_a_full_table_works() {
    let dir = Dir::with(&join(&having(V3, "uid", (0..20_000).map(|n| n / 100))));
    let run = |rule: &str| {
        dir.bash(&format!("scrub-pa --preset none --state state -o out log -s {rule}"))
    };
    run("'uid={method=\"random\", range=[1, 150]}'")
        .refuses("use keyed for it, and add --accept-change");
    run("uid=keyed --accept-change").ok();
    assert_eq!(dir.read("out").len(), 20_000 * 64);
}

/// The fixture is what the first release left after the sample's first 20 records.
#[test]
fn a_state_of_format_1_goes_on_under_its_own_rules_through_a_rotation() {
    let earlier = project_file("tests/data/state-v1.pacct");
    let dir = Dir::with(&[part(2, 20), part(0, 2)].concat());
    dir.write("state", project_file("tests/data/state-v1"));
    dir.write("log.1", [part(0, 20), part(0, 5)].concat());
    dir.write("log.2", part(100, 200));
    dir.bash("touch -d 2020-01-01 log.2; touch -d 2090-01-01 log.1").ok();
    let args = [&FORMAT_1_RULES[..], &["--state=state", "--force", "log"]].concat();
    assert_same!(dir.run(&args).ok(), [&earlier[..320], &earlier[128..], &earlier[..128]].concat());
    assert_eq!(dir.read("state")[15], 4);
    dir.append("log", &part(0, 20));
    assert_same!(dir.run(&args).ok(), earlier);
}

/// The fixtures are what the second release left after the sample's first 20 records.
#[test]
fn a_state_of_format_2_goes_on_with_its_pseudonyms_position_and_output() {
    let earlier = project_file("tests/data/state-v2.pacct");
    let dir = Dir::with(&[part(0, 20), part(0, 7)].concat());
    dir.write("state", project_file("tests/data/state-v2"));
    dir.write("out", &earlier);
    let args =
        ["-q", "-s", "gid={method='keyed', range=[0, 65535]}", "--state=state", "-o", "out", "log"];
    assert_eq!(dir.run(&args).expect(0).stderr, "");
    dir.append("log", &part(7, 20));
    dir.run(&args).ok();
    assert_same!(dir.read("out"), earlier.repeat(2));
    assert_eq!(dir.read("state")[15], 4);
}

/// That release's follower was killed while it held all 20 records back.
#[test]
fn a_state_of_the_released_public_goes_on_with_the_records_that_it_held() {
    let dir = Dir::with(&part(0, 30));
    dir.write("state", project_file("tests/data/state-v2-public"));
    let outcome = dir.run(&["--preset=public", "--state=state", "log"]).expect(0);
    assert_eq!((outcome.stdout.len(), &*outcome.stderr), (30 * 64, ""));
}

#[test]
fn a_shuffle_goes_on_after_a_kill_as_if_nothing_had_happened() {
    let dir = Dir::with(&part(0, 500));
    let args = [
        "--preset=none",
        "-s",
        "btime={method='enumerate', window=100, shuffle=true}",
        "--state=state",
        "-o",
        "out",
        "log",
    ];
    let mut seen = Vec::new();
    for end in [500, 900, 1300] {
        let running = dir.start(BINARY, &[&args[..], &["-F"]].concat());
        eventually(|| {
            dir.path("out").metadata().is_ok_and(|found| found.len() == (end as u64 - 100) * 64)
        });
        (end == 900).then(|| std::thread::sleep(std::time::Duration::from_millis(1200)));
        seen.push(dir.read("out"));
        running.stop(Signal::KILL);
        dir.append("log", &part(end, end + 400));
    }
    dir.run(&args).ok();
    let output = dir.read("out");
    let mut pids = column(&split(&output, V3), "pid");
    let mut expected = column(&sample_as(V3)[..1700], "pid");
    assert!(seen.iter().all(|seen| output.starts_with(seen)) && pids != expected);
    pids.sort();
    expected.sort();
    assert_eq!(pids, expected);
}

#[test]
fn a_state_of_format_1_goes_on_under_new_rules_with_accept_change() {
    let dir = Dir::with(&part(0, 30));
    dir.write("state", project_file("tests/data/state-v1"));
    dir.run(&["--state=state", "log"]).refuses("CHANGELOG.md");
    assert_eq!(
        dir.run(&["--state=state", "--accept-change", "--force", "log"]).ok().len(),
        10 * 64
    );
}

#[test]
fn no_number_stands_for_two_commands_after_the_rule_has_changed() {
    let dir = Dir::with(&join(&called(["first", "second"])));
    let run =
        |options: &str| dir.bash(&format!("scrub-pa -q {options} --state state -o out log")).ok();
    run("");
    for (rule, command) in
        [("{method='random', keep=['ls']}", "third"), ("black", "gone"), ("random", "fourth")]
    {
        dir.append("log", &join(&called([command])));
        run(&format!("--accept-change -s \"comm={rule}\""));
    }
    assert_eq!(
        names(&split(&dir.read("out"), V3)),
        ["COMM1", "COMM2", "COMM3", "command", "COMM4"]
    );
}
