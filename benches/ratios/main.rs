//! Measures the real binary beside other tools, and prints the table in benches/README.md.
//!
//! `cargo bench -- pipeline file` runs only those groups.

mod delivery;
mod history;
mod live;
mod logs;
mod order;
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
const PRESETS: [&str; 8] =
    ["standard", "warehouse", "research", "fleet", "billing", "strict", "public", "none"];

type Group = fn(&Shell, &Report) -> io::Result<()>;

const GROUPS: [(&str, Group, usize); 17] = [
    ("pipeline", pipeline, ROUNDS),
    ("file", file, ROUNDS),
    ("scattered", scattered, ROUNDS),
    ("order", order::run, ROUNDS),
    ("fleet", fleet, ROUNDS),
    ("framing", framing, ROUNDS),
    ("selection", selection, ROUNDS),
    ("archives", archives, FEW_ROUNDS),
    ("history", history::run, ROUNDS),
    ("delivery", delivery::run, FEW_ROUNDS),
    ("audit", audit, 1),
    ("tar", tar, 1),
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

    /// If SCRUB_PA_BASELINE names another build of the program, times `script` beside that.
    fn beside_baseline(
        &self,
        shell: &Shell,
        case: &str,
        script: &str,
        target: Target,
    ) -> io::Result<()> {
        if std::env::var_os("SCRUB_PA_BASELINE").is_none() {
            return Ok(());
        }
        let theirs = script.replace("scrub-pa", "$SCRUB_PA_BASELINE");
        self.compare(shell, &theirs, &[(&format!("{case} / the baseline build"), script, target)])
    }
}

fn preset(name: &str) -> String {
    format!("scrub-pa -q -k key --preset {name}")
}

/// Each policy's name and command, with its limits from a file and in a pipeline.
fn policies() -> Vec<(String, String, Target, Target)> {
    use Target::AtMost;
    let of = |name: &str, file, piped| (format!("`{name}`"), preset(name), AtMost(file), piped);
    let usual = ["standard", "warehouse", "research"].map(|name| of(name, 2.5, AtMost(1.2)));
    let strict = of("strict", 4.5, Target::None);
    let paper = ("paper policy".to_owned(), PAPER.to_owned(), AtMost(2.0), AtMost(1.15));
    usual.into_iter().chain([paper, strict]).collect()
}

/// Times each policy against `cat` in the same place, after `cat` against itself.
fn against_cat(
    shell: &Shell,
    report: &Report,
    log: &str,
    is_piped: bool,
    label: &str,
) -> io::Result<()> {
    let script = |command: &str| match is_piped {
        true => format!("cat {log} | {command} | cat"),
        false => format!("{command} {log}"),
    };
    let mut cases = vec![(format!("control: `cat` {label}"), script("cat"), Target::None)];
    cases.extend(policies().into_iter().map(|(name, command, file, piped)| {
        (format!("{name} {label}"), script(&command), if is_piped { piped } else { file })
    }));
    let cases: Vec<_> =
        cases.iter().map(|(case, script, target)| (&case[..], &script[..], *target)).collect();
    report.compare(shell, &script("cat"), &cases)
}

fn pipeline(shell: &Shell, report: &Report) -> io::Result<()> {
    against_cat(shell, report, "log", true, "between two `cat`s")
}

fn file(shell: &Shell, report: &Report) -> io::Result<()> {
    against_cat(shell, report, "log", false, "from a file")?;
    let two =
        ("two threads / one, from a file", &*format!("{PAPER} -j 2 log"), Target::AtMost(1.0));
    report.compare(shell, &format!("{PAPER} -j 1 log"), &[two])
}

fn scattered(shell: &Shell, report: &Report) -> io::Result<()> {
    shell.log("scattered", Kind::Scattered, RECORDS)?;
    let [standard, warehouse] =
        ["standard", "warehouse"].map(|name| format!("{} scattered", preset(name)));
    let cases = [
        ("`standard` from a file, pids in no order", &standard[..], Target::AtMost(2.5)),
        ("`warehouse` from a file, pids in no order", &warehouse, Target::AtMost(2.5)),
    ];
    report.compare(shell, "cat scattered", &cases)?;
    let piped = |command: &str| format!("cat scattered | {command} | cat");
    let case = (
        "`standard` between two `cat`s, pids in no order",
        &*piped(&preset("standard")),
        Target::AtMost(1.2),
    );
    report.compare(shell, &piped("cat"), &[case])?;
    shell.seconds("rm scattered").map(drop)
}

fn fleet(shell: &Shell, report: &Report) -> io::Result<()> {
    shell.seconds(
        r#"accounts() { seq 0 $1 | awk -v form="$2" '{ printf form "\n", $1, $1 }'; }
        accounts 1500 user%d:x:%d:100::/:/bin/sh > few.passwd; accounts 1500 group%d:x:%d: > group
        accounts 99999 user%d:x:%d:100:A.N.Other:/home/user:/bin/sh > many.passwd"#,
    )?;
    let with = |file| {
        format!("{} --host web1 --passwd {file}.passwd --group-file group log", preset("fleet"))
    };
    let cases = [
        ("`fleet` / `research`", &*with("few"), Target::AtMost(1.15)),
        ("the same with 100,000 names in `--passwd`", &with("many"), Target::AtMost(1.15)),
    ];
    report.compare(shell, &format!("{} log", preset("research")), &cases)
}

