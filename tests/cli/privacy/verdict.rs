//! What the audit decides and advises, `--compare` and `--write-policy`.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use crate::support::*;

fn report(dir: &Dir, options: &str) -> Value {
    serde_json::from_slice(&dir.bash(&format!("scrub-pa audit --json {options} log")).ok()).unwrap()
}

#[test]
fn the_verdict_follows_what_can_be_read_or_worked_out() {
    let dir = Dir::with(&sample());
    for (options, verdict) in [
        ("--preset none", "exposed"),
        ("-s uid=keep", "exposed"),
        ("-s comm=keep", "exposed"),
        ("-s 'comm={method=\"black\", keep_matching=[\"thesis*\"]}'", "exposed"),
        ("--preset standard", "recognisable"),
        ("-s 'uid={method=\"random\", keep=[\"0-999\", 65534]}'", "recognisable"),
        ("--preset none -s default=black", "not_broken"),
    ] {
        assert_eq!(report(&dir, options)["verdict"], verdict, "{options}");
        let screen = dir.bash(&format!("scrub-pa audit {options} log")).text();
        let start = Vec::from_iter(screen.lines().take(5));
        assert!(start[0].starts_with(&format!("Verdict: {verdict}. ")), "{screen}");
        let has = |words| start.iter().any(|line| line.starts_with(words));
        assert_same!([has("They could "), has("Try ")], [verdict != "not_broken"; 2], "{screen}");
    }
    let black = dir.bash("scrub-pa audit --preset none -s default=black log").text();
    assert!(!black.contains('#'), "{black}");
}

/// 600 records of ls, by so many users in random order.
fn only_ls(first_uid: u64, users: usize) -> Dir {
    let mut dice = Dice::new(1);
    let record = |n: u64| {
        let uid = first_uid + dice.below(users) as u64;
        let ids = Record::new(V3).with("uid", uid).with("gid", uid).with("tty", 0x8800);
        ids.with("btime", 1_700_000_000 + n).with("pid", 100 + n).with("ppid", 50 + n)
    };
    Dir::with(&join(&Vec::from_iter((0..600).map(record))))
}

#[test]
fn one_field_that_is_kept_can_decide_the_verdict() {
    for (first_uid, users, options, verdict) in [
        (500, 5, "-s uid=keep", "exposed"),
        (100, 5, "-s uid=keep", "recognisable"),
        (100, 5, "-s uid=keep --people 100-104", "exposed"),
        (1000, 5, "-s gid=keep", "exposed"),
        (1000, 5, "-s btime=keep", "recognisable"),
        (1000, 5, "-s pid=keep", "recognisable"),
        (1000, 5, "-s ppid=keep", "recognisable"),
        (1000, 5, "-s crowd=5", "crowd"),
        (1000, 5, "-s crowd=5 -s comm=keep", "crowd"),
        (1000, 5, "", "not_broken"),
        (1000, 1, "", "untested"),
    ] {
        let options = format!("--preset none -s default=black {options}");
        assert_eq!(report(&only_ls(first_uid, users), &options)["verdict"], verdict, "{options}");
    }
}

#[test]
fn a_crowd_is_counted_and_advised_only_where_there_are_enough_people() {
    let dir = Dir::with(&sample());
    let crowd = report(&dir, "--preset crowd -s crowd=3");
    assert_same!(crowd["crowd"]["records_out"], 437, "{crowd}");
    assert!(crowd["record_owner"].is_null(), "{crowd}");
    assert_eq!(crowd["policy"], "crowd --set crowd=3");
    for (options, has_enough) in [("", true), ("--not-user 1003", false)] {
        let advice = dir.bash(&format!("scrub-pa audit --preset public {options} log")).text();
        assert_eq!(advice.contains("--preset crowd"), has_enough);
        let row = &report(&dir, &format!("--compare {options}"))["presets"]["crowd"];
        assert_eq!(row["verdict"], if has_enough { "crowd" } else { "untested" });
    }
}

#[test]
fn the_report_is_on_the_policy_that_was_written_and_only_people_keep_a_name_readable() {
    let shared = [0, 33, 1000].map(|uid| Record::new(V3).named("secret").with("uid", uid));
    let dir = Dir::with(&[sample(), join(&shared)].concat());
    let written = report(&dir, "-s comm=keep --write-policy new");
    assert_eq!(written, report(&dir, "-p new"));
    assert!(!dir.text("new").contains("secret"));
}

