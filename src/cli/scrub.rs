//! The main job: resolves the options into a run.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use super::args::ScrubArgs;
use super::console::Console;
use super::outputs::{self, Output, Report};
use super::{Status, guard, inputs, signals};
use crate::error::{About, Error, Result, bail};
use crate::frame::Rules;
use crate::plan::Secrets;
use crate::scrubber::Job;
use crate::sink::{Draft, Sink};
use crate::source::follow::{Follow, OwnHeads, Site, Start};
use crate::source::{Care, Files, Scope, Source, Stop};
use crate::state::{Change, Settings, State, StateFile};
use crate::stream::{Keeper, Notice, default_threads};
use crate::{Key, Policy, Scrubber, Summary};

const SKIPPED: &str = "records that may have gone out under the old pseudonyms, or were still held back, are left out";

/// A state that has been squared with the options.
struct Saved {
    file: StateFile,
    state: State,
    is_new: bool,
    was_clean: bool,
    change: Change,
}

pub fn run(args: &ScrubArgs) -> Result<Status> {
    let console = Console::new(args.quiet, args.verbose);
    let logs = inputs::logs(&args.files);
    let tracked = tracked_log(args, &logs)?;
    let (selection, style) = (inputs::selection(&args.selection)?, outputs::style(args, &console)?);
    let rules = Rules {
        strict: args.strict,
        salvage: args.salvage,
        ..inputs::rules(&args.reading.layout)?
    };
    let mut policy = inputs::policy(&args.policy)?;
    inputs::warn_of_policy(&args.policy, &policy, &console)?;
    let key = inputs::key(&args.policy, &policy, &console)?;
    guard::refuse_overlaps(args, &logs)?;
    let saved = args
        .state
        .as_deref()
        .map(|path| open_state(path, args, &mut policy, key.as_ref()))
        .transpose()?;
    let head = saved.as_ref().map(|saved| &saved.state.head);
    let scrubber = |rules: Rules| {
        let secrets = head.map_or_else(Secrets::draw, |head| Ok(head.secrets.clone()))?;
        let mut scrubber =
            Scrubber::with_secrets(&policy, key.as_ref(), secrets)?.select(selection.clone());
        (scrubber.rules, scrubber.style) = (rules, style.clone());
        args.map.iter().for_each(|_| scrubber.plan.ledger.keep_map());
        Ok::<_, Error>(
            args.threads.iter().fold(scrubber, |it, &threads| it.threads(threads.into())),
        )
    };
    let (careful, hasty) =
        (scrubber(rules.clone())?, || scrubber(Rules { strict: true, ..rules.clone() }));

    let stop = Stop::new().about("cannot make a socket pair")?;
    let (own, heads) = (
        outputs::own_files(args),
        OwnHeads::new(Mutex::new(head.map(|it| it.own_heads.clone()).unwrap_or_default())),
    );
    let progress = |bytes| console.advance(bytes);
    let files = || {
        let scope = Scope { is_recursive: args.reading.recursive, own: &own };
        let mut files = Files::new(&logs, &rules, scope, &stop)?;
        files.progress = &progress;
        files.threads = args.threads.map_or_else(default_threads, usize::from);
        Ok::<_, Error>(files)
    };
    let mut can_check_last = false;
    let mut source: Box<dyn Source> = match tracked {
        Some(path) => {
            let site = Site {
                path: path.to_owned(),
                rotated: args.rotated.clone(),
                own: own.clone(),
                own_heads: heads.clone(),
            };
            Box::new(Follow::new(
                site,
                &rules,
                start(saved.as_ref()),
                (args.follow, saved.is_some()),
                &stop,
            )?)
        }
        None => {
            let files = files()?;
            if args.output().is_some()
                || inputs::metadata_of(std::io::stdout()).is_some_and(|it| it.is_file())
            {
                console.show_progress(files.total_size());
            }
            can_check_last = files.can_check_last && !args.salvage;
            Box::new(files)
        }
    };

    let report = Report::create(args)?;
    let map = outputs::map(args, saved.as_ref().is_some_and(|saved| !saved.is_new))?;
    let (mut output, doubt) = outputs::open(args, &style, head, (&heads, tracked.is_some()))?;
    // Not before now, so that Ctrl-C still ends a prompt.
    signals::stop_on_signals(&stop).about("cannot handle signals")?;
    if args.salvage {
        console.insist("--salvage writes records that may hold unscrubbed bytes; do not share its output unchecked");
    }
    let is_hidden = matches!(output, Output::Hidden(_));
    let review = |summary: &Summary| match summary.is_interrupted() && is_hidden {
        true => Err(Error::new("interrupted, so the output file was not written")),
        false => report.write(summary),
    };

    let mut summary = None;
    if let (Output::Hidden(draft), true, None) = (&mut output, can_check_last, &map) {
        summary = in_one_pass(&hasty()?, files()?, draft, report.is_wanted(), review, &console)?;
    }
    let summary = match summary {
        Some(summary) => summary,
        None => {
            let sink: &mut dyn Sink = match &mut output {
                Output::Hidden(draft) => draft,
                Output::Other(sink) => &mut **sink,
            };
            let skipped =
                saved.as_ref().filter(|it| it.change == Change::Forced).map(|_| SKIPPED.to_owned());
            let notify = |notice| console.notice(notice);
            let gaps =
                doubt.into_iter().chain(skipped).map(|gap| notify(Notice::Gap(gap))).count() as u64;
            let keeper = saved.map(|it| {
                Keeper::new(
                    it.file,
                    it.state,
                    matches!(it.change, Change::Renewed | Change::Forced),
                    heads,
                )
            });
            let job = Job::new(&mut *source, sink, &stop, &notify);
            let job = Job { keeper, map, gaps, wants_digest: report.is_wanted(), ..job };
            careful.run(job, review).map_err(|error| with_advice(error, args))?
        }
    };
    console.check_ticks(&summary, style.ticks, style.shows_seconds());
    let status = console.conclude(&summary, &selection);
    report.publish(&summary)?;
    Ok(status)
}

