//! Rotations, accidents and housekeeping around `--state` and `-F`.

use crate::support::*;

const RESUME: [&str; 3] = ["--preset=none", "--state=state", "log"];

/// A directory whose state has read the first ten records of `log`.
fn begun() -> Dir {
    let dir = Dir::with(&part(0, 10));
    assert_same!(dir.run(&RESUME).ok(), part(0, 10));
    dir
}

#[track_caller]
fn expect_gap(dir: &Dir, words: &str, records: &[u8]) {
    assert_same!(dir.run(&RESUME).expect(1).says(words).stdout, records);
    let again = dir.run(&RESUME).expect(0);
    assert!(again.stdout.is_empty() && again.stderr.is_empty(), "{}", again.stderr);
}

#[test]
#[ignore = "needs logrotate"]
fn the_real_logrotate_drives_it() {
    for options in [
        "create",
        "create\ncompress\ndelaycompress",
        "create\ndateext\ndateformat -%s\ncompress",
        "create\ndateext\ndateformat -%d-%m-%Y-%s",
        "create\nolddir old\ncreateolddir\ncompress",
        "create\naddextension .log\nstart 0",
        "copytruncate\ncompress\ndelaycompress",
    ] {
        let dir = Dir::with(b"");
        let args = ["--preset=none", "--state=state", "--rotated=old/*", "-o", "out", "log"];
        dir.write(
            "conf",
            format!("{} {{\nsu root root\nrotate 9\n{options}\n}}\n", dir.path("log").display()),
        );
        dir.run(&args).ok();
        let mut follower = None;
        for round in 0..5 {
            dir.append("log", &part(100 * round, 100 * round + 100));
            match round {
                0 | 2 => drop(dir.run(&args).ok()),
                3 => follower = Some(dir.start(BINARY, &[&args[..], &["-F"]].concat())),
                _ => {}
            }
            dir.bash(&format!(
                "sleep {}; logrotate -f -s status conf",
                u8::from(options.contains("%s"))
            ))
            .ok();
        }
        dir.append("log", &part(500, 600));
        assert_same!(dir.await_len("out", 600 * 64), part(0, 600), "{options}");
        assert_eq!(follower.unwrap().stop(Signal::TERM).expect(0).stderr, "");
    }
}

#[test]
#[ignore = "needs gzip"]
fn a_plain_file_does_not_hide_an_archive_of_the_same_name() {
    let dir = begun();
    dir.append("log", &part(10, 20));
    dir.bash("gzip < log > log.1.gz").ok();
    dir.write("log.1", part(20, 30));
    dir.write("log", part(30, 40));
    assert_same!(dir.run(&RESUME).ok(), part(10, 40));
}

#[test]
fn a_hole_in_the_counters_is_a_gap() {
    for (ours, later) in [("log.3", "log.1"), ("log.1", "log.3")] {
        let dir = begun();
        dir.rename("log", ours);
        dir.write(later, part(20, 30));
        dir.write("log", part(30, 40));
        expect_gap(&dir, "number 2 is gone", &part(20, 40));
    }
}

#[test]
fn a_backup_finishes_the_file_but_does_not_hide_the_gap() {
    let dir = begun();
    dir.write("log.bak", part(0, 15));
    dir.write("log", part(30, 40));
    expect_gap(&dir, "finished from the copy log.bak", &[part(10, 15), part(30, 40)].concat());
}

#[test]
fn a_stranger_gets_one_warning_whose_advice_works() {
    let dir = begun();
    dir.write("log.saved", part(50, 60));
    assert_eq!(dir.run(&RESUME).says("--rotated log.saved").ok(), b"");
    assert_eq!(dir.run(&RESUME).expect(0).stderr, "");
    assert_same!(dir.run(&[&RESUME[..], &["--rotated", "log.saved"]].concat()).ok(), part(50, 60));
}

