//! Finds the logs in a directory that are a copy of another, or the start of one, so that their
//! records are read once. Only logs that begin alike are compared, so most directories cost nothing.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::path::Path;

use super::listed::{ListedFile, Opener};
use crate::error::{About, Result};
use crate::paths;
use crate::record::SHORTEST_LEN;
use crate::source::is_a_log::ByName;
use crate::source::{Contents, Event, names};

const CHUNK: u64 = 256 << 10;

/// A log that begins as another does.
struct PossibleCopy<'a> {
    /// Its place among all the logs.
    index: usize,
    file: &'a ListedFile,
    /// Its length after decompression.
    len: u64,
    is_broken: bool,
}

/// Takes the copies out of `logs`, and says what has become of each.
pub fn remove_copies(logs: &mut Vec<ListedFile>) -> Result<Vec<Event>> {
    let mut opener = Opener::default();
    let mut copies = BTreeMap::new();
    let mut by_head: HashMap<&[u8], Vec<usize>> = HashMap::new();
    let paths: HashSet<&Path> = logs.iter().map(|log| log.path.as_path()).collect();
    for (index, log) in logs.iter().enumerate() {
        if log.head.len() == SHORTEST_LEN {
            by_head.entry(&log.head).or_default().push(index);
        } else if let Some(plain) =
            names::uncompressed(&log.path).filter(|plain| paths.contains(&**plain))
        {
            // The compressor has not written its first block yet.
            copies.insert(index, passed_over(log, &plain));
        }
    }
    for alike in by_head.into_values().filter(|alike| alike.len() > 1) {
        let mut candidates = Vec::new();
        for index in alike {
            candidates.extend(PossibleCopy::measure(index, &logs[index], &mut opener)?);
        }
        copies.extend(copies_among(candidates, &mut opener)?);
    }
    let mut indices = 0..;
    logs.retain(|_| indices.next().is_some_and(|index| !copies.contains_key(&index)));
    Ok(copies.into_values().collect())
}

/// Scrubbed logs of different hours can be the same bytes. Rotated logs share no summary.
pub fn has_summary(log: &Path) -> Result<bool> {
    Ok(ByName::of(log) != ByName::Yes && paths::exists(&names::summary_beside(log))?)
}

fn passed_over(copy: &ListedFile, original: &Path) -> Event {
    Event::note(format!(
        "passed over {}: its records are in {}",
        copy.path.display(),
        original.display()
    ))
}

/// The index of each candidate that must not be read, and what to say of it.
fn copies_among(
    mut candidates: Vec<PossibleCopy>,
    opener: &mut Opener,
) -> Result<Vec<(usize, Event)>> {
    // Of equal logs, the one that the kernel may still add to has the likeliest and shortest name.
    candidates.sort_by_cached_key(|PossibleCopy { file, len, is_broken, .. }| {
        let name = file.path.to_string_lossy();
        (
            *is_broken,
            Reverse(*len),
            file.is_compressed,
            ByName::of(&file.path) != ByName::Yes,
            name.len(),
        )
    });
    let lengths: BTreeSet<u64> = candidates.iter().map(|candidate| candidate.len).collect();
    // The logs that will be read, by the digest of each of their starts, and of all that they hold.
    let mut by_start: HashMap<blake3::Hash, &Path> = HashMap::new();
    let mut by_whole: HashMap<blake3::Hash, &Path> = HashMap::new();
    let mut copies = Vec::new();
    for candidate in &candidates {
        let starts = candidate.digests(&lengths, opener)?;
        let Some(&whole) = starts.last() else { continue };
        if let Some(original) = by_start.get(&whole) {
            copies.push((candidate.index, passed_over(candidate.file, original)));
        } else if let Some(start) = starts.iter().find_map(|digest| by_whole.get(digest)) {
            let gap = format!(
                "{}: cut short or corrupt, so only its start is read, from {}; --salvage on it alone may find more",
                candidate.file.path.display(),
                start.display()
            );
            copies.push((candidate.index, Event::gap(gap)));
        } else if !candidate.is_broken {
            by_start.extend(starts.into_iter().map(|digest| (digest, &*candidate.file.path)));
            by_whole.insert(whole, &candidate.file.path);
        }
    }
    Ok(copies)
}

impl<'a> PossibleCopy<'a> {
    /// `None` if it cannot be a copy, or has gone. That is reported when its turn comes.
    fn measure(index: usize, file: &'a ListedFile, opener: &mut Opener) -> Result<Option<Self>> {
        if has_summary(&file.path)? {
            return Ok(None);
        }
        let Some(opened) = opener.open(file) else { return Ok(None) };
        let mut contents = Contents::new(opened).about(file.path.display())?;
        let len = contents.len().about(file.path.display())?;
        Ok(Some(PossibleCopy { index, file, len, is_broken: contents.is_broken }))
    }

    /// The digests of its first bytes, for each of `lengths` up to its own. None if it has gone.
    fn digests(&self, lengths: &BTreeSet<u64>, opener: &mut Opener) -> Result<Vec<blake3::Hash>> {
        let name = self.file.path.display();
        let Some(opened) = opener.open(self.file) else { return Ok(Vec::new()) };
        let mut contents = Contents::new(opened).about(&name)?;
        let mut hasher = blake3::Hasher::new();
        let mut digests = Vec::new();
        for &end in lengths.range(..=self.len) {
            while hasher.count() < end {
                let wanted = CHUNK.min(end - hasher.count()) as usize;
                let bytes = contents.at(hasher.count(), wanted).about(&name)?;
                if bytes.is_empty() {
                    return Ok(Vec::new());
                }
                hasher.update(&bytes);
            }
            digests.push(hasher.finalize());
        }
        Ok(digests)
    }
}
