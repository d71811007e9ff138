//! Directories and tar archives as inputs.

use crate::support::*;

/// Thirty rotated files and the log, some compressed, beside sa's files. Returns their names in
/// the order of writing.
fn account(dir: &Dir, name: fn(usize) -> String) -> String {
    let summaries = project_file("tests/data/damaged/with-sa-summaries.pacct").split_off(4096);
    dir.bash("mkdir account; echo notes > account/README").ok();
    for name in ["savacct", "usracct"] {
        dir.write(&format!("account/{name}"), &summaries);
    }
    let write = |day: usize| {
        let path = format!("account/{}", if day == 30 { "pacct".to_owned() } else { name(day) });
        dir.write(&path, part(66 * day, if day == 30 { 2056 } else { 66 * day + 66 }));
        let (tool, ending) =
            [("gzip", ".gz"), ("xz", ".xz"), ("true", "")][if day < 28 { day % 2 } else { 2 }];
        dir.bash(&format!("{tool} {path}")).ok();
        path + ending
    };
    (0..=30).map(write).collect::<Vec<_>>().join(" ")
}

#[test]
#[ignore = "needs gzip, xz and tar"]
fn a_directory_and_a_tar_give_the_logs_in_the_order_of_writing() {
    let debian = |day: usize| format!("pacct.{}", 29 - day);
    let red_hat = |day: usize| format!("pacct-202601{:02}", day + 1);
    for name in [debian as fn(usize) -> String, red_hat] {
        let dir = Dir::new();
        let logs = account(&dir, name);
        dir.bash(&format!("tar -cJf sos.tar.xz account/README account/savacct {logs}; tar --format=pax -cf sos.tar {logs}")).ok();
        for input in [
            "$P account",
            "$P sos.tar.xz",
            "$P < sos.tar",
            "cat sos.tar.xz | $P",
            "$P -o out account; cat out",
        ] {
            let outcome = dir.bash(&format!("P='scrub-pa --preset none'; {input}"));
            assert!(outcome.stderr.is_empty(), "{input}");
            assert_same!(outcome.ok(), sample(), "{input}");
        }
        for input in ["account", "sos.tar.xz"] {
            dir.run(&["-v", input])
                .says("passed over")
                .says("account/savacct")
                .says("account/pacct\n")
                .ok();
            assert!(dir.run(&["audit", input]).text().contains("2,056 records"));
        }
        let outcome = dir.bash("scrub-pa account/pacct*").expect(0).says("order").says("directory");
        assert_eq!(outcome.stderr.lines().count(), 1);
        assert_eq!(dir.bash(&format!("scrub-pa {logs}")).expect(0).stderr, "");
    }
}

#[test]
#[ignore = "needs tar"]
fn a_member_that_is_named_like_a_log_and_is_none_is_a_loss() {
    let dir = Dir::new();
    let deep = "a-directory-with-a-name-that-is-too-long-for-the-header/".repeat(3);
    dir.bash(&format!(
        "mkdir -p d/{deep}; echo ACCT_ENABLE=1 > d/acct; echo no > d/psacct.service"
    ))
    .ok();
    dir.write(&format!("d/{deep}/pacct"), sample());
    assert_same!(dir.bash("tar -c d | scrub-pa --preset none").ok(), sample());
    dir.write("d/pacct.1", "overwritten\n");
    dir.write("d/pacct", part(0, 9));
    assert_eq!(
        dir.bash("tar -c d | scrub-pa").expect(1).says("d/pacct.1: no accounting").stdout.len(),
        2065 * 64
    );
    assert_eq!(dir.run(&["d"]).expect(1).says("d/pacct.1: no accounting").stdout.len(), 9 * 64);
    dir.bash("tar -c d/a-* | head -c 66560 | scrub-pa").expect(1).says("cut short");
    dir.bash("mkdir none; scrub-pa none").refuses("holds no accounting log");
}

#[test]
#[ignore = "needs tar"]
fn a_link_that_is_named_like_a_log_and_leads_to_none_that_is_read_is_a_loss() {
    let dir = Dir::new();
    let long = format!("pacct-20260101{}", ".long".repeat(30));
    dir.bash("mkdir -p sos/var/account sos/data").ok();
    dir.write(&format!("sos/var/account/{long}"), sample());
    dir.write("sos/data/today", "moved to the archive\n");
    for format in ["gnu", "pax"] {
        let run = |link: &str| {
            dir.bash(&format!(
                "(cd sos/var/account; rm -f pacct; ln {link} pacct)
                tar --format={format} --sort=name -c sos | scrub-pa --preset none"
            ))
        };
        for link in
            [long.clone(), format!("-s ../account/{long}"), format!("-s /var/account/{long}")]
        {
            assert_same!(run(&link).ok(), sample(), "{link}");
        }
        for link in ["../../data/today", "-s ../../data/today", "-s /srv/acct/pacct"] {
            let outcome =
                run(link).expect(1).says("account/pacct: a link to a file that is not read");
            assert_same!(outcome.stdout, sample(), "{link}");
        }
    }
    let outcome = dir.run(&["--preset=none", "sos/var/account"]).expect(1);
    assert_same!(outcome.says("account/pacct: named like a log").stdout, sample());
}

#[test]
fn logs_in_a_subdirectory_are_not_left_out_in_silence() {
    let dir = Dir::new();
    dir.bash("mkdir -p account/old account/notes").ok();
    dir.write("account/old/pacct.1", part(0, 9));
    dir.write("account/pacct", part(9, 20));
    let outcome = dir.run(&["--preset=none", "account"]).says("logs in account/old are not read");
    assert_same!(outcome.stderr.lines().count(), 1);
    assert_same!(outcome.expect(1).stdout, part(9, 20));
    let both = dir.run(&["--preset=none", "account/old", "account"]);
    assert!(both.stderr.is_empty());
    assert_same!(both.ok(), part(0, 20));
}

#[test]
#[ignore = "needs tar"]
fn a_tar_without_a_log_is_an_error() {
    let dir = Dir::with(&sample());
    dir.bash("mkdir etc; echo ACCT_ENABLE=1 > etc/acct; mv log pacct; tar -cf host.tar pacct").ok();
    for members in ["etc", "host.tar"] {
        dir.bash(&format!("tar -c {members} | scrub-pa")).refuses("holds no accounting log");
    }
    let empty = dir.bash(": > pacct; tar -c etc pacct | scrub-pa -v");
    assert!(empty.says("pacct: it is empty").ok().is_empty());
}

#[test]
fn a_log_with_two_names_in_a_directory_is_read_once() {
    let dir = Dir::with(&sample());
    dir.bash("mkdir d; mv log d/pacct.1; ln d/pacct.1 d/kept; ln -s pacct.1 d/last; : > d/pacct")
        .ok();
    let outcome = dir.run(&["--preset=none", "d"]);
    assert!(outcome.stderr.is_empty());
    assert_same!(outcome.ok(), sample());
    dir.run(&["-v", "d"]).says("under another name").says("d/pacct: it is empty").ok();
}
