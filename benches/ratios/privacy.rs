//! The crowd rule and the audit.

use std::io;

use crate::logs::Kind;
use crate::preset;
use crate::shell::Shell;
use crate::table::{FEW_ROUNDS, ROUNDS, beside_baseline, case, compare, peak, row};

pub fn crowd(shell: &Shell) -> io::Result<()> {
    let [crowd, strict] = ["crowd", "strict"].map(|name| format!("{} log", preset(name)));
    compare(shell, ROUNDS, &strict, &[case("`crowd` / `strict`", &crowd, 4.0)])?;
    peak(shell, "`crowd`", &crowd, 512.0)?;
    shell.log("distinct", Kind::Distinct, (1 << 22) + 1)?;
    let all = format!("{} -s comm=keep --people 0-9999999", preset("crowd"));
    peak(shell, "`crowd` with 4,194,304 pairs", &format!("head -c -64 distinct | {all}"), 512.0)?;
    // One pair more must end with advice.
    shell.run(&format!(
        "{all} distinct 2> advice; test $? = 2 && grep -q coarsen advice && rm distinct"
    ))
}

pub fn audit(shell: &Shell) -> io::Result<()> {
    let cost = shell.medians(&["scrub-pa audit log"], 1)?[0];
    row("`audit`", cost.wall, " s", 10.0, &format!("CPU {:.1} s", cost.cpu));
    peak(shell, "`audit`", "scrub-pa audit log", 512.0)?;
    let of = |name| {
        case(&format!("`audit` of `{name}`"), &format!("scrub-pa audit --preset {name} log"), 1.2)
    };
    beside_baseline(shell, FEW_ROUNDS, &["standard", "public"].map(of))
}
