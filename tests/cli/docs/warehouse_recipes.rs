//! The recipes that fill a warehouse and look after it. Each step is run twice.

use std::collections::BTreeSet;

use super::recipes::examples;
use crate::support::machine::Machine;
use crate::support::*;

const SEND: &str = "/etc/scrub-pa/send";

/// The machines of TO A WAREHOUSE.
pub struct Site {
    /// The administrator's own machine.
    pub own: Machine,
    pub warehouse: Machine,
    pub hosts: Vec<Machine>,
}

impl Site {
    /// Follows the recipe up to the first delivery, for so many hosts that each have this `log`.
    pub fn prepare(hosts: usize, log: &[u8]) -> Site {
        let names = Vec::from_iter((1..=hosts).map(|number| format!("node{number}")));
        let site = Site {
            own: Machine::start("own", b""),
            warehouse: Machine::start("warehouse", b""),
            hosts: names.iter().map(|name| Machine::start(name, log)).collect(),
        };
        let steps = examples("TO A WAREHOUSE");
        site.own.logs_in_to(&Vec::from_iter(&site.hosts));
        site.own.follow_twice(&steps[0].replace("node1 node2", &names.join(" ")));
        for host in &site.hosts {
            host.knows(&[&site.warehouse]);
            host.follow_twice(&steps[1]);
            site.warehouse.dir.write("home/ssh.pub", host.dir.read("etc/scrub-pa/ssh.pub"));
            site.warehouse.follow_twice(&steps[2]);
        }
        site
    }

    /// The whole recipe, for two hosts.
    fn delivering() -> Site {
        let site = Site::prepare(2, &sample());
        let steps = examples("TO A WAREHOUSE");
        for host in &site.hosts {
            host.follow_twice(&steps[3]);
        }
        site.warehouse.follow(&steps[4]);
        site.own.follow(&steps[5]);
        site
    }

    /// Lets each host log 100 more records, and send them.
    fn deliver_more(&self) {
        for host in &self.hosts {
            host.dir.append("var/log/account/pacct", &part(0, 100));
            host.bash(SEND).ok();
        }
    }

    /// The rows that `show` prints for these directories, in which it must find no problem.
    fn rows(&self, directories: &str) -> usize {
        self.warehouse.bash(&format!("scrub-pa show {directories}")).text().lines().count() - 1
    }
}

#[test]
#[ignore = "needs root, sshd, systemd-analyze and DuckDB"]
fn cron_or_a_timer_delivers_with_a_key_that_can_do_nothing_else() {
    let site = Site::delivering();
    let host = &site.hosts[0];
    site.warehouse.follow_all("ONE TABLE");
    assert_eq!(site.warehouse.dir.text("home/.ssh/authorized_keys").lines().count(), 2);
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
    assert_same!(site.warehouse.bash("cat /srv/pacct/7kzweqdiq5i22st/*.pacct").ok(), expected);
}

#[test]
#[ignore = "needs root and sshd"]
fn a_host_that_has_another_key_keeps_it() {
    let site = Site::prepare(2, b"");
    site.hosts[1].dir.write("etc/scrub-pa/key", "some other key, which is in use");
    let outcome = site.own.bash(&examples("TO A WAREHOUSE")[0]).expect(1);
    assert!(contains(&outcome.stdout, "differ"));
    assert_eq!(site.hosts[1].dir.text("etc/scrub-pa/key"), "some other key, which is in use");
}

#[test]
#[ignore = "needs root and sshd"]
fn old_batches_are_compressed_and_deleted_and_delivery_goes_on() {
    let site = Site::delivering();
    site.deliver_more();
    site.warehouse.bash("cd /srv/pacct; touch -d -2year */*0.*; touch -d -1month */*1.*").ok();
    site.warehouse.follow_all("Old batches");
    site.deliver_more();
    let names = site.warehouse.bash("cd /srv/pacct/7*; ls | cut -c 26- | xargs").text();
    assert_eq!(names, "1.json 1.pacct.gz 2.json 2.pacct\n");
    assert_eq!(site.rows("/srv/pacct"), 400);
}