#[test]
fn our_own_output_is_never_read() {
    let dir = Dir::with(&part(0, 10));
    let args = ["--state=state", "--rotated=*", "-o", "log.1", "log"];
    dir.bash("mkdir keep").ok();
    let args = args.map(|arg| arg.replace("=state", "=keep/state"));
    for round in 1..=3 {
        assert_eq!(dir.run(&args.each_ref().map(String::as_str)).expect(0).stderr, "");
        assert_eq!(dir.read("log.1").len(), 640);
        dir.rename("log.1", &format!("log-2026010{round}"));
        dir.append("log", &part(10 * round, 10 * round + 10));
    }
}

#[test]
fn a_rollback_repeats_nothing_and_a_long_one_says_what_it_may_have() {
    let numbered = |pids: std::ops::Range<u64>| join(&having(V3, "pid", pids));
    for (lost, words) in [(1, "lost records"), (4096, "lost records"), (6000, "may be repeated")] {
        let dir = Dir::with(&numbered(1..10_001));
        dir.run(&RESUME).ok();
        let new = numbered(20_000..20_050);
        dir.write("log", [numbered(1..10_001 - lost), new.clone()].concat());
        let output = dir.run(&RESUME).expect(1).says(words).stdout;
        assert!(output == new || (lost > 4096 && output.ends_with(&new) && output.len() < 64_000));
        assert_eq!(dir.run(&RESUME).ok(), b"");
    }
}

#[test]
fn junk_is_reported_once_and_got_past() {
    let dir = begun();
    dir.append("log", b"No space left on device\n");
    expect_gap(&dir, "skipped 24 bytes", b"");
    dir.append("log", &part(10, 20));
    assert_same!(dir.run(&RESUME).ok(), part(10, 20));
    dir.rename("log", "log.2");
    dir.write("log.1", "not a log\n".repeat(99));
    dir.write("log", part(20, 30));
    expect_gap(&dir, "log.1: no accounting records", &part(20, 30));
    dir.write(
        "log-20260101.gz",
        project_file("tests/data/damaged/one-bit-flipped.gz").split_off(0),
    );
    dir.write("log-20260102.gz", b"\x1f\x8b\x08 nothing to be had");
    expect_gap(&dir, "log-20260102.gz: the gzip archive", b"");
}

#[test]
fn a_followed_file_that_is_deleted_is_a_gap() {
    let dir = Dir::with(&part(0, 10));
    let running = dir.start(BINARY, &["--preset=none", "-F", "log"]);
    dir.await_len("stdout", 640);
    std::fs::remove_file(dir.path("log")).unwrap();
    eventually(|| contains(&dir.read("stderr"), "was deleted"));
    dir.write("log", part(10, 20));
    dir.await_len("stdout", 1280);
    assert_eq!(running.stop(Signal::TERM).expect(1).stderr.lines().count(), 1);
}

#[test]
fn an_output_that_is_rotated_under_a_follower_is_started_anew() {
    for rotation in ["mv out old", "cp out old; rm out", "cp out old; : > out"] {
        let dir = Dir::with(&part(0, 10));
        let args = [STATELESS, "--to=csv", "--state=state", "-o", "out", "log"];
        let rows = |first, end| dir.feed(&args[..2], &part(first, end)).ok();
        let running = dir.start(BINARY, &[&args[..], &["-F"]].concat());
        dir.await_len("out", rows(0, 10).len());
        dir.bash(rotation).ok();
        dir.append("log", &part(10, 20));
        dir.await_len("out", rows(10, 20).len());
        running.stop(Signal::KILL);
        dir.run(&args).ok();
        assert_same!(dir.read("old"), rows(0, 10), "{rotation}");
        assert_same!(dir.read("out"), rows(10, 20), "{rotation}");
    }
}

