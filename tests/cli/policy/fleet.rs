//! Many hosts in one table: pseudonyms by name, `--host`, and the files of accounts.

use crate::docs::manual::examples;
use crate::support::*;

const PASSWD: &str = "root:x:0:0::/:/bin/sh\nalice:x:1000:50:Alice Liddell:/home/alice:/bin/sh\n";
const ALICE: u64 = 64_524_997;
const FLEET: &str = "scrub-pa --preset fleet --passwd passwd --group-file group";

fn site(records: &[Record]) -> Dir {
    let dir = Dir::with(&join(records));
    dir.write("passwd", PASSWD);
    dir.write("group", "staff:x:50:alice\n");
    dir
}

fn by(uid: u64) -> Record {
    Record::new(V3).with("uid", uid).with("gid", 50)
}

fn uids(outcome: Outcome) -> Vec<u64> {
    column(&split(&outcome.ok(), V3), "uid")
}

/// The vectors were computed by a separate Python program that followed the manual.
#[test]
fn the_manuals_vectors_for_accounts_and_hosts_hold_in_every_layout() {
    for line in examples("scrub-pa-policy.5", "Vectors for accounts and hosts").lines() {
        let words = Vec::from_iter(line.split_whitespace());
        if let ["host", name, pseudonym] = words[..] {
            let rows = scrub(&["--host", name, "--to=csv", "--columns=host"], &part(0, 1)).text();
            assert_eq!(rows, format!("host\n{pseudonym}\n"));
            continue;
        }
        let field = if words[0] == "user" { "uid" } else { "gid" };
        for layout in all_layouts() {
            let id =
                words[1].strip_prefix('#').unwrap_or(if field == "uid" { "1000" } else { "50" });
            let dir = site(&having(layout, field, [id.parse().unwrap(); 3]));
            let output = dir.bash(&format!("{FLEET} --layout {} log", layout.name())).ok();
            let expected = words[if layout.family() == "linux-v0" { 3 } else { 2 }];
            assert_eq!(
                split(&output, layout)[0].get(field).to_string(),
                expected,
                "{}",
                layout.name()
            );
        }
    }
}

#[test]
fn accounts_are_read_as_people_have_them() {
    let dir = site(&[by(1000)]);
    let utf16 = |text: &str| {
        Vec::from_iter(format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes))
    };
    for text in [
        format!("\u{feff}{}", PASSWD.replace('\n', "\r\n")).into_bytes(),
        utf16(PASSWD),
        format!("# users\n\n+@staff::::::\n-bob\n{PASSWD}al:x:1000:50:::\n+").into(),
        b"alice:$2b$10$hash:1000:50:staff:0:0:Alice:/home/alice:/bin/ksh".to_vec(),
        b"nobody:*:-2:-2:::\nalice:x:1000:50:Alic\xe9:/:/bin/sh\n".to_vec(),
    ] {
        dir.write("passwd", text);
        let outcome = dir.bash(&format!("{FLEET} --user alice log"));
        assert_eq!(outcome.stderr, "");
        assert_eq!(uids(outcome), [ALICE]);
    }
    for (text, place) in [
        ("alice:$6$secret:19000:0:99999:7:::\n", "passwd:1:"),
        ("root:x:0:0:::\n\nalice:secret:1000\n", "passwd:3:"),
        ("staff:secret:50:alice\n", "passwd:1:"),
        ("# nobody\n", "passwd: names no user"),
    ] {
        dir.write("passwd", text);
        let outcome = dir.bash(&format!("{FLEET} log"));
        assert!(!outcome.stderr.contains("secret"));
        outcome.refuses(place);
    }
}

#[test]
fn names_in_keep_and_in_a_selection_come_from_the_files_and_not_from_this_host() {
    let dir = site(&[by(1), by(1000), by(1000).with("gid", 0)]);
    let rule = r#"-s 'uid={method="black", keep=["alice"]}'"#;
    assert_eq!(uids(dir.bash(&format!("{FLEET} {rule} --group staff log"))), [0, 1000]);
    dir.bash(&format!("{FLEET} --user daemon log")).refuses("passwd has no user \"daemon\"");
    dir.append("passwd", b"alice:x:1000:50:::\n");
    assert_eq!(uids(dir.bash(&format!("{FLEET} --user alice log"))), [ALICE; 2]);
    dir.append("passwd", b"alice:x:1:50:::\n");
    dir.bash(&format!("{FLEET} --not-user alice log")).refuses("both 1000 and 1");
    dir.bash(&format!("{FLEET} --force -o passwd log")).refuses("same file as the passwd file");
}

#[test]
fn an_id_without_a_name_and_a_missing_group_file_get_one_warning_each() {
    let dir = site(&[by(4321), by(1000), by(4321)].map(|record| record.with("gid", 1)));
    let outcome =
        dir.bash("scrub-pa --preset fleet --passwd passwd log").says("#4321").says("--group-file");
    assert_eq!(outcome.stderr.lines().count(), 2);
    assert_eq!(uids(outcome), [69_499_040, ALICE, 69_499_040]);
}

