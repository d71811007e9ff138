//! Three hosts deliver by the manual's recipe, while all that can fail does.

use std::collections::BTreeMap;

use crate::docs::warehouse_recipes::Site;
use crate::support::machine::Machine;
use crate::support::*;

const SEND: &str = "exec /etc/scrub-pa/send";

#[derive(Clone, Copy)]
enum Mishap {
    LinkIsCut,
    LoginScriptExits,
    SenderIsKilled,
    ReceiverIsKilled,
    DiskIsFull,
}

const MISHAPS: [Mishap; 5] = [
    Mishap::LinkIsCut,
    Mishap::LoginScriptExits,
    Mishap::SenderIsKilled,
    Mishap::ReceiverIsKilled,
    Mishap::DiskIsFull,
];

/// Starts a delivery, and stops its bytes halfway until the FIFO `gate` is opened.
fn start_halfway(host: &Machine, warehouse: &Machine, printed: &Dir) -> Running {
    host.bash(
        r#"mkdir -p slow; rm -f gate; mkfifo gate
        printf '#!/bin/sh\n{ head -c 100000; cat gate; cat; } | /usr/bin/ssh "$@"\n' > slow/ssh
        chmod +x slow/ssh"#,
    )
    .ok();
    let sender = host.start_script(&format!("PATH=$PWD/slow:$PATH; {SEND}"), printed);
    eventually(|| !warehouse.receivers().is_empty());
    sender
}

fn fail_to_deliver(mishap: Mishap, host: &Machine, warehouse: &Machine) {
    let printed = Dir::new();
    match mishap {
        Mishap::LinkIsCut => {
            host.loses_link_to(warehouse, 100_000);
            host.bash(SEND).expect(2).says("nothing counts as delivered");
            host.knows(&[warehouse]);
        }
        Mishap::LoginScriptExits => {
            warehouse.dir.write("home/.bashrc", "cat > /dev/null; echo Down for repairs.; exit 0");
            let outcome = host.bash(SEND).expect(2).says("no receipt");
            assert_eq!(outcome.stdout, b"Down for repairs.\n");
            warehouse.dir.write("home/.bashrc", "");
        }
        Mishap::SenderIsKilled => {
            let job = start_halfway(host, warehouse, &printed);
            job.kill_program();
            host.bash(": > gate").ok();
            assert_ne!(job.wait().status, 0);
        }
        Mishap::ReceiverIsKilled => {
            let job = start_halfway(host, warehouse, &printed);
            warehouse.kill_receiver();
            host.bash(": > gate").ok();
            job.wait().expect(2);
        }
        Mishap::DiskIsFull => {
            warehouse.bash("cat /dev/zero > /srv/ballast || truncate -s -40K /srv/ballast").ok();
            host.bash(SEND).expect(2).says("No space left");
            warehouse.bash("rm /srv/ballast").ok();
        }
    }
    eventually(|| warehouse.receivers().is_empty());
}

/// Adds records to the host's log.  The file `all` gets them too.
fn grow(host: &Machine, step: u64, count: u64) {
    let start = 1_700_000_000 + 1_000_000 * step;
    let log = join(&having(V3, "btime", start..start + count));
    host.dir.append("var/log/account/pacct", &log);
    host.dir.append("home/all", &log);
}

/// Delivers, and checks that no file that was stored before has changed.
fn deliver(host: &Machine, warehouse: &Machine, status: i32) {
    host.bash(SEND).expect(status);
    warehouse.bash("sha256sum /srv/pacct/*/* >> sums; sha256sum --check sums").ok();
}

fn delivers_each_record_once_under(preset: &str) {
    let Site { warehouse, hosts, own } = Site::prepare(3, b"");
    warehouse.bash("mount -t tmpfs -o size=48M small /srv; mkdir /srv/pacct").ok();
    for host in &hosts {
        host.bash(&format!("sed -i 's/preset fleet/preset {preset}/' /etc/scrub-pa/send")).ok();
    }
    for round in 0..MISHAPS.len() {
        for (index, host) in hosts.iter().enumerate() {
            let count = 10_000 + 1000 * index as u64;
            grow(host, 2 * round as u64, count);
            fail_to_deliver(MISHAPS[(round + index) % MISHAPS.len()], host, &warehouse);
            let rotated = format!("pacct-2026120{round}");
            host.bash(&format!("cd /var/log/account; mv pacct {rotated}; gzip {rotated}")).ok();
            grow(host, 2 * round as u64 + 1, count);
            deliver(host, &warehouse, 0);
            warehouse.bash("scrub-pa verify /srv/pacct").ok();
        }
    }

    // All logs rotate away while a batch waits. It still arrives, but nobody knows what followed it.
    grow(&hosts[0], 20, 5000);
    fail_to_deliver(Mishap::LoginScriptExits, &hosts[0], &warehouse);
    hosts[0].bash("rm /var/log/account/*").ok();
    grow(&hosts[0], 21, 5000);
    deliver(&hosts[0], &warehouse, 1);
    let report = warehouse.bash("scrub-pa verify /srv/pacct").expect(1).stdout;
    assert!(contains(&report, "the sender reported a loss"));

    let mut counts = BTreeMap::new();
    for (host, name) in hosts.iter().zip(["node1", "node2", "node3"]) {
        let pseudonym =
            own.bash(&format!("scrub-pa pseudonym -k key host {name} | cut -f 2")).text();
        let stored = warehouse.bash(&format!("cat /srv/pacct/{}/*.pacct", pseudonym.trim())).ok();
        if preset == "fleet" {
            assert_same!(
                stored,
                host.bash("scrub-pa --preset fleet -k /etc/scrub-pa/key all").ok()
            );
        }
        counts.insert(pseudonym.trim().to_owned(), host.dir.read("home/all").len() / 64);
    }
    let rows =
        "{ scrub-pa show --to csv --columns host /srv/pacct || true; } | sed 1d | uniq -c | xargs";
    let expected = Vec::from_iter(counts.iter().map(|(host, count)| format!("{count} {host}")));
    assert_eq!(warehouse.bash(rows).text().trim(), expected.join(" "));
}

#[test]
#[ignore = "needs root and sshd"]
fn each_record_arrives_once_through_rotations_and_failures_under_fleet() {
    delivers_each_record_once_under("fleet");
}

#[test]
#[ignore = "needs root and sshd"]
fn each_record_arrives_once_through_rotations_and_failures_under_strict() {
    delivers_each_record_once_under("strict");
}
