//! The recipes in scrub-pa-recipes(7), run as they are printed.

use crate::docs::manual::{all_examples, replay};
use crate::support::machine::Machine;
use crate::support::*;

pub fn examples(heading: &str) -> Vec<String> {
    all_examples("scrub-pa-recipes.7", heading)
}

/// The manual's output is for the key of the test vectors, so that replaces the `key` that keygen makes.
fn follow(bash: impl Fn(&str) -> Outcome, example: &str) {
    let example =
        example.replace("keygen -o key\n", &format!("keygen -o key && echo '{KEY}' > key\n"));
    if example.starts_with("$ ") {
        return replay(bash, &example);
    }
    let outcome = bash(&example).expect(0);
    assert_eq!((&outcome.stdout[..], &outcome.stderr[..]), (&b""[..], ""));
}

impl Machine {
    pub fn follow(&self, example: &str) {
        follow(|script| self.bash(script), example);
    }

    pub fn follow_twice(&self, example: &str) {
        self.follow(example);
        self.follow(example);
    }

    /// Follows each example under `heading` twice.
    pub fn follow_all(&self, heading: &str) {
        for example in examples(heading) {
            self.follow_twice(&example);
        }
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
        for example in examples(heading).iter() {
            follow(|script| dir.bash(script), example);
        }
    }
    assert_same!(dir.read("repaired.pacct"), [part(0, 15), part(16, 2056)].concat());
}

/// A host whose logs reach back to November. The sample is the newest.
fn host_with_history() -> Machine {
    let host = Machine::start("node1", &sample());
    let november = having(V3, "btime", [1_795_000_000]);
    host.dir.write("var/log/account/pacct.1.gz", gzip(&join(&november)));
    host
}

#[test]
#[ignore = "needs root and sshd"]
fn an_incident_ends_in_a_report_with_names_and_a_second_run_spoils_nothing() {
    let host = Machine::start("node1", &sample());
    let steps = examples("AN INCIDENT");
    host.follow(&steps[0]);
    let files = "sha256sum key evidence.*";
    let before = host.bash(files).text();
    host.bash(&steps[0].replace("$ ", "")).expect(2).says("--force");
    assert_eq!(host.bash(files).text(), before);
    for step in &steps[1..] {
        host.follow_twice(step);
    }
    host.follow_all("I WAS SENT A LOG");
}

#[test]
#[ignore = "needs root, sshd and GNU acct"]
fn a_bill_has_names_and_is_not_made_of_half_a_month_in_silence() {
    let host = host_with_history();
    let recipe = examples("BILLING").remove(0);
    host.follow(&recipe);
    let scrubbing = recipe.split("$ ").nth(2).unwrap();
    host.bash(scrubbing).expect(2).says("--force");
    host.bash(&format!("rm december.pacct /var/log/account/*.gz; {scrubbing}"))
        .expect(1)
        .says("2026-12-20");
}

#[test]
#[ignore = "needs root, sshd and GNU acct"]
fn last_week_is_taken_from_all_the_logs() {
    let host = Machine::start("node1", b"");
    let now = jiff::Timestamp::now().as_second() as u64;
    let aged = |log: Vec<u8>, days: u64| {
        let records = split(&log, V3).into_iter();
        join(&Vec::from_iter(records.map(|record| record.with("btime", now - days * 86_400))))
    };
    let older = [aged(part(0, 500), 9), aged(part(0, 1000), 6)].concat();
    host.dir.write("var/log/account/pacct.1.gz", gzip(&older));
    host.dir.write("var/log/account/pacct", aged(part(1000, 2056), 1));
    host.follow(&examples("SHARE LAST WEEK")[0]);
}

#[test]
#[ignore = "needs root, sshd and systemd-analyze"]
fn the_service_goes_on_after_it_is_killed() {
    let host = Machine::start("node1", b"");
    let printed = Dir::new();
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