#[test]
fn two_names_with_one_pseudonym_are_a_collision_and_two_uids_with_one_name_are_not() {
    let dir = site(&having(layout("linux-v0-le"), "uid", 1..=2000));
    let collisions = |name: fn(u64) -> u64| {
        let lines: String =
            (1..=2000).map(|id| format!("user{}:x:{id}:0:::\n", name(id))).collect();
        dir.write("passwd", lines);
        let output =
            split(&dir.bash(&format!("{FLEET} --summary s.json log")).ok(), layout("linux-v0-le"));
        let distinct = std::collections::BTreeSet::from_iter(column(&output, "uid")).len() as u64;
        (dir.json("s.json")["collisions"]["uid"].as_u64().unwrap(), distinct)
    };
    let (count, distinct) = collisions(|id| id);
    assert!(count > 10 && (count..count + 2).contains(&(2000 - distinct)));
    assert_eq!(collisions(|id| id % 3), (0, 3));
}

#[test]
#[ignore = "needs setsid"]
fn the_host_appears_only_on_request_and_only_as_its_pseudonym() {
    let dir = site(&[by(1000)]);
    for format in ["text", "csv", "jsonl"] {
        let command = format!("{FLEET} --to {format} --summary s.json log");
        let plain = dir.bash(&command).text();
        assert!(!(plain.clone() + &dir.text("s.json")).to_lowercase().contains("host"));
        let rows = dir.bash(&format!("{command} --host Node1")).text();
        assert!(rows.contains("7kzweqdiq5i22st") && rows.starts_with(&plain[..20]), "{rows}");
        assert_eq!(dir.json("s.json")["host"], "7kzweqdiq5i22st");
        let all = (rows + &dir.text("s.json")).to_lowercase();
        assert!(
            ["node1", "alice", "staff", "passwd"].iter().all(|secret| !all.contains(secret)),
            "{all}"
        );
    }
    let without_key =
        |options| dir.bash(&format!("env -u SCRUB_PA_KEY setsid -w scrub-pa {options} log"));
    without_key("-s host=keyed").ok();
    without_key("--host a").refuses("needs a key");
    assert_eq!(
        without_key("--host '=a,b' -s host=keep --to csv --columns host").text(),
        "host\n\"\\x3da,b\"\n"
    );
    without_key("--to csv --columns host").refuses("needs --host");
    let command =
        "SCRUB_PA_HOST=stale scrub-pa --pipe-to 'cat > /dev/null; echo $SCRUB_PA_HOST' log";
    assert_eq!(
        dir.bash(&format!("{command}; {command} --host node1")).text(),
        "\n7kzweqdiq5i22st\n"
    );
}

#[test]
fn fleet_keeps_the_roots_of_the_tree_and_the_kernels_own_names() {
    let thread = |(name, pid): (&str, u64)| by(0).named(name).with("pid", pid).with("ppid", 2);
    let log = [("kworker/0:1", 1), ("ksoftirqd/3", 2), ("kworker_thesis", 3)].map(thread);
    let output = split(&site(&log).bash(&format!("{FLEET} log")).ok(), V3);
    assert_eq!(names(&output)[..2], ["kworker/0:1", "ksoftirqd/3"]);
    assert!(!names(&output)[2].contains("thesis") && output[2].get("pid") > 3);
    assert_eq!((&column(&output, "pid")[..2], column(&output, "ppid")), (&[1, 2][..], vec![2; 3]));
}

#[test]
fn reveal_names_a_user_a_group_or_a_host_and_nobody_under_another_key() {
    let dir = site(&[by(1000)]);
    let reveal = |words: &str| dir.bash(&format!("{FLEET} reveal {words}"));
    assert_eq!(
        reveal("uid 64524997 69499040 0").text(),
        "64524997\talice\n69499040\t#4321\n0\troot\n"
    );
    assert_eq!(reveal("gid 31964732").text(), "31964732\tstaff\n");
    assert_eq!(
        reveal("--host a --host Node2 host qcelxyzijm2rvx7").text(),
        "qcelxyzijm2rvx7\tNode2\n"
    );
    reveal("--from log uid 69499040").expect(1).says("does not occur");
    reveal("host qcelxyzijm2rvx7").refuses("--host");
    dir.run(&["keygen", "-o", "other"]).ok();
    for words in ["gid 31964732", "--host node2 host qcelxyzijm2rvx7"] {
        assert_eq!(reveal(&format!("-k other {words}")).expect(1).stdout, b"");
    }
}

#[test]
fn fleet_leaves_only_the_hour_and_a_presets_shift_is_refused_in_regular_batches() {
    let dir = Dir::with(&sample());
    let after = column(&split(&dir.run(&["--preset=fleet", "log"]).ok(), V3), "btime");
    let hours = column(&sample_as(V3), "btime").into_iter().map(|time| time / 3600 * 3600);
    assert_eq!(after, Vec::from_iter(hours));
    dir.write("policy", "extends = 'research'");
    let send = |options: &str| {
        dir.bash(&format!("scrub-pa {options} --state state --to batch --dry-run log"))
    };
    for options in ["", "--preset research", "-p policy", "-s mem=black"] {
        send(options).refuses("--preset fleet");
    }
    dir.write("policy", "extends = 'research'\nbtime = 'shift'");
    for options in ["-s btime=shift", "-p policy", "--preset fleet"] {
        send(options).ok();
    }
}
