//! Gives up the search for a first record. What that means for the run is for the source to decide.

use super::Beginning;
use super::damage::SkippedBytes;
use super::sniff::{Refusal, SAMPLE, container, guess, signature};
use crate::record::MAX_LEN;

/// The most bytes, NULs aside, that are searched for a first record.
const MOST_JUNK: u64 = 512 << 10;

pub struct Patience {
    beginning: Beginning,
    /// The input's first bytes.
    sample: Vec<u8>,
    /// How many bytes that are not NULs it has shown.
    junk: u64,
    /// Whether it has proved to hold records.
    pub is_log: bool,
}

impl Patience {
    pub fn new(beginning: Beginning, is_log: bool) -> Patience {
        Patience { beginning, sample: Vec::new(), junk: 0, is_log }
    }

    /// Looks at the `bytes` at this `offset` of the input, before they are framed.
    pub fn look(&mut self, bytes: &[u8], offset: u64) -> Result<(), Refusal> {
        if self.is_log || offset > self.sample.len() as u64 {
            return Ok(());
        }
        self.sample.truncate(offset as usize);
        self.sample.extend(bytes.iter().take(SAMPLE - self.sample.len()));
        self.refuse(container(&self.sample))
    }

    /// Refuses the input if too much of it lies in `skipped`.
    pub fn judge(
        &mut self,
        skipped: Option<&SkippedBytes>,
        is_at_end: bool,
        is_at_archive: bool,
    ) -> Result<(), Refusal> {
        self.junk = skipped.map_or(0, SkippedBytes::junk);
        let is_foreign = match skipped {
            // Programs hold archives too, and a stale page is no longer than this.
            _ if is_at_archive => self.junk > 4096 && signature(&self.sample).is_some(),
            Some(skipped) if is_at_end => !skipped.could_be_a_damaged_log(),
            _ => self.junk > MOST_JUNK,
        };
        self.refuse(is_foreign.then(|| guess(&self.sample)))
    }

    /// Refuses an input that may never end, and has fallen silent after a few records' worth of junk.
    pub fn judge_in_silence(&self, undecided: &[u8]) -> Result<(), Refusal> {
        let junk = self.junk + undecided.iter().filter(|&&byte| byte != 0).count() as u64;
        self.refuse((junk >= 4 * MAX_LEN as u64).then(|| guess(&self.sample)))
    }

    /// Fails with `refusal`, unless the input has proved to hold records. In a log that was read
    /// before, junk is only damage, but records that wait for an option must not be passed.
    pub fn refuse(&self, refusal: Option<Refusal>) -> Result<(), Refusal> {
        let Beginning { continues_input, is_known, .. } = self.beginning;
        let holds = |refusal: &Refusal| {
            !self.is_log && !continues_input && (!is_known || refusal.needs_option())
        };
        refusal.filter(holds).map_or(Ok(()), Err)
    }
}
