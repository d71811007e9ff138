//! Three hosts deliver by the manual's recipe, while all that can fail does.

use std::collections::BTreeMap;

use crate::support::machine::Machine;
use crate::support::*;

const SEND: &str = "exec /etc/scrub-pa/send";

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

fn fail(mishap: usize, host: &Machine, warehouse: &Machine) {
    let printed = Dir::new();
    match mishap {
        0 => {
            host.loses_link_to(warehouse, 100_000);
            host.bash(SEND).expect(2).says("nothing counts as delivered");
            host.knows(&[warehouse]);
        }
        1 => {
            start_halfway(host, warehouse, &printed).stop(Signal::KILL);
            host.bash(": > gate").ok();
        }
        2 => {
            let sender = start_halfway(host, warehouse, &printed);
            warehouse.kill_receiver();
            host.bash(": > gate").ok();
            sender.wait().expect(2);
        }
        _ => {
            warehouse.bash("cat /dev/zero > /srv/ballast || truncate -s -40K /srv/ballast").ok();
            host.bash(SEND).expect(2).says("No space left");
            warehouse.bash("rm /srv/ballast").ok();
        }
    }
    eventually(|| warehouse.receivers().is_empty());
}

#[test]
#[ignore = "needs root, sshd and DuckDB"]
fn each_record_arrives_once_through_rotations_and_failures() {
    let warehouse = Machine::start("warehouse", b"");
    warehouse.bash("mount -t tmpfs -o size=48M small /srv").ok();
    let hosts = ["node1", "node2", "node3"].map(|name| Machine::start(name, b""));
    hosts.iter().for_each(|host| host.prepare_to_deliver_to(&warehouse));
    for round in 0..4 {
        for (index, host) in hosts.iter().enumerate() {
            let grow = |step: u64| {
                let start = 1_700_000_000 + 1_000_000 * (2 * round as u64 + step);
                let log = having(V3, "btime", start..start + 10_000 + 1000 * index as u64);
                host.dir.append("var/log/account/pacct", &join(&log));
            };
            grow(0);
            fail((round + index) % 4, host, &warehouse);
            host.bash(&format!(
                "cd /var/log/account; mv pacct pacct-2026120{round}; gzip pacct-2026120{round}"
            ))
            .ok();
            grow(1);
            host.bash(SEND).ok();
            warehouse.bash("scrub-pa verify /srv/pacct").ok();
        }
    }
    let mut counts = BTreeMap::new();
    for host in &hosts {
        let fleet = "--preset fleet -k /etc/scrub-pa/key";
        let name =
            host.bash(&format!("scrub-pa pseudonym {fleet} host $(hostname) | cut -f 2")).text();
        let expected = host.bash(&format!("scrub-pa {fleet} /var/log/account")).ok();
        assert!(
            warehouse.bash(&format!("cat /srv/pacct/{}/*.pacct", name.trim())).ok() == expected
        );
        counts.insert(name.trim().to_owned(), expected.len() / 64);
    }
    let query = "SELECT host, count(*) FROM read_csv('/dev/stdin') GROUP BY host ORDER BY host";
    let table = warehouse
        .bash(&format!("scrub-pa show --to csv /srv/pacct | duckdb -csv -noheader -c \"{query}\""));
    assert_eq!(
        table.text(),
        String::from_iter(counts.iter().map(|(host, count)| format!("{host},{count}\n")))
    );
    assert_eq!(counts.values().sum::<usize>(), 8 * 33_000);
}
