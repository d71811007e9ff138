//! Following a log that grows and is rotated, and stopping on a signal.

use crate::support::*;

fn follow(dir: &Dir) -> Running {
    dir.start(BINARY, &["--preset=none", "-F", "log"])
}

#[test]
fn it_waits_for_a_missing_or_empty_log_and_for_the_rest_of_a_record() {
    let dir = Dir::new();
    let running = follow(&dir);
    eventually(|| contains(&dir.read("stderr"), "waiting for it"));
    dir.write("log", "");
    linger();
    dir.append("log", &sample()[..100]);
    dir.await_len("stdout", 64);
    linger();
    dir.append("log", &sample()[100..]);
    dir.await_len("stdout", sample().len());
    assert_same!(running.stop(Signal::TERM).ok(), sample());
}

#[test]
fn a_renamed_log_is_drained_before_the_new_one() {
    let dir = Dir::with(&part(0, 10));
    let running = follow(&dir);
    dir.await_len("stdout", 640);
    dir.rename("log", "log.0");
    dir.write("log", "");
    linger();
    dir.append("log.0", &part(10, 20));
    dir.await_len("stdout", 20 * 64);
    running.signal(Signal::STOP);
    dir.append("log.0", &part(20, 30));
    dir.append("log", &part(30, 40));
    running.signal(Signal::CONT);
    dir.await_len("stdout", 40 * 64);
    assert_same!(running.stop(Signal::INT).ok(), part(0, 40));
}

#[test]
fn no_file_is_skipped_when_the_follower_falls_behind() {
    let dir = Dir::with(&part(0, 10));
    let running = follow(&dir);
    dir.await_len("stdout", 640);
    running.signal(Signal::STOP);
    dir.rename("log", "log-20260101");
    dir.write("log-20260102", part(10, 20));
    dir.write("log", part(20, 30));
    running.signal(Signal::CONT);
    assert_same!(dir.await_len("stdout", 30 * 64), part(0, 30));
}

#[test]
fn a_truncated_log_is_finished_from_its_copy() {
    // The log may have grown past the old position again before the follower looks.
    for end in [25, 100] {
        let dir = Dir::with(&part(0, 10));
        let running = follow(&dir);
        dir.await_len("stdout", 640);
        running.signal(Signal::STOP);
        dir.write("log.1", part(0, 20));
        dir.write("log", part(20, end));
        running.signal(Signal::CONT);
        dir.await_len("stdout", end * 64);
        assert_same!(running.stop(Signal::TERM).ok(), part(0, end));
    }
}

#[test]
fn a_log_that_is_truncated_without_a_copy_is_a_gap_and_is_read_anew() {
    let dir = Dir::with(&part(0, 10));
    let running = follow(&dir);
    dir.await_len("stdout", 640);
    dir.write("log", part(10, 13));
    dir.await_len("stdout", 13 * 64);
    assert_same!(running.stop(Signal::TERM).says("was truncated").expect(1).stdout, part(0, 13));
}

#[test]
fn following_what_is_not_a_log_fails() {
    follow(&Dir::with("not a log\n".repeat(100).as_bytes())).wait().refuses("seems to be text");
    Dir::with(b"").run(&["-F", "log", "log"]).refuses("take one FILE");
}

#[test]
fn tail_can_do_the_following() {
    let dir = Dir::with(&part(0, 10));
    let _running = dir.start("bash", &["-c", "tail -c +1 -F log | scrub-pa --preset none"]);
    dir.await_len("stdout", 640);
    dir.append("log", &part(10, 20));
    assert_same!(dir.await_len("stdout", 1280), part(0, 20));
}

#[test]
fn a_signal_drains_the_window_and_writes_the_summary() {
    let rule = "btime={method='enumerate', window=100}";
    for (signal, input) in [(Signal::INT, "-"), (Signal::TERM, "log")] {
        let dir = Dir::with(&part(0, 300));
        let mut running =
            dir.start(BINARY, &["--preset=none", "-s", rule, "--summary=s.json", "-F", input]);
        running.send(&part(0, 300));
        dir.await_len("stdout", 200 * 64);
        assert_same!(running.stop(signal).ok(), join(&with_rule(rule, &sample_as(V3)[..300])));
        assert_eq!(dir.json("s.json")["records_out"], 300);
    }
}

#[test]
fn a_signal_in_mid_record_writes_whole_records_only() {
    let dir = Dir::new();
    let mut running = dir.start(BINARY, &["--preset=none"]);
    running.send(&sample()[..100]);
    dir.await_len("stdout", 64);
    assert_same!(running.stop(Signal::TERM).expect(1).says("skipped 36 bytes").stdout, part(0, 1));
}

#[test]
fn max_delay_releases_held_records_and_nothing_else_does() {
    for (rule, released) in [("{method='enumerate', max_delay='200ms'}", 10), ("enumerate", 0)] {
        for input in ["-", "log"] {
            let dir = Dir::with(&part(0, 10));
            let mut running = dir.start(BINARY, &["-s", &format!("btime={rule}"), "-F", input]);
            running.send(&part(0, 10));
            linger();
            dir.await_len("stdout", released * 64);
        }
    }
}
