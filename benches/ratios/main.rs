//! Measures the real binary beside other tools, and prints the table in benches/README.md.
//!
//! `cargo bench -- pipeline file` runs only those groups.

mod live;
mod logs;
mod shell;

use std::io;

use logs::Kind;
use shell::Shell;

const RECORDS: u64 = 16 << 20;
const ROUNDS: usize = 21;

/// For the groups whose commands take many seconds, and vary little.
const FEW_ROUNDS: usize = 5;

/// The policy with all of the paper's fields, and each preset.
const PAPER: &str = "scrub-pa -q -p paper -k key";
const PRESETS: [&str; 5] = ["standard", "warehouse", "billing", "strict", "none"];

type Group = fn(&Shell, &Report) -> io::Result<()>;

const GROUPS: [(&str, Group, usize); 8] = [
    ("pipeline", pipeline, ROUNDS),
    ("file", file, ROUNDS),
    ("gzip", gzip, FEW_ROUNDS),
    ("csv", csv, FEW_ROUNDS),
    ("scaling", scaling, FEW_ROUNDS),
    ("memory", memory, 1),
    ("sample", sample, ROUNDS),
    ("live", live::run, 1),
];

fn main() -> io::Result<()> {
    let args: Vec<String> = std::env::args().skip(1).collect();
    // `cargo test --all-targets` runs this too, unoptimized and without the flag.
    if !args.iter().any(|arg| arg == "--bench") {
        return Ok(());
    }
    let wanted: Vec<&String> = args.iter().filter(|arg| !arg.starts_with('-')).collect();
    let shell = Shell::new()?;
    shell.log("log", Kind::Server, RECORDS)?;
    println!("| Case | Measured | Result | Target |\n|---|---|--:|---|");
    let mut groups = GROUPS
        .iter()
        .filter(|(name, ..)| wanted.is_empty() || wanted.iter().any(|arg| arg == name));
    groups.try_for_each(|&(_, group, rounds)| group(&shell, &Report { rounds }))
}

#[derive(Clone, Copy)]
enum Target {
    None,
    AtMost(f64),
}

struct Report {
    rounds: usize,
}

impl Report {
    fn row(&self, case: &str, measured: &str, value: f64, unit: &str, target: Target) {
        let target = match target {
            Target::None => String::new(),
            Target::AtMost(limit) => {
                format!("{limit}{unit}{}", if value <= limit { "" } else { ", **missed**" })
            }
        };
        let digits = if value < 0.1 {
            3
        } else if value < 10.0 {
            2
        } else {
            1
        };
        println!(
            "| {} | {measured} | {value:.digits$}{unit} | {target} |",
            case.replace('|', "\\|")
        );
    }

    /// Times each case in turn with `baseline`, and reports the ratios of their medians.
    fn compare(
        &self,
        shell: &Shell,
        baseline: &str,
        cases: &[(&str, &str, Target)],
    ) -> io::Result<()> {
        let scripts: Vec<&str> =
            std::iter::once(baseline).chain(cases.iter().map(|case| case.1)).collect();
        let medians = shell.medians(&scripts, self.rounds)?;
        for ((case, _, target), seconds) in cases.iter().zip(&medians[1..]) {
            self.row(
                case,
                &format!("{seconds:.3} s / {:.3} s", medians[0]),
                seconds / medians[0],
                "×",
                *target,
            );
        }
        Ok(())
    }
}

fn preset(name: &str) -> String {
    format!("scrub-pa -q -k key --preset {name}")
}

fn piped(command: &str) -> String {
    format!("cat log | {command} | cat")
}

fn pipeline(shell: &Shell, report: &Report) -> io::Result<()> {
    report.compare(
        shell,
        &piped("cat"),
        &[
            ("control: `cat log | cat | cat` / itself", &piped("cat"), Target::None),
            ("paper policy in that pipeline", &piped(PAPER), Target::AtMost(1.1)),
            ("`standard` in that pipeline", &piped(&preset("standard")), Target::AtMost(1.5)),
            ("`warehouse` in that pipeline", &piped(&preset("warehouse")), Target::AtMost(1.5)),
            ("`strict` in that pipeline", &piped(&preset("strict")), Target::AtMost(2.5)),
        ],
    )
}

