//! Waiting for a log to change.

use std::os::fd::{AsFd, OwnedFd};
use std::path::Path;
use std::time::Duration;

use crate::source::Stop;

/// How often the log is looked at where the kernel cannot say that it changed.
const POLL: Duration = Duration::from_millis(20);

pub struct Watch {
    inotify: Option<OwnedFd>,
}

impl Watch {
    /// Waits for a change to what [`Watch::arm`] has named, or a stop. False if the time ran out.
    pub fn wait(&self, stop: &Stop, timeout: Duration) -> bool {
        let Some(inotify) = &self.inotify else {
            return stop.wait(None, timeout.min(POLL)) || timeout > POLL;
        };
        let woken = stop.wait(Some(inotify.as_fd()), timeout);
        // What changed does not matter: the caller looks for itself.
        while woken && rustix::io::read(inotify, &mut [0; 4096]).is_ok_and(|len| len > 0) {}
        woken
    }
}

#[cfg(target_os = "linux")]
impl Watch {
    pub fn new() -> Watch {
        use rustix::fs::inotify::{CreateFlags, init};
        Watch { inotify: init(CreateFlags::CLOEXEC | CreateFlags::NONBLOCK).ok() }
    }

    /// Watches for writes to the file now at `path`, under any later name too, and for another
    /// file taking its place.
    pub fn arm(&mut self, path: &Path) {
        use rustix::fs::inotify::{WatchFlags, add_watch};
        use rustix::io::Errno;

        use crate::source::{directory, link_target};
        let Some(inotify) = &self.inotify else { return };
        let arrivals = WatchFlags::CREATE | WatchFlags::MOVED_TO;
        let results = [
            add_watch(inotify, directory(path), arrivals),
            add_watch(inotify, directory(&link_target(path)), arrivals),
            add_watch(inotify, path, WatchFlags::MODIFY | WatchFlags::ATTRIB),
        ];
        // A log that is missing, or may not be read yet, is looked at again when the wait times out.
        let is_lasting = |error| ![Errno::NOENT, Errno::ACCESS].contains(&error);
        if results.iter().any(|result| result.is_err_and(is_lasting)) {
            self.inotify = None;
        }
    }
}

#[cfg(not(target_os = "linux"))]
impl Watch {
    pub fn new() -> Watch {
        Watch { inotify: None }
    }

    pub fn arm(&mut self, _path: &Path) {}
}
