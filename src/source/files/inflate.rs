//! Inflates the next few gzip files while an earlier one is scrubbed.
//!
//! A file that fits in memory is inflated once, and its checksum has passed before anyone sees a
//! byte. Any other is left to [`archive`](crate::source::archive), which also explains what is wrong with it.

use std::collections::VecDeque;
use std::fs::File;
use std::io::Read;
use std::os::unix::fs::FileExt;
use std::thread::{self, JoinHandle};

/// The most memory for all the files that are being inflated, waiting or being read.
const BUDGET: usize = 112 << 20;

/// Deflate cannot shrink anything more than this.
const BEST_RATIO: usize = 1032;

/// A file that is being inflated.
struct Inflation {
    memory: usize,
    /// It gives the file's contents, or nothing if they are not sound.
    thread: JoinHandle<Option<Vec<u8>>>,
}

#[derive(Default)]
pub struct Inflater {
    /// One for each of the next inputs.
    jobs: VecDeque<Option<Inflation>>,
}

impl Inflater {
    /// The contents of the next input, if it is a sound gzip file that fits. `open` gives the input
    /// that many places ahead, if it is compressed. Call this once for each input. `spare` is the
    /// buffer of the last one: using it again saves the kernel clearing new pages.
    pub fn next(
        &mut self,
        mut open: impl FnMut(usize) -> Option<File>,
        threads: usize,
        mut spare: Vec<u8>,
    ) -> Option<Vec<u8>> {
        for index in self.jobs.len()..=threads {
            let Some(gzip) = open(index).and_then(GzipFile::new) else {
                self.jobs.push_back(None);
                continue;
            };
            let memory = gzip.stored_len + gzip.len;
            if self.jobs.iter().flatten().map(|job| job.memory).sum::<usize>() + memory > BUDGET {
                break;
            }
            let buffer = std::mem::take(&mut spare);
            let thread = thread::Builder::new().spawn(move || gzip.inflate(buffer));
            self.jobs.push_back(thread.ok().map(|thread| Inflation { memory, thread }));
        }
        drop(spare);
        self.jobs.pop_front()??.thread.join().ok()?
    }
}

struct GzipFile {
    file: File,
    stored_len: usize,
    /// What the last four bytes say. In a file of several members, that is only the last one's.
    len: usize,
}

impl GzipFile {
    fn new(file: File) -> Option<GzipFile> {
        let mut magic = [0; 2];
        let mut end = [0; 4];
        let stored_len = usize::try_from(file.metadata().ok()?.len()).ok()?;
        file.read_exact_at(&mut magic, 0).ok()?;
        file.read_exact_at(&mut end, stored_len.checked_sub(4)? as u64).ok()?;
        let len = u32::from_le_bytes(end) as usize;
        let fits =
            len > 0 && len / BEST_RATIO <= stored_len && len.saturating_add(stored_len) <= BUDGET;
        (magic == [0x1f, 0x8b] && fits).then_some(GzipFile { file, stored_len, len })
    }

    fn inflate(self, mut buffer: Vec<u8>) -> Option<Vec<u8>> {
        let mut stored = Vec::new();
        stored.try_reserve_exact(self.stored_len + 1).ok()?;
        self.file.take(self.stored_len as u64 + 1).read_to_end(&mut stored).ok()?;
        // libdeflate stops after one member, and does not say where. But a member ends with its
        // length, so if that stands only at the end of the file, nothing follows.
        let end = memchr::memmem::find(&stored, &(self.len as u32).to_le_bytes())? + 4;
        if end != self.stored_len || stored.len() != self.stored_len {
            return None;
        }
        buffer.try_reserve_exact(self.len.saturating_sub(buffer.len())).ok()?;
        buffer.resize(self.len, 0);
        buffer.shrink_to_fit();
        let inflated = libdeflater::Decompressor::new().gzip_decompress(&stored, &mut buffer);
        (inflated == Ok(self.len)).then_some(buffer)
    }
}
