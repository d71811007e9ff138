//! Plays a site whose log is appended to, rotated, copied, deleted and rolled back, while scrub-pa
//! runs in batches or follows it and is killed.
//!
//! For a long run: SCRUB_PA_CASES=10000 cargo test --release site:: -- --nocapture

use std::collections::BTreeSet;
use std::fs;
use std::io::Write;
use std::time::{Duration, SystemTime};

use crate::support::*;

/// How a site names its rotated files.
#[derive(Clone, Copy)]
enum Naming {
    /// Each rotation gives the older files the next number. The newest has this name.
    Renumbered(&'static str),
    /// This, and then a number that counts up.
    CountingUp(&'static str),
    MonthAndDay,
    DayMonthYear,
    Weekdays,
    NamedMonth,
    CountingDownElsewhere,
}

const NAMINGS: [Naming; 10] = [
    Naming::Renumbered("log.1"),
    Naming::Renumbered("log.1.log"),
    Naming::Renumbered("old/log.0"),
    Naming::CountingUp("log."),
    Naming::CountingUp("log"),
    Naming::MonthAndDay,
    Naming::DayMonthYear,
    Naming::Weekdays,
    Naming::NamedMonth,
    Naming::CountingDownElsewhere,
];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Action {
    Append,
    Rotate,
    CopyAndTruncate,
    Compress,
    BackUp,
    SetClockBack,
    Delete,
    RollBack,
    RollBackUnderFollower,
    Run,
    DryRun,
    RunWithoutFileSystem,
    RunOnFullDisk,
    StartOrKillFollower,
}

/// Each as often as it should happen.
const ACTIONS: [Action; 23] = {
    use Action::*;
    [
        Append,
        Append,
        Append,
        Append,
        Append,
        Rotate,
        Rotate,
        Rotate,
        CopyAndTruncate,
        Compress,
        Compress,
        BackUp,
        SetClockBack,
        Delete,
        RollBack,
        RollBackUnderFollower,
        Run,
        Run,
        DryRun,
        RunWithoutFileSystem,
        RunOnFullDisk,
        StartOrKillFollower,
        StartOrKillFollower,
    ]
};

struct Site {
    dir: Dir,
    dice: Dice,
    naming: Naming,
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
        match self.naming {
            Naming::Renumbered(newest) => {
                for (name, ending) in &mut self.rotated {
                    let (stem, rest) =
                        name.split_at(name.find(|c: char| c.is_ascii_digit()).unwrap());
                    let (number, rest) =
                        rest.split_once('.').map_or((rest, ""), |(number, _)| (number, ".log"));
                    let older = format!("{stem}{}{rest}", number.parse::<u32>().unwrap() + 1);
                    self.dir.rename(&format!("{name}{ending}"), &format!("{older}{ending}"));
                    *name = older;
                }
                newest.to_owned()
            }
            Naming::CountingUp(start) => format!("{start}{}", n + 1),
            Naming::MonthAndDay => {
                format!("log-{}", if n < 2 { 1230 + n } else { 99 + n }).replace("-10", "-010")
            }
            Naming::DayMonthYear if n < 2 => format!("log-{}-11-2026", 29 + n),
            Naming::DayMonthYear => format!("log-{:02}-12-2026", n - 1),
            Naming::Weekdays if n < 7 => {
                format!("log.{}", ["Fri", "Sat", "Sun", "Mon", "Tue", "Wed", "Thu"][n])
            }
            Naming::Weekdays | Naming::NamedMonth => format!("log.{}Dec2026", n + 8),
            Naming::CountingDownElsewhere => format!("old/spacct{}", 99 - n),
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
        let plain = self.dir.read(name);
        let file = fs::File::create(self.dir.path(&format!("{name}{ending}"))).unwrap();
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

    fn copy_and_truncate(&mut self, log: &[u8]) {
        let name = self.next_name();
        self.dir.write(&name, log);
        self.touch(&name);
        self.dir.write("log", "");
        self.rotated.push((name, ""));
    }

    /// Deletes the `log` or rolls it back, with records in it that no run has read.
    fn lose_unread_records(&mut self, log: &[u8], action: Action) {
        self.run();
        if !self.is_known(log) {
            return;
        }
        self.is_harmed = true;
        self.append("log");
        if action == Action::Delete {
            fs::remove_file(self.dir.path("log")).unwrap();
            self.dir.write("log", "");
        } else {
            self.dir.write("log", &log[..64 * self.dice.below(log.len() / 64)]);
        }
    }

    fn roll_back_what_was_read(&mut self, log: &[u8]) {
        // Records that are rolled back before anyone has read that far leave no trace either.
        let out = self.dir.read("out");
        let seen = log.chunks(64).take_while(|record| contains(&out, record)).count();
        self.is_harmed = true;
        let log = fs::File::options().write(true).open(self.dir.path("log"));
        log.unwrap().set_len(64 * self.dice.below(seen) as u64).unwrap();
    }

    fn step(&mut self) {
        let action = *self.dice.pick(&ACTIONS);
        let log = self.dir.read("log");
        self.story.push(format!("{action:?} at {}", self.written));
        match action {
            Action::Append => self.append("log"),
            Action::Rotate => self.rotate(),
            Action::CopyAndTruncate => self.copy_and_truncate(&log),
            Action::Compress if !self.rotated.is_empty() => self.compress(),
            Action::BackUp => self.dir.write("log.bak", log),
            Action::SetClockBack => self.clock -= 100_000,
            Action::Delete | Action::RollBack => self.lose_unread_records(&log, action),
            Action::RollBackUnderFollower if self.follower.is_some() && self.is_known(&log) => {
                self.roll_back_what_was_read(&log)
            }
            Action::Run => self.run(),
            Action::DryRun => {
                let preview = self.dir.run(&[&self.args()[..], &["--dry-run"]].concat());
                assert!(preview.status < 2, "{}", preview.stderr);
            }
            Action::RunWithoutFileSystem if self.follower.is_none() => {
                let args = self.args().join(" ").replace(" log", " away/log");
                self.dir.bash(&format!("set -f; scrub-pa {args}")).refuses("away/log");
            }
            Action::RunOnFullDisk if self.follower.is_none() && !self.is_harmed => {
                let blocks = self.dir.read("out").len() / 1024 + 1;
                let args = self.args().join(" ");
                let status =
                    self.dir.bash(&format!("set -f; ulimit -f {blocks}; scrub-pa {args}")).status;
                assert_ne!(status, 1);
            }
            // This also stands in for an action that is not possible now.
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
        naming: NAMINGS[seed as usize % NAMINGS.len()],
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
    for _ in 0..25 {
        site.step();
    }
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
        (0..PLAYERS)
            .map(player)
            .collect::<Vec<_>>()
            .into_iter()
            .map(|player| player.join().unwrap())
            .sum()
    });
    println!("{histories} histories, {gaps} with a gap");
    assert!(0 < gaps && gaps < histories as usize);
}
