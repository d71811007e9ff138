//! Delivery at a real site: history, previews, slow disks and many files.

use std::time::Duration;

use crate::support::*;

const DELIVER: [&str; 5] = ["--preset=none", "--state=state", "-o", "out", "log"];

fn deliver_with(dir: &Dir, more: &[&str]) -> Outcome {
    dir.run(&[&DELIVER, more].concat())
}

fn sorted_pids(log: &[u8]) -> Vec<u64> {
    let mut pids = column(&split(log, V3), "pid");
    pids.sort();
    pids
}

#[test]
fn a_dry_run_shows_the_next_delivery_and_touches_no_file() {
    let dir = Dir::with(&part(0, 10));
    assert_same!(
        deliver_with(&dir, &["--dry-run", "--summary=sum", "--map=map"]).ok(),
        part(0, 10)
    );
    assert_eq!(dir.names(), ["log"]);
    dir.run(&["--state=state", "-o", "out", "log"]).ok();
    dir.append("log", &part(0, 10));
    let state = dir.read("state");
    let preview = dir.run(&["--state=state", "--dry-run", "--pipe-to=touch sent", "log"]).expect(0);
    assert_same!(preview.stdout, dir.read("out"));
    assert!(preview.stderr.is_empty());
    assert_same!(dir.read("state"), state);
    assert!(!dir.has("sent"));
    dir.run(&["--state=state", "-o", "out", "log"]).ok();
    assert_same!(dir.read("out"), preview.stdout.repeat(2));
}

#[test]
fn a_dry_run_works_beside_a_running_follower() {
    let dir = Dir::with(&part(0, 10));
    let _follower = dir.start(BINARY, &[&DELIVER[..], &["-F"]].concat());
    dir.await_len("out", 640);
    eventually(|| deliver_with(&dir, &["--dry-run"]).ok().is_empty());
}

#[test]
fn a_state_that_has_delivered_elsewhere_is_refused_on_standard_output() {
    for delivery in ["-o out", "--pipe-to 'cat > out'"] {
        let dir = Dir::with(&part(0, 10));
        let run = |options: &str| {
            dir.bash(&format!("scrub-pa -q --preset none --state state {options} log"))
        };
        assert_eq!(run("").expect(0).stderr + &run("").expect(0).stderr, "");
        dir.append("log", &part(10, 20));
        run(delivery).ok();
        dir.append("log", &part(20, 30));
        let state = dir.read("state");
        run("").refuses("--dry-run");
        assert_eq!(dir.read("state"), state);
        assert_eq!(run("--dry-run").ok(), part(20, 30));
        assert_eq!(run("--force").ok(), part(20, 30));
    }
}

#[test]
fn a_first_run_names_backfill_which_sends_the_rotated_logs_oldest_first() {
    let site = || {
        let dir = Dir::with(&part(30, 40));
        dir.write("log.3.gz", gzip(&part(0, 10)));
        dir.write("log.2.gz", gzip(&part(10, 20)));
        dir.write("log.1", part(20, 30));
        dir
    };
    let dir = site();
    dir.run(&DELIVER).expect(0).says("--backfill");
    assert_eq!(dir.run(&DELIVER).expect(0).stderr, "");
    deliver_with(&dir, &["--backfill"]).expect(0).says("only works on a state's first run");
    assert_same!(dir.read("out"), part(30, 40));
    let dir = site();
    for _ in 0..2 {
        assert_eq!(deliver_with(&dir, &["--backfill"]).expect(0).stderr, "");
        assert_same!(dir.read("out"), part(0, 40));
    }
    dir.run(&["--backfill", "log"]).refuses("needs a FILE with --follow or --state");
}

#[test]
fn every_run_fails_while_the_directory_of_the_log_is_gone() {
    let dir = Dir::new();
    dir.bash("mkdir account").ok();
    dir.write("account/pacct", part(0, 10));
    let run = || dir.run(&["--preset=none", "--state=state", "account/pacct"]);
    run().ok();
    dir.append("account/pacct", &part(10, 20));
    dir.rename("account", "unmounted");
    for _ in 0..3 {
        run().refuses("account/pacct");
    }
    dir.rename("unmounted", "account");
    assert_same!(run().ok(), part(10, 20));
}

