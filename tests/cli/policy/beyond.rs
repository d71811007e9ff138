//! The methods and parameters that go beyond the paper.

use std::collections::BTreeSet;

use crate::support::*;

fn numbers_after(field: &str, rule: &str, layout: Layout, values: &[u64]) -> Vec<u64> {
    let before = having(layout, field, values.iter().copied());
    column(&with_rule(&format!("{field}={rule}"), &before), field)
}

fn names_after(rule: &str, before: &[&str]) -> Vec<String> {
    names(&with_rule(&format!("comm={{{rule}}}"), &called(before)))
}

#[test]
#[ignore = "takes long"]
fn permute_has_no_collision_among_a_million_uids() {
    let uids: Vec<u64> =
        (0..900_000).chain((0..100_000).map(|n| 99_950_000 + n * 41_000)).collect();
    let after = numbers_after("uid", "permute", V3, &uids);
    assert_eq!(after.iter().collect::<BTreeSet<_>>().len(), 1_000_000);
    for (uid, pseudonym) in uids.iter().zip(after) {
        assert_eq!(*uid < 90_000_000, (10_000_000..100_000_000).contains(&pseudonym));
    }
}

#[test]
fn permute_shuffles_all_ttys_around_the_kept_ones() {
    let ttys: Vec<u64> = (0..1 << 16).collect();
    for rule in ["permute", "{method='permute', keep=[0, 1025]}"] {
        let mut after = numbers_after("tty", rule, V3, &ttys);
        assert_eq!(rule.contains("keep"), (after[0], after[1025]) == (0, 1025));
        assert!(ttys.iter().zip(&after).filter(|(tty, new)| tty == new).count() < 20);
        after.sort();
        assert_same!(after, ttys);
    }
}

#[test]
fn no_value_is_mapped_onto_a_kept_one() {
    let rule = "{method='random', keep=[0, 65534]}";
    let after = numbers_after("uid", rule, V0, &(0..1 << 16).collect::<Vec<_>>());
    assert_eq!((after[0], after[65_534]), (0, 65_534));
    assert_one_to_one(after.iter().enumerate());
    let after = names_after("method='random', keep=['COMM1', 'ls']", &["a", "ls", "COMM1", "b"]);
    assert_eq!(after, ["COMM2", "ls", "COMM1", "COMM3"]);
}

#[test]
fn keep_works_with_any_method() {
    for layout in layouts() {
        for (field, rule, other) in [
            ("gid", "method='black'", 0),
            ("gid", "method='truncate', multiple=100", 1200),
            ("etime", "method='group'", 1),
            ("mem", "method='group', bins='log2'", 1024),
        ] {
            let rule = format!("{{{rule}, keep=[77]}}");
            assert_eq!(numbers_after(field, &rule, layout, &[77, 1234]), [77, other]);
        }
    }
    let before = ["sshd", "bash", "thesis_sim", "a-name-that-is-"];
    let rule = "method='black', keep=['well-known', 'a-name-that-is-too-long']";
    assert_eq!(names_after(rule, &before), ["sshd", "bash", "command", "a-name-that-is-"]);
}

#[test]
fn black_writes_a_chosen_constant() {
    for layout in layouts() {
        assert_eq!(numbers_after("uid", "{method='black', value=99}", layout, &[0, 5]), [99, 99]);
    }
    assert_eq!(numbers_after("uid", "{method='black', value=70000}", V0, &[5]), [65_535]);
    assert_eq!(names_after("method='black', value='job'", &["ls"]), ["job"]);
}

#[test]
fn bins_hold_their_lower_boundary() {
    let values = [0, 1, 2, 3, 999, 1000, 1023, 1024, 8191, 3 << 20];
    for (layout, field) in layouts().into_iter().flat_map(|l| [(l, "mem"), (l, "etime")]) {
        let after = |rule| numbers_after(field, rule, layout, &values);
        assert_eq!(
            after("{method='group', bins=[[0, 0], [1, 500], [1000, 1000]]}"),
            [0, 500, 500, 500, 500, 1000, 1000, 1000, 1000, 1000]
        );
        assert_eq!(after("{method='group', bins=[[0, 7], [1, 3]]}")[..3], [7, 3, 3]);
        assert_eq!(
            after("{method='group', bins='log2'}"),
            [0, 1, 2, 2, 512, 512, 512, 1024, 4096, 2 << 20]
        );
    }
}

#[test]
fn a_fraction_is_rounded_up_before_it_is_grouped() {
    let record = |float: f32| {
        Record::new(layout("freebsd-v3-64-le")).with_bits("etime", float.to_bits().into())
    };
    let before = [0.25, 1.5, 3.5, 2.0f32.powi(40) * 1.5, 2.0f32.powi(64)].map(record);
    let after = with_rule("etime={method='group', bins='log2'}", &before);
    assert_eq!(column(&after, "etime"), [1, 2, 4, 1 << 40, 1 << 63]);
}

#[test]
#[ignore = "takes long"]
fn scrubbing_many_fields_at_once_equals_scrubbing_one_at_a_time() {
    let rules = [
        "utime=keyed",
        "stime=group",
        "mem={method='group', bins='log2', keep=[2592]}",
        "io={method='black', value=3}",
        "minflt=keyed",
        "majflt={method='truncate', multiple=2}",
        "swaps=keyed",
    ];
    for layout in layouts() {
        let before = sample_as(layout);
        let one_at_a_time = rules.iter().fold(before.clone(), |log, rule| with_rule(rule, &log));
        let args: Vec<&str> = rules.iter().flat_map(|rule| ["-s", rule]).collect();
        let at_once = scrub(&[&["--preset=none"], &args[..]].concat(), &join(&before)).ok();
        assert_same!(at_once, join(&one_at_a_time), "{layout:?}");
    }
}

#[test]
fn names_and_numbers_are_truncated() {
    assert_eq!(names_after("method='truncate', length=4", &["thesis_sim", "ls"]), ["thes", "ls"]);
    let rule = "{method='truncate', multiple=1000}";
    assert_eq!(numbers_after("uid", rule, V2, &[999, 1000, 70_999]), [0, 1000, 70_000]);
}

#[test]
fn own_groups_take_patterns_and_exact_names_win() {
    let rule = "method='group', groups={Build=['cc1', 'ld*'], Cache=['ldconfig'], Short=['?s']}";
    assert_eq!(
        names_after(rule, &["cc1", "cc1plus", "ld.gold", "ldconfig", "ls"]),
        ["Build", "Miscellaneous", "Build", "Cache", "Short"]
    );
}

#[test]
fn the_modern_groups_place_nine_records_in_ten() {
    let after = names(&with_rule("comm={method='group', groups='modern'}", &sample_as(V3)));
    assert!(after.iter().filter(|name| *name == "Miscellaneous").count() * 10 <= after.len());
    // The kernel cuts systemd-journald to 15 bytes.
    assert_ne!(
        names_after("method='group', groups='modern'", &["systemd-journal"]),
        ["Miscellaneous"]
    );
}

#[test]
fn a_keyed_shift_is_the_same_in_each_run_and_can_keep_the_weekday() {
    let rule = "{method='shift', keyed=true, multiple='1w'}";
    let time = 1_700_000_000;
    let after = numbers_after("btime", rule, V3, &[time])[0];
    assert!(after < time && (time - after).is_multiple_of(7 * 86_400));
    assert_eq!(numbers_after("btime", rule, V0, &[time + 5]), [after + 5]);
}
