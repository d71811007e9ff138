//! Runs the binary, and other programs, in a scratch directory.

use std::fs;
use std::io::Write;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Once};
use std::time::{Duration, Instant};

pub use rustix::process::Signal;
use rustix::process::{Pid, kill_process, kill_process_group};

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::flag::register_conditional_default;

use super::{KEY, Record, parse};

pub const BINARY: &str = env!("CARGO_BIN_EXE_scrub-pa");

pub struct Dir(tempfile::TempDir);

pub struct Outcome {
    /// The exit status, or 128 plus the signal.
    pub status: i32,
    pub stdout: Vec<u8>,
    pub stderr: String,
}

impl Outcome {
    #[track_caller]
    pub fn expect(self, status: i32) -> Outcome {
        assert_eq!(self.status, status, "stderr: {}", self.stderr);
        self
    }

    #[track_caller]
    pub fn ok(self) -> Vec<u8> {
        self.expect(0).stdout
    }

    #[track_caller]
    pub fn text(self) -> String {
        String::from_utf8(self.ok()).unwrap()
    }

    #[track_caller]
    pub fn says(self, words: &str) -> Outcome {
        assert!(self.stderr.contains(words), "expected {words:?} in: {}", self.stderr);
        self
    }

    /// Status 2, no output, and one message that has these words.
    #[track_caller]
    pub fn refuses(self, words: &str) {
        let outcome = self.expect(2).says(words);
        assert_eq!(outcome.stdout, b"");
        assert_eq!(outcome.stderr.lines().count(), 1, "{}", outcome.stderr);
    }
}

impl Dir {
    pub fn new() -> Dir {
        Dir(tempfile::tempdir().unwrap())
    }

    /// A directory that holds `log`.
    pub fn with(log: &[u8]) -> Dir {
        let dir = Dir::new();
        dir.write("log", log);
        dir
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn has(&self, name: &str) -> bool {
        self.path(name).try_exists().unwrap()
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn append(&self, name: &str, bytes: &[u8]) {
        fs::File::options()
            .create(true)
            .append(true)
            .open(self.path(name))
            .unwrap()
            .write_all(bytes)
            .unwrap();
    }

    pub fn rename(&self, from: &str, to: &str) {
        fs::rename(self.path(from), self.path(to)).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).expect(name)
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.read(name)).unwrap()
    }

    pub fn json(&self, name: &str) -> serde_json::Value {
        serde_json::from_slice(&self.read(name)).unwrap()
    }

    pub fn mode(&self, name: &str) -> u32 {
        std::os::unix::fs::MetadataExt::mode(&self.path(name).metadata().unwrap()) & 0o777
    }

    pub fn names(&self) -> Vec<String> {
        let names = fs::read_dir(self.0.path())
            .unwrap()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap());
        let mut names: Vec<String> = names.collect();
        names.sort();
        names
    }

    /// `program`, run here with the binary on the path and the test key in the environment.
    pub fn command(&self, program: &str, args: &[&str]) -> Command {
        let built = Path::new(BINARY).parent().unwrap().display();
        let mut command = Command::new(program);
        command
            .args(args)
            .current_dir(self.0.path())
            .env("SCRUB_PA_KEY", KEY)
            .env("TZ", "UTC")
            .env("LC_ALL", "C");
        command.env("PATH", format!("{built}:{}:/usr/sbin:/sbin", std::env::var("PATH").unwrap()));
        command
    }

    pub fn feed(&self, args: &[&str], input: &[u8]) -> Outcome {
        finish(self.command(BINARY, args), input)
    }

    pub fn run(&self, args: &[&str]) -> Outcome {
        self.feed(args, b"")
    }

    pub fn bash(&self, script: &str) -> Outcome {
        finish(self.command("bash", &["-o", "pipefail", "-ec", script]), b"")
    }

    /// Starts `program` with a pipe as input. What it prints goes to `stdout` and `stderr`.
    pub fn start(&self, program: &str, args: &[&str]) -> Running {
        let file = |name| fs::File::create(self.path(name)).unwrap();
        // Under nohup or in a background job, these would be inherited as ignored. One that has a
        // handler is inherited with its default action.
        static HANDLED: Once = Once::new();
        HANDLED.call_once(|| {
            for signal in [SIGHUP, SIGINT, SIGTERM] {
                register_conditional_default(signal, Arc::new(true.into())).unwrap();
            }
        });
        let mut command = self.command(program, args);
        let child = command
            .stdin(Stdio::piped())
            .stdout(file("stdout"))
            .stderr(file("stderr"))
            .process_group(0)
            .spawn();
        Running { child: child.unwrap(), dir: self.0.path().to_owned() }
    }

    /// Builds a C file in this folder, and returns the setting that preloads it.
    pub fn preload(&self, name: &str) -> String {
        self.write("preload.c", super::project_file(&format!("tests/cli/support/{name}.c")));
        self.bash("cc -shared -fPIC -o preload.so preload.c").ok();
        format!("LD_PRELOAD={}", self.path("preload.so").display())
    }

    /// Waits until the file `name` is `len` bytes long, and returns it.
    #[track_caller]
    pub fn await_len(&self, name: &str, len: usize) -> Vec<u8> {
        let size = || self.path(name).metadata().map_or(0, |found| found.len());
        eventually(|| size() >= len as u64);
        assert_eq!(size(), len as u64);
        self.read(name)
    }
}

