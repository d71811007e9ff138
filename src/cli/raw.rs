//! Reads logs as they are, for the commands that look at true values.

use std::path::PathBuf;

use super::args::ReadingArgs;
use super::console::Console;
use super::{Status, inputs};
use crate::error::Result;
use crate::frame::Rules;
use crate::record::Ticks;
use crate::render::{Format, Style};
use crate::scrubber::{Job, Options};
use crate::sink::{Sink, mode_like};
use crate::source::{FileSettings, Files, Listing, Proof, Scope, Stop};
use crate::stream::Bookkeeping;
use crate::{Scrubber, Selection, Summary};

/// Logs that have been listed, and not read yet.
pub struct RawLogs {
    listing: Listing,
    rules: Rules,
    ticks: Ticks,
}

impl RawLogs {
    pub fn list(files: &[PathBuf], reading: &ReadingArgs) -> Result<RawLogs> {
        let rules = reading.rules()?;
        let scope = Scope { is_recursive: reading.recursive, ..Scope::default() };
        let listing = Listing::of(&inputs::logs(files), &rules, scope)?;
        Ok(RawLogs { listing, rules, ticks: Ticks(reading.ticks) })
    }

    /// The mode for a file that tells what is in them.
    pub fn output_mode(&self) -> u32 {
        mode_like(self.listing.mode())
    }

    pub fn read(
        self,
        selection: Selection,
        sink: &mut dyn Sink,
        console: &Console,
    ) -> Result<Status> {
        console.show_progress(self.listing.total_size());
        let style = Style { ticks: self.ticks, ..Style::new(Format::Pacct) };
        let options = Options { rules: self.rules, style, selection, ..Options::default() };
        let summary = read(self.listing, options, Proof::AnyRecords, sink, console)?;
        console.check_exclusions(&summary);
        let status = console.conclude(&summary);
        console.note_selection(summary.records_in(), summary.records_excluded());
        Ok(status)
    }
}

/// Writes the inputs of `listing` to `sink`, with no field changed.
pub fn read(
    listing: Listing,
    options: Options,
    proof_of_repeat: Proof,
    sink: &mut dyn Sink,
    console: &Console,
) -> Result<Summary> {
    let stop = &Stop::new()?;
    let settings = FileSettings {
        rules: &options.rules,
        proof_of_repeat,
        threads: options.threads,
        progress: &|bytes| console.advance(bytes),
        stop,
    };
    Scrubber::changing_nothing(options.clone())?.run(Job {
        source: &mut Files::new(listing, settings),
        sink,
        stop,
        notify: &|notice| console.notice(notice),
        bookkeeping: Bookkeeping::default(),
    })
}
