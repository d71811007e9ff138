//! What a state costs: with many rotated files, under `strict`, and for each record of a follower.

use std::io;

use crate::history::days;
use crate::preset;
use crate::shell::Shell;
use crate::table::{FEW_ROUNDS, case, compare, peak, row};

const TRICKLED: usize = 20;

pub fn run(shell: &Shell) -> io::Result<()> {
    for (site, files) in [("few", 400), ("many", 4000)] {
        days(shell, site, files, 200)?;
        shell.run(&format!("tail -c 12800 log > {site}/pacct"))?;
    }
    for (name, option) in [("a first run", ""), ("`--backfill`", "--backfill")] {
        let on = |site| {
            format!("ulimit -n 256; rm -f state; scrub-pa -q --state state {option} {site}/pacct")
        };
        let name = format!("{name} beside 4,000 `.gz` files");
        compare(
            shell,
            FEW_ROUNDS,
            &on("few"),
            &[case(&format!("{name} / 400"), &on("many"), 15.0)],
        )?;
        peak(shell, &name, &on("many"), 64.0)?;
    }

    let strict = format!("{} log", preset("strict"));
    let with_state = format!("rm -f state; {strict} --state state");
    compare(
        shell,
        FEW_ROUNDS,
        &strict,
        &[case("`strict` with a state / without", &with_state, 2.0)],
    )?;

    shell.run(&format!(
        "rm -r state few many; head -c 1M log > trickle
        {} -F --state state -o out trickle & trap 'kill $!; wait' EXIT
        count() {{ sleep 2; awk '/^wchar/ {{ print $2 }}' /proc/$!/io; }}
        count > before
        for n in $(seq {TRICKLED}); do sleep 1.1; tail -c +$((64 * n + 1)) sample | head -c 64 >> trickle; done
        count > after",
        preset("research")
    ))?;
    let each = (shell.number("after")? - shell.number("before")?) / TRICKLED as f64 / 1024.0;
    row("a follower's writes for each record", each, " KiB", 2.0, "");
    shell.run("rm state out trickle")
}
