//! Directories and tar archives as inputs.

use crate::support::*;

/// Thirty rotated files and the log, some compressed, beside sa's files. Returns their names in
/// the order of writing.
fn account(dir: &Dir, name: fn(usize) -> String) -> String {
    let summaries = project_file("tests/data/damaged/with-sa-summaries.pacct").split_off(4096);
    dir.bash("mkdir account; echo notes > account/README").ok();
    ["savacct", "usracct"].iter().for_each(|it| dir.write(&format!("account/{it}"), &summaries));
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
            assert!(outcome.stderr.is_empty() && outcome.ok() == sample(), "{input}");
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
    assert!(dir.bash("tar -c d | scrub-pa --preset none").ok() == sample());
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
