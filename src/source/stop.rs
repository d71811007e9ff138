//! A request to stop, which also ends any wait for input.

use std::io::{self, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};

pub struct Stop {
    requested: Arc<AtomicBool>,
    /// A byte sent through here wakes whoever waits.
    bell: UnixStream,
    ear: UnixStream,
}

impl Stop {
    pub fn new() -> io::Result<Stop> {
        let (bell, ear) = UnixStream::pair()?;
        bell.set_nonblocking(true)?;
        Ok(Stop { requested: Arc::default(), bell, ear })
    }

    /// Makes SIGINT and SIGTERM request a stop. A second signal ends the process at once,
    /// which is the way out when the output is blocked.
    pub fn on_signals(&self) -> io::Result<()> {
        for signal in [SIGINT, SIGTERM] {
            signal_hook::flag::register_conditional_default(signal, self.requested.clone())?;
            signal_hook::flag::register(signal, self.requested.clone())?;
            signal_hook::low_level::pipe::register(signal, self.bell.try_clone()?)?;
        }
        // With this one caught, a file size limit is a write error like a full disk.
        signal_hook::flag::register(SIGXFSZ, Arc::default()).map(drop)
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
