//! Files and pipes as they are stored: opening them, telling them apart, and reading their bytes.

mod contents;
mod file_id;
mod raw;

pub use contents::{Contents, Cursor, read_fully_at};
pub use file_id::FileId;
pub use raw::{ProgressListener, Raw, enlarge_pipe, link_target, metadata_of, open_log};
