//! What the members of a tar come to: whether it held a log, and which links stand for one that
//! it does not give.

use std::path::{Component, Path, PathBuf};

#[derive(Default)]
pub struct Members {
    /// Those that were taken for logs.
    logs: Vec<PathBuf>,
    /// Each link's name for messages, and where it leads.
    links: Vec<(String, PathBuf)>,
    /// Whether damage may hide some.
    pub is_damaged: bool,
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

impl Members {
    pub fn add_log(&mut self, path: &str) {
        self.logs.push(plain(path));
    }

    /// The last one has turned out to be something else.
    pub fn forget_log(&mut self) {
        self.logs.pop();
    }

    pub fn holds_no_log(&self) -> bool {
        self.logs.is_empty() && self.links.is_empty() && !self.is_damaged
    }

    pub fn add_link(&mut self, name: String, target: &str) {
        self.links.push((name, plain(target)));
    }

    /// The names of the links that lead to none of the logs. A collector may have put the whole
    /// tree in a directory of its own, so a path's end is enough.
    pub fn loose_links(&self) -> impl Iterator<Item = &str> {
        let is_read = |target: &Path| {
            target.file_name().is_some() && self.logs.iter().any(|path| path.ends_with(target))
        };
        self.links.iter().filter(move |(_, target)| !is_read(target)).map(|(name, _)| &name[..])
    }
}
