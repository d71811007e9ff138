//! Each record in a directory or a tar comes out once, or the status is 1.

use crate::support::*;

/// A scratch directory in which `d` holds these files.
fn holding(files: &[(&str, Vec<u8>)]) -> Dir {
    let dir = Dir::new();
    for (name, bytes) in files {
        let name = format!("d/{name}");
        std::fs::create_dir_all(dir.path(&name).parent().unwrap()).unwrap();
        dir.write(&name, bytes);
    }
    dir
}

fn read(dir: &Dir, input: &str) -> Outcome {
    dir.bash(&format!("scrub-pa -q --preset none {input}"))
}

fn first_half(bytes: Vec<u8>) -> Vec<u8> {
    bytes[..bytes.len() / 2].to_vec()
}

#[test]
fn a_copy_or_the_start_of_a_log_is_read_once() {
    for (name, copy) in [
        ("pacct.1.gz", gzip(&sample())),
        ("pacct.bak", part(0, 1000)),
        ("saved.gz", gzip(&part(0, 1))),
        ("old/pacct", sample()[..1000].to_vec()),
        ("pacct.1.gz", first_half(gzip(&sample()))),
        ("pacct.1.gz", gzip(&sample())[..12].to_vec()),
    ] {
        let dir = holding(&[("pacct.1", sample()), (name, copy)]);
        let outcome = read(&dir, "-r d");
        assert_eq!(outcome.stderr, "", "{name}");
        assert_same!(outcome.ok(), sample(), "{name}");
    }
    let dir = holding(&[("pacct.1", part(0, 1000)), ("pacct.1.gz", gzip(&sample()))]);
    assert_same!(read(&dir, "d").ok(), sample());
}

#[test]
fn a_longer_copy_that_fails_its_checksum_is_a_gap_and_repeats_nothing() {
    let mut corrupt = gzip(&sample());
    let checksum = corrupt.len() - 6;
    corrupt[checksum] ^= 1;
    for broken in [corrupt, first_half(gzip(&sample()))] {
        let dir = holding(&[("pacct.1", part(0, 100)), ("pacct.1.gz", broken)]);
        assert_same!(read(&dir, "d").expect(1).says("pacct.1.gz").stdout, part(0, 100));
    }
}

#[test]
fn any_mix_of_copies_gives_each_record_once() {
    for seed in 0..cases(20) {
        let mut dice = Dice::new(seed);
        let dir = holding(&[("a.pacct", part(0, 700)), ("b.pacct.gz", gzip(&part(700, 2056)))]);
        for number in 0..=dice.below(6) {
            let (first, most) = *dice.pick(&[(0, 700), (700, 1356)]);
            let copy = part(first, first + 1 + dice.below(most));
            dir.write(
                &format!("d/copy{number}"),
                if dice.below(2) == 0 { gzip(&copy) } else { copy },
            );
        }
        assert_same!(read(&dir, "d").ok(), sample(), "seed {seed}");
    }
}

#[test]
fn scrubbed_logs_that_are_the_same_bytes_are_all_read() {
    let dir = holding(&[("raw", part(0, 50))]);
    dir.bash("mv d/raw .; for n in a b; do scrub-pa --preset billing --summary d/$n.json -o d/$n.pacct raw; done").ok();
    assert_eq!(read(&dir, "d").ok().len(), 100 * 64);
    assert_eq!(dir.bash("rm d/*.json; scrub-pa show d").text().lines().count(), 101);
    dir.bash("cp raw d/a.pacct; cp raw d/b.pacct; scrub-pa show d")
        .expect(1)
        .says("the same records");
}

#[test]
fn logs_that_are_seen_and_not_read_give_status_1() {
    let macos = join(&sample_as(layout("macos-le")));
    let tar = project_file("tests/data/with-companions.tar");
    for (name, bytes, status) in [
        ("old/pacct.1", part(0, 9), 1),
        ("mac.log", macos, 1),
        ("pacct-2026.tar", tar.clone(), 1),
        ("backup.tar", tar, 0),
        (".snapshot/hourly.0/pacct", part(0, 9), 0),
        ("lost+found/pacct", part(0, 9), 0),
        (".pacct.swp", part(0, 9), 0),
    ] {
        let dir = holding(&[("pacct", part(9, 20)), (name, bytes)]);
        assert_same!(read(&dir, "--summary s.json d").expect(status).stdout, part(9, 20), "{name}");
        assert_eq!(dir.json("s.json")["complete"], status == 0);
    }
}

