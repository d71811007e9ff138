//! A shell command that is running, and that a signal to us ends too.

use std::fs::File;
use std::io;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, ExitStatus};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process, kill_process_group};

/// After a signal to us, the command has this long to end by itself, and as long again after SIGTERM.
const GRACE: Duration = Duration::from_secs(1);

pub struct Running {
    child: Child,
    /// On a terminal it must stay in our group, or ssh could not ask anything there.
    has_own_group: bool,
    /// When it was first seen that we are stopping.
    stopping_since: Option<Instant>,
    /// Without a group of its own: its processes that have been sent SIGTERM.
    family: Vec<Pid>,
    is_terminated: bool,
}

impl Running {
    pub fn start(command: &mut Command) -> io::Result<Running> {
        let has_own_group = File::open("/dev/tty").is_err();
        if has_own_group {
            command.process_group(0);
        }
        let child = command.spawn()?;
        Ok(Running {
            child,
            has_own_group,
            stopping_since: None,
            family: Vec::new(),
            is_terminated: false,
        })
    }

    /// Whether we have had to end it.
    pub fn is_terminated(&self) -> bool {
        self.is_terminated
    }

    /// How it has ended, if it has. While we are `stopping`, each call brings that nearer.
    pub fn status(&mut self, stopping: bool) -> io::Result<Option<ExitStatus>> {
        if stopping {
            self.stopping_since.get_or_insert_with(Instant::now);
        }
        let waited = self.stopping_since.map_or(Duration::ZERO, |since| since.elapsed());
        let status = self.child.try_wait()?;
        if self.is_terminated && (status.is_some() || waited >= 2 * GRACE) {
            // The shell may have ended and left others behind.
            self.signal(Signal::KILL);
        } else if !self.is_terminated && status.is_none() && waited >= GRACE {
            self.is_terminated = true;
            self.family = with_descendants(Pid::from_child(&self.child));
            self.signal(Signal::TERM);
        }
        Ok(status)
    }

    /// A process that has ended already takes no signal, and needs none.
    fn signal(&self, signal: Signal) {
        if self.has_own_group {
            let _ = kill_process_group(Pid::from_child(&self.child), signal);
            return;
        }
        for &pid in &self.family {
            let _ = kill_process(pid, signal);
        }
    }
}

/// Only Linux lists a process's children.
fn with_descendants(root: Pid) -> Vec<Pid> {
    let mut family = vec![root];
    let mut done = 0;
    while let Some(pid) = family.get(done).map(|pid| pid.as_raw_nonzero()) {
        let children =
            std::fs::read_to_string(format!("/proc/{pid}/task/{pid}/children")).unwrap_or_default();
        family.extend(
            children.split_whitespace().filter_map(|child| Pid::from_raw(child.parse().ok()?)),
        );
        done += 1;
    }
    family
}
