//! The recipes in scrub-pa-recipes(7), run as they are printed but for their directories.

use std::collections::BTreeSet;

use crate::docs::manual::{all_examples, replay};
use crate::support::ssh::Network;
use crate::support::*;

fn blocks(heading: &str, dir: &Dir) -> Vec<String> {
    let here = dir.path("").display().to_string();
    let places = ["/etc/scrub-pa/", "/var/lib/scrub-pa/", "/var/log/", "/srv/"];
    let localize = |text: String| {
        places.iter().fold(text.replace("/usr/bin/scrub-pa", BINARY), |text, place| {
            text.replace(place, &here)
        })
    };
    all_examples("scrub-pa-recipes.7", heading).into_iter().map(localize).collect()
}

fn recipe(heading: &str, dir: &Dir) -> String {
    blocks(heading, dir).remove(0)
}

/// The manual's output is for the key of the test vectors, so that replaces any that keygen makes.
fn follow(heading: &str, dir: &Dir) {
    let session = blocks(heading, dir).concat();
    let with_known_key = |line: &str| match line.strip_prefix("$ scrub-pa keygen -o ") {
        Some(path) => format!("{line} && echo '{KEY}' > {path}\n"),
        None => format!("{line}\n"),
    };
    replay(dir, &session.lines().map(with_known_key).collect::<String>());
}

fn prepare(dir: &Dir, log: &[u8]) {
    dir.bash(&format!("mkdir account; umask 077; echo '{KEY}' > key")).ok();
    dir.write("account/pacct", log);
}

#[test]
fn the_recipes_for_one_file_print_what_they_show() {
    let dir = Dir::new();
    dir.write("pacct", sample());
    dir.write("torn.pacct", [&sample()[..990], &sample()[1024..]].concat());
    for heading in [
        "LOOK AT A LOG",
        "CHOOSE A PRESET",
        "FIND OUT LATER WHO SOMEONE IS",
        "ONE USER'S RECORDS",
        "A DAMAGED LOG",
    ] {
        follow(heading, &dir);
    }
    assert!(dir.read("repaired.pacct") == [part(0, 15), part(16, 2056)].concat());
}

#[test]
#[ignore = "needs GNU acct"]
fn the_recipes_for_a_directory_print_what_they_show() {
    let dir = Dir::new();
    prepare(&dir, &sample());
    follow("BILLING", &dir);
    let now = jiff::Timestamp::now().as_second() as u64;
    let aged = |log: Vec<u8>, days: u64| {
        join(&Vec::from_iter(
            split(&log, V3).into_iter().map(|it| it.with("btime", now - days * 86_400)),
        ))
    };
    dir.write(
        "account/pacct.1.gz",
        gzip(&[aged(part(0, 500), 9), aged(part(0, 1000), 6)].concat()),
    );
    dir.write("account/pacct", aged(part(1000, 2056), 1));
    follow("SHARE LAST WEEK", &dir);
}

/// Two hosts give alice and bob each other's uids. Returns each job's host, user, start and CPU time.
fn log_host(dir: &Dir) -> Vec<(&'static str, &'static str, u64, u64)> {
    let (mut dice, mut jobs) = (Dice::new(3), Vec::new());
    for (host, users) in [("node1", ["bob", "alice"]), ("node2", ["alice", "bob"])] {
        let lines =
            |form: &str| format!("{}:x:1000:{form}\n{}:x:1001:{form}\n", users[0], users[1]);
        dir.write(&format!("{host}.passwd"), lines("100:::"));
        dir.write(&format!("{host}.group"), lines(""));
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
            let place = format!("logs/2026-12-{}/{host}", 10 + day);
            std::fs::create_dir_all(dir.path(&place)).unwrap();
            dir.write(&format!("{place}/pacct"), log);
        }
    }
    jobs
}

#[test]
#[ignore = "needs DuckDB"]
fn two_hosts_make_one_table_with_one_pseudonym_for_each_person() {
    let dir = Dir::new();
    let jobs = log_host(&dir);
    ["A FLEET", "From a log host", "One table"].iter().for_each(|heading| follow(heading, &dir));
    let query = |sql: &str| dir.bash(&format!("duckdb -csv -noheader fleet.db \"{sql}\"")).text();
    assert_eq!(
        query("SELECT count(*), count(DISTINCT uid), count(DISTINCT host) FROM 'jobs.parquet'"),
        "300000,2,2\n"
    );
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
    dir.bash("{ ls *.csv; cat *.csv; } | grep -c -i -E 'alice|bob|node|thesis'").expect(1);
}

fn network(log: &[u8]) -> Network {
    let network = Network::start();
    prepare(&network.dir, log);
    network
}

