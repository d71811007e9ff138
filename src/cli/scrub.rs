//! The main job: opens what the settings name, and runs a scrubber from one end to the other.

use std::path::PathBuf;
use std::sync::Mutex;

use super::args::ScrubArgs;
use super::console::Console;
use super::outputs::{Context, Output};
use super::resume::OpenState;
use super::settings::{Input, LiveLog, Settings};
use super::summary::{self, SummaryOutput};
use super::{Status, signals};
use crate::batch::BatchSink;
use crate::error::{About, Error, Result, bail};
use crate::report::summary::BatchPlace;
use crate::sink::{Sink, mode_like};
use crate::state::Head;

use crate::plan::Secrets;
use crate::scrubber::Job;

use crate::source::Notice;
use crate::source::follow::{Follow, RotatingLog, Start};
use crate::source::position::OutputStarts;
use crate::source::{FileId, Files, Listing, Scope, Source, Stop};
use crate::{ErrorKind, Scrubber, Summary};

pub fn run(args: &ScrubArgs) -> Result<Status> {
    let console = Console::new(args.quiet, args.verbose);
    // With a state, the summary stands for the last run, however that has ended.
    if let Some(path) = args.summary.as_ref().filter(|_| args.state.is_some() && !args.dry_run) {
        summary::withdraw_earlier(path)?;
    }
    let settings = Settings::check(args, &console)?;
    let Settings { state, policy, key, .. } = &settings;
    let state =
        state.as_ref().map(|options| OpenState::open(options, policy, key.as_ref())).transpose()?;
    let heads =
        state.as_ref().map(|open| open.state.head.output_starts.clone()).unwrap_or_default();
    let run = Run {
        settings: &settings,
        console: &console,
        stop: Stop::new().about("cannot make a socket pair")?,
        own_files: settings.outputs.identities(),
        output_starts: OutputStarts::new(Mutex::new(heads)),
        progress: &|bytes| console.advance(bytes),
    };
    run.carry_out(state)
}

/// What the parts of one run share.
struct Run<'a> {
    settings: &'a Settings,
    console: &'a Console,
    stop: Stop,
    /// The inodes and the first bytes of its outputs, which it must not take for logs.
    own_files: Vec<FileId>,
    output_starts: OutputStarts,
    progress: &'a (dyn Fn(i64) + Sync),
}

