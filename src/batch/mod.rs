//! Handing a log over: batches are sent, stored at the far end, and checked there.

mod format;
mod receive;
mod send;
mod summary;
pub mod verify;

pub use receive::receive;
pub use send::BatchSink;
pub use summary::StoredSummary;

use crate::error::{Result, bail};
use crate::words::inert;

/// What stands for the host of a log whose summary names none.
const NO_HOST: &str = "no-host";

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
