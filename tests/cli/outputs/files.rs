//! Input and output files, pipes and exit statuses.

use crate::support::*;

#[test]
fn several_inputs_are_one_stream() {
    let dir = Dir::with(&sample());
    let output =
        dir.feed(&["log", "-", "log"], &sample()).says("the same records").expect(1).stdout;
    assert_same!(output, output[..sample().len()].repeat(3));
}

#[test]
fn empty_input_is_fine() {
    let dir = Dir::with(b"");
    let outcome = dir.run(&["log", "-", "-o", "out"]).expect(0);
    assert_eq!((outcome.stderr.as_str(), &dir.read("out")[..]), ("", &b""[..]));
}

#[test]
fn an_existing_output_needs_force() {
    let dir = Dir::with(&sample());
    dir.write("out", "precious");
    dir.run(&["-o", "out", "log"]).refuses("--force");
    assert_eq!(dir.text("out"), "precious");
    dir.bash("chmod 600 out; scrub-pa --preset none --force -o out log").ok();
    assert_same!(dir.read("out"), sample());
    assert_eq!(dir.mode("out"), 0o600);
}

#[test]
fn an_input_is_never_the_output() {
    let dir = Dir::with(&sample());
    dir.bash("ln log hard; ln -s log soft").ok();
    for tail in [
        "-o log log",
        "-o hard log",
        "-o soft log",
        "-o log < log",
        "log >> log",
        "--summary log log",
        "--map ./log log",
        "--state log log",
    ] {
        dir.bash(&format!("scrub-pa --force {tail}")).refuses("same file as an input");
        assert_same!(dir.read("log"), sample());
    }
}

#[test]
fn a_failed_run_leaves_no_output_file() {
    let dir = Dir::with(&sample());
    dir.write("text", "not a log\n".repeat(100));
    for (script, words) in [
        ("scrub-pa -o out log missing", "missing: No such file"),
        ("scrub-pa -o . log", "Is a directory"),
        ("scrub-pa -o out log text", "seems to be text"),
        ("scrub-pa -o out -s uid=group log", "choose"),
        ("scrub-pa -o nowhere/out log", "nowhere/out: No such file"),
        ("ulimit -f 10; scrub-pa -o out log", "out: File too large"),
    ] {
        dir.bash(script).refuses(words);
        assert_eq!(dir.names(), ["log", "text"]);
    }
}

#[test]
fn a_killed_run_leaves_no_output_file() {
    let dir = Dir::new();
    let mut running = dir.start(BINARY, &["-o", "out"]);
    running.send(&sample().repeat(20));
    running.stop(Signal::KILL).expect(137);
    assert_eq!(dir.names(), ["stderr", "stdout"]);
}

#[test]
#[ignore = "needs /dev/full"]
fn a_full_disk_gets_one_message() {
    let dir = Dir::with(&sample());
    dir.bash("scrub-pa log > /dev/full").refuses("No space left on device");
    dir.run(&["-o", "/dev/full", "log"]).refuses("/dev/full: No space left on device");
}

#[test]
fn devices_and_fifos_are_written_directly() {
    let dir = Dir::with(&sample());
    let script =
        "mkfifo fifo; scrub-pa --preset none -o fifo log & cat fifo; wait $!; test -p fifo";
    assert_same!(dir.bash(script).ok(), sample());
    assert_same!(dir.run(&["--preset=none", "-o", "/dev/stdout", "log"]).ok(), sample());
    assert_eq!(dir.run(&["-o", "/dev/null", "log"]).ok(), b"");
}

#[test]
fn a_reader_that_goes_away_ends_the_run_as_it_ends_cat() {
    let outcome = Dir::with(&sample().repeat(40)).bash("scrub-pa log | head -c 1").expect(141);
    assert_eq!(outcome.stderr, "");
}

#[test]
#[ignore = "needs root"]
fn an_unreadable_log_gets_advice() {
    let dir = Dir::with(&sample());
    let script = "chmod 0 log; setpriv --bounding-set=-all --inh-caps=-all scrub-pa log";
    dir.bash(script).refuses("usually readable only by root");
}

#[test]
fn a_record_in_an_open_pipe_comes_out_without_more_input() {
    for layout in layouts() {
        for preset in ["standard", "research"] {
            let dir = Dir::new();
            let mut running = dir.start(BINARY, &["--preset", preset]);
            let records = [Record::new(layout), Record::new(layout).named("").with("btime", 0)];
            for (index, record) in records.iter().enumerate() {
                running.send(&record.bytes[..30]);
                running.send(&record.bytes[30..]);
                dir.await_len("stdout", (index + 1) * layout.len());
            }
        }
    }
}
