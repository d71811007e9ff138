//! Damaged logs: every whole record comes out, and nothing else does.

use scrub_pa::Policy;

use crate::support::invariants::scrub_cut;
use crate::support::*;

/// Pieces of a log: whole records, and bytes that must not come out.
#[derive(Default)]
struct Log {
    bytes: Vec<u8>,
    /// Each record's bytes, where it starts, and whether it is whole.
    records: Vec<(Vec<u8>, usize, bool)>,
}

impl Log {
    fn whole(&mut self, records: &[Record]) {
        for record in records {
            self.records.push((record.bytes.clone(), self.bytes.len(), true));
            self.bytes.extend(&record.bytes);
        }
    }

    fn cut(&mut self, record: &Record, len: usize) {
        self.records.push((record.bytes.clone(), self.bytes.len(), false));
        self.bytes.extend(&record.bytes[..len]);
    }

    /// Asserts that the whole records come out. A cut one may, if it would come out right.
    #[track_caller]
    fn check(&self, policy: &str, cuts: &[usize], what: &str) {
        let policy = Policy::preset(policy).unwrap();
        let (output, summary) = scrub_cut(&policy, &self.bytes, cuts, 1).expect(what);
        let undamaged: Vec<u8> = self.records.iter().flat_map(|record| record.0.clone()).collect();
        let (expected, _) = scrub_cut(&policy, &undamaged, &[], 1).unwrap();
        assert_eq!(expected.len(), undamaged.len());
        let (mut output, mut expected) = (&output[..], &expected[..]);
        for (index, (bytes, start, is_whole)) in self.records.iter().enumerate() {
            let record = expected.split_off(..bytes.len()).unwrap();
            let is_completed = self.bytes[*start..].starts_with(bytes);
            // Two neighbours can be alike. Then the one that must be there has the first claim.
            let is_needed_later =
                || expected.starts_with(record) && !output[record.len()..].starts_with(record);
            match output.strip_prefix(record) {
                Some(rest) if *is_whole || (is_completed && !is_needed_later()) => output = rest,
                _ => assert!(
                    !is_whole,
                    "{what}: record {index} at {start} is wrong: {:02x?}",
                    &self.bytes[start.saturating_sub(64)..(start + 128).min(self.bytes.len())]
                ),
            }
        }
        assert_eq!(output, b"", "{what}: extra output");
        assert!(!summary.is_complete() || self.bytes == undamaged, "{what}: not reported");
    }
}

/// Puts the damage that `harm` does to a record into `records`, every few records from `first` on.
fn damaged(
    records: &[Record],
    first: usize,
    every: usize,
    mut harm: impl FnMut(&mut Log, &Record),
) -> Log {
    let mut log = Log::default();
    log.whole(&records[..first]);
    for group in records[first..].chunks_exact(every) {
        harm(&mut log, &group[0]);
        log.whole(&group[1..]);
    }
    log
}

fn check_every_cut(records: &[Record]) {
    let layout = records[0].layout;
    for len in 1..layout.len() {
        let log = damaged(records, len % 7, 7, |log, record| log.cut(record, len));
        let what = format!("{layout:?} cut to {len}");
        log.check("none", &[], &what);
        log.check("warehouse", &[len, 4096, 1, 64, 333], &what);
    }
}

#[test]
fn torn_record_is_never_written() {
    linux_layouts().into_iter().for_each(|layout| check_every_cut(&sample_as(layout)));
}

#[test]
fn torn_freebsd_record_is_never_written() {
    layouts()[6..].iter().for_each(|&layout| check_every_cut(&sample_as(layout)[..500]));
}

#[test]
fn torn_v0_record_with_ids_in_its_padding_is_never_written() {
    check_every_cut(&split(&project_file("tests/data/v0.pacct"), V0));
}

#[test]
#[ignore = "needs ../shared"]
fn torn_record_in_the_ncsa_log_is_never_written() {
    let records = split(&public("ncsa-2007.pacct"), V3);
    for layout in linux_layouts() {
        check_every_cut(&records.iter().map(|record| record.to(layout)).collect::<Vec<_>>());
    }
}

#[test]
fn torn_record_in_a_scrubbed_log_is_never_written() {
    for preset in ["warehouse", "billing", "strict"] {
        check_every_cut(&split(&scrub(&["--preset", preset], &sample()).ok(), V3)[..700]);
    }
}

#[test]
fn a_single_whole_record_between_torn_ones_is_recovered() {
    for layout in linux_layouts() {
        let mut dice = Dice::new(1);
        let log =
            damaged(&sample_as(layout), 2, 2, |log, record| log.cut(record, 1 + dice.below(63)));
        log.check("none", &[100], &format!("{layout:?}"));
    }
}

