//! The library's way in: one policy, applied to a reader and a writer.

use std::io::{Read, Write};

use crate::error::{About, Error};
use crate::plan::Plan;
use crate::report::rows::Format;
use crate::source::{Stop, Stream};
use crate::stream::{Pipeline, Reader, Run, Sequencer, Sink, Writer, default_threads};
use crate::{Key, Policy, Summary};

/// Scrubs one log under a policy. Random pseudonyms and a random shift are new for each.
pub struct Scrubber {
    plan: Plan,
    threads: usize,
}

impl Scrubber {
    /// Prepares a run. The key is not needed afterwards.
    ///
    /// # Errors
    ///
    /// If the policy needs a key and there is none.
    pub fn new(policy: &Policy, key: Option<&Key>) -> Result<Scrubber, Error> {
        Ok(Scrubber { plan: Plan::new(policy, key)?, threads: default_threads() })
    }

    /// Sets how many threads do the work, from 1 to 256. The output does not depend on it.
    #[must_use]
    pub fn threads(self, threads: usize) -> Scrubber {
        Scrubber { threads: threads.clamp(1, crate::stream::MOST_THREADS), ..self }
    }

    /// Reads a log, compressed or not, to its end and writes the scrubbed records.
    ///
    /// Damaged bytes are skipped, so look at [`Summary::is_complete`]. Reads block: a doubtful
    /// record waits for the bytes after it, and `max_delay` has no effect.
    ///
    /// # Errors
    ///
    /// If reading or writing fails, if the input is not an accounting log, or if a `random`
    /// table overflows. What was written until then is whole, scrubbed records.
    pub fn scrub(
        self,
        input: impl Read + Send,
        output: impl Write + Send,
    ) -> Result<Summary, Error> {
        let (mut source, mut sink) = (Stream::new(input), Flushed(output));
        let mut run = Pipeline {
            plan: &self.plan,
            reader: Reader::new(&mut source, &|_| {}),
            sequencer: Sequencer::new(&self.plan)?,
            writer: Writer::new(&mut sink),
            format: Format::Pacct,
            stop: &Stop::new().about("cannot make a socket pair")?,
        };
        run.run(self.threads)?;
        Ok(Summary::of(&run))
    }
}

struct Flushed<W>(W);

impl<W: Write + Send> Sink for Flushed<W> {
    fn write(&mut self, bytes: &[u8], _runs: &[Run]) -> Result<(), Error> {
        self.0.write_all(bytes).and_then(|()| self.0.flush()).about("output")
    }
}
