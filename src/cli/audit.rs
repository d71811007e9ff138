//! `scrub-pa audit`: reads a log as it is, then attacks what a policy makes of it.

use std::path::PathBuf;

use super::args::PolicyArgs;
use super::console::Console;
use super::{Status, inputs, print};
use crate::error::{About, Result, bail};
use crate::plan::Plan;
use crate::report::audit::{Audit, Sample};
use crate::report::rows::Format;
use crate::source::{Files, Stop};
use crate::stream::{Notice, Pipeline, Reader, Sequencer, Writer, default_threads};
use crate::{Key, Policy, Summary};

pub fn run(args: &PolicyArgs, json: bool, files: &[PathBuf]) -> Result<Status> {
    let mut console = Console::new(false);
    let policy = inputs::policy(args)?;
    let given = if policy.needs_key() { inputs::given_key(args, &console)? } else { None };
    // Which key it is hardly changes what leaks, so none is asked for.
    let throwaway = policy.needs_key() && given.is_none();
    let plan = Plan::new(
        &policy,
        Some(&given.map_or_else(|| Key::new(Key::generate()?.as_bytes()), Ok)?),
    )?;

    let logs = inputs::logs(files);
    console.show_progress(inputs::total_size(&logs));
    let stop = Stop::new().about("cannot make a socket pair")?;
    let mut source = Files::new(&logs, &stop, console.progress.clone())?;
    let mut sample = Sample::new();
    let unchanged = Plan::new(&Policy::preset("none")?, None)?;
    let notify = |notice: Notice| console.notice(notice);
    let mut run = Pipeline {
        plan: &unchanged,
        reader: Reader::new(&mut source, &notify),
        sequencer: Sequencer::new(&unchanged)?,
        writer: Writer::new(&mut sample),
        format: Format::Pacct,
        stop: &stop,
    };
    run.run(default_threads())?;
    let summary = Summary::of(&run);
    let status = console.conclude(&summary);
    if summary.records_in() == 0 {
        bail!("the input holds no records, so there is nothing to audit");
    }
    let audit = Audit::new(sample, &plan, throwaway)?;
    print(if json { audit.to_json() } else { audit.to_text() })?;
    Ok(status)
}
