//! The rule `crowd`, checked from outside.

use std::collections::BTreeMap;

use crate::support::acct::lastcomm_count;
use crate::support::*;

/// Only the name is left, so records are the same if their names are.
const BY_NAME: [&str; 5] = ["--preset=none", "-s", "default=black", "-s", "comm=keep"];

fn crowd_of(k: u64, more: &[&str], log: &[Record]) -> Outcome {
    scrub(&[&BY_NAME[..], &["-s", &format!("crowd={k}")], more].concat(), &join(log))
}

/// A few people run most of the commands, and root runs some.
fn skewed(dice: &mut Dice, layout: Layout, count: usize) -> Vec<Record> {
    let record = |_| {
        let [user, name] = [14, 40].map(|limit| (0..3).map(|_| dice.below(limit)).min().unwrap());
        let uid = if user == 1 { 0 } else { 1000 + user as u64 };
        let record = Record::new(layout).named(format!("job{name}")).with("uid", uid);
        record.with("utime", dice.below(100) as u64)
    };
    (0..count).map(record).collect()
}

#[test]
fn each_record_is_written_as_often_as_a_crowd_can_share_it_and_no_more() {
    let mut cut = 0;
    let mut withheld = 0;
    for seed in 0..cases(40) {
        let mut dice = Dice::new(seed);
        let k = 2 + dice.below(4) as u64;
        let count = 300 + dice.below(20_000);
        let layout = *dice.pick(&[V3, V2, layout("freebsd-v2-64-be"), layout("netbsd-64-le")]);
        let mut log = skewed(&mut dice, layout, count);
        let output = crowd_of(k, &["-j1"], &log).ok();
        assert!(output.chunks(layout.len()).is_sorted());
        let mut written = BTreeMap::new();
        for name in names(&split(&output, layout)) {
            *written.entry(name).or_insert(0) += 1;
        }

        let mut owners: BTreeMap<String, BTreeMap<u64, u64>> = BTreeMap::new();
        for (name, uid) in
            names(&log).into_iter().zip(column(&log, "uid")).filter(|&(_, uid)| uid > 0)
        {
            *owners.entry(name).or_default().entry(uid).or_default() += 1;
        }
        for (name, counts) in owners {
            let copies = written.remove(&name).unwrap_or(0);
            let taken = |cap: u64| counts.values().map(|&count| count.min(cap)).sum::<u64>();
            // The copies can be shared out with nobody above 1/k, and under no cap could more be.
            assert!(taken(copies / k) >= copies && (copies == 0 || counts.len() as u64 >= k));
            let caps = (0..=taken(u64::MAX)).filter(|&cap| k * cap <= taken(cap));
            assert_eq!(caps.map(taken).max(), Some(copies), "seed {seed}, {name}");
            withheld += u64::from(copies == 0);
            cut += u64::from((1..taken(u64::MAX)).contains(&copies));
        }
        assert!(written.is_empty());
        for last in 1..log.len() {
            log.swap(last, dice.below(last + 1));
        }
        assert_same!(crowd_of(k, &["-j3"], &log).ok(), output, "seed {seed}");
    }
    assert!(cut > 50 && withheld > 50, "{cut} and {withheld}");
}

#[test]
fn the_preset_leaves_what_the_model_left_and_the_counts_add_up() {
    let dir = Dir::with(&sample());
    for (k, count) in [(5, 25), (3, 437)] {
        let options = format!("--preset crowd -s crowd={k} --not-user 33");
        dir.bash(&format!("scrub-pa {options} --summary s.json log > out")).says("withh").ok();
        let summary = dir.json("s.json");
        assert_same!(summary["crowd"], k, "{summary}");
        assert_same!(summary["complete"], true, "{summary}");
        let counts = ["in", "out", "excluded", "withheld"]
            .map(|count| summary[format!("records_{count}")].clone());
        assert_eq!(counts, [2056, count, 73, 2056 - 73 - count]);
        assert_same!(dir.run(&["--preset=none", "out"]).ok(), dir.read("out"));
        for (format, header) in [("csv", 1), ("text", 1), ("jsonl", 0)] {
            let rows = dir.bash(&format!("scrub-pa {options} --to {format} log")).text();
            assert_eq!(rows.lines().count(), count + header);
        }
    }
    assert!(dir.run(&["check", "--preset=crowd"]).text().contains("at least 5 people"));
}

#[test]
#[ignore = "needs GNU acct"]
fn lastcomm_and_sa_read_a_crowd() {
    let output = scrub(&["--preset=crowd", "-s", "crowd=3"], &sample()).ok();
    assert_eq!(lastcomm_count(&output), 437);
    assert!(Dir::with(&output).bash("sa -i log").text().trim().starts_with("437 "));
}

#[test]
fn only_people_make_a_crowd() {
    let dir = Dir::new();
    dir.write("passwd", "ann:x:70000:1:::\nnfsnobody:x:70001:1:::\n");
    let passwd = format!("--passwd={}", dir.path("passwd").display());
    let with = |uid, more: &[&str]| {
        crowd_of(2, &[&[&passwd[..]], more].concat(), &having(V3, "uid", [1000, uid]))
    };
    for uid in [59_999, 70_000] {
        assert_eq!(with(uid, &[]).ok().len(), 128);
    }
    for uid in [0, 999, 60_000, 65_534, 70_001, 70_002] {
        with(uid, &[]).refuses("--people");
        assert_eq!(with(uid, &[&format!("--people=1000,{uid}")]).ok().len(), 128);
    }
    with(1001, &["--people=ann,1000"]).refuses("the log has 1");
}

#[test]
fn what_would_break_the_guarantee_is_refused_before_any_output() {
    let dir = Dir::with(&sample());
    dir.write("mixed", [sample(), join(&sample_as(V2))].concat());
    for (options, words) in [
        ("-s uid=keyed log", "uid"),
        ("-s comm=random log", "random"),
        ("-s btime=enumerate log", "enumerate"),
        ("-s crowd=1 log", "2"),
        ("-F log", "--follow"),
        ("--state state log", "--state"),
        ("-s crowd=6 --to csv log", "at least 6 people"),
        ("--to csv mixed", "one layout"),
    ] {
        dir.bash(&format!("scrub-pa --preset crowd {options}")).refuses(words);
    }
}

#[test]
fn nobody_and_accounts_that_cannot_log_in_make_no_crowd() {
    let dir = Dir::new();
    let builders = (30_001..30_009).map(|uid| {
        let shell = ["/usr/sbin/nologin", "/bin/false"][uid % 2];
        format!("build{uid}:x:{uid}:1:::{shell}\n")
    });
    dir.write("passwd", String::from_iter(builders));
    for uids in [vec![1000, 1001, 1002, 1003, 32_767], Vec::from_iter(30_001..30_009)] {
        dir.write("log", join(&having(V3, "uid", uids)));
        dir.run(&["--preset=crowd", "--passwd=passwd", "log"]).refuses("at least 5 people");
        let listed = dir.run(&["--preset=crowd", "--passwd=passwd", "--people=1000-40000", "log"]);
        assert_eq!(listed.ok().len(), dir.read("log").len());
    }
}

#[test]
fn ids_that_are_cut_to_16_bits_make_no_crowd_unless_the_people_are_named() {
    let log = join(&having(V0, "uid", 100_000..100_005));
    scrub(&["--preset=crowd"], &log).refuses("--people");
    assert_eq!(scrub(&["--preset=crowd", "--people=34464-34468"], &log).ok().len(), log.len());
}
