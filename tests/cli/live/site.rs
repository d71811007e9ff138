//! Plays a site whose log is appended to, rotated, copied, deleted and rolled back, while scrub-pa
//! runs in batches or follows it and is killed.
//!
//! For a long run: SCRUB_PA_CASES=10000 cargo test --release site:: -- --nocapture

use std::collections::BTreeSet;
use std::fs;
use std::io::Write;
use std::time::{Duration, SystemTime};

use crate::support::*;

const SCHEMES: usize = 10;

struct Site {
    dir: Dir,
    dice: Dice,
    scheme: usize,
    /// The rotated files, oldest first, without any ending that compression has added.
    rotated: Vec<(String, &'static str)>,
    rotations: usize,
    /// Each record's pid is its number.
    written: u64,
    clock: u64,
    /// Whether records were deleted or truncated away, and whether any unread file may be gone.
    is_harmed: bool,
    follower: Option<Running>,
    has_run: bool,
    has_gap: bool,
    story: Vec<String>,
}

impl Site {
    fn args(&self) -> Vec<&'static str> {
        vec![
            "--preset=none",
            "--backfill",
            "-j1",
            "--state=state",
            "--rotated=old/*",
            "-o",
            "out",
            "log",
        ]
    }

    fn touch(&self, name: &str) {
        let file = fs::File::options().append(true).open(self.dir.path(name)).unwrap();
        file.set_modified(SystemTime::UNIX_EPOCH + Duration::from_secs(self.clock)).unwrap();
    }

    fn append(&mut self, name: &str) {
        let count = [1, 2, 30, 300][self.dice.below(4)];
        let record = |n| Record::new(V3).with("pid", self.written + n).with("btime", self.clock);
        self.dir.append(name, &join(&(1..=count).map(record).collect::<Vec<_>>()));
        self.written += count;
        self.clock += 60;
        self.touch(name);
    }

    fn next_name(&mut self) -> String {
        let n = self.rotations;
        self.rotations += 1;
        match self.scheme {
            0..=2 => {
                for (name, ending) in &mut self.rotated {
                    let (stem, rest) =
                        name.split_at(name.find(|c: char| c.is_ascii_digit()).unwrap());
                    let (number, rest) =
                        rest.split_once('.').map_or((rest, ""), |it| (it.0, ".log"));
                    let older = format!("{stem}{}{rest}", number.parse::<u32>().unwrap() + 1);
                    self.dir.rename(&format!("{name}{ending}"), &format!("{older}{ending}"));
                    *name = older;
                }
                ["log.1", "log.1.log", "old/log.0"][self.scheme].to_owned()
            }
            3 => format!("log.{}", n + 1),
            4 => format!("log{}", n + 1),
            5 => format!("log-{}", if n < 2 { 1230 + n } else { 99 + n }).replace("-10", "-010"),
            6 if n < 2 => format!("log-{}-11-2026", 29 + n),
            6 => format!("log-{:02}-12-2026", n - 1),
            7 if n < 7 => format!("log.{}", ["Fri", "Sat", "Sun", "Mon", "Tue", "Wed", "Thu"][n]),
            7 | 8 => format!("log.{}Dec2026", n + 8),
            _ => format!("old/spacct{}", 99 - n),
        }
    }

    fn rotate(&mut self) {
        let name = self.next_name();
        self.dir.rename("log", &name);
        self.dir.write("log", "");
        // The kernel stays with the old file until accton runs.
        if self.dice.below(2) == 0 {
            self.append(&name);
        }
        self.rotated.push((name, ""));
    }

    fn compress(&mut self) {
        let index = self.dice.below(self.rotated.len());
        let (name, ending) = &mut self.rotated[index];
        if !ending.is_empty() {
            return;
        }
        *ending = [".gz", ".zstd"][self.dice.below(2)];
        let (plain, file) = (
            self.dir.read(name),
            fs::File::create(self.dir.path(&format!("{name}{ending}"))).unwrap(),
        );
        if *ending == ".gz" {
            flate2::write::GzEncoder::new(file, flate2::Compression::fast())
                .write_all(&plain)
                .unwrap();
        } else {
            let mut encoder = zstd::Encoder::new(file, 1).unwrap();
            encoder.include_checksum(true).unwrap();
            encoder.auto_finish().write_all(&plain).unwrap();
        }
        fs::remove_file(self.dir.path(name)).unwrap();
    }

    fn note(&mut self, outcome: Outcome) {
        let gap =
            ["missing", "repeated", "skipped"].iter().any(|word| outcome.stderr.contains(word));
        assert!(
            [i32::from(gap), 137].contains(&outcome.status),
            "{} {}\n{:#?}",
            outcome.status,
            outcome.stderr,
            self.story
        );
        self.has_gap |= gap;
        self.story.push(outcome.stderr);
    }

    fn run(&mut self) {
        if let Some(follower) = self.follower.take() {
            self.note(follower.stop(Signal::KILL));
        }
        self.note(self.dir.run(&self.args()));
        self.has_run = true;
    }

