//! `scrub-pa receive`, with a sender that cannot be trusted.

use serde_json::{Value, json};

use super::*;

/// Two records, under a true summary in which some keys are replaced.
fn forged(changes: Value) -> Vec<u8> {
    let dir = Dir::with(&part(0, 2));
    dir.run(&["--preset=none", "--to=batch", "--summary=s.json", "log"]).ok();
    let mut summary = dir.json("s.json");
    summary.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    batch_of(&part(0, 2), summary.to_string().as_bytes())
}

#[test]
fn a_batch_that_is_cut_changed_or_extended_is_refused_and_leaves_nothing() {
    let dir = Dir::new();
    let batch = forged(json!({}));
    for at in (0..batch.len()).step_by(7) {
        let mut changed = batch.clone();
        changed[at] ^= 1 << (at % 8);
        for input in [&batch[..at], &changed] {
            dir.feed(&["receive", "store"], input).refuses("nothing was stored");
        }
    }
    dir.feed(&["receive", "store"], &batch.repeat(2)).refuses("other data follows");
    dir.feed(&["receive", "store"], &sample()).refuses("--to batch");
    dir.bash("touch batch; scrub-pa receive batch").refuses("receive DIR < FILE");
    assert_eq!(dir.bash("find store").text(), "store\n");
    for _ in 0..2 {
        dir.feed(&["receive", "store"], &batch).ok();
        assert_eq!(stored_names(&dir), "store/no-host/X.json store/no-host/X.pacct");
    }
}

#[test]
fn a_summary_cannot_choose_a_place_or_steer_a_terminal() {
    let dir = Dir::new();
    for changes in [
        json!({ "host": ".." }),
        json!({ "host": "a/../../up" }),
        json!({ "host": "" }),
        json!({ "host": "\u{1b}[2J" }),
        json!({ "stream": "../../../up/abcd", "batch": 0 }),
        json!({ "stream": "0123456789abcdef", "batch": -1 }),
        json!({ "output_blake3": "00" }),
        json!({ "version": "x".repeat(4 << 20) }),
    ] {
        let outcome = dir.feed(&["receive", "store"], &forged(changes)).expect(2);
        assert!(!outcome.stderr.contains('\x1b'));
        assert_eq!(dir.bash("find .").text(), ".\n./store\n");
    }
    dir.feed(&["receive", "store"], &forged(json!({ "preset": "\u{1b}[2J\u{9b}" }))).ok();
    assert!(!verify(&dir, "store", 0).contains(['\x1b', '\u{9b}']));
}

#[test]
fn many_senders_can_deliver_at_once() {
    let dir = Dir::with(&sample());
    dir.bash(
        "for n in 1 2 3; do scrub-pa -s host=keep --host h$n --to batch -o $n log; done
        for n in 1 2 3 1 2 3 1 2 3 1 2 3; do scrub-pa receive store < $n & all+=($!); done
        for pid in ${all[@]}; do wait $pid; done",
    )
    .ok();
    assert_eq!(verify(&dir, "store", 0).matches("  1       2,056").count(), 3);
}

#[test]
fn what_a_killed_receiver_leaves_is_gone_after_the_next() {
    let dir = Dir::with(&sample().repeat(20));
    let batch = dir.run(&[STATELESS, "--to=batch", "log"]).ok();
    let mut receiver = dir.start(BINARY, &["receive", "store"]);
    receiver.send(&batch[..batch.len() - 1]);
    receiver.stop(Signal::KILL);
    verify(&dir, "store", 2);
    dir.feed(&["receive", "store"], &batch).ok();
    assert_eq!(stored_names(&dir), "store/no-host/X.json store/no-host/X.pacct");
}

#[test]
fn what_is_stored_is_closed_to_others_whatever_the_umask() {
    for (umask, modes) in [("000", "750 750 640 640\n"), ("077", "700 700 600 600\n")] {
        let dir = Dir::new();
        dir.write("batch", forged(json!({})));
        dir.bash(&format!("umask {umask}; scrub-pa receive store < batch")).ok();
        assert_eq!(dir.bash("find store -printf '%m\\n' | xargs").text(), modes);
    }
}

#[test]
fn what_cannot_be_read_under_a_batchs_name_fails_the_delivery_and_is_left_alone() {
    for (harm, words) in [
        ("rm $B.json; mkfifo $B.json", "not a regular file"),
        ("rm $B.pacct; mkfifo $B.pacct", "not a regular file"),
        ("echo junk > $B.json", "not the summary"),
    ] {
        let dir = Dir::new();
        let batch = forged(json!({}));
        dir.feed(&["receive", "store"], &batch).ok();
        dir.bash(&format!("B=$(ls store/*/*.json); B=${{B%.json}}; {harm}")).ok();
        let before = dir.bash("ls -li store/*").text();
        dir.feed(&["receive", "store"], &batch).refuses(words);
        assert_eq!(dir.bash("ls -li store/*").text(), before);
        assert!(verify(&dir, "store", 1).contains(words), "{harm}");
    }
}

#[test]
fn a_summary_that_miscounts_its_records_is_not_believed() {
    let dir = Dir::new();
    dir.feed(&["receive", "store"], &forged(json!({ "records_out": 5000 }))).ok();
    assert!(verify(&dir, "store", 1).contains("holds 2 records, but its summary states 5000"));
}

#[test]
#[ignore = "needs root"]
fn receivers_leave_each_others_drafts_alone_where_a_file_must_have_a_name() {
    let dir = Dir::with(&part(0, 100));
    // A file without a name can only be given one through /proc.
    let script = r#"
        mount -t tmpfs empty /proc
        for n in $(seq 300); do scrub-pa --preset none -s host=keep --host h$n --to batch -o $n log; done
        mkfifo gate; { head -c 1000 1; cat gate; tail -c +1001 1; } | scrub-pa receive store & all=($!)
        until ls -A store | grep -q '^[.]'; do sleep 0.01; done
        for n in $(seq 2 300); do scrub-pa receive store < $n & all+=($!); done
        for pid in ${all[@]:1}; do wait $pid; done
        : > gate; wait $all"#;
    dir.write("script", script);
    dir.bash("timeout 120 unshare --mount bash -e script").ok();
    assert_eq!(counted(&dir, "store"), (300, 30_000));
    assert_eq!(dir.bash("find store -name '.*'").text(), "");
}
