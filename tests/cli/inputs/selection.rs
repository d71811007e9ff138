//! Choosing records and columns.

use crate::support::acct::{Row, dump_acct};
use crate::support::*;

#[test]
#[ignore = "needs GNU acct and ../shared"]
fn each_selection_equals_the_same_filter_on_dump_accts_listing() {
    let log = public("ncsa-2007.pacct");
    let rows = dump_acct(&log);
    let records = split(&log, V3);
    let mut times: Vec<u64> = rows.iter().map(Row::time).collect();
    times.sort();
    let since = times[400];
    let until = times[1900];
    let iso = |time: u64| jiff::Timestamp::from_second(time as i64).unwrap();
    let is_called = |row: &Row, name: &str| row.name.trim_ascii_end() == name.as_bytes();
    type Filter<'a> = &'a dyn Fn(&Row) -> bool;
    let cases: [(String, Filter); 6] = [
        ("--user root".into(), &|row| row.number("uid") == 0),
        ("--user 1-999,1000 --not-user 102".into(), &|row| {
            (1..=1000).contains(&row.number("uid")) && row.number("uid") != 102
        }),
        ("--command 'sed,gr*' --command sh".into(), &|row| {
            is_called(row, "sed") || is_called(row, "sh") || row.name.starts_with(b"gr")
        }),
        ("--not-command '?c,grep'".into(), &|row| {
            !is_called(row, "grep") && row.name.trim_ascii_end()[1..] != *b"c"
        }),
        (format!("--since {}", iso(since)), &|row| row.time() >= since),
        (format!("--since {} --until {} --user 0", iso(since), iso(until)), &|row| {
            (since..until).contains(&row.time()) && row.number("uid") == 0
        }),
    ];
    for (options, is_wanted) in cases {
        let expected: Vec<Record> = rows
            .iter()
            .zip(&records)
            .filter(|pair| is_wanted(pair.0))
            .map(|pair| pair.1.clone())
            .collect();
        assert!(!expected.is_empty() && expected.len() < records.len(), "{options}");
        assert_same!(
            Dir::with(&log).bash(&format!("scrub-pa --preset none {options} log")).ok(),
            join(&expected),
            "{options}"
        );
    }
}

#[test]
#[ignore = "takes long"]
fn excluded_records_are_counted_and_take_no_pseudonym_or_number() {
    for layout in all_layouts() {
        let dir = Dir::with(&join(&sample_as(layout)));
        let options = format!("--user 1003 --not-command sh --layout {}", layout.name());
        let script = format!(
            "scrub-pa {options} -s comm=random -s btime=enumerate --summary s.json --state state log"
        );
        let output = split(&dir.bash(&script).ok(), layout);
        let count = sample_as(layout)
            .iter()
            .filter(|record| record.get("uid") == 1003 && record.name() != b"sh")
            .count();
        assert_eq!(column(&output, "btime"), (946_684_800..).take(count).collect::<Vec<_>>());
        assert_eq!(names(&output)[0], "COMM1");
        assert_eq!(dir.json("s.json")["records_excluded"], 2056 - count);
    }
}

#[test]
fn a_time_is_local_unless_it_has_an_offset_and_a_long_name_is_cut_as_the_layout_cuts_it() {
    let dir = Dir::with(&join(&having(V3, "btime", [1_767_221_999, 1_767_222_000, 1_767_225_600])));
    for (time, count) in [
        ("2026-01-01", 2),
        ("2026-01-01T00:00Z", 1),
        ("'2026-01-01 00:00:00.5'", 1),
        ("2026-01-01T00:00+02:00", 3),
    ] {
        assert_eq!(
            dir.bash(&format!("TZ=CET-1CEST,M3.5.0,M10.5.0/3 scrub-pa --since {time} log"))
                .ok()
                .len(),
            64 * count,
            "{time}"
        );
    }
    for layout in [V3, layout("macos-le")] {
        let log = join(
            &["a-very-private-command", "ls", "ls"]
                .map(|name| Record::new(layout).named(&name[..name.len().min(15)])),
        );
        let output =
            scrub(&["--not-command=a-very-private-command", "--layout", &layout.name()], &log).ok();
        assert_eq!(names(&split(&output, layout)), ["ls", "ls"]);
    }
}

#[test]
fn a_mistake_is_an_error_and_no_match_is_a_note() {
    for (option, words) in [
        ("--user=nobody-here", "no user"),
        ("--not-user=9-1", "write 1-9"),
        ("--user=", "empty"),
        ("--since=soon", "not a time"),
        ("--since=01/02/2026", "ambiguous"),
        ("--tty=pts/x", "no terminal"),
        ("--group=nobody-here", "no group"),
        ("--until=2026-13-01", "not a time"),
        ("--not-command=/bin/ps", "write ps"),
        ("--columns=uid", "needs --to"),
    ] {
        scrub(&[option], &sample()).refuses(words);
    }
    assert_eq!(scrub(&["--user=7"], &sample()).says("matches none").ok(), b"");
    assert!(scrub(&["audit", "--user=0"], &sample()).text().contains("on 474 records"));
}

#[test]
fn columns_are_chosen_and_end_is_the_scrubbed_sum() {
    let log = Record::new(V3).with("etime", 12_345).bytes;
    let show = |format: &str| {
        scrub(
            &[
                "--preset=none",
                "-q",
                "-s",
                "etime={method='group', bins='log2'}",
                "--to",
                format,
                "--columns=end,uid",
                "--columns=comm",
            ],
            &log,
        )
        .text()
    };
    assert_eq!(show("csv"), "end,uid,comm\n2023-11-14T22:14:41Z,1000,ls\n");
    assert_eq!(show("jsonl"), "{\"end\":\"2023-11-14T22:14:41Z\",\"uid\":1000,\"comm\":\"ls\"}\n");
    assert_eq!(
        show("text"),
        "END                         UID COMMAND\n2023-11-14T22:14:41Z       1000 ls\n"
    );
    scrub(&["--to=csv", "--columns=user"], &log).refuses("there is no column");
}

