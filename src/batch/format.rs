//! A batch as bytes. scrub-pa-formats(5) describes it. The fuzz target uses this file too, so it
//! needs nothing else of the crate.

use std::io::{self, ErrorKind, Read, Write};

const MAGIC: &[u8] = b"scrub-pa batch\n";
const VERSION: u8 = 1;

pub const LONGEST_SUMMARY: usize = 4 << 20;

/// The most that is read at once. It stays in the processor's cache.
const BUFFER: usize = 64 << 10;

/// Gives the bytes that go around a batch's records.
#[derive(Default)]
pub struct Encoder {
    /// Of all those bytes so far.
    checksum: blake3::Hasher,
}

impl Encoder {
    pub fn has_begun(&self) -> bool {
        self.checksum.count() > 0
    }

    /// What goes before `len` bytes of records. A length of 0 ends the records.
    pub fn before(&mut self, len: u32) -> Vec<u8> {
        let mut bytes = if self.has_begun() { Vec::new() } else { [MAGIC, &[VERSION]].concat() };
        bytes.extend(len.to_le_bytes());
        self.checksum.update(&bytes);
        bytes
    }

    /// What goes after the last records, whose `digest` is this.
    pub fn end(&mut self, digest: &blake3::Hash, summary: &[u8]) -> Vec<u8> {
        let end_of_records = self.before(0);
        let rest = [digest.as_bytes(), &(summary.len() as u32).to_le_bytes()[..], summary].concat();
        self.checksum.update(&rest);
        [&end_of_records, &rest, &self.checksum.finalize().as_bytes()[..]].concat()
    }
}

/// What is known of a batch that has proved to be whole.
pub struct Decoded {
    pub digest: blake3::Hash,
    pub summary: Vec<u8>,
}

fn invalid(why: &str) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, why)
}

/// Reads the bytes around the records.
struct Decoder<R> {
    input: R,
    checksum: blake3::Hasher,
}

impl<R: Read> Decoder<R> {
    fn fill(&mut self, bytes: &mut [u8]) -> io::Result<()> {
        self.input.read_exact(bytes).map_err(|error| match error.kind() {
            ErrorKind::UnexpectedEof => invalid("the batch is cut short"),
            _ => error,
        })
    }

    fn take<const N: usize>(&mut self) -> io::Result<[u8; N]> {
        let mut bytes = [0; N];
        self.fill(&mut bytes)?;
        self.checksum.update(&bytes);
        Ok(bytes)
    }

    fn length(&mut self) -> io::Result<usize> {
        Ok(u32::from_le_bytes(self.take()?) as usize)
    }
}

/// Reads one batch to the end of `input`, and copies its `records` as they come. If it is not
/// whole, the error is [`ErrorKind::InvalidData`], and they must be thrown away.
pub fn decode(input: impl Read, mut records: impl Write) -> io::Result<Decoded> {
    let mut decoder = Decoder { input, checksum: blake3::Hasher::new() };
    match decoder.take::<{ MAGIC.len() + 1 }>()?.strip_prefix(MAGIC) {
        Some([VERSION]) => {}
        Some(_) => return Err(invalid("the batch is damaged, or from a newer scrub-pa")),
        None => {
            return Err(invalid(
                "this is not a batch; the sender needs --to batch, and a login script must not print anything before it",
            ));
        }
    }
    let mut buffer = vec![0; BUFFER];
    let mut hasher = blake3::Hasher::new();
    while let mut left @ 1.. = decoder.length()? {
        while left > 0 {
            let part = &mut buffer[..left.min(BUFFER)];
            decoder.fill(part)?;
            hasher.update(part);
            records.write_all(part)?;
            left -= part.len();
        }
    }
    let digest = blake3::Hash::from_bytes(decoder.take()?);
    let len = decoder.length()?;
    if len > LONGEST_SUMMARY {
        return Err(invalid("the batch's summary is over 4 MiB"));
    }
    let mut summary = vec![0; len];
    decoder.fill(&mut summary)?;
    let checksum = decoder.checksum.update(&summary).finalize();
    if checksum != decoder.take()? || digest != hasher.finalize() {
        return Err(invalid("the batch is damaged"));
    }
    if decoder.input.take(1).read_to_end(&mut buffer)? > 0 {
        return Err(invalid("other data follows the batch"));
    }
    Ok(Decoded { digest, summary })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn encode(parts: &[Vec<u8>], summary: &[u8]) -> Vec<u8> {
        let mut encoder = Encoder::default();
        let mut batch = Vec::new();
        for part in parts {
            batch.extend([encoder.before(part.len() as u32), part.clone()].concat());
        }
        [batch, encoder.end(&blake3::hash(&parts.concat()), summary)].concat()
    }

    fn is_refused(batch: &[u8]) -> bool {
        decode(batch, io::sink()).is_err_and(|error| error.kind() == ErrorKind::InvalidData)
    }

    proptest! {
            #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 32, ..Default::default() })]

            #[test]
            fn a_batch_gives_what_was_put_in_unless_it_is_cut_changed_or_extended(
                parts in prop::collection::vec(prop::collection::vec(0..3u8, 1..40), 0..4),
                summary in prop::collection::vec(any::<u8>(), 0..30),
                change in 1..=255u8,
            ) {
    let batch = encode(&parts, &summary);
    let mut records = Vec::new();
                prop_assert_eq!(decode(&batch[..], &mut records).unwrap().summary, summary);
                prop_assert_eq!(records, parts.concat());
                for at in 0..batch.len() {
                    let mut changed = batch.clone();
                    changed[at] ^= change;
                    prop_assert!(is_refused(&batch[..at]) && is_refused(&changed), "at {}", at);
                }
                prop_assert!(is_refused(&[&batch[..], &[change]].concat()));
            }
        }

    #[test]
    fn a_summary_may_have_4_mib_and_no_more() {
        assert!(!is_refused(&encode(&[vec![1; 3 * BUFFER + 1]], &vec![0; LONGEST_SUMMARY])));
        assert!(is_refused(&encode(&[], &vec![0; LONGEST_SUMMARY + 1])));
    }
}
