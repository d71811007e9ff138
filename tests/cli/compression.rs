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
        assert!(dir.run(&["--preset=none", "packed", "log"]).ok() == sample().repeat(2), "{tool}");
        assert!(
            dir.bash("dd if=packed bs=3 status=none | scrub-pa --preset none").ok() == sample()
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
        let held = dir.bash(&format!("{tool} -dc < cut || true")).ok().len();
        let output = dir.run(&["--preset=none", "cut"]).expect(1).says("is cut short").stdout;
        assert!(held > 0 && output.len() >= held / 64 * 64, "{tool}: {} of {held}", output.len());
        assert!(log.starts_with(&output) && output.len().is_multiple_of(64));
        dir.run(&["--strict", "-o", "out", "cut"]).refuses("is cut short");
    }
}

#[test]
#[ignore = "needs gzip"]
fn a_wrong_checksum_is_reported_and_the_next_file_is_still_read() {
    let dir = Dir::with(&sample());
    let mut packed = dir.bash("gzip < log").ok();
    let checksum = packed.len() - 8;
    packed[checksum] ^= 1;
    dir.write("bad", packed);
    let outcome = dir.run(&["--preset=none", "bad", "log"]).expect(1).says("bad: the gzip archive");
    assert!(outcome.stdout == sample().repeat(2));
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
    assert!(dir.await_len("stdout", sample().len()) == sample());
}
