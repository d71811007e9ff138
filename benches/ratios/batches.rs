//! Handing a log over, and a warehouse with many batches.

use std::{fs, io};

use crate::preset;
use crate::shell::Shell;
use crate::table::{FEW_ROUNDS, MANY_ROUNDS, beside_baseline, case, compare, peak};

const BATCH_LEN: usize = 50 * 64;

pub fn run(shell: &Shell) -> io::Result<()> {
    handover(shell)?;
    let fleet = preset("fleet");
    shell.run(&format!(
        "head -c {} log | {fleet} > records
        head -c {BATCH_LEN} log | {fleet} --to batch | scrub-pa receive store
        mv store/*/*.json first.json; rm -r store",
        100_000 * BATCH_LEN
    ))?;
    for has_stream in [true, false] {
        many_batches(shell, has_stream)?;
    }
    shell.run("rm records")
}

fn handover(shell: &Shell) -> io::Result<()> {
    let handover = "scrub-pa --to batch log | scrub-pa receive store && rm -r store";
    let ours = case("`--to batch` into `receive` / `--summary` with `-o`", handover, 1.5);
    compare(shell, FEW_ROUNDS, "scrub-pa --summary s.json -o out log && rm out", &[ours])?;

    let sender = format!(
        "{} --state sender.state --to batch --pipe-to 'cat > batch; echo $SCRUB_PA_RECEIPT'",
        preset("fleet")
    );
    shell.run("head -c 128M log > part")?;
    for (log, size) in [("part", "128 MiB"), ("log", "1 GiB")] {
        peak(shell, &format!("sending a batch of {size}"), &format!("{sender} {log}"), 32.0)?;
        peak(
            shell,
            &format!("receiving a batch of {size}"),
            "scrub-pa receive store < batch",
            32.0,
        )?;
        shell.run("mv store large; rm batch sender.state")?;
        let show =
            case(&format!("`show` of a batch of {size}"), "scrub-pa show --to csv large", 1.3);
        beside_baseline(shell, MANY_ROUNDS, &[show])?;
        shell.run("rm -r large")?;
    }
    shell.run("rm part")
}

fn many_batches(shell: &Shell, has_stream: bool) -> io::Result<()> {
    let kind = if has_stream { "in a stream" } else { "without streams" };
    write_warehouse(shell, "few", 10_000, has_stream)?;
    write_warehouse(shell, "many", 100_000, has_stream)?;
    for command in ["verify", "show --to csv"] {
        let name = format!("`{command}` on 100,000 batches {kind} / 10,000");
        let many = case(&name, &format!("scrub-pa {command} many"), 15.0);
        compare(shell, FEW_ROUNDS, &format!("scrub-pa {command} few"), &[many])?;
    }
    let show = case(&format!("`show` of 10,000 batches {kind}"), "scrub-pa show --to csv few", 1.3);
    beside_baseline(shell, MANY_ROUNDS, &[show])?;
    shell.run("rm -r few many")
}

/// Makes the directory `name`, with `count` batches that are cut from the file `records`.
fn write_warehouse(shell: &Shell, name: &str, count: usize, has_stream: bool) -> io::Result<()> {
    const STREAM: &str = "0123456789abcdef";
    let mut summary: serde_json::Value =
        serde_json::from_slice(&fs::read(shell.path("first.json"))?)?;
    let records = fs::read(shell.path("records"))?;
    fs::create_dir(shell.path(name))?;
    for (number, batch) in records.chunks(BATCH_LEN).take(count).enumerate() {
        summary["output_blake3"] = blake3::hash(batch).to_string().into();
        let mut stem = format!("{number:016x}");
        if has_stream {
            summary["stream"] = STREAM.into();
            summary["batch"] = number.into();
            stem = format!("{STREAM}-{number:09}");
        }
        fs::write(shell.path(&format!("{name}/{stem}.json")), format!("{summary:#}"))?;
        fs::write(shell.path(&format!("{name}/{stem}.pacct")), batch)?;
    }
    Ok(())
}