#[test]
#[ignore = "needs script"]
fn the_table_fits_the_terminal() {
    for width in [60, 80, 120, 200] {
        let script = format!("script -qec 'stty cols {width}; scrub-pa --to text log' /dev/null");
        let screen = Dir::with(&part(0, 9)).bash(&script).text();
        let widest = screen.lines().map(|line| line.trim_end().len()).max().unwrap();
        assert!(
            widest <= width && widest + 12 > width.min(136) && screen.contains("START"),
            "{screen}"
        );
    }
}

fn chosen(options: &str, field: &str, values: &[u64]) -> Vec<u64> {
    let dir = Dir::with(&join(&having(V3, field, values.iter().copied())));
    column(&split(&dir.bash(&format!("scrub-pa --preset none {options} log")).ok(), V3), field)
}

#[test]
fn groups_and_terminals_are_chosen_as_users_are() {
    assert_eq!(chosen("--group root,10-20 --not-group 15", "gid", &[0, 5, 10, 15]), [0, 10]);
    let terminals = [0, 0x401, 0x440, 0x8803, 0x8804, 0x892c];
    assert_eq!(chosen("--tty pts/3,/dev/pts/300,tty1", "tty", &terminals), [0x401, 0x8803, 0x892c]);
    assert_eq!(chosen("--not-tty none,34820,ttyS0", "tty", &terminals), [0x401, 0x8803, 0x892c]);
    for layout in all_layouts() {
        let log = join(&having(layout, "tty", [0, 77, 77, 0, 77]));
        let output = scrub(&["--tty=none", "--layout", &layout.name()], &log).ok();
        assert_eq!(output.len(), log.len() / 5 * 2, "{}", layout.name());
    }
}

#[test]
fn each_pair_of_since_and_until_is_a_period() {
    // Noon on 1, 2 and 3 January 2026.
    let noons = [1_767_268_800, 1_767_355_200, 1_767_441_600];
    let first = "--since 2026-01-01 --until 2026-01-02 --since 2026-01-03";
    assert_eq!(
        chosen(&format!("{first} --until 2026-01-04"), "btime", &noons),
        [noons[0], noons[2]]
    );
    assert_eq!(chosen(first, "btime", &noons), [noons[0]]);
}

#[test]
#[ignore = "needs the time zone database"]
fn times_are_read_as_people_write_them() {
    let now = jiff::Timestamp::now().as_second() as u64;
    let ages = [8 * 86_400, 5 * 86_400, 3 * 86_400, 60].map(|age| now - age);
    for (options, first) in
        [("--since -7d", 1), ("--since '4 days ago'", 2), ("--since yesterday --until now", 3)]
    {
        assert_eq!(chosen(options, "btime", &ages), ages[first..], "{options}");
    }
    assert_eq!(chosen("--until today --since=-9d", "btime", &ages[..3]), ages[..3]);
    // Midnight in Paris and in London on 16 December 2026.
    let midnights = [1_797_375_600, 1_797_379_200];
    for (time, count) in [
        ("2026/12/16", 1),
        ("16 Dec 2026 UTC", 1),
        ("Dec 16, 2026 +01:00", 2),
        ("2026-12-15 23:00", 2),
        ("2026-12-16T00:00[Europe/Paris]", 2),
        ("2026-12-16 0:00 [Europe/Paris]", 2),
        ("2026-12-16T00:00+01:00[Europe/Paris]", 2),
    ] {
        assert_eq!(
            chosen(&format!("--since '{time}'"), "btime", &midnights).len(),
            count,
            "{time}"
        );
    }
    scrub(&["--since=2026-12-16T00:00+05:00[Europe/Paris]"], b"").refuses("another offset");
}

#[test]
fn consecutive_periods_by_end_hold_each_record_exactly_once() {
    for (seed, layout) in (0..cases(24)).zip(all_layouts().into_iter().cycle()) {
        let mut dice = Dice::new(seed);
        let start = 1_700_000_000;
        let mut record = |uid| {
            let elapsed = [0, 64, 99, 100, 6400][dice.below(5)];
            Record::new(layout)
                .with("uid", uid)
                .with("btime", start + dice.below(200) as u64)
                .with("etime", elapsed)
        };
        let dir = Dir::with(&join(&Vec::from_iter((1..=300).map(&mut record))));
        let mut bounds = Vec::from_iter(
            (0..4).map(|_| start + dice.below(260) as u64).chain([start, start + 999]),
        );
        bounds.sort();
        let iso = |time: u64| jiff::Timestamp::from_second(time as i64).unwrap().to_string();
        let mut uids: Vec<u64> = Vec::new();
        for period in bounds.windows(2) {
            let since = iso(period[0]);
            let until = iso(period[1]);
            let rows = dir.bash(&format!(
                "scrub-pa --preset none --layout {} --by-end --since {since} --until {until} --to csv --columns uid,end log",
                layout.name()
            ));
            for (uid, end) in rows.text().lines().skip(1).map(|row| row.split_once(',').unwrap()) {
                assert!(*since <= *end && *end < *until, "seed {seed}");
                uids.push(uid.parse().unwrap());
            }
        }
        uids.sort();
        assert_eq!(uids, Vec::from_iter(1..=300), "seed {seed}");
    }
}
