//! `scrub-pa audit`: reads a log as it is, then attacks what a policy makes of it.

use std::path::Path;

use super::args::AuditArgs;
use super::console::{Console, say};
use super::raw::RawLogs;
use super::{Status, guard, inputs, policy_options, print};
use crate::Key;
use crate::audit::{self, Audit, Comparison, CrowdTrial, Narrowed, Sample, Subject};
use crate::error::{Result, bail};
use crate::record::Run;
use crate::sink::{Draft, Sink};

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
    let logs = RawLogs::list(&args.files, &args.reading)?;
    let draft = args
        .write_policy
        .as_deref()
        .map(|path| create_policy_file(path, logs.output_mode(), args))
        .transpose()?;

    let min_users = args.min_users.map(u64::from).or(policy.crowd()).unwrap_or(3) as usize;
    let presets = if args.compare { Comparison::presets(&policy, &key)? } else { Vec::new() };
    let written_plan;
    let given_plan = audit::plan(&policy, &key)?;
    let plans = presets.iter().map(|(_, plan)| plan).chain([&given_plan]);
    let mut reading = Reading {
        sample: Sample::new(&policy, draft.as_ref().map(|_| min_users)),
        trials: plans.map(CrowdTrial::new).collect(),
    };
    let mut status = logs.read(selection, &mut reading, &console)?;
    let (log, mut own_trial) = (reading.sample.into_log(), reading.trials.pop().flatten());
    if log.len == 0 {
        bail!("no records were read or selected, so there is nothing to audit");
    }
    if let Some(doubt) = log.doubt() {
        say(doubt);
        status = Status::SomethingMissed;
    }
    let (mut plan, mut subject) =
        (&given_plan, Subject { policy: args.policy.name(), is_key_made_up });
    let has_own = args.policy.is_given() || draft.is_some();
    if let Some(mut draft) = draft {
        let Narrowed { text, policy, kept, hidden } = log.narrowed(&policy, &key, min_users)?;
        draft.put(text.as_bytes()).and_then(|()| draft.publish())?;
        let name = draft.name;
        say(format_args!(
            "{name} keeps {kept} of the readable names and hides {hidden}; use it with -p {name}"
        ));
        written_plan = audit::plan(&policy, &key)?;
        (plan, subject.policy) = (&written_plan, name);
        own_trial.as_mut().map_or(Ok(()), |trial| trial.narrow(plan))?;
    }
    let report: Result<String> = console.with_bar("attacking", |progress| {
        Ok(if args.compare {
            let mut all = Comparison::new(&log);
            for (done, ((name, plan), trial)) in presets.iter().zip(reading.trials).enumerate() {
                progress(done as f64 / presets.len() as f64);
                all.add(Some(name), plan, trial)?;
            }
            match has_own {
                true => all.add(None, plan, own_trial)?,
                false => subject.policy = "each preset".to_owned(),
            }
            if args.json { all.to_json(&subject) } else { all.to_text(&subject) }
        } else if let Some(trial) = own_trial {
            let audit = trial.finish(&log)?;
            if args.json { audit.to_json(&log, &subject) } else { audit.to_text(&log, &subject) }
        } else {
            let audit = Audit::new(&log, &plan.policy, &key, progress)?;
            if args.json { audit.to_json(&subject) } else { audit.to_text(&subject) }
        })
    });
    print(report?)?;
    Ok(status)
}

/// Takes in the raw log: a sample for the attacks, and all of it for each policy that has a crowd.
struct Reading<'a> {
    sample: Sample,
    trials: Vec<Option<CrowdTrial<'a>>>,
}

impl Sink for Reading<'_> {
    fn write(&mut self, bytes: &[u8], runs: &[Run]) -> Result<()> {
        for trial in self.trials.iter_mut().flatten() {
            Run::split(runs, bytes).try_for_each(|(layout, records)| trial.add(layout, records))?;
        }
        self.sample.write(bytes, runs)
    }
}

fn create_policy_file(path: &Path, mode: u32, args: &AuditArgs) -> Result<Draft> {
    let written = [("--write-policy", guard::Identity::of(path)?)];
    guard::refuse_overlaps(&inputs::logs(&args.files), &args.policy.files(), written)?;
    Draft::create(path, mode, guard::may_replace(path, args.force)?)
}
