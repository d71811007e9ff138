//! Telling layouts apart where nothing marks them: rightly, or with a word to the user.

use crate::support::*;

/// The rules against misreading must not fire on any stretch of a true log, scrubbed or not.
#[test]
fn an_undamaged_log_is_read_whole_in_its_own_layout() {
    let scrubbed = |args: &[&str]| split(&scrub(args, &sample()).ok(), V3);
    let changed = |records: &[Record], field: &str, new: fn(u64) -> u64| -> Vec<Record> {
        records.iter().map(|it| it.clone().with(field, new(it.get(field)))).collect()
    };
    let mut sources = ["none", "research", "warehouse", "billing", "strict"]
        .map(|preset| scrubbed(&["--preset", preset]))
        .to_vec();
    // Like standard and public, but the same in each run.
    sources.push(changed(&sources[1], "uid", |uid| 10_000_000 + uid * 1361));
    sources.push(scrubbed(&["--preset=public", "-s", "btime=enumerate"]));
    sources.push(changed(&sources[0], "btime", |time| time % 1000));
    sources.push(changed(&sources[1], "btime", |_| 0));
    let (layouts, mut faults) = (all_layouts(), Vec::new());
    for seed in 0..cases(2000) {
        let (mut dice, layout) = (Dice::new(seed), layouts[seed as usize % layouts.len()]);
        let (source, count) = (dice.below(sources.len()), [1, 2, 5, 30, 200][dice.below(5)]);
        let litter = [None, Some(b'Z'), Some(0), Some(0)][dice.below(4)];
        let records = sources[source][dice.below(2056 - count)..][..count].iter();
        let records: Vec<Record> = records
            .map(|it| it.to(layout).littered(|| litter.unwrap_or_else(|| dice.below(256) as u8)))
            .collect();
        let args = ["--preset=none", "--to=csv", "--columns=layout", "-j1"]
            .map(String::from)
            .into_iter()
            .chain(layout.option());
        let outcome = scrub(
            &args.collect::<Vec<_>>().iter().map(|it| &it[..]).collect::<Vec<_>>(),
            &join(&records),
        );
        let is_right = outcome.status == 0
            && outcome.stdout
                == format!("layout\n{}", format!("{}\n", layout.name()).repeat(count)).as_bytes();
        let is_bare = matches!(layout.kind, Kind::Bare(_));
        let asks = match outcome.status {
            0 => layout.kind == Kind::KernelV0 && outcome.stderr.contains("could be linux-v0-be"),
            _ => {
                (is_bare || layout.kind == Kind::KernelV0)
                    && outcome.stderr.contains("equally well")
            }
        };
        // Where both fit, the records mean the same in either.
        let is_twin = layout.name() == "freebsd-v1-64-le"
            && outcome.status == 0
            && records.iter().all(|it| it.get("flag") == 0 && it.get("tty") != 0);
        // Without a header, one or two records may be too little to go by.
        let is_too_short = is_bare && count <= 2 && outcome.status == 1;
        if !(is_right || asks || is_twin || (is_too_short && outcome.stdout == b"layout\n")) {
            faults.push(format!(
                "seed {seed}, {}: {source} {count} {litter:?}: {}",
                layout.name(),
                outcome.stderr
            ));
        }
    }
    assert!(faults.is_empty(), "{} faults:\n{}", faults.len(), faults.join("\n"));
}

fn big_endian_v0() -> Vec<Record> {
    split(&project_file("tests/data/v0-from-a-big-endian-kernel.pacct"), layout_of_a_big_kernel())
}

fn layout_of_a_big_kernel() -> Layout {
    Layout { kind: Kind::KernelV0, big: true }
}

#[test]
fn a_v0_record_is_read_in_the_wrong_byte_order_only_with_a_warning() {
    let (dir, mut warned) = (Dir::new(), 0);
    for record in big_endian_v0() {
        let args = ["--preset=none", "-q", "--to=csv", "--columns=layout", "--summary=s.json"];
        let outcome = dir.feed(&args, &record.bytes).expect(0);
        let is_wrong = outcome.stdout == b"layout\nlinux-v0-le\n";
        assert_eq!(outcome.stderr.contains("could be linux-v0-be"), is_wrong, "{record:?}");
        assert_eq!(dir.json("s.json")["doubts"], u64::from(is_wrong));
        warned += usize::from(is_wrong);
        let told = scrub(&["--preset=none", "--layout=linux-v0-be"], &record.bytes);
        assert!(told.stderr.is_empty() && told.ok() == record.bytes);
    }
    assert!((1..65).contains(&warned), "{warned}");
}

