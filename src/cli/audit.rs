//! `scrub-pa audit`: reads a log as it is, then attacks what a policy makes of it.

use std::path::Path;

use super::args::AuditArgs;
use super::console::{Console, say};
use super::{Status, guard, inputs, policy_options, print, raw};
use crate::Key;
use crate::audit::{Audit, Comparison, Sample};
use crate::error::{Result, bail};
use crate::sink::{Draft, ORDINARY};

pub fn run(args: &AuditArgs) -> Result<Status> {
    let console = Console::new(false, false);
    let policy = policy_options::with_warnings(&args.policy, &console)?;
    let selection = inputs::selection(&args.selection, &args.reading, &policy, &console)?;
    let needs_key = policy.needs_key() || args.compare;
    let key_file = args.policy.key_file.as_deref();
    let given = if needs_key { inputs::given_key(key_file, &console)? } else { None };
    // Which key it is hardly changes what leaks, so none is asked for.
    let is_key_made_up = needs_key && given.is_none();
    let key = given.map_or_else(|| Key::new(Key::generate()?.as_bytes()), Ok)?;
    let draft =
        args.write_policy.as_deref().map(|path| create_policy_file(path, args)).transpose()?;

    let min_users = args.min_users.into();
    let mut sample = Sample::new(min_users);
    let status = raw::read(&args.files, &args.reading, selection, &mut sample, &console)?;
    let log = sample.into_log();
    if log.len == 0 {
        bail!("no records were read or selected, so there is nothing to audit");
    }
    if let Some(doubt) = log.doubt() {
        console.insist(doubt);
    }
    if let Some(mut draft) = draft {
        let (text, kept, hidden) = log.narrowed(&policy, &key, min_users)?;
        draft.put(text.as_bytes()).and_then(|()| draft.publish())?;
        let name = &draft.name;
        say(format_args!(
            "{name} keeps {kept} of the readable names and hides {hidden}; use it with -p {name}"
        ));
    }
    let report: Result<String> = console.with_bar("attacking", |progress| {
        Ok(if args.compare {
            let own = args.policy.is_given().then_some(policy);
            let all = Comparison::new(&log, own, &key, progress)?;
            if args.json { all.to_json(is_key_made_up) } else { all.to_text(is_key_made_up) }
        } else {
            let audit = Audit::new(&log, &policy, &key, progress)?;
            if args.json { audit.to_json(is_key_made_up) } else { audit.to_text(is_key_made_up) }
        })
    });
    print(report?)?;
    Ok(status)
}

fn create_policy_file(path: &Path, args: &AuditArgs) -> Result<Draft> {
    let written = [("--write-policy", guard::Identity::of(path))];
    guard::refuse_overlaps(&inputs::logs(&args.files), &args.policy.files(), written)?;
    Draft::create(path, ORDINARY, guard::may_replace(path, args.force)?)
}
