//! Measures the real binary beside other tools. benches/README.md has the method.
//!
//! `cargo bench -- pipeline file` runs only those groups.

mod answers;
mod awkward;
mod batches;
mod delivery;
mod history;
mod live;
mod logs;
mod presets;
mod privacy;
mod shell;
mod table;

use std::io;

use logs::Kind;
use shell::Shell;

const RECORDS: u64 = 16 << 20;

/// The policy with all of the paper's fields.
const PAPER: &str = "scrub-pa -q -p paper -k key";

type Group = (&'static str, fn(&Shell) -> io::Result<()>);

const USUAL: [Group; 13] = [
    ("pipeline", presets::pipeline),
    ("file", presets::file),
    ("text", presets::text),
    ("memory", presets::memory),
    ("release", presets::beside_release),
    ("archives", history::archives),
    ("batches", batches::run),
    ("answers", answers::run),
    ("crowd", privacy::crowd),
    ("audit", privacy::audit),
    ("costs", awkward::costs),
    ("delivery", delivery::run),
    ("live", live::run),
];

/// These take long and only guard against a regression, so they must be named.
const ON_REQUEST: [Group; 4] = [
    ("options", presets::options),
    ("awkward", awkward::logs),
    ("scaling", awkward::scaling),
    ("huge", history::huge),
];

fn main() -> io::Result<()> {
    let args: Vec<String> = std::env::args().skip(1).collect();
    // `cargo test --all-targets` runs this too, unoptimized and without the flag.
    if !args.iter().any(|arg| arg == "--bench") {
        return Ok(());
    }
    let named = |name: &String| {
        let group = USUAL.into_iter().chain(ON_REQUEST).find(|group| group.0 == name);
        group.ok_or_else(|| io::Error::other(format!("there is no group {name}")))
    };
    let names = args.iter().filter(|arg| !arg.starts_with('-'));
    let groups = names.map(named).collect::<io::Result<Vec<Group>>>()?;
    let shell = Shell::new()?;
    shell.log("log", Kind::Server, RECORDS)?;
    table::heading();
    if groups.is_empty() { &USUAL[..] } else { &groups }.iter().try_for_each(|(_, run)| run(&shell))
}

fn preset(name: &str) -> String {
    format!("scrub-pa -q -k key --passwd passwd --group-file group --preset {name}")
}
