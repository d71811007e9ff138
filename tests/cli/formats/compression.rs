//! Compressed logs, made by the usual tools.

use crate::support::*;

const TOOLS: [&str; 4] = ["gzip", "zstd", "xz", "bzip2"];

#[test]
#[ignore = "needs gzip, zstd, xz and bzip2"]
fn each_format_is_told_by_its_bytes_in_files_and_pipes() {
    let dir = Dir::with(&sample());
    for tool in TOOLS {
        // The archives are joined in mid-record.
        dir.bash(&format!("(head -c 1000 log | {tool}; tail -c +1001 log | {tool}) > packed")).ok();
        assert_same!(
            dir.run(&["--preset=none", "packed", "log"]).says("the same records").stdout,
            sample().repeat(2),
            "{tool}"
        );
        assert_same!(
            dir.bash("dd if=packed bs=3 status=none | scrub-pa --preset none").ok(),
            sample()
        );
        assert_eq!(dir.bash(&format!("{tool} < /dev/null | scrub-pa")).ok(), b"");
    }
}

#[test]
#[ignore = "needs gzip, zstd, xz and bzip2"]
fn a_truncated_archive_gives_the_records_that_it_holds() {
    // Each part has other pseudonyms, so that the archive has several blocks of some size.
    let log: Vec<u8> = (0..12).flat_map(|_| scrub(&[], &sample()).ok()).collect();
    let dir = Dir::with(&log);
    for tool in TOOLS {
        let packed = dir.bash(&format!("{tool} -1 < log")).ok();
        dir.write("cut", &packed[..packed.len() * 9 / 10]);
        let doubt = if tool == "gzip" { 1024 } else { 0 };
        let held = dir.bash(&format!("head -c -{doubt} cut | {tool} -dc || true")).ok().len();
        let output = dir.run(&["--preset=none", "cut"]).expect(1).says("is cut short").stdout;
        assert!(held > 0 && output.len() + 128 > held, "{tool}: {} of {held}", output.len());
        assert!(log.starts_with(&output) && output.len().is_multiple_of(64));
        dir.run(&["--strict", STATELESS, "-o", "out", "cut"]).refuses("is cut short");
    }
}

#[test]
fn nothing_leaves_a_corrupt_archive_unless_it_is_salvaged() {
    let dir = Dir::with(&sample());
    dir.write("bad", project_file("tests/data/damaged/one-bit-flipped.gz"));
    for script in [
        "scrub-pa $P bad log",
        "cat bad log | scrub-pa $P",
        "scrub-pa $P -o out bad log || { cat out; exit 1; }",
    ] {
        let outcome = dir.bash(&format!("P=--preset=none; {script}")).expect(1).says("--salvage");
        assert_same!(outcome.stdout, sample(), "{script}");
        assert_same!(outcome.stderr.lines().count(), 1, "{script}");
    }
    assert!(dir.run(&["--salvage", "bad"]).expect(1).stdout.len() > 900 * 64);
}

#[test]
fn padding_is_no_damage_and_an_archive_may_follow_a_plain_log() {
    for (name, records) in [("padded.gz", 64), ("plain-then-gzip.pacct", 128)] {
        let log = project_file(&format!("tests/data/damaged/{name}"));
        assert_eq!(scrub(&[], &log).ok().len(), records * 64, "{name}");
    }
}

#[test]
#[ignore = "needs gzip, zstd, xz and bzip2"]
fn plain_logs_and_archives_follow_each_other_and_good_members_outlive_bad_ones() {
    let dir = Dir::new();
    let packed = |tool: &str, bytes: Vec<u8>| finish(dir.command(tool, &[]), &bytes).ok();
    for (tool, other) in TOOLS.into_iter().flat_map(|tool| TOOLS.map(|other| (tool, other))) {
        // The sample's record 4 starts with a NUL.
        let joined = [
            part(0, 1),
            packed(tool, part(1, 4)),
            vec![0; 700],
            part(4, 90),
            packed(other, part(90, 91)),
        ];
        assert_same!(
            scrub(&["--preset=none"], &joined.concat()).ok(),
            part(0, 91),
            "{tool} {other}"
        );
        let good = packed(tool, part(100, 900));
        let mut flipped = good.clone();
        flipped[good.len() / 2] ^= 4;
        for bad in [&flipped[..], &good[..good.len() / 2]] {
            dir.write(
                "log",
                [&packed(other, part(0, 100)), bad, &packed(other, part(900, 999))].concat(),
            );
            for script in ["scrub-pa --preset none log", "cat log | scrub-pa --preset none"] {
                assert_same!(
                    dir.bash(script).expect(1).stdout,
                    [part(0, 100), part(900, 999)].concat(),
                    "{tool} {other}"
                );
            }
        }
    }
}

/// For a long run: SCRUB_PA_CASES=20000 cargo test --release harm_to_an_archive -- --ignored
#[test]
#[ignore = "needs gzip, zstd, xz and bzip2"]
fn no_harm_to_an_archive_gives_a_false_record() {
    let none = scrub_pa::Policy::preset("none").unwrap();
    let mut dice = Dice::new(1);
    let log = [sample(), scrub(&[STATELESS], &sample()).ok()].concat();
    for tool in ["gzip", "gzip -1", "zstd", "xz", "bzip2 -1"] {
        let packed = Dir::with(&log).bash(&format!("{tool} < log")).ok();
        for case in 0..cases(400) {
            let mut harmed = packed.clone();
            let len = packed.len();
            let at = if case % 2 == 0 {
                dice.below(len)
            } else {
                len - 1 - dice.below(1 << (case / 2 % 13))
            };
            match dice.below(5) {
                0 | 1 => harmed[at] ^= 1 << dice.below(8),
                2 => {
                    let size = [512, 4096][dice.below(2)];
                    for byte in harmed[at / size * size..].iter_mut().take(size) {
                        *byte = 0;
                    }
                }
                3 => harmed[at..].fill(0),
                _ => harmed.truncate(at),
            }
            if let Ok((output, summary)) = invariants::scrub_cut(&none, &harmed, &[], 1) {
                assert!(log.starts_with(&output), "{tool}, case {case} at {at} of {len}");
                assert!(
                    !summary.is_complete() || output == log || harmed.is_empty(),
                    "{tool}, case {case}"
                );
            }
        }
    }
}

#[test]
#[ignore = "needs gzip"]
fn a_compressed_stream_that_stalls_goes_on() {
    let dir = Dir::with(&sample());
    let packed = dir.bash("gzip < log").ok();
    let mut running = dir.start(BINARY, &["--preset=none"]);
    for part in [&packed[..8], &packed[8..5000], &packed[5000..]] {
        running.send(part);
        linger();
    }
    assert_same!(dir.await_len("stdout", sample().len()), sample());
}
