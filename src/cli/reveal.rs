//! `scrub-pa reveal` and `scrub-pa pseudonym`: from scrubbed values to true ones, and back.

use std::io::{Read, stdin};
use std::path::Path;

use super::args::RevealArgs;
use super::console::{Console, say};
use super::raw::RawLogs;
use super::{Status, inputs, policy_options, print};
use crate::batch::{StatedPolicy, StoredSummary};
use crate::encoding::without_bom;
use crate::error::{About, Error, Result, bail};
use crate::method::accounts;
use crate::plan::{Plan, Secrets, scrubbed_host};
use crate::policy::paper_range;
use crate::record::{Field, Layout};
use crate::report::reveal::{Direction, Revealer, Value};
use crate::scrubber::layouts_named;
use crate::sink::MapFile;
use crate::state::{self, RunSettings, State};
use crate::{Key, Policy, Selection, policy};

const UNCHECKED: &str = "note: this answer is unchecked, and the wrong key or policy would give a wrong one; \
    to check it, name the run's summary with --summary";

/// The answers for one value, or why there is none.
type Answers = std::result::Result<Vec<String>, String>;

pub fn run(args: &RevealArgs, direction: Direction) -> Result<Status> {
    let (console, texts) = (Console::new(false, false), values(args)?);
    let mut policy = policy_options::policy(&args.policy)?;
    policy.host = args.host.first().cloned();
    let summary = args.summary.as_deref().map(StoredSummary::read).transpose()?;
    if args.field.trim().eq_ignore_ascii_case("host") {
        return hosts(args, direction, &texts, policy, summary.as_ref(), &console);
    }
    let field = policy::field(&args.field)?;
    let values = texts
        .iter()
        .map(|text| parse(field, text, direction, &policy))
        .collect::<Result<Vec<_>>>()?;
    let map = args.map.as_deref().map(MapFile::read).transpose()?;
    if map.is_some() {
        // A map holds the answers, whatever policy and key made it.
        let accounts = policy.accounts;
        policy = Policy::preset("none")?;
        policy.accounts = accounts;
    }
    let key = inputs::key(args.policy.key_file.as_deref(), &policy, &console)?;
    let state = args.state.as_deref().map(|path| read_state(path, &mut policy, key.as_ref()));
    let state = state.transpose()?;
    if let Some(summary) = &summary {
        check_rule(summary, field, &policy)?;
        check_key(summary, key.as_ref().filter(|_| policy.rule(field).needs_key()))?;
    }
    let secrets = state.as_ref().map_or_else(Secrets::draw, |it| Ok(it.head.secrets.clone()))?;
    let plan = Plan::new(&policy, key.as_ref(), secrets)?;
    // A pseudonym can depend on the width of its field.
    let layout = layout(args, summary.as_ref())?;

    let known = Vec::from_iter(values.iter().flatten().copied());
    let mut revealer = Revealer::new(&plan, field, direction, &known);
    match &map {
        Some(rows) => revealer.use_map(rows),
        None => revealer.use_secrets(state.as_ref().map(|state| &state.drawn), layout)?,
    }
    let mut status = Status::Complete;
    if !args.from.is_empty() {
        revealer.has_logs = true;
        status = RawLogs::list(&args.from, &args.reading)?.read(
            Selection::default(),
            &mut revealer,
            &console,
        )?;
    }
    let mut is_unchecked = false;
    for (text, &value) in texts.iter().zip(&values) {
        let answers = match value {
            Some(value) => revealer.answer(value),
            None => by_name_alone(&plan, field, layout, text, revealer.has_logs),
        };
        is_unchecked |= answers.is_ok() && value.is_none_or(|value| revealer.depends_on_key(value));
        status = status.max(show(field.name(), text, answers)?);
    }
    if direction == Direction::ToPseudonym {
        for warning in plan.take_warnings() {
            console.insist(warning);
        }
    }
    if is_unchecked && summary.is_none() && state.is_none() {
        say(UNCHECKED);
    }
    Ok(status)
}

/// The layout that the user has named, or the only one in the summary, or else Linux's.
fn layout(args: &RevealArgs, summary: Option<&StoredSummary>) -> Result<Layout> {
    let stated = summary.map(StoredSummary::layouts).unwrap_or_default();
    let is_one = stated.iter().all(|layout| layout.family_name() == stated[0].family_name());
    match (&args.reading.layout, stated.first()) {
        (None, Some(&layout)) if is_one => Ok(layout),
        (name, _) => Ok(layouts_named(name.as_deref().unwrap_or("linux-v3"))?[0]),
    }
}

/// The values as they were given, with the lines of standard input in place of `-`.
fn values(args: &RevealArgs) -> Result<Vec<String>> {
    let mut all = Vec::new();
    for value in &args.values {
        if value != "-" {
            all.push(value.clone());
            continue;
        }
        let mut bytes = Vec::new();
        stdin().read_to_end(&mut bytes).about("standard input")?;
        let Ok(text) = String::from_utf8(without_bom(&bytes)) else {
            bail!("standard input: not text in UTF-8")
        };
        all.extend(text.lines().filter(|line| !line.trim().is_empty()).map(str::to_owned));
    }
    Ok(all)
}

