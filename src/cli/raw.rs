//! Reads logs as they are, for the commands that look at true values.

use std::path::PathBuf;

use super::args::ReadingArgs;
use super::console::Console;
use super::{Status, inputs};
use crate::error::{About, Result};
use crate::scrubber::Job;
use crate::sink::Sink;
use crate::source::{Files, Listing, Scope, Stop};
use crate::stream::default_threads;
use crate::{Policy, Scrubber, Selection};

pub fn read(
    files: &[PathBuf],
    reading: &ReadingArgs,
    selection: Selection,
    sink: &mut dyn Sink,
    console: &Console,
) -> Result<Status> {
    let mut scrubber = Scrubber::new(&Policy::preset("none")?, None)?.select(selection);
    scrubber.rules = inputs::rules(&reading.layout)?;
    let stop = Stop::new().about("cannot make a socket pair")?;
    let (progress, notify) = (|bytes| console.advance(bytes), |notice| console.notice(notice));
    let scope = Scope { is_recursive: reading.recursive, own: &[] };
    let mut source = Files::new(
        Listing::of(&inputs::logs(files), &scrubber.rules, scope)?,
        &scrubber.rules,
        &stop,
    );
    (source.progress, source.threads) = (&progress, default_threads());
    console.show_progress(source.total_size());
    let summary = scrubber.run(Job::new(&mut source, sink, &stop, &notify), |_, _| Ok(()))?;
    console.check_exclusions(&summary);
    Ok(console.conclude(&summary))
}
