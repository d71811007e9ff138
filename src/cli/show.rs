//! `scrub-pa show`: prints logs as they are, each with the host that its summary names.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use super::args::ShowArgs;
use super::console::Console;
use super::outputs::{Context, Destination, Outputs};
use super::{Status, guard, inputs, settings};
use crate::batch::StoredSummary;
use crate::error::{About, Result, bail};
use crate::frame::Rules;
use crate::record::{Layout, Run, Ticks};
use crate::render::Format;
use crate::scrubber::Job;
use crate::sink::{Sink, mode_like};
use crate::source::{Files, Listing, Proof, Scope, Stop, directory};
use crate::{Policy, Scrubber, paths};

/// Logs that are read in one run, and so compared with each other.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Origin {
    directory: PathBuf,
    host: Option<String>,
    layout: Option<String>,
    ticks: Option<u32>,
}

struct Group {
    origin: Origin,
    listing: Listing,
    /// Whether it is one stream's batches, each once.
    is_one_stream: bool,
}

/// One output for several runs.
struct Continued<'a> {
    sink: &'a mut dyn Sink,
    has_written: bool,
}

impl Sink for Continued<'_> {
    fn write(&mut self, bytes: &[u8], runs: &[Run]) -> Result<()> {
        self.has_written = true;
        self.sink.write(bytes, runs)
    }

    fn needs_header(&self, _has_written: bool) -> bool {
        self.sink.needs_header(self.has_written)
    }
}

pub fn run(args: &ShowArgs) -> Result<Status> {
    if args.to == Format::Pacct {
        bail!("show writes text, csv or jsonl; for records, use scrub-pa --preset none");
    }
    let (console, policy) = (Console::new(args.quiet, false), Policy::preset("none")?);
    let mut selection = inputs::selection(&args.selection, &args.reading, &policy, &console)?;
    selection.doubts.drain(..).for_each(|doubt| console.insist(doubt));
    let (strict, salvage) = (args.care.strict, args.care.salvage);
    let rules = Rules { strict, salvage, ..inputs::rules(&args.reading.layout)? };
    let destination =
        args.output.as_deref().map_or(Destination::StandardOutput, Destination::named);
    let outputs = Outputs { destination, force: args.force, ..Outputs::default() };
    let mut paths = inputs::logs(&args.paths);
    guard::refuse_overlaps(&paths, &[], outputs.roles()?)?;
    // A shell's * names the summaries too.
    paths.retain(|path| {
        *path != path.with_extension("json")
            || matches!(paths::exists(&path.with_extension("pacct")), Ok(false))
    });

    let scope = Scope { is_recursive: true, reads_copies: true, own: &outputs.identities() };
    let listing = Listing::of(&paths, &rules, scope)?;
    let mode = mode_like(listing.mode());
    let groups = groups(listing, &console);
    let has_host =
        !args.columns.is_empty() || groups.iter().any(|group| group.origin.host.is_some());
    let style =
        settings::style(args.to, &args.columns, &args.reading, has_host, &outputs.destination)?;
    let (output_starts, console) = (&Default::default(), &console);
    let context = Context {
        style: &style,
        host: None,
        state: None,
        live_log: None,
        heads: output_starts,
        mode,
    };
    let mut output = outputs.open(&context)?;
    let mut sink = Continued { sink: output.sink(), has_written: false };

    let (stop, notify) =
        (Stop::new().about("cannot make a socket pair")?, |notice| console.notice(notice));
    let mut status = Status::Complete;
    for Group { origin, listing, is_one_stream } in groups {
        let mut scrubber =
            Scrubber::new(&policy, None)?.select(selection.clone()).threads(args.care.threads());
        (scrubber.plan.host, scrubber.rules, scrubber.style) =
            (origin.host, rules.clone(), style.clone());
        scrubber.style.ticks = Ticks(args.reading.ticks.or(origin.ticks));
        scrubber.selection.by_end = selection.by_end.and(Some(scrubber.style.ticks));
        if let Some(name) = origin.layout.filter(|_| rules.layouts.is_empty()) {
            scrubber.rules.layouts = Layout::named(&name);
        }
        let mut files = Files::new(listing, &scrubber.rules, &stop);
        files.proof_of_repeat = (!is_one_stream).then_some(Proof::RecordWithPid);
        files.threads = args.care.threads();
        let summary =
            scrubber.run(Job::new(&mut files, &mut sink, &stop, &notify), |_, _| Ok(()))?;
        console.check_ticks(&summary, style.ticks);
        status = status.max(console.conclude(&summary));
    }
    output.sink().close(true).map(|()| status)
}

fn summary_beside(log: &Path, console: &Console) -> Option<StoredSummary> {
    let path = Some(log.with_extension("json"))
        .filter(|path| path != log && !matches!(paths::is_file(path), Ok(false)))?;
    StoredSummary::read(&path).inspect_err(|error| console.warn(error)).ok()
}

/// Splits the logs by their origins. Each stream's batches come in the order of their numbers.
fn groups(Listing { inputs, mut events }: Listing, console: &Console) -> Vec<Group> {
    let (mut origins, mut streams, mut logs) = (HashMap::new(), HashMap::new(), Vec::new());
    for (index, input) in inputs.into_iter().enumerate() {
        let summary = summary_beside(input.path(), console);
        let (host, layout) = summary
            .as_ref()
            .map_or((None, None), |summary| (summary.host.clone(), summary.layout()));
        let origin = Origin {
            directory: directory(input.path()).to_owned(),
            host,
            layout,
            ticks: summary.as_ref().and_then(|summary| summary.ticks),
        };
        // Origins and streams come in the order in which they are first seen.
        let place = match summary.as_ref().and_then(StoredSummary::place) {
            Some((stream, number)) => {
                (*streams.entry(stream.to_owned()).or_insert(index), Some(number))
            }
            None => (index, None),
        };
        logs.push((*origins.entry(origin).or_insert(index), place, input));
    }
    logs.sort_by_key(|&(origin, place, _)| (origin, place));
    let mut origins = Vec::from_iter(origins);
    origins.sort_by_key(|&(_, first)| first);
    let mut logs = logs.into_iter().peekable();
    let group = |(origin, first): (Origin, usize)| {
        let own = std::iter::from_fn(|| logs.next_if(|&(origin, ..)| origin == first));
        let (places, inputs): (Vec<_>, Vec<_>) =
            own.map(|(_, place, input)| (place, input)).unzip();
        let is_one_stream =
            places.windows(2).all(|pair| pair[0].0 == pair[1].0 && pair[0].1 < pair[1].1);
        Group {
            origin,
            listing: Listing { inputs, events: std::mem::take(&mut events) },
            is_one_stream,
        }
    };
    origins.into_iter().map(group).collect()
}
