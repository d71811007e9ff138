//! Doing two things at once.

use std::thread;

/// Runs `other` on a second thread, or afterwards if none can be started.
pub fn both<A, B: Send>(own: impl FnOnce() -> A, other: impl Fn() -> B + Sync) -> (A, B) {
    thread::scope(|scope| {
        let helper = thread::Builder::new().spawn_scoped(scope, &other);
        (own(), helper.ok().and_then(|helper| helper.join().ok()).unwrap_or_else(&other))
    })
}
