//! Any bytes as an input, and as instructions for damaging a true log or an archive of one.

#![no_main]
// The tests use the rest of these files.
#![allow(dead_code)]

#[path = "../cli/support"]
mod support {
    #[macro_use]
    pub mod same;

    pub mod dice;
    pub mod harm;
    pub mod invariants;
    pub mod layouts;
    pub mod oracle;
    pub mod records;
    pub mod trial;

    pub use dice::Dice;
}

use std::io::Write;
use std::sync::LazyLock;

use scrub_pa::Policy;
use support::harm::Harmed;
use support::invariants::{check_framing, scrub_cut};
use support::layouts::V3;
use support::oracle::Verdict;
use support::records::{Record, split};
use support::trial::trial;

const SAMPLE: &[u8] = include_bytes!("../data/v3.pacct");

static NONE: LazyLock<Policy> = LazyLock::new(|| Policy::preset("none").expect("a preset"));
static RECORDS: LazyLock<Vec<Record>> = LazyLock::new(|| split(SAMPLE, V3));
static ARCHIVES: LazyLock<[Vec<u8>; 2]> = LazyLock::new(|| {
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    let mut zstd = zstd::Encoder::new(Vec::new(), 3).expect("an encoder");
    zstd.include_checksum(true).expect("a checksum");
    gzip.write_all(&SAMPLE[..32_000]).and(zstd.write_all(&SAMPLE[..32_000])).expect("memory");
    [gzip.finish().expect("memory"), zstd.finish().expect("memory")]
});

/// In Linux no byte may move. What else can go wrong now and then, the seeded campaign counts.
fn harm_a_log(seed: u64) {
    let (harmed, kind) = Harmed::seeded(&RECORDS, seed);
    let layout = harmed.records[0].layout;
    let verdict = trial(&harmed, &[]).0;
    let is_fault = matches!(verdict, Verdict::Misplaced(_) | Verdict::Misread)
        && layout.family().starts_with("linux");
    assert!(!is_fault, "{}, {kind}, seed {seed}: {verdict:?}", layout.name());
}

fn harm_an_archive(mut archive: Vec<u8>, how: u8, at: usize) {
    let at = at % archive.len();
    match how % 11 {
        8 => archive[at..].fill(0),
        9 => archive[at..].iter_mut().take(512).for_each(|byte| *byte = 0),
        10 => archive.truncate(at),
        bit => archive[at] ^= 1 << bit,
    }
    let output = scrub_cut(&NONE, &archive, &[], 1).map(|(output, _)| output).unwrap_or_default();
    assert!(SAMPLE.starts_with(&output), "a false record");
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    check_framing(input);
    let Some(&[which, how, a, b, c, d]) = input.first_chunk() else { return };
    let which = usize::from(which);
    let number = u32::from_le_bytes([a, b, c, d]);
    match which % 8 {
        0 | 1 => harm_an_archive(ARCHIVES[which % 2].clone(), how, number as usize),
        _ => harm_a_log(u64::from(how) << 32 | u64::from(number)),
    }
});
