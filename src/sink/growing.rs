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

/// The most earlier files whose first bytes are remembered.
const REMEMBERED: usize = 64;

pub struct GrowingFile {
    file: File,
    path: PathBuf,
    /// For each new file.
    mode: u32,
    /// The file as it is now. It is saved at each checkpoint.
    mark: OutputMark,
    output_starts: OutputStarts,
    /// Whether a killed run's bytes still lie past the mark. They are cut off only once the state
    /// has noted them. Otherwise a second kill could lose them in silence.
    has_bytes_to_cut: bool,
    /// The last bytes that were written while any must be written again.
    recent: Vec<u8>,
    /// Whether the file turned out to be deleted just after a write.
    has_lost_write: bool,
    /// Whether the same records always give the same bytes. If not, a missing byte proves nothing.
    is_deterministic: bool,
}

pub struct GrowingSettings<'a> {
    /// For each new file.
    pub mode: u32,
    /// The name of the format, with its columns.
    pub format: String,
    pub unsaved: Unsaved,
    /// The file as the last run with this state left it.
    pub saved: Option<&'a OutputMark>,
    pub output_starts: OutputStarts,
    /// Whether the same records always give the same bytes.
    pub is_deterministic: bool,
    /// Whether the log is known to hold all that a killed run wrote, so that cutting that off loses
    /// nothing.
    pub can_repeat_last_run: bool,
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

/// Whether `file`, which has `len` bytes and is to be `wanted`, is the one that `saved` describes.
fn continues(file: &File, len: u64, wanted: &OutputMark, saved: &OutputMark) -> bool {
    let is_same = match saved.len {
        0 => saved.path == wanted.path,
        end => tail(file, end).is_ok_and(|tail| tail == saved.last),
    };
    is_same
        && saved.format == wanted.format
        && (len == saved.len || saved.unsaved != Unsaved::Nothing)
}

/// What [`OutputMark::to_rewrite`] becomes when `file` is cut from `len` bytes back to `saved`.
fn to_rewrite(file: &File, len: u64, saved: &OutputMark) -> std::io::Result<Vec<Vec<u8>>> {
    let mut last = tail(file, len)?;
    let cut = last.split_off(last.len().saturating_sub((len - saved.len).min(64) as usize));
    let mut all = saved.to_rewrite.clone();
    if !cut.is_empty() && !all.contains(&cut) {
        all.push(cut);
    }
    Ok(all)
}

/// Whether the `saved` file lies beside `path` under another name, with nothing added since.
fn was_only_renamed(path: &Path, saved: &OutputMark) -> bool {
    let is_saved_file = |other: PathBuf| {
        other.metadata().is_ok_and(|found| found.is_file() && found.len() == saved.len)
            && File::open(other)
                .and_then(|file| tail(&file, saved.len))
                .is_ok_and(|tail| tail == saved.last)
    };
    let entries = directory(path).read_dir().into_iter().flatten().flatten();
    entries.map(|entry| entry.path()).any(is_saved_file)
}

/// What to say if the `saved` file has been taken away with records that a killed run wrote.
fn gap_in_new_file(path: &Path, saved: &OutputMark) -> Option<String> {
    (saved.unsaved == Unsaved::FromLog && !was_only_renamed(path, saved)).then(|| {
        format!(
            "{} is new, and the last run was killed: the end of its output may be repeated here",
            path.display()
        )
    })
}

/// The end of the last whole record or line in the first `end` bytes of `file`.
fn whole_part(file: &File, format: &[u8], end: u64) -> std::io::Result<u64> {
    let from = end.saturating_sub(64 << 10);
    let mut bytes = vec![0; (end - from) as usize];
    file.read_exact_at(&mut bytes, from)?;
    if format != b"pacct" {
        return Ok(from + memchr::memrchr(b'\n', &bytes).map_or(0, |at| at as u64 + 1));
    }
    let rules = Rules { salvage: true, ..Rules::default() };
    let beginning = Beginning { continues_input: true, ..Beginning::default() };
    let mut found = Findings::default();
    let _ = Framer::new(&rules, beginning).frame(&bytes, Edge::EndOfInput, &mut found);
    let whole = found.spans.last().filter(|span| bytes.len() - span.bytes.end < span.layout.len());
    // If it cannot be told, a torn record is better than a lost one: readers skip and report it.
    Ok(whole.map_or(end, |span| from + span.bytes.end as u64))
}

impl GrowingFile {
    /// Opens `path` for appending. What a killed run wrote after the saved mark is cut off if its
    /// records will come again. Other contents are replaced if `may_replace` does not fail. The
    /// file comes with a gap, if the way in which the last run ended makes one.
    pub fn open(
        path: &Path,
        settings: GrowingSettings,
        may_replace: impl FnOnce() -> Result<()>,
    ) -> Result<(GrowingFile, Option<String>)> {
        let name = path.display();
        let file = append_to(path, settings.mode)?;
        let found = file.metadata().about(&name)?;
        let mut mark = OutputMark {
            path: resolved(path).into_os_string().into_vec(),
            format: settings.format.into(),
            unsaved: settings.unsaved,
            ..OutputMark::default()
        };
        let mut gap = None;
        let mut has_bytes_to_cut = false;
        match settings.saved.filter(|saved| continues(&file, found.len(), &mark, saved)) {
            Some(saved) if saved.unsaved == Unsaved::FromPipe => {
                mark.len =
                    whole_part(&file, &mark.format, found.len()).about(&name)?.max(saved.len);
            }
            Some(saved) => {
                mark.len = saved.len;
                has_bytes_to_cut = found.len() > saved.len;
                if !settings.can_repeat_last_run {
                    mark.to_rewrite = to_rewrite(&file, found.len(), saved).about(&name)?;
                }
            }
            None if found.len() == 0 => {
                gap = settings.saved.and_then(|saved| gap_in_new_file(path, saved))
            }
            None => {
                may_replace()?;
                file.set_permissions(Permissions::from_mode(settings.mode & found.mode()))
                    .about(&name)?;
            }
        }
        if mark.len < found.len() && !has_bytes_to_cut {
            file.set_len(mark.len).about(name)?;
        }
        let growing = GrowingFile {
            file,
            path: path.to_owned(),
            mode: settings.mode,
            mark,
            output_starts: settings.output_starts,
            has_bytes_to_cut,
            recent: Vec::new(),
            has_lost_write: false,
            is_deterministic: settings.is_deterministic,
        };
        Ok((growing, gap))
    }

    fn cut_bytes_past_mark(&mut self) -> Result<()> {
        if std::mem::take(&mut self.has_bytes_to_cut) {
            self.file.set_len(self.mark.len).about(self.path.display())?;
        }
        Ok(())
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
            self.mark.to_rewrite.retain(|cut| memchr::memmem::find(&self.recent, cut).is_none());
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
        self.file = file;
        self.mark.len = 0;
        self.has_bytes_to_cut = false;
        Ok(())
    }
}
