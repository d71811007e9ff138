//! Generated Linux v3 logs. The same size gives the same bytes.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

const COMMANDS: usize = 400;
const USERS: usize = 500;
const RECORDS_PER_SECOND: u64 = 100;
const MIB: usize = 1 << 20;
const START: u32 = 1_700_000_000;

#[derive(Clone, Copy)]
pub enum Kind {
    /// A few hundred commands and users with skewed frequencies, pids that advance and wrap
    /// at 2^22, and start times that advance with some late records.
    Server,
    /// The same, but so many records start in each second, and one in 13 up to 1,000 seconds early.
    Early(u64),
    /// The same, but every name and uid is new.
    Distinct,
    /// The same, but each record starts a second before the last.
    Reversed,
    /// The same, but after the first record the start times are 65,536 seconds apart by turns.
    Flickering,
    /// The same, but every fifth record is cut short.
    Damaged,
    /// The same, but pids come in no order.
    Scattered,
    /// The same, but each process is the child of the next, and all start in one second.
    Chain,
    /// The same, but every other name has a control character.
    Odd,
    /// The same, but all is junk after the first few records: by turns a MiB of noise, text, NULs
    /// and a program.
    Junk,
}

struct Dice(Xoshiro256PlusPlus);

impl Dice {
    fn below(&mut self, limit: u64) -> u64 {
        self.0.next_u64() % limit
    }

    /// Below `limit`, with a chance of about 1/n for the n-th.
    fn skewed(&mut self, limit: usize) -> usize {
        (limit as f64 + 1.0).powf(self.below(1 << 20) as f64 / (1 << 20) as f64) as usize - 1
    }

    fn percent(&mut self, chance: u64) -> bool {
        self.below(100) < chance
    }
}

/// A `comp_t`, for values that need at most one shift.
fn comp(value: u64) -> [u8; 2] {
    (if value < 8192 { value } else { 1 << 13 | (value / 8).min(8191) } as u16).to_le_bytes()
}

/// A command, and the memory and page faults that it usually has.
struct Program {
    name: String,
    mem: u64,
    faults: u64,
}

fn programs(dice: &mut Dice) -> Vec<Program> {
    const KNOWN: [&str; 12] =
        ["sh", "bash", "grep", "sed", "cat", "awk", "sshd", "cron", "ls", "python3", "make", "cc1"];
    let program = |index: usize| {
        let own = || format!("job-{index}{}", &"_analysis"[..index % 9]);
        let name = KNOWN.get(index).map_or_else(own, |name| name.to_string());
        Program { name, mem: 2000 + dice.below(60_000), faults: 60 + dice.below(3000) }
    };
    (0..COMMANDS).map(program).collect()
}

/// What the kinds of log differ in.
struct Process {
    name: String,
    uid: u32,
    start: u32,
    /// How many processes were started before it, and before its parent.
    serial: u64,
    parent_serial: u64,
}

impl Process {
    /// Makes the record with this `index` what that `kind` of log has there.
    fn adapt(&mut self, kind: Kind, index: u64, dice: &mut Dice) {
        match kind {
            Kind::Distinct => {
                self.name = format!("n{index:x}");
                self.uid = index as u32;
            }
            Kind::Chain => {
                self.serial = index;
                self.parent_serial = index + 1;
                self.start = START;
            }
            Kind::Early(rate) => {
                let early = if dice.below(13) == 0 { dice.below(1001) } else { 0 };
                self.start = START + (index / rate) as u32 - early as u32;
            }
            Kind::Flickering if index == 0 => self.start = START - 1,
            Kind::Flickering => self.start = START + 65_536 * (index % 2) as u32,
            Kind::Reversed => self.start = START - index as u32,
            Kind::Odd if index % 2 == 1 => self.name.replace_range(..1, "\x1b"),
            _ => {}
        }
    }
}

fn record(kind: Kind, index: u64, programs: &[Program], dice: &mut Dice) -> [u8; 64] {
    let program = &programs[dice.skewed(COMMANDS)];
    let user = dice.skewed(USERS) as u32;
    // 8% ran for 10 seconds to 3 hours, and so are more than 1,000 records late.
    let ticks = if dice.percent(8) {
        1000 * (1 + dice.skewed(1000) as u64) + dice.below(1000)
    } else {
        dice.skewed(100) as u64
    };
    let age = ticks * RECORDS_PER_SECOND / 100;
    let serial = index + (1 << 22) - age;
    let mut process = Process {
        name: program.name.clone(),
        uid: if user == 0 { 0 } else { 1000 + user },
        start: START + (index.saturating_sub(age) / RECORDS_PER_SECOND) as u32,
        serial,
        parent_serial: serial - 1 - dice.skewed(5000) as u64,
    };
    process.adapt(kind, index, dice);
    let Process { name, uid, start, serial, parent_serial } = process;
    let stride = if matches!(kind, Kind::Scattered) { 2_654_435_761 } else { 1 };
    let pid = |serial: u64| 300 + (serial * stride % ((1 << 22) - 300)) as u32;
    let tty = if dice.percent(30) { 0x8800 + (user % 64) as u16 } else { 0 };
    let exit = if dice.percent(10) { 256 * (1 + dice.skewed(255) as u32) } else { 0 };
    let mut record = [0; 64];
    record[..2].copy_from_slice(&[[0, 0, 0, 1, 1, 2, 2, 16][dice.below(8) as usize], 3]);
    record[2..4].copy_from_slice(&tty.to_le_bytes());
    let words = [
        exit,
        uid,
        uid / 10 * 10,
        pid(serial),
        pid(parent_serial),
        start,
        (ticks as f32).to_bits(),
    ];
    record[4..32].copy_from_slice(words.map(u32::to_le_bytes).as_flattened());
    let user_time = dice.below(ticks / 2 + 1);
    let system_time = dice.below(ticks / 8 + 1);
    let major = if dice.percent(2) { dice.below(100) } else { 0 };
    let mem = program.mem + 4 * dice.skewed(30) as u64;
    let usage = [user_time, system_time, mem, 0, 0, program.faults + dice.below(40), major, 0];
    record[32..48].copy_from_slice(usage.map(comp).as_flattened());
    record[48..48 + name.len()].copy_from_slice(name.as_bytes());
    record
}

pub fn write(path: &Path, kind: Kind, records: u64) -> io::Result<()> {
    let mut dice = Dice(Xoshiro256PlusPlus::seed_from_u64(1));
    let programs = programs(&mut dice);
    let mut out = BufWriter::with_capacity(1 << 20, File::create(path)?);
    for index in 0..if matches!(kind, Kind::Junk) { 64 } else { records } {
        let record = record(kind, index, &programs, &mut dice);
        let cut = matches!(kind, Kind::Damaged) && index % 5 == 4;
        out.write_all(&record[..if cut { 1 + dice.below(63) as usize } else { 64 }])?;
    }
    if matches!(kind, Kind::Junk) {
        let noise: Vec<u8> = (0..MIB).map(|_| dice.below(256) as u8).collect();
        let files = [include_bytes!("../../Cargo.lock").to_vec(), vec![0], fs::read("/bin/bash")?];
        let files = files.iter().flat_map(|bytes| bytes.iter().cycle().take(MIB));
        let junk: Vec<u8> = noise.iter().chain(files).copied().collect();
        (0..64 * records / junk.len() as u64).try_for_each(|_| out.write_all(&junk))?;
    }
    out.flush()
}
