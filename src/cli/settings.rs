//! Turns the options of the main job, once, into checked settings for each of its parts.

use std::io::{IsTerminal, stderr};
use std::path::{Path, PathBuf};

use super::args::{ScrubArgs, To};
use super::console::Console;
use super::outputs::{Destination, Outputs};
use super::resume::StateOptions;
use super::style::StyleRequest;
use super::{guard, inputs, policy_options};
use crate::error::{Result, bail};
use crate::method::Kind;
use crate::policy::advice;
use crate::record::{Field, Ticks};
use crate::render::Format;
use crate::scrubber::Options;
use crate::{Key, Policy, batch, paths};

pub struct Settings {
    pub input: InputChoice,
    pub policy: Policy,
    pub key: Option<Key>,
    pub options: Options,
    pub state: Option<StateOptions>,
    pub outputs: Outputs,
}

pub enum InputChoice {
    /// Files, directories and pipes, each read once to its end.
    Logs {
        paths: Vec<PathBuf>,
        is_recursive: bool,
    },
    Live(LiveLog),
}

/// One log, whose position is tracked through rotations.
pub struct LiveLog {
    pub path: PathBuf,
    /// Patterns for further rotated files.
    pub rotated: Vec<String>,
    pub follows: bool,
    pub backfills: bool,
}

impl Settings {
    /// Fails on a mistake in the options, and warns of a likely one. Writes no file.
    pub fn check(args: &ScrubArgs, console: &Console) -> Result<Settings> {
        let input = input(args)?;
        let outputs = outputs(args);
        if outputs.is_batch {
            check_batch(args, &input)?;
        }
        let format = args.to.format();
        let request = StyleRequest {
            format,
            columns: &args.columns,
            ticks: Ticks(args.reading.ticks),
            has_host: args.host.is_some(),
            is_tree: false,
        };
        let style = request.style_for(&outputs.destination)?;
        if let Some(warning) =
            outputs.destination.path().and_then(|path| wrong_ending(path, format))
        {
            console.warn(warning);
        }
        let rules = args.care.rules(&args.reading)?;
        if rules.strict && !args.policy.is_given() {
            console.warn("--strict only stops at damage; for the strict policy use --preset strict, or else add --preset standard");
        }
        let policy = policy(args, &outputs, console)?;
        let selection = inputs::selection(&args.selection, &args.reading, &policy, console)?;
        let key = inputs::key_for_scrubbing(args.policy.key_file.as_deref(), &policy, console)?;
        let state = args.state.clone().map(|path| StateOptions {
            path,
            accepts_change: args.accept_change,
            force: args.force,
            is_dry_run: args.dry_run,
            makes_batches: outputs.is_batch,
        });
        guard::refuse_overlaps(&inputs::logs(&args.files), &args.policy.files(), outputs.roles()?)?;
        let options = Options { rules, style, selection, threads: args.care.threads() };
        Ok(Settings { input, policy, key, options, state, outputs })
    }
}

/// The policy, made to fit the rest of the run.
fn policy(args: &ScrubArgs, outputs: &Outputs, console: &Console) -> Result<Policy> {
    let mut policy = policy_options::after_warnings(&args.policy, console)?;
    if let Some(warning) = advice::time_usage(&policy) {
        console.warn(warning);
    }
    policy.host.clone_from(&args.host);
    if let Some(host) = args.host.as_ref().filter(|_| outputs.is_batch && !policy.hides_host()) {
        batch::check_host(host)?;
    }
    if outputs.is_batch && args.state.is_some() {
        check_regular_batches(&policy)?;
    }
    if outputs.grows && policy.crowd().is_some() {
        bail!(
            "crowd must count a whole log, so it cannot go with --follow or --state; choose a period with --since and --until"
        );
    } else if outputs.grows {
        policy.limit_window();
    }
    if !args.policy.people.is_empty() && policy.crowd().is_none() {
        bail!(
            "--people goes only with crowd, and leaves nobody out here; to choose records, use --user"
        );
    }
    Ok(policy)
}

