//! `scrub-pa show`: prints logs as they are, each with the host that its summary names.

mod printer;

use super::args::ShowArgs;
use super::console::{Console, say};
use super::outputs::{Context, Destination, Outputs};
use super::style::StyleRequest;
use super::{Status, guard, inputs};
use crate::Policy;
use crate::batch::warehouse::{Request, Warehouse};
use crate::error::{Result, bail};
use crate::frame::Rules;
use crate::record::Ticks;
use crate::scrubber::Options;
use crate::sink::mode_like;
use crate::source::{Event, Listing, Notice, Stop};
use printer::Printer;

pub fn run(args: &ShowArgs) -> Result<Status> {
    let console = Console::new(args.quiet, false);
    let mut selection =
        inputs::selection(&args.selection, &args.reading, &Policy::preset("none")?, &console)?;
    for alert in selection.alerts.drain(..) {
        console.alert(alert);
    }
    let rules = Rules { refuses_batches: true, ..args.care.rules(&args.reading)? };
    let destination =
        args.output.as_deref().map_or(Destination::StandardOutput, Destination::named);
    let outputs = Outputs { destination, force: args.force, ..Outputs::default() };
    let warehouse = read_warehouse(args, &rules, &outputs)?;

    let request = StyleRequest {
        format: args.to.format(),
        columns: &args.columns,
        ticks: Ticks(args.reading.ticks),
        has_host: !args.columns.is_empty() || warehouse.logs.iter().any(|log| log.host.is_some()),
        is_tree: args.tree,
    };
    let style = request.style_for(&outputs.destination)?;
    let context = Context {
        style: &style,
        mode: output_mode(&warehouse),
        host: None,
        state: None,
        live_log: None,
        is_deterministic: true,
    };
    let stop = Stop::new()?;
    let mut output = outputs.open(&context, &stop)?;
    let options = Options { rules, style, selection, threads: args.care.threads() };
    let printer = Printer::new(&options, &console, &mut *output.sink);
    let Warehouse { logs, other_inputs, report } = warehouse;
    let status = if args.tree {
        printer.print_trees(&logs, other_inputs)?
    } else {
        printer.print_rows(&logs, other_inputs)?
    };
    output.sink.close(true)?;
    let problems = report.problems();
    for problem in &problems {
        say(problem);
    }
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
