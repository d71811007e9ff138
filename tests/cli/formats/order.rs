//! The byte order of v0, which a big-endian kernel does not mark.

use scrub_pa::{Policy, Scrubber};

use crate::support::trial::is_misread;
use crate::support::*;

const BIG: Layout = Layout { kind: Kind::KernelV0, big: true };

/// A big-endian record that is as good a little-endian one.
fn bare() -> Record {
    Record::blank(BIG).named("sim").with("btime", 0x5b27_7141).with("uid", 10_041)
}

/// Every stretch of 1, 2, 5 and 30 records. Returns the most records that left the order open.
fn longest_in_doubt(source: &[Record]) -> usize {
    let none = Policy::preset("none").unwrap();
    let mut longest = 0;
    for layout in [V0, BIG] {
        let records = Vec::from_iter(source.iter().map(|record| record.to(layout)));
        for count in [1, 2, 5, 30] {
            let mut doubts = 0;
            for some in records.windows(count) {
                let log = join(some);
                let mut output = Vec::new();
                let scrubber = Scrubber::new(&none, None).unwrap().threads(1);
                let summary = scrubber.scrub(&log[..], &mut output).unwrap();
                let is_warned = layout == BIG && summary.doubts() > 0;
                assert_same!(output, log, "{some:?}");
                assert!((is_warned || !is_misread(&summary, &[layout])), "{some:?}");
                doubts += summary.doubts() as usize;
            }
            println!("{count} of {}: {doubts} in doubt", layout.name());
            assert!(doubts * 50 < records.len(), "{doubts} stretches of {count}");
            longest = longest.max(if doubts > 0 { count } else { 0 });
        }
    }
    longest
}

#[test]
#[ignore = "takes long"]
fn a_few_records_of_the_sample_show_their_byte_order() {
    assert!(longest_in_doubt(&sample_as(V3)) <= 2);
}

/// Some of its records hold nothing but a name, a flag and a time.
#[test]
#[ignore = "needs ../shared"]
fn a_few_records_of_the_ncsa_log_show_their_byte_order() {
    assert!(longest_in_doubt(&split(&public("ncsa-2007.pacct"), V3)) <= 5);
}

#[test]
fn a_presumed_byte_order_gives_status_1_until_the_option_settles_it() {
    let dir = Dir::new();
    let log = bare().bytes;
    let args = ["--preset=none", "-q", "--to=csv", "--columns=layout", "--summary=s.json"];
    assert_eq!(
        dir.feed(&args, &log).says("could be linux-v0-be").expect(1).stdout,
        b"layout\nlinux-v0-le\n"
    );
    assert_eq!(dir.json("s.json")["doubts"], 1);
    let told = dir.feed(&[&args[..], &["--layout=linux-v0-be"]].concat(), &log);
    assert!(told.stderr.is_empty());
    assert_same!(told.text(), "layout\nlinux-v0-be\n");
    assert_eq!(dir.json("s.json")["doubts"], 0);
}

#[test]
fn neither_a_selection_nor_strict_goes_by_a_presumed_byte_order() {
    for option in ["--not-user=10041", "--since=2018-01-01"] {
        scrub(&["--preset=none", option], &bare().bytes).refuses("with --layout");
    }
    scrub(&["--preset=none", "--strict"], &bare().bytes).refuses("with --layout");
    let by_name = scrub(&["--preset=none", "--command=sim"], &bare().bytes);
    assert_same!(by_name.says("could be linux-v0-be").expect(1).stdout, bare().bytes);
}

#[test]
fn a_state_does_not_turn_a_presumed_byte_order_into_a_known_one() {
    let two = bare().bytes.repeat(2);
    // The second log's own byte order is sure, until other records are appended.
    for first in [two.clone(), join(&sample_as(V0))] {
        let dir = Dir::with(&first);
        let run =
            |options: &str| dir.bash(&format!("scrub-pa --preset none --state st {options} log"));
        let outcome = run("").expect(i32::from(first == two));
        assert_same!(outcome.stdout, first);
        dir.append("log", &two);
        assert_same!(run("").says("could be linux-v0-be").expect(1).stdout, two);
        dir.append("log", &two);
        run("--not-user 10041").refuses("with --layout");
        assert!(run("--not-user 10041 --layout linux-v0-be").ok().is_empty());
    }
}

#[test]
fn a_leap_in_time_that_leaves_the_byte_order_open_gives_status_1() {
    let log = [sample_as(V0), vec![bare(); 5]].concat();
    let outcome = scrub(&["--preset=none"], &join(&log)).says("could be linux-v0-be");
    assert_same!(outcome.expect(1).stdout, join(&log));
}

#[test]
#[ignore = "takes long"]
fn little_endian_v0_is_read_whatever_its_times_and_names() {
    let times: [fn(u64) -> u64; 4] = [
        |n| 900_000_000 + 4000 * n,
        |n| 900_000_000 + 5_000_000 * n,
        |n| if n < 2 { 50 + n } else { 1_700_000_000 + n },
        |n| 1_700_000_000 + n / 100,
    ];
    for (time, count) in
        times.into_iter().flat_map(|time| [1, 3, 5, 200].map(|count| (time, count)))
    {
        for name in ["ls", "\x01a"] {
            let log = sample_as(V0).into_iter().zip(0..count);
            let log = join(&Vec::from_iter(
                log.map(|(record, n)| record.named(name).with("btime", time(n))),
            ));
            let outcome = scrub(&["--preset=none", "--to=csv", "--columns=layout"], &log);
            let is_presumed = outcome.stderr.contains("could be linux-v0-be");
            let layouts = String::from_utf8(outcome.expect(is_presumed.into()).stdout).unwrap();
            assert_eq!(layouts, format!("layout\n{}", "linux-v0-le\n".repeat(count as usize)));
        }
    }
}

#[test]
fn an_odd_last_record_keeps_its_byte_order_before_a_log_in_the_other() {
    let mut first = sample_as(BIG)[..4].to_vec();
    first[3] = first[3].clone().named("\x1b[31mred");
    let log = join(&[&first, &sample_as(V0)[1000..1004]].concat());
    let layouts = scrub(&["--preset=none", "--to=csv", "--columns=layout"], &log).text();
    assert_eq!(
        layouts,
        ["layout\n", &"linux-v0-be\n".repeat(4), &"linux-v0-le\n".repeat(4)].concat()
    );
}
