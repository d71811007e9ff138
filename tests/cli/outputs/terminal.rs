//! Behaviour on a terminal, which `script` provides.

use crate::support::*;

fn on_terminal(dir: &Dir, command: &str) -> Running {
    dir.start("script", &["-qec", command, "/dev/null"])
}

fn screen(dir: &Dir, command: &str, status: i32) -> String {
    String::from_utf8(on_terminal(dir, command).wait().expect(status).stdout).unwrap()
}

fn answer(dir: &Dir, command: &str, prompt: &str, line: &str) -> Outcome {
    let mut running = on_terminal(dir, command);
    eventually(|| contains(&dir.read("stdout"), prompt));
    // The prompt comes just before the echo is turned off.
    linger();
    running.send(format!("{line}\n").as_bytes());
    running.wait()
}

#[test]
#[ignore = "needs script"]
fn a_terminal_gets_text_but_no_records_and_is_not_waited_for() {
    let dir = Dir::with(&sample());
    assert!(screen(&dir, "scrub-pa log", 2).contains("use --to text"));
    assert_eq!(screen(&dir, "scrub-pa --to text log", 0).lines().count(), 2057);
    assert!(screen(&dir, "scrub-pa", 2).contains("Usage:"));
    assert!(screen(&dir, "scrub-pa -o out log", 0).contains("records_out"));
    assert_eq!(screen(&dir, "scrub-pa -q -o other log", 0), "");
}

#[test]
#[ignore = "needs script"]
fn a_look_on_a_terminal_does_not_use_up_what_a_state_would_deliver() {
    for delivery in ["-o out", "--pipe-to 'cat >> out'"] {
        let dir = Dir::with(&part(0, 10));
        let deliver =
            || dir.bash(&format!("scrub-pa --preset none --state st {delivery} log")).ok();
        let look = |more: &str, status| {
            screen(&dir, &format!("scrub-pa --preset none --state st --to text {more} log"), status)
        };
        deliver();
        dir.append("log", &part(10, 15));
        assert!(look("", 2).contains("--dry-run"));
        assert_eq!(look("--dry-run", 0).lines().count(), 6);
        deliver();
        assert_same!(dir.read("out"), part(0, 15));
        assert!(look("--force", 0).contains("COMMAND"));
    }
}

#[test]
#[ignore = "needs script"]
fn overwriting_is_asked_about() {
    let dir = Dir::with(&sample());
    dir.write("out", "old");
    for (line, status, expected) in [("", 2, b"old".to_vec()), ("y", 0, sample())] {
        answer(&dir, "cat log | scrub-pa --preset none -o out", "[y/N]", line).expect(status);
        assert_same!(dir.read("out"), expected);
    }
}

#[test]
#[ignore = "needs script"]
fn the_key_is_asked_for_without_echo_even_in_a_pipeline() {
    let dir = Dir::with(&sample());
    let command = "cat log | env -u SCRUB_PA_KEY scrub-pa --preset research > out";
    assert!(!contains(&answer(&dir, command, "Key for", KEY).ok(), KEY));
    assert_same!(dir.read("out"), dir.run(&[STATELESS, "log"]).ok());
}

#[test]
#[ignore = "needs script"]
fn a_long_run_to_a_file_shows_progress() {
    let dir = Dir::with(&sample());
    let slowly = "export TERM=xterm; for n in 1 2 3 4 5; do cat log; sleep 0.4; done | scrub-pa";
    assert!(screen(&dir, &format!("{slowly} > out"), 0).contains("KiB read"));
    assert_eq!(screen(&dir, &format!("{slowly} | cat > out"), 0), "");
}

#[test]
#[ignore = "needs script"]
fn a_tree_fits_a_terminal_and_keeps_the_start_the_user_and_the_pid() {
    let text =
        screen(&Dir::with(&sample()), "stty cols 80; scrub-pa show --tree --command cc1 log", 0);
    let titles = Vec::from_iter(text.lines().next().unwrap().split_whitespace());
    assert_eq!(titles, ["START", "UID", "PID", "COMMAND"]);
    assert!(text.lines().all(|line| line.len() <= 80), "{text}");
}
