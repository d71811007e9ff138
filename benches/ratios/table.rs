//! Compares commands, and prints the results as a table.

use std::io;

use crate::shell::Shell;

pub const ROUNDS: usize = 5;

/// For commands that take many seconds, and vary little.
pub const FEW_ROUNDS: usize = 3;

/// For two builds, whose difference is often smaller than that between two rounds.
pub const MANY_ROUNDS: usize = 11;

/// The most that a result should be.
pub type Target = Option<f64>;

/// What a script is called in the table, the script, and its target.
pub type Case = (String, String, Target);

pub fn case(name: &str, script: &str, target: impl Into<Target>) -> Case {
    (name.to_owned(), script.to_owned(), target.into())
}

pub fn heading() {
    println!("| Case | Result | Target | Measured |\n|---|--:|---|---|");
}

pub fn row(case: &str, value: f64, unit: &str, target: impl Into<Target>, measured: &str) {
    let target = target.into().map_or(String::new(), |limit| {
        format!("{limit}{unit}{}", if value <= limit { "" } else { ", **missed**" })
    });
    let digits = 1 + usize::from(value < 10.0) + usize::from(value < 0.1);
    println!("| {case} | {value:.digits$}{unit} | {target} | {measured} |");
}

/// Times each case in turn with `baseline`. The result is the ratio of their CPU times.
pub fn compare(shell: &Shell, rounds: usize, baseline: &str, cases: &[Case]) -> io::Result<()> {
    let scripts = std::iter::once(baseline).chain(cases.iter().map(|(_, script, _)| &script[..]));
    let medians = shell.medians(&Vec::from_iter(scripts), rounds)?;
    let base = medians[0];
    for ((name, _, target), own) in cases.iter().zip(&medians[1..]) {
        let measured = format!(
            "CPU {:.3} s / {:.3} s; wall {:.3} s / {:.3} s",
            own.cpu, base.cpu, own.wall, base.wall
        );
        row(name, own.cpu / base.cpu, "×", *target, &measured);
    }
    Ok(())
}

pub fn peak(shell: &Shell, name: &str, script: &str, target: impl Into<Target>) -> io::Result<()> {
    row(&format!("{name}: peak memory"), shell.megabytes(script)?, " MB", target, "");
    Ok(())
}

/// If SCRUB_PA_BASELINE names another build of the program, times each case beside that.
pub fn beside_baseline(shell: &Shell, rounds: usize, cases: &[Case]) -> io::Result<()> {
    let cases = if std::env::var_os("SCRUB_PA_BASELINE").is_some() { cases } else { &[] };
    cases.iter().try_for_each(|(name, script, target)| {
        let theirs = script.replace("scrub-pa", "$SCRUB_PA_BASELINE");
        compare(shell, rounds, &theirs, &[case(&format!("{name} / the baseline"), script, *target)])
    })
}
