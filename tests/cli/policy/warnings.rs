//! Policies and options that do less than they seem to, and the newer parameters.

use crate::support::*;

#[test]
fn each_doubt_is_one_line_that_changes_nothing_and_can_be_silenced() {
    let dir = Dir::with(&sample());
    let keep =
        |entry| format!("default = 'keep'\ncomm = {{ method = 'keyed', keep = ['{entry}'] }}");
    for (policy, options, words) in [
        (keep("/bin/ps"), "", "write \"ps\""),
        (keep("wellknown"), "", "write \"well-known\""),
        (keep("kworker*"), "", "keep_matching"),
        (dir.run(&["presets", "research"]).text(), "-s default=black", "changes nothing"),
        (keep("ps"), "--force -o x.csv", "add --to csv"),
        (keep("ps"), "--force -o x.gz", "will not be compressed"),
    ] {
        dir.write("policy", policy);
        let [loud, quiet] = ["", "-q"]
            .map(|quiet| dir.bash(&format!("scrub-pa -p policy {options} {quiet} log")).expect(0));
        assert_same!(loud.stderr.lines().count(), 1, "{}", loud.stderr);
        assert!(quiet.stderr.is_empty(), "{}", loud.stderr);
        assert_same!(loud.says(words).stdout, quiet.stdout);
    }
    dir.write("policy", "default = 'keep'\nuid = 'keyed'");
    assert_eq!(dir.run(&["-p", "policy", "log"]).expect(0).stderr, "");
}

#[test]
fn help_and_options_before_a_command_work_unless_a_file_has_that_name() {
    let dir = Dir::with(&sample());
    assert!(
        dir.run(&["help"]).text().contains("Usage:")
            && dir.run(&["help", "audit"]).text().contains("--json")
    );
    for args in [["--preset=strict", "audit", "log"], ["--json", "audit", "log"]] {
        assert!(dir.run(&args).text().contains("not a proof"));
    }
    for name in ["help", "audit"] {
        dir.write(name, sample());
        assert_same!(dir.run(&["--preset=none", name]).ok(), sample());
    }
}

#[test]
fn keep_takes_names_and_ranges_and_patterns_have_a_list_of_their_own() {
    let before = having(V3, "uid", 0..3000);
    for method in ["random", "permute"] {
        let after = column(
            &with_rule(
                &format!("uid={{method='{method}', keep=['root', '100-60000', 7]}}"),
                &before,
            ),
            "uid",
        );
        assert_one_to_one((0..).zip(&after));
        let is_kept = |uid: u64| [0, 7].contains(&uid) || (100..=60_000).contains(&uid);
        assert!((0..).zip(after).all(|(old, new)| if is_kept(old) {
            old == new
        } else {
            !is_kept(new)
        }));
    }
    let check = |rule: &str| scrub(&["check", "-s", rule], b"");
    assert!(check("gid={method='random', keep=['root']}").text().contains("user database"));
    check("uid={method='random', keep=['nobody-here']}").refuses("no user");
    let before = called(["kworker/0:1", "thesis"]);
    assert_eq!(
        names(&with_rule("comm={method='black', keep_matching=['kworker*']}", &before)),
        ["kworker/0:1", "command"]
    );
    assert_eq!(
        names(&with_rule("comm={method='black', keep=['kworker*']}", &before)),
        ["command", "command"]
    );
}

#[test]
fn standard_draws_ids_of_eight_digits_where_they_fit() {
    let log = [having(V3, "uid", 1..200), having(V0, "uid", 1..200)].concat();
    let uids = column(&parse(&scrub(&[], &join(&log)).ok(), &log), "uid");
    assert!(uids[..199].iter().all(|uid| (10_000_000..100_000_000).contains(uid)));
    assert_one_to_one(uids.into_iter().enumerate());
}

#[test]
fn round_goes_to_the_nearest_with_ties_to_even_in_every_encoding() {
    let values = [0, 7, 9, 11, 13, 15, 100, 7680, 9216];
    let expected = [0, 7, 8, 12, 12, 16, 96, 8192, 8192];
    for (layout, field) in layouts()
        .into_iter()
        .flat_map(|layout| ["utime", "etime", "mem"].map(|field| (layout, field)))
    {
        // Numbers like these, all from one second, would leave v0's byte order in doubt.
        let records = having(layout, field, values).into_iter().zip(1_700_000_000..);
        let records = Vec::from_iter(records.map(|(record, time)| record.with("btime", time)));
        assert_eq!(column(&with_rule(&format!("{field}=round"), &records), field), expected);
    }
    assert_eq!(
        column(
            &with_rule("etime={method='round', bits=1}", &having(V3, "etime", [3, 5, 6])),
            "etime"
        ),
        [4, 4, 8]
    );
    assert_eq!(with_rule("mem=round", &having(V3, "mem", [8191 << 21]))[0].get("mem"), 8191 << 21);
}

#[test]
fn a_shuffle_parts_neighbours_anew_in_each_run_and_max_delay_empties_it() {
    let before = having(V3, "pid", 1..5001);
    let shuffled = || {
        column(&with_rule("btime={method='enumerate', window=1000, shuffle=true}", &before), "pid")
    };
    let pids = shuffled();
    assert!(
        pids != shuffled()
            && pids.windows(2).filter(|pair| pair[0].abs_diff(pair[1]) == 1).count() < 50
    );
    assert_one_to_one(pids.into_iter().enumerate());
    let dir = Dir::with(&part(0, 10));
    let _running = dir.start(
        BINARY,
        &["-s", "btime={method='enumerate', shuffle=true, max_delay='100ms'}", "-F", "log"],
    );
    dir.await_len("stdout", 640);
}