/// Nobody sees a draft, so an archive can be scrubbed into one before it has been checked. At the
/// first sign of trouble this gives up, with the draft empty again.
fn in_one_pass(
    scrubber: &Scrubber,
    mut files: Files,
    draft: &mut Draft,
    wants_digest: bool,
    review: impl Fn(&Summary) -> Result<()>,
    console: &Console,
) -> Result<Option<Summary>> {
    files.care = Care::CheckLast;
    let (notices, mut has_read_all) = (Mutex::new(Vec::new()), false);
    let notify = |notice| notices.lock().unwrap_or_else(PoisonError::into_inner).push(notice);
    let stop = Stop::new().about("cannot make a socket pair")?;
    let job = Job { wants_digest, ..Job::new(&mut files, draft, &stop, &notify) };
    let outcome = scrubber.run(job, |summary| {
        has_read_all = true;
        review(summary)
    });
    if !has_read_all {
        console.restart_progress();
        return draft.clear().map(|()| None);
    }
    notices.into_inner().into_iter().flatten().for_each(|notice| console.notice(notice));
    outcome.map(Some)
}

fn with_advice(error: Error, args: &ScrubArgs) -> Error {
    match (error.kind(), &args.state) {
        (kind @ crate::ErrorKind::TableFull, Some(_)) => {
            Error::of(kind, format!("{error}, and add --accept-change"))
        }
        _ => error,
    }
}

fn open_state(
    path: &Path,
    args: &ScrubArgs,
    policy: &mut Policy,
    key: Option<&Key>,
) -> Result<Saved> {
    let earlier = inputs::earlier_policy(&args.policy);
    let settings = Settings {
        policy,
        earlier_policy: earlier.as_ref(),
        key,
        accepts_change: args.accept_change,
        force: args.force,
    };
    let (file, state) = StateFile::open(path)?;
    let Some(mut state) = state else {
        return Ok(Saved {
            file,
            state: State::new(&settings)?,
            is_new: true,
            was_clean: true,
            change: Change::None,
        });
    };
    let was_clean = state.head.is_clean;
    let change = state.adapt(&settings, &path.display().to_string())?;
    if let (Change::Earlier, Some(earlier)) = (change, earlier) {
        *policy = earlier;
    }
    Ok(Saved { file, state, is_new: false, was_clean, change })
}

fn start(saved: Option<&Saved>) -> Start {
    let Some((saved, position)) = saved.and_then(|it| Some((it, it.state.position.clone()?)))
    else {
        return Start::First;
    };
    match (saved.change, &saved.state.shown) {
        (Change::Forced, Some(shown)) => Start::At(shown.clone()),
        (Change::Forced, None) if !saved.was_clean => Start::SkipFrom(position),
        _ => Start::At(position),
    }
}

/// The log whose position is tracked through rotations, if the options ask for that and it is
/// a file. A pipe has no position, and is followed anyway.
fn tracked_log<'a>(args: &ScrubArgs, logs: &'a [PathBuf]) -> Result<Option<&'a Path>> {
    let tracked = match logs {
        _ if !args.follow && args.state.is_none() => None,
        [log] if log.is_dir() => {
            bail!(
                "--follow and --state take the log itself, not its directory; its rotated files are found beside it"
            )
        }
        [log] if log.as_os_str() == "-" || log.metadata().is_ok_and(|found| !found.is_file()) => {
            None
        }
        [log] => Some(log.as_path()),
        _ if !args.rotated.is_empty() => {
            bail!("--follow and --state take one FILE; put the pattern of --rotated in quotes")
        }
        _ => bail!("--follow and --state take one FILE; its rotated files are found beside it"),
    };
    if tracked.is_none() && !args.rotated.is_empty() {
        bail!(
            "--rotated needs a FILE with --follow or --state; to read all the logs in a directory, name that"
        );
    }
    Ok(tracked)
}
