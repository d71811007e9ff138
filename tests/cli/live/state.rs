//! `--state`: later runs go on where earlier ones stopped.

use std::time::Duration;

use crate::support::*;

const RESUME: [&str; 3] = ["--preset=none", "--state=state", "log"];

#[test]
fn each_run_sends_what_is_new_under_the_same_pseudonyms() {
    let dir = Dir::new();
    let mut output = Vec::new();
    for piece in sample().repeat(2).chunks(30_001) {
        dir.append("log", piece);
        output.extend(dir.run(&["--state=state", "log"]).ok());
    }
    assert_eq!(dir.run(&["--state=state", "log"]).ok(), b"");
    assert_same!(output, output[..sample().len()].repeat(2));
    assert_eq!(dir.mode("state"), 0o600);
}

#[test]
fn with_standard_input_the_state_carries_all_but_the_position() {
    let dir = Dir::new();
    let first = dir.feed(&["--state=state"], &sample()).ok();
    assert_same!(dir.feed(&["--state=state"], &part(1000, 2056)).ok(), first[64_000..]);
    let enumerate = || dir.feed(&["--state=other", "-s", "btime=enumerate"], &part(0, 3)).ok();
    let times = column(&split(&[enumerate(), enumerate()].concat(), V3), "btime");
    assert_eq!(times, (946_684_800..).take(6).collect::<Vec<_>>());
}

#[test]
fn a_pseudonym_that_was_shown_survives_a_kill() {
    let dir = Dir::new();
    let args = ["--state=state", "--preset=none", "-s", "uid=random"];
    let mut running = dir.start(BINARY, &args);
    running.send(&join(&having(V3, "uid", [7, 8])));
    let shown = dir.await_len("stdout", 128);
    running.stop(Signal::KILL);
    assert_eq!(dir.feed(&args, &join(&having(V3, "uid", [8]))).ok(), shown[64..]);
}

#[test]
#[ignore = "takes long"]
fn a_damaged_or_foreign_state_is_refused_and_left_untouched() {
    let dir = Dir::with(&sample());
    dir.run(&[STATELESS, "--state=state", "log"]).ok();
    let good = dir.read("state");
    let flipped = |at: usize| [&good[..at], &[good[at] ^ 4], &good[at + 1..]].concat();
    let mut cases = vec![(good.clone(), "scrub-pa -s uid=black", "another policy")];
    cases.push((good.clone(), "SCRUB_PA_KEY='another key, long enough' scrub-pa", "another key"));
    for at in (0..good.len()).step_by(15) {
        cases
            .extend([flipped(at), good[..at].to_vec()].map(|state| (state, "scrub-pa", "damaged")));
    }
    for (state, command, words) in cases {
        dir.write("state", &state);
        dir.bash(&format!("{command} --preset research --state state log")).refuses(words);
        assert_same!(dir.read("state"), state);
    }
}

#[test]
fn a_second_run_is_locked_out() {
    let dir = Dir::with(&sample());
    let _first = dir.start(BINARY, &["-F", "--state=state", "log"]);
    dir.await_len("stdout", sample().len());
    dir.run(&["--state=state", "log"]).refuses("locked");
}

#[test]
#[ignore = "needs gzip and xz"]
fn files_that_were_rotated_meanwhile_are_finished_first() {
    for rotation in [
        "mv log log.1; mv second log.0",
        "mv log log.2; gzip log.2; mv second log.1",
        "xz < log > log-20260101.xz; gzip < second > log-20260102.gz",
    ] {
        let dir = Dir::with(&part(10, 20));
        dir.write("log.7", part(0, 10));
        dir.bash("touch -d yesterday log.7").ok();
        assert_same!(dir.run(&RESUME).ok(), part(10, 20));
        dir.append("log", &part(20, 30));
        dir.write("second", part(30, 40));
        dir.bash(&format!("{rotation}; test ! -e log-20260101.xz || rm log.7")).ok();
        dir.write("log", part(40, 60));
        assert_same!(dir.run(&RESUME).ok(), part(20, 60), "{rotation}");
        assert_eq!(dir.run(&RESUME).ok(), b"");
    }
}

#[test]
fn the_old_file_is_kept_in_sight_until_the_new_one_holds_a_record() {
    let dir = Dir::with(&part(0, 10));
    dir.run(&RESUME).ok();
    dir.rename("log", "log.0");
    dir.write("log", "");
    assert_eq!(dir.run(&RESUME).ok(), b"");
    dir.append("log.0", &part(10, 20));
    dir.append("log", &part(20, 30));
    assert_same!(dir.run(&RESUME).ok(), part(10, 30));
}

#[test]
fn a_file_that_is_gone_is_a_gap_that_is_reported_once() {
    let dir = Dir::with(&part(0, 10));
    dir.run(&RESUME).ok();
    dir.write("log", part(20, 50));
    assert_same!(dir.run(&RESUME).expect(1).says("is gone").stdout, part(20, 50));
    assert_eq!(dir.run(&RESUME).ok(), b"");
}

