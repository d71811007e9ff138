//! Seeded damage of every kind, in every layout: no byte changes its position, and little is lost.
//!
//! For a long run: SCRUB_PA_CASES=50000 cargo test --release campaign -- --include-ignored --nocapture
//! It finds a few faults in the layouts without a header, which scrub-pa-formats(5) counts.

use std::collections::BTreeMap;

use crate::support::harm::Harmed;
use crate::support::oracle::{Verdict, judge};
use crate::support::trial::trial;
use crate::support::*;

fn campaign(source: &[Record], first_seed: u64, cases: u64) {
    let (mut counts, mut faults) = (BTreeMap::new(), Vec::new());
    for seed in first_seed..first_seed + cases {
        let ((harmed, kind), mut dice) = (Harmed::seeded(source, seed), Dice::new(seed));
        let (verdict, has_asked) = trial(&harmed, &[1 + dice.below(3000)][..dice.below(2)]);
        let [tried, dropped, unseen, asked] = counts.entry(kind).or_insert([0; 4]);
        (*tried, *asked) = (*tried + 1, *asked + usize::from(has_asked));
        match verdict {
            Verdict::Sound(count) => *dropped += count,
            Verdict::Unseen => *unseen += 1,
            fault => {
                let layout = harmed.records[0].layout.name();
                faults.push(format!("seed {seed}, {layout}, {kind}: {fault:?}"));
            }
        }
    }
    println!("cases, whole records dropped, cannot be seen, asked for --layout: {counts:?}");
    let total = |index: usize| counts.values().map(|it| it[index] as u64).sum::<u64>();
    assert!(total(2) * 200 <= cases && total(3) * 20 <= cases, "too many cases were excused");
    assert!(faults.is_empty(), "{} faults:\n{}", faults.len(), faults.join("\n"));
}

#[test]
fn no_damage_to_the_sample_moves_a_byte() {
    campaign(&sample_as(V3), 600 << 32, cases(2000));
}

#[test]
#[ignore = "needs ../shared"]
fn no_damage_to_the_ncsa_log_moves_a_byte() {
    campaign(&split(&public("ncsa-2007.pacct"), V3), 601 << 32, cases(2000));
}

#[test]
fn no_damage_to_a_scrubbed_log_moves_a_byte() {
    for preset in ["warehouse", "billing", "strict"] {
        campaign(
            &split(&scrub(&["--preset", preset], &sample()).ok(), V3),
            102 << 32,
            cases(10_000) / 20,
        );
    }
}

/// Every pair of lengths in the kernel's own layouts. Elsewhere, the pairs that add up to one record.
#[test]
fn two_torn_records_in_a_row_do_not_make_one() {
    let (mut dice, mut faults) = (Dice::new(1), Vec::new());
    for layout in all_layouts() {
        let (records, len) = (sample_as(layout), layout.len());
        let is_tried = |&(a, b): &(usize, usize)| a + b == len || [V0, V2, V3].contains(&layout);
        for (first, second) in (1..len).flat_map(|a| (1..len).map(move |b| (a, b))).filter(is_tried)
        {
            let some = records[dice.below(2040)..][..12].to_vec();
            let harmed = Harmed::whole(some).two_torn(5, first, second);
            let found = trial(&harmed, &[]).0;
            let is_excused = found == Verdict::Unseen && layout.kind != Kind::V3;
            if !(matches!(found, Verdict::Sound(_)) || is_excused) {
                faults.push(format!("{}, {first} {second}: {found:?}", layout.name()));
            }
        }
    }
    assert!(faults.is_empty(), "{} faults:\n{}", faults.len(), faults.join("\n"));
}

/// The two make one record that is possible only in the other byte order.
#[test]
fn a_change_of_layout_does_not_vouch_for_the_first_records_without_a_header() {
    let layout = layout("macos-be");
    let records = sample_as(layout).into_iter().take(24).map(|it| it.with("btime", 0x6b27_4517));
    let records: Vec<Record> = records.collect();
    let torn = b"ten_letter\0\0\0rc\0\x45\xdb\xc1\x7b\xd9\xaa\x58\0\0\0\0\0\0\x6b\x27\x45\x17\0\0\0\0\0\0\0";
    let outcome =
        scrub(&["--preset=none", "--layout=macos"], &[torn, &join(&records)[..]].concat());
    assert!(outcome.expect(1).says("skipped 40 bytes at offset 0").stdout == join(&records));
}

fn assert_sound(source: &[Record], cases: &[(u64, &str)]) {
    for &(seed, what) in cases {
        let verdict = trial(&Harmed::seeded(source, seed).0, &[]).0;
        assert!(matches!(verdict, Verdict::Sound(_)), "{what}: {verdict:?}");
    }
}

#[test]
fn the_hardest_damage_to_the_sample_moves_no_byte() {
    let cases = [
        (17_179_897_729, "two torn FreeBSD records add up to a Linux one"),
        (42_949_681_910, "every time has lost a byte, so the log seems to have no clock"),
        (21_474_837_013, "read a byte late, the time is near the true one"),
        (4_294_977_269, "the same, with the true record in front of it dropped"),
        (4_294_969_730, "the damaged record is possible only in the other byte order"),
        (4_294_970_257, "so are two torn records that add up to one"),
        (429_496_750_706, "one stray record is spotless inside the last two"),
        (1_717_986_948_257, "a layout that was not asked for fits the first four records"),
        (2_147_483_669_843, "after a slip, the time leaps only in the true byte order"),
        (4_294_968_646, "a reading without a clock outlives the damage"),
    ];
    assert_sound(&sample_as(V3), &cases);
}

#[test]
#[ignore = "needs ../shared"]
fn the_hardest_damage_to_the_ncsa_log_moves_no_byte() {
    let cases = [
        (30_064_786_560, "a torn NetBSD record and the next make two of FreeBSD's"),
        (4_294_970_111, "read two bytes late, v0 fits the appended v2 too"),
        (4_294_978_229, "read a byte late, the other byte order has a clock"),
        (17_179_892_453, "the first record's time leaps only in the true byte order"),
        (863_288_431_361, "only the option tells the first record's byte order"),
        (4_294_967_296, "a process that ran for days lies before the damage"),
    ];
    assert_sound(&split(&public("ncsa-2007.pacct"), V3), &cases);
}

#[test]
fn the_oracle_sees_a_moved_byte_and_a_lost_record() {
    let harmed = Harmed::whole(sample_as(V3)[..12].to_vec()).two_torn(5, 9, 9);
    assert_eq!(judge(&harmed, &[part(0, 4), part(8, 12)].concat(), false), Verdict::Sound(2));
    assert_eq!(judge(&harmed, &[part(0, 3), part(8, 12)].concat(), false), Verdict::OverBudget(3));
    assert_eq!(judge(&harmed, &harmed.input()[..384], false), Verdict::Misplaced(5));
}

/// Read 27 bytes late, the first has no time, and the second has letters of a name for one.
#[test]
fn a_time_that_is_only_near_does_not_vouch_for_a_record_without_one() {
    let root = Record::blank(layout("freebsd-v1-32-be")).with("btime", 0x699e_0b79);
    let records = ["sh", "sh", "mkdir"].map(|name| root.clone().named(name).with("mem", 2048));
    let whole = join(&vec![records[0].clone(); 20]);
    let log = [&whole[..], &join(&records)[27..]].concat();
    let output = scrub(&["--preset=none"], &log).expect(1).stdout;
    assert!(output == [&whole[..19 * 48], &records[2].bytes].concat());
}
