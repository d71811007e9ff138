//! Helpers. What they know of records comes from the kernels' headers, not from the crate.

#[macro_use]
pub mod same;

pub mod acct;
mod dice;
pub mod harm;
pub mod invariants;
mod layouts;
pub mod machine;
pub mod oracle;
mod process;
mod records;

pub mod trial;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Debug;
use std::io::Write;
use std::path::Path;

pub use dice::Dice;
pub use layouts::*;
pub use process::*;
pub use records::*;

pub const KEY: &str = "correct horse battery staple";

/// A policy that changes every field and gives the same bytes in every run.
pub const STATELESS: &str = "--preset=research";

/// The rules of the run that left tests/data/state-v1, as options on top of `standard`.
pub const FORMAT_1_RULES: [&str; 6] = [
    "--set=comm=random",
    "--set=uid={method='random', range=[0, 65535], keep=[0]}",
    "--set=gid={method='keyed', range=[0, 65535]}",
    "--set=utime={method='group', bins='log2'}",
    "--set=stime={method='group', bins='log2'}",
    "--set=etime={method='group', bins='log2'}",
];

pub fn project_file(name: &str) -> Vec<u8> {
    std::fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join(name)).expect(name)
}

/// The kernel-written sample.
pub fn sample() -> Vec<u8> {
    project_file("tests/data/v3.pacct")
}

/// Other people's logs, which are not part of the project.
pub fn public(name: &str) -> Vec<u8> {
    project_file(&format!("../shared/data/public/{name}"))
}

/// Asserts that equal values got equal results, and returns each value's result.
pub fn mapping<A: Ord + Debug, B: PartialEq + Debug>(
    pairs: impl IntoIterator<Item = (A, B)>,
) -> BTreeMap<A, B> {
    let mut map = BTreeMap::new();
    for (value, result) in pairs {
        if let Some(earlier) = map.get(&value) {
            assert_eq!(*earlier, result, "two results for {value:?}");
        }
        map.insert(value, result);
    }
    map
}

pub fn assert_one_to_one<A: Ord + Debug, B: Ord + Debug>(pairs: impl IntoIterator<Item = (A, B)>) {
    let map = mapping(pairs);
    assert_eq!(map.values().collect::<BTreeSet<_>>().len(), map.len(), "two values share a result");
}

pub fn contains(haystack: &[u8], needle: impl AsRef<[u8]>) -> bool {
    memchr::memmem::find(haystack, needle.as_ref()).is_some()
}

/// How many cases a seeded campaign tries: `quick`, unless SCRUB_PA_CASES says otherwise.
pub fn cases(quick: u64) -> u64 {
    std::env::var("SCRUB_PA_CASES").map_or(quick, |count| count.parse().unwrap())
}

/// The sample's records from `first` up to `end`.
pub fn part(first: usize, end: usize) -> Vec<u8> {
    sample()[first * 64..end * 64].to_vec()
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}
