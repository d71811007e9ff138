//! Inflates the next few gzip files while an earlier one is scrubbed.
//!
//! A file that fits in memory is inflated once, and its checksum has passed before anyone sees a
//! byte. Any other is left to [`archive`](super::archive), which also explains what is wrong with it.

use std::collections::VecDeque;
use std::fs::File;
use std::io::Read;
use std::os::unix::fs::FileExt;
use std::thread::{self, JoinHandle};

/// The most memory for all the files that are being inflated, waiting or being read.
const BUDGET: usize = 112 << 20;

/// Deflate cannot shrink anything more than this.
const BEST_RATIO: usize = 1032;

/// A thread that gives a file's contents, or nothing if it is not sound.
type Job = JoinHandle<Option<Vec<u8>>>;

#[derive(Default)]
pub struct Inflater {
    /// For each of the next inputs: the memory that it takes, and the thread that inflates it.
    jobs: VecDeque<Option<(usize, Job)>>,
    /// The buffer of the last file. Using it again saves the kernel clearing new pages.
    pub spare: Vec<u8>,
}

impl Inflater {
    /// The contents of the next input, if it is a sound gzip file that fits. `open` gives the input
    /// so many places ahead, if it is compressed. Call this once for each input.
    pub fn next(
        &mut self,
        mut open: impl FnMut(usize) -> Option<File>,
        threads: usize,
    ) -> Option<Vec<u8>> {
        for index in self.jobs.len()..=threads {
            let Some(gzip) = open(index).and_then(Gzip::new) else {
                self.jobs.push_back(None);
                continue;
            };
            let memory = gzip.stored_len + gzip.len;
            if self.jobs.iter().flatten().map(|(memory, _)| memory).sum::<usize>() + memory > BUDGET
            {
                break;
            }
            let buffer = std::mem::take(&mut self.spare);
            let thread = thread::Builder::new().spawn(move || gzip.inflate(buffer));
            self.jobs.push_back(thread.ok().map(|thread| (memory, thread)));
        }
        self.spare = Vec::new();
        self.jobs.pop_front()??.1.join().ok()?
    }
}

struct Gzip {
    file: File,
    stored_len: usize,
    /// What the last four bytes say. In a file of several members, that is only the last one's.
    len: usize,
}

impl Gzip {
    fn new(file: File) -> Option<Gzip> {
        let (mut magic, mut end) = ([0; 2], [0; 4]);
        let stored_len = usize::try_from(file.metadata().ok()?.len()).ok()?;
        file.read_exact_at(&mut magic, 0).ok()?;
        file.read_exact_at(&mut end, stored_len.checked_sub(4)? as u64).ok()?;
        let len = u32::from_le_bytes(end) as usize;
        let fits =
            len > 0 && len / BEST_RATIO <= stored_len && len.saturating_add(stored_len) <= BUDGET;
        (magic == [0x1f, 0x8b] && fits).then_some(Gzip { file, stored_len, len })
    }

    fn inflate(self, mut buffer: Vec<u8>) -> Option<Vec<u8>> {
        let mut stored = Vec::new();
        stored.try_reserve_exact(self.stored_len + 1).ok()?;
        self.file.take(self.stored_len as u64 + 1).read_to_end(&mut stored).ok()?;
        // libdeflate stops after one member, and does not say where. But a member ends with its
        // length, so if that stands only at the end of the file, nothing follows.
        let end = memchr::memmem::find(&stored, &(self.len as u32).to_le_bytes())? + 4;
        if (end, stored.len()) != (self.stored_len, self.stored_len) {
            return None;
        }
        buffer.try_reserve_exact(self.len.saturating_sub(buffer.len())).ok()?;
        buffer.resize(self.len, 0);
        buffer.shrink_to_fit();
        let inflated = libdeflater::Decompressor::new().gzip_decompress(&stored, &mut buffer);
        (inflated == Ok(self.len)).then_some(buffer)
    }
}
