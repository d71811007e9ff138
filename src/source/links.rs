//! Finds the links in a tar that stand for a log which the archive does not give.

use std::path::{Component, Path, PathBuf};

#[derive(Default)]
pub struct Links {
    /// The members that were read.
    read: Vec<PathBuf>,
    /// Each link's name for messages, and where it leads.
    links: Vec<(String, PathBuf)>,
}

/// Without `/`, `.` and `..`.
fn plain(path: &str) -> PathBuf {
    let mut plain = PathBuf::new();
    for component in Path::new(path).components() {
        match component {
            Component::Normal(name) => plain.push(name),
            Component::ParentDir => _ = plain.pop(),
            _ => {}
        }
    }
    plain
}

impl Links {
    pub fn add_member(&mut self, path: &str) {
        self.read.push(plain(path));
    }

    pub fn add_link(&mut self, name: String, target: &str) {
        self.links.push((name, plain(target)));
    }

    /// Takes the names of the links that lead to no member that was read. A collector may have
    /// put the whole tree in a directory of its own, so a path's end is enough.
    pub fn take_loose(&mut self) -> Vec<String> {
        let is_read = |target: &Path| {
            target.file_name().is_some() && self.read.iter().any(|path| path.ends_with(target))
        };
        self.links.drain(..).filter(|(_, target)| !is_read(target)).map(|(name, _)| name).collect()
    }
}
