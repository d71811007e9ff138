//! Handing a log over, and a warehouse with many batches.

use std::{fs, io};

use crate::shell::Shell;
use crate::table::{FEW_ROUNDS, case, compare, peak};

/// Makes the directory `name`, in which one stream has `count` copies of the batch in `first`.
fn warehouse(shell: &Shell, name: &str, count: usize) -> io::Result<()> {
    let summary = fs::read_to_string(shell.path("first.json"))?;
    let records = fs::read(shell.path("first.pacct"))?;
    fs::create_dir(shell.path(name))?;
    (0..count).try_for_each(|number| {
        let log = shell.path(&format!("{name}/0123456789abcdef-{number:09}.pacct"));
        let own = summary.replace("\"batch\": 0", &format!("\"batch\": {number}"));
        fs::write(log.with_extension("json"), own).and_then(|()| fs::write(log, &records))
    })
}

pub fn run(shell: &Shell) -> io::Result<()> {
    let handover = "scrub-pa --to batch log | scrub-pa receive store && rm -r store";
    let ours = case("`--to batch` into `receive` / `--summary` with `-o`", handover, 1.5);
    compare(shell, FEW_ROUNDS, "scrub-pa --summary s.json -o out log && rm out", &[ours])?;
    shell.run("scrub-pa --to batch -o batch log")?;
    peak(shell, "`receive`", "scrub-pa receive store < batch && rm -r store batch", 32.0)?;

    shell.run(
        "head -c 3200 sample > part
        scrub-pa --state first.state --to batch --pipe-to 'scrub-pa receive store' part
        mv store/*/*.json first.json && mv store/*/*.pacct first.pacct",
    )?;
    warehouse(shell, "few", 10_000)?;
    warehouse(shell, "many", 100_000)?;
    for command in ["verify", "show --to csv"] {
        let name = format!("`{command}` on 100,000 batches / 10,000");
        let many = case(&name, &format!("scrub-pa {command} many"), 15.0);
        compare(shell, FEW_ROUNDS, &format!("scrub-pa {command} few"), &[many])?;
    }
    shell.run("rm -r few many store")
}
