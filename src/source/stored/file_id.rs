//! What a file is, whatever it is called.

use std::fs::Metadata;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

/// An inode's number is unique only on its device.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FileId {
    device: u64,
    pub inode: u64,
}

impl FileId {
    pub fn of(found: &Metadata) -> FileId {
        FileId { device: found.dev(), inode: found.ino() }
    }

    /// The file that `path` leads to now, if any.
    pub fn at(path: &Path) -> Option<FileId> {
        path.metadata().ok().as_ref().map(FileId::of)
    }
}