#[test]
fn the_output_and_the_map_grow_and_a_strange_output_is_refused() {
    let dir = Dir::new();
    let args = [STATELESS, "--to=csv", "--state=state", "--map=map", "-o", "out", "log"];
    for piece in [part(0, 5), part(5, 2050), part(2050, 2056)] {
        dir.append("log", &piece);
        dir.run(&args).ok();
    }
    assert_same!(dir.read("out"), dir.run(&[STATELESS, "--to=csv", "--map=whole", "log"]).ok());
    dir.bash("cmp <(sort map) <(sort whole)").ok();
    dir.append("out", b"someone else's\n");
    dir.run(&args).refuses("not as the last run with this state left it");
    dir.rename("out", "old");
    dir.append("log", &part(0, 1));
    dir.run(&args).ok();
    assert_eq!(dir.text("out").lines().count(), 2);
}

#[test]
fn a_full_disk_loses_and_repeats_nothing() {
    let dir = Dir::with(&sample().repeat(5));
    let command = "scrub-pa --preset none --state state -o out log";
    dir.bash(&format!("ulimit -f 301; {command}")).refuses("File too large");
    dir.bash(command).ok();
    assert_same!(dir.read("out"), dir.read("log"));
}

#[test]
fn pipe_to_advances_only_on_success_and_a_retry_sends_the_same() {
    let dir = Dir::with(&sample().repeat(9));
    let send = |command| dir.run(&["--state=state", "--pipe-to", command, "log"]);
    send("cat > failed; exit 3").refuses("exit status: 3");
    send("head -c 1 > /dev/null").refuses("did not read all");
    send("cat > first; echo $SCRUB_PA_OFFSET$SCRUB_PA_KEY > offsets").ok();
    assert_same!(dir.read("first"), dir.read("failed"));
    assert_same!(dir.read("first").len(), 9 * sample().len());
    dir.append("log", &part(0, 10));
    send("cat > second; echo $SCRUB_PA_OFFSET >> offsets").ok();
    assert_same!(dir.read("second"), dir.read("first")[..640]);
    assert_eq!(dir.text("offsets"), format!("0\n{}\n", 9 * sample().len()));
}

#[test]
fn a_command_that_reads_nothing_has_received_nothing() {
    let dir = Dir::with(&part(0, 10));
    let send = |command| dir.run(&["--preset=none", "--state=state", "--pipe-to", command, "log"]);
    send("sleep 0.3").refuses("did not read all");
    assert_same!(send("cat").ok(), part(0, 10));
}

/// Kills a follower 100 times while its log grows. Returns the log and the output. Each record's
/// pid is its number.
fn killed_often(rules: &[&str]) -> (Vec<Record>, Vec<Record>) {
    let dir = Dir::with(b"");
    let mut dice = Dice::new(4);
    let sample = sample_as(V3);
    let mut record = |n: usize| {
        let user = dice.below(n / 50 + 1) as u64;
        let time = 1_700_000_000 + (n / 10).saturating_sub(dice.below(20)) as u64;
        sample[n % 2056].clone().with("pid", n as u64).with("uid", user).with("btime", time)
    };
    let log: Vec<Record> = (1..=40_000).map(&mut record).collect();
    let args = [rules, &["--preset=none", "-s", "uid=random", "--state=state", "-o", "out", "log"]]
        .concat();
    // What a reader of the output has seen must stay true.
    let mut seen = Vec::new();
    for round in join(&log).chunks(400 * 64) {
        let running = dir.start(BINARY, &[&args[..], &["-F"]].concat());
        for piece in round.chunks(3000 + dice.below(20_000)) {
            dir.append("log", piece);
            std::thread::sleep(Duration::from_micros(dice.below(25_000) as u64));
        }
        running.stop(Signal::KILL).expect(137);
        seen.extend(std::fs::read(dir.path("out")).map(|out| (out.len(), blake3::hash(&out))));
    }
    dir.run(&args).ok();
    let output = dir.read("out");
    assert!(seen.iter().filter(|(len, _)| *len > 0).count() > 20, "the runs got nowhere");
    assert!(seen.iter().all(|(len, hash)| blake3::hash(&output[..*len]) == *hash));
    let output = parse(&output, &log);
    (log, output)
}

#[test]
#[ignore = "takes long"]
fn a_hundred_kills_lose_repeat_and_tear_nothing() {
    let (log, output) = killed_often(&["-s", "comm=random", "-s", "btime=shift"]);
    assert_one_to_one(column(&log, "uid").into_iter().zip(column(&output, "uid")));
    assert_one_to_one(names(&log).into_iter().zip(names(&output)));
    let shift = log[0].get("btime") - output[0].get("btime");
    for (old, new) in log.into_iter().zip(output) {
        let time = old.get("btime") - shift;
        assert_eq!(old.named(new.name()).with("uid", new.get("uid")).with("btime", time), new);
    }
}

#[test]
#[ignore = "takes long"]
fn a_hundred_kills_under_enumerate_give_the_order_of_one_run() {
    let rule = "btime={method='enumerate', window=150}";
    let (log, output) = killed_often(&["-s", rule]);
    let expected = with_rule(rule, &log);
    assert_one_to_one(column(&expected, "uid").into_iter().zip(column(&output, "uid")));
    for (old, new) in expected.into_iter().zip(output) {
        assert_eq!(old.with("uid", new.get("uid")), new);
    }
}
