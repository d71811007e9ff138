//! Seeded property tests, through the library so that the reads can be cut at will.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use scrub_pa::Policy;

use crate::support::invariants::{check_framing, check_policy, scrub_cut};
use crate::support::*;

/// Any record that a kernel could write, in one of `layouts`.
fn record(layouts: Vec<Layout>) -> impl Strategy<Value = Record> {
    let number = prop_oneof![Just(0), 0..4u64, 0..70_000u64, 0..1u64 << 32];
    let name =
        prop_oneof![4 => "[a-e]{1,3}".prop_map(String::into_bytes), 1 => vec(1..=255u8, 0..16)];
    (select(layouts), name, 0..500u64, vec(number, NUMBERS.len())).prop_map(
        |(layout, name, time, numbers)| {
            let limited = |field: &str, value: u64| match field {
                "btime" => 1_700_000_000 + time,
                "flag" => value % 32,
                "exitcode" => value % 0x1_0000,
                "pid" | "ppid" => 1 + value % 4_000_000,
                _ => value,
            };
            let fields = NUMBERS.iter().zip(numbers);
            fields.fold(Record::blank(layout).named(name), |record, (field, value)| {
                record.with(field, limited(field, value))
            })
        },
    )
}

/// Runs of records, each in one layout.
fn log() -> impl Strategy<Value = Vec<Record>> {
    // A change to v0, which has no version byte, takes spotless records.
    let lead = |record: &Record| {
        vec![Record::new(record.layout); if record.layout.kind == Kind::V0 { 3 } else { 0 }]
    };
    vec(select(layouts()).prop_flat_map(|layout| vec(record(vec![layout]), 1..30)), 1..4).prop_map(
        move |runs| runs.into_iter().flat_map(|run| [lead(&run[0]), run].concat()).collect(),
    )
}

/// A rule for each field. If `deterministic`, none that is new in each run.
fn policy(deterministic: bool) -> impl Strategy<Value = Vec<String>> {
    let rule = |field: &'static str| {
        let mut methods = match field {
            "btime" => vec![
                "annihilate",
                "truncate",
                "{method='enumerate', window=5}",
                "{method='shift', keyed=true}",
            ],
            "uid" | "gid" | "tty" | "pid" | "ppid" => vec!["keyed", "permute"],
            "exitcode" => vec!["group"],
            "comm" | "flag" => vec!["keyed", "group"],
            _ => vec!["keyed", "group", "round"],
        };
        methods.extend(["black", "keep"]);
        if field == "comm" || (!deterministic && methods.contains(&"keyed")) {
            methods.push("random");
        }
        select(methods).prop_map(move |method| format!("{field}={method}"))
    };
    NUMBERS.into_iter().chain(["comm"]).map(rule).collect::<Vec<_>>()
}

fn compiled(rules: &[impl AsRef<str>]) -> Policy {
    let mut policy = Policy::preset("none").unwrap();
    for rule in rules.iter() {
        policy.set(rule.as_ref()).unwrap();
    }
    policy
}

