//! Prints the records of all the logs to one output, as plain rows or as a tree for each host.

use crate::batch::warehouse::StoredLog;
use crate::cli::console::Console;
use crate::cli::{Status, raw};
use crate::error::{Result, bail};
use crate::record::{Field, Run, Ticks};
use crate::render::{Format, Renderer, RendererTeam, Style};
use crate::scrubber::Options;
use crate::select::{Matches, Selection, Selector};
use crate::sink::Sink;
use crate::source::{Listing, Proof};
use crate::tree::{self, Processes};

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

pub struct Printer<'a> {
    options: &'a Options,
    console: &'a Console,
    output: Continued<'a>,
    /// How many records have been read, and how many of them the selection has left out.
    read: u64,
    excluded: u64,
    /// How many of those were left out only because the kernel had cut their names.
    cut_names: u64,
    /// Whether a tree was built from start times that had been cut.
    has_cut_times: bool,
}

impl<'a> Printer<'a> {
    pub fn new(options: &'a Options, console: &'a Console, sink: &'a mut dyn Sink) -> Printer<'a> {
        let output = Continued { sink, has_written: false };
        Printer {
            options,
            console,
            output,
            read: 0,
            excluded: 0,
            cut_names: 0,
            has_cut_times: false,
        }
    }

    pub fn print_rows(mut self, logs: &[StoredLog], other_inputs: Vec<Listing>) -> Result<Status> {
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
            let options = self.options.clone();
            let summary =
                raw::read(listing, options, Proof::RecordWithPid, &mut self.output, self.console)?;
            self.console.check_ticks(&summary, self.options.style.ticks);
            status = status.max(self.console.conclude(&summary));
            self.read += summary.records_in();
            self.excluded += summary.records_excluded();
        }
        self.finish().map(|()| status)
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
        let Options { style, selection, threads, .. } = self.options_for(&logs[0]);
        let matches = Matches::new(&selection);
        let mut selector = (!selection.is_all()).then(|| Selector::new(&selection, &matches));
        let mut team = RendererTeam::new(&style, logs[0].host.as_deref(), threads);
        for log in logs {
            log.read(&mut |layout, records| {
                let all = records.len() / layout.len();
                let count = match &mut selector {
                    Some(selector) => selector.retain(layout, records, 0, all, 0)?,
                    None => all,
                };
                self.read += all as u64;
                self.excluded += (all - count) as u64;
                let parts = team.render(layout, &records[..count * layout.len()]);
                parts.into_iter().try_for_each(|rows| self.write(rows))
            })?;
        }
        self.cut_names += matches.cut_names();
        Ok(())
    }

    /// Logs without a summary count as one host for each directory, and one for all that were named.
    pub fn print_trees(mut self, logs: &[StoredLog], other_inputs: Vec<Listing>) -> Result<Status> {
        for log in logs.iter().filter(|log| log.records() > 0) {
            check_for_tree(log)?;
            self.has_cut_times |=
                !matches!(log.method.policy.method(Field::Btime), "keep" | "shift");
        }
        for host in logs.chunk_by(|a, b| a.host == b.host) {
            let mut processes = Processes::default();
            for log in host {
                log.read(&mut |layout, records| processes.add(layout, records))?;
            }
            self.print_tree(&processes, host[0].host.as_deref())?;
        }
        let mut status = Status::Complete;
        for listing in other_inputs {
            let mut processes = Processes::default();
            let whole = Options {
                style: Style::new(Format::Pacct),
                selection: Selection::default(),
                ..self.options.clone()
            };
            let summary =
                raw::read(listing, whole, Proof::RecordWithPid, &mut processes, self.console)?;
            status = status.max(self.console.conclude(&summary));
            if processes.have_black_pids() {
                bail!("{NO_PIDS}");
            }
            self.has_cut_times |= processes.start_on_the_hour();
            self.print_tree(&processes, None)?;
        }
        self.finish().map(|()| status)
    }

    fn print_tree(&mut self, processes: &Processes, host: Option<&str>) -> Result<()> {
        let Options { style, selection, .. } = self.options;
        let matches = Matches::new(selection);
        let chosen = processes.chosen_by(&mut Selector::new(selection, &matches))?;
        self.read += chosen.len() as u64;
        self.excluded += chosen.iter().filter(|&&is_chosen| !is_chosen).count() as u64;
        self.cut_names += matches.cut_names();
        let mut renderer = Renderer::new(style, host);
        processes.walk(chosen, |page| {
            self.write(renderer.render_tree(page.layout, &page.records, &page.branches))
        })
    }

    /// Writes `rows`, after the header if that is still due.
    fn write(&mut self, rows: &[u8]) -> Result<()> {
        if self.output.needs_header(false) {
            self.output.write(self.options.style.header().as_bytes(), &[])?;
        }
        self.output.write(rows, &[])
    }

    fn finish(mut self) -> Result<()> {
        self.write(&[])?;
        if let Some(warning) = self.options.selection.warning_of_cut_names(self.cut_names) {
            self.console.alert(warning);
        }
        if self.has_cut_times {
            self.console.alert(
                "the start times have been cut, so some parents are wrong: about one in a hundred, \
                 if they are cut to the hour",
            );
        }
        self.console.note_selection(self.read, self.excluded);
        Ok(())
    }
}

const NO_PIDS: &str = "--tree needs pids and ppids that match, but they have been blacked out or changed \
    apart; ask for the log under a preset such as incident";

/// Fails if the log's summary shows that its tree would be wrong.
fn check_for_tree(log: &StoredLog) -> Result<()> {
    let policy = &log.method.policy;
    let name = log.path.display();
    log.layouts.iter().copied().try_for_each(tree::check_layout)?;
    if !policy.keeps_pids_apart() || policy.method(Field::Pid) != policy.method(Field::Ppid) {
        bail!("{name}: {NO_PIDS}");
    }
    if !policy.keeps_order() {
        bail!(
            "{name}: --tree needs the records in the kernel's order, but they have been reordered; \
             ask for the log under a preset such as incident"
        );
    }
    Ok(())
}