/// `None` for the name of an account that is not known here.
fn parse(field: Field, text: &str, direction: Direction, policy: &Policy) -> Result<Option<Value>> {
    if direction == Direction::ToOriginal || !matches!(field, Field::Uid | Field::Gid) {
        return Value::parse(field, text).map(Some);
    }
    let id = match accounts::parse_id(text.trim().trim_start_matches('#')) {
        None => policy.accounts.id(field, text.trim()).map_err(Error::new)?,
        number => number,
    };
    Ok(id.map(|id| Value::Number(id.into())))
}

/// A pseudonym that comes from the name needs no account, unless a log must confirm it.
fn by_name_alone(plan: &Plan, field: Field, layout: Layout, name: &str, has_logs: bool) -> Answers {
    let (origin, noun) = (plan.policy.accounts.origin(field), accounts::noun(field));
    let slot = layout.slot(field).filter(|_| !has_logs);
    let Some(pseudonym) =
        slot.and_then(|slot| plan.account_pseudonym(field, slot.codec, name.trim()))
    else {
        return Err(format!(
            "{origin} has no such {noun}; give the accounts of the log's host with {}",
            accounts::option(field)
        ));
    };
    say(format_args!("note: {origin} has no {noun} {name:?}, so check its spelling"));
    Ok(vec![pseudonym.to_string()])
}

fn show(field: &str, text: &str, answers: Answers) -> Result<Status> {
    match answers {
        Ok(answers) => {
            answers.iter().try_for_each(|answer| print(format!("{text}\t{answer}\n")))?
        }
        Err(why) => {
            say(format_args!("{field} {text}: {why}"));
            return Ok(Status::SomethingMissed);
        }
    }
    Ok(Status::Complete)
}

fn check_rule(summary: &StoredSummary, field: Field, policy: &Policy) -> Result<()> {
    let stated = summary.policy().rule(field);
    let has_its_rule = |policy: &Policy| StatedPolicy::of(policy).rule(field) == stated;
    if has_its_rule(policy) {
        return Ok(());
    }
    let preset = summary.preset.as_ref().filter(|name| Some(name.as_str()) != policy.preset);
    let options = paper_range::options_that_give(policy, has_its_rule)
        .or(preset.map(|name| format!("--preset {name:.20}")))
        .unwrap_or("the options of that run".to_owned());
    bail!(
        "--summary: that run had another rule for {field}; give {options}; if you have upgraded scrub-pa, see its CHANGELOG.md"
    )
}

/// `key` is `None` if the answer does not depend on it.
fn check_key(summary: &StoredSummary, key: Option<&Key>) -> Result<()> {
    if key.is_some_and(|key| Some(key.fingerprint()) != summary.key_fingerprint) {
        bail!("--summary: that run had another key; give it with --key-file");
    }
    Ok(())
}

/// Makes `policy` what it is in a run with a state.
fn read_state(path: &Path, policy: &mut Policy, key: Option<&Key>) -> Result<State> {
    policy.limit_window();
    let state = state::read(path)?;
    let settings = RunSettings { policy, key, accepts_change: false, force: false };
    match state.difference(&settings) {
        Some(difference) => bail!("{}: {difference}{}", path.display(), difference.hint()),
        None => Ok(state),
    }
}

/// A host's pseudonym is undone by trying the names that the user offers.
fn hosts(
    args: &RevealArgs,
    direction: Direction,
    texts: &[String],
    mut policy: Policy,
    summary: Option<&StoredSummary>,
    console: &Console,
) -> Result<Status> {
    let names = if direction == Direction::ToPseudonym { texts } else { &args.host };
    if direction == Direction::ToOriginal && names.is_empty() {
        bail!("a host is found by trying names; give each with --host NAME");
    }
    policy.host = Some(String::new());
    let key = inputs::key(args.policy.key_file.as_deref(), &policy, console)?;
    if let Some(summary) = summary {
        check_key(summary, key.as_ref().filter(|_| policy.hides_host()))?;
    }
    let mut pseudonyms = Vec::new();
    for name in names {
        policy.host = Some(name.trim().to_owned());
        pseudonyms.extend(scrubbed_host(&policy, key.as_ref())?);
    }
    let mut status = Status::Complete;
    for (index, text) in texts.iter().enumerate() {
        let answer = match direction {
            Direction::ToPseudonym => pseudonyms.get(index),
            Direction::ToOriginal => {
                pseudonyms.iter().position(|it| it == text.trim()).map(|at| &names[at])
            }
        };
        let answers = answer.map(|answer| vec![answer.clone()]);
        status = status.max(show(
            "host",
            text,
            answers.ok_or("none of those names gives it under this key".to_owned()),
        )?);
    }
    if direction == Direction::ToPseudonym && policy.hides_host() && summary.is_none() {
        say(UNCHECKED);
    }
    Ok(status)
}
