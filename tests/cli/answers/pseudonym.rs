//! `scrub-pa pseudonym`, and how it and `reveal` are checked.

use crate::support::*;

#[test]
fn pseudonym_gives_what_a_run_writes_and_reveal_takes_it_back() {
    let dir = Dir::with(&sample());
    for preset in ["research", "incident", "billing"] {
        let options = format!("--preset {preset} --summary s.json");
        let after = split(&dir.bash(&format!("scrub-pa {options} log")).ok(), V3);
        for field in ["uid", "gid"].into_iter().chain((preset != "billing").then_some("tty")) {
            let pairs =
                mapping(column(&sample_as(V3), field).into_iter().zip(column(&after, field)));
            dir.write("true", String::from_iter(pairs.keys().map(|old| format!("{old}\n"))));
            let forth =
                dir.bash(&format!("scrub-pa pseudonym {options} {field} - < true | tee forth"));
            let expected = pairs.iter().map(|(old, new)| format!("{old}\t{new}\n"));
            assert_eq!(forth.text(), String::from_iter(expected));
            let back = format!(
                "cut -f 2 forth | scrub-pa reveal {options} --from log {field} - | cut -f 2"
            );
            // Under incident the answers are the names of this machine's accounts.
            if preset != "incident" || field == "tty" {
                assert_eq!(dir.bash(&back).text(), dir.text("true"));
            }
        }
    }
}

#[test]
fn pseudonym_takes_the_names_of_accounts_and_hosts() {
    let dir = Dir::new();
    dir.write("passwd", "alice:x:1000:1:::\n");
    let ask = |words: &str| dir.bash(&format!("scrub-pa pseudonym --passwd passwd {words}"));
    assert_eq!(ask("--preset fleet uid alice 1000").text(), "alice\t64524997\n1000\t64524997\n");
    assert_eq!(ask("-s uid=permute uid alice").says("unchecked").text(), "alice\t39908061\n");
    assert_eq!(ask("host Web1.example.org").text(), "Web1.example.org\twlw7al7q6gct2zp\n");
    ask("--preset research uid alicia").expect(1).says("no such user");
}

#[test]
fn a_summary_catches_the_wrong_key_and_the_wrong_rule() {
    let dir = Dir::with(&sample());
    dir.bash("umask 077; echo 'not the key of the run' > wrong").ok();
    for summary in ["s.json", "s.txt"] {
        dir.run(&["--preset=research", "--summary", summary, "log"]).ok();
        for command in ["reveal", "pseudonym"] {
            let ask = |words| {
                dir.bash(&format!("scrub-pa {command} --summary {summary} {words} uid 55555555"))
            };
            assert_eq!(ask("--preset research").expect(0).stderr, "");
            ask("--preset research -k wrong").refuses("another key");
            ask("--preset fleet").refuses("give --preset research");
        }
    }
}

#[test]
fn a_terminal_may_be_given_as_lastcomm_prints_it() {
    let ask = |tty| scrub(&["reveal", "-s", "tty=permute", "tty", tty], b"").text();
    // The test vector for 34816 is 23423, which is 91 * 256 + 127.
    for tty in ["[91,127]", "[91,127", "23423"] {
        assert_eq!(ask(tty), format!("{tty}\t34816\n"));
    }
}

#[test]
fn the_pseudonym_of_a_uid_without_an_account_comes_with_the_option_that_names_it() {
    let outcome = scrub(&["pseudonym", "--preset=fleet", "uid", "4321"], b"");
    assert_eq!(outcome.says("no user with uid 4321").says("--passwd").text(), "4321\t69499040\n");
}

#[test]
fn values_on_standard_input_may_come_as_an_editor_saves_them() {
    let ask = |input: &[u8]| scrub(&["pseudonym", "-s", "comm=keyed", "comm", "-"], input).text();
    let marked = "\u{feff}ls\r\n";
    assert_eq!(ask(marked.as_bytes()), "ls\taj2vihroxquc3hy\n");
    let utf16 = Vec::from_iter(marked.encode_utf16().flat_map(u16::to_le_bytes));
    assert_eq!(ask(&utf16), "ls\taj2vihroxquc3hy\n");
}
