//! Runs and measures shell commands in a scratch directory, with the built binary on the path.

use std::io::{self, Error};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use tempfile::TempDir;

use crate::logs::{self, Kind};

pub const BINARY: &str = env!("CARGO_BIN_EXE_scrub-pa");

pub struct Shell {
    dir: TempDir,
}

impl Shell {
    pub fn new() -> io::Result<Shell> {
        let shell = Shell { dir: tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))? };
        let root = Path::new(env!("CARGO_MANIFEST_DIR"));
        std::fs::copy(root.join("benches/paper.toml"), shell.path("paper"))?;
        std::fs::copy(root.join("tests/data/v3.pacct"), shell.path("sample"))?;
        shell.seconds("scrub-pa keygen -o key")?;
        Ok(shell)
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.dir.path().join(name)
    }

    /// Generates a log, unless it is there, and flushes it so that no writeback runs later.
    pub fn log(&self, name: &str, kind: Kind, records: u64) -> io::Result<()> {
        if !self.path(name).exists() {
            logs::write(&self.path(name), kind, records)?;
            self.seconds(&format!("sync {name}"))?;
        }
        Ok(())
    }

    pub fn seconds(&self, script: &str) -> io::Result<f64> {
        let built = Path::new(BINARY).parent().unwrap_or(Path::new("."));
        let path =
            format!("{}:{}:/usr/sbin", built.display(), std::env::var("PATH").unwrap_or_default());
        let mut bash = Command::new("bash");
        bash.args(["-o", "pipefail", "-c", script]).current_dir(self.dir.path()).env("PATH", path);
        bash.stdout(Stdio::null());
        let start = Instant::now();
        match bash.status()?.success() {
            true => Ok(start.elapsed().as_secs_f64()),
            false => Err(Error::other(format!("failed: {script}"))),
        }
    }

    /// Each script's median time. The scripts take turns, after one round to warm the caches.
    pub fn medians(&self, scripts: &[&str], rounds: usize) -> io::Result<Vec<f64>> {
        let mut times = vec![Vec::new(); scripts.len()];
        for round in 0..=rounds {
            // Each round starts one script further on, so that none always follows the same one.
            for index in (0..scripts.len()).map(|index| (index + round) % scripts.len()) {
                let seconds = self.seconds(scripts[index])?;
                times[index].extend((round > 0).then_some(seconds));
            }
        }
        Ok(times.iter_mut().map(|times| percentile(times, 50)).collect())
    }

    /// The peak resident memory, in MB, of the `scrub-pa` in `script`. Needs GNU time.
    pub fn megabytes(&self, script: &str) -> io::Result<f64> {
        self.seconds(&script.replace("scrub-pa", "/usr/bin/time -q -f %M -o peak scrub-pa"))?;
        Ok(self.number("peak")? * 1024.0 / 1e6)
    }

    /// The number that a script has written to the file `name`.
    pub fn number(&self, name: &str) -> io::Result<f64> {
        std::fs::read_to_string(self.path(name))?.trim().parse().map_err(Error::other)
    }
}

pub fn percentile(values: &mut [f64], percent: usize) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() * percent / 100]
}
