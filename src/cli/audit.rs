//! `scrub-pa audit`: reads a log as it is, then attacks what a policy makes of it.

use super::args::AuditArgs;
use super::console::Console;
use super::{Status, inputs, policy_options, print, raw};
use crate::Key;
use crate::error::{Result, bail};
use crate::report::audit::{Audit, Sample};

pub fn run(args: &AuditArgs) -> Result<Status> {
    let console = Console::new(false, false);
    let policy = policy_options::with_warnings(&args.policy, &console)?;
    let key_file = args.policy.key_file.as_deref();
    let given = if policy.needs_key() { inputs::given_key(key_file, &console)? } else { None };
    // Which key it is hardly changes what leaks, so none is asked for.
    let throwaway = policy.needs_key() && given.is_none();
    let key = given.map_or_else(|| Key::new(Key::generate()?.as_bytes()), Ok)?;

    let mut sample = Sample::new();
    let status = raw::read(
        &args.files,
        &args.reading,
        inputs::selection(&args.selection, &args.reading, &policy, &console)?,
        &mut sample,
        &console,
    )?;
    if sample.seen == 0 {
        bail!("no records were read or selected, so there is nothing to audit");
    }
    let mut audit =
        console.with_bar("attacking", |progress| Audit::new(sample, &policy, &key, progress))?;
    audit.throwaway_key = throwaway;
    print(if args.json { audit.to_json() } else { audit.to_text() })?;
    Ok(status)
}
