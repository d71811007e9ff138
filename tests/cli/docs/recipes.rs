//! The recipes in scrub-pa-recipes(7), run as they are printed.

use std::collections::BTreeSet;

use crate::docs::manual::{all_examples, replay};
use crate::support::machine::Machine;
use crate::support::*;

fn examples(heading: &str) -> Vec<String> {
    all_examples("scrub-pa-recipes.7", heading)
}

/// The manual's output is for the key of the test vectors, so that replaces any that keygen makes.
fn follow(bash: impl Fn(&str) -> Outcome, example: &str) {
    let with_known_key = |line: &str| match line.split_once("scrub-pa keygen -o ") {
        Some((_, path)) => format!("{line} && echo '{KEY}' > {path}\n"),
        None => format!("{line}\n"),
    };
    let example: String = example.lines().map(with_known_key).collect();
    if example.starts_with("$ ") {
        return replay(bash, &example);
    }
    let outcome = bash(&example).expect(0);
    assert_eq!((&outcome.stdout[..], &outcome.stderr[..]), (&b""[..], ""));
}

impl Machine {
    fn follow(&self, example: &str) {
        follow(|script| self.bash(script), example);
    }

    fn follow_all(&self, heading: &str) {
        examples(heading).iter().for_each(|example| self.follow(example));
    }

    /// Follows the recipe up to its first delivery.
    pub fn prepare_to_deliver_to(&self, warehouse: &Machine) {
        let steps = examples("TO A WAREHOUSE OVER SSH");
        self.knows(&[warehouse]);
        self.follow(&steps[0]);
        warehouse.dir.write("home/ssh.pub", self.dir.read("etc/scrub-pa/ssh.pub"));
        warehouse.follow(&steps[1]);
    }
}

#[test]
fn the_recipes_for_one_file_print_what_they_show() {
    let dir = Dir::new();
    dir.write("pacct", sample());
    dir.write("torn.pacct", [&sample()[..990], &sample()[1024..]].concat());
    dir.bash(&format!("umask 077; echo '{KEY}' > key")).ok();
    for heading in [
        "LOOK AT A LOG",
        "CHOOSE A PRESET",
        "PUBLISH A WORKLOAD",
        "ONE USER'S RECORDS",
        "A DAMAGED LOG",
    ] {
        examples(heading).iter().for_each(|example| follow(|script| dir.bash(script), example));
    }
    assert!(dir.read("repaired.pacct") == [part(0, 15), part(16, 2056)].concat());
}

#[test]
#[ignore = "needs root, sshd and GNU acct"]
fn the_recipes_for_a_directory_print_what_they_show() {
    let host = Machine::start("node1", &sample());
    ["AN INCIDENT", "I WAS SENT A LOG", "BILLING"].iter().for_each(|it| host.follow_all(it));
    let now = jiff::Timestamp::now().as_second() as u64;
    let aged = |log: Vec<u8>, days: u64| {
        let records = split(&log, V3).into_iter();
        join(&Vec::from_iter(records.map(|it| it.with("btime", now - days * 86_400))))
    };
    let older = [aged(part(0, 500), 9), aged(part(0, 1000), 6)].concat();
    host.dir.write("var/log/account/pacct.1.gz", gzip(&older));
    host.dir.write("var/log/account/pacct", aged(part(1000, 2056), 1));
    host.follow_all("SHARE LAST WEEK");
}

#[test]
#[ignore = "needs root, sshd and systemd-analyze"]
fn cron_or_a_timer_delivers_with_a_key_that_can_do_nothing_else() {
    let (host, warehouse) = (Machine::start("node1", &sample()), Machine::start("warehouse", b""));
    host.prepare_to_deliver_to(&warehouse);
    let steps = examples("TO A WAREHOUSE OVER SSH");
    host.follow(&steps[2]);
    warehouse.follow(&steps[3]);
    host.bash("ssh -i /etc/scrub-pa/ssh warehouse touch mark").refuses("nothing was stored");

    host.follow_all("With a systemd timer");
    let checked = host.bash("systemd-analyze verify /etc/systemd/system/scrub-pa.*").expect(0);
    assert!(!checked.stderr.contains("scrub-pa"), "{}", checked.stderr);
    for job in ["cut -d ' ' -f 7- /etc/cron.d/scrub-pa", "sed -n s/ExecStart=//p /etc/systemd/*/*"]
    {
        host.dir.append("var/log/account/pacct", &part(0, 100));
        host.bash(&format!("env -i PATH=/usr/bin:/bin sh -c \"$({job})\"")).ok();
    }
    let expected = host.bash("scrub-pa --preset fleet -k /etc/scrub-pa/key /var/log/account").ok();
    assert!(warehouse.bash("cat /srv/pacct/*/*.pacct").ok() == expected);
}

#[test]
#[ignore = "needs root, sshd and systemd-analyze"]
fn the_service_goes_on_after_it_is_killed() {
    let (host, printed) = (Machine::start("node1", b""), Dir::new());
    host.follow_all("AS A SERVICE");
    let checked = host.bash("systemd-analyze verify /etc/systemd/system/scrub-pa*").expect(0);
    assert!(!checked.stderr.contains("scrub-pa"), "{}", checked.stderr);
    let unit = host.dir.text("etc/systemd/system/scrub-pa-follow.service");
    let command = unit.lines().find_map(|line| line.strip_prefix("ExecStart=")).unwrap();
    for round in 1..3 {
        let service = host.start_script(&format!("PATH=; exec {command}"), &printed);
        host.dir.append("var/log/account/pacct", &sample());
        host.dir.await_len("var/lib/scrub-pa/scrubbed.pacct", round * sample().len());
        assert_eq!(service.stop(Signal::KILL).stderr, "");
    }
}

