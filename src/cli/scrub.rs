//! The main job: opens what the settings name, and runs a scrubber from one end to the other.

use std::path::PathBuf;

use super::args::ScrubArgs;
use super::console::Console;
use super::delivery::Courier;
use super::outputs::{Context, OpenOutput};
use super::resume::OpenState;
use super::settings::{InputChoice, LiveLog, Settings};
use super::summary::{self, SummaryOutput};
use super::{Status, signals};
use crate::batch::{BatchSink, StatedPolicy};
use crate::error::{About, Error, Result, bail};
use crate::key::entropy;
use crate::plan::{Plan, Secrets};
use crate::report::summary::BatchPlace;
use crate::scrubber::Job;
use crate::sink::{MapFile, Sink, mode_like};
use crate::source::follow::{Follow, FollowSettings, RotatingLog, StartingPoint};
use crate::source::{FileId, FileSettings, Files, Listing, Notice, Proof, Scope, Source, Stop};
use crate::stream::Bookkeeping;
use crate::{ErrorKind, Scrubber, Summary};

pub fn run(args: &ScrubArgs) -> Result<Status> {
    let console = Console::new(args.quiet, args.verbose);
    // With a state, the summary stands for the last run, however that has ended.
    if let Some(path) = args.summary.as_ref().filter(|_| args.state.is_some() && !args.dry_run) {
        summary::withdraw_earlier(path)?;
    }
    let settings = Settings::check(args, &console)?;
    let open_state = |options| OpenState::open(options, &settings.policy, settings.key.as_ref());
    let state = settings.state.as_ref().map(open_state).transpose()?;
    let session = Session {
        settings: &settings,
        console: &console,
        stop: Stop::new()?,
        own_files: settings.outputs.identities(),
        progress: &|bytes| console.advance(bytes),
    };
    session.carry_out(state)
}

/// What the steps of one run share.
struct Session<'a> {
    settings: &'a Settings,
    console: &'a Console,
    stop: Stop,
    /// Its outputs, which it must not take for logs.
    own_files: Vec<FileId>,
    progress: &'a (dyn Fn(i64) + Sync),
}

struct OpenInput<'a> {
    source: Box<dyn Source + 'a>,
    /// The mode for the files that are made from it.
    output_mode: u32,
    live_log: Option<RotatingLog>,
}

struct OpenOutputs<'a> {
    records: OpenOutput<'a>,
    summary: SummaryOutput,
    map: Option<MapFile>,
}

