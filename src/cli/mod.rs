//! The command line: options in, exit status out.

mod args;
mod audit;
mod console;
mod delivery;
mod destination;
mod draft;
mod generate;
mod guard;
mod inputs;
mod reports;
mod scrub;
mod spool;

use std::io::{IsTerminal, Write};
use std::path::Path;
use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use crate::error::{About, Result};
use crate::policy::presets;
use crate::{Key, report};
use args::{Cli, Command};
use draft::Draft;

/// How a run that did not fail ended.
#[derive(Clone, Copy)]
enum Status {
    Complete = 0,
    SomethingMissed = 1,
}

const FAILED: u8 = 2;

/// Runs the `scrub-pa` program. Not part of the library's interface.
pub fn main() -> ExitCode {
    match run(Cli::parse()) {
        Ok(status) => ExitCode::from(status as u8),
        Err(error) => {
            if error.is_broken_pipe() {
                // End as cat does: no message, and a status that pipefail notices.
                let _ =
                    signal_hook::low_level::emulate_default_handler(signal_hook::consts::SIGPIPE);
            } else {
                console::say(error);
            }
            ExitCode::from(FAILED)
        }
    }
}

fn run(cli: Cli) -> Result<Status> {
    match cli.command {
        None if would_hang(&cli.scrub.files) => return usage(),
        None => return scrub::run(&cli.scrub),
        Some(Command::Audit { files, .. }) if would_hang(&files) => return usage(),
        Some(Command::Audit { policy, json, files }) => return audit::run(&policy, json, &files),
        Some(Command::Check { policy }) => print(report::check::render(&inputs::policy(&policy)?)),
        Some(Command::Keygen { output }) => keygen(output.as_deref()),
        Some(Command::Presets { name: Some(name) }) => print(presets::find(&name)?.text),
        Some(Command::Presets { name: None }) => print(
            presets::ALL
                .iter()
                .map(|preset| format!("{:11}{}\n", preset.name, preset.purpose()))
                .collect::<String>(),
        ),
        Some(Command::Generate { what, output }) => generate::run(what, output.as_deref()),
    }?;
    Ok(Status::Complete)
}

fn would_hang(files: &[std::path::PathBuf]) -> bool {
    files.is_empty() && std::io::stdin().is_terminal()
}

fn usage() -> Result<Status> {
    let help = Cli::command()
        .after_help(args::EXAMPLES)
        .help_template("{about}\n\n{usage-heading} {usage}{after-help}")
        .render_help();
    let _ = writeln!(std::io::stderr(), "{help}");
    Err(crate::Error::new("name a log, or pipe one in; --help lists the options"))
}

fn print(text: impl AsRef<[u8]>) -> Result<()> {
    let mut out = std::io::stdout();
    out.write_all(text.as_ref()).and_then(|()| out.flush()).about("standard output")
}

fn keygen(path: Option<&Path>) -> Result<()> {
    let key = Key::generate()?;
    let Some(path) = path else { return print(key.as_bytes()).and_then(|()| print("\n")) };
    if path.is_file() {
        crate::error::bail!(
            "{}: already exists, and a lost key cannot be recovered; choose another name",
            path.display()
        );
    }
    let draft = Draft::create(path, draft::PRIVATE, false)?;
    draft.write(key.as_bytes())?;
    draft.write(b"\n")?;
    draft.publish()
}
