//! `scrub-pa reveal`: prints the originals of scrubbed values.

use std::path::Path;

use super::args::RevealArgs;
use super::console::{Console, say};
use super::{Status, inputs, policy_options, print, raw};
use crate::error::{Error, Result, bail};
use crate::plan::{Plan, Secrets};
use crate::report::reveal::{Revealer, Value};
use crate::sink::MapFile;
use crate::state::{self, Change, RunSettings, State};
use crate::{Key, Policy, Selection, policy};

pub fn run(args: &RevealArgs) -> Result<Status> {
    let console = Console::new(false, false);
    let mut policy = policy_options::policy(&args.policy)?;
    policy.host = args.host.first().cloned();
    if args.field.trim().eq_ignore_ascii_case("host") {
        return hosts(args, policy, &console);
    }
    let field = policy::field(&args.field)?;
    let values =
        args.values.iter().map(|text| Value::parse(field, text)).collect::<Result<Vec<_>>>()?;
    let map = args.map.as_deref().map(MapFile::read).transpose()?;
    if map.is_some() {
        // A map holds the answers, whatever policy and key made it.
        let accounts = policy.accounts;
        policy = Policy::preset("none")?;
        policy.accounts = accounts;
    }
    let key = inputs::key(args.policy.key_file.as_deref(), &policy, &console)?;
    let state = args.state.as_deref().map(|path| read_state(path, args, &mut policy, key.as_ref()));
    let state = state.transpose()?;
    let secrets = state.as_ref().map_or_else(Secrets::draw, |it| Ok(it.head.secrets.clone()))?;
    let plan = Plan::new(&policy, key.as_ref(), secrets)?;
    let mut revealer = Revealer::new(&plan, field, &values);
    match &map {
        Some(rows) => revealer.use_map(rows),
        None => revealer.use_secrets(state.as_ref().map(|state| &state.drawn)),
    }
    plan.check_lookups()?;
    let mut status = Status::Complete;
    if !args.from.is_empty() {
        revealer.has_logs = true;
        status =
            raw::read(&args.from, &args.reading, Selection::default(), &mut revealer, &console)?;
    }
    let mut is_checked = true;
    for (text, &value) in args.values.iter().zip(&values) {
        match revealer.answer(value) {
            Ok(answer) => {
                answer.originals.iter().try_for_each(|it| print(format!("{text}\t{it}\n")))?;
                is_checked &= answer.is_checked;
            }
            Err(why) => {
                say(format_args!("{field} {text}: {why}"));
                status = Status::SomethingMissed;
            }
        }
    }
    if !is_checked {
        say(
            "note: this answer is unchecked, and the wrong key or policy would give a wrong one; to check it, name the raw log with --from",
        );
    }
    Ok(status)
}

/// If an earlier release made the state, `policy` becomes what the options meant then.
fn read_state(
    path: &Path,
    args: &RevealArgs,
    policy: &mut Policy,
    key: Option<&Key>,
) -> Result<State> {
    policy.limit_window();
    let (mut state, earlier) =
        (state::read(path)?, policy_options::earlier_policy(&args.policy, policy));
    let earlier_policy = earlier.as_ref();
    let settings = RunSettings { policy, earlier_policy, key, accepts_change: false, force: false };
    let change = state.adapt(&settings, "").map_err(|_| {
        Error::new(format!(
            "{}: made with another policy or key; give the options of the run that made it",
            path.display()
        ))
    })?;
    if let (Change::Earlier, Some(earlier)) = (change, earlier) {
        *policy = earlier;
    }
    Ok(state)
}

/// A host's pseudonym is undone by trying the names that the user offers.
fn hosts(args: &RevealArgs, mut policy: Policy, console: &Console) -> Result<Status> {
    if args.host.is_empty() {
        bail!("a host is found by trying names; give each with --host NAME");
    }
    let key = inputs::key(args.policy.key_file.as_deref(), &policy, console)?;
    let mut pseudonyms = Vec::new();
    for name in &args.host {
        policy.host = Some(name.clone());
        pseudonyms.extend(crate::plan::scrubbed_host(&policy, key.as_ref())?);
    }
    let mut status = Status::Complete;
    for value in &args.values {
        match pseudonyms.iter().position(|it| it == value.trim()) {
            Some(index) => print(format!("{value}\t{}\n", args.host[index]))?,
            None => {
                say(format_args!("host {value}: none of those names gives it under this key"));
                status = Status::SomethingMissed;
            }
        }
    }
    Ok(status)
}
