//! What each policy, format and option costs on an ordinary log.

use std::io;

use crate::logs::Kind;
use crate::shell::Shell;
use crate::table::{FEW_ROUNDS, MANY_ROUNDS, ROUNDS, beside_baseline, case, compare, peak, row};
use crate::{PAPER, RECORDS, preset};

const PRESETS: [&str; 8] =
    ["standard", "research", "fleet", "billing", "strict", "public", "none", "incident"];

const FORMATS: [&str; 3] = ["csv", "jsonl", "text"];

/// Each policy's name and command.
fn policies() -> impl Iterator<Item = (String, String)> {
    let presets = PRESETS.into_iter().map(|name| (format!("`{name}`"), preset(name)));
    presets.chain([("the paper's policy".to_owned(), PAPER.to_owned())])
}

pub fn pipeline(shell: &Shell) -> io::Result<()> {
    let piped = |command: &str| format!("cat log | {command} | cat");
    let cases =
        [("`cat`", "cat"), ("`standard`", &preset("standard")), ("`strict`", &preset("strict"))];
    let cases = cases.map(|(name, command)| {
        case(&format!("{name} between two `cat`s / `cat`"), &piped(command), None)
    });
    compare(shell, ROUNDS, &piped("cat"), &cases)
}

pub fn file(shell: &Shell) -> io::Result<()> {
    let cases = policies().map(|(name, command)| {
        case(&format!("{name} from a file / `cat`"), &format!("{command} log"), None)
    });
    compare(shell, ROUNDS, "cat log", &Vec::from_iter(cases))?;
    let seconds = shell.medians(&["scrub-pa sample"], ROUNDS)?[0].wall;
    row("the 2,056-record sample", 1000.0 * seconds, " ms", 20.0, "");
    Ok(())
}

pub fn text(shell: &Shell) -> io::Result<()> {
    let to = |format| {
        case(&format!("`--to {format}` / `cat`"), &format!("scrub-pa --to {format} log"), None)
    };
    compare(shell, FEW_ROUNDS, "cat log", &FORMATS.map(to))?;
    shell.run("head -c 16M log > part")?;
    let ours = case("`show --to csv` / `dump-acct`", "scrub-pa show --to csv part", 0.1);
    compare(shell, 1, "dump-acct part", &[ours])
}

pub fn memory(shell: &Shell) -> io::Result<()> {
    policies().try_for_each(|(name, command)| {
        let target = if name == "`public`" { 128.0 } else { 32.0 };
        peak(shell, &name, &format!("cat log | {command}"), target)
    })?;
    peak(shell, "`standard` on five times the log", "cat log log log log log | scrub-pa", 32.0)
}

pub fn beside_release(shell: &Shell) -> io::Result<()> {
    let cases = policies().map(|(name, command)| case(&name, &format!("{command} log"), 1.1));
    beside_baseline(shell, MANY_ROUNDS, &Vec::from_iter(cases))?;
    shell.log("slow", Kind::Early(1), RECORDS)?;
    let slow = case("`fleet` at one record a second", &format!("{} slow", preset("fleet")), 1.1);
    beside_baseline(shell, MANY_ROUNDS, &[slow])?;
    shell.run("rm slow")?;
    for name in ["standard", "none"] {
        let to = |format| {
            let script = format!("{} --to {format} log", preset(name));
            case(&format!("`{name} --to {format}`"), &script, 1.1)
        };
        beside_baseline(shell, MANY_ROUNDS, &FORMATS.map(to))?;
    }
    Ok(())
}

pub fn options(shell: &Shell) -> io::Result<()> {
    let selections =
        ["--not-user 1100-1200", "--not-command 'job-1*,cron'", "--since 2023-11-15T00:00Z"];
    let select = |option| {
        case(&format!("`{option}` / no selection"), &format!("scrub-pa {option} log"), 1.2)
    };
    compare(shell, ROUNDS, "scrub-pa log", &selections.map(select))?;
    shell.run("seq 0 99999 | sed 's/.*/user&:x:&:100:A.N.Other:home:sh/' > many.passwd")?;
    let fleet = format!("{} --host web1 log", preset("fleet"));
    let many = fleet.replace("--passwd passwd", "--passwd many.passwd");
    compare(shell, ROUNDS, &fleet, &[case("`fleet` with 100,000 names / 1,500", &many, 1.15)])?;
    let two = case("two threads / one", "scrub-pa -j 2 log", None);
    compare(shell, ROUNDS, "scrub-pa -j 1 log", &[two])
}
