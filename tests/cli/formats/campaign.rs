//! Seeded damage of every kind, in every layout: bytes keep their places, and little is lost.
//!
//! For a long run: SCRUB_PA_CASES=50000 cargo test --release campaign -- --include-ignored --nocapture
//! About once in 20,000 cases it finds the byte order of a layout without a header misnamed.

use std::collections::BTreeMap;

use crate::support::harm::Harmed;
use crate::support::oracle::{Verdict, judge};
use crate::support::trial::trial;
use crate::support::*;

fn campaign(source: &[Record], first_seed: u64, cases: u64) {
    // The seeds of each outcome, apart for Linux.
    let mut seeds = BTreeMap::<_, Vec<u64>>::new();
    for seed in first_seed..first_seed + cases {
        let harmed = Harmed::seeded(source, seed).0;
        let mut dice = Dice::new(seed);
        let (verdict, has_asked) = trial(&harmed, &[1 + dice.below(3000)][..dice.below(2)]);
        let outcome = match verdict {
            Verdict::Sound(_) => "sound",
            Verdict::Unseen | Verdict::Misplaced(_) => "moved",
            Verdict::Misread => "misnamed",
            Verdict::OverBudget(_) => "lost more",
        };
        let is_linux = harmed.records[0].layout.family().starts_with("linux");
        for outcome in ["all", outcome].into_iter().chain(has_asked.then_some("asked")) {
            seeds.entry((is_linux, outcome)).or_default().push(seed);
        }
    }
    println!("{:?}", BTreeMap::from_iter(seeds.iter().map(|(key, seeds)| (key, seeds.len()))));
    let never = usize::MAX;
    for (is_linux, outcome, one_in) in [
        (true, "moved", never),
        (true, "misnamed", never),
        (true, "lost more", 300),
        (true, "asked", 100),
        (false, "moved", 100),
        (false, "misnamed", never),
        (false, "lost more", 100),
        (false, "asked", 100),
    ] {
        let found = seeds.get(&(is_linux, outcome)).cloned().unwrap_or_default();
        let allowed = seeds[&(is_linux, "all")].len() / one_in;
        assert!(found.len() <= allowed, "{outcome}, in Linux: {is_linux}: {found:?}");
    }
}

#[test]
#[ignore = "takes long"]
fn damage_to_the_sample_stays_within_the_limits() {
    campaign(&sample_as(V3), 600 << 32, cases(2000));
}

#[test]
#[ignore = "needs ../shared"]
fn damage_to_the_ncsa_log_stays_within_the_limits() {
    campaign(&split(&public("ncsa-2007.pacct"), V3), 601 << 32, cases(2000));
}

#[test]
#[ignore = "takes long"]
fn damage_to_a_scrubbed_log_stays_within_the_limits() {
    for preset in ["research", "billing", "strict"] {
        campaign(
            &split(&scrub(&["--preset", preset], &sample()).ok(), V3),
            102 << 32,
            cases(10_000) / 8,
        );
    }
}

/// Every pair of lengths in the kernel's own layouts. Behind other headers, the pairs that add up to
/// one record. Without a header, those cannot be seen.
#[test]
#[ignore = "takes long"]
fn two_torn_records_in_a_row_do_not_make_one() {
    let mut dice = Dice::new(1);
    let mut faults = Vec::new();
    for layout in all_layouts().into_iter().filter(|layout| !matches!(layout.kind, Kind::Bare(_))) {
        let records = sample_as(layout);
        let len = layout.len();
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
    assert_same!(output, [&whole[..19 * 48], &records[2].bytes].concat());
}
