//! Any bytes as a batch: they are refused, or any change to them is.

#![no_main]

#[path = "../../src/batch/format.rs"]
pub mod format;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = format::decode(bytes, std::io::sink());
    // The fuzzer cannot guess a checksum, so its bytes also become a sound batch, which it then harms.
    let [at, change, rest @ ..] = bytes else { return };
    let (records, summary) = rest.split_at(rest.len() / 2);
    let mut encoder = format::Encoder::default();
    let mut batch = Vec::new();
    let mut decoded = Vec::new();
    for part in records.chunks(1 + usize::from(*at)) {
        batch.extend([&encoder.before(part.len() as u32), part].concat());
    }
    batch.extend(encoder.end(&blake3::hash(records), summary));
    assert!(format::decode(&batch[..], &mut decoded).is_ok_and(|found| found.summary == summary));
    assert_eq!(decoded, records);
    let at = usize::from(*at) * batch.len() / 256;
    batch[at] ^= change;
    assert_eq!(format::decode(&batch[..], std::io::sink()).is_ok(), *change == 0);
});
