//! FreeBSD's own files, against what its `lastcomm` printed for them.

use crate::support::*;

const FILES: [(&str, bool, i8); 2] = [("amd64", false, 0), ("sparc64", true, 2)];

#[test]
#[ignore = "needs ../shared"]
fn records_decode_to_what_lastcomm_printed() {
    for (machine, _, hours) in FILES {
        let log = public(&format!("freebsd-v2-{machine}.acct"));
        let printed = String::from_utf8(public(&format!("freebsd-v2-{machine}.lastcomm"))).unwrap();
        let ours = scrub(&["--preset=none", "--to=jsonl"], &log).text();
        assert_eq!(ours.lines().count(), printed.lines().count());
        for (row, line) in ours.lines().zip(printed.lines().rev()) {
            let row: serde_json::Value = serde_json::from_str(row).unwrap();
            let words: Vec<&str> = line.split_whitespace().collect();
            assert_eq!(
                (&row["comm"], &row["uid"], words[2]),
                (&words[0].into(), &0.into(), "root")
            );
            for (bit, letter) in [(1, 'F'), (8, 'D'), (16, 'X')] {
                assert_eq!(row["flag"].as_u64().unwrap() & bit != 0, words[1].contains(letter));
            }
            for (key, index) in [("utime_s", 5), ("stime_s", 7), ("etime_s", 9)] {
                let difference = row[key].as_f64().unwrap() - words[index].parse::<f64>().unwrap();
                assert!(difference.abs() < 0.000_501, "{key} in {row} and {line}");
            }
            let time: jiff::Timestamp = row["btime"].as_str().unwrap().parse().unwrap();
            let local = jiff::tz::offset(hours).to_datetime(time);
            assert_eq!(local.strftime("%a %b %-d %H:%M").to_string(), words[11..].join(" "));
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn padding_and_name_tails_are_zeroed_and_nothing_else_changes() {
    for (machine, big, _) in FILES {
        let log = public(&format!("freebsd-v2-{machine}.acct"));
        let records = split(&log, Layout { kind: Kind::Bsd(2, true), big });
        let expected = join(&records.iter().map(Record::cleaned).collect::<Vec<_>>());
        assert!(expected != log);
        assert_same!(scrub(&["--preset=none"], &log).ok(), expected);
        for preset in ["standard", "research", "billing", "strict"] {
            let output = scrub(&["--preset", preset], &log).ok();
            assert_same!(output.len(), log.len());
            assert_same!(scrub(&["--preset=none"], &output).ok(), output);
        }
    }
}

#[test]
fn no_terminal_is_what_0_means_and_the_layout_mark_stays() {
    for layout in layouts().into_iter().filter(|layout| layout.is_bsd()) {
        let before = having(layout, "tty", [0, 90]);
        let none = before[0].bits("tty");
        assert!(with_rule("tty=black", &before).iter().all(|record| record.bits("tty") == none));
        assert_eq!(with_rule("tty={method='random', keep=[0]}", &before)[0].bits("tty"), none);
        assert_eq!(with_rule("flag=black", &before)[0].bits("flag"), 0x20);
    }
}