fn framing(shell: &Shell, report: &Report) -> io::Result<()> {
    shell.log("odd", Kind::Odd, RECORDS)?;
    let odd = ("every other name odd / a clean log", &*format!("{PAPER} odd"), Target::AtMost(5.0));
    report.compare(shell, &format!("{PAPER} log"), &[odd])?;
    shell.log("junk", Kind::Junk, RECORDS)?;
    let none = preset("none");
    let script = format!("{none} junk 2>/dev/null; test $? = 1");
    let junk = ("junk inside a log / as many bytes of records", &*script, Target::AtMost(30.0));
    Report { rounds: FEW_ROUNDS }.compare(shell, &format!("{none} log"), &[junk])?;
    shell.seconds("rm odd junk")?;
    ["none", "standard"].into_iter().try_for_each(|name| {
        let script = format!("{} log", preset(name));
        report.beside_baseline(shell, &format!("`{name}`"), &script, Target::AtMost(1.05))
    })
}

fn selection(shell: &Shell, report: &Report) -> io::Result<()> {
    let options =
        ["--not-user 1100-1200", "--not-command 'job-1*,cron'", "--since 2023-11-15T00:00Z"];
    let cases = options.map(|it| (format!("`{it}` / no selection"), format!("scrub-pa {it} log")));
    let cases =
        cases.each_ref().map(|(case, script)| (&case[..], &script[..], Target::AtMost(1.2)));
    report.compare(shell, "scrub-pa log", &cases)
}

fn archives(shell: &Shell, report: &Report) -> io::Result<()> {
    shell.seconds("head -c 256M log > part && gzip -k part && zstd -q --rm part && sync part.*")?;
    let cases = [
        ("a `.gz` log / `gzip -dc`", &*format!("{PAPER} part.gz"), Target::AtMost(1.1)),
        ("the same with `-o`", &format!("{PAPER} --force -o out part.gz"), Target::AtMost(0.7)),
    ];
    report.compare(shell, "gzip -dc part.gz", &cases)?;
    let case = ("a `.zst` log / `zstd -dc`", &*format!("{PAPER} part.zst"), Target::AtMost(3.0));
    report.compare(shell, "zstd -dc part.zst", &[case])?;
    shell.seconds("rm part.* out").map(drop)
}

fn audit(shell: &Shell, report: &Report) -> io::Result<()> {
    let scripts = PRESETS.map(|name| format!("scrub-pa audit --preset {name} log 2>/dev/null"));
    let medians = shell.medians(&scripts.each_ref().map(String::as_str), report.rounds)?;
    let (slowest, seconds) = slowest(medians);
    report.row("`audit`, slowest preset", &slowest, seconds, " s", Target::AtMost(10.0));
    for name in ["standard", "billing", "strict", "public"] {
        let script = format!("scrub-pa audit --preset {name} log");
        report.beside_baseline(
            shell,
            &format!("`audit` of `{name}`"),
            &script,
            Target::AtMost(2.0),
        )?;
    }
    let case =
        ("`audit --compare` / one audit", "scrub-pa audit --compare log", Target::AtMost(6.0));
    report.compare(shell, "scrub-pa audit log", &[case])
}

fn tar(shell: &Shell, report: &Report) -> io::Result<()> {
    let peak = |size: &str| {
        shell.seconds(&format!(
            "head -c {size} log > pacct && tar -c pacct | xz -T0 -0 > sos.txz"
        ))?;
        Ok::<_, io::Error>([
            shell.megabytes("scrub-pa --preset none sos.txz")?,
            shell.megabytes("cat sos.txz | scrub-pa --preset none")?,
        ])
    };
    // Both are larger than what is held back from a pipe.
    let (small, large) = (peak("340M")?, peak("1020M")?);
    for (index, how) in ["from a file", "from a pipe"].into_iter().enumerate() {
        let third = format!("{:.1} MB for a third", small[index]);
        report.row(
            &format!("a `.tar.xz` {how}: peak memory"),
            &third,
            large[index],
            " MB",
            Target::None,
        );
    }
    shell.seconds("rm pacct sos.txz").map(drop)
}

/// The preset with the largest of these times.
fn slowest(seconds: Vec<f64>) -> (String, f64) {
    let slowest = PRESETS.iter().zip(seconds).max_by(|a, b| a.1.total_cmp(&b.1));
    slowest.map(|(name, seconds)| (format!("`{name}`"), seconds)).unwrap_or_default()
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
    // The order group has public, which would need ten times the log's size on the disk.
    let presets = PRESETS.into_iter().filter(|&name| name != "public");
    let presets = presets.map(|name| (format!("`{name}`"), preset(name), 32.0));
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
    let (slowest, seconds) = slowest(medians);
    report.row(
        "the 2,056-record sample, slowest preset",
        &slowest,
        1000.0 * seconds,
        " ms",
        Target::AtMost(20.0),
    );
    Ok(())
}