impl Session<'_> {
    fn carry_out(&self, mut state: Option<OpenState>) -> Result<Status> {
        let plan = self.plan(state.as_ref())?;
        let host = plan.host.clone();
        let courier = self.courier();
        let mut status = Status::Complete;
        if let Some((courier, state)) = courier.as_ref().zip(state.as_mut()) {
            self.handle_signals()?;
            status = courier.catch_up(state)?;
        }
        let input = self.open_input(state.as_ref())?;
        let outputs = self.open_outputs(&plan, &input, state.as_ref())?;
        // Not before now, so that Ctrl-C still ends a prompt.
        self.handle_signals()?;
        let (summary, summary_output) = self.scrub(plan, input, outputs, state.as_mut())?;
        if let Some((courier, state)) = courier.as_ref().zip(state.as_mut()) {
            courier.send(host.as_deref(), state)?;
        }
        Ok(status.max(self.conclude(&summary, summary_output)?))
    }

    fn plan(&self, state: Option<&OpenState>) -> Result<Plan> {
        let Settings { policy, key, outputs, .. } = self.settings;
        let secrets = state.map_or_else(Secrets::draw, |state| Ok(state.head().secrets.clone()))?;
        let plan = Plan::new(policy, key.as_ref(), secrets)?;
        Ok(if outputs.map.is_some() { plan.with_map() } else { plan })
    }

    /// `None` unless batches go to a command.
    fn courier(&self) -> Option<Courier<'_>> {
        let outputs = &self.settings.outputs;
        let command = outputs.destination.command().filter(|_| outputs.is_batch)?;
        Some(Courier { command, stop: &self.stop })
    }

    fn handle_signals(&self) -> Result<()> {
        let has_command = self.settings.outputs.destination.command().is_some();
        signals::stop_on_signals(&self.stop, has_command).about("cannot handle signals")
    }

    fn open_input(&self, state: Option<&OpenState>) -> Result<OpenInput<'_>> {
        match &self.settings.input {
            InputChoice::Live(log) => self.follow(log, state),
            InputChoice::Logs { paths, is_recursive } => self.open_files(paths, *is_recursive),
        }
    }

    fn open_files(&self, paths: &[PathBuf], is_recursive: bool) -> Result<OpenInput<'_>> {
        let Settings { options, outputs, .. } = self.settings;
        let mut listing =
            Listing::of(paths, &options.rules, Scope { is_recursive, own: &self.own_files })?;
        if let Some(since) = options.selection.start() {
            listing.check_reach(since);
        }
        let output_mode = mode_like(listing.mode());
        let settings = FileSettings {
            rules: &options.rules,
            proof_of_repeat: Proof::AnyRecords,
            threads: options.threads,
            progress: self.progress,
            stop: &self.stop,
        };
        if outputs.is_to_file() {
            self.console.show_progress(listing.total_size());
        }
        Ok(OpenInput {
            source: Box::new(Files::new(listing, settings)),
            output_mode,
            live_log: None,
        })
    }

    fn follow(&self, log: &LiveLog, state: Option<&OpenState>) -> Result<OpenInput<'_>> {
        let live_log = RotatingLog {
            path: log.path.clone(),
            rotated: log.rotated.clone(),
            own: self.own_files.clone(),
            output_starts: state.map(|state| state.saver.output_starts()).unwrap_or_default(),
        };
        let first = if log.backfills { StartingPoint::Oldest } else { StartingPoint::First };
        let settings = FollowSettings {
            rules: &self.settings.options.rules,
            start: state.and_then(OpenState::start).unwrap_or(first),
            waits_for_more: log.follows,
            is_resumable: state.is_some(),
        };
        let follow = Follow::new(live_log.clone(), settings, &self.stop)?;
        match state {
            Some(state) if log.backfills => state.warn_of_late_backfill(self.console),
            Some(_) if follow.left_out() > 0 => self.console.warn(format_args!(
                "a new state starts at {}, and leaves out the rotated logs beside it ({}); \
                 to send those too, start a new state with --backfill",
                log.path.display(),
                follow.left_out()
            )),
            _ => {}
        }
        let output_mode = mode_like(live_log.mode()?);
        Ok(OpenInput { source: Box::new(follow), output_mode, live_log: Some(live_log) })
    }

    fn open_outputs(
        &self,
        plan: &Plan,
        input: &OpenInput,
        state: Option<&OpenState>,
    ) -> Result<OpenOutputs<'_>> {
        let Settings { outputs, options, .. } = self.settings;
        let context = Context {
            style: &options.style,
            mode: input.output_mode,
            host: plan.host.as_deref(),
            state,
            live_log: input.live_log.as_ref(),
            is_deterministic: plan
                .enumeration()
                .is_none_or(|enumeration| enumeration.max_delay.is_none()),
        };
        Ok(OpenOutputs {
            summary: SummaryOutput::create(outputs, input.output_mode)?,
            map: outputs.open_map(state.is_some_and(|state| !state.is_new))?,
            records: outputs.open(&context, &self.stop)?,
        })
    }

    /// Reads the input to its end. The summary's file is then filled, and still has to be published.
    fn scrub(
        &self,
        plan: Plan,
        mut input: OpenInput,
        outputs: OpenOutputs,
        state: Option<&mut OpenState>,
    ) -> Result<(Summary, SummaryOutput)> {
        let OpenOutputs {
            records: OpenOutput { mut sink, is_hidden, gap },
            summary: summary_output,
            map,
        } = outputs;
        let place = self
            .settings
            .outputs
            .is_batch
            .then(|| self.batch_place(state.as_deref()))
            .transpose()?;
        let gaps = Vec::from_iter(state.iter().flat_map(|state| state.gaps()).chain(gap));
        for gap in &gaps {
            self.console.notice(Notice::Gap(gap.clone()));
        }
        if self.settings.options.rules.salvage {
            self.console.alert("--salvage writes records that may hold unscrubbed bytes; do not share its output unchecked");
        }
        let mut batch = None;
        let job = Job {
            source: &mut *input.source,
            sink: if place.is_some() {
                batch.insert(BatchSink::new(&mut *sink))
            } else {
                &mut *sink
            },
            stop: &self.stop,
            notify: &|notice| self.console.notice(notice),
            bookkeeping: Bookkeeping {
                saver: state.map(|state| &mut state.saver),
                map,
                earlier_gaps: gaps.len() as u64,
                wants_digest: summary_output.is_wanted() || place.is_some(),
                before_output: Some(&|| self.withdraw_summary()),
            },
        };
        let review = |summary: &mut Summary, sink: &mut dyn Sink| match place {
            Some(place) => self.finish_batch(summary, place, &summary_output, sink),
            None if summary.is_interrupted() && is_hidden => {
                bail!("interrupted, so the output file was not written")
            }
            None => summary_output.write(summary),
        };
        let scrubber = Scrubber::from_parts(plan, self.settings.options.clone());
        let summary =
            scrubber.run_and_review(job, review).map_err(|error| self.after_failure(error))?;
        Ok((summary, summary_output))
    }

    /// Unless its policy shows repeats, a batch without a state could be the same bytes as another
    /// and be taken for it. So it gets a stream of its own.
    fn batch_place(&self, state: Option<&OpenState>) -> Result<BatchPlace> {
        Ok(match state.map(OpenState::head) {
            Some(head) => BatchPlace { stream: Some(head.stream_name()), number: Some(head.piped) },
            None if StatedPolicy::of(&self.settings.policy).shows_repeats() => {
                BatchPlace::default()
            }
            None => {
                let stream = blake3::Hash::from_bytes(*entropy()?).to_hex()[..16].to_owned();
                BatchPlace { stream: Some(stream), number: Some(0) }
            }
        })
    }

    fn finish_batch(
        &self,
        summary: &mut Summary,
        place: BatchPlace,
        output: &SummaryOutput,
        sink: &mut dyn Sink,
    ) -> Result<()> {
        if self.stop.is_requested() {
            bail!("interrupted, so the batch was not finished");
        }
        let is_needless =
            self.settings.state.is_some() && summary.records_out() == 0 && summary.is_complete();
        summary.place = Some(place);
        output.write(summary)?;
        match summary.digest.filter(|_| !is_needless) {
            Some(digest) => sink.write_summary(&digest, &summary.to_json()),
            None => Ok(()),
        }
    }

    fn withdraw_summary(&self) -> Result<()> {
        self.settings.outputs.summary.as_deref().map_or(Ok(()), summary::withdraw_earlier)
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

    fn conclude(&self, summary: &Summary, output: SummaryOutput) -> Result<Status> {
        let Settings { options, outputs, .. } = self.settings;
        self.console.check_ticks(summary, options.style.ticks);
        // What a state or a follower reads is only a part of the log.
        if !outputs.grows {
            self.console.check_exclusions(summary);
        }
        let status = self.console.conclude(summary);
        self.console.note_selection(summary.records_in(), summary.records_excluded());
        output.publish(summary).map(|()| status)
    }
}