#[test]
#[ignore = "needs cc and gzip"]
fn an_output_that_is_rotated_and_compressed_during_a_slow_sync_loses_nothing() {
    let dir = Dir::with(b"");
    let start = [&dir.preload("slow_disk"), "SYNC_MS=60", BINARY, "-F", "-s", "uid=random"];
    let follower = dir.start("env", &[&start, &DELIVER[..]].concat());
    for n in 1..=12 {
        eventually(|| dir.has("out"));
        // A new uid has its pseudonym synced before the record is written.
        dir.append("log", &join(&[Record::new(V3).with("uid", n).with("pid", n)]));
        std::thread::sleep(Duration::from_millis(17 * n));
        dir.bash(&format!("mv out sent{n}; gzip sent{n}")).ok();
    }
    follower.stop(Signal::TERM).expect(0);
    let all = dir.bash("touch out; zcat -f sent* out").ok();
    assert_eq!(sorted_pids(&all), Vec::from_iter(1..=12));
}

#[test]
fn a_run_that_fails_leaves_no_summary_that_says_complete() {
    for name in ["sum.json", "sum.txt"] {
        let dir = Dir::with(&part(0, 10));
        let command = format!("scrub-pa --preset none --state state --summary {name} -o out log");
        for failing in [format!("ulimit -f 50; {command}"), format!("{command} -s uid=wrong")] {
            dir.bash(&command).ok();
            assert!(dir.text(name).contains("records_out"));
            dir.append("log", &sample());
            dir.bash(&failing).expect(2);
            let summary = dir.text(name);
            assert!(
                summary.lines().any(|line| line.contains("complete") && line.contains("false"))
            );
        }
    }
}

#[test]
fn a_followers_csv_gets_its_header_again_whenever_it_is_emptied() {
    let dir = Dir::with(b"");
    let args = [&DELIVER[..], &["-F", "--to=csv", "--columns=pid"]].concat();
    let _follower = dir.start(BINARY, &args);
    for pid in 10..30 {
        dir.append("log", &join(&having(V3, "pid", [pid])));
        let line = format!("{pid}\n");
        eventually(|| dir.has("out") && dir.text("out").ends_with(&line));
        assert_eq!(dir.text("out"), format!("pid\n{line}"));
        // Sometimes before the checkpoint, and sometimes after it.
        std::thread::sleep(Duration::from_millis(pid % 4 * 15));
        dir.write("out", "");
    }
}

#[test]
fn a_command_that_ends_early_has_received_nothing_however_much_there_is() {
    for log in [part(0, 10), sample().repeat(40)] {
        let dir = Dir::with(&log);
        let send = |to| dir.run(&["--preset=none", "--state=state", "--pipe-to", to, "log"]);
        send("true").refuses("did not read all");
        send("exec <&-; sleep 0.2").refuses("did not read all");
        assert_same!(send("sleep 0.3; cat").ok(), log);
    }
}

#[test]
#[ignore = "needs cc"]
fn a_kill_under_a_shuffle_is_a_gap_only_if_the_log_has_lost_records() {
    let builder = Dir::new();
    let preload = builder.preload("slow_disk");
    let command = "scrub-pa --preset public -s pid=keep --state state -o out log";
    let mut gaps = 0;
    for sync in 1..=14 {
        let killed = || {
            let dir = Dir::with(&part(0, 500));
            dir.bash(&format!("{preload} KILL_AT={sync} {command} || true")).ok();
            dir
        };
        let dir = killed();
        dir.append("log", &part(500, 600));
        assert_eq!(dir.bash(command).expect(0).stderr, "", "sync {sync}");
        assert_eq!(sorted_pids(&dir.read("out")), sorted_pids(&part(0, 600)), "sync {sync}");

        let dir = killed();
        let was_written = std::fs::read(dir.path("out")).is_ok_and(|out| !out.is_empty());
        dir.write("log", part(0, 100));
        let status = dir.bash(command).status;
        assert!(status == 1 || !was_written || dir.read("out").len() == 500 * 64, "sync {sync}");
        gaps += status;
    }
    assert!(gaps > 0);
}

