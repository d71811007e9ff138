//! Puts the summary in its file and on standard error.

use std::fs::File;
use std::io::{Read, Write, stderr};
use std::path::Path;

use super::guard::may_replace;
use super::outputs::Outputs;
use crate::Summary;
use crate::encoding::SMALL_FILE_LIMIT;
use crate::error::{About, Result};
use crate::paths;
use crate::sink::Draft;

/// A file that is replaced with this mode stays as readable as it was.
const KEPT_MODE: u32 = 0o666;

pub struct SummaryOutput {
    /// The file, and whether it takes JSON.
    file: Option<(Draft, bool)>,
    is_shown: bool,
}

fn takes_json(path: &Path) -> bool {
    path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("json"))
}

/// The start of the regular file at `path`, if there is one that we may read.
fn contents(path: &Path) -> Result<Option<Vec<u8>>> {
    if !paths::is_file(path)? {
        return Ok(None);
    }
    let mut text = Vec::new();
    let limit = 4 * SMALL_FILE_LIMIT as u64;
    let read = File::open(path).and_then(|file| file.take(limit).read_to_end(&mut text));
    Ok(read.ok().map(|_| text))
}

/// Replaces an earlier run's summary, so that it cannot pass for this run's if this one fails.
pub fn withdraw_earlier(path: &Path) -> Result<()> {
    if !contents(path)?.is_some_and(|text| Summary::is_one(&text)) {
        return Ok(());
    }
    let replaced = Draft::create(path, KEPT_MODE, true).and_then(|mut draft| {
        draft.put(Summary::unfinished(takes_json(path)).as_bytes())?;
        draft.publish()
    });
    // A full disk still lets a file be emptied.
    replaced.or_else(|_| File::create(path).map(drop).about(path.display()))
}

impl SummaryOutput {
    pub fn create(outputs: &Outputs, mode: u32) -> Result<SummaryOutput> {
        let is_shown = outputs.shows_summary;
        let Some(path) = &outputs.summary else {
            return Ok(SummaryOutput { file: None, is_shown });
        };
        let is_ours = contents(path)?.is_some_and(|text| text.is_empty() || Summary::is_one(&text));
        let replace = is_ours || may_replace(path, outputs.force)? || !paths::exists(path)?;
        let draft = Draft::create(path, mode, replace)?;
        Ok(SummaryOutput { file: Some((draft, takes_json(path))), is_shown })
    }

    pub fn is_wanted(&self) -> bool {
        self.is_shown || self.file.is_some()
    }

    /// Fills the file without publishing it, so that a full disk still fails the whole run.
    pub fn write(&self, summary: &Summary) -> Result<()> {
        let Some((draft, is_json)) = &self.file else { return Ok(()) };
        draft.put(if *is_json { summary.to_json() } else { summary.to_string() }.as_bytes())
    }

    pub fn publish(self, summary: &Summary) -> Result<()> {
        if self.is_shown {
            let _ = stderr().write_all(summary.to_string().as_bytes());
        }
        self.file.map_or(Ok(()), |(mut draft, _)| draft.publish())
    }
}
