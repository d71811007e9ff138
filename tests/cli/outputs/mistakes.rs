//! The mistakes of a first hour, none of which may pass in silence.

use crate::support::*;

fn warnings(dir: &Dir, command: &str) -> String {
    dir.bash(&format!("{command} log > /dev/null")).expect(0).stderr
}

#[test]
fn each_plausible_mistake_gets_one_line_that_says_what_to_do() {
    let dir = Dir::with(&sample());

    dir.write("idle", "extends = 'standard'\ndefault = 'black'");
    for (command, words) in [
        ("scrub-pa --not-command THESIS_SIM", "--not-command THESIS_SIM matched no record"),
        ("scrub-pa -q --not-user 1003,4242", "--not-user 4242 matched no record"),
        ("scrub-pa --not-tty pts/99", "--not-tty pts/99 matched no record"),
        ("scrub-pa audit --not-group 4242", "--not-group 4242 matched no record"),
        ("SCRUB_PA_KEY='a key that is long enough ' scrub-pa --preset research", "ends in a space"),
        ("scrub-pa --strict", "--preset strict"),
        ("scrub-pa -s comm=keyed", r#"keep=["well-known"]"#),
        ("scrub-pa --preset research -s uid=keyed", "keep=[0]"),
        (r#"scrub-pa --preset research -s 'btime={method="shift", min="-30d"}'"#, "keyed=true"),
        ("scrub-pa -o out.gz", "compressor"),
        ("scrub-pa -o out.zst", "compressor"),
        ("scrub-pa --to csv -o out.parquet", "will not be Parquet"),
        ("scrub-pa -p idle", "changes nothing"),
        ("scrub-pa --by-end", "without --since"),
    ] {
        let said = warnings(&dir, command);
        assert!(said.contains(words), "{command}: {said}");
        assert_same!(said.lines().count(), 1, "{command}: {said}");
    }
}

#[test]
fn a_run_that_is_right_gets_no_warning() {
    let dir = Dir::with(&sample());
    for options in [
        "--not-command 'thesis_sim,gre*' --not-user 1003,4000-4999 --not-tty none",
        "--user 0 --not-user 1003 --not-command thesis_sim",
        "--state state --not-user 4242",
        "--strict --preset standard",
        "-s comm=black -s uid=black",
        "-s 'comm={method=\"keyed\", keep=[]}'",
        "--preset research -s 'btime={method=\"shift\", keyed=false}'",
        "--preset research -s btime=truncate",
        "--preset none -s uid=random",
        "--preset public",
        "--to csv -o out.csv",
    ] {
        assert_eq!(warnings(&dir, &format!("scrub-pa {options}")), "", "{options}");
    }
}

#[test]
fn a_policy_can_start_from_a_preset() {
    let dir = Dir::with(&sample());
    dir.write("policy", "tty = 'black'\nExtends = 'Research'\n");
    let extended = dir.run(&["-p", "policy", "log"]).expect(0);
    assert_same!(extended.stdout, dir.run(&["--preset=research", "-s", "tty=black", "log"]).ok());
    assert_eq!(extended.stderr, "");
    assert_same!(dir.run(&["check", "policy"]).ok(), dir.run(&["check", "-p", "policy"]).ok());
    dir.write("policy", "\nextends = 'standart'\n");
    dir.run(&["check", "policy"]).refuses("policy:2: there is no preset");
    dir.run(&["check", "-s", "extends=strict"]).refuses("--preset strict");
}

#[test]
fn the_built_in_lists_that_are_printed_are_those_that_are_used() {
    let list = |name| scrub(&["presets", name], b"").text();
    for name in ["well-known", "kernel-threads"] {
        let entries = list(name).replace('*', "0").replace("/N", "/0");
        let records = Vec::from_iter(
            entries.lines().map(|entry| Record::new(V3).named(&entry[..entry.len().min(15)])),
        );
        let kept = with_rule(&format!("comm={{method='black', keep=['{name}']}}"), &records);
        assert!(records.len() > 30, "{name}");
        assert_same!(kept, records, "{name}");
    }
    assert!(list("modern").contains("[Shell]") && list("paper").contains("[Connect]"));
}

#[test]
fn reveal_says_when_it_could_not_check_and_drops_what_the_log_denies() {
    let dir = Dir::with(&sample());
    dir.write("passwd", "ann:x:1003:1:::\n");
    let reveal = |words: &str| dir.bash(&format!("scrub-pa reveal --preset research {words}"));
    assert_eq!(reveal("uid 15523109").says("unchecked").text(), "15523109\t1003\n");
    for (option, answer) in [("--from log", "1003"), ("--passwd passwd", "ann")] {
        let outcome = reveal(&format!("{option} uid 15523109")).says("unchecked");
        assert_eq!(outcome.text(), format!("15523109\t{answer}\n"));
    }
    dir.bash("umask 077; echo 'not the key of the run' > wrong").ok();
    reveal("-k wrong --passwd passwd uid 15523109").expect(0).says("unchecked");
    assert_eq!(
        reveal("-k wrong --from log uid 15523109").expect(1).says("does not occur").stdout,
        b""
    );
}

#[test]
fn reveal_takes_a_uid_as_sa_prints_it() {
    let dir = Dir::with(&join(&having(V3, "uid", (0..20).map(|n| 4_000_000_000 + n))));
    let pseudonyms = column(&split(&dir.run(&[STATELESS, "log"]).ok(), V3), "uid");
    let index = pseudonyms.iter().position(|&pseudonym| pseudonym >= 1 << 31).unwrap();
    let negative = (pseudonyms[index] as i32).to_string();
    let answer = dir.run(&["reveal", STATELESS, "uid", &negative]).text();
    assert_eq!(answer, format!("{negative}\t{}\n", 4_000_000_000 + index));
}

#[test]
fn reveal_answers_from_a_map_without_a_key() {
    let odd = Record::new(V3).named(b"=a,\"b\"\xff\\").with("uid", 1234);
    let dir = Dir::with(&odd.bytes);
    let uid = split(&dir.run(&["--map=map", "log"]).ok(), V3)[0].get("uid");
    let reveal = |words: &str| dir.bash(&format!("env -u SCRUB_PA_KEY scrub-pa reveal {words}"));
    assert_eq!(reveal(&format!("--map map uid {uid}")).text(), format!("{uid}\t1234\n"));
    assert_eq!(reveal("--map map --from log comm COMM1").text(), "COMM1\t\\x3da,\"b\"\\xff\\\\\n");
    reveal("--map map comm COMM2").expect(1).says("not in the map");
    reveal("--map log uid 5").refuses("not a map");
    reveal("uid 38576").expect(1).says("--map");
}

#[test]
fn a_mistake_that_would_leak_or_lose_records_is_refused() {
    let dir = Dir::with(&sample());
    dir.write("key", KEY);
    dir.write("partial", "comm = 'group'");
    dir.write("careful", "extends = 'standard'\ncomm = { method = 'random', keep = ['well-known'], except = ['wget'] }");
    for (command, words) in [
        ("SCRUB_PA_KEY=$PWD/key scrub-pa --preset research", "--key-file"),
        ("SCRUB_PA_KEY=483920 scrub-pa --preset research", "keygen"),
        ("scrub-pa -p partial", "does not name uid, gid, tty, pid or btime"),
        ("scrub-pa -p partial", r#"extends = "standard""#),
        ("scrub-pa -p partial", r#"default = "keep""#),
        (
            r#"scrub-pa -p careful -s 'comm={method="keyed", keep=["well-known"]}'"#,
            r#"except=["wget"]"#,
        ),
        ("scrub-pa --people 1000", "--user"),
        ("scrub-pa --since 2027-01-01 --until 2026-01-01", "ends before it starts"),
        (
            "scrub-pa --since 2026-01-01 --since 2027-02-01 --until 2027-03-01 --until 2026-02-01",
            "first --since",
        ),
    ] {
        dir.bash(&format!("{command} -q log")).refuses(words);
    }
}
