//! Asking this host for the names of users and groups.

use rustix::io::Errno;

use crate::support::*;

const FLEET: &str = "scrub-pa -q --preset fleet";

#[test]
#[ignore = "needs cc"]
fn a_failed_lookup_ends_the_run_but_no_such_account_is_an_answer() {
    let dir = Dir::with(&join(&having(V3, "uid", [4321; 3])));
    let preload = dir.preload("lookups");
    let run = |error: Errno, words: &str| {
        dir.bash(&format!("{preload} FAIL={} {FLEET} {words}", error.raw_os_error()))
    };
    for error in [Errno::IO, Errno::AGAIN, Errno::MFILE] {
        for words in ["log", "--state state --map map log", "audit log", "reveal uid 69499040"] {
            let command = FLEET.replace(" -q", "");
            let script = format!("{preload} FAIL={} {command} {words}", error.raw_os_error());
            dir.bash(&script).refuses("failed on this host");
        }
        assert!(!dir.has("map"));
    }
    for error in [Errno::NOENT, Errno::SRCH] {
        let output = run(error, "log").says("#4321").ok();
        assert_eq!(column(&split(&output, V3), "uid"), [69_499_040; 3]);
    }
    assert_eq!(run(Errno::NOENT, "--state state log").ok().len(), 3 * 64);
}

#[test]
#[ignore = "needs cc"]
fn a_group_with_very_many_members_has_its_name() {
    let dir = Dir::with(&join(&having(V3, "uid", [0; 3])));
    let outcome = dir.bash(&format!("{} {FLEET} log", dir.preload("lookups")));
    assert_eq!(outcome.stderr, "");
    assert_eq!(column(&split(&outcome.ok(), V3), "gid"), [31_964_732; 3]);
}

#[test]
fn a_group_line_may_lack_its_last_colon() {
    let dir = Dir::with(&join(&having(V3, "gid", [20; 3])));
    dir.write("group", "wheel:*:0:root\nstaff:*:20\n");
    let output = dir.bash(&format!("{FLEET} -s uid=black --group-file group log")).ok();
    assert_eq!(column(&split(&output, V3), "gid"), [31_964_732; 3]);
}