#[test]
fn a_hangup_empties_the_window_unless_it_was_ignored() {
    let dir = Dir::with(&part(0, 10));
    let command = "exec scrub-pa -s 'btime={method=\"enumerate\", window=4}' -F log";
    let running = dir.start("bash", &["-c", command]);
    dir.await_len("stdout", 6 * 64);
    assert_eq!(running.stop(Signal::HUP).ok().len(), 640);
    let running = dir.start("bash", &["-c", &format!("trap '' HUP; {command}")]);
    dir.await_len("stdout", 6 * 64);
    running.signal(Signal::HUP);
    linger();
    dir.append("log", &part(10, 20));
    dir.await_len("stdout", 16 * 64);
}

#[test]
fn no_file_of_the_users_is_replaced_unasked() {
    let dir = Dir::with(&sample());
    dir.write("log.1", sample());
    dir.bash("scrub-pa --summary log*").refuses("use --force");
    dir.write("empty", "");
    for name in ["empty", "empty", "s.json", "s.json"] {
        dir.run(&["--summary", name, "log"]).ok();
    }
    dir.run(&["--summary", "log.1", "--force", "log"]).ok();
    dir.rename("log", "state.new");
    dir.run(&["--state=state", "state.new"]).ok();
    assert_same!(dir.read("state.new"), sample());
    assert!(dir.text("log.1").contains("records_in"));
}

#[test]
fn records_from_a_pipe_and_their_map_survive_a_kill() {
    let dir = Dir::new();
    let args = ["--state=state", "--map=map", "-o", "out"];
    let mut running = dir.start(BINARY, &args);
    running.send(&part(0, 300));
    let shown = dir.await_len("out", 300 * 64);
    running.stop(Signal::KILL);
    let map = dir.text("map");
    assert!(column(&split(&shown, V3), "uid").iter().all(|uid| map.contains(&format!(",{uid}\n"))));
    dir.append("out", &shown[..20]);
    dir.feed(&args, &part(0, 300)).ok();
    assert_same!(dir.read("out"), shown.repeat(2));
    assert_same!(dir.text("map"), map);
}

#[test]
fn csv_that_is_appended_to_a_file_gets_one_header() {
    let dir = begun();
    dir.bash("for n in 1 2; do scrub-pa --to csv log >> all; done").ok();
    assert_eq!(
        (dir.text("all").matches("comm,").count(), dir.text("all").lines().count()),
        (1, 21)
    );
}

#[test]
#[ignore = "needs Linux's /proc"]
fn a_checkpoint_is_small_however_large_the_tables_are() {
    let dir = Dir::with(&join(&called((0..1_000_000).map(|n| format!("n{n}")))));
    dir.bash("scrub-pa --state state log > /dev/null").ok();
    dir.append("log", &join(&called(["one more"])));
    // A shell counts the bytes that its children wrote.
    let counts = dir.bash("scrub-pa --state state log > out; grep wchar /proc/$$/io").text();
    let written: u64 = counts.split_whitespace().nth(1).unwrap().parse().unwrap();
    assert!(dir.read("state").len() > 8 << 20 && (64..64 << 10).contains(&written), "{written}");
    assert_eq!(names(&split(&dir.read("out"), V3)), ["COMM1000001"]);
}

#[test]
fn records_that_were_cut_off_and_cannot_be_read_again_are_a_gap() {
    let dir = Dir::with(&part(0, 10));
    let args = ["--preset=none", "--state=state", "-o", "out", "log"];
    let running = dir.start(BINARY, &[&args[..], &["-F"]].concat());
    dir.await_len("out", 640);
    running.stop(Signal::KILL);
    // As if the run had also written these, which a power cut then took from the log.
    dir.append("out", &part(10, 12));
    dir.run(&args).expect(1).says("missing from the log");
    assert!(dir.run(&args).ok().is_empty());
    assert_same!(dir.read("out"), part(0, 10));
}