fn scrubbed(rules: &[impl AsRef<str>], log: &[Record]) -> Vec<u8> {
    let (output, summary) = scrub_cut(&compiled(rules), &join(log), &[], 1).unwrap();
    assert!(summary.is_complete(), "{summary:?}");
    assert_same!(summary.records_out(), log.len() as u64, "{summary:?}");
    output
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 200,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_marker_in_a_scrubbed_field_or_its_copy_never_comes_out(
        layout in select(layouts()),
        field in select(&["comm", "btime", "uid", "gid", "etime", "exitcode", "pid", "mem"][..]),
        method in select(&["black", "random", "keyed", "group", "permute", "shift", "enumerate"][..]),
        at in 0..5usize,
    ) {
        let mut policy = Policy::preset("none").unwrap();
        let rule = if policy.set(&format!("{field}={method}")).is_ok() { format!("{field}={method}") } else { field.to_owned() };
        let mut log = vec![Record::new(layout); 5];
        let marked = log[at].clone();
        log[at] = if field == "comm" { marked.named("MARKER") } else { marked.with(field, 0x3a_beef + u64::from(field == "btime") * 1_700_000_000) };
        let copies = [field, &format!("{field}16"), &format!("{field}_lo")].map(|name| layout.place(name));
        let places = copies.into_iter().flatten().map(|place| place.0).chain((field == "comm").then(|| layout.comm()));
        let output = parse(&scrubbed(&[rule], &log), &log);
        for place in places {
            let marker = &log[at].bytes[place.clone()];
            prop_assert!(output.iter().all(|record| record.bytes[place.clone()] != *marker));
        }
    }

    #[test]
    fn a_marker_in_padding_a_name_tail_or_a_stale_copy_never_comes_out(
        layout in select(layouts()),
        rules in policy(true),
        marked in vec(any::<bool>(), 1..8),
        place in 0..3,
    ) {
        let plant = |&is_marked: &bool| {
            let mut record = Record::new(layout);
            let offsets: Vec<usize> = match place {
                0 => layout.padding(),
                1 => layout.comm().skip(3).collect(),
                _ if layout.kind == Kind::V2 => vec![2, 3, 4, 5, 16, 17],
                _ => layout.comm().skip(5).take(4).chain(layout.padding()).collect(),
            };
for offset in offsets.into_iter().filter(|_| is_marked) {
record.bytes[offset] = b'Z';
}
            record
        };
        let log: Vec<Record> = marked.iter().map(plant).collect();
        let clean = scrubbed(&rules, &vec![Record::new(layout); log.len()]);
        if place == 0 || layout.is_bsd() {
            prop_assert_eq!(scrubbed(&rules, &log), clean);
        } else if let Ok((output, summary)) = scrub_cut(&compiled(&rules), &join(&log), &[], 1) {
            // No Linux kernel writes these, so they are damage.
            prop_assert!(clean.starts_with(&output) && summary.is_complete() != marked.contains(&true), "{summary:?}");
        }
    }

    #[test]
    fn threads_and_reads_do_not_change_the_output(
        log in log(),
        rules in policy(true),
        threads in 1..6usize,
        cuts in vec(1..300usize, 1..5),
    ) {
        let (output, _) = scrub_cut(&compiled(&rules), &join(&log), &cuts, threads).unwrap();
        prop_assert!(output == scrubbed(&rules, &log));
    }

    #[test]
    fn layouts_with_a_version_byte_can_be_mixed_freely(
        log in vec(record(layouts().into_iter().filter(|layout| layout.kind != Kind::V0).collect()), 1..40),
    ) {
        prop_assert!(scrubbed(&["uid=keep"], &log) == join(&log));
    }

    #[test]
    fn random_is_one_to_one(log in log(), field in select(&["uid", "tty", "etime", "mem", "pid"][..])) {
        let after = parse(&scrubbed(&[format!("{field}=random"), "comm=random".into()], &log), &log);
        let pairs = || log.iter().zip(&after);
        assert_one_to_one(pairs().map(|(old, new)| (old.name(), new.name())));
        // A uid has a second pseudonym where there is no room for eight digits.
        for is_narrow in [false, true] {
            let having = pairs().filter(|(old, _)| old.layout.has(field));
            let alike = having.filter(|(old, _)| is_narrow == (field == "uid" && old.layout.kind == Kind::V0));
            assert_one_to_one(alike.map(|(old, new)| (old.get(field), new.get(field))));
        }
    }

    #[test]
    fn disorder_within_the_window_is_sorted_perfectly(
        window in 0..40usize,
        steps in vec((0..3u64, any::<usize>()), 1..200),
    ) {
        let mut time = 1_700_000_000;
        let mut arrivals: Vec<(usize, u64)> = Vec::new();
        for (index, (step, delay)) in steps.into_iter().enumerate() {
            time += step;
            arrivals.push((index + delay % (window + 1), time));
        }
        arrivals.sort();
        let record = |(uid, &(_, time)): (u64, &(usize, u64))| Record::new(V3).with("uid", uid).with("btime", time);
        let mut log: Vec<Record> = (0..).zip(&arrivals).map(record).collect();
        let output = scrubbed(&[format!("btime={{method='enumerate', window={window}}}")], &log);
        log.sort_by_key(|record| record.get("btime"));
        prop_assert_eq!(column(&split(&output, V3), "uid"), column(&log, "uid"));
    }

    #[test]
    fn its_own_output_is_accepted_whole(log in log(), mut rules in policy(false), blacken: bool, spared in vec(0..18usize, 0..4)) {
        if blacken {
            rules = spared.iter().map(|&index| rules[index].clone()).chain(["default=black".into()]).collect();
        }
        let output = scrubbed(&rules, &log);
        // Enumerating can put an odd v0 record alone among others, where it is not believed.
        let is_mixed_v0 = log.iter().any(|record| record.layout.kind == Kind::V0) && log.iter().any(|record| record.layout != log[0].layout);
        prop_assume!(!is_mixed_v0 || !rules.iter().any(|rule| rule.contains("enumerate")));
        let (again, summary) = scrub_cut(&compiled(&["uid=keep"]), &output, &[], 1).unwrap();
        let losses = summary.damaged_spans() + summary.gaps();
        prop_assert!(again == output && losses == 0, "{summary:?} {rules:?}");
    }

    #[test]
    fn any_damage_is_accounted_for(log in log(), edits in vec((any::<usize>(), 0..100usize, vec(any::<u8>(), 0..4)), 1..6)) {
        let mut bytes = join(&log);
        for (at, removed, added) in edits {
            let at = at % (bytes.len() + 1);
            bytes.splice(at..bytes.len().min(at + removed), added);
        }
        check_framing(&bytes);
    }

    #[test]
    fn any_edit_of_a_policy_is_refused_or_runs(
        preset in select(&["standard", "research", "billing", "strict"][..]),
        at: usize,
        removed in 0..8usize,
        added in vec(any::<u8>(), 0..3),
    ) {
        let mut text = project_file(&format!("src/policy/presets/{preset}.toml"));
        let at = at % text.len();
        text.splice(at..text.len().min(at + removed), added);
        check_policy(&text, &sample()[..640]);
    }
}
