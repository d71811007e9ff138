//! Following a live log: the delay from append to output, and the cost of waiting.

use std::fs::{self, File};
use std::io::{self, Error, Read, Write};
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use crate::shell::{BINARY, Shell, percentile};
use crate::table::row;

const APPENDS: usize = 2000;
const IDLE: Duration = Duration::from_secs(20);

pub fn run(shell: &Shell) -> io::Result<()> {
    let log = File::create(shell.path("live"))?;
    let mut follower = Command::new(BINARY)
        .args(["-F", "live", "--state", "state"])
        .current_dir(shell.path(""))
        .stdout(Stdio::piped())
        .spawn()?;
    let measured = measure(shell, log, &mut follower);
    follower.kill()?;
    follower.wait()?;
    measured
}

fn measure(shell: &Shell, mut log: File, follower: &mut Child) -> io::Result<()> {
    let mut output = follower.stdout.take().ok_or_else(|| Error::other("no pipe"))?;
    let mut delays = Vec::new();
    for record in fs::read(shell.path("sample"))?.chunks(64).take(APPENDS) {
        sleep(Duration::from_millis(5));
        let start = Instant::now();
        log.write_all(record)?;
        output.read_exact(&mut [0; 64])?;
        delays.push(start.elapsed().as_secs_f64() * 1000.0);
    }
    row("append to output, median", percentile(&mut delays, 50), " ms", 10.0, "");
    row("append to output, 99th percentile", percentile(&mut delays, 99), " ms", 100.0, "");

    sleep(Duration::from_secs(2));
    let before = cpu_seconds(follower.id())?;
    sleep(IDLE);
    let share = (cpu_seconds(follower.id())? - before) / IDLE.as_secs_f64();
    row("CPU while idle", 100.0 * share, "%", 0.1, "");
    Ok(())
}

/// The time that all of a process's threads have run, from Linux's scheduler.
fn cpu_seconds(pid: u32) -> io::Result<f64> {
    let mut nanoseconds = 0.0;
    for task in fs::read_dir(format!("/proc/{pid}/task"))? {
        let stat = fs::read_to_string(task?.path().join("schedstat"))?;
        nanoseconds +=
            stat.split(' ').next().unwrap_or_default().parse::<f64>().map_err(Error::other)?;
    }
    Ok(nanoseconds / 1e9)
}
