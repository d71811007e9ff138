//! Writes a run's records and its summary as one batch.

use super::format::Encoder;
use crate::error::{Result, bail};
use crate::record::Run;
use crate::sink::Sink;

/// The most records that follow one length.
const PART: usize = 1 << 20;

pub struct BatchSink<'a> {
    inner: &'a mut dyn Sink,
    encoder: Encoder,
    is_finished: bool,
}

impl<'a> BatchSink<'a> {
    pub fn new(inner: &'a mut dyn Sink) -> BatchSink<'a> {
        BatchSink { inner, encoder: Encoder::default(), is_finished: false }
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
        self.is_finished = true;
        Ok(())
    }

    fn acknowledges(&self) -> bool {
        self.inner.acknowledges()
    }

    fn accepted(&self) -> u64 {
        self.is_finished.into()
    }

    fn close(&mut self, has_succeeded: bool) -> Result<()> {
        self.inner.close(has_succeeded)?;
        if !has_succeeded {
            bail!("the batch was not finished, so nothing counts as delivered");
        }
        Ok(())
    }
}
