//! Choosing records and columns.

use crate::support::acct::{Row, dump_acct};
use crate::support::*;

#[test]
#[ignore = "needs GNU acct and ../shared"]
fn each_selection_equals_the_same_filter_on_dump_accts_listing() {
    let log = public("ncsa-2007.pacct");
    let (rows, records) = (dump_acct(&log), split(&log, V3));
    let mut times: Vec<u64> = rows.iter().map(Row::time).collect();
    times.sort();
    let (since, until) = (times[400], times[1900]);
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
        let expected: Vec<Record> =
            rows.iter().zip(&records).filter(|it| is_wanted(it.0)).map(|it| it.1.clone()).collect();
        assert!(!expected.is_empty() && expected.len() < records.len(), "{options}");
        assert!(
            Dir::with(&log).bash(&format!("scrub-pa --preset none {options} log")).ok()
                == join(&expected),
            "{options}"
        );
    }
}

#[test]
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
            .filter(|it| it.get("uid") == 1003 && it.name() != b"sh")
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
            dir.bash(&format!("TZ=Europe/Paris scrub-pa --since {time} log")).ok().len(),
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
        ("--since=yesterday", "not a time"),
        ("--until=2026-13-01", "not a time"),
        ("--not-command=/bin/ps", "write ps"),
        ("--columns=uid", "needs --to"),
    ] {
        scrub(&[option], &sample()).refuses(words);
    }
    assert_eq!(scrub(&["--user=7"], &sample()).says("matches none").ok(), b"");
    assert!(scrub(&["audit", "--user=0"], &sample()).text().starts_with("Audit of"));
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
