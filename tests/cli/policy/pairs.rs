//! Each of the paper's 59 field-and-method pairs, and those of pid and ppid, on each layout.

use crate::support::acct::{dump_acct, lastcomm_count};
use crate::support::*;

fn pairs() -> Vec<(&'static str, &'static str)> {
    let table = [
        ("comm utime stime etime io rw swaps flag minflt majflt mem", "black random keyed group"),
        ("btime", "annihilate shift enumerate truncate"),
        ("uid gid tty", "black random keyed"),
        ("exitcode", "black group"),
        ("pid ppid", "black random keyed"),
    ];
    let row = |(fields, methods): (&'static str, &'static str)| {
        fields
            .split(' ')
            .flat_map(move |field| methods.split(' ').map(move |method| (field, method)))
    };
    let pairs: Vec<_> = table.into_iter().flat_map(row).collect();
    assert_eq!(pairs.len(), 59 + 6);
    pairs
}

/// A part of the sample, with values in the fields that Linux leaves at 0.
fn log(layout: Layout) -> Vec<Record> {
    let values = [0, 1, 7, 999, 1000, 2000, 2001, 8191, 8192, 1 << 20];
    let varied = |(index, record): (usize, &Record)| {
        let record = record.clone().with("flag", index as u64 & 0x1b);
        let fields = ["io", "rw", "swaps", "majflt", "utime", "stime"].iter().zip(index..);
        fields
            .fold(record, |record, (field, index)| record.with(field, values[index % values.len()]))
    };
    sample_as(layout).iter().step_by(13).enumerate().map(varied).collect()
}

fn group(field: &str, value: u64) -> u64 {
    match (field, value) {
        (_, 0) => 0,
        ("flag", _) => value.count_ones().into(),
        ("minflt" | "majflt" | "mem", 1..1000) => 500,
        ("minflt" | "majflt", _) => 1000,
        ("mem", 1000..=2000) => 1500,
        ("mem", _) => 2000,
        _ => 1,
    }
}

fn assert_names(method: &str, before: &[Record], after: &[Record]) {
    let before = names(before);
    let after = names(after);
    let map = mapping(before.iter().zip(&after));
    match method {
        "black" => assert!(after.iter().all(|name| name == "command")),
        "group" => assert_eq!(map[&"ps".to_owned()], "Status"),
        _ => assert_one_to_one(map),
    }
    let mut seen = Vec::new();
    for (old, new) in before.iter().zip(&after) {
        if !seen.contains(&old) {
            seen.push(old);
            match method {
                "random" => assert_eq!(*new, format!("COMM{}", seen.len())),
                "keyed" => assert!(
                    new != old && new.len() <= 15 && new.bytes().all(|c| c.is_ascii_graphic())
                ),
                "group" => assert!(
                    "File Connect Edit Program Text Status Miscellaneous"
                        .split(' ')
                        .any(|label| label == new)
                ),
                _ => {}
            }
        }
    }
}

fn assert_numbers(field: &str, method: &str, before: &[Record], after: &[Record]) {
    let old = column(before, field);
    let new = column(after, field);
    let expect = |rule: &dyn Fn(u64) -> u64| {
        assert_eq!(new, old.iter().map(|&value| rule(value)).collect::<Vec<_>>())
    };
    match method {
        "black" | "annihilate" => expect(&|_| 0),
        "group" => expect(&|value| group(field, value)),
        "truncate" => expect(&|time| time - time % 86_400),
        "shift" => {
            assert!((86_400..=365 * 86_400).contains(&(old[0] - new[0])));
            expect(&|time| time - (old[0] - new[0]));
        }
        "enumerate" => assert_eq!(new, (946_684_800..).take(old.len()).collect::<Vec<_>>()),
        _ => {
            let map = mapping(old.iter().zip(&new));
            assert_ne!(old, new);
            assert!(map.values().any(|value| **value != new[0]), "all values got one pseudonym");
            let in_range = |value: &u64| match field {
                "flag" => value & !0x1b == 0,
                "pid" | "ppid" => *value < 1 << 22,
                "uid" | "gid" if after[0].layout.place(field).unwrap().0.len() > 2 => {
                    (10_000_000..100_000_000).contains(value)
                }
                _ => *value < 1 << 16 || after[0].layout.place(field).unwrap().1 == Coding::Comp,
            };
            assert!(new.iter().all(in_range));
            if method == "random" {
                assert_one_to_one(map);
            }
        }
    }
}

/// Runs one pair and checks it. Returns the scrubbed records.
fn checked(field: &str, method: &str, layout: Layout) -> Vec<Record> {
    println!("{field} = {method} on {layout:?}");
    let mut before = log(layout);
    let after = with_rule(&format!("{field}={method}"), &before);
    if method == "enumerate" {
        before.sort_by_key(|record| record.get("btime"));
    }
    match field {
        "comm" => assert_names(method, &before, &after),
        _ if layout.has(field) => assert_numbers(field, method, &before, &after),
        _ => {}
    }
    // With the new value put in, second copies and all, the old record is the new one.
    let changed = if field == "pid" { &["pid", "ppid"][..] } else { &[field] };
    for (old, new) in before.into_iter().zip(&after) {
        let put = |old: Record, field: &&str| {
            if *field == "comm" { old.named(new.name()) } else { old.with(field, new.get(field)) }
        };
        assert_eq!(changed.iter().filter(|field| layout.has(field)).fold(old, put), *new);
    }
    after
}

