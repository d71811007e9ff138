//! Writes a run's records and its summary as one batch.

use super::format::Encoder;
use crate::error::{Result, bail};
use crate::record::Run;
use crate::sink::{Accepted, Sink};

/// The most records that follow one length.
const PART: usize = 1 << 20;

pub struct BatchSink<'a> {
    inner: &'a mut dyn Sink,
    encoder: Encoder,
    /// The digest of its summary, once that has been written.
    summary_digest: Option<blake3::Hash>,
}

impl<'a> BatchSink<'a> {
    pub fn new(inner: &'a mut dyn Sink) -> BatchSink<'a> {
        BatchSink { inner, encoder: Encoder::default(), summary_digest: None }
    }
}

impl Sink for BatchSink<'_> {
    fn write(&mut self, bytes: &[u8], _runs: &[Run]) -> Result<()> {
        for part in bytes.chunks(PART) {
            self.inner.write(&self.encoder.before(part.len() as u32), &[])?;
            self.inner.write(part, &[])?;
        }
        Ok(())
    }

    fn write_summary(&mut self, digest: &blake3::Hash, summary: &str) -> Result<()> {
        self.inner.write(&self.encoder.end(digest, summary.as_bytes()), &[])?;
        self.summary_digest = Some(blake3::hash(summary.as_bytes()));
        Ok(())
    }

    fn acknowledges(&self) -> bool {
        true
    }

    fn accepted(&self) -> Accepted {
        self.summary_digest.map_or(Accepted::Nothing, Accepted::Batch)
    }

    fn close(&mut self, has_succeeded: bool) -> Result<()> {
        // With nothing to say, a run with a state makes no batch, and its file does not appear.
        self.inner.close(has_succeeded && self.summary_digest.is_some())?;
        if !has_succeeded {
            bail!("the batch was not finished, so nothing counts as delivered");
        }
        Ok(())
    }
}
