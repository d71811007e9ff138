//! Telling layouts apart where nothing marks them: rightly, or with a word to the user.

use crate::support::*;

/// The sample as it is, under several policies, and from a machine without a clock.
fn true_logs() -> Vec<Vec<Record>> {
    let scrubbed = |args: &[&str]| split(&scrub(args, &sample()).ok(), V3);
    let changed = |records: &[Record], field: &str, new: fn(u64) -> u64| -> Vec<Record> {
        records.iter().map(|record| record.clone().with(field, new(record.get(field)))).collect()
    };
    let mut sources = ["none", "research", "billing", "strict"]
        .map(|preset| scrubbed(&["--preset", preset]))
        .to_vec();
    // Like standard and public, but the same in each run.
    sources.push(changed(&sources[1], "uid", |uid| 10_000_000 + uid % 65_536 * 1361));
    sources.push(scrubbed(&["--preset=public", "-s", "btime=enumerate"]));
    sources.push(changed(&sources[0], "btime", |time| time % 1000));
    sources.push(changed(&sources[1], "btime", |_| 0));
    sources
}

/// The rules against misreading must not fire on any stretch of a true log, scrubbed or not.
#[test]
#[ignore = "takes long"]
fn an_undamaged_log_is_read_whole_in_its_own_layout() {
    let sources = true_logs();
    let layouts = all_layouts();
    let mut faults = Vec::new();
    for seed in 0..cases(2000) {
        let mut dice = Dice::new(seed);
        let layout = layouts[seed as usize % layouts.len()];
        let source = dice.below(sources.len());
        let count = [1, 2, 5, 30, 200][dice.below(5)];
        let litter = [None, Some(b'Z'), Some(0), Some(0)][dice.below(4)];
        let records = sources[source][dice.below(2056 - count)..][..count].iter();
        let records: Vec<Record> = records
            .map(|record| {
                record.to(layout).littered(|| litter.unwrap_or_else(|| dice.below(256) as u8))
            })
            .collect();
        let args = ["--preset=none", "--to=csv", "--columns=layout", "-j1"]
            .map(String::from)
            .into_iter()
            .chain(layout.option());
        let outcome = scrub(
            &args.collect::<Vec<_>>().iter().map(|arg| &arg[..]).collect::<Vec<_>>(),
            &join(&records),
        );
        let is_presumed =
            outcome.status == 1 && outcome.stderr.contains("may give them wrong values");
        let is_right = (outcome.status == 0 || (is_presumed && count <= 2))
            && outcome.stdout
                == format!("layout\n{}", format!("{}\n", layout.name()).repeat(count)).as_bytes();
        let is_bare = matches!(layout.kind, Kind::Bare(_));
        let asks = match outcome.status {
            0 => false,
            1 if layout.kind == Kind::KernelV0
                && outcome.stderr.contains("could be linux-v0-be") =>
            {
                true
            }
            _ => {
                (is_bare || layout.kind == Kind::KernelV0)
                    && outcome.stderr.contains("equally well")
            }
        };
        // Where both fit, the records mean the same in either.
        let is_twin = layout.name() == "freebsd-v1-64-le"
            && outcome.status == 0
            && records.iter().all(|record| record.get("flag") == 0 && record.get("tty") != 0);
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

#[test]
fn netbsd_records_are_not_read_as_freebsds() {
    let netbsd = Record::new(layout("netbsd-32-le")).with("tty", 1281).with("flag", 1);
    let freebsd = Record::new(layout("freebsd-v1-64-le"));
    let log = join(&vec![netbsd.clone(); 9]);
    let rows = scrub(&["--preset=none", "--to=csv", "--columns=flag"], &log).text();
    assert_eq!(rows, ["flag\n", &"1\n".repeat(9)].concat());
    scrub(&["--preset=none", "--layout=freebsd-v1-64"], &log).refuses("--layout netbsd-32");
    // With a terminal and no flag, a record is the same in both.
    let pair = [netbsd.clone().littered(|| b'Z'), netbsd.clone().with("flag", 0)];
    let log = [join(&vec![freebsd.clone(); 9]), join(&pair).repeat(5)].concat();
    let rows = scrub(&["--preset=none", "--to=csv", "--columns=flag"], &log).text();
    assert_eq!(rows, ["flag\n", &"0\n".repeat(9), &"1\n0\n".repeat(5)].concat());
    // In the midst of a FreeBSD log, that flag is stray memory.
    let log = join(&[vec![freebsd.clone(); 9], vec![netbsd; 4], vec![freebsd; 9]].concat());
    let rows = scrub(&["--preset=none", "--to=csv", "--columns=flag"], &log).text();
    assert_eq!(rows, ["flag\n", &"0\n".repeat(22)].concat());
}

#[test]
fn a_state_does_not_move_past_records_that_wait_for_the_option() {
    let dir = Dir::new();
    let log = join(&sample_as(layout("macos-be"))[..400]);
    let run =
        |option: &str| dir.bash(&format!("scrub-pa -q --preset none --state st {option} log"));
    dir.write("log.1", &log[..4000]);
    dir.write("log", &log[4000..8000]);
    run("").refuses("use --layout macos");
    assert_same!(run("--layout macos").ok(), log[4000..8000]);
    dir.append("log", &log[8000..12_000]);
    run("--layout illumos").refuses("use --layout macos");
    assert_same!(run("--layout macos").ok(), log[8000..12_000]);
    dir.rename("log.1", "log.2");
    dir.rename("log", "log.1");
    dir.write("log", &log[12_000..]);
    run("").refuses("use --layout macos");
    assert_same!(run("--layout macos").ok(), log[12_000..]);
}

#[test]
fn an_appended_log_that_needs_the_option_is_skipped_and_named() {
    let log = [part(0, 100), join(&sample_as(layout("macos-be"))[..300]), part(100, 200)].concat();
    let outcome = scrub(&["--preset=none"], &log).expect(1).says("use --layout macos");
    assert_same!(outcome.stdout, [part(0, 100), part(101, 200)].concat());
}