/// A warehouse that has made the key, and two hosts on which it can log in.
fn fleet(log: &[u8]) -> [Machine; 3] {
    let [warehouse, first, second] =
        ["warehouse", "node1", "node2"].map(|it| Machine::start(it, log));
    warehouse.logs_in_to(&[&first, &second]);
    warehouse.follow_all("A FLEET");
    [warehouse, first, second]
}

#[test]
#[ignore = "needs root, sshd, GNU parallel and DuckDB"]
fn a_fleet_pushes_its_logs_and_shares_an_archive() {
    let ([warehouse, hosts @ ..], steps) = (fleet(&sample()), examples("Pushing"));
    warehouse.follow(&steps[0]);
    for host in &hosts {
        host.logs_in_to(&[&warehouse]);
        host.follow(&steps[1]);
    }
    warehouse.follow_all("One table");

    // The archive must be larger than one block.
    warehouse.dir.write("home/archive.pacct", sample().repeat(520));
    warehouse.follow_all("One large archive on several machines");
    warehouse.bash("scrub-pa --preset research -k key archive.pacct | cmp - scrubbed.pacct").ok();
}

#[test]
#[ignore = "needs root, sshd, GNU parallel and DuckDB"]
fn a_pull_that_fails_destroys_nothing_and_one_that_is_repeated_adds_nothing() {
    let ([warehouse, first, second], pull) = (fleet(&sample()), examples("Pulling").remove(0));
    let next_day = join(&having(V3, "btime", [1_797_811_200]));
    warehouse.knows(&[&first]);
    warehouse.bash(&pull[2..]).expect(1).says("nothing was stored");
    warehouse.knows(&[&first, &second]);
    for _ in 0..2 {
        first.dir.append("var/log/account/pacct", &next_day);
        warehouse.follow(&pull);
    }
    warehouse.follow_all("One table");
}

/// Two hosts give alice and bob each other's uids. Returns each job's host, user, start and CPU time.
fn raw_logs(dir: &Dir) -> Vec<(&'static str, &'static str, u64, u64)> {
    let (mut dice, mut jobs) = (Dice::new(3), Vec::new());
    for (host, users) in [("node1", ["bob", "alice"]), ("node2", ["alice", "bob"])] {
        let lines =
            |form: &str| format!("{}:x:1000:{form}\n{}:x:1001:{form}\n", users[0], users[1]);
        dir.write(&format!("home/{host}.passwd"), lines("100:::"));
        dir.write(&format!("home/{host}.group"), lines(""));
        for day in 0..10 {
            let mut job = |n: u64| {
                let (user, start) = (n.min(n % 3 / 2), 1_796_860_800 + 86_400 * day + 5 * n);
                let cpu = dice.below(if host == "node2" { 1000 } else { 300 }) as u64;
                jobs.push((host, users[user as usize], start, cpu));
                // The first name that needs quotes comes late.
                let name = if day == 9 { "alice, \"draft\"" } else { "bob_thesis" };
                let ids = Record::new(V3).with("uid", 1000 + user).with("gid", 1000 + user);
                ids.named(name).with("btime", start).with("utime", cpu).with("etime", 2000)
            };
            let log = join(&Vec::from_iter((0..15_000).map(&mut job)));
            let place = format!("srv/logs/2026-12-{}/{host}", 10 + day);
            std::fs::create_dir_all(dir.path(&place)).unwrap();
            dir.write(&format!("{place}/pacct"), log);
        }
    }
    jobs
}

#[test]
#[ignore = "needs root, sshd and DuckDB"]
fn a_log_host_makes_one_table_with_one_pseudonym_for_each_person() {
    let machine = Machine::start("loghost", b"");
    let jobs = raw_logs(&machine.dir);
    ["A FLEET", "From a log host"].iter().for_each(|heading| machine.follow_all(heading));
    let counts = |text: String| text.replace("  2,056", "150,000").replace(",2056", ",150000");
    examples("One table").into_iter().for_each(|example| machine.follow(&counts(example)));
    let query =
        |sql: &str| machine.bash(&format!("duckdb -csv -noheader fleet.db \"{sql}\"")).text();
    assert_eq!(query("SELECT count(DISTINCT uid) FROM jobs"), "2\n");
    for (host, host_pseudonym) in [("node1", "7kzweqdiq5i22st"), ("node2", "qcelxyzijm2rvx7")] {
        for (user, uid) in [("alice", 64_524_997), ("bob", 91_212_822)] {
            let own = || jobs.iter().filter(|it| (it.0, it.1) == (host, user));
            let from = format!("FROM jobs WHERE uid = {uid} AND host = '{host_pseudonym}'");
            let total: f64 = query(&format!("SELECT sum(utime_s) {from}")).trim().parse().unwrap();
            assert!((100.0 * total / own().map(|it| it.3).sum::<u64>() as f64 - 1.0).abs() < 0.05);
            let hours =
                query(&format!("SELECT DISTINCT dayofweek(btime) * 24 + hour(btime) {from}"));
            // 1 January 1970 was a Thursday.
            let true_hours = BTreeSet::from_iter(own().map(|it| (it.2 / 3600 + 4 * 24) % 168));
            assert_eq!(
                BTreeSet::from_iter(hours.lines().map(|it| it.parse().unwrap())),
                true_hours
            );
        }
    }
    assert_eq!(query("SELECT max(btime) < '2026-12-13' FROM jobs"), "true\n");
    let private = "{ find /srv/pacct; cat /srv/pacct/*/*; } | grep -a -E 'alice|bob|node1|thesis'";
    machine.bash(private).expect(1);
}
