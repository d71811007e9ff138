//! Who can read what a run writes, and what becomes of an earlier summary.

use crate::support::*;

#[test]
fn an_output_is_no_more_readable_than_its_least_readable_input() {
    for (command, mode) in [
        ("chmod 644 log; scrub-pa $OUT log", 0o644),
        ("chmod 600 log; scrub-pa $OUT log", 0o600),
        ("chmod 440 log; scrub-pa $OUT log", 0o640),
        ("chmod 755 log; scrub-pa $OUT < log", 0o644),
        ("chmod 644 log; cat log | scrub-pa $OUT", 0o600),
        ("chmod 640 log; chmod 604 log.1; scrub-pa $OUT log.1 log", 0o600),
        ("chmod 640 log; chmod 644 log.1; scrub-pa $OUT .", 0o640),
        ("chmod 644 log; chmod 640 log.1; scrub-pa --state state --backfill $OUT log", 0o640),
        ("chmod 600 log; echo old > out; scrub-pa --force $OUT log", 0o600),
        ("chmod 600 log; echo old > out; scrub-pa --force --state state $OUT log", 0o600),
    ] {
        let dir = Dir::with(&part(10, 20));
        dir.write("log.1", part(0, 10));
        dir.bash(&format!(
            "umask 022; chmod 644 log.1; OUT='--preset none -o out --summary s.json'; {command}"
        ))
        .ok();
        assert_eq!((dir.mode("out"), dir.mode("s.json")), (mode, mode), "{command}");
    }
}

#[test]
fn what_show_and_the_audit_write_of_a_private_log_is_private() {
    let dir = Dir::with(&sample());
    dir.bash("umask 022; chmod 600 log; scrub-pa show -o rows log; scrub-pa audit --write-policy policy log").ok();
    assert_eq!((dir.mode("rows"), dir.mode("policy")), (0o600, 0o600));
}

#[test]
fn a_run_that_is_refused_leaves_the_earlier_summary() {
    let dir = Dir::with(&sample());
    dir.write("text", "not a log");
    let run = |options: &str| {
        dir.bash(&format!("scrub-pa --preset incident --summary out.json -o out.pacct {options}"))
    };
    run("log").ok();
    let summary = dir.text("out.json");
    for options in [
        "log",
        "--force missing",
        "--force text",
        "--force -s uid=nothing log",
        "--force -k missing log",
    ] {
        run(options).expect(2);
        assert_eq!(dir.text("out.json"), summary, "{options}");
    }
    dir.run(&["verify", "out.pacct"]).ok();
    run("--state state -s uid=nothing log").expect(2);
    assert_eq!(dir.json("out.json")["unfinished"], true);
}