fn run(script: &str, dir: &Dir, port: u16) -> Outcome {
    dir.write("recipe", script);
    dir.bash(&format!("HOME=$PWD PATH=$PWD/bin:$PATH PORT={port} sh -e recipe"))
}

fn local_result(dir: &Dir) -> Vec<u8> {
    dir.run(&["--preset=fleet", "account/pacct"]).ok()
}

fn remote_file(dir: &Dir) -> Vec<u8> {
    dir.bash("cat remote/*.pacct").ok()
}

fn pseudonym(dir: &Dir, host: &str) -> String {
    dir.bash(&format!("scrub-pa --host {host} --pipe-to 'printf $SCRUB_PA_HOST' /dev/null")).text()
}

fn is_named_after_the_host(dir: &Dir) -> bool {
    let start = pseudonym(dir, "$(hostname)") + "-";
    dir.bash("ls remote").text().lines().all(|name| name.starts_with(&start))
}

/// The recipe of the first release, for a warehouse that leaves its file in place.
const AT_AN_OFFSET: &str = "scrub-pa --preset fleet -k key --state state --pipe-to 'ssh warehouse dd \
    status=none conv=fsync of=host-$SCRUB_PA_STREAM.pacct oflag=seek_bytes seek=$SCRUB_PA_OFFSET' account/pacct";

#[test]
#[ignore = "needs root and sshd"]
fn a_cut_connection_fails_and_a_rerun_leaves_each_record_once() {
    for is_in_batches in [true, false] {
        let network = network(&sample());
        let dir = &network.dir;
        let script = if is_in_batches {
            recipe("TO A WAREHOUSE OVER SSH", dir)
        } else {
            AT_AN_OFFSET.to_owned()
        };
        run(&script, dir, network.port).ok();
        assert!(remote_file(dir) == local_result(dir));
        assert_eq!(is_named_after_the_host(dir), is_in_batches);
        dir.append("account/pacct", &sample().repeat(60));
        run(&script, dir, network.flaky_port(4_000_001))
            .expect(2)
            .says("nothing counts as delivered");
        assert_eq!(remote_file(dir).len() == sample().len(), is_in_batches);
        for round in 0..3 {
            if is_in_batches {
                dir.bash("cd remote; cat *.pacct > kept; rm *.pacct; mv kept 0.pacct").ok();
            }
            dir.append("account/pacct", &sample().repeat(round % 2));
            run(&script, dir, network.port).ok();
            assert!(remote_file(dir) == local_result(dir));
        }
    }
}

#[test]
#[ignore = "needs systemd-analyze"]
fn systemd_accepts_the_unit() {
    let dir = Dir::new();
    dir.write("scrub-pa.service", recipe("AS A SERVICE", &dir));
    let outcome = dir.bash("systemd-analyze verify ./scrub-pa.service").expect(0);
    assert!(!outcome.stderr.contains("scrub-pa"), "{}", outcome.stderr);
}

#[test]
#[ignore = "needs root, sshd and rsync"]
fn rsync_ships_what_the_service_spools() {
    let network = network(b"");
    let dir = &network.dir;
    let unit = recipe("AS A SERVICE", dir).replace("\\\n", "");
    let command = unit.lines().find_map(|line| line.strip_prefix("ExecStart=")).unwrap();
    for _ in 0..3 {
        let service = dir.start("sh", &["-c", &format!("exec {command}")]);
        dir.append("account/pacct", &sample());
        dir.await_len("spool.pacct", sample().len());
        run(&recipe("Sending the spool with rsync", dir), dir, network.port).ok();
        assert!(remote_file(dir) == local_result(dir));
        assert!(is_named_after_the_host(dir));
        service.stop(Signal::KILL);
    }
}

#[test]
#[ignore = "needs root, sshd and GNU parallel"]
fn shards_and_hosts_agree_with_a_single_run() {
    let network = network(&sample().repeat(3));
    let dir = &network.dir;
    dir.bash(
        "cp account/pacct archive.pacct; getent passwd > old1.passwd; getent group > old1.group",
    )
    .ok();
    let sharded = recipe("One large archive on several machines", dir).replace("64M", "64K");
    for script in [sharded, recipe("Fetching from each host", dir)] {
        run(&script, dir, network.port).ok();
    }
    assert!(dir.read(&(pseudonym(dir, "old1") + ".pacct")) == local_result(dir));
    for host in ["node1", "node2"] {
        let expected = dir.run(&["--preset=fleet", "--to=csv", "--host", host, "account"]).ok();
        assert!(dir.read(&(pseudonym(dir, host) + ".csv")) == expected);
    }
}
