//! Reads a log that has a summary. Its layout is known from there, so nothing has to be guessed.

use std::fs::Metadata;
use std::path::{Path, PathBuf};

use crate::error::{About, Result};
use crate::frame::{Beginning, Edge, Findings, Framer, Rules};
use crate::paths;
use crate::record::Layout;
use crate::source::Contents;
use crate::source::names::COMPRESSED_ENDINGS;

const CHUNK: usize = 256 << 10;

pub struct StoredFile {
    /// As it is called now.
    pub path: PathBuf,
    pub found: Metadata,
    contents: Contents,
    /// How much is read at once. Most batches are small.
    chunk: usize,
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

    /// Whether its bytes, after decompression, have the digest that a summary has `stated`.
    pub fn has_digest(&mut self, stated: &str) -> Result<bool> {
        let mut hasher = blake3::Hasher::new();
        self.for_each_chunk(|chunk, _| {
            hasher.update(&chunk);
            Ok(())
        })?;
        Ok(!self.contents.is_broken && hasher.finalize().to_hex().as_str() == stated)
    }

    /// Gives its records, which are in these `layouts`, to `take`. Returns whether it holds nothing
    /// but those.
    pub fn read(&mut self, layouts: &[Layout], take: RecordTaker) -> Result<bool> {
        let rules = Rules { layouts: layouts.to_vec(), ..Rules::default() };
        let mut framer = (layouts.len() != 1).then(|| Framer::new(&rules, Beginning::default()));
        let mut bytes = Vec::new();
        let mut is_sound = true;
        self.for_each_chunk(|chunk, is_last| {
            if !is_sound {
                return Ok(());
            }
            bytes.extend(chunk);
            let used = match &mut framer {
                Some(framer) => take_mixed(framer, &mut bytes, is_last, take)?,
                None => take_uniform(layouts[0], &mut bytes, take)?,
            };
            is_sound = used.is_some();
            bytes.drain(..used.unwrap_or(0));
            Ok(())
        })?;
        Ok(is_sound && bytes.is_empty())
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
    if bytes.chunks_exact(layout.len()).any(|record| layout.judge(record).is_none()) {
        return Ok(None);
    }
    if len > 0 {
        take(layout, &mut bytes[..len])?;
    }
    Ok(Some(len))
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
