//! Reads a log that has a summary. Its layout is known from there, so nothing has to be guessed.

use std::fs::Metadata;
use std::path::{Path, PathBuf};

use crate::error::{About, Result};
use crate::frame::{Beginning, Edge, Findings, Framer, Rules};
use crate::paths;
use crate::record::Layout;
use crate::source::Contents;
use crate::source::names::COMPRESSED_ENDINGS;

const CHUNK: usize = 1 << 20;

pub struct StoredFile {
    /// As it is called now.
    pub path: PathBuf,
    pub found: Metadata,
    contents: Contents,
    /// How much is read at once. Most batches are small.
    chunk: usize,
}

/// What [`StoredFile::check`] has found.
pub struct FileCheck {
    pub has_digest: bool,
    /// Whether the file holds nothing but records.
    pub is_records: bool,
}

/// What takes a log's records, some at a time. It may change them.
pub type RecordTaker<'a> = &'a mut dyn FnMut(Layout, &mut [u8]) -> Result<()>;

impl StoredFile {
    /// Opens the log at `path`, or else the archive that has been made of it. Both are there while
    /// it is being compressed, and then the first is whole.
    pub fn open(path: &Path) -> Result<Option<StoredFile>> {
        for ending in [""].into_iter().chain(COMPRESSED_ENDINGS) {
            let path = paths::with_ending(path, ending);
            if let Some((file, found)) = paths::open_regular(&path)? {
                let contents = Contents::new(file).about(path.display())?;
                let chunk = if contents.is_compressed {
                    CHUNK
                } else {
                    found.len().min(CHUNK as u64) as usize + 1
                };
                return Ok(Some(StoredFile { path, found, contents, chunk }));
            }
        }
        Ok(None)
    }

    /// Gives its records, which are in these `layouts`, to `take`.
    pub fn read(&mut self, layouts: &[Layout], take: RecordTaker) -> Result<()> {
        self.read_and_look(layouts, take, |_| {}).map(drop)
    }

    /// Like [`StoredFile::read`], but also compares its bytes, after decompression, with the digest
    /// that a summary has `stated`.
    pub fn check(
        &mut self,
        stated: &str,
        layouts: &[Layout],
        take: RecordTaker,
    ) -> Result<FileCheck> {
        let mut hasher = blake3::Hasher::new();
        let is_records = self.read_and_look(layouts, take, |bytes| {
            hasher.update(bytes);
        })?;
        let has_digest = !self.contents.is_broken && hasher.finalize().to_hex().as_str() == stated;
        Ok(FileCheck { has_digest, is_records })
    }

    /// Shows all its bytes to `look`, and gives its records to `take`. Returns whether it holds
    /// nothing but records.
    fn read_and_look(
        &mut self,
        layouts: &[Layout],
        take: RecordTaker,
        mut look: impl FnMut(&[u8]),
    ) -> Result<bool> {
        let rules = Rules { layouts: layouts.to_vec(), ..Rules::default() };
        let mut framer = (layouts.len() != 1).then(|| Framer::new(&rules, Beginning::default()));
        let mut left_over = Vec::new();
        let mut is_sound = true;
        self.for_each_chunk(|mut bytes, is_last| {
            look(&bytes);
            if !is_sound {
                return Ok(());
            }
            bytes.splice(..0, left_over.drain(..));
            let used = match &mut framer {
                Some(framer) => take_mixed(framer, &mut bytes, is_last, take)?,
                None => take_uniform(layouts[0], &mut bytes, take)?,
            };
            match used {
                Some(used) => left_over.extend(&bytes[used..]),
                None => is_sound = false,
            }
            Ok(())
        })?;
        Ok(is_sound && left_over.is_empty())
    }

    /// `take` is told which chunk is the last.
    fn for_each_chunk(&mut self, mut take: impl FnMut(Vec<u8>, bool) -> Result<()>) -> Result<()> {
        let mut offset = 0;
        loop {
            let chunk = self.contents.at(offset, self.chunk).about(self.path.display())?;
            let is_last = chunk.len() < self.chunk;
            offset += chunk.len() as u64;
            take(chunk, is_last)?;
            if is_last {
                return Ok(());
            }
        }
    }
}

/// Returns how many bytes it has used, or `None` if they are not records.
fn take_uniform(layout: Layout, bytes: &mut [u8], take: RecordTaker) -> Result<Option<usize>> {
    let len = bytes.len() - bytes.len() % layout.len();
    if !are_possible(layout, &bytes[..len]) {
        return Ok(None);
    }
    if len > 0 {
        take(layout, &mut bytes[..len])?;
    }
    Ok(Some(len))
}

/// Whether a kernel or scrub-pa could have written each of these records.
fn are_possible(layout: Layout, mut records: &[u8]) -> bool {
    while !records.is_empty() {
        let Some(flaws) = layout.judge(records) else { return false };
        // Those that follow and are no odder than this one can be checked many at a time.
        let alike = layout.count_plain(records, flaws, layout.time(records));
        records = &records[alike.max(1) * layout.len()..];
    }
    true
}

/// Like [`take_uniform`], for a log in which the layout may change.
fn take_mixed(
    framer: &mut Framer,
    bytes: &mut [u8],
    is_last: bool,
    take: RecordTaker,
) -> Result<Option<usize>> {
    let edge = if is_last { Edge::EndOfInput } else { Edge::MoreToCome };
    let mut found = Findings::default();
    let used = framer.frame(bytes, edge, &mut found).ok().filter(|_| found.damage.is_empty());
    for span in found.spans.into_iter().filter(|_| used.is_some()) {
        take(span.layout, &mut bytes[span.bytes])?;
    }
    Ok(used)
}