/// With `--follow` or `--state` a file is a live log. A pipe has no position, and is followed anyway.
fn input(args: &ScrubArgs) -> Result<InputChoice> {
    let paths = inputs::logs(&args.files);
    let is_pipe = |log: &Path| -> Result<bool> {
        Ok(log.as_os_str() == "-" || paths::look(log)?.is_some_and(|found| !found.is_file()))
    };
    match &paths[..] {
        _ if !args.follow && args.state.is_none() => {}
        [log] if paths::is_dir(log)? => bail!(
            "--follow and --state take the log itself, not its directory; its rotated files are found beside it"
        ),
        [log] if is_pipe(log)? => {}
        [log] => {
            return Ok(InputChoice::Live(LiveLog {
                path: log.clone(),
                rotated: args.rotated.clone(),
                follows: args.follow,
                backfills: args.backfill,
            }));
        }
        _ if !args.rotated.is_empty() => {
            bail!("--follow and --state take one FILE; put the pattern of --rotated in quotes")
        }
        _ => bail!("--follow and --state take one FILE; its rotated files are found beside it"),
    }
    if !args.rotated.is_empty() || args.backfill {
        let option = if args.backfill { "--backfill" } else { "--rotated" };
        bail!(
            "{option} needs a FILE with --follow or --state; to read all the logs in a directory, name that"
        );
    }
    Ok(InputChoice::Logs { paths, is_recursive: args.reading.recursive })
}

/// A dry run writes to standard output and to no file, whatever else its options name.
fn outputs(args: &ScrubArgs) -> Outputs {
    let is_real = !args.dry_run;
    let destination = match (&args.pipe_to, &args.output) {
        (Some(command), _) if is_real => Destination::Command(command.clone()),
        (None, Some(path)) if is_real => Destination::named(path),
        _ => Destination::StandardOutput,
    };
    let is_file = matches!(destination, Destination::File(_));
    Outputs {
        destination,
        state: args.state.clone(),
        map: args.map.clone().filter(|_| is_real),
        summary: args.summary.clone().filter(|_| is_real),
        shows_summary: args.verbose || (is_file && stderr().is_terminal() && !args.quiet),
        grows: args.follow || args.state.is_some(),
        is_batch: args.to == To::Batch,
        force: args.force,
    }
}

/// A batch counts only as a whole, so a state needs a log to read again and a command that confirms.
fn check_batch(args: &ScrubArgs, input: &InputChoice) -> Result<()> {
    if args.follow {
        bail!(
            "a batch must end, so --to batch cannot go with --follow; run it from cron with --state"
        );
    }
    let can_retry =
        matches!(input, InputChoice::Live(_)) && (args.pipe_to.is_some() || args.dry_run);
    if args.state.is_some() && !can_retry {
        bail!(
            "--to batch with --state needs a FILE and --pipe-to, so that a batch that fails can be sent again"
        );
    }
    Ok(())
}

/// A user who has written a shift has chosen it. One who has named a preset has not.
fn check_regular_batches(policy: &Policy) -> Result<()> {
    let rule = policy.rule(Field::Btime);
    if rule.kind == Kind::Shift && rule.is_from_preset {
        bail!(
            "this preset shifts the start times, which hides nothing in regular batches, since the warehouse \
             sees when each comes; use --preset fleet, or choose a rule for btime with --set; if you have \
             upgraded scrub-pa, see its CHANGELOG.md"
        );
    }
    Ok(())
}

/// A warning if the name of the output promises what it will not hold.
fn wrong_ending(path: &Path, format: Format) -> Option<String> {
    let advice = match (path.extension()?.to_str()?.to_lowercase().as_str(), format) {
        ("gz" | "zst" | "xz" | "bz2" | "lz4" | "zip" | "tgz", _) => {
            "compressed; pipe the output through a compressor"
        }
        ("parquet", _) => "Parquet; write --to csv and convert that, as scrub-pa-recipes(7) shows",
        ("csv", to) if to != Format::Csv => "CSV; add --to csv",
        ("json" | "jsonl" | "ndjson", to) if to != Format::Jsonl => "JSON; add --to jsonl",
        ("txt", Format::Pacct) => "text; add --to text",
        _ => return None,
    };
    Some(format!("{} will not be {advice}", path.display()))
}