#[test]
fn a_selection_never_goes_by_a_presumed_byte_order() {
    let mut refused = 0;
    for record in big_endian_v0() {
        let uid = record.get("uid").to_string();
        let outcome = scrub(&["--preset=none", "--not-user", &uid], &record.bytes);
        assert!(outcome.stdout.is_empty(), "{record:?}");
        assert!(outcome.status == 0 || outcome.stderr.contains("with --layout"), "{record:?}");
        refused += usize::from(outcome.status == 2);
    }
    assert!(refused > 0);
}

#[test]
fn a_leap_in_time_that_leaves_the_byte_order_open_gets_a_warning() {
    let bare = |layout| Record::blank(layout).named("sim").with("btime", 0x5b27_7141);
    let log = [sample_as(V0), vec![bare(layout_of_a_big_kernel()); 5]].concat();
    let outcome = scrub(&["--preset=none"], &join(&log)).says("could be linux-v0-be");
    assert!(outcome.ok() == join(&log));
}

#[test]
fn little_endian_v0_is_read_whatever_its_times_and_names() {
    let times: [fn(u64) -> u64; 4] = [
        |n| 900_000_000 + 4000 * n,
        |n| 900_000_000 + 5_000_000 * n,
        |n| if n < 2 { 50 + n } else { 1_700_000_000 + n },
        |n| 1_700_000_000 + n / 100,
    ];
    for (time, count) in times.into_iter().flat_map(|it| [1, 3, 5, 200].map(|count| (it, count))) {
        for name in ["ls", "\x01a"] {
            let log = sample_as(V0).into_iter().zip(0..count);
            let log =
                join(&Vec::from_iter(log.map(|(it, n)| it.named(name).with("btime", time(n)))));
            let layouts = scrub(&["--preset=none", "--to=csv", "--columns=layout"], &log).text();
            assert_eq!(layouts, format!("layout\n{}", "linux-v0-le\n".repeat(count as usize)));
        }
    }
}

#[test]
fn an_odd_last_record_keeps_its_byte_order_before_a_log_in_the_other() {
    let mut first = sample_as(layout_of_a_big_kernel())[..4].to_vec();
    first[3] = first[3].clone().named("\x1b[31mred");
    let log = join(&[&first, &sample_as(V0)[1000..1004]].concat());
    let layouts = scrub(&["--preset=none", "--to=csv", "--columns=layout"], &log).text();
    assert_eq!(
        layouts,
        ["layout\n", &"linux-v0-be\n".repeat(4), &"linux-v0-le\n".repeat(4)].concat()
    );
}

#[test]
fn netbsd_records_that_are_read_as_freebsds_get_a_warning() {
    let netbsd = Record::new(layout("netbsd-32-le")).with("tty", 1281).with("flag", 1);
    let freebsd = Record::new(layout("freebsd-v1-64-le"));
    let log = join(&[vec![netbsd.clone(); 9], vec![freebsd; 9]].concat());
    scrub(&[], &log).expect(0).says("could be netbsd-32-le are read as freebsd-v1-64-le");
    let told = scrub(&["--preset=none", "--layout=netbsd-32"], &log).expect(1);
    assert!(told.stdout.starts_with(&join(&vec![netbsd; 8])));
}

#[test]
fn an_appended_log_that_needs_the_option_is_skipped_and_named() {
    let log = [part(0, 100), join(&sample_as(layout("macos-be"))[..300]), part(100, 200)].concat();
    let outcome = scrub(&["--preset=none"], &log).expect(1).says("use --layout macos");
    assert!(outcome.stdout == [part(0, 99), part(101, 200)].concat());
}

#[test]
fn later_records_settle_the_byte_order_of_those_before_the_damage() {
    let records = sample_as(layout("macos-be"));
    let bare = Record::blank(records[0].layout).named("sim").with("btime", 0x6b27_7141);
    let log = [join(&vec![bare.clone(); 5]), vec![0; 7], join(&records[..100])].concat();
    let outcome = scrub(&["--preset=none", "--layout=macos"], &log).expect(1);
    assert!(outcome.stdout == [join(&vec![bare; 4]), join(&records[1..100])].concat());
}
