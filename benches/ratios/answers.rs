//! `show --tree` and `reveal --in`.

use std::io;

use crate::logs::Kind;
use crate::shell::Shell;
use crate::table::{FEW_ROUNDS, case, compare, peak, row};

const FEW: u64 = 1 << 20;
const MANY: u64 = 8 * FEW;

/// Eight times the input may take this many times as long.
const LINEAR: f64 = 12.0;

pub fn run(shell: &Shell) -> io::Result<()> {
    for (name, kind) in [("a server's log", Kind::Server), ("one chain", Kind::Chain)] {
        shell.log("many", kind, MANY)?;
        shell.run(&format!("head -c {} many > few", 64 * FEW))?;
        let many = case(
            &format!("`--tree` of {name}: 8 Mi records / 1 Mi"),
            "scrub-pa show --tree many",
            LINEAR,
        );
        compare(shell, FEW_ROUNDS, "scrub-pa show --tree few", &[many])?;
        let bytes = 1e6 * shell.megabytes("scrub-pa show --tree many")? / MANY as f64;
        row(&format!("`--tree` of {name}: memory for each record"), bytes, " bytes", 150.0, "");
        shell.run("rm few many")?;
    }

    let options = "--preset billing -k key --passwd passwd";
    shell.run(&format!(
        "head -c {} log | scrub-pa {options} --to csv --columns comm,uid,btime,utime_s > few; cat few{{,,,,,,,}} > many
        tr '\\n' ' ' < many > one-line",
        64 * FEW
    ))?;
    let reveal = |report: &str| format!("scrub-pa reveal {options} --in {report} uid");
    let cases = [
        case("`reveal --in`: 8 Mi rows / 1 Mi", &reveal("many"), LINEAR),
        case("`reveal --in`: the same on one line", &reveal("one-line"), LINEAR),
    ];
    compare(shell, FEW_ROUNDS, &reveal("few"), &cases)?;
    peak(shell, "`reveal --in` on one line", &reveal("one-line"), 32.0)?;
    shell.run("rm few many one-line")
}
