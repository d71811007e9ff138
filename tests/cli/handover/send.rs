//! `--to batch`.

use super::*;

#[test]
fn a_batch_is_as_the_manual_says_in_a_pipe_a_file_and_a_command() {
    // One record comes in one piece.
    let dir = Dir::with(&part(0, 1));
    let batch = dir.run(&[STATELESS, "--to=batch", "--summary=s.json", "log"]).ok();
    assert_same!(batch, batch_of(&dir.run(&[STATELESS, "log"]).ok(), &dir.read("s.json")));
    dir.run(&[STATELESS, "--to=batch", "-o", "file", "log"]).ok();
    dir.run(&[STATELESS, "--to=batch", "--pipe-to=cat > piped", "log"]).ok();
    assert_same!(dir.read("file"), batch);
    assert_same!(dir.read("piped"), batch);
    let summary = dir.json("s.json");
    assert_same!(summary["preset"], "research");
    assert!(summary.get("stream").unwrap().is_null());
    dir.run(&[STATELESS, "-s", "mem=black", "--summary=s.json", "log"]).ok();
    assert!(dir.json("s.json").get("preset").unwrap().is_null());
}

#[test]
fn what_cannot_confirm_a_batch_is_refused() {
    let dir = Dir::with(&sample());
    for (options, words) in [
        ("-F log", "--follow"),
        ("--state state log", "--pipe-to"),
        ("--state state -o out log", "--pipe-to"),
        ("--state state --pipe-to cat < log", "FILE"),
        ("-s host=keep --host ../up log", "letters, digits"),
        ("-s host=keep --host .hidden log", "letters, digits"),
    ] {
        dir.bash(&format!("scrub-pa --to batch {options}")).refuses(words);
    }
    dir.bash(
        "scrub-pa --preset strict --to batch --state state --dry-run log | scrub-pa receive store",
    )
    .ok();
    assert_eq!(dir.names(), ["log", "store"]);
}

#[test]
fn a_run_that_fails_or_is_stopped_finishes_no_batch() {
    let dir = Dir::with(&[&sample().repeat(40)[..], b"junk", &sample()].concat());
    let batch = dir.run(&["--strict", "--to=batch", "log"]).expect(2).stdout;
    dir.feed(&["receive", "store"], &batch).refuses("cut short");
    let mut sender = dir.start(BINARY, &["--to=batch"]);
    sender.send(&sample());
    eventually(|| dir.read("stdout").len() > sample().len());
    let batch = sender.stop(Signal::TERM).expect(2).stdout;
    dir.feed(&["receive", "store"], &batch).refuses("cut short");
}

#[test]
fn batches_are_counted_and_only_news_starts_the_command() {
    let dir = three_batches();
    send_to(&dir, "touch started").ok();
    assert!(!dir.has("started"));
    dir.append("log", &part(300, 301));
    send_to(&dir, "echo $SCRUB_PA_OFFSET > offset; scrub-pa receive store").ok();
    assert_eq!(dir.text("offset"), "3\n");
    let names =
        (0..4).map(|n| format!("store/node1/X-00000000{n}.json store/node1/X-00000000{n}.pacct"));
    assert_eq!(stored_names(&dir), Vec::from_iter(names).join(" "));
    assert_same!(stored_records(&dir), part(0, 301));
}

#[test]
fn a_loss_alone_is_sent_until_it_is_accepted() {
    let dir = three_batches();
    dir.bash("rm log; touch log").ok();
    send_to(&dir, "cat > /dev/null; false").expect(2);
    send(&dir).expect(1);
    assert_eq!(dir.bash("cat store/*/*3.pacct").ok(), b"");
    assert!(verify(&dir, "store", 1).contains("3.pacct: the sender reported a loss"));
    send_to(&dir, "false").ok();
}
