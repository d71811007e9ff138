//! An output file that grows in place, holds each record once across restarts, and can be rotated.

use std::fs::{File, Permissions};
use std::io::Write;
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::{FileExt, MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::sync::PoisonError;

use super::draft::sync_directory;
use super::{OutputMark, Sink, Unsaved, resolved, sync};
use crate::error::{About, Result, bail};
use crate::frame::{Beginning, Edge, Findings, Framer, Rules};
use crate::record::Run;
use crate::source::position::{HEAD, OutputStarts};
use crate::source::{FileId, directory};

/// The file is recognised by this many bytes before the saved length.
const TAIL: u64 = 128;

/// The first bytes of so many earlier files are remembered.
const REMEMBERED: usize = 64;

pub struct GrowingFile {
    pub file: File,
    path: PathBuf,
    /// For each new file.
    mode: u32,
    /// The file as it is now. It is saved at each checkpoint.
    mark: OutputMark,
    output_starts: OutputStarts,
    /// What the user should know of how the last run ended.
    pub gap: Option<String>,
    /// Whether a killed run's bytes still lie past the mark. They are cut off only once the state
    /// has noted them. Otherwise a second kill could lose them in silence.
    has_bytes_to_cut: bool,
    /// The last bytes that were written while any must be written again.
    recent: Vec<u8>,
    /// Whether the file turned out to be deleted just after a write.
    has_lost_write: bool,
    /// Whether the same records always give the same bytes. If not, a missing byte proves nothing.
    pub is_deterministic: bool,
}

fn append_to(path: &Path, mode: u32) -> Result<File> {
    let file = File::options().read(true).append(true).create(true).mode(mode).open(path);
    file.and_then(|file| sync_directory(&resolved(path)).map(|()| file)).about(path.display())
}

/// The bytes just before `end`.
fn tail(file: &File, end: u64) -> std::io::Result<Vec<u8>> {
    let mut tail = vec![0; end.min(TAIL) as usize];
    file.read_exact_at(&mut tail, end.saturating_sub(TAIL)).map(|()| tail)
}

impl GrowingFile {
    /// Opens `path` for appending. What a killed run wrote after `saved` is cut off if its records
    /// will come again. Other contents are replaced if `may_replace` does not fail.
    pub fn open(
        path: &Path,
        mode: u32,
        (format, unsaved): (String, Unsaved),
        saved: Option<&OutputMark>,
        output_starts: OutputStarts,
        may_replace: impl FnOnce() -> Result<()>,
    ) -> Result<GrowingFile> {
        let name = path.display();
        let file = append_to(path, mode)?;
        let found = file.metadata().about(&name)?;
        let len = found.len();
        let path_bytes = resolved(path).into_os_string().into_vec();
        let mark = OutputMark {
            path: path_bytes,
            format: format.into(),
            unsaved,
            ..OutputMark::default()
        };
        let mut output = GrowingFile {
            file,
            path: path.to_owned(),
            mode,
            mark,
            output_starts,
            gap: None,
            has_bytes_to_cut: false,
            recent: Vec::new(),
            has_lost_write: false,
            is_deterministic: true,
        };
        output.mark.len = match saved {
            Some(saved) if output.is_continuation(saved, len) => match saved.unsaved {
                Unsaved::FromPipe => output.whole_part(len).about(&name)?.max(saved.len),
                _ => {
                    let mut last = tail(&output.file, len).about(&name)?;
                    let cut = last
                        .split_off(last.len().saturating_sub((len - saved.len).min(64) as usize));
                    output.has_bytes_to_cut = !cut.is_empty();
                    output.mark.to_rewrite.clone_from(&saved.to_rewrite);
                    if output.has_bytes_to_cut && !saved.to_rewrite.contains(&cut) {
                        output.mark.to_rewrite.push(cut);
                    }
                    saved.len
                }
            },
            Some(saved)
                if len == 0
                    && saved.unsaved == Unsaved::FromLog
                    && !output.was_only_renamed(saved) =>
            {
                output.gap = Some(format!(
                    "{name} is new, and the last run was killed: the end of its output may be repeated here"
                ));
                0
            }
            _ if len == 0 => 0,
            _ => {
                may_replace()?;
                let narrowed = Permissions::from_mode(mode & found.mode());
                output.file.set_permissions(narrowed).about(&name)?;
                0
            }
        };
        if output.mark.len < len && !output.has_bytes_to_cut {
            output.file.set_len(output.mark.len).about(name)?;
        }
        Ok(output)
    }

    /// The log is known to hold all that a killed run wrote, so cutting that off loses nothing.
    pub fn forget_cut_bytes(&mut self) {
        self.mark.to_rewrite.clear();
    }

    fn cut_bytes_past_mark(&mut self) -> Result<()> {
        if std::mem::take(&mut self.has_bytes_to_cut) {
            self.file.set_len(self.mark.len).about(self.path.display())?;
        }
        Ok(())
    }

    /// Whether this file, of `len` bytes, is the one that `saved` describes.
    fn is_continuation(&self, saved: &OutputMark, len: u64) -> bool {
        let is_same = match saved.len {
            0 => saved.path == self.mark.path,
            end => tail(&self.file, end).is_ok_and(|tail| tail == saved.last),
        };
        is_same
            && saved.format == self.mark.format
            && (len == saved.len || saved.unsaved != Unsaved::Nothing)
    }

    /// Whether the saved file has only been renamed, with nothing added since.
    fn was_only_renamed(&self, saved: &OutputMark) -> bool {
        let is_it = |path: PathBuf| {
            path.metadata().is_ok_and(|found| found.is_file() && found.len() == saved.len)
                && File::open(path)
                    .and_then(|file| tail(&file, saved.len))
                    .is_ok_and(|it| it == saved.last)
        };
        directory(&self.path)
            .read_dir()
            .into_iter()
            .flatten()
            .flatten()
            .any(|entry| is_it(entry.path()))
    }

    /// The end of the last whole record or line.
    fn whole_part(&self, end: u64) -> std::io::Result<u64> {
        let is_binary = self.mark.format == b"pacct";
        let from = end.saturating_sub(64 << 10);
        let mut bytes = vec![0; (end - from) as usize];
        self.file.read_exact_at(&mut bytes, from)?;
        if !is_binary {
            return Ok(from + memchr::memrchr(b'\n', &bytes).map_or(0, |at| at as u64 + 1));
        }
        let (rules, mut found) = (Rules { salvage: true, ..Rules::default() }, Findings::default());
        let beginning = Beginning { continues_input: true, ..Beginning::default() };
        let _ = Framer::new(&rules, beginning).frame(&bytes, Edge::EndOfInput, &mut found);
        let whole =
            found.spans.last().filter(|span| bytes.len() - span.bytes.end < span.layout.len());
        // If it cannot be told, a torn record is better than a lost one: readers skip and report it.
        Ok(whole.map_or(end, |span| from + span.bytes.end as u64))
    }
}

impl Sink for GrowingFile {
    fn write(&mut self, bytes: &[u8], _runs: &[Run]) -> Result<()> {
        self.cut_bytes_past_mark()?;
        if self.mark.len == 0 {
            let mut output_starts =
                self.output_starts.lock().unwrap_or_else(PoisonError::into_inner);
            let excess = output_starts.len().saturating_sub(REMEMBERED);
            output_starts.drain(..excess);
            output_starts.push(bytes[..bytes.len().min(HEAD)].to_vec());
        }
        if !self.mark.to_rewrite.is_empty() {
            self.recent.extend(bytes);
            self.mark.to_rewrite.retain(|it| memchr::memmem::find(&self.recent, it).is_none());
            self.recent.drain(..self.recent.len().saturating_sub(TAIL as usize));
        }
        // A full disk must not leave a part of a record.
        let written =
            self.file.write_all(bytes).inspect_err(|_| drop(self.file.set_len(self.mark.len)));
        written.about(self.path.display())?;
        self.mark.len += bytes.len() as u64;
        self.has_lost_write |= self.file.metadata().is_ok_and(|file| file.nlink() == 0);
        Ok(())
    }

    fn take_loss(&mut self, has_read_all: bool) -> Option<String> {
        let loss = if std::mem::take(&mut self.has_lost_write) {
            "deleted just as records were written to it, which may be lost; if logrotate compresses it, add delaycompress"
        } else if has_read_all
            && !std::mem::take(&mut self.mark.to_rewrite).is_empty()
            && self.is_deterministic
        {
            "records that a killed run wrote were cut off to be written again, but are now missing from the log"
        } else {
            return None;
        };
        Some(format!("{}: {loss}", self.path.display()))
    }

    fn needs_header(&self, _has_written: bool) -> bool {
        self.mark.len == 0
    }

    fn commit(&mut self, is_open: bool) -> Result<Option<OutputMark>> {
        if !is_open || self.mark.to_rewrite.is_empty() {
            self.cut_bytes_past_mark()?;
        }
        let name = self.path.display();
        sync(&self.file).about(&name)?;
        // The file is shorter than expected if logrotate has copied and emptied it.
        let len = self.file.metadata().about(&name)?.len();
        if len > self.mark.len && !self.has_bytes_to_cut {
            bail!("{name}: another program has written to it; move it away and start again");
        }
        let len = len.min(self.mark.len);
        self.mark.len = len;
        let unsaved = if is_open { self.mark.unsaved } else { Unsaved::Nothing };
        Ok(Some(OutputMark {
            last: tail(&self.file, len).about(name)?,
            unsaved,
            ..self.mark.clone()
        }))
    }

    fn has_moved(&self) -> bool {
        let Ok(own) = self.file.metadata() else { return false };
        own.len() < self.mark.len || FileId::at(&self.path) != Some(FileId::of(&own))
    }

    fn renew(&mut self) -> Result<()> {
        if !self.has_moved() {
            return Ok(());
        }
        let file = append_to(&self.path, self.mode)?;
        if file.metadata().about(self.path.display())?.len() > 0 {
            bail!(
                "{}: another file has taken its place; move that away and start again",
                self.path.display()
            );
        }
        (self.file, self.mark.len, self.has_bytes_to_cut) = (file, 0, false);
        Ok(())
    }
}
