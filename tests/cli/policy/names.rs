//! Which command names stay readable, and how odd ones are written.

use crate::support::*;

fn odd_names() -> Vec<u8> {
    project_file("tests/data/odd-names.pacct")
}

/// The names that come out as they went in.
fn readable(outcome: Outcome) -> Vec<String> {
    let before = names(&split(&odd_names(), V3));
    let mut kept = names(&split(&outcome.ok(), V3));
    kept.retain(|name| before.contains(name));
    kept.sort();
    kept
}

#[test]
fn fleet_keeps_no_thread_that_is_named_after_something_of_the_site() {
    let outcome = scrub(&["--preset=fleet", "-s", "uid=black", "-s", "gid=black"], &odd_names());
    assert_eq!(readable(outcome), ["kworker/u8:2", "ls", "migration/3", "nmap"]);
}

#[test]
fn each_name_that_text_shows_selects_its_records() {
    let log = [odd_names(), join(&called([r"a\b", "=x,y", "tab\t"]))].concat();
    let shown = scrub(&["--preset=none", "--to=text", "--columns=comm"], &log).text();
    for name in shown.lines().skip(1).map(|name| name.replace(',', r"\x2c")) {
        let count = |option| scrub(&["--preset=none", option, &name], &log).ok().len() / 64;
        assert_eq!([count("--command"), count("--not-command")], [1, 9], "{name}");
    }
    assert!(shown.contains(r"caf\xe9"));
}

#[test]
fn except_beats_keep_and_keep_matching_under_each_method() {
    for method in ["black", "random", "keyed", "group"] {
        let rule = format!(
            r#"comm={{method="{method}", keep=["well-known"], keep_matching=["caf*", "mig*"], except=["nmap", "*/acme", 'caf\xe9']}}"#
        );
        assert_eq!(readable(scrub(&["-s", &rule], &odd_names())), ["ls", "migration/3"]);
        assert!(scrub(&["check", "-s", &rule], b"").text().contains("nmap,"));
    }
}

#[test]
fn an_exception_that_could_hide_nothing_is_refused() {
    for (rule, words) in [
        (r#"comm={method="keep", except=["nmap"]}"#, "no parameter \"except\""),
        (r#"uid={method="black", keep=[0], except=[0]}"#, "no parameter \"except\""),
        (r#"comm={method="black", except=["/usr/bin/nmap"]}"#, "write \"nmap\""),
        (r#"comm={method="black", except=["!nmap"]}"#, "without the !"),
        (r#"comm={method="black", except=["kernel-threads"]}"#, "out of keep"),
    ] {
        scrub(&["-s", rule], &odd_names()).refuses(words);
    }
}

#[test]
fn a_keep_entry_with_an_exclamation_mark_is_refused() {
    for list in ["keep=['well-known', '!nmap']", "keep_matching=['*', '!nmap']"] {
        let rule = format!("comm={{method='black', {list}}}");
        scrub(&["-q", "-s", &rule], &odd_names()).refuses(r#"except = ["nmap"]"#);
    }
}

#[test]
fn a_time_that_could_be_misread_is_refused_and_check_says_what_truncation_leaves() {
    scrub(&["--since", "-1M"], &sample()).refuses("months or minutes");
    scrub(&["-s", "btime={method='shift', min='-6M', max=0}"], &sample())
        .refuses("months or minutes");
    scrub(&["--since", "2026-12-15 10:00+05:00 UTC"], &sample()).refuses("only one of the two");
    let dir = Dir::with(&sample());
    dir.bash("TZ=CET-1CEST,M3.5.0,M10.5.0/3 scrub-pa -q --since '2026-10-25 2:30' log")
        .says("occurs twice")
        .ok();
    let check = dir.run(&["check", "-s", "btime={method='truncate', at='day'}"]).text();
    assert!(check.contains("leaves the month"), "{check}");
}
