//! The built-in policies.

use crate::support::acct::lastcomm_count;
use crate::support::*;

const HIDING: [&str; 6] = ["standard", "research", "fleet", "billing", "strict", "public"];

/// Scrubs the sample, with a name for each of its users and groups.
fn with_accounts(dir: &Dir, policy: [&str; 2]) -> Outcome {
    for (name, field, rest) in [("passwd", "uid", "0:::"), ("group", "gid", "")] {
        let ids = column(&sample_as(V3), field);
        dir.write(name, ids.iter().map(|id| format!("a{id}:x:{id}:{rest}\n")).collect::<String>());
    }
    dir.feed(&[policy[0], policy[1], "--passwd=passwd", "--group-file=group"], &sample())
}

#[test]
fn no_private_name_or_uid_survives() {
    for preset in HIDING {
        let outcome = with_accounts(&Dir::new(), ["--preset", preset]).expect(0);
        assert_eq!(outcome.stderr, "");
        for name in ["thesis_sim", "acme-merger.py"] {
            assert!(contains(&sample(), name) && !contains(&outcome.stdout, name));
        }
        let before = sample_as(V3);
        let after = split(&outcome.stdout, V3);
        let uids = mapping(column(&before, "uid").into_iter().zip(column(&after, "uid")));
        assert_eq!((uids.len(), uids[&0]), (13, 0));
        assert_eq!(uids.iter().filter(|(uid, new)| uid == new).count(), 1, "{preset}");
    }
}

#[test]
#[ignore = "needs GNU acct"]
fn lastcomm_reads_each_preset() {
    for preset in HIDING {
        assert_eq!(lastcomm_count(&scrub(&["--preset", preset], &sample()).ok()), 2056);
    }
}

#[test]
fn billing_keeps_the_times_that_are_charged_and_the_day() {
    let after = split(&scrub(&["--preset=billing"], &sample()).ok(), V3);
    for (old, new) in sample_as(V3).iter().zip(&after) {
        let day =
            Record::blank(V3).named("command").with("btime", old.get("btime") / 86_400 * 86_400);
        let charged = ["utime", "stime", "etime"]
            .iter()
            .fold(day, |record, field| record.with(field, old.get(field)));
        assert_eq!(charged.with("uid", new.get("uid")).with("gid", new.get("gid")), *new);
    }
}

#[test]
fn incident_changes_only_people_and_their_terminals() {
    let after = split(&with_accounts(&Dir::new(), ["--preset", "incident"]).ok(), V3);
    for (old, new) in sample_as(V3).into_iter().zip(after) {
        let is_person = |field| (100..65_534).contains(&old.get(field)) || old.get(field) > 65_534;
        let changes =
            [("uid", is_person("uid")), ("gid", is_person("gid")), ("tty", old.get("tty") > 0)];
        assert!(
            changes.iter().all(|&(field, is_new)| is_new == (old.get(field) != new.get(field)))
        );
        assert_eq!(
            changes.iter().fold(new, |new, (field, _)| new.with(field, old.get(field))),
            old
        );
    }
}

#[test]
fn a_printed_preset_is_the_same_policy() {
    let dir = Dir::new();
    let listing = dir.run(&["presets"]).text();
    let listed: Vec<_> = listing.lines().filter_map(|line| line.split(' ').next()).collect();
    let all = "standard research fleet incident billing strict public crowd none";
    assert_eq!(listed.join(" "), all);
    for preset in HIDING.into_iter().chain(["incident"]) {
        dir.write("policy", dir.run(&["presets", preset]).ok());
        let check = |args: [&str; 2]| dir.run(&["check", args[0], args[1]]).text();
        assert_eq!(check(["-p", "policy"]), check(["--preset", preset]));
        assert_eq!(with_accounts(&dir, ["-p", "policy"]).expect(0).stderr, "");
    }
    assert_eq!(dir.run(&["check"]).text(), dir.run(&["check", "--preset=standard"]).text());
}
