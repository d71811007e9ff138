//! A file that waits for its turn. Logs may be rotated meanwhile, and there may be too many of
//! them to keep open, so each is recognised again when it is opened.

use std::fs::File;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use foldhash::HashMap;

use crate::error::{About, Result};
use crate::frame::Rules;
use crate::paths;
use crate::record::SHORTEST_LEN;
use crate::source::is_a_log::{ByName, GLANCE, Glance};
use crate::source::stored::{Contents, read_fully_at};
use crate::source::{FileId, directory, link_target, open_log};

/// An empty archive is shorter than this, in every format.
const EMPTY_ARCHIVE: u64 = 128;

/// A regular file, as it was when it was listed.
pub struct ListedFile {
    pub path: PathBuf,
    pub id: FileId,
    pub len: u64,
    pub is_compressed: bool,
    pub glance: Glance,
    /// Its first bytes after decompression, up to the length of the shortest record.
    pub head: Vec<u8>,
    /// Who may read and write it.
    pub mode: u32,
    modified: Option<SystemTime>,
    /// Its first bytes as they are stored. A new file can get the inode of one that is gone.
    start: Vec<u8>,
}

/// The first `len` bytes, or as many as there are.
fn start_of(file: &File, len: usize) -> std::io::Result<Vec<u8>> {
    let mut bytes = vec![0; len];
    let found = read_fully_at(file, &mut bytes, 0)?;
    bytes.truncate(found);
    Ok(bytes)
}

impl ListedFile {
    pub fn look_at(path: &Path, by_name: ByName, rules: &Rules) -> Result<ListedFile> {
        let name = path.display();
        let mut contents = Contents::new(open_log(path)?).about(&name)?;
        let mut head = contents.at(0, GLANCE).about(&name)?;
        let found = contents.file.metadata().about(&name)?;
        let len = found.len();
        let is_compressed = contents.is_compressed;
        let glance = match by_name >= ByName::Probably {
            true => Glance::at(&head, rules),
            false => Glance::at_unnamed_file(&head, is_compressed && len > EMPTY_ARCHIVE, rules),
        };
        let start = start_of(&contents.file, 128).about(&name)?;
        head.truncate(SHORTEST_LEN);
        head.shrink_to_fit();
        Ok(ListedFile {
            path: path.into(),
            id: FileId::of(&found),
            len,
            is_compressed,
            glance,
            head,
            mode: found.mode(),
            modified: found.modified().ok(),
            start,
        })
    }

    /// Opens `path`, if it leads to this file and that still holds what it held.
    fn open_at(&self, path: &Path) -> Option<File> {
        // Opening a FIFO would wait for its writer.
        let file = paths::is_file(path).ok()?.then(|| File::open(path).ok())??;
        let found = file.metadata().ok()?;
        // Some network file systems give a file a new inode whenever they have forgotten it.
        let is_untouched =
            path == self.path && found.len() == self.len && found.modified().ok() == self.modified;
        let is_same = (FileId::of(&found) == self.id && found.len() >= self.len) || is_untouched;
        (is_same && start_of(&file, self.start.len()).ok()? == self.start).then_some(file)
    }
}

/// Opens listed files under the names that they have now.
#[derive(Default)]
pub struct Opener {
    /// What the last search found. One rotation renames many files.
    paths: HashMap<FileId, PathBuf>,
}

impl Opener {
    /// `None` if the file has been removed, emptied or compressed.
    pub fn open(&mut self, listed: &ListedFile) -> Option<File> {
        let as_last_found = |paths: &HashMap<_, PathBuf>| listed.open_at(paths.get(&listed.id)?);
        listed.open_at(&listed.path).or_else(|| as_last_found(&self.paths)).or_else(|| {
            // A rotation that is under way can move it again during a search.
            (0..3).find_map(|_| {
                self.paths = files_near(&listed.path);
                as_last_found(&self.paths)
            })
        })
    }
}

/// The files beside `path` and beside its target, and in their subdirectories, as in `olddir`.
fn files_near(path: &Path) -> HashMap<FileId, PathBuf> {
    let entries = |directory: &Path| {
        directory.read_dir().into_iter().flatten().flatten().map(|entry| entry.path())
    };
    let target = link_target(path);
    let beside = Vec::from_iter(entries(directory(path)).chain(entries(directory(&target))));
    let below = beside.iter().flat_map(|entry| entries(entry)).chain(beside.iter().cloned());
    below.filter_map(|path| Some((FileId::at(&path)?, path))).collect()
}