impl Run<'_> {
    fn carry_out(&self, state: Option<OpenState>) -> Result<Status> {
        let (Settings { outputs, style, rules, .. }, console) = (self.settings, self.console);
        let scrubber = self.scrubber(state.as_ref())?;
        let mut live_log = None;
        let (mut source, mode): (Box<dyn Source>, _) = match &self.settings.input {
            Input::Live(log) => {
                let follow = self.follow(log, state.as_ref())?;
                (Box::new(follow), mode_like(live_log.insert(self.live_log(log)).mode()?))
            }
            Input::Logs { paths, is_recursive } => {
                let listing = self.listing(paths, *is_recursive)?;
                let mode = mode_like(listing.mode());
                (Box::new(self.files(listing)), mode)
            }
        };

        let report = SummaryOutput::create(outputs, mode)?;
        let map = outputs.open_map(state.as_ref().is_some_and(|state| !state.is_new))?;
        let (live_log, heads, host) =
            (live_log.as_ref(), &self.output_starts, scrubber.plan.host.as_deref());
        let mut output =
            outputs.open(&Context { style, host, state: state.as_ref(), live_log, heads, mode })?;
        let mut gaps = Vec::from_iter(state.as_ref().and_then(OpenState::gap));
        if let Output::Growing(file) = &mut output {
            gaps.extend(file.gap.take());
            file.is_deterministic =
                scrubber.plan.enumeration().is_none_or(|it| it.max_delay.is_none());
        }
        // Not before now, so that Ctrl-C still ends a prompt.
        signals::stop_on_signals(&self.stop).about("cannot handle signals")?;
        if rules.salvage {
            console.insist("--salvage writes records that may hold unscrubbed bytes; do not share its output unchecked");
        }
        let is_hidden = matches!(output, Output::Hidden(_));
        let head = state.as_ref().map(|open| &open.state.head);
        let place =
            BatchPlace { stream: head.map(Head::stream_name), number: head.map(|head| head.piped) };
        let review = |summary: &mut Summary, sink: &mut dyn Sink| {
            if outputs.is_batch {
                return self.finish_batch(summary, place, &report, sink);
            } else if summary.is_interrupted() && is_hidden {
                bail!("interrupted, so the output file was not written");
            }
            report.write(summary)
        };
        let mut batch = None;
        let sink: &mut dyn Sink = if outputs.is_batch {
            batch.insert(BatchSink::new(output.sink()))
        } else {
            output.sink()
        };
        let notify = |notice| console.notice(notice);
        gaps.iter().cloned().map(Notice::Gap).for_each(notify);
        let withdraw_summary = || self.withdraw_summary();
        let job = Job {
            before_output: Some(&withdraw_summary),
            saver: state.map(|state| state.into_saver(self.output_starts.clone())),
            map,
            gaps: gaps.len() as u64,
            wants_digest: report.is_wanted() || outputs.is_batch,
            ..Job::new(&mut *source, sink, &self.stop, &notify)
        };
        let summary = scrubber.run(job, review).map_err(|error| self.after_failure(error))?;
        self.conclude(&summary, report)
    }

    fn scrubber(&self, state: Option<&OpenState>) -> Result<Scrubber> {
        let Settings { policy, key, selection, rules, style, threads, outputs, .. } = self.settings;
        let secrets =
            state.map_or_else(Secrets::draw, |open| Ok(open.state.head.secrets.clone()))?;
        let mut scrubber = Scrubber::with_secrets(policy, key.as_ref(), secrets)?;
        (scrubber.rules, scrubber.style) = (rules.clone(), style.clone());
        if outputs.map.is_some() {
            scrubber.plan.ledger.keep_map();
        }
        Ok(scrubber.select(selection.clone()).threads(*threads))
    }

    fn listing(&self, paths: &[PathBuf], is_recursive: bool) -> Result<Listing> {
        let scope = Scope { is_recursive, reads_copies: false, own: &self.own_files };
        let mut listing = Listing::of(paths, &self.settings.rules, scope)?;
        if let Some(since) = self.settings.selection.start() {
            listing.check_reach(since);
        }
        Ok(listing)
    }

    fn files(&self, listing: Listing) -> Files<'_> {
        let mut files = Files::new(listing, &self.settings.rules, &self.stop);
        files.progress = self.progress;
        files.threads = self.settings.threads;
        if self.settings.outputs.is_to_file() {
            self.console.show_progress(files.total_size());
        }
        files
    }

    fn withdraw_summary(&self) -> Result<()> {
        self.settings.outputs.summary.as_deref().map_or(Ok(()), summary::withdraw_earlier)
    }

    fn live_log(&self, log: &LiveLog) -> RotatingLog {
        RotatingLog {
            path: log.path.clone(),
            rotated: log.rotated.clone(),
            own: self.own_files.clone(),
            output_starts: self.output_starts.clone(),
        }
    }

    fn follow(&self, log: &LiveLog, state: Option<&OpenState>) -> Result<Follow<'_>> {
        let first = if log.backfills { Start::Oldest } else { Start::First };
        let start = state.and_then(OpenState::start).unwrap_or(first);
        let (live_log, rules) = (self.live_log(log), &self.settings.rules);
        let follow =
            Follow::new(live_log, rules, start, (log.follows, state.is_some()), &self.stop)?;
        match state {
            Some(state) if log.backfills => state.warn_of_late_backfill(self.console),
            Some(_) if follow.left_out > 0 => self.console.warn(format_args!(
                "a new state starts at {}, and leaves out the rotated logs beside it ({}); \
                 to send those too, start a new state with --backfill",
                log.path.display(),
                follow.left_out
            )),
            _ => {}
        }
        Ok(follow)
    }

    fn finish_batch(
        &self,
        summary: &mut Summary,
        place: BatchPlace,
        report: &SummaryOutput,
        sink: &mut dyn Sink,
    ) -> Result<()> {
        if self.stop.is_requested() {
            bail!("interrupted, so the batch was not finished");
        }
        let is_needless =
            place.stream.is_some() && summary.records_out() == 0 && summary.is_complete();
        summary.place = Some(place);
        report.write(summary)?;
        match summary.digest.filter(|_| !is_needless) {
            Some(digest) => sink.write_summary(&digest, &summary.to_json()),
            None => Ok(()),
        }
    }

    /// An earlier summary must not pass for that of a run that has failed. A refusal spoils nothing.
    fn after_failure(&self, error: Error) -> Error {
        if !matches!(error.kind(), ErrorKind::NotALog | ErrorKind::Policy) {
            // The run's own failure says more than a second one would.
            let _ = self.withdraw_summary();
        }
        match error.kind() {
            ErrorKind::TableFull if self.settings.state.is_some() => {
                Error::of(error.kind(), format!("{error}, and add --accept-change"))
            }
            _ => error,
        }
    }

    fn conclude(&self, summary: &Summary, report: SummaryOutput) -> Result<Status> {
        let Settings { style, outputs, .. } = self.settings;
        self.console.check_ticks(summary, style.ticks);
        // What a state or a follower reads is only a part of the log.
        if !outputs.grows {
            self.console.check_exclusions(summary);
        }
        let status = self.console.conclude(summary);
        report.publish(summary).map(|()| status)
    }
}
