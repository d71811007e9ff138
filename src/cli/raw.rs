//! Reads logs as they are, for the commands that look at true values.

use std::path::PathBuf;

use super::args::ReadingArgs;
use super::console::Console;
use super::{Status, inputs};
use crate::error::{About, Result};
use crate::frame::Rules;
use crate::record::Ticks;
use crate::scrubber::Job;
use crate::sink::{Sink, mode_like};
use crate::source::{Files, Listing, Scope, Stop};
use crate::stream::default_threads;
use crate::{Policy, Scrubber, Selection};

/// Logs that have been listed, and not read yet.
pub struct RawLogs {
    listing: Listing,
    rules: Rules,
    ticks: Ticks,
}

impl RawLogs {
    pub fn list(files: &[PathBuf], reading: &ReadingArgs) -> Result<RawLogs> {
        let rules = inputs::rules(&reading.layout)?;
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
        let mut scrubber = Scrubber::new(&Policy::preset("none")?, None)?.select(selection);
        scrubber.rules = self.rules;
        scrubber.style.ticks = self.ticks;
        let stop = Stop::new().about("cannot make a socket pair")?;
        let progress = |bytes| console.advance(bytes);
        let notify = |notice| console.notice(notice);
        let mut source = Files::new(self.listing, &scrubber.rules, &stop);
        source.progress = &progress;
        source.threads = default_threads();
        console.show_progress(source.total_size());
        let summary = scrubber.run(Job::new(&mut source, sink, &stop, &notify), |_, _| Ok(()))?;
        console.check_exclusions(&summary);
        Ok(console.conclude(&summary))
    }
}