    /// Whether the state knows the log that is there now. One that comes and goes between two
    /// runs leaves no trace.
    fn is_known(&self, bytes: &[u8]) -> bool {
        bytes.len() >= 64
            && self.has_run
            && self.dir.read("out").chunks(64).any(|record| bytes.starts_with(record))
    }

    fn step(&mut self) {
        let (action, log) = (self.dice.below(23), self.dir.read("log"));
        self.story.push(format!("{action} at {}", self.written));
        match action {
            0..=4 => self.append("log"),
            5..=7 => self.rotate(),
            8 => {
                let name = self.next_name();
                self.dir.write(&name, log);
                self.touch(&name);
                self.dir.write("log", "");
                self.rotated.push((name, ""));
            }
            9 | 10 if !self.rotated.is_empty() => self.compress(),
            11 => self.dir.write("log.bak", log),
            12 => self.clock -= 100_000,
            13 | 14 => {
                self.run();
                if !self.is_known(&log) {
                    return;
                }
                self.is_harmed = true;
                self.append("log");
                if action == 13 {
                    fs::remove_file(self.dir.path("log")).unwrap();
                    self.dir.write("log", "");
                } else {
                    self.dir.write("log", &log[..64 * self.dice.below(log.len() / 64)]);
                }
            }
            15 if self.follower.is_some() && self.is_known(&log) => {
                // Records that are rolled back before anyone has read that far leave no trace either.
                let out = self.dir.read("out");
                let seen = log.chunks(64).take_while(|record| contains(&out, record)).count();
                self.is_harmed = true;
                let log = std::fs::File::options().write(true).open(self.dir.path("log"));
                log.unwrap().set_len(64 * self.dice.below(seen) as u64).unwrap();
            }
            16 | 17 => self.run(),
            18 => {
                let preview = self.dir.run(&[&self.args()[..], &["--dry-run"]].concat());
                assert!(preview.status < 2, "{}", preview.stderr);
            }
            // A run fails while the logs' file system is away.
            19 if self.follower.is_none() => {
                let args = self.args().join(" ").replace(" log", " away/log");
                self.dir.bash(&format!("set -f; scrub-pa {args}")).refuses("away/log");
            }
            // A run is cut short by a full disk.
            20 if self.follower.is_none() && !self.is_harmed => {
                let (blocks, args) = (self.dir.read("out").len() / 1024 + 1, self.args().join(" "));
                let status =
                    self.dir.bash(&format!("set -f; ulimit -f {blocks}; scrub-pa {args}")).status;
                assert_ne!(status, 1);
            }
            _ => match self.follower.take() {
                Some(follower) => self.note(follower.stop(Signal::KILL)),
                None => {
                    self.follower =
                        Some(self.dir.start(BINARY, &[&self.args()[..], &["-F"]].concat()))
                }
            },
        }
        if self.follower.is_some() {
            std::thread::sleep(Duration::from_micros(self.dice.below(8000) as u64));
        }
    }
}

/// Returns whether a gap was reported.
fn play(seed: u64) -> bool {
    let mut site = Site {
        dir: Dir::with(b""),
        dice: Dice::new(seed),
        scheme: seed as usize % SCHEMES,
        rotated: Vec::new(),
        rotations: 0,
        written: 0,
        clock: 1_700_000_000,
        is_harmed: false,
        follower: None,
        has_run: false,
        has_gap: false,
        story: vec![format!("seed {seed}")],
    };
    fs::create_dir(site.dir.path("old")).unwrap();
    // Some sites have a history before the first run.
    for _ in 0..seed % 3 {
        site.append("log");
        site.rotate();
    }
    site.run();
    (0..25).for_each(|_| site.step());
    site.run();
    let pids = column(&split(&site.dir.read("out"), V3), "pid");
    let distinct: BTreeSet<u64> = pids.iter().copied().collect();
    let story = site.story.join(", ").replace('\n', "");
    assert_eq!(pids.len(), distinct.len(), "records were repeated: {story}");
    assert!(
        site.has_gap || pids.len() as u64 == site.written,
        "records were lost in silence: {story}"
    );
    assert!(site.is_harmed || !site.has_gap, "a gap for no reason: {story}");
    assert_eq!(site.dir.run(&site.args()).expect(0).stderr, "", "{story}");
    site.has_gap
}

#[test]
#[ignore = "takes long"]
fn each_record_comes_out_once_or_a_gap_is_reported() {
    const PLAYERS: u64 = 8;
    let histories = cases(200);
    let gaps: usize = std::thread::scope(|scope| {
        let player = |n| {
            scope.spawn(move || {
                (n..histories).step_by(PLAYERS as usize).filter(|&seed| play(seed)).count()
            })
        };
        (0..PLAYERS).map(player).collect::<Vec<_>>().into_iter().map(|it| it.join().unwrap()).sum()
    });
    println!("{histories} histories, {gaps} with a gap");
    assert!(0 < gaps && gaps < histories as usize);
}