#[test]
#[ignore = "needs root and sshd"]
fn a_retired_host_is_not_missed_and_cannot_deliver() {
    let site = Site::delivering();
    let steps = examples("Retiring a host");
    let retired = &site.hosts[1];
    retired.dir.append("var/log/account/pacct", &part(0, 100));
    retired.follow_twice(&steps[0]);
    site.warehouse
        .bash("touch -d -3hour /srv/pacct/q*/*; scrub-pa verify --max-age 2h /srv/pacct")
        .expect(1);
    site.warehouse.follow_twice(&steps[1]);
    site.warehouse.bash("scrub-pa verify --max-age 2h /srv/pacct").ok();
    assert_eq!(site.rows("/srv/pacct /srv/retired"), 2 * 2056 + 100);
    assert!(!retired.dir.has("etc/cron.d/scrub-pa"));
    retired.dir.append("var/log/account/pacct", &part(0, 100));
    retired.bash(SEND).expect(2).says("Permission denied");
}

#[test]
#[ignore = "needs root and sshd"]
fn a_new_key_leaves_two_tables_that_have_each_record_once() {
    let site = Site::delivering();
    let steps = examples("A new key");
    site.hosts[0].dir.append("var/log/account/pacct", &part(0, 100));
    site.own.follow_twice(&steps[0]);
    site.deliver_more();
    site.warehouse.bash("scrub-pa verify /srv/pacct").expect(1);
    site.warehouse.follow_twice(&steps[1]);
    assert_eq!(site.rows("/srv/old-key"), 2 * 2056 + 100);
    assert_eq!(site.rows("/srv/pacct"), 200);
}

#[test]
#[ignore = "needs root and sshd"]
fn analysts_can_read_what_comes_later_into_a_senders_own_directory() {
    let site = Site::delivering();
    site.warehouse.follow_all("Letting analysts read");
    site.warehouse.follow_all("A directory for each sender");
    site.deliver_more();
    assert_eq!(site.warehouse.bash("cat /srv/pacct/sender1/*/*.pacct").ok().len(), 100 * 64);
    let verify_as = |groups: &str| {
        site.warehouse
            .bash(&format!("setpriv --reuid 1003 --regid 100 {groups} scrub-pa verify /srv/pacct"))
    };
    assert_eq!(verify_as("--groups analysts").text().matches("2,156").count(), 2);
    verify_as("--clear-groups").expect(1);
}

#[test]
#[ignore = "needs root, sshd, GNU parallel and DuckDB"]
fn a_pull_that_fails_stores_nothing_and_one_that_is_repeated_adds_nothing() {
    let day_before = join(&having(V3, "btime", [1_797_700_000]));
    let day_after = join(&having(V3, "btime", [1_797_811_200]));
    let log = [day_before, sample()].concat();
    let [puller, first, second] =
        ["puller", "node1", "node2"].map(|name| Machine::start(name, &log));
    let recipe = examples("Pulling").remove(0);
    let pull = recipe.split("$ ").last().unwrap().replace("stored ...", "");
    puller.logs_in_to(&[&first, &second]);
    puller.bash(&format!("umask 077; echo '{KEY}' > key")).ok();
    second.dir.write("home/.ssh/rc", "echo Welcome");
    puller.bash(&pull).expect(1).says("login script");
    second.bash("rm .ssh/rc").ok();
    for _ in 0..2 {
        first.dir.append("var/log/account/pacct", &day_after);
        puller.follow(&recipe);
    }
    puller.follow_all("ONE TABLE");
}

struct Job {
    host: &'static str,
    user: &'static str,
    start: u64,
    cpu: u64,
}

const DAYS: std::ops::Range<u64> = 14..21;
const JOBS_A_DAY: u64 = 15_000;