#[test]
#[ignore = "takes long"]
fn each_pair_changes_its_field_as_the_paper_says_and_nothing_else() {
    for layout in layouts() {
        for (field, method) in pairs() {
            checked(field, method, layout);
        }
    }
}

#[test]
#[ignore = "needs GNU acct"]
fn dump_acct_agrees_with_each_pair_on_each_linux_layout() {
    for layout in linux_layouts() {
        // dump-acct does not swap the bytes of v0, so it reads big-endian v0 only on such a machine.
        for (field, method) in pairs()
            .into_iter()
            .filter(|_| layout.kind != Kind::V0 || layout.big == cfg!(target_endian = "big"))
        {
            let after = checked(field, method, layout);
            let rows = dump_acct(&join(&after));
            assert_eq!(rows.len(), after.len());
            for (row, record) in rows.iter().zip(&after) {
                row.assert_agrees_with(record);
            }
        }
    }
}

#[test]
#[ignore = "needs GNU acct and ../shared"]
fn the_usual_tools_read_each_pair_of_the_ncsa_log() {
    let log = public("ncsa-2007.pacct");
    for (field, method) in pairs() {
        println!("{field} = {method}");
        let output = scrub(&["--preset=none", "-s", &format!("{field}={method}")], &log).ok();
        assert_eq!(lastcomm_count(&output), 2243);
        assert_eq!(dump_acct(&output).len(), 2243);
        let totals = Dir::with(&output).bash("sa log").text();
        assert_eq!(totals.split_whitespace().next(), Some("2243"), "{totals}");
    }
}

#[test]
fn the_test_layouts_are_those_that_dump_acct_wrote() {
    for (layout, name) in [(V2, "v2"), (Layout { big: true, ..V3 }, "v3-big-endian")] {
        assert_same!(join(&sample_as(layout)), project_file(&format!("tests/data/{name}.pacct")));
    }
    assert_same!(
        scrub(&["--preset=none"], &project_file("tests/data/v0.pacct")).ok(),
        join(&sample_as(V0))
    );
}

#[test]
fn pid_and_ppid_share_a_mapping_so_the_tree_survives() {
    let before = sample_as(V3);
    for method in ["random", "keyed", "permute"] {
        let after = with_rule(&format!("pid={method}"), &before);
        let pairs = |field| column(&before, field).into_iter().zip(column(&after, field));
        assert_ne!(column(&before, "ppid"), column(&after, "ppid"));
        mapping(pairs("pid").chain(pairs("ppid")));
    }
}

#[test]
fn other_fields_have_mappings_of_their_own() {
    let before: Vec<_> =
        (1..50).map(|id| Record::new(V3).with("uid", id).with("gid", id)).collect();
    for method in ["random", "keyed", "permute"] {
        let args =
            ["--preset=none", "-s", &format!("uid={method}"), "-s", &format!("gid={method}")];
        let after = split(&scrub(&args, &join(&before)).ok(), V3);
        assert_ne!(column(&after, "uid"), column(&after, "gid"));
    }
}

#[test]
fn random_is_new_in_every_run_and_keyed_follows_the_key() {
    let before = sample_as(V3);
    for rule in ["uid=random", "btime=shift"] {
        assert_ne!(with_rule(rule, &before), with_rule(rule, &before));
    }
    let dir = Dir::with(&sample());
    let keyed = dir.run(&[STATELESS, "log"]).ok();
    assert_same!(keyed, dir.run(&[STATELESS, "log"]).ok());
    assert!(
        keyed
            != dir
                .bash("SCRUB_PA_KEY='another key, long enough' scrub-pa --preset research log")
                .ok()
    );
}

#[test]
fn random_ids_go_above_16_bits_only_once_those_are_used_up() {
    let after = column(
        &with_rule("uid={method='random', range=[0, 65535]}", &having(V3, "uid", 0..70_000)),
        "uid",
    );
    assert!(after[..65_536].iter().all(|&uid| uid < 65_536));
    assert_one_to_one(after.iter().enumerate());
}

#[test]
fn random_tells_apart_every_value_that_a_kernel_can_write() {
    let codes = (0..1 << 16).filter(|code| code >> 13 == 0 || code & 0x1fff >= 1024);
    let before: Vec<_> = codes.map(|code| Record::new(V3).with_bits("mem", code)).collect();
    let mut after = column(&with_rule("mem=random", &before), "mem");
    after.sort();
    assert_same!(after, column(&before, "mem"));
}

#[test]
fn a_pseudonym_that_does_not_fit_its_layout_is_an_error() {
    let log = [having(V3, "uid", 100..65_637), having(V0, "uid", [5])].concat();
    scrub(&["--preset=none", "-s", "uid={method='random', range=[0, 65535]}"], &join(&log))
        .expect(2)
        .says("use keyed");
}
