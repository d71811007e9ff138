//! Files that move, links, and members of tars: each record comes once, or the status says otherwise.

use std::io::Read;
use std::process::Stdio;

use tar::EntryType;

use crate::support::*;

/// A log that is far larger than a pipe, and then two small ones, in the order of their times.
fn three_days() -> [Vec<u8>; 3] {
    let record = Record::new(V3);
    [0..8000, 8000..8010, 8010..8020].map(|range| {
        join(&Vec::from_iter(
            range.map(|n| record.clone().with("btime", 1_700_000_000 + n).with("pid", n)),
        ))
    })
}

fn rows(log: &[u8]) -> Vec<u8> {
    scrub(&["--preset=none", "--to=jsonl"], log).ok()
}

/// Runs `script` in the directory `d` while a slow reader holds scrub-pa in the first of its files.
fn while_held(inputs: &str, script: &str) -> Outcome {
    let dir = Dir::new();
    let days = three_days();
    dir.bash("mkdir -p d/old").ok();
    for (name, log) in ["d/pacct.2", "d/pacct.1", "d/pacct"].iter().zip(&days) {
        dir.write(name, log);
    }
    let mut command =
        dir.command("sh", &["-c", &format!("exec scrub-pa -j1 --preset none --to jsonl {inputs}")]);
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut first = [0];
    child.stdout.as_mut().unwrap().read_exact(&mut first).unwrap();
    dir.bash(&format!("cd d; {script}")).ok();
    let output = child.wait_with_output().unwrap();
    let stdout = [&first, &output.stdout[..]].concat();
    let stderr = output.stderr;
    Outcome {
        status: output.status.code().unwrap(),
        stdout,
        stderr: String::from_utf8(stderr).unwrap(),
    }
}

#[test]
fn a_file_that_is_renamed_before_its_turn_is_still_read_once() {
    let rotate = "mv pacct.2 pacct.3; mv pacct.1 pacct.2; mv pacct pacct.1; : > pacct";
    for inputs in ["d", "d/pacct.2 d/pacct.1 d/pacct"] {
        for script in [rotate, "mv pacct.1 old/a; mv pacct old/b"] {
            assert_same!(
                while_held(inputs, script).ok(),
                rows(&three_days().concat()),
                "{inputs}: {script}"
            );
        }
    }
}

#[test]
fn a_file_that_is_gone_or_emptied_before_its_turn_is_a_gap() {
    let [first, _, last] = three_days();
    for script in ["rm pacct.1", ": > pacct.1", "rm pacct.1; cp pacct pacct.1"] {
        let outcome = while_held("d", script).expect(1).says("d/pacct.1 was removed");
        assert_same!(outcome.stdout, rows(&[&first[..], &last].concat()), "{script}");
    }
}

#[test]
fn a_linked_log_is_followed_through_rotations_beside_its_target() {
    for target in ["pacct", "web1.log"] {
        let dir = Dir::new();
        dir.bash(&format!("mkdir log store; ln -s ../store/{target} log/pacct")).ok();
        let store = |ending: &str| format!("store/{target}{ending}");
        let run = || dir.run(&["--preset=none", "--state=state", "log/pacct"]).ok();
        dir.write(&store(""), part(0, 10));
        assert_same!(run(), part(0, 10));
        dir.append(&store(""), &part(10, 20));
        dir.rename(&store(""), &store(".2"));
        dir.write(&store(".1"), part(20, 30));
        dir.write(&store(""), part(30, 40));
        assert_same!(run(), part(10, 40));
        assert!(run().is_empty());
    }
}

#[test]
fn a_rotated_link_to_nowhere_is_one_gap_and_is_read_when_its_target_is_back() {
    let dir = Dir::with(&part(10, 20));
    dir.bash("ln -s archive/old log.1").ok();
    let run = |state: &str| dir.bash(&format!("scrub-pa --preset none --state {state} log"));
    assert_same!(
        run("all --backfill").expect(1).says("log.1: named like a log").stdout,
        part(10, 20)
    );
    assert!(run("all").ok().is_empty());
    assert_same!(run("new").ok(), part(10, 20));
    dir.bash("mkdir archive").ok();
    dir.write("archive/old", part(0, 10));
    assert_same!(run("all").ok(), part(0, 10));
}

#[test]
fn a_number_that_is_missing_between_two_files_of_one_name_in_a_directory_is_a_gap() {
    let dir = Dir::new();
    dir.bash("mkdir d").ok();
    dir.write("d/pacct.3.gz", gzip(&part(0, 10)));
    dir.write("d/pacct.1", part(10, 20));
    dir.write("d/pacct", part(20, 30));
    assert_same!(
        dir.run(&["--preset=none", "d"]).expect(1).says("d/pacct.2 is missing").stdout,
        part(0, 30)
    );
    dir.run(&["d/pacct.3.gz", "d/pacct.1", "d/pacct"]).ok();
    dir.bash(": > d/pacct.2; : > d/other.pacct.9; echo a > d/syslog.1; echo b > d/syslog.3").ok();
    dir.run(&["d"]).ok();
}