/// Writes a week of raw logs. The two hosts give alice and bob each other's uids.
fn write_raw_logs(dir: &Dir) -> Vec<Job> {
    const DECEMBER_0: u64 = 1_795_996_800;
    let mut dice = Dice::new(3);
    let mut jobs = Vec::new();
    for (host, users) in [("node1", ["bob", "alice"]), ("node2", ["alice", "bob"])] {
        let lines =
            |rest: &str| format!("{}:x:1000:{rest}\n{}:x:1001:{rest}\n", users[0], users[1]);
        dir.write(&format!("home/{host}.passwd"), lines("100:::"));
        dir.write(&format!("home/{host}.group"), lines(""));
        for day in DAYS {
            // The first rows could pass for booleans, and the first name that needs quotes comes late.
            let name = if day + 1 == DAYS.end { "alice, \"draft\"" } else { "true" };
            let mut log = Vec::new();
            for number in 0..JOBS_A_DAY {
                let user = number % 3 / 2;
                let start = DECEMBER_0 + 86_400 * day + 5 * number;
                let cpu = dice.below(if host == "node2" { 1000 } else { 300 }) as u64;
                jobs.push(Job { host, user: users[user as usize], start, cpu });
                let record =
                    Record::new(V3).named(name).with("uid", 1000 + user).with("gid", 1000 + user);
                log.push(
                    record
                        .with("pid", 2 + number)
                        .with("btime", start)
                        .with("utime", cpu)
                        .with("etime", 2000),
                );
            }
            let place = format!("srv/logs/2026-12-{day}/{host}");
            std::fs::create_dir_all(dir.path(&place)).unwrap();
            dir.write(&format!("{place}/pacct"), join(&log));
        }
    }
    jobs
}

#[test]
#[ignore = "needs root, sshd and DuckDB"]
fn a_log_host_makes_one_table_with_one_pseudonym_for_each_person() {
    let machine = Machine::start("loghost", b"");
    let jobs = write_raw_logs(&machine.dir);
    for day in DAYS {
        machine
            .follow_twice(&examples("From a log host")[0].replace("12-20", &format!("12-{day}")));
    }
    machine.follow(&examples("ONE TABLE")[0].replace(",2056", ",105000"));
    let query =
        |sql: &str| machine.bash(&format!("duckdb -csv -noheader fleet.db \"{sql}\"")).text();
    assert_eq!(query("SELECT count(DISTINCT uid), max(comm) FROM jobs"), "2,true\n");
    for (host, host_pseudonym) in [("node1", "7kzweqdiq5i22st"), ("node2", "qcelxyzijm2rvx7")] {
        for (user, uid) in [("alice", 64_524_997), ("bob", 91_212_822)] {
            let own =
                Vec::from_iter(jobs.iter().filter(|job| job.host == host && job.user == user));
            let from = format!("FROM jobs WHERE uid = {uid} AND host = '{host_pseudonym}'");
            let total: f64 = query(&format!("SELECT sum(utime_s) {from}")).trim().parse().unwrap();
            let true_total = own.iter().map(|job| job.cpu).sum::<u64>() as f64 / 100.0;
            assert!((total / true_total - 1.0).abs() < 0.05, "{total} for {true_total}");
            let hours = query(&format!("SELECT DISTINCT epoch(btime)::BIGINT {from}"));
            assert_eq!(
                BTreeSet::from_iter(hours.lines().map(|hour| hour.parse().unwrap())),
                BTreeSet::from_iter(own.iter().map(|job| job.start / 3600 * 3600))
            );
        }
    }
    let private = "{ find /srv/pacct; cat /srv/pacct/*/*; } | grep -a -E 'alice|bob|node1|draft'";
    machine.bash(private).expect(1);
}

#[test]
#[ignore = "needs root, sshd and DuckDB"]
fn a_column_that_starts_empty_is_loaded_as_numbers() {
    let machine = Machine::start("warehouse", b"");
    let netbsd = layout("netbsd-64-le");
    machine.dir.write("home/node1", join(&having(netbsd, "btime", 1_700_000_000..1_700_030_000)));
    machine.dir.write("home/node2", join(&having(V3, "minflt", [9, 1000])));
    let send = "scrub-pa --preset incident -k key --host $host --to batch $host | scrub-pa receive /srv/pacct";
    machine.bash(&format!("echo '{KEY}' > key; for host in node1 node2; do {send}; done")).ok();
    let recipe = examples("ONE TABLE").remove(0);
    machine.follow(&recipe.replacen(",2056", ",30000", 1).replacen(",2056", ",2", 1));
    let most = machine.bash("duckdb -csv -noheader fleet.db 'SELECT max(minflt) FROM jobs'");
    assert_eq!(most.text(), "1000\n");
}
