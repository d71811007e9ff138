//! `reveal --in`.

use crate::support::machine::Machine;
use crate::support::*;

/// A directory with the accounts alice and bob, and a log in which uid 4321 has none.
fn site() -> Dir {
    let dir = Dir::with(&join(&having(V3, "uid", [0, 1000, 1001, 4321])));
    dir.write("passwd", "root:x:0:0:::\nalice:x:1000:1:::\nbob:x:1001:1:::\n");
    dir
}

fn reveal(dir: &Dir, options: &str, report: impl AsRef<[u8]>) -> Outcome {
    dir.write("report", report);
    dir.bash(&format!("scrub-pa reveal --passwd passwd --in report {options}"))
}

#[test]
fn each_method_is_undone_for_accounts_and_for_what_a_log_a_state_or_a_map_knows() {
    for (policy, source, is_known) in [
        ("--preset billing", "", false),
        ("--preset billing", "--from log", true),
        ("--preset incident", "", false),
        ("--preset incident", "--from log", true),
        ("-s 'uid={method=\"keyed\", keep=[0]}'", "", false),
        ("-s 'uid={method=\"keyed\", keep=[0]}'", "--from log", true),
        ("", "--state state", true),
        ("", "--map map", true),
    ] {
        let dir = site();
        let options =
            format!("-q {policy} --passwd passwd --state state --map map --to csv --columns uid");
        let report = dir.bash(&format!("scrub-pa {options} log")).text();
        let outcome =
            reveal(&dir, &format!("{policy} {source} uid"), &report).expect(i32::from(!is_known));
        let stranger = if is_known { "4321" } else { report.lines().last().unwrap() };
        assert_eq!(
            String::from_utf8(outcome.stdout).unwrap(),
            format!("uid\n0\nalice\nbob\n{stranger}\n")
        );
        assert_eq!(outcome.stderr.contains(stranger), !is_known, "{policy} {source}");
    }
}

#[test]
fn all_but_whole_pseudonyms_is_copied_byte_for_byte() {
    let others = b"\xef\xbb\xbf70000 -5 -70000 0.64524997 64524997.5 x64524997 64524997_ 064524997 645249970\r\n\xff\x1b";
    let report = [&others[..], b"(64524997) uid=91212822, -64524997 64524997."].concat();
    let expected = [&others[..], b"(alice) uid=bob, -alice alice."].concat();
    assert_same!(reveal(&site(), "--preset fleet uid", report).ok(), expected);
}

#[test]
fn a_word_with_several_answers_stays_and_is_named_once() {
    let dir = site();
    dir.write("map", "field,original,pseudonym\nuid,1000,55555555\nuid,1001,55555555\n");
    let outcome =
        reveal(&dir, "--map map uid", "55555555 55555555").expect(1).says("alice and bob");
    assert_eq!(
        (&outcome.stdout[..], outcome.stderr.lines().count()),
        (&b"55555555 55555555"[..], 1)
    );
}

#[test]
fn groups_and_hosts_are_revealed_too_and_their_names_stay_text() {
    let dir = site();
    dir.write("group", "=domain users:x:100:\n");
    let options = "--preset fleet --group-file group --host Web1.example.org";
    let report = dir
        .bash(&format!("scrub-pa -q {options} --to csv --columns gid,host log | tail -n 1"))
        .text();
    let report = reveal(&dir, &format!("{options} gid"), report).text();
    assert_eq!(report, "\\x3ddomain\\x20users,wlw7al7q6gct2zp\n");
    let report = reveal(&dir, &format!("{options} host"), report + "characteristics").text();
    assert_eq!(report, "\\x3ddomain\\x20users,Web1.example.org\ncharacteristics");
    reveal(&dir, "--host other host", "wlw7al7q6gct2zp").expect(0).says("none of those hosts");
}

#[test]
fn what_could_only_give_a_wrong_or_an_unchanged_report_is_refused() {
    let dir = site();
    dir.bash("scrub-pa -s 'uid={method=\"random\", range=[0, 65535]}' --map old.csv log").ok();
    for (options, words) in [
        ("-s 'uid={method=\"permute\", range=[0, 65535]}' uid", "eight digits"),
        ("-s 'uid={method=\"keyed\", range=[100000, 999999]}' uid", "eight digits"),
        ("--preset billing --layout linux-v0 uid", "eight digits"),
        ("--map old.csv uid", "eight digits"),
        ("uid", "--state"),
        ("--preset none uid", "no pseudonym"),
        ("--preset research comm", "uid, gid and host"),
        ("host", "--host"),
        ("--preset fleet uid >> report", "its own output"),
    ] {
        reveal(&dir, options, "64524997\n").refuses(words);
    }
    reveal(&dir, "--preset fleet uid 64524997", "").expect(2).says("--in");
    dir.bash("scrub-pa reveal --preset fleet uid").expect(2).says("VALUE");
}

#[test]
fn a_report_that_is_not_text_is_refused_and_one_without_line_ends_is_copied() {
    let dir = site();
    let utf16 = Vec::from_iter("\u{feff}64524997".encode_utf16().flat_map(u16::to_le_bytes));
    for report in [sample(), gzip(b"64524997"), utf16] {
        reveal(&dir, "--preset fleet uid", report).refuses("not plain text");
    }
    let long_word = "7".repeat(1 << 20);
    let copy = reveal(&dir, "--preset fleet uid", "64524997 ".repeat(100_000) + &long_word).ok();
    assert_same!(copy, ("alice ".repeat(100_000) + &long_word).as_bytes());
}

#[test]
#[ignore = "needs root, sshd and GNU acct"]
fn the_bill_for_3000_users_is_that_of_the_raw_log() {
    let uids =
        (0..3000).map(|n| if n % 10 == 0 { 1_000_000_007 + n * 1_000_003 } else { 10_000 + n });
    let uids = Vec::from_iter(uids);
    let mut dice = Dice::new(1);
    let jobs = (0..30_000).map(|n| {
        Record::new(V3).with("uid", uids[n % 3000]).with("utime", dice.below(8000) as u64)
    });
    let host = Machine::start("node1", &join(&Vec::from_iter(jobs)));
    let accounts = uids.iter().map(|uid| format!("user{uid}:*:{uid}:100::/:/bin/sh\n"));
    host.dir.append("etc/passwd", String::from_iter(accounts).as_bytes());
    host.bash(&format!(
        "umask 077; echo '{KEY}' > key; scrub-pa --preset billing -k key -o bill /var/log/account"
    ))
    .ok();
    let totals = "awk 'NF == 6 { print $1, $2, $3, $4 }' | sort";
    let raw = host.bash(&format!("sa -i -m /var/log/account/pacct | {totals}")).text();
    let revealed = host.bash(&format!("sa -i -m bill | tee scrubbed | scrub-pa reveal --preset billing -k key --in - uid | {totals}"));
    assert_eq!(raw.matches("user").count(), 3000);
    assert_same!(revealed.ok(), raw.as_bytes());
    let scrubbed = host.dir.text("home/scrubbed");
    assert!(scrubbed.contains("\n-") && !scrubbed.contains("user"));
}
