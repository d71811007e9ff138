//! A batch waits in a file until it has a receipt, and then goes out as it was made.

use super::*;

/// The batch is stored, but the sender does not hear of it.
const UNHEARD: &str = "scrub-pa receive store > /dev/null; false";

/// A store with three batches, and a sender on which a fourth waits.
fn fourth_waits() -> Dir {
    let dir = three_batches();
    dir.append("log", &part(300, 400));
    send_to(&dir, "false").expect(2).says("the batch waits in state.batch");
    dir
}

#[test]
fn only_status_0_with_the_receipt_of_this_batch_is_a_delivery() {
    for (command, words) in [
        ("echo This machine is down for repairs.", "did not read all"),
        ("cat > /dev/null; echo This machine is down for repairs.", "no receipt"),
        ("cat > /dev/null; echo stored $(printf %064d 0)", "no receipt"),
        ("cat > /dev/null; echo $SCRUB_PA_RECEIPT >&2", "no receipt"),
        ("cat > /dev/null; echo $SCRUB_PA_RECEIPT; false", "failed"),
    ] {
        let dir = Dir::with(&sample());
        send_to(&dir, command).expect(2).says(words);
        assert_eq!(dir.mode("state.batch"), 0o600);
        assert_eq!(send(&dir).text(), "");
        assert_same!(stored_records(&dir), sample());
        assert!(!dir.has("state.batch"));
    }
}

#[test]
fn the_receipt_is_the_digest_of_the_summary_and_other_text_is_passed_on() {
    let dir = Dir::with(&sample());
    let greeting =
        "echo Welcome; printf \"no line end: \"; scrub-pa receive store | tee receipt; echo Bye";
    assert_eq!(send_to(&dir, greeting).text(), "Welcome\nno line end: \nBye\n");
    let digest = blake3::hash(&dir.bash("cat store/*/*.json").ok());
    assert_eq!(dir.text("receipt"), format!("stored {digest}\n"));
}

#[test]
fn a_command_that_prints_much_before_it_reads_is_not_stuck() {
    let dir = Dir::with(&sample().repeat(30));
    let printed = send_to(&dir, "head -c 3000000 /dev/zero; echo; scrub-pa receive store").ok();
    assert_eq!(printed.len(), 3_000_001);
}

#[test]
fn a_retry_is_the_same_bytes_and_what_is_new_comes_after_it() {
    for preset in ["fleet", "strict", "public", "billing"] {
        let dir = Dir::with(&part(0, 1000));
        let send = |command: &str| {
            let options = format!("-q --preset {preset} --state state --to batch log");
            dir.bash(&format!("scrub-pa {options} --pipe-to '{command}'"))
        };
        send(&format!("tee first | {UNHEARD}")).expect(2);
        dir.append("log", &part(1000, 2056));
        send("echo >> tries; cat > second; false").expect(2);
        assert_eq!(dir.text("tries"), "\n");
        assert_same!(dir.read("second"), dir.read("first"));
        send("scrub-pa receive store").ok();
        assert_eq!(counted(&dir, "store"), (2, 2056), "{preset}");
    }
}

#[test]
fn a_batch_keeps_the_host_that_it_was_made_for() {
    let dir = Dir::with(&part(0, 100));
    send_to(&dir, UNHEARD).expect(2);
    dir.append("log", &part(100, 150));
    dir.bash(&format!("{} 'scrub-pa receive store'", SEND.replace("node1", "node2"))).ok();
    assert_eq!(dir.bash("cat store/node1/*.pacct").ok(), part(0, 100));
    assert_eq!(dir.bash("cat store/node2/*.pacct").ok(), part(100, 150));
    verify(&dir, "store", 0);
}

#[test]
fn a_batch_that_waits_outlives_its_log() {
    let dir = fourth_waits();
    dir.bash("rm log; touch log").ok();
    send(&dir).expect(1);
    assert_same!(stored_records(&dir), part(0, 400));
    assert!(verify(&dir, "store", 1).contains("4.pacct: the sender reported a loss"));
}

#[test]
fn a_waiting_batch_that_is_missing_or_damaged_is_a_gap_at_both_ends() {
    for harm in [
        "rm state.batch",
        "truncate -s -1 state.batch",
        "printf x | dd of=state.batch bs=1 seek=99 conv=notrunc status=none",
    ] {
        let dir = fourth_waits();
        dir.bash(harm).ok();
        dir.append("log", &part(400, 500));
        send(&dir).expect(1).says("state.batch");
        assert_same!(stored_records(&dir), [part(0, 300), part(400, 500)].concat());
        assert!(verify(&dir, "store", 1).contains("lacks batch 3"), "{harm}");
        send(&dir).ok();
    }
}