#[test]
fn a_failed_stat_is_not_taken_for_a_missing_file() {
    let dir = holding(&[("pacct", part(0, 9))]);
    dir.bash("ln -s loop d/loop; ln -s state state; ln -s nowhere d/dangling").ok();
    read(&dir, "d").expect(1).says("d/loop");
    read(&dir, "--state state d/pacct").refuses("state: ");
    read(&dir, "--state state --dry-run d/pacct").refuses("state: ");
    dir.bash("ln -s pacct.1 d/pacct.1").ok();
    read(&dir, "--state other --backfill d/pacct").refuses("pacct.1: ");
}

#[test]
#[ignore = "needs root"]
fn what_cannot_be_opened_is_a_loss() {
    for (name, closed) in [("node1.log", "node1.log"), ("old/notes", "old")] {
        let dir = holding(&[(name, part(0, 9)), ("node2.log", part(9, 20))]);
        let script = format!(
            "chmod 0 d/{closed}; setpriv --bounding-set=-all --inh-caps=-all scrub-pa --preset none d"
        );
        assert_same!(dir.bash(&script).expect(1).says(closed).stdout, part(9, 20));
    }
}

#[test]
fn a_tar_that_lacks_a_rotated_file_has_a_gap() {
    let dir = holding(&[("pacct.3", part(0, 9)), ("pacct.1.gz", gzip(&part(20, 30)))]);
    read(&dir, "<(tar -c d)").expect(1).says("d/pacct.2 is missing");
    dir.write("d/pacct.2", "");
    assert_eq!(read(&dir, "<(tar -c d)").ok().len(), 19 * 64);
}

#[test]
fn a_period_that_begins_before_the_logs_is_a_gap_with_advice_that_works() {
    // The sample's first record ended at 06:09:54.
    let dir = holding(&[("pacct", sample())]);
    let advice = "--since 2026-12-20T06:00:00Z";
    let outcome = read(&dir, "--since 2026-12-20T05:09:53Z d").expect(1);
    assert_same!(outcome.says("begin at 2026-12-20T06:09:54Z").says(advice).stdout, sample());
    for options in
        [&format!("{advice} d"), "--since 2026-12-20T05:09:54Z d", "--since 2026-10-01 d/pacct"]
    {
        assert_same!(read(&dir, options).ok(), sample(), "{options}");
    }
    dir.bash("scrub-pa show --since 2026-10-01 d").ok();
}

#[test]
fn a_corrupt_archive_from_a_pipe_that_stalls_gives_no_record() {
    let dir = Dir::new();
    let mut archive = gzip(&sample());
    let checksum = archive.len() - 6;
    archive[checksum] ^= 1;
    dir.write("log.gz", archive);
    let stalling = "{ head -c -100 log.gz; sleep 3; tail -c 100 log.gz; } | scrub-pa";
    assert_eq!(dir.bash(stalling).expect(1).says("corrupt").stdout, b"");
}

#[test]
#[ignore = "takes long, and needs 600 MB of memory"]
fn an_archive_from_a_pipe_is_checked_up_to_512_mib_and_then_refused() {
    for (copies, status) in [(600, 1), (4200, 2)] {
        let dir = Dir::new();
        let file = std::fs::File::create(dir.path("log.gz")).unwrap();
        let mut encoder = flate2::write::GzEncoder::new(file, flate2::Compression::none());
        let log = sample();
        for _ in 0..copies {
            std::io::Write::write_all(&mut encoder, &log).unwrap();
        }
        encoder.finish().unwrap();
        let outcome = dir.bash("scrub-pa < <(head -c -8 log.gz; echo checksum)").expect(status);
        assert_eq!(
            outcome.says(if status == 1 { "corrupt" } else { "save it as a file" }).stdout,
            b""
        );
    }
}