fn file(shell: &Shell, report: &Report) -> io::Result<()> {
    let cases = [
        ("control: `cat log` / itself", "cat log", Target::None),
        ("paper policy from a file / `cat log`", &format!("{PAPER} log"), Target::AtMost(2.0)),
    ];
    report.compare(shell, "cat log", &cases)?;
    let two =
        ("two threads / one, from a file", &*format!("{PAPER} -j 2 log"), Target::AtMost(1.0));
    report.compare(shell, &format!("{PAPER} -j 1 log"), &[two])
}

fn gzip(shell: &Shell, report: &Report) -> io::Result<()> {
    shell.seconds("gzip -k log && sync log.gz")?;
    report.compare(
        shell,
        "gzip -dc log.gz",
        &[("a `.gz` log / `gzip -dc`", &format!("{PAPER} log.gz"), Target::AtMost(0.7))],
    )
}

fn csv(shell: &Shell, report: &Report) -> io::Result<()> {
    let ours = "scrub-pa --preset none --to csv log";
    report.compare(
        shell,
        "dump-acct log",
        &[("`--to csv` / `dump-acct`", ours, Target::AtMost(0.1))],
    )
}

fn scaling(shell: &Shell, report: &Report) -> io::Result<()> {
    for (case, kind, records, script) in [
        (
            "distinct names and uids, keyed",
            Kind::Distinct,
            RECORDS,
            "-k key -s comm=keyed -s uid=keyed",
        ),
        ("times in reverse, enumerate", Kind::Reversed, RECORDS, "-s btime=enumerate"),
        ("every fifth record cut", Kind::Damaged, RECORDS / 16, "-s uid=random"),
    ] {
        shell.log("small", kind, records / 10)?;
        shell.log("large", kind, records)?;
        // Damage gives status 1.
        let on =
            |log| format!("scrub-pa -q --preset none {script} {log} 2>/dev/null; test $? -le 1");
        let (small, large) = (on("small"), on("large"));
        report.compare(
            shell,
            &small,
            &[(&format!("{case}: time / time for a tenth"), &large, Target::AtMost(12.0))],
        )?;
        let tenth = format!("{:.1} MB for a tenth", shell.megabytes(&small)?);
        report.row(
            &format!("{case}: peak memory"),
            &tenth,
            shell.megabytes(&large)?,
            " MB",
            Target::None,
        );
        shell.seconds("rm small large")?;
    }
    Ok(())
}

fn memory(shell: &Shell, report: &Report) -> io::Result<()> {
    let presets = PRESETS.map(|name| (format!("`{name}`"), preset(name), 96.0));
    for (case, command, limit) in
        [("paper policy".to_owned(), PAPER.to_owned(), 32.0)].into_iter().chain(presets)
    {
        let tenfold = shell.megabytes(&format!("cat {} | {command}", ["log"; 10].join(" ")))?;
        let measured = format!("{tenfold:.1} MB for ten times the log");
        let once = shell.megabytes(&format!("cat log | {command}"))?;
        report.row(&format!("{case}: peak memory"), &measured, once, " MB", Target::AtMost(limit));
    }
    let audit = shell.megabytes("cat log | scrub-pa audit 2>/dev/null")?;
    report.row("`audit`: peak memory", "", audit, " MB", Target::AtMost(512.0));
    Ok(())
}

fn sample(shell: &Shell, report: &Report) -> io::Result<()> {
    let scripts = PRESETS.map(|name| format!("{} sample", preset(name)));
    let medians = shell.medians(&scripts.each_ref().map(String::as_str), report.rounds)?;
    let (slowest, seconds) =
        PRESETS.iter().zip(medians).max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((&"", 0.0));
    report.row(
        "the 2,056-record sample, slowest preset",
        &format!("`{slowest}`"),
        1000.0 * seconds,
        " ms",
        Target::AtMost(20.0),
    );
    Ok(())
}