#[test]
#[ignore = "needs ../shared"]
fn owners_that_are_dealt_out_at_random_are_seldom_said_to_be_found() {
    let log = split(&public("ncsa-2007.pacct"), V3);
    let is_fooled = |seed: &u64| {
        let mut uids = column(&log, "uid");
        let mut dice = Dice::new(*seed);
        for last in 1..uids.len() {
            uids.swap(last, dice.below(last + 1));
        }
        let dealt = Vec::from_iter(
            log.iter().zip(uids).map(|(record, uid)| record.clone().with("uid", uid)),
        );
        report(&Dir::with(&join(&dealt)), "--preset public")["record_owner"]["beats_chance"]
            .as_bool()
            .unwrap()
    };
    let fooled = (0..200).filter(is_fooled).count();
    println!("{fooled} of 200");
    assert!(fooled <= 10);
    assert_eq!(
        report(&Dir::with(&join(&log)), "--preset strict")["record_owner"]["beats_chance"],
        true
    );
}

#[test]
#[ignore = "takes long"]
fn a_log_and_a_key_give_one_answer() {
    let dir = Dir::with(&sample());
    for preset in ["--preset standard", "--preset strict", "--preset public"] {
        assert_eq!(report(&dir, preset), report(&dir, preset));
    }
}

#[test]
fn a_suggestion_leaves_alone_what_the_preset_is_for() {
    let dir = Dir::with(&sample());
    dir.bash("scrub-pa presets billing > copy; echo 'extends = \"billing\"' > child").ok();
    for options in ["--preset billing", "-p copy", "-p child -s mem=keep", "--preset fleet"] {
        let advice = report(&dir, options)["worst_leak"]["set"].to_string();
        assert!(
            ["uid=", "gid=", "time="].iter().all(|option| !advice.contains(option)),
            "{options}: {advice}"
        );
    }
    assert!(report(&dir, "-p child -s mem=keep")["worst_leak"]["set"].to_string().contains("mem="));
}

#[test]
fn neighbours_give_the_owner_away_under_strict_and_not_under_public() {
    // Everyone runs ls, but each between commands of their own kind.
    let mut dice = Dice::new(1);
    let session = |_| {
        let user = dice.below(4);
        let own = ["vim", "gcc", "ssh", "bash"][user];
        [own, "ls", "ls", "ls", "ls", own]
            .map(|name| Record::new(V3).named(name).with("uid", 1000 + user as u64))
    };
    let dir = Dir::with(&join(&Vec::from_iter((0..400).flat_map(session))));
    let [strict, public] = ["strict", "public"]
        .map(|preset| report(&dir, &format!("--preset {preset}"))["record_owner"].clone());
    assert!(strict["share"].as_f64() > Some(0.9), "{strict}");
    assert_same!(strict["chance"], 0.25, "{strict}");
    assert!(public["share"].as_f64() < Some(0.6), "{public}");
}

/// Sessions of one user after another, in which each user runs the same few commands in an order of
/// their own.
fn sessions(users: usize, count: usize, repeats: usize) -> Vec<u8> {
    const NAMES: [&str; 6] = ["vim", "gcc", "ssh", "bash", "ls", "python3"];
    let mut dice = Dice::new(1);
    let habits = Vec::from_iter((0..users).map(|_| [(); 5].map(|()| dice.below(NAMES.len()))));
    let mut log = Vec::new();
    for _ in 0..count {
        let user = dice.below(users);
        for &habit in habits[user].iter().cycle().take(5 * repeats) {
            // One command in five is none of the user's habits.
            let name = NAMES[if dice.below(5) == 0 { dice.below(NAMES.len()) } else { habit }];
            let record = Record::new(V3).named(name).with("uid", 1000 + user as u64);
            log.push(record.with("btime", 1_700_000_000 + log.len() as u64));
        }
    }
    join(&log)
}

/// In the first half the time names the owner better than anything, and in the second not at all.
#[test]
fn long_sessions_do_not_hide_their_owners_from_the_audit() {
    for count in [78, 200] {
        let dir = Dir::with(&sessions(8, count, 20));
        let owner = &report(&dir, "--preset strict")["record_owner"];
        assert!(owner["share"].as_f64() > Some(0.7), "{owner}");
        assert_same!(owner["users"], 8, "{owner}");
    }
}

