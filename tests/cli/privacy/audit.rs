//! `scrub-pa audit`.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use crate::support::*;

fn audit(rules: &[&str], log: &[u8]) -> Value {
    let sets = rules.iter().flat_map(|rule| ["-s", rule]);
    let args: Vec<&str> = ["audit", "--json", "--preset=none"].into_iter().chain(sets).collect();
    serde_json::from_slice(&scrub(&args, log).ok()).unwrap()
}

fn percent(share: &Value) -> u64 {
    (100.0 * share.as_f64().unwrap()).round() as u64
}

#[test]
fn exact_mem_gives_the_command_away_and_the_advice_helps() {
    let exact = audit(&["comm=random"], &sample());
    assert_eq!(percent(&exact["fields"]["mem"]["command_recovery"]), 91);
    assert_eq!(percent(&exact["command_recovery_base"]), 31);
    let advised = audit(&["comm=random", exact["worst_leak"]["set"].as_str().unwrap()], &sample());
    assert_eq!(percent(&advised["fields"]["mem"]["command_recovery"]), 40);
}

#[test]
fn distinct_values_and_entropy_are_counted_before_and_after() {
    let log = join(&having(V3, "mem", [1, 2, 3, 3000, 3001, 3002, 3003, 4]));
    let mem = &audit(&["mem=group"], &log)["fields"]["mem"];
    assert_same!(mem["distinct_before"], 8, "{mem}");
    assert_same!(mem["entropy_before"], 3.0, "{mem}");
    assert_same!(mem["distinct_after"], 2, "{mem}");
    assert_same!(mem["entropy_after"], 1.0, "{mem}");
}

#[test]
fn users_are_linked_by_their_commands_unless_those_are_black() {
    let record = |n: u64| Record::new(V3).with("uid", n % 4).named(format!("job{}", n % 4));
    let log = join(&(0..80).map(record).collect::<Vec<_>>());
    for (rule, share, readable) in
        [("comm=keep", 100, 4), ("comm=keyed", 100, 0), ("comm=black", 25, 0)]
    {
        let report = audit(&[rule, "uid=random"], &log);
        assert_eq!(percent(&report["user_linkage"]["share"]), share);
        assert_eq!(percent(&report["user_linkage"]["chance"]), 25);
        assert_eq!(report["private_names_readable"], readable);
    }
}

#[test]
fn the_report_fits_a_screen_and_needs_no_key() {
    for preset in "standard research fleet incident billing strict public crowd none".split(' ') {
        let script = format!("env -u SCRUB_PA_KEY scrub-pa audit --preset {preset} log");
        let report = Dir::with(&sample()).bash(&script).text();
        assert!(
            report.lines().count() <= 28 && report.lines().all(|line| line.len() <= 80),
            "{report}"
        );
        assert!(report.contains("not a proof of anonymity") && !report.contains("thesis_sim"));
    }
}

#[test]
fn a_long_log_is_sampled_and_a_tiny_one_is_no_trouble() {
    let report = audit(&["comm=random"], &sample().repeat(400));
    assert_same!(report["records"], 400 * 2056, "{report}");
    assert_same!(report["sampled"], true, "{report}");
    assert_eq!(audit(&[], &sample()[..64])["sampled"], false);
    scrub(&["audit"], b"").refuses("nothing to audit");
}

fn under(preset: &str, more: &[&str], log: &[u8]) -> Value {
    serde_json::from_slice(
        &scrub(&[&["audit", "--json", "--preset", preset], more].concat(), log).ok(),
    )
    .unwrap()
}

/// The textbook attack, on each record's scrubbed fields and its neighbours' names.
fn naive_bayes(preset: &str, log: &[u8]) -> f64 {
    // The pid is kept, and made the record's number, only to pair the records up again.
    let before: Vec<Record> =
        split(log, V3).into_iter().zip(1..).map(|(record, n)| record.with("pid", n)).collect();
    let after = split(&scrub(&["--preset", preset, "-s", "pid=keep"], &join(&before)).ok(), V3);
    let mut learned = Vec::new();
    let mut tried = Vec::new();
    for (place, record) in after.iter().enumerate() {
        let index = record.get("pid") as usize - 1;
        let near = [place.wrapping_sub(1), place, place + 1]
            .map(|at| after.get(at).map_or(&b""[..], Record::name).to_vec());
        let own = [
            "utime", "stime", "etime", "mem", "minflt", "majflt", "flag", "exitcode", "uid", "tty",
        ];
        let clues: Vec<Vec<u8>> = near
            .into_iter()
            .chain(own.map(|field| record.get(field).to_le_bytes().to_vec()))
            .collect();
        if before[index].name() != record.name() {
            (if index < before.len() / 2 { &mut learned } else { &mut tried })
                .push((before[index].name(), clues));
        }
    }
    let mut sizes = BTreeMap::new();
    let mut counts = BTreeMap::new();
    let mut values = vec![BTreeSet::new(); 13];
    for (name, clues) in &learned {
        *sizes.entry(*name).or_insert(0.0) += 1.0;
        for (n, clue) in clues.iter().enumerate() {
            *counts.entry((*name, n, clue)).or_insert(0.0) += 1.0;
            values[n].insert(clue);
        }
    }
    let is_named = |(truth, clues): &&(&[u8], Vec<Vec<u8>>)| {
        let score = |(name, size): (&&[u8], &f64)| {
            let chance = |(n, clue)| {
                (counts.get(&(*name, n, clue)).unwrap_or(&0.0) + 1.0)
                    / (size + values[n].len() as f64)
            };
            (
                size.ln() + clues.iter().enumerate().map(chance).map(f64::ln).sum::<f64>(),
                name == truth,
            )
        };
        sizes.iter().map(score).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap().1
    };
    tried.iter().filter(is_named).count() as f64 / tried.len() as f64
}

