//! The main job: resolves the options into a pipeline, and runs it.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::args::ScrubArgs;
use super::console::Console;
use super::delivery::{Delivery, LastCheckpoint};
use super::destination::Destination;
use super::reports::Reports;
use super::{Status, guard, inputs};
use crate::Summary;
use crate::error::{About, Error, Result, bail};
use crate::plan::Plan;
use crate::policy::advice;
use crate::source::{Files, Follow, Position, Rotation, Source, Stop};
use crate::state::{StateFile, snapshot};
use crate::stream::{Notice, Pipeline, Reader, Sequencer, Writer, default_threads};

pub fn run(args: &ScrubArgs) -> Result<Status> {
    let mut console = Console::new(args.quiet);
    let logs = inputs::logs(&args.files);
    let tracked = tracked_log(args, &logs)?;
    let mut plan = plan(args, &console)?;
    guard::refuse_overlaps(args, &logs)?;
    let mut state = args.state.as_deref().map(|path| StateFile::open(path, &plan)).transpose()?;
    plan.shift = state.as_ref().map_or(plan.shift, |file| file.state.shift);
    let mut sequencer = Sequencer::new(&plan)?;
    state.as_mut().map(|file| file.restore(&mut sequencer)).transpose()?;

    let to_file = args.output().is_some()
        || inputs::metadata_of(std::io::stdout()).is_some_and(|found| found.is_file());
    if to_file && tracked.is_none() {
        console.show_progress(inputs::total_size(&logs));
    }
    let stop = Stop::new().about("cannot make a socket pair")?;
    let (mut source, start): (Box<dyn Source>, Option<Position>) = match tracked {
        Some(path) => {
            let output_inode = args.output().and_then(|output| Some(output.metadata().ok()?.ino()));
            let saved = state.as_ref().and_then(|file| file.state.position.as_ref());
            let rotation = Rotation { path: path.to_owned(), output_inode };
            let follow = Follow::new(rotation, saved, args.follow, state.is_some(), &stop)?;
            let start = follow.start().clone();
            (Box::new(follow), Some(start))
        }
        None => (Box::new(Files::new(&logs, &stop, console.progress.clone())?), None),
    };

    let reports = Reports::create(args)?;
    let destination = Destination::open(args, state.as_ref().map(|file| &file.state), &console)?;
    let all_or_nothing = matches!(&destination, Destination::Draft(draft) if draft.is_hidden());
    let max_delay = plan.enumeration().and_then(|enumeration| enumeration.max_delay);
    if state.is_some() {
        // The same records in the same order draw the same pseudonyms again.
        let replays = tracked.is_some() && max_delay.is_none();
        sequencer.send_checkpoints(!replays);
    }
    // Not before now, so that Ctrl-C still ends a prompt.
    stop.on_signals().about("cannot handle signals")?;
    let mut delivery = Delivery::begin(destination, state, start)?;

    let header = if delivery.continues() { String::new() } else { args.to.header() };
    let notify = |notice: Notice| console.notice(notice);
    let (reader, writer) = (Reader::new(&mut *source, &notify), Writer::new(&mut delivery));
    let mut run = Pipeline { plan: &plan, reader, sequencer, writer, format: args.to, stop: &stop };
    run.reader.strict = args.strict;
    run.reader.urgent_for =
        max_delay.map_or(Duration::ZERO, |delay| delay + Duration::from_secs(1));
    run.writer.header = header;
    run.writer.digest = reports.wants_summary().then(blake3::Hasher::new);
    let mut outcome = run.run(args.threads.map_or_else(default_threads, usize::from));

    let summary = Summary::of(&run);
    if summary.tally.interrupted && all_or_nothing {
        outcome = outcome.and(Err(Error::new("interrupted, so the output file was not written")));
    }
    run.sequencer.tables.note_all();
    let outcome = outcome.and_then(|()| reports.write(&summary, &plan.ledger));
    let last = args.state.is_some().then(|| LastCheckpoint {
        tables: snapshot::of_tables(&run.sequencer.tables),
        window: snapshot::of_window(run.sequencer.enumerator.as_ref()),
        position: run.reader.position.take(),
    });
    delivery.finish(outcome, last)?;
    let status = console.conclude(&summary);
    reports.publish(&summary)?;
    Ok(status)
}

/// The log whose position is tracked through rotations, if the options ask for that and it is
/// a file. A pipe has no position, and is followed anyway.
fn tracked_log<'a>(args: &ScrubArgs, logs: &'a [PathBuf]) -> Result<Option<&'a Path>> {
    match logs {
        _ if !args.follow && args.state.is_none() => Ok(None),
        [log] if log.as_os_str() == "-" || log.metadata().is_ok_and(|found| !found.is_file()) => {
            Ok(None)
        }
        [log] => Ok(Some(log)),
        _ => bail!("--follow and --state take one FILE; its rotated files are found beside it"),
    }
}

fn plan(args: &ScrubArgs, console: &Console) -> Result<Plan> {
    let policy = inputs::policy(&args.policy)?;
    let key = match policy.needs_key() {
        true => Some(
            inputs::given_key(&args.policy, console)?
                .map_or_else(|| inputs::ask_for_key(console), Ok)?,
        ),
        false => None,
    };
    if key.is_none() && args.policy.key_file.is_some() {
        console.warn(
            "this policy uses no key, so --key-file has no effect; --preset warehouse uses one",
        );
    }
    // The presets say this in their own text, and `check` always does.
    let own_times = args.policy.policy.is_some() || {
        let preset =
            inputs::policy(&super::args::PolicyArgs { set: Vec::new(), ..args.policy.clone() })?;
        advice::TIME_USAGE
            .iter()
            .any(|&field| preset.rule(field).describe() != policy.rule(field).describe())
    };
    if let Some(warning) = advice::time_usage(&policy).filter(|_| own_times) {
        console.warn(warning);
    }
    let mut plan = Plan::new(&policy, key.as_ref())?;
    if args.map.is_some() {
        plan.ledger.keep_map();
    }
    Ok(plan)
}