#[test]
#[ignore = "needs root"]
fn two_files_with_one_inode_number_on_two_devices_are_both_read() {
    let dir = Dir::with(&part(20, 30));
    dir.write("old", part(0, 10));
    dir.write("new", part(10, 20));
    let script =
        "mkdir a b; mount -t tmpfs none a; mount -t tmpfs none b; cp old a/log.2; cp new b/log.1
        test $(stat -c %i a/log.2) = $(stat -c %i b/log.1)
        scrub-pa --preset none --state state --backfill --rotated a --rotated b log";
    dir.write("script", script);
    assert_same!(dir.bash("unshare --mount sh -e script").ok(), part(0, 30));
}

#[test]
fn a_directory_that_lies_deeper_than_a_path_can_reach_is_a_gap() {
    let dir = Dir::new();
    let name = "n".repeat(200);
    dir.bash(&format!("mkdir d; cd d; for n in $(seq 25); do mkdir {name}; cd {name}; done")).ok();
    dir.write("d/pacct", sample());
    dir.run(&["-r", "d"]).expect(1).says("any logs there are missing");
}

/// A member's header. Its `body` is the target of a link, and else its contents.
fn member(path: &str, kind: EntryType, body: &[u8]) -> Vec<u8> {
    let mut tar = tar::Builder::new(Vec::new());
    let mut header = tar::Header::new_gnu();
    header.set_entry_type(kind);
    header.set_size(0);
    if kind.is_symlink() {
        tar.append_link(&mut header, path, str::from_utf8(body).unwrap()).unwrap();
    } else {
        header.set_size(body.len() as u64);
        tar.append_data(&mut header, path, body).unwrap();
    }
    tar.get_ref().clone()
}

fn scrub_tar(members: &[Vec<u8>]) -> Outcome {
    scrub(&["--preset=none"], &[members.concat(), vec![0; 1024]].concat())
}

#[test]
fn a_member_of_a_type_that_is_not_read_is_a_loss_if_it_has_contents() {
    let outcome = scrub(&[], &project_file("tests/data/later-volume.tar")).expect(1);
    assert_eq!(outcome.says("pacct").says("earlier volume").stdout.len(), 16 * 64);
    let log = member("pacct", EntryType::Regular, &sample());
    scrub_tar(&[member("odd", EntryType::new(b'Q'), b"x"), log.clone()])
        .expect(1)
        .says("odd: a member of type Q");
    for (letter, body) in [(b'Q', &b""[..]), (b'D', b"Ypacct\0\0")] {
        assert_same!(
            scrub_tar(&[member("d", EntryType::new(letter), body), log.clone()]).ok(),
            sample()
        );
    }
}

#[test]
fn the_size_in_a_directorys_header_hides_no_member() {
    let directory = member("d", EntryType::Directory, &[0; 4096])[..512].to_vec();
    let logs = [(0, 10), (10, 99)].map(|(a, b)| member("d/pacct", EntryType::Regular, &part(a, b)));
    assert_same!(scrub_tar(&[directory, logs.concat()]).ok(), part(0, 99));
}

#[test]
fn a_header_may_have_a_signed_checksum() {
    let mut log = member("café/pacct", EntryType::Regular, &sample());
    log[148..156].fill(b' ');
    let sum: i32 = log[..512].iter().map(|&byte| i32::from(byte as i8)).sum();
    log[148..155].copy_from_slice(format!("{sum:06o}\0").as_bytes());
    assert_same!(scrub_tar(&[log]).ok(), sample());
}

#[test]
fn a_link_in_a_tar_leads_only_into_its_own_hosts_tree() {
    scrub(&[], &project_file("tests/data/link-to-another-host.tar")).expect(1).says("db/log/pacct");
    for (log, target, status) in [
        ("data/pacct", "/data/pacct", 0),
        ("all/db/data/pacct", "/data/pacct", 0),
        ("all/db/data/pacct", "../data/pacct", 0),
        ("all/web/data/pacct", "/data/pacct", 1),
        ("old/all/db/data/pacct", "../data/pacct", 1),
        ("data/pacct", "../../../../data/pacct", 1),
    ] {
        let link = member("all/db/log/pacct", EntryType::Symlink, target.as_bytes());
        let outcome = scrub_tar(&[link, member(log, EntryType::Regular, &sample())]);
        assert_eq!(outcome.status, status, "{log} {target}");
    }
}

#[test]
#[ignore = "needs zip and unzip"]
fn the_advice_for_a_collectors_zip_works() {
    let dir = Dir::with(&sample());
    let outcome = dir.bash(
        "mkdir -p c/var; mv log c/var/pacct; echo x > c/notes; zip -qr c.zip c; scrub-pa c.zip",
    );
    let message = outcome.expect(2).stderr;
    let advice = message.split_once("use: ").unwrap().1.replace("FILE", "c.zip");
    assert_eq!(dir.bash(&advice).ok().len(), sample().len());
}
