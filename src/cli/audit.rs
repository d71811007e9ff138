//! `scrub-pa audit`: reads a log as it is, then attacks what a policy makes of it.

use std::path::Path;

use super::args::AuditArgs;
use super::console::{Console, say};
use super::raw::RawLogs;
use super::{Status, guard, inputs, policy_options, print};
use crate::audit::{self, Audit, Comparison, CrowdTrial, Log, Narrowed, Sample, Subject};
use crate::error::{Result, bail};
use crate::plan::Plan;
use crate::record::Run;
use crate::sink::{Draft, Sink};
use crate::{Key, Policy};

/// How many people must have run a name that `--write-policy` keeps, unless the policy has a crowd.
const USUAL_MIN_USERS: u64 = 3;

pub fn run(args: &AuditArgs) -> Result<Status> {
    let console = Console::new(false, false);
    let policy = policy_options::after_warnings(&args.policy, &console)?;
    let selection = inputs::selection(&args.selection, &args.reading, &policy, &console)?;
    let needs_key = policy.needs_key() || args.compare;
    let key_file = args.policy.key_file.as_deref();
    let given = if needs_key { inputs::given_key(key_file, &console)? } else { None };
    let mut subject =
        Subject { policy: args.policy.name(), is_key_made_up: needs_key && given.is_none() };
    // Which key it is hardly changes what leaks, so none is asked for.
    let key = given.map_or_else(|| Key::new(Key::generate()?.as_bytes()), Ok)?;
    let logs = RawLogs::list(&args.files, &args.reading)?;
    let create = |path| create_policy_file(path, logs.output_mode(), args);
    let draft = args.write_policy.as_deref().map(create).transpose()?;

    let min_users =
        args.min_users.map(u64::from).or(policy.crowd()).unwrap_or(USUAL_MIN_USERS) as usize;
    let presets = if args.compare { Comparison::presets(&policy, &key)? } else { Vec::new() };
    let written_plan;
    let given_plan = audit::plan(&policy, &key)?;
    let mut intake = Intake {
        sample: Sample::new(&policy, draft.as_ref().map(|_| min_users)),
        own: AuditedPolicy::new(None, &given_plan),
        presets: presets.iter().map(|(name, plan)| AuditedPolicy::new(Some(name), plan)).collect(),
    };
    let status = logs.read(selection, &mut intake, &console)?;
    let Intake { sample, mut own, presets } = intake;
    let log = sample.into_log();
    let status = status.max(check_log(&log)?);
    if let Some(draft) = draft {
        subject.policy.clone_from(&draft.name);
        written_plan =
            audit::plan(&write_policy(draft, log.narrowed(&policy, &key, min_users)?)?, &key)?;
        own.narrow(&written_plan)?;
    }
    let reporter = Reporter { args, log: &log, key: &key, subject };
    let report = console.with_bar("attacking", |progress| match args.compare {
        true => reporter.comparison(presets, own, progress),
        false => reporter.audit(own, progress),
    });
    print(report?).map(|()| status)
}

fn check_log(log: &Log) -> Result<Status> {
    if log.len == 0 {
        bail!("no records were read or selected, so there is nothing to audit");
    }
    let Some(why) = log.incompleteness() else { return Ok(Status::Complete) };
    say(why);
    Ok(Status::SomethingMissed)
}

fn write_policy(mut draft: Draft, narrowed: Narrowed) -> Result<Policy> {
    let Narrowed { text, policy, kept, hidden } = narrowed;
    draft.put(text.as_bytes()).and_then(|()| draft.publish())?;
    let name = draft.name;
    say(format_args!(
        "{name} keeps {kept} of the readable names and hides {hidden}; use it with -p {name}"
    ));
    Ok(policy)
}

/// A policy that is being audited.
struct AuditedPolicy<'a> {
    /// `None` for the user's own.
    preset: Option<&'static str>,
    plan: &'a Plan,
    /// Only a policy with a crowd has one.
    trial: Option<CrowdTrial<'a>>,
}

impl<'a> AuditedPolicy<'a> {
    fn new(preset: Option<&'static str>, plan: &'a Plan) -> AuditedPolicy<'a> {
        AuditedPolicy { preset, plan, trial: CrowdTrial::new(plan) }
    }

    /// Goes over to a plan that differs only in keeping fewer command names.
    fn narrow(&mut self, plan: &'a Plan) -> Result<()> {
        self.plan = plan;
        self.trial.as_mut().map_or(Ok(()), |trial| trial.narrow(plan))
    }
}

struct Reporter<'a> {
    args: &'a AuditArgs,
    log: &'a Log,
    key: &'a Key,
    subject: Subject,
}

impl Reporter<'_> {
    fn audit(self, own: AuditedPolicy, progress: &dyn Fn(f64)) -> Result<String> {
        let Reporter { args, log, key, subject } = self;
        if let Some(trial) = own.trial {
            let audit = trial.finish(log)?;
            return Ok(if args.json {
                audit.to_json(log, &subject)
            } else {
                audit.to_text(log, &subject)
            });
        }
        let audit = Audit::new(log, &own.plan.policy, key, progress)?;
        Ok(if args.json { audit.to_json(&subject) } else { audit.to_text(&subject) })
    }

    fn comparison(
        self,
        presets: Vec<AuditedPolicy>,
        own: AuditedPolicy,
        progress: &dyn Fn(f64),
    ) -> Result<String> {
        let Reporter { args, log, mut subject, .. } = self;
        let mut all = Comparison::new(log);
        let count = presets.len();
        for (done, AuditedPolicy { preset, plan, trial }) in presets.into_iter().enumerate() {
            progress(done as f64 / count as f64);
            all.add(preset, plan, trial)?;
        }
        if args.policy.is_given() || args.write_policy.is_some() {
            all.add(None, own.plan, own.trial)?;
        } else {
            subject.policy = "each preset".to_owned();
        }
        Ok(if args.json { all.to_json(&subject) } else { all.to_text(&subject) })
    }
}

/// Takes in the raw log: a sample for the attacks, and all of it for each policy that has a crowd.
struct Intake<'a> {
    sample: Sample,
    own: AuditedPolicy<'a>,
    presets: Vec<AuditedPolicy<'a>>,
}

impl Sink for Intake<'_> {
    fn write(&mut self, bytes: &[u8], runs: &[Run]) -> Result<()> {
        let audited = self.presets.iter_mut().chain([&mut self.own]);
        for trial in audited.filter_map(|policy| policy.trial.as_mut()) {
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