#[test]
fn a_cut_off_last_record_is_dropped() {
    for layout in layouts() {
        let records = sample_as(layout);
        for len in 1..layout.len() {
            let mut log = Log::default();
            log.whole(&records[len * 20..len * 20 + len % 4]);
            log.cut(&records[len * 20 + 5], len);
            log.check("none", &[], &format!("{layout:?} cut to {len}"));
        }
    }
}

#[test]
fn a_start_in_mid_record_is_skipped() {
    for layout in layouts() {
        let records = sample_as(layout);
        for (skip, first) in
            (1..layout.len()).flat_map(|skip| (0..6).map(move |n| (skip, skip + 300 * n)))
        {
            let mut log = Log { bytes: records[first].bytes[skip..].to_vec(), ..Log::default() };
            log.whole(&records[first + 1..first + 9]);
            log.check("none", &[50], &format!("{layout:?} from byte {skip} of record {first}"));
        }
    }
}

#[test]
fn nul_runs_and_stray_text_between_records_are_skipped() {
    let text = "accton: cannot open /var/log/account/pacct: No space left on device\n".repeat(70);
    for layout in layouts() {
        for filler in [&[0; 4100][..], text.as_bytes()] {
            let mut lens = (1..200).chain([4096, 4097]).cycle();
            let log = damaged(&sample_as(layout), 0, 5, |log, _| {
                log.bytes.extend(&filler[..lens.next().unwrap()])
            });
            log.check("none", &[1000], &format!("{layout:?} with {:?}", filler[0] as char));
        }
    }
}

#[test]
fn a_hole_that_starts_and_ends_inside_records_leaves_no_part_of_them() {
    for layout in linux_layouts() {
        let mut dice = Dice::new(2);
        // A hole that begins later leaves a nameless record, and one that ends sooner leaves a v0
        // record of root's. A kernel could have written either.
        let log = damaged(&sample_as(layout), 3, 5, |log, record| {
            log.bytes.extend(&record.bytes[..dice.below(24)]);
            log.bytes.extend(vec![0; 128 + dice.below(128)]);
            log.bytes.extend(&record.bytes[12 + dice.below(52)..]);
        });
        log.check("none", &[], &format!("{layout:?}"));
    }
}

/// The longest cut that shows when text follows it. A later one loses only v0's padding,
/// or the upper half of v2's gid, and what takes its place could be true.
fn longest_plain_cut(layout: Layout) -> usize {
    match layout.kind {
        Kind::V0 => 52,
        Kind::V2 if !layout.big => 61,
        _ => 63,
    }
}

#[test]
fn text_after_a_torn_record_does_not_become_its_name() {
    let text = b"Warning-from-cron: the disk that holds /var/log/account is nearly full, so stop\n";
    for layout in linux_layouts() {
        let mut dice = Dice::new(3);
        let log = damaged(&sample_as(layout), 3, 5, |log, record| {
            log.cut(record, 1 + dice.below(longest_plain_cut(layout)));
            log.bytes.extend(text);
        });
        log.check("none", &[], &format!("{layout:?}"));
    }
}

#[test]
fn two_torn_records_in_a_row_do_not_make_one() {
    for (first, second) in (1..48).flat_map(|first| [(first, 64 - first), (first, 63)]) {
        let log = damaged(&sample_as(V3)[..700], 3, 7, |log, record| {
            log.cut(record, first);
            log.cut(record, second);
        });
        log.check("none", &[], &format!("cut to {first} and {second}"));
    }
}

/// The strangest records that a kernel can write.
fn extremes(layout: Layout) -> Vec<Record> {
    let record = Record::new(layout);
    let names: [&[u8]; 8] =
        [b"", b"\xff\xfe", b"\x01\x03", b"a\x02\x02", b" \x83", b"\n", &[0xff; 15], b"\x1b[2J\t"];
    let mut records: Vec<Record> = names.iter().map(|name| record.clone().named(name)).collect();
    records.extend(
        (0..if layout.is_bsd() { 32 } else { 64 }).map(|flag| record.clone().with("flag", flag)),
    );
    records.extend(
        [64, 72, 80, 0x4000, 0x4800, 0xffff]
            .map(|id| record.clone().with("tty", id).with("uid", id).with("gid", 32)),
    );
    let largest = ["utime", "stime", "etime", "mem", "io", "rw", "minflt", "majflt", "swaps"];
    records.extend([
        record.clone().with("uid", u32::MAX.into()).with("gid", u32::MAX.into()),
        record.clone().with("btime", 0),
        record.clone().with("btime", u32::MAX.into()),
        record.clone().with("exitcode", 0xffff_fffc),
        record.clone().with("pid", (1 << 22) - 1).with("ppid", 0),
        Record::blank(layout).with("pid", 2).with("flag", 1),
        largest.iter().fold(record.clone(), |record, field| record.with(field, 8191 << 21)),
    ]);
    records
}

