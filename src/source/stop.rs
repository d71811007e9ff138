//! A request to stop, which also ends any wait for input.

use std::io::{self, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};

use crate::error::{About, Result};

pub struct Stop {
    requested: Arc<AtomicBool>,
    /// A byte sent through here wakes whoever waits.
    bell: UnixStream,
    ear: UnixStream,
}

impl Stop {
    pub fn new() -> Result<Stop> {
        let (bell, ear) = UnixStream::pair().about("cannot make a socket pair")?;
        bell.set_nonblocking(true).about("cannot make a socket pair")?;
        Ok(Stop { requested: Arc::default(), bell, ear })
    }

    /// The flag and the socket through which a signal handler can request a stop.
    pub fn handles(&self) -> io::Result<(Arc<AtomicBool>, UnixStream)> {
        Ok((self.requested.clone(), self.bell.try_clone()?))
    }

    pub fn request(&self) {
        self.requested.store(true, Ordering::SeqCst);
        // If the socket is full, the bell has rung already.
        let _ = (&self.bell).write(b"!");
    }

    pub fn is_requested(&self) -> bool {
        self.requested.load(Ordering::SeqCst)
    }

    /// Waits until `fd` can be read or a stop is requested. False if the time ran out first.
    pub fn wait(&self, fd: Option<BorrowedFd>, timeout: Duration) -> bool {
        let ear = self.ear.as_fd();
        let mut fds =
            [ear, fd.unwrap_or(ear)].map(|fd| PollFd::from_borrowed_fd(fd, PollFlags::IN));
        poll(&mut fds, Timespec::try_from(timeout).ok().as_ref()) != Ok(0)
    }
}
