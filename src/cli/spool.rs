//! An output file that grows in place, and holds each record once across restarts.

use std::fs::File;
use std::io::Write;
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::FileExt;
use std::path::Path;

use super::console::Console;
use super::guard::{may_replace, resolved};
use crate::error::{About, Result, bail};
use crate::report::rows::Format;
use crate::source::directory;
use crate::state::OutputMark;

/// The file is recognised by this many bytes before the saved length.
const TAIL: u64 = 128;

pub struct Spool {
    pub file: File,
    name: String,
    mark: OutputMark,
}

impl Spool {
    /// Opens `path` for appending. What a killed run wrote after `saved` is cut off, since the
    /// records in it will come again.
    pub fn open(
        path: &Path,
        saved: Option<&OutputMark>,
        format: Format,
        force: bool,
        console: &Console,
    ) -> Result<Spool> {
        let name = path.display().to_string();
        let file = File::options().read(true).append(true).create(true).open(path).about(&name)?;
        let len = file.metadata().about(&name)?.len();
        let path_bytes = resolved(path).into_os_string().into_vec();
        let mark =
            OutputMark { path: path_bytes, format: format.name().into(), ..OutputMark::default() };
        let mut spool = Spool { file, name, mark };
        let name = &spool.name;
        spool.mark.len = match saved {
            Some(saved) if spool.continues(saved, len) => saved.len,
            Some(saved) if len == 0 && saved.open && saved.len > 0 => {
                console.warn(format_args!("{name} is new, and the last run was killed: the end of its output may be repeated here"));
                0
            }
            _ if len == 0 => 0,
            Some(_) if !force => {
                bail!(
                    "{name}: not as the last run with this state left it; move it away, or use --force to overwrite it"
                )
            }
            _ => may_replace(path, force).map(|_| 0)?,
        };
        if spool.mark.len < len {
            spool.file.set_len(spool.mark.len).about(name)?;
        }
        File::open(directory(&resolved(path)))
            .and_then(|directory| directory.sync_all())
            .about(name)?;
        Ok(spool)
    }

    /// Whether this file, of `len` bytes, is the one that `saved` describes.
    fn continues(&self, saved: &OutputMark, len: u64) -> bool {
        let is_same = if saved.len == 0 {
            saved.path == self.mark.path
        } else {
            self.tail(saved.len).is_ok_and(|tail| tail == saved.last)
        };
        is_same && saved.format == self.mark.format && (len == saved.len || saved.open)
    }

    fn tail(&self, end: u64) -> Result<Vec<u8>> {
        let mut tail = vec![0; end.min(TAIL) as usize];
        self.file.read_exact_at(&mut tail, end.saturating_sub(TAIL)).about(&self.name)?;
        Ok(tail)
    }

    pub fn is_empty(&self) -> bool {
        self.mark.len == 0
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        // A full disk must not leave a part of a record.
        let written =
            self.file.write_all(bytes).inspect_err(|_| drop(self.file.set_len(self.mark.len)));
        written.about(&self.name)?;
        self.mark.len += bytes.len() as u64;
        Ok(())
    }

    /// Makes all that was written last through a crash, and describes it.
    pub fn commit(&self, open: bool) -> Result<OutputMark> {
        self.file.sync_data().about(&self.name)?;
        if self.file.metadata().about(&self.name)?.len() != self.mark.len {
            bail!(
                "{}: another program changed it; stop scrub-pa before you rotate its output",
                self.name
            );
        }
        Ok(OutputMark { last: self.tail(self.mark.len)?, open, ..self.mark.clone() })
    }
}
