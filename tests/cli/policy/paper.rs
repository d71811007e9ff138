//! The paper's own examples, and the rules for times.

use crate::support::*;

pub fn at(time: &str) -> u64 {
    time.parse::<jiff::Timestamp>().unwrap().as_second() as u64
}

fn time_after(rule: &str, time: &str) -> u64 {
    with_rule(&format!("btime={{{rule}}}"), &having(V3, "btime", [at(time)]))[0].get("btime")
}

#[test]
fn truncation_gives_the_results_of_section_3_5() {
    for (unit, expected) in [
        ("second", "2005-12-21T17:55:00Z"),
        ("minute", "2005-12-21T17:00:00Z"),
        ("hour", "2005-12-21T00:00:00Z"),
        ("day", "2005-12-01T00:00:00Z"),
        ("month", "2005-01-01T00:00:00Z"),
        ("year", "1970-01-01T00:00:00Z"),
    ] {
        assert_eq!(
            time_after(&format!("method='truncate', at='{unit}'"), "2005-12-21T17:55:07Z"),
            at(expected)
        );
    }
}

#[test]
fn annihilation_resets_just_the_chosen_units() {
    for (units, time, expected) in [
        ("'month', 'hour'", "2005-12-21T17:55:07Z", "2005-01-21T00:55:07Z"),
        ("'year'", "2024-02-29T10:00:00Z", "1970-02-28T10:00:00Z"),
        ("'year', 'month'", "2024-02-29T10:00:00Z", "1970-01-29T10:00:00Z"),
        ("'second'", "2106-02-07T06:28:15Z", "2106-02-07T06:28:00Z"),
    ] {
        assert_eq!(
            time_after(&format!("method='annihilate', units=[{units}]"), time),
            at(expected)
        );
    }
}

#[test]
#[ignore = "needs the time zone database"]
fn a_zone_moves_midnight_and_tz_does_not() {
    for (rule, time, expected) in [
        ("at='hour', zone='America/Chicago'", "2005-12-21T03:00:00Z", "2005-12-20T06:00:00Z"),
        // The second 01:30 of the night when the clocks went back.
        ("at='minute', zone='America/Chicago'", "2023-11-05T07:30:00Z", "2023-11-05T07:00:00Z"),
        // Local midnight on 1 January 1970 is before the field's range.
        ("at='year', zone='Asia/Tokyo'", "2005-12-21T03:00:00Z", "1970-01-01T00:00:00Z"),
    ] {
        assert_eq!(time_after(&format!("method='truncate', {rule}"), time), at(expected));
    }
    let under = |zone| {
        Dir::with(&sample()).bash(&format!("TZ={zone} scrub-pa --preset billing --to csv log")).ok()
    };
    assert_same!(under("UTC"), under("Asia/Tokyo"));
}

#[test]
fn commands_fall_into_the_groups_of_table_2() {
    for (label, commands) in [
        ("File", "pwd cd ls rm mv cp chmod mkdir rmdir find file in ln locate"),
        ("Connect", "ssh sftp telnet ftp pine elm logout lynx wget mail"),
        ("Edit", "vi pico vim emacs gvim xemacs jove nedit dtpad"),
        ("Program", "gcc make lex yacc lint ctrace gdb gcj ocaml gmake"),
        ("Text", "grep cat wc sort more less echo"),
        ("Status", "date who finger ps talk top"),
        ("Miscellaneous", "bash lsx l LS  sshd"),
    ] {
        let after = names(&with_rule("comm=group", &called(commands.split(' '))));
        assert!(after.iter().all(|name| name == label), "{label}: {after:?}");
    }
}

#[test]
fn faults_and_memory_fall_into_the_groups_of_tables_3_and_4() {
    let values = [0, 1, 999, 1000, 2000, 2001, 8191 << 21];
    for (field, expected) in [
        ("minflt", [0, 500, 500, 1000, 1000, 1000, 1000]),
        ("majflt", [0, 500, 500, 1000, 1000, 1000, 1000]),
        ("mem", [0, 500, 500, 1500, 1500, 2000, 2000]),
    ] {
        assert_eq!(
            column(&with_rule(&format!("{field}=group"), &having(V3, field, values)), field),
            expected
        );
    }
}

#[test]
fn a_field_alone_gets_its_first_method() {
    let before = sample_as(V3);
    assert_eq!(with_rule("btime", &before), with_rule("btime=annihilate", &before));
    for field in NUMBERS[1..].iter().chain(&["comm"]) {
        assert_eq!(with_rule(field, &before), with_rule(&format!("{field}=black"), &before));
    }
}

#[test]
fn a_shift_stops_at_the_ends_of_the_range_and_says_so() {
    for (offset, time, end) in [("-1d", 100, 0), ("1d", u32::MAX - 100, u32::MAX)] {
        let dir = Dir::with(&join(&having(V3, "btime", [time.into(), 1_700_000_000])));
        let rule = format!("btime={{method='shift', min='{offset}', max='{offset}'}}");
        let output = dir
            .run(&["-s", &rule, "--summary=s.json", "log"])
            .says("end of its range in 1 of")
            .ok();
        assert_eq!(split(&output, V3)[0].get("btime"), u64::from(end));
        assert_eq!(dir.json("s.json")["clamped_times"], 1);
    }
}

#[test]
fn a_record_that_misses_the_window_is_written_and_counted() {
    let times = [20, 30, 30, 40, 50, 10, 60];
    let records: Vec<_> = (1..)
        .zip(times)
        .map(|(pid, time)| Record::new(V3).with("pid", pid).with("btime", 1_700_000_000 + time))
        .collect();
    let dir = Dir::with(&join(&records));
    let rule = "btime={method='enumerate', window=2, start=1000, step=10}";
    let after = split(&dir.run(&["--preset=none", "-s", rule, "--summary=s.json", "log"]).ok(), V3);
    assert_eq!(column(&after, "pid"), [1, 2, 3, 6, 4, 5, 7]);
    assert_eq!(column(&after, "btime"), [1000, 1010, 1020, 1030, 1040, 1050, 1060]);
    assert_eq!(dir.json("s.json")["late_records"], 1);
}

#[test]
fn names_are_numbered_in_the_order_of_the_output() {
    let records = [
        Record::new(V3).named("late").with("btime", 1_700_000_009),
        Record::new(V3).named("early"),
    ];
    let output =
        scrub(&["--preset=none", "-s", "btime=enumerate", "-s", "comm=random"], &join(&records))
            .ok();
    assert_eq!(names(&split(&output, V3)), ["COMM1", "COMM2"]);
}

#[test]
fn a_policy_that_can_break_the_time_usage_relation_gets_one_warning() {
    for (rules, warnings) in [
        ("utime=random", 1),
        ("etime=black", 1),
        ("utime=keyed stime=keyed etime=keyed", 1),
        ("utime=group stime=group etime=group", 1),
        ("utime=black stime=group", 0),
        ("utime=black stime=black etime=random", 0),
        ("uid=random", 0),
    ] {
        let mut args = vec!["--preset=none"];
        args.extend(rules.split(' ').flat_map(|rule| ["-s", rule]));
        assert_eq!(
            scrub(&args, &sample()).expect(0).stderr.matches("utime + stime <= etime").count(),
            warnings,
            "{rules}"
        );
        args.push("-q");
        assert_eq!(scrub(&args, &sample()).expect(0).stderr, "");
    }
}