#[test]
#[ignore = "needs cc"]
fn a_kill_and_then_a_signal_under_a_shuffle_are_no_gap() {
    let log = join(&having(V3, "pid", 0..400_000));
    let dir = Dir::with(&log);
    let args = ["--preset=public", "-s", "pid=keep", "--state=state", "-o", "out", "log"];
    let preload = dir.preload("slow_disk");
    let len = |name| dir.read(name).len();
    // The second sync of the output is that of the first checkpoint, which saves the window too.
    let killed = (5..).find(|sync| {
        dir.bash(&format!(
            "rm -f state out; {preload} KILL_AT={sync} scrub-pa {} || true",
            args.join(" ")
        ))
        .ok();
        len("out") > 0
    });
    let written = len("out");
    let saved = len("state");
    let running = dir.start("env", &[&[&preload, "SYNC_MS=300", BINARY], &args[..]].concat());
    eventually(|| len("state") != saved);
    assert_eq!(running.stop(Signal::TERM).expect(0).stderr, "");
    assert!(len("out") < written, "killed in sync {killed:?}");
    assert_eq!(dir.run(&args).expect(0).stderr, "");
    assert_eq!(sorted_pids(&dir.read("out")), sorted_pids(&log));
}

#[test]
#[ignore = "needs cc"]
fn a_file_system_without_a_full_sync_gets_a_plain_one_but_a_failed_sync_fails_the_run() {
    let dir = Dir::with(&sample());
    let preload = dir.preload("slow_disk");
    let run = |error: rustix::io::Errno| {
        let options = "--preset none --state state --map map --summary summary -o out log";
        dir.bash(&format!("{preload} SYNC_ERROR={} scrub-pa {options}", error.raw_os_error()))
    };
    run(rustix::io::Errno::NOTSUP).ok();
    assert_same!(dir.read("out"), sample());
    run(rustix::io::Errno::IO).expect(2);
}

#[test]
fn a_kill_in_a_long_backlog_under_enumerate_gives_the_output_of_one_run() {
    let dir = Dir::with(&sample().repeat(300));
    let rule = ["-s", "btime={method='enumerate', window=5000}", "--to=csv"];
    let expected = dir.run(&[&rule[..], &["--preset=none", "log"]].concat()).ok();
    for share in [4, 2] {
        let running = dir.start(BINARY, &[&DELIVER[..], &rule, &["-F"]].concat());
        let len = || dir.path("out").metadata().map_or(0, |found| found.len());
        eventually(|| len() > expected.len() as u64 / share);
        running.stop(Signal::KILL);
    }
    assert_eq!(deliver_with(&dir, &rule).expect(0).stderr, "");
    assert_same!(dir.read("out"), expected);
}

#[test]
#[ignore = "needs root"]
fn an_archive_that_gzip_is_still_writing_does_not_fail_a_run_without_root() {
    let dir = Dir::with(&part(0, 10));
    dir.bash("cp $(which scrub-pa) program; chmod 777 .").ok();
    let run = || dir.bash("setpriv --reuid 65534 ./program --preset none --state state log");
    run().ok();
    dir.write("log.0", part(0, 20));
    dir.write("log", part(20, 30));
    dir.write("log.0.gz", &gzip(&part(0, 20))[..100]);
    dir.bash("chmod 600 log.0.gz").ok();
    assert_same!(run().ok(), part(10, 30));
}

#[test]
fn the_files_that_illumos_renames_each_night_are_finished() {
    let dir = Dir::new();
    let run = || dir.run(&["--preset=none", "--state=state", "pacct"]).ok();
    dir.write("pacct", part(0, 10));
    run();
    dir.write("Spacct.1.1231", part(0, 20));
    dir.write("Spacct.2.1231", part(20, 30));
    dir.write("pacct", part(30, 40));
    assert_same!(run(), part(10, 40));
}

#[test]
#[ignore = "takes long"]
fn twelve_hundred_rotated_files_need_few_descriptors() {
    let dir = Dir::with(&part(1200, 1210));
    for n in 0..1200 {
        dir.write(&format!("log.{}", 1200 - n), part(n, n + 1));
    }
    let run = |more| dir.bash(&format!("ulimit -n 32; scrub-pa --preset none {more} log")).ok();
    assert_same!(run("--state new"), part(1200, 1210));
    assert_eq!(sorted_pids(&run("--state all --backfill")), sorted_pids(&part(0, 1210)));
    assert_eq!([run("--state new"), run("--state all")].concat(), b"");
}

#[test]
fn a_checkpoint_adds_little_to_the_state() {
    let dir = Dir::with(&sample().repeat(3));
    let size_after = |records: usize| {
        dir.append("log", &part(0, records));
        dir.run(&[STATELESS, "--state=state", "-o", "out", "log"]).ok();
        dir.read("state").len()
    };
    let before = size_after(0);
    assert!(size_after(1) - before < 3000);
}