fn check_hidden_commands(log: &[u8]) {
    let figures = |report: &Value| {
        ["share", "guess"].map(|key| report["hidden_commands"][key].as_f64().unwrap())
    };
    for preset in ["standard", "strict", "public"] {
        let report = under(preset, &[], log);
        let [share, guess] = figures(&report);
        let theirs = naive_bayes(preset, log);
        assert!(share >= theirs - 0.05, "{preset}: {share} and {theirs}");
        assert_eq!(share <= guess + 0.1, preset == "public", "{preset}: {share} and {guess}");
        if let Some(set) = report["worst_leak"]["set"].as_str() {
            let advised = under(preset, &["-s", set], log);
            let path =
                format!("/{}", report["worst_leak"]["measure"].as_str().unwrap().replace('.', "/"));
            assert_same!(
                advised.pointer(&path),
                Some(&report["worst_leak"]["after"]),
                "{preset}: {set}"
            );
        }
    }
    let [share, guess] = figures(&under("none", &["-s", "default=black"], log));
    assert!(share <= guess + 0.05);
}

#[test]
#[ignore = "takes long"]
fn the_attack_on_the_sample_is_as_strong_as_naive_bayes() {
    check_hidden_commands(&sample());
}

#[test]
#[ignore = "needs ../shared"]
fn the_attack_on_the_ncsa_log_is_as_strong_as_naive_bayes() {
    check_hidden_commands(&public("ncsa-2007.pacct"));
}

#[test]
fn cpu_habits_link_users_under_billing_and_not_under_strict() {
    let mut dice = Dice::new(5);
    let record = |n: u64| {
        let habit = 20 + 25 * (n % 40);
        Record::new(V3)
            .with("uid", 1000 + n % 40)
            .with("utime", habit + dice.below(habit as usize / 2) as u64)
    };
    let log = join(&(0..8000).map(record).collect::<Vec<_>>());
    let [billing, strict] =
        ["billing", "strict"].map(|preset| under(preset, &[], &log)["user_linkage"].clone());
    assert!(percent(&billing["share"]) > 75, "{billing}");
    assert_same!(billing["attack"], "usage", "{billing}");
    assert_eq!(strict["share"], strict["chance"]);
}

#[test]
fn totals_and_one_person_names_are_counted() {
    let record = |(uid, name, mem): (u64, &str, u64)| {
        Record::new(V3).with("uid", uid).named(name).with("mem", mem)
    };
    let log = join(
        &[(0, "cron", 3), (7, "emacs", 3), (7, "ls", 3), (8, "ls", 3), (8, "secret", 4)]
            .map(record),
    );
    let report = under("standard", &[], &log);
    assert_same!(report["one_person_names"], 1, "{report}");
    assert_same!(report["fields"]["io"]["total_change"], 0.0, "{report}");
    assert_eq!(report["fields"]["mem"]["total_change"], -0.25);
}

#[test]
#[ignore = "needs GNU acct and ../shared"]
fn the_cpu_total_that_sa_prints_survives() {
    let total = |log: &[u8]| -> f64 {
        // sa prints minutes to two places, so the log is repeated to give it more to add up.
        let summary = String::from_utf8_lossy(&Dir::with(&log.repeat(50)).bash("sa -i log").ok())
            .into_owned();
        summary
            .split_whitespace()
            .find_map(|word| word.strip_suffix("cp"))
            .unwrap()
            .parse()
            .unwrap()
    };
    for (log, preset) in [sample(), public("ncsa-2007.pacct")]
        .iter()
        .flat_map(|name| [(name, "standard"), (name, "research")])
    {
        let before = total(log);
        let after = total(&scrub(&["--preset", preset], log).ok());
        assert!((after / before - 1.0).abs() <= 0.05, "{preset}: {before} and {after}");
    }
}