fn status_of(status: std::process::ExitStatus) -> i32 {
    status
        .code()
        .unwrap_or_else(|| 128 + std::os::unix::process::ExitStatusExt::signal(&status).unwrap())
}

pub fn finish(mut command: Command, input: &[u8]) -> Outcome {
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut stdin = child.stdin.take().unwrap();
    let output = std::thread::scope(|scope| {
        // A program that refuses its input closes the pipe early.
        scope.spawn(move || drop(stdin.write_all(input)));
        child.wait_with_output().unwrap()
    });
    let stderr = String::from_utf8_lossy(&output.stderr).into_owned();
    Outcome { status: status_of(output.status), stdout: output.stdout, stderr }
}

pub fn scrub(args: &[&str], input: &[u8]) -> Outcome {
    Dir::new().feed(args, input)
}

/// The records after one `--set`, with nothing else changed.
#[track_caller]
pub fn with_rule(rule: &str, records: &[Record]) -> Vec<Record> {
    parse(&scrub(&["--preset=none", "-s", rule], &super::join(records)).ok(), records)
}

/// Waits for `condition`. The limit only keeps a broken test from hanging.
#[track_caller]
pub fn eventually(mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < Duration::from_secs(60), "waited in vain");
        std::thread::sleep(Duration::from_millis(2));
    }
}

/// Gives the binary time to do what it must not do.
pub fn linger() {
    std::thread::sleep(Duration::from_millis(400));
}

/// A process group that is killed, if need be, when the test ends.
pub struct Running {
    pub child: Child,
    dir: PathBuf,
}

impl Running {
    pub fn send(&mut self, bytes: &[u8]) {
        self.child.stdin.as_mut().unwrap().write_all(bytes).unwrap();
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    /// The scrub-pa processes among its descendants.
    pub fn programs(&self) -> Vec<Pid> {
        let read = |path: String| fs::read_to_string(path).unwrap_or_default();
        let mut unseen = vec![self.child.id() as i32];
        let mut found = Vec::new();
        while let Some(pid) = unseen.pop() {
            let children = read(format!("/proc/{pid}/task/{pid}/children"));
            unseen.extend(children.split_whitespace().map(|child| child.parse::<i32>().unwrap()));
            if read(format!("/proc/{pid}/comm")) == "scrub-pa\n" {
                found.extend(Pid::from_raw(pid));
            }
        }
        found
    }

    pub fn kill_program(&self) {
        kill_process(self.programs()[0], Signal::KILL).unwrap();
    }

    pub fn stop(self, signal: Signal) -> Outcome {
        self.signal(signal);
        self.wait()
    }

    /// Waits for the end, with the input still open.
    pub fn wait(mut self) -> Outcome {
        eventually(|| self.child.try_wait().unwrap().is_some());
        let read = |name| fs::read(self.dir.join(name)).unwrap();
        let stderr = String::from_utf8_lossy(&read("stderr")).into_owned();
        Outcome { status: status_of(self.child.wait().unwrap()), stdout: read("stdout"), stderr }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if self.child.try_wait().is_ok_and(|status| status.is_none()) {
            let _ = kill_process_group(Pid::from_child(&self.child), Signal::KILL);
            let _ = self.child.wait();
        }
    }
}
