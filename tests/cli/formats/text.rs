//! Output as text, CSV and JSON lines.

use crate::support::acct::dump_acct;
use crate::support::*;

#[test]
#[ignore = "needs GNU acct and Python"]
fn python_reads_csv_and_jsonl_to_the_values_of_dump_acct() {
    let dir = Dir::with(&sample());
    dir.write("read.py", project_file("tests/cli/support/read_rows.py"));
    let expected = dump_acct(&sample());
    for format in ["csv", "jsonl"] {
        let lines = dir
            .bash(&format!("scrub-pa --preset none --to {format} log | python3 read.py {format}"))
            .text();
        assert_eq!(lines.lines().count(), 2056);
        for (line, theirs) in lines.lines().zip(&expected) {
            let (name, numbers): (Vec<u8>, Vec<u64>) = serde_json::from_str(line).unwrap();
            assert_eq!(name, theirs.name.trim_ascii_end());
            let fields = ["uid", "gid", "pid", "ppid", "mem", "io", "utime", "stime", "etime"];
            assert_eq!(
                numbers,
                [&fields.map(|field| theirs.number(field))[..], &[theirs.time()]].concat()
            );
        }
    }
}

#[test]
fn each_format_shows_decoded_values_with_their_units() {
    let record =
        |layout| Record::new(layout).with("utime", 12_000).with("etime", 5).with("flag", 0x11);
    let bsd = Layout { kind: Kind::Bsd(3, true), big: true };
    let log = join(&[record(V3), record(V2).with("ahz", 1024), record(bsd)]);
    let as_format = |format| scrub(&["--preset=none", "--to", format], &log).text();
    assert_eq!(
        as_format("csv"),
        "comm,btime,uid,gid,tty,pid,ppid,flag,exitcode,utime_s,stime_s,etime_s,mem_kb,io,rw,minflt,majflt,swaps,layout\n\
         ls,2023-11-14T22:13:20Z,1000,100,0,4242,1,17,0,120.00,0.00,0.05,2592,0,0,90,0,0,linux-v3-le\n\
         ls,2023-11-14T22:13:20Z,1000,100,0,,,17,0,11.718750,0.000000,0.004882,2592,0,0,90,0,0,linux-v2-le\n\
         ls,2023-11-14T22:13:20Z,1000,100,0,,,17,,0.012000,0.000000,0.000005,2592,0,,,,,freebsd-v3-64-be\n"
    );
    let jsonl = as_format("jsonl");
    let last: serde_json::Value = serde_json::from_str(jsonl.lines().last().unwrap()).unwrap();
    assert!(last["pid"].is_null());
    assert_same!(last["utime_s"], 0.012);
    assert_same!(last["uid"], 1000);
    let text = as_format("text");
    let cells: Vec<_> = text.lines().nth(1).unwrap().split_whitespace().collect();
    assert_eq!(
        cells.join(" "),
        "ls F---X 1000 100 0 4242 1 120.00 0.00 0.05 2592 0 2023-11-14T22:13:20Z"
    );
}

#[test]
fn numbers_of_every_length_are_shown_whole() {
    let uids: Vec<u64> =
        (0..10).flat_map(|n| [10u64.pow(n) - 1, 10u64.pow(n), 4 * 10u64.pow(n) + 7]).collect();
    let mut log = having(V3, "uid", uids.clone());
    log.push(Record::new(V3).with("etime", 1 << 62));
    let csv = scrub(&["--preset=none", "--to=csv"], &join(&log)).text();
    let shown = csv.lines().skip(1).map(|row| row.split(',').nth(2).unwrap());
    assert!(uids.iter().zip(shown).all(|(uid, shown)| uid.to_string() == shown), "{csv}");
    assert!(csv.contains(",46116860184273879.04,"));
}

#[test]
fn no_name_can_break_a_row_or_steer_a_terminal() {
    let log = called((1..=255).map(|byte| [byte, b'1', byte]).chain([[0xc2, 0x9b, b'x']]));
    let log: Vec<Record> = log.into_iter().chain(called([[0x1b; 15]])).collect();
    for (format, headers) in [("text", 1), ("csv", 1), ("jsonl", 0)] {
        let text = scrub(&["--preset=none", "--to", format], &join(&log)).text();
        let rows: Vec<&str> = text.lines().skip(headers).collect();
        assert_eq!(rows.len(), log.len());
        assert_one_to_one(rows.iter().enumerate());
        assert!(!rows.concat().contains(char::is_control));
        assert!(
            rows.iter()
                .all(|row| !row.trim_start_matches(['"', ' ']).starts_with(['=', '+', '-', '@']))
        );
    }
}

#[test]
fn each_column_of_the_table_stands_under_its_title() {
    let columns = "--columns=end,host,layout,flag,io,pid,comm,etime";
    let table = scrub(&["show", columns], &join(&sample_as(V2)[..1])).text();
    assert_eq!(
        table,
        "END                  HOST            LAYOUT           FLAGS      IO     PID COMMAND         ELAPSED_S\n\
         2026-12-20T06:09:54Z -               linux-v2-le      -S---       0       - accton               0.00\n"
    );
}
