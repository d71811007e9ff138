//! The recipes in scrub-pa(1), run as they are printed but for their directories.

use crate::manual::examples;
use crate::support::ssh::Network;
use crate::support::*;

fn recipe(heading: &str, dir: &Dir) -> String {
    let here = dir.path("").display().to_string();
    let places = ["/etc/scrub-pa/", "/var/lib/scrub-pa/", "/var/log/account/"];
    let text = examples("scrub-pa.1", heading).replace("/usr/bin/scrub-pa", BINARY);
    places.iter().fold(text, |text, place| text.replace(place, &here))
}

fn network(log: &[u8]) -> Network {
    let network = Network::start();
    network.dir.write("pacct", log);
    network.dir.run(&["keygen", "-o", "key"]).ok();
    network
}

fn run(script: &str, dir: &Dir, port: u16) -> Outcome {
    dir.write("recipe", script);
    dir.bash(&format!("HOME=$PWD PATH=$PWD/bin:$PATH PORT={port} sh -e recipe"))
}

fn local_result(dir: &Dir) -> Vec<u8> {
    dir.run(&[STATELESS, "-k", "key", "pacct"]).ok()
}

fn remote_file(dir: &Dir) -> Vec<u8> {
    dir.bash("cat remote/*.pacct").ok()
}

/// The recipe of the first release, for a warehouse that leaves its file in place.
const AT_AN_OFFSET: &str = "scrub-pa --preset warehouse -k key --state state --pipe-to 'ssh warehouse dd \
    status=none conv=fsync of=host-$SCRUB_PA_STREAM.pacct oflag=seek_bytes seek=$SCRUB_PA_OFFSET' pacct";

#[test]
#[ignore = "needs root and sshd"]
fn a_cut_connection_fails_and_a_rerun_leaves_each_record_once() {
    for is_in_batches in [true, false] {
        let network = network(&sample());
        let dir = &network.dir;
        let script = if is_in_batches {
            recipe("To a warehouse over ssh", dir)
        } else {
            AT_AN_OFFSET.to_owned()
        };
        run(&script, dir, network.port).ok();
        assert!(remote_file(dir) == local_result(dir));
        dir.append("pacct", &sample().repeat(60));
        run(&script, dir, network.flaky_port(4_000_001))
            .expect(2)
            .says("nothing counts as delivered");
        assert_eq!(remote_file(dir).len() == sample().len(), is_in_batches);
        for round in 0..3 {
            if is_in_batches {
                dir.bash("cd remote; cat *.pacct > kept; rm *.pacct; mv kept 0.pacct").ok();
            }
            dir.append("pacct", &sample().repeat(round % 2));
            run(&script, dir, network.port).ok();
            assert!(remote_file(dir) == local_result(dir));
        }
    }
}

#[test]
#[ignore = "needs systemd-analyze"]
fn systemd_accepts_the_unit() {
    let dir = Dir::new();
    dir.write("scrub-pa.service", recipe("As a service", &dir));
    let outcome = dir.bash("systemd-analyze verify ./scrub-pa.service").expect(0);
    assert!(!outcome.stderr.contains("scrub-pa"), "{}", outcome.stderr);
}

#[test]
#[ignore = "needs root, sshd and rsync"]
fn rsync_ships_what_the_service_spools() {
    let network = network(b"");
    let dir = &network.dir;
    let unit = recipe("As a service", dir).replace("\\\n", "");
    let command = unit.lines().find_map(|line| line.strip_prefix("ExecStart=")).unwrap();
    for _ in 0..3 {
        let service = dir.start("sh", &["-c", &format!("exec {command}")]);
        dir.append("pacct", &sample());
        dir.await_len("spool.pacct", sample().len());
        run(&recipe("Live spooling with rsync", dir), dir, network.port).ok();
        assert!(remote_file(dir) == local_result(dir));
        service.stop(Signal::KILL);
    }
}

#[test]
#[ignore = "needs root, sshd and GNU parallel"]
fn shards_and_hosts_agree_with_a_single_run() {
    let network = network(&sample().repeat(3));
    let dir = &network.dir;
    dir.write("archive.pacct", dir.read("pacct"));
    let sharded = recipe("A large archive on several machines", dir).replace("64M", "64K");
    for script in [sharded, recipe("A fleet", dir)] {
        run(&script, dir, network.port).ok();
    }
    for name in ["scrubbed.pacct", "node1.pacct", "node2.pacct"] {
        assert!(dir.read(name) == local_result(dir), "{name}");
    }
}
