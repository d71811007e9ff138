//! The one reader of stored logs. `verify` prints what it finds, and `show` prints the records of
//! the logs that have passed, so the two always agree.

mod agreement;
mod listing;
mod repeats;
mod report;
mod stored_log;

use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use listing::Lister;
pub use report::Report;
pub use stored_log::StoredLog;

use crate::error::Result;
use crate::frame::Rules;
use crate::source::{FileId, Listing};

pub struct Request<'a> {
    /// Logs, their summaries, and directories that hold them at any depth.
    pub paths: &'a [PathBuf],
    /// The summary of each log that is named, if it does not lie beside it.
    pub summary: Option<&'a Path>,
    /// A host must have delivered within this time, and what arrived before it is old news.
    pub max_age: Option<Duration>,
    /// For telling which files without a summary are logs.
    pub rules: &'a Rules,
    /// The files that this run writes.
    pub own: &'a [FileId],
}

pub struct Warehouse {
    /// The logs that have a summary: host by host, and in the order in which they were written.
    pub logs: Vec<StoredLog>,
    /// The inputs that have no summary and are not named like a batch, directory by directory.
    pub other_inputs: Vec<Listing>,
    pub report: Report,
}

impl Warehouse {
    pub fn read(request: &Request) -> Result<Warehouse> {
        let since = request.max_age.and_then(|age| SystemTime::now().checked_sub(age));
        let mut report = Report::new(since);
        let (mut logs, other_inputs) = Lister::new(request, &mut report).list()?;
        stored_log::sort(&mut logs);
        for log in &logs {
            report.add(log);
        }
        agreement::check(&logs, &mut report);
        Ok(Warehouse { logs, other_inputs, report })
    }
}