#[test]
fn a_dry_run_shows_only_what_is_new_and_leaves_the_batch() {
    let dir = fourth_waits();
    dir.append("log", &part(400, 450));
    let files = "cat state state.batch";
    let before = dir.bash(files).ok();
    let shown =
        dir.bash("scrub-pa --preset none -s host=keep --host node1 --state state --dry-run log");
    assert_eq!(shown.ok(), part(400, 450));
    assert_same!(dir.bash(files).ok(), before);
}

#[test]
fn nothing_else_can_be_done_with_a_state_while_its_batch_waits() {
    let dir = fourth_waits();
    let changed = format!("{SEND} 'scrub-pa receive store' -s mem=black --accept-change");
    dir.bash(&changed).refuses("state.batch");
    dir.bash("scrub-pa --preset none -s host=keep --host node1 --state state -o out log")
        .refuses("state.batch");
    send(&dir).ok();
    dir.bash(&changed).ok();

    let dir = fourth_waits();
    dir.bash(&format!("rm state.batch; {changed}")).expect(1).says("state.batch");
}

#[test]
fn a_batch_of_another_state_is_neither_sent_nor_deleted() {
    let dir = fourth_waits();
    dir.bash("rm state").ok();
    send(&dir).refuses("made by another state");
    dir.bash("scrub-pa receive store < state.batch").ok();
    assert_same!(stored_records(&dir), part(0, 400));
}

#[test]
fn a_sender_that_is_killed_at_any_step_loses_and_repeats_nothing() {
    let library = Dir::new();
    let killer = library.preload("killer");
    for preset in ["none", "strict"] {
        let send = format!(
            "scrub-pa --preset {preset} --state state --to batch log --pipe-to 'scrub-pa receive store'"
        );
        let was_killed_at = |moment: &u32| {
            let dir = Dir::with(&part(0, 100));
            dir.bash(&send.replace("scrub-pa receive store", UNHEARD)).expect(2);
            dir.append("log", &part(100, 200));
            let status = dir.bash(&format!("{killer} KILL_AT={moment} {send}")).status;
            dir.append("log", &part(200, 300));
            dir.bash(&send).ok();
            assert_eq!(counted(&dir, "store").1, 300, "{preset}, moment {moment}");
            if preset == "none" {
                assert_same!(stored_records(&dir), part(0, 300));
            }
            assert_eq!(dir.names(), ["log", "state", "state.lock", "store"]);
            status != 0
        };
        assert!((1..).take_while(was_killed_at).count() > 15);
    }
}

#[test]
fn a_receiver_that_is_killed_at_any_step_is_made_up_for() {
    let library = Dir::new();
    let killer = library.preload("killer");
    let was_killed_at = |moment: &u32| {
        let dir = Dir::with(&part(0, 100));
        let status =
            send_to(&dir, &format!("{killer} KILL_AT={moment} scrub-pa receive store")).status;
        dir.append("log", &part(100, 200));
        send(&dir).ok();
        assert_eq!(counted(&dir, "store"), (2, 200), "moment {moment}");
        status != 0
    };
    assert!((1..).take_while(was_killed_at).count() > 8);
}

#[test]
fn a_signal_ends_a_command_that_hangs_and_all_that_it_started() {
    for before in ["", "cat > /dev/null;", "trap '' TERM;"] {
        let dir = Dir::with(&sample().repeat(20));
        let command = format!("{before} sleep 600 & echo $! > pid.new; mv pid.new pid; wait");
        let arguments =
            ["--preset=none", "--state=state", "--to=batch", "log", "--pipe-to", &command];
        let sender = dir.start(BINARY, &arguments);
        eventually(|| dir.has("pid"));
        sender.stop(Signal::TERM).expect(2).says("the batch waits");
        let status = format!("/proc/{}/status", dir.text("pid").trim());
        eventually(|| {
            !std::fs::read_to_string(&status).is_ok_and(|text| text.contains("(sleeping)"))
        });
    }
}

#[test]
fn a_state_that_was_copied_or_restored_overwrites_nothing() {
    for preset in ["fleet", "strict"] {
        let send = format!(
            "scrub-pa -q --preset {preset} --state state --to batch log --pipe-to 'scrub-pa receive store'"
        );
        let dir = Dir::with(&part(0, 100));
        dir.bash(&format!(
            "{send}; mkdir clone; cp -p log state clone; ln -s ../store clone/store"
        ))
        .ok();
        dir.append("log", &part(100, 200));
        dir.append("clone/log", &part(1000, 1200));
        dir.bash(&format!("{send}; sha256sum store/*/* > sums; cd clone; {send}")).ok();
        dir.bash("sha256sum --check sums").ok();
        assert!(verify(&dir, "store", 1).contains("has batch 1 twice"));
        assert_eq!(stored_records(&dir).len(), 400 * 64);
    }
}
