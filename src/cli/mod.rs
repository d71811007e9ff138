//! The command line: options in, exit status out.

mod args;
mod audit;
mod console;
mod delivery;
mod generate;
mod guard;
mod inputs;
mod outputs;
mod policy_options;
mod raw;
mod resume;
mod reveal;
mod scrub;
mod settings;
mod show;
mod signals;
mod style;
mod summary;
mod verify;

use std::fs::File;
use std::io::{IsTerminal, Write};
use std::os::fd::AsFd;
use std::path::Path;
use std::process::ExitCode;

use clap::CommandFactory;
use rustix::fs::Mode;

use crate::error::{About, Result, bail};
use crate::method::commands;
use crate::policy::presets;
use crate::sink::{Draft, PRIVATE};
use crate::source::{enlarge_pipe, metadata_of};
use crate::{Key, batch, paths, report};
use args::{Cli, PolicyArgs, Task};

/// How a run that did not fail ended.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    Complete = 0,
    SomethingMissed = 1,
}

const FAILED: u8 = 2;

/// Runs the `scrub-pa` program. Not part of the library's interface.
pub fn main() -> ExitCode {
    signals::fail_plainly();
    match run(Cli::from_words(std::env::args_os().collect())) {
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
        Some(Task::Audit(args)) if would_hang(&args.files) => return usage(),
        Some(Task::Audit(args)) => return audit::run(&args),
        Some(Task::Show(args)) if would_hang(&args.paths) => return usage(),
        Some(Task::Show(args)) => return show::run(&args),
        Some(Task::Verify(args)) => return verify::run(&args),
        Some(Task::Reveal(args)) => return reveal::originals(&args),
        Some(Task::Pseudonym(args)) => return reveal::pseudonyms(&args),
        Some(Task::Receive { directory }) => receive(&directory),
        Some(Task::Check { file, policy: args }) => {
            let args = PolicyArgs { policy: file.or(args.policy), ..args };
            let (policy, warnings) = policy_options::with_warnings(&args)?;
            print(report::check::render(&policy, warnings))
        }
        Some(Task::Keygen { output }) => keygen(output.as_deref()),
        Some(Task::Presets { name: Some(name) }) => match commands::printed(&name) {
            Some(list) => print(list),
            None => print(presets::find(&name)?.text),
        },
        Some(Task::Presets { name: None }) => print(
            presets::ALL
                .iter()
                .map(|preset| format!("{:11}{}\n", preset.name, preset.purpose()))
                .collect::<String>(),
        ),
        Some(Task::Generate { what, output }) => generate::run(what, output.as_deref()),
    }?;
    Ok(Status::Complete)
}

fn would_hang(files: &[std::path::PathBuf]) -> bool {
    files.is_empty() && std::io::stdin().is_terminal()
}

fn usage() -> Result<Status> {
    let help = Cli::command()
        .after_help(args::help::EXAMPLES)
        .help_template("{about}\n\n{usage-heading} {usage}{after-help}")
        .render_help();
    let _ = writeln!(std::io::stderr(), "{help}");
    Err(crate::Error::new("name a log, or pipe one in; --help lists the options"))
}

fn print(text: impl AsRef<[u8]>) -> Result<()> {
    let mut out = std::io::stdout();
    out.write_all(text.as_ref()).and_then(|()| out.flush()).about("standard output")
}

fn receive(directory: &Path) -> Result<()> {
    let input = std::io::stdin();
    if input.is_terminal() || paths::is_file(directory)? {
        bail!(
            "receive reads what `scrub-pa --to batch` writes from standard input, and stores it \
             in a directory; use: scrub-pa receive DIR < FILE"
        );
    }
    enlarge_pipe(&input);
    // Without the buffer of standard input, records are copied once less.
    let input = File::from(input.as_fd().try_clone_to_owned().about("standard input")?);
    print(batch::receive(input, directory)? + "\n")
}

fn keygen(path: Option<&Path>) -> Result<()> {
    let key = Key::generate()?;
    let Some(path) = path else {
        // The shell makes a file that others can read.
        if metadata_of(std::io::stdout()).is_some_and(|found| found.is_file() && found.len() == 0) {
            rustix::fs::fchmod(std::io::stdout(), Mode::RUSR | Mode::WUSR)
                .about("standard output")?;
        }
        return print(key.as_bytes()).and_then(|()| print("\n"));
    };
    if paths::is_file(path)? {
        bail!(
            "{}: already exists, and a lost key cannot be recovered; choose another name",
            path.display()
        );
    }
    let mut draft = Draft::create(path, PRIVATE, false)?;
    draft.put(key.as_bytes())?;
    draft.put(b"\n")?;
    draft.publish()
}