#[test]
fn records_cut_off_after_a_kill_are_still_missed_after_a_second_one() {
    let dir = Dir::with(&part(0, 10));
    let args = [&RESUME[..], &["-o", "out"]].concat();
    dir.run(&args).ok();
    let follow = || dir.start(BINARY, &[&args[..], &["-F"]].concat());
    // A checkpoint counts only once the header's length and hash have been overwritten.
    let header = || dir.read("state")[..56].to_vec();
    let before = header();
    let follower = follow();
    eventually(|| header() != before);
    follower.stop(Signal::KILL);
    // As if the follower had written these just before it died, and a power cut took them from the log.
    dir.append("out", &part(10, 15));
    dir.append("log", &part(20, 25));
    let follower = follow();
    eventually(|| dir.read("out").ends_with(&part(20, 25)));
    let first = follower.stop(Signal::KILL);
    let second = dir.run(&args);
    assert!((first.stderr + &second.stderr).contains("now missing from the log"));
    assert_same!(dir.read("out"), [part(0, 10), part(20, 25)].concat());
    assert_eq!(dir.run(&args).expect(0).stderr, "");
}

#[test]
fn a_backup_of_a_rotated_file_that_is_about_to_be_read_gets_no_warning() {
    let dir = Dir::with(b"");
    dir.run(&RESUME).ok();
    for name in ["log.1", "log.bak"] {
        dir.write(name, part(0, 10));
    }
    let outcome = dir.run(&RESUME).expect(0);
    assert_same!(outcome.stdout, part(0, 10), "{}", outcome.stderr);
    assert!(outcome.stderr.is_empty(), "{}", outcome.stderr);
}

#[test]
fn a_rotated_file_that_was_read_further_than_it_was_sent_is_finished_by_the_next_run() {
    let dir = begun();
    dir.append("log", &part(10, 21)[..10 * 64 + 30]);
    dir.rename("log", "log.1");
    dir.write("log", "");
    // The rest of the last record may still come.
    assert_same!(dir.run(&RESUME).ok(), part(10, 20));
    dir.append("log", &part(40, 50));
    expect_gap(&dir, "log.1: skipped 30 bytes", &part(40, 50));
}

#[test]
fn a_half_written_archive_beside_its_whole_file_is_no_gap() {
    let log = join(&having(V3, "btime", 1_700_000_000..1_700_003_100));
    let (old, new) = log.split_at(3000 * 64);
    for (sent, tenths) in [(100, 1), (100, 5), (1000, 9), (3000, 5)] {
        let dir = Dir::with(&old[..sent * 64]);
        let run = || dir.run(&["--preset=none", "--state=state", "log"]).ok();
        run();
        dir.write("log", old);
        dir.rename("log", "log.1");
        dir.write("log", new);
        let archive = gzip(old);
        dir.write("log.1.gz", &archive[..archive.len() * tenths / 10]);
        assert_same!(run(), log[sent * 64..], "{sent} {tenths}");
        assert_eq!(run(), b"");
        dir.write("log.1.gz", archive);
        dir.bash("rm log.1").ok();
        assert_eq!(run(), b"");
    }
}

#[test]
#[ignore = "needs root"]
fn a_follower_waits_for_a_new_log_that_it_cannot_read_yet() {
    let dir = Dir::with(&part(0, 10));
    let args = ["--bounding-set=-all", "--inh-caps=-all", BINARY, "--preset=none", "-F", "log"];
    let follower = dir.start("setpriv", &args);
    dir.await_len("stdout", 10 * 64);
    dir.write("new", part(10, 20));
    dir.bash("chmod 0 new; mv log log.1; mv new log").ok();
    eventually(|| contains(&dir.read("stderr"), "waiting"));
    dir.bash("sleep 1.5; chmod 644 log").ok();
    assert_same!(dir.await_len("stdout", 20 * 64), part(0, 20));
    assert_eq!(follower.stop(Signal::TERM).expect(0).stderr.lines().count(), 1);
}
