//! Two batches with one name. Each record ends up in the store once, or `verify` says otherwise.

use super::*;

/// The batch is stored, but the sender does not hear of it.
const UNHEARD: &str = "tee try | scrub-pa receive store; false";

#[test]
fn a_retry_replaces_its_first_try_and_that_changes_nothing_if_it_comes_late() {
    let dir = three_batches();
    dir.append("log", &part(300, 400));
    send_to(&dir, UNHEARD).expect(2);
    for end in [500, 600] {
        dir.append("log", &part(end - 100, end));
        send(&dir).ok();
        dir.bash("scrub-pa receive store < try").ok();
        assert!(stored_records(&dir) == part(0, end));
        verify(&dir, "store", 0);
    }
}

#[test]
fn a_retry_in_another_order_replaces_its_first_try() {
    for preset in ["strict", "public"] {
        let dir = Dir::with(&part(0, 1000));
        let send = format!("scrub-pa --preset {preset} --state state --to batch log --pipe-to");
        dir.bash(&format!("{send} '{UNHEARD}'")).expect(2);
        dir.append("log", &part(1000, 2056));
        dir.bash(&format!("{send} 'scrub-pa receive store'")).ok();
        assert!(verify(&dir, "store", 0).contains("  1       2,056"), "{preset}");
    }
}

#[test]
fn a_retry_that_meets_new_damage_loses_nothing_that_had_arrived() {
    for (damage, records) in [
        ("head -c 30 log >> log; head -c 6400 log >> log", 499),
        ("head -c 640 /dev/zero | dd of=log bs=64 seek=350 conv=notrunc status=none", 400),
        ("rm log; touch log", 400),
    ] {
        let dir = three_batches();
        dir.append("log", &part(300, 400));
        send_to(&dir, UNHEARD).expect(2);
        dir.bash(damage).ok();
        send(&dir).expect(1);
        verify(&dir, "store", 1);
        let stored = stored_records(&dir);
        assert!(stored.len() >= 64 * records && contains(&stored, part(300, 400)), "{damage}");
    }
}

#[test]
fn a_receiver_that_was_killed_between_its_two_files_is_made_up_for() {
    // It was storing a new batch, or a retry over a shorter try.
    for undo in ["rm store/*/*3.pacct", "truncate -s 640 store/*/*3.pacct"] {
        for end in [400, 500] {
            let dir = three_batches();
            dir.append("log", &part(300, 400));
            send_to(&dir, UNHEARD).expect(2);
            dir.bash(undo).ok();
            verify(&dir, "store", 1);
            dir.append("log", &part(400, end));
            send(&dir).ok();
            verify(&dir, "store", 0);
            assert!(stored_records(&dir) == part(0, end));
        }
    }
}

#[test]
fn a_state_from_a_backup_repeats_no_record_unseen() {
    for later_batches in 1..3 {
        let dir = three_batches();
        dir.bash("cp -p state backup").ok();
        for first in (300..).step_by(100).take(later_batches) {
            dir.append("log", &part(first, first + 100));
            send(&dir).ok();
        }
        dir.bash("mv backup state").ok();
        dir.append("log", &part(1000, 1100));
        send(&dir).ok();
        match later_batches {
            1 => assert!(
                verify(&dir, "store", 0).contains("500") && stored_records(&dir) == dir.read("log")
            ),
            _ => assert!(verify(&dir, "store", 1).contains("has batch 3 twice")),
        }
    }
}

#[test]
fn a_clone_of_a_machine_overwrites_nothing() {
    let dir = three_batches();
    dir.bash("mkdir clone; cp -p log state clone; ln -s ../store clone/store").ok();
    dir.append("log", &part(300, 400));
    dir.append("clone/log", &part(1000, 1200));
    send(&dir).ok();
    dir.bash(&format!("cd clone; {SEND} 'scrub-pa receive store'")).ok();
    assert!(verify(&dir, "store", 1).contains("has batch 3 twice"));
    assert_eq!(stored_records(&dir).len(), 600 * 64);
}