#[test]
#[ignore = "needs scikit-learn and ../shared"]
fn the_audit_keeps_up_with_scikit_learns_trees_on_real_logs() {
    let root = env!("CARGO_MANIFEST_DIR");
    let logs = format!(
        "{root}/tests/data/v3.pacct {root}/../shared/data/public/{{*.pacct,netbsd*.acct,freebsd*.acct}}"
    );
    let outcome =
        Dir::new().bash(&format!("python3 {root}/benches/audit_beside_sklearn.py scrub-pa {logs}"));
    let table = String::from_utf8_lossy(&outcome.stdout);
    assert_same!(outcome.status, 0, "{table}{}", outcome.stderr);
    assert!(table.lines().count() > 20, "{table}{}", outcome.stderr);
}

#[test]
fn compare_has_the_figures_of_each_presets_own_audit() {
    let dir = Dir::with(&sample());
    let all = report(&dir, "--compare");
    let presets = all["presets"].as_object().unwrap();
    assert!(
        presets.keys().eq([
            "standard", "research", "fleet", "incident", "billing", "strict", "public", "crowd"
        ])
    );
    for (name, row) in presets {
        let own = report(&dir, &format!("--preset {name}"));
        for key in ["verdict", "hidden_commands", "user_linkage", "record_owner"] {
            assert_eq!(row[key], own[key], "{name}");
        }
        assert_eq!(row["total_change"]["mem"], own["fields"]["mem"]["total_change"]);
    }
    assert_eq!(report(&dir, "--compare -s uid=keep")["yours"]["verdict"], "exposed");
}

/// The names in `log` that come out as they are.
fn readable(dir: &Dir, log: &[Record], options: &str) -> BTreeSet<Vec<u8>> {
    let outcome = dir.bash(&format!("scrub-pa {options} log"));
    assert_eq!(outcome.stderr, "");
    let output = split(&outcome.ok(), V3);
    log.iter()
        .zip(output)
        .filter(|(old, new)| old.name() == new.name())
        .map(|pair| pair.0.name().to_vec())
        .collect()
}

#[test]
fn a_written_policy_keeps_just_the_readable_names_that_enough_people_ran() {
    let odd: [&[u8]; 14] = [
        b"well-known",
        b"Kernel-Threads",
        b"wellknown",
        b"a*",
        b"say \"hi\"",
        b"it's",
        b"\\x41",
        b"caf\xe9",
        "café\u{fffd}".as_bytes(),
        b" pad ",
        b"a\nb\x7f",
        b"=1",
        b"./run",
        b"[",
    ];
    let mut log = sample_as(V3);
    for (name, uid) in odd.iter().flat_map(|name| [1001, 1002, 1003].map(|uid| (name, uid))) {
        log.extend([Record::new(V3).named(name).with("uid", uid), Record::new(V3).named("A")]);
    }
    let mut users: BTreeMap<&[u8], BTreeSet<u64>> = BTreeMap::new();
    for record in log.iter() {
        users.entry(record.name()).or_default().insert(record.get("uid"));
    }
    let dir = Dir::with(&join(&log));
    for (options, least) in [
        ("--preset none", 3),
        ("--preset standard", 3),
        ("--preset research", 5),
        ("--preset none -s 'comm={method=\"black\", value=\"x\", keep_matching=[\"*a*\"]}'", 3),
        ("--preset none -s 'comm={method=\"truncate\", length=4}'", 2),
    ] {
        dir.bash(&format!(
            "scrub-pa audit {options} --min-users {least} --write-policy new --force log"
        ))
        .ok();
        let mut expected = readable(&dir, &log, options);
        let is_person = |uid: &&u64| (1000..60_000).contains(*uid);
        expected.retain(|name| users[&name[..]].iter().filter(is_person).count() >= least);
        assert!(expected.len() > 5);
        assert_eq!(readable(&dir, &log, "-p new"), expected, "{options}");
    }
    dir.bash("scrub-pa audit --write-policy new log").refuses("already exists");
    dir.bash("scrub-pa audit --write-policy log --force log").refuses("same file as an input");
}

