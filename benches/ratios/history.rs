//! A site's history: a directory of daily gzip files.

use std::io;

use crate::shell::Shell;
use crate::{FEW_ROUNDS, Report, Target};

/// Makes the directory `name`, with `count` gzip files of `records` records each.
fn days(shell: &Shell, name: &str, count: u64, records: u64) -> io::Result<()> {
    let (size, all) = (64 * records, 64 * records * count);
    let script = format!(
        "mkdir {name}; head -c {all} log | split -b {size} -d -a 5 - {name}/pacct-
        gzip -r {name}; sync"
    );
    shell.seconds(&script).map(drop)
}

pub fn run(shell: &Shell, report: &Report) -> io::Result<()> {
    days(shell, "days", 90, 50_000)?;
    let case =
        ("90 daily `.gz` files / `libdeflate-gunzip -c`", "scrub-pa days", Target::AtMost(1.5));
    report.compare(shell, "libdeflate-gunzip -c days/*", &[case])?;
    let peak = shell.megabytes("scrub-pa days")?;
    report.row("the same: peak memory", "", peak, " MB", Target::AtMost(160.0));

    shell.seconds("cat log log log log log | gzip -1 > huge.gz")?;
    let peak = shell.megabytes("scrub-pa huge.gz")?;
    report.row("one gzip member of 5 GiB: peak memory", "", peak, " MB", Target::AtMost(160.0));

    days(shell, "few", 1000, 200)?;
    days(shell, "many", 10_000, 200)?;
    let case = ("10,000 `.gz` files / 1,000", "scrub-pa many", Target::AtMost(12.0));
    Report { rounds: FEW_ROUNDS }.compare(shell, "scrub-pa few", &[case])?;
    shell.seconds("rm -r days few many huge.gz").map(drop)
}
