//! What must hold for any input. The fuzz targets use this file too.

use std::io::{self, Read};

use scrub_pa::{Error, Key, Policy, Scrubber, Summary};

/// Gives its bytes in reads of the sizes in `cuts`, over and over.
struct Cut<'a> {
    bytes: &'a [u8],
    cuts: std::iter::Cycle<std::slice::Iter<'a, usize>>,
}

impl Read for Cut<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.cuts.next().map_or(buffer.len(), |&cut| cut.clamp(1, buffer.len()));
        self.bytes.read(&mut buffer[..len])
    }
}

/// Scrubs through the library, with `input` cut into reads as `cuts` says.
pub fn scrub_cut(
    policy: &Policy,
    input: &[u8],
    cuts: &[usize],
    threads: usize,
) -> Result<(Vec<u8>, Summary), Error> {
    let scrubber = Scrubber::new(policy, Some(&Key::new(b"correct horse battery staple")?))?;
    let mut output = Vec::new();
    let summary = scrubber
        .threads(threads)
        .scrub(Cut { bytes: input, cuts: cuts.iter().cycle() }, &mut output)?;
    Ok((output, summary))
}

/// Any bytes as a log: the result is the same however they are read, and all are accounted for.
pub fn check_framing(input: &[u8]) {
    // Decompressors have fuzzers of their own, and where a corrupt archive ends depends on the reads.
    if matches!(input.first(), Some(0x1f | 0x28 | 0x42 | 0x50..=0x5f | 0xfd))
        && !matches!(input.get(1), Some(0 | 2 | 3))
    {
        return;
    }
    let none = Policy::preset("none").expect("a preset");
    let cuts = [1 + input.len() % 67, 64, 1 + input.len() % 5];
    match (scrub_cut(&none, input, &[], 1), scrub_cut(&none, input, &cuts, 1)) {
        (Ok((whole, summary)), Ok((cut, cut_summary))) => {
            assert!(whole == cut, "the output depends on the reads");
            assert_eq!(summary.bytes_dropped(), cut_summary.bytes_dropped());
            assert_eq!(summary.records_in(), summary.records_out());
            // A restored record shares bytes with the next, so the sum can be larger.
            assert!(
                whole.len() as u64 + summary.bytes_dropped() >= input.len() as u64,
                "silent loss"
            );
            assert!(!summary.is_complete() || whole.len() == input.len());
        }
        (Err(_), Err(_)) => {}
        _ => panic!("being a log depends on the reads"),
    }
}

/// Any bytes as a policy: an error that names the file, or a policy whose output is a whole log.
pub fn check_policy(text: &[u8], log: &[u8]) {
    match Policy::from_bytes(text, "fuzz") {
        Err(error) => assert!(error.to_string().starts_with("fuzz:"), "{error}"),
        Ok(policy) => {
            let (output, summary) = scrub_cut(&policy, log, &[], 1).expect("a valid policy runs");
            assert!(
                summary.is_complete()
                    && output.len() == log.len()
                    && !summary.to_string().is_empty()
            );
            let again = scrub_cut(&Policy::preset("none").expect("a preset"), &output, &[], 1);
            assert!(
                again.is_ok_and(|(again, _)| again == output),
                "its own output is not accepted"
            );
        }
    }
}