#[test]
fn no_record_that_a_kernel_can_write_is_dropped() {
    let none = Policy::preset("none").unwrap();
    for layout in layouts() {
        let ordinary = Record::new(layout);
        let mut logs = vec![extremes(layout)];
        for record in extremes(layout) {
            let between =
                vec![ordinary.clone(), ordinary.clone(), record.clone(), ordinary.clone()];
            logs.extend([
                between[..3].to_vec(),
                between[2..].to_vec(),
                between,
                vec![record.clone(); 9],
                vec![record],
            ]);
        }
        for log in logs {
            let scrubbed = scrub_cut(&none, &join(&log), &[], 1);
            assert!(scrubbed.is_ok_and(|(output, _)| output == join(&log)), "{log:02x?}");
        }
    }
}

fn log_with_a_cut() -> (Vec<u8>, Vec<u8>) {
    let sample = sample();
    ([&sample[..1000], &sample[1024..]].concat(), [&sample[..960], &sample[1024..]].concat())
}

#[test]
fn damage_is_reported_counted_and_changes_the_status() {
    let (log, whole) = log_with_a_cut();
    let dir = Dir::with(&log);
    let outcome = dir.run(&["--preset=none", "--summary=s.json", "log"]).expect(1);
    assert_eq!(
        outcome.stderr,
        "scrub-pa: log: skipped 40 bytes at offset 960 (a record cut short)\n"
    );
    assert!(outcome.stdout == whole);
    assert_eq!(dir.json("s.json")["bytes_dropped"], 40);
    assert_eq!(dir.json("s.json")["records_out"], 2055);
    dir.run(&["-q", "log"]).expect(1).says("skipped 40 bytes");
}

#[test]
fn each_kind_of_damage_is_named() {
    let sample = sample();
    let inserted = |junk: &[u8]| [&sample[..640], junk, &sample[640..]].concat();
    for (log, words) in [
        (inserted(&[0; 100]), "100 bytes at offset 640 (NUL bytes"),
        (inserted(b"disk full\n"), "10 bytes at offset 640 (stray text)"),
        (sample[21..].to_vec(), "43 bytes at offset 0 (the input starts in mid-record"),
        ([&sample[..40], &sample[64..]].concat(), "40 bytes at offset 0 (a record cut short)"),
        (sample[..100].to_vec(), "36 bytes at offset 64 (a record cut short)"),
    ] {
        scrub(&[], &log).expect(1).says(words);
    }
}

#[test]
fn many_damaged_places_are_summed_up() {
    let log = damaged(&sample_as(V3), 6, 10, |log, record| log.cut(record, 30));
    let outcome =
        scrub(&[], &log.bytes).expect(1).says("skipped 6150 bytes in all; damaged places: 205");
    assert_eq!(outcome.stderr.lines().count(), 12);
}

#[test]
fn strict_stops_at_the_first_damage() {
    let dir = Dir::with(&log_with_a_cut().0);
    assert!(
        dir.run(&["--preset=none", "--strict", "log"]).expect(2).says("offset 960").stdout
            == sample()[..960]
    );
    dir.run(&["--strict", "-o", "out", "log"]).refuses("offset 960");
    assert_eq!(dir.names(), ["log"]);
    dir.feed(&["--strict"], &sample()).ok();
}

#[test]
fn a_partial_record_is_not_joined_to_the_next_file() {
    let (dir, sample) = (Dir::new(), sample());
    dir.write("a", &sample[..650]);
    dir.write("b", &sample[650..]);
    let output = dir
        .run(&["--preset=none", "a", "b"])
        .expect(1)
        .says("a: skipped 10 bytes")
        .says("b: skipped 54 bytes")
        .stdout;
    assert!(output == [&sample[..640], &sample[704..]].concat());
}

#[test]
fn a_stalled_pipe_does_not_make_a_torn_record_whole() {
    let (dir, (log, whole)) = (Dir::new(), log_with_a_cut());
    let mut running = dir.start(BINARY, &["--preset=none"]);
    running.send(&log[..1024]);
    dir.await_len("stdout", 960);
    linger();
    running.send(&log[1024..]);
    assert!(dir.await_len("stdout", whole.len()) == whole);
}
