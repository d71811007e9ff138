//! Handing a log over: batches are sent, stored at the far end, and checked there.

mod format;
mod outbox;
mod receive;
mod send;
mod stated_policy;
mod stored_file;
mod summary;
pub mod warehouse;

pub use outbox::{Outbox, Waiting};
pub use receive::receive;
pub use send::BatchSink;
pub use stated_policy::StatedPolicy;
pub use summary::StoredSummary;

use crate::error::{Result, bail};
use crate::words::inert;

/// What stands for the host of a log whose summary names none.
pub const NO_HOST: &str = "no-host";

/// The line by which the far end confirms the batch whose summary has this digest.
fn receipt(summary_digest: &blake3::Hash) -> String {
    format!("stored {summary_digest}")
}

/// A host's name becomes that of a directory, so both ends check it.
pub fn check_host(host: &str) -> Result<()> {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-._".contains(&byte);
    if !(1..=255).contains(&host.len()) || host.starts_with('.') || !host.bytes().all(is_plain) {
        bail!(
            "a batch cannot be from the host \"{:.64}\"; give --host only letters, digits and -._, with no dot first",
            inert(host)
        );
    }
    Ok(())
}