#[test]
#[ignore = "takes long"]
fn a_list_too_long_for_a_policy_is_refused_with_advice_that_works() {
    let record =
        |n: u64| Record::new(V3).named(format!("command-{:06}", n / 2)).with("uid", 1000 + n % 2);
    let dir = Dir::with(&join(&Vec::from_iter((0..100_000).map(record))));
    let audit = |users| {
        dir.bash(&format!(
            "scrub-pa audit --preset none --min-users {users} --write-policy new log"
        ))
    };
    audit(2).says("50,000 command names").refuses("raise --min-users");
    // This would also fail if the first run had left a file.
    audit(3).says("keeps 0 of the readable names and hides 50000").ok();
}

#[test]
fn a_written_policy_keeps_every_other_rule() {
    let dir = Dir::with(&part(0, 100));
    dir.write(
        "own",
        "default = 'black'\ncomm = { method = 'group', groups = { 'a b' = ['ls', 'g*'] } }\n\
         btime = { method = 'enumerate', max_delay = '1500ms', shuffle = true }\n\
         uid = { method = 'keyed', by = 'name', keep = ['root', '5-9'] }\n\
         mem = { method = 'group', bins = [[0, 0], [0x10, 1_000]] }",
    );
    for options in ["-p own", "--preset billing", "--preset strict", "--preset public"] {
        dir.bash(&format!("scrub-pa audit {options} --write-policy new --force log")).ok();
        assert_eq!(
            dir.bash("scrub-pa check new").text(),
            dir.bash(&format!("scrub-pa check {options}")).text()
        );
    }
}

#[test]
#[ignore = "takes long"]
fn names_and_people_are_counted_over_the_whole_log_and_not_a_sample() {
    let mut log = Record::new(V3).with("uid", 0).bytes.repeat(3_000_000);
    for index in 0..60 {
        let record = Record::new(V3)
            .named(format!("rare{}", index % 20))
            .with("uid", 1000 + index as u64 / 20);
        log[index * 49_999 * 64..][..64].copy_from_slice(&record.bytes);
    }
    let dir = Dir::with(&log);
    assert_eq!(report(&dir, "--preset none --write-policy new")["private_names_readable"], 20);
    assert_eq!(dir.text("new").matches("rare").count(), 20);
}

#[test]
#[ignore = "takes long"]
fn more_names_than_can_be_counted_give_status_1() {
    let log = join(&Vec::from_iter((0..500_001).map(|n| Record::new(V3).named(format!("n{n}")))));
    scrub(&["audit", "--preset=none", "-s", "default=black"], &log)
        .expect(1)
        .says("only the first 500,000");
}

#[test]
fn a_coarse_method_exposes_a_uid_that_it_leaves_as_it_is_and_few_people_get() {
    let dir = Dir::with(&join(&having(V3, "uid", (1000..1010).cycle().take(1000))));
    for (rule, is_exposed) in [
        ("method='truncate', multiple=2", true),
        ("method='truncate', multiple=10", false),
        ("method='group', bins=[[0, 1], [1008, 1009]]", true),
        ("method='group', bins=[[0, 1], [1005, 1009]]", false),
    ] {
        let verdict = &report(&dir, &format!("--preset public -s \"uid={{{rule}}}\""))["verdict"];
        assert_eq!(verdict == "exposed", is_exposed, "{rule}: {verdict}");
    }
}

#[test]
fn twice_chance_counts_among_many_users() {
    // Each of 50 users has a memory size of their own in one record out of 25.
    let mut dice = Dice::new(1);
    let record = |_| {
        let user = dice.below(50) as u64;
        let mem = if dice.below(25) == 0 { 100 + user } else { 0 };
        Record::new(V3).with("uid", 1000 + user).with("mem", mem)
    };
    let dir = Dir::with(&join(&Vec::from_iter((0..20_000).map(record))));
    let report = report(&dir, "--preset public -s mem=keep");
    let share = report["record_owner"]["share"].as_f64().unwrap();
    assert!((0.04..0.07).contains(&share), "{share}");
    assert_eq!(report["verdict"], "recognisable");
}

#[test]
fn under_a_crowd_a_name_needs_as_many_people_as_the_crowd() {
    let users = |name, count: u64| {
        having(V3, "uid", 1000..1000 + count).into_iter().map(move |record| record.named(name))
    };
    let dir = Dir::with(&join(&Vec::from_iter(users("ls", 5).chain(users("wget", 4)))));
    dir.run(&["audit", "--preset=crowd", "--write-policy=policy", "log"]).says("keeps 1 of").ok();
    assert!(!dir.text("policy").contains("wget"));
}
