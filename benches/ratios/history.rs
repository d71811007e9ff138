//! A site's history: compressed logs, and tars.

use std::io;

use crate::shell::Shell;
use crate::table::{FEW_ROUNDS, MANY_ROUNDS, beside_baseline, case, compare, peak};

/// Makes the directory `name`, with `count` gzip files of `records` records each.
pub fn days(shell: &Shell, name: &str, count: u64, records: u64) -> io::Result<()> {
    let size = 64 * records;
    let all = 64 * records * count;
    shell.run(&format!(
        "mkdir {name}; head -c {all} log | split -b {size} -d -a 4 - {name}/pacct-2026
        gzip -1 -r {name}; sync"
    ))
}

pub fn archives(shell: &Shell) -> io::Result<()> {
    days(shell, "days", 90, 50_000)?;
    let ours = case("90 daily `.gz` files / `libdeflate-gunzip -c`", "scrub-pa days", 1.5);
    compare(shell, FEW_ROUNDS, "libdeflate-gunzip -c days/*", &[ours])?;
    beside_baseline(shell, MANY_ROUNDS, &[case("90 daily `.gz` files", "scrub-pa days", 1.1)])?;
    peak(shell, "90 daily `.gz` files", "scrub-pa days", 160.0)?;
    shell
        .run("head -c 256M log | gzip -1 > part.gz; head -c 256M log | zstd -q > part.zst; sync")?;
    for (ending, tool) in [("gz", "gzip"), ("zst", "zstd")] {
        let name = format!("one large `.{ending}` log / `{tool} -dc`");
        let ours = case(&name, &format!("scrub-pa part.{ending}"), None);
        compare(shell, FEW_ROUNDS, &format!("{tool} -dc part.{ending}"), &[ours])?;
    }
    shell.run("rm -r days part.*")
}

pub fn huge(shell: &Shell) -> io::Result<()> {
    shell.run("cat log log log log log | gzip -1 > huge.gz; tar -c log | xz -T0 -0 > huge.txz")?;
    peak(shell, "one gzip member of 5 GiB", "scrub-pa huge.gz", 160.0)?;
    peak(shell, "a `.tar.xz` from a file", "scrub-pa --preset none huge.txz", None)?;
    peak(shell, "a `.tar.xz` from a pipe", "cat huge.txz | scrub-pa --preset none", None)?;
    days(shell, "few", 1000, 200)?;
    days(shell, "many", 10_000, 200)?;
    compare(
        shell,
        FEW_ROUNDS,
        "scrub-pa few",
        &[case("10,000 `.gz` files / 1,000", "scrub-pa many", 12.0)],
    )?;
    shell.run("rm -r few many huge.*")
}
