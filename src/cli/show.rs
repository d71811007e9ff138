//! `scrub-pa show`: prints logs as they are, each with the host that its summary names.

use super::args::ShowArgs;
use super::console::{Console, say};
use super::outputs::{Context, Destination, Outputs};
use super::{Status, guard, inputs, raw, settings};
use crate::Policy;
use crate::batch::warehouse::{Request, StoredLog, Warehouse};
use crate::error::{Result, bail};
use crate::frame::Rules;
use crate::record::{Run, Ticks};
use crate::render::Renderer;
use crate::scrubber::Options;
use crate::select::{Matches, Selector};
use crate::sink::{Sink, mode_like};
use crate::source::{Event, Listing, Notice, Proof, Stop};

pub fn run(args: &ShowArgs) -> Result<Status> {
    let console = Console::new(args.quiet, false);
    let mut selection =
        inputs::selection(&args.selection, &args.reading, &Policy::preset("none")?, &console)?;
    for doubt in selection.doubts.drain(..) {
        console.insist(doubt);
    }
    let rules = Rules { refuses_batches: true, ..args.care.rules(&args.reading)? };
    let destination =
        args.output.as_deref().map_or(Destination::StandardOutput, Destination::named);
    let outputs = Outputs { destination, force: args.force, ..Outputs::default() };
    let warehouse = read_warehouse(args, &rules, &outputs)?;

    let has_host = !args.columns.is_empty() || warehouse.logs.iter().any(|log| log.host.is_some());
    let style = settings::style(
        args.to.format(),
        &args.columns,
        &args.reading,
        has_host,
        &outputs.destination,
    )?;
    let mode = output_mode(&warehouse);
    let context = Context {
        style: &style,
        mode,
        host: None,
        state: None,
        live_log: None,
        is_deterministic: true,
    };
    let stop = Stop::new()?;
    let mut output = outputs.open(&context, &stop)?;
    let mut printer = Printer {
        options: Options { rules, style, selection, threads: args.care.threads() },
        console: &console,
        output: Continued { sink: &mut *output.sink, has_written: false },
        read: 0,
        excluded: 0,
    };
    let Warehouse { logs, other_inputs, report } = warehouse;
    let status = printer.print(&logs, other_inputs)?;
    output.sink.close(true)?;
    let problems = report.problems();
    problems.iter().for_each(say);
    Ok(if problems.is_empty() { status } else { Status::SomethingMissed })
}

/// Lists and checks the inputs. Fails if there is nothing to show.
fn read_warehouse(args: &ShowArgs, rules: &Rules, outputs: &Outputs) -> Result<Warehouse> {
    let paths = inputs::logs(&args.paths);
    guard::refuse_overlaps(&paths, &[], outputs.roles()?)?;
    let request =
        Request { paths: &paths, summary: None, max_age: None, rules, own: &outputs.identities() };
    let warehouse = Warehouse::read(&request)?;
    if let Some(problem) = warehouse.report.problems().first().filter(|_| rules.strict) {
        bail!("{problem}; --strict stops here");
    }
    if warehouse.report.is_empty()
        && warehouse.other_inputs.iter().all(|listing| listing.inputs.is_empty())
    {
        let mut events = warehouse.other_inputs.iter().flat_map(|listing| &listing.events);
        let unread = events.find_map(|event| match event {
            Event::Tell(Notice::Gap(text) | Notice::Alert(text)) => Some(text.clone()),
            _ => None,
        });
        bail!(
            "{}",
            unread.unwrap_or(format!(
                "{}: this directory holds no accounting log",
                paths[0].display()
            ))
        );
    }
    Ok(warehouse)
}

fn output_mode(warehouse: &Warehouse) -> u32 {
    let stored = warehouse.logs.iter().flat_map(|log| &log.contents).map(|checked| checked.mode);
    let others = warehouse.other_inputs.iter().map(Listing::mode);
    mode_like(stored.chain(others).fold(0o777, |all, mode| all & mode))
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

struct Printer<'a> {
    options: Options,
    console: &'a Console,
    output: Continued<'a>,
    /// How many records have been read, and how many of them the selection has left out.
    read: u64,
    excluded: u64,
}

impl Printer<'_> {
    fn print(&mut self, logs: &[StoredLog], other_inputs: Vec<Listing>) -> Result<Status> {
        for log in logs.iter().filter(|log| log.records() > 0) {
            let Options { style, selection, .. } = self.options_for(log);
            if style.shows_seconds() || selection.by_end.is_some() {
                log.layouts.iter().try_for_each(|&layout| style.ticks.check_known(layout))?;
            }
        }
        for alike in logs.chunk_by(|a, b| a.host == b.host && a.ticks.0 == b.ticks.0) {
            self.print_stored(alike)?;
        }
        let mut status = Status::Complete;
        for listing in other_inputs {
            let summary = raw::read(
                listing,
                self.options.clone(),
                Proof::RecordWithPid,
                &mut self.output,
                self.console,
            )?;
            self.console.check_ticks(&summary, self.options.style.ticks);
            status = status.max(self.console.conclude(&summary));
            self.read += summary.records_in();
            self.excluded += summary.records_excluded();
        }
        self.write(&[])?;
        self.console.note_selection(self.read, self.excluded);
        Ok(status)
    }

    /// The options, with the ticks of the log's summary unless the user has given others.
    fn options_for(&self, log: &StoredLog) -> Options {
        let mut options = self.options.clone();
        options.style.ticks = Ticks(options.style.ticks.0.or(log.ticks.0));
        options.selection.by_end = options.selection.by_end.and(Some(options.style.ticks));
        options
    }

    /// The `logs` have one host and one length of a tick.
    fn print_stored(&mut self, logs: &[StoredLog]) -> Result<()> {
        let Options { style, selection, .. } = self.options_for(&logs[0]);
        let matches = Matches::new(&selection);
        let mut selector = (!selection.is_all()).then(|| Selector::new(&selection, &matches));
        let mut renderer = Renderer::new(&style, logs[0].host.as_deref());
        for log in logs {
            log.read(&mut |layout, records| {
                let all = records.len() / layout.len();
                let count = selector
                    .as_mut()
                    .map_or(Ok(all), |selector| selector.retain(layout, records, 0, all, 0))?;
                self.read += all as u64;
                self.excluded += (all - count) as u64;
                self.write(renderer.render(records, &[Run { layout, count }]))
            })?;
        }
        Ok(())
    }

    /// Writes `rows`, after the header if that is still due.
    fn write(&mut self, rows: &[u8]) -> Result<()> {
        if self.output.needs_header(false) {
            self.output.write(self.options.style.header().as_bytes(), &[])?;
        }
        self.output.write(rows, &[])
    }
}
