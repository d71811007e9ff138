//! How the process ends: on a signal, and when Rust itself gives up.

use std::io;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use signal_hook::consts::{SIGABRT, SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::flag;

use super::FAILED;
use crate::source::Stop;

/// Whether `signal` was ignored when we were started, as under nohup. Only Linux says.
fn is_ignored(signal: i32) -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status
        .lines()
        .find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    mask.is_some_and(|mask| mask >> (signal - 1) & 1 == 1)
}

/// Makes SIGHUP, SIGINT and SIGTERM request a stop. A second signal ends the process at once, which
/// is the way out when the output is blocked. A run that `has_command` needs no such way, and must
/// stay to end that command: timeout(1) sends its signal twice.
pub fn stop_on_signals(stop: &Stop, has_command: bool) -> io::Result<()> {
    for signal in [SIGHUP, SIGINT, SIGTERM].into_iter().filter(|&signal| !is_ignored(signal)) {
        let (requested, bell) = stop.handles()?;
        // A terminal that closes sends SIGHUP twice, and systemd sends it after SIGTERM.
        if signal != SIGHUP && !has_command {
            flag::register_conditional_default(signal, requested.clone())?;
        }
        flag::register(signal, requested)?;
        signal_hook::low_level::pipe::register(signal, bell)?;
    }
    Ok(())
}

/// Rust aborts when a small allocation fails, after saying so, and panics when a new thread gets
/// no memory. Both become the status of any other failure.
pub fn fail_plainly() {
    // With this one caught, a file size limit is a write error like a full disk.
    let _ = flag::register(SIGXFSZ, Arc::default());
    let _ = flag::register_conditional_shutdown(
        SIGABRT,
        FAILED.into(),
        Arc::new(AtomicBool::new(true)),
    );
    std::panic::set_hook(Box::new(|panic| {
        let payload = panic.payload();
        let text = payload
            .downcast_ref::<String>()
            .map(String::as_str)
            .or(payload.downcast_ref::<&str>().copied());
        match (text.unwrap_or_default(), panic.location()) {
            (text, _) if text.contains("alloc") => {
                super::console::say(crate::Error::out_of_memory())
            }
            (text, Some(place)) => {
                super::console::say(format_args!("internal error at {place}: {text}"))
            }
            (text, None) => super::console::say(format_args!("internal error: {text}")),
        }
        std::process::exit(FAILED.into());
    }));
}
