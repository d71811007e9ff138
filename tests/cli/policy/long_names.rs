//! A name or pattern of the user's is cut to what the record's own layout stores.

use crate::support::*;

const PUBLIC: &str = "nightly-report-public";
const PRIVATE: &str = "nightly-report-layoffs";

/// The start of `name` that a kernel of this layout stores.
fn stored(layout: Layout, name: &str) -> String {
    let longest = match &*layout.family() {
        "openbsd" => 23,
        family if family.starts_with("linux") => 15,
        _ => layout.comm().len(),
    };
    name[..name.len().min(longest)].to_owned()
}

fn log(layout: Layout, commands: &[&str]) -> Vec<u8> {
    let record = |name: &&str| Record::new(layout).named(stored(layout, name));
    join(&Vec::from_iter(commands.iter().map(record)))
}

fn run(layout: Layout, option: &str, commands: &[&str]) -> (Vec<String>, String) {
    let args = ["--preset=none", "-q", option, "--layout", &layout.name()];
    let outcome = scrub(&args, &log(layout, commands)).expect(0);
    (names(&split(&outcome.stdout, layout)), outcome.stderr)
}

#[test]
fn openbsd_names_that_differ_after_15_bytes_are_told_apart() {
    let after = |option: &str| {
        let (names, stderr) = run(layout("openbsd-le"), option, &[PUBLIC, PRIVATE, "ksh"]);
        assert_eq!(stderr, "");
        names
    };
    for kept in ["keep_matching=['nightly-report-pub*']", "keep=['nightly-report-public']"] {
        assert_eq!(
            after(&format!("-scomm={{method='black', {kept}}}")),
            [PUBLIC, "command", "command"]
        );
        assert_eq!(
            after(&format!("-scomm={{method='random', {kept}}}")),
            [PUBLIC, "COMM1", "COMM2"]
        );
    }
    let groups = format!("-scomm={{method='group', groups={{A=['{PUBLIC}'], B=['{PRIVATE}']}}}}");
    assert_eq!(after(&groups), ["A", "B", "Miscellaneous"]);
    assert_eq!(after("--command=nightly-report-pub*"), [PUBLIC]);
    assert_eq!(after("--not-command=*-layoffs"), [PUBLIC, "ksh"]);
}

#[test]
fn a_long_name_matches_what_each_layout_stores_of_it_and_nothing_shorter() {
    let long = "a-name-that-no-layout-has-room-for";
    for layout in all_layouts() {
        let whole = stored(layout, long);
        let commands = [long, &whole[..whole.len() - 1], "ls"];
        let after = |option: String| run(layout, &option, &commands).0;
        for kept in [format!("keep=['{long}']"), format!("keep_matching=['{long}*']")] {
            let option = format!("-scomm={{method='black', value='x', {kept}}}");
            assert_eq!(after(option), [&whole, "x", "x"], "{}", layout.name());
        }
        let option = format!("-scomm={{method='group', groups={{A=['{long}'], B=['*']}}}}");
        assert_eq!(after(option), ["A", "B", "B"]);
        assert_eq!(after(format!("--command={long}")), [&*whole]);
        assert_eq!(after(format!("--not-command={long}")), commands[1..]);
    }
}

#[test]
fn each_layout_in_a_mixed_log_cuts_by_its_own_length() {
    // FreeBSD has room for one more byte, so there this is a whole name, and not the kept one.
    let layouts = [V3, layout("freebsd-v3-64-le"), V3];
    let mixed = layouts.map(|layout| log(layout, &["nightly-report-"; 3])).concat();
    let shown = |option: &str| {
        let rows = scrub(&["--preset=none", option, "--to=csv", "--columns=comm"], &mixed).text();
        rows.matches("nightly").count()
    };
    for method in ["black", "random"] {
        assert_eq!(shown(&format!("-scomm={{method='{method}', keep=['{PUBLIC}']}}")), 6);
    }
    assert_eq!(shown(&format!("--command={PUBLIC}")), 6);
}

#[test]
fn a_name_whose_lost_end_could_match_an_exclusion_is_left_out_and_counted() {
    let commands = [PRIVATE, "ls", PUBLIC, "x-layoffs"];
    let (written, stderr) = run(V3, "--not-command=cron*,*-layoffs", &commands);
    assert_eq!(written, ["ls"]);
    assert!(stderr.contains("'*-layoffs' also left out") && stderr.contains(": 2\n"), "{stderr}");
    let quiet = scrub(&["--not-command=*-layoffs", "-q"], &log(V3, &[PRIVATE]));
    assert_same!(quiet.stderr.lines().count(), 1);
    assert!(quiet.says("matched: 1").ok().is_empty());
    for option in ["--not-command=*-layoffs,nightly*", "--not-command=daily*-layoffs"] {
        let stderr = run(V3, option, &commands).1;
        assert!(!stderr.contains("also left out"), "{stderr}");
    }
    let args = ["--not-command=*-layoffs", "--user=0", "-q"];
    assert_eq!(scrub(&args, &log(V3, &commands)).expect(0).stderr, "");
}
