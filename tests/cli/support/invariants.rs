//! What must hold for any input. The fuzz targets use this file too.

use std::io::{self, Read};

use scrub_pa::{Error, Key, Policy, Scrubber, Summary};

/// Gives its bytes in reads of the sizes in `cuts`, over and over.
pub struct Cut<'a> {
    bytes: &'a [u8],
    cuts: std::iter::Cycle<std::slice::Iter<'a, usize>>,
}

impl<'a> Cut<'a> {
    pub fn new(bytes: &'a [u8], cuts: &'a [usize]) -> Cut<'a> {
        Cut { bytes, cuts: cuts.iter().cycle() }
    }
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
    let summary = scrubber.threads(threads).scrub(Cut::new(input, cuts), &mut output)?;
    Ok((output, summary))
}

/// Any bytes as an input: all are accounted for, and a whole log is the same however it is read.
pub fn check_framing(input: &[u8]) {
    let none = Policy::preset("none").expect("a preset");
    let cuts = [1 + input.len() % 67, 64, 1 + input.len() % 5];
    let results = [&[][..], &cuts].map(|cuts| scrub_cut(&none, input, cuts, 1));
    let has = |magic: &[u8]| input.windows(magic.len()).any(|bytes| bytes == magic);
    let magics: [&[u8]; 6] =
        [b"\x1f\x8b\x08", b"\xb5\x2f\xfd", b"\x2a\x4d\x18", b"7zXZ", b"BZh", b"ustar"];
    for (output, summary) in results.iter().flatten() {
        assert_eq!(summary.records_in(), summary.records_out());
        assert_eq!(summary.is_complete(), summary.bytes_dropped() + summary.gaps() == 0);
        let accounted = output.len() as u64 + summary.bytes_dropped();
        assert!(accounted == input.len() as u64 || magics.into_iter().any(has), "silent loss");
    }
    let [whole, cut] = results
        .map(|result| result.ok().filter(|result| result.1.is_complete()).map(|result| result.0));
    assert_same!(whole, cut, "the output of a whole log depends on the reads");
}

/// Any bytes as a policy: an error that names the file, or a policy whose output is a whole log.
pub fn check_policy(text: &[u8], log: &[u8]) {
    match Policy::from_bytes(text, "fuzz") {
        Err(error) => assert!(error.to_string().starts_with("fuzz:"), "{error}"),
        Ok(policy) => {
            let (output, summary) = scrub_cut(&policy, log, &[], 1).expect("a valid policy runs");
            assert!(summary.is_complete());
            assert_same!(output.len(), log.len());
            assert!(!summary.to_string().is_empty());
            let again = scrub_cut(&Policy::preset("none").expect("a preset"), &output, &[], 1);
            assert!(
                again.is_ok_and(|(again, _)| again == output),
                "its own output is not accepted"
            );
        }
    }
}
