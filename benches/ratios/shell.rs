//! Runs and measures shell commands in a scratch directory, with the built binary on the path.

use std::io::{self, Error};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use tempfile::TempDir;

use crate::logs::{self, Kind};

pub const BINARY: &str = env!("CARGO_BIN_EXE_scrub-pa");

/// Seconds. The CPU time is that of all processes and threads, in the kernel too.
#[derive(Clone, Copy)]
pub struct Cost {
    pub wall: f64,
    pub cpu: f64,
}

pub struct Shell {
    dir: TempDir,
}

impl Shell {
    pub fn new() -> io::Result<Shell> {
        let shell = Shell { dir: tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))? };
        let root = Path::new(env!("CARGO_MANIFEST_DIR"));
        std::fs::copy(root.join("benches/paper.toml"), shell.path("paper"))?;
        std::fs::copy(root.join("tests/data/v3.pacct"), shell.path("sample"))?;
        shell.run(
            "scrub-pa keygen -o key
            seq 0 1500 | sed 's/.*/user&:x:&:100:::/' > passwd
            seq 0 1500 | sed 's/.*/group&:x:&:/' > group",
        )?;
        Ok(shell)
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.dir.path().join(name)
    }

    /// Generates a log, unless it is there, and flushes it so that no writeback runs later.
    pub fn log(&self, name: &str, kind: Kind, records: u64) -> io::Result<()> {
        if !self.path(name).try_exists()? {
            logs::write(&self.path(name), kind, records)?;
            self.run(&format!("sync {name}"))?;
        }
        Ok(())
    }

    pub fn run(&self, script: &str) -> io::Result<()> {
        let built = Path::new(BINARY).parent().unwrap_or(Path::new("."));
        let path =
            format!("{}:{}:/usr/sbin", built.display(), std::env::var("PATH").unwrap_or_default());
        let mut bash = Command::new("bash");
        bash.args(["-o", "pipefail", "-c", script]).current_dir(self.dir.path()).env("PATH", path);
        match bash.env("LC_ALL", "C").stdout(Stdio::null()).status()?.success() {
            true => Ok(()),
            false => Err(Error::other(format!("failed: {script}"))),
        }
    }

    fn cost(&self, script: &str) -> io::Result<Cost> {
        self.run(&format!("TIMEFORMAT='%R %U %S'; {{ time {{ {script}\n}} 2>&3; }} 3>&2 2> cost"))?;
        let text = std::fs::read_to_string(self.path("cost"))?;
        match Vec::from_iter(text.split_whitespace().flat_map(str::parse::<f64>))[..] {
            [wall, user, system] => Ok(Cost { wall, cpu: user + system }),
            _ => Err(Error::other(text)),
        }
    }

    /// Each script's median cost. The scripts take turns.
    pub fn medians(&self, scripts: &[&str], rounds: usize) -> io::Result<Vec<Cost>> {
        let mut costs = vec![Vec::new(); scripts.len()];
        for round in 0..rounds {
            // Each round starts one script further on, so that none always follows the same one.
            for index in (0..scripts.len()).map(|index| (index + round) % scripts.len()) {
                costs[index].push(self.cost(scripts[index])?);
            }
        }
        let median = |costs: &Vec<Cost>| {
            let of = |part: fn(&Cost) -> f64| {
                percentile(&mut Vec::from_iter(costs.iter().map(part)), 50)
            };
            Cost { wall: of(|cost| cost.wall), cpu: of(|cost| cost.cpu) }
        };
        Ok(costs.iter().map(median).collect())
    }

    /// The peak resident memory, in MB, of the `scrub-pa` in `script`. Needs GNU time.
    pub fn megabytes(&self, script: &str) -> io::Result<f64> {
        self.run(&script.replace("scrub-pa", "/usr/bin/time -q -f %M -o peak scrub-pa"))?;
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
