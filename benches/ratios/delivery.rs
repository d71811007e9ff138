//! What a state costs: with many rotated files, under `strict`, and for each record of a follower.

use std::io;

use crate::shell::Shell;
use crate::{FEW_ROUNDS, Report, Target, preset};

const TRICKLED: usize = 40;

pub fn run(shell: &Shell, report: &Report) -> io::Result<()> {
    let report = &Report { rounds: report.rounds.min(FEW_ROUNDS) };
    for (site, files) in [("few", 400), ("many", 4000)] {
        shell.seconds(&format!(
            "mkdir {site}; head -c {} log | split -b 12800 -d -a 4 - {site}/pacct-2026
            tail -c 12800 log > {site}/pacct; sync",
            12_800 * files
        ))?;
    }
    for (case, option) in [("a first run", ""), ("`--backfill`", "--backfill")] {
        let on = |site| {
            format!("ulimit -n 256; rm -f state; scrub-pa -q --state state {option} {site}/pacct")
        };
        let case = format!("{case} beside 4,000 rotated files / 400");
        report.compare(shell, &on("few"), &[(&case, &on("many"), Target::AtMost(15.0))])?;
    }

    let strict = format!("{} log", preset("strict"));
    let with_state = format!("rm -f state; {strict} --state state");
    report.compare(
        shell,
        &strict,
        &[("`strict` with a state / without", &with_state, Target::AtMost(2.0))],
    )?;

    shell.seconds(&format!(
        "rm -r state few many; head -c 1M log > trickle
        {} -F --state state -o out trickle & trap 'kill $!; wait' EXIT
        count() {{ sleep 2; awk '/^wchar/ {{ print $2 }}' /proc/$!/io; }}
        count > before
        for n in $(seq {TRICKLED}); do sleep 1.1; tail -c +$((64 * n + 1)) sample | head -c 64 >> trickle; done
        count > after",
        preset("warehouse")
    ))?;
    let each = (shell.number("after")? - shell.number("before")?) / TRICKLED as f64 / 1024.0;
    report.row("a follower's writes for each record", "", each, " KiB", Target::AtMost(2.0));
    shell.seconds("rm state out trickle").map(drop)
}
