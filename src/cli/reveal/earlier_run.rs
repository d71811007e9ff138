//! What the options tell of the run that is asked about, checked against each other.

use std::path::Path;

use crate::batch::{StatedPolicy, StoredSummary};
use crate::cli::args::QuestionArgs;
use crate::cli::console::Console;
use crate::cli::raw::RawLogs;
use crate::cli::{Status, inputs, policy_options};
use crate::error::{Result, bail};
use crate::plan::{Original, Plan, Secrets};
use crate::policy::paper_range;
use crate::record::{Field, Layout};
use crate::report::reveal::{Question, Revealer};
use crate::scrubber::layouts_named;
use crate::sink::MapFile;
use crate::state::{self, RunSettings, State};
use crate::{Key, Policy, Selection};

pub struct EarlierRun {
    pub plan: Plan,
    /// A pseudonym can depend on the width of its field.
    pub layout: Layout,
    pub map: Option<Vec<Original>>,
    pub state: Option<State>,
    /// Whether a summary or a state has confirmed the key and the rule.
    pub is_checked: bool,
}

impl EarlierRun {
    pub fn read(args: &QuestionArgs, field: Field, console: &Console) -> Result<EarlierRun> {
        let mut policy = policy_options::policy(&args.policy)?;
        policy.host = args.host.first().cloned();
        let summary = args.summary.as_deref().map(StoredSummary::read).transpose()?;
        let map = args.map.as_deref().map(MapFile::read).transpose()?;
        if map.is_some() {
            // A map holds the answers, whatever policy and key made it.
            let accounts = policy.accounts;
            policy = Policy::preset("none")?;
            policy.accounts = accounts;
        }
        let key = inputs::key(args.policy.key_file.as_deref(), &policy, console)?;
        let state = args.state.as_deref().map(|path| read_state(path, &mut policy, key.as_ref()));
        let state = state.transpose()?;
        if let Some(summary) = &summary {
            check_rule(summary, field, &policy)?;
            check_key(summary, key.as_ref().filter(|_| policy.rule(field).needs_key()))?;
        }
        let secrets =
            state.as_ref().map_or_else(Secrets::draw, |state| Ok(state.head.secrets.clone()))?;
        Ok(EarlierRun {
            plan: Plan::new(&policy, key.as_ref(), secrets)?,
            layout: layout(args, summary.as_ref())?,
            map,
            is_checked: summary.is_some() || state.is_some(),
            state,
        })
    }

    /// Looks for answers in all that is known. The status is that of reading the logs of `--from`.
    pub fn search(
        &self,
        question: Question,
        args: &QuestionArgs,
        console: &Console,
    ) -> Result<(Revealer<'_>, Status)> {
        let mut revealer = Revealer::new(&self.plan, self.layout, question, !args.from.is_empty());
        match &self.map {
            Some(rows) => revealer.use_map(rows),
            None => revealer.use_secrets(self.state.as_ref().map(|state| &state.drawn))?,
        }
        let mut status = Status::Complete;
        if !args.from.is_empty() {
            let logs = RawLogs::list(&args.from, &args.reading)?;
            status = logs.read(Selection::default(), &mut revealer, console)?;
        }
        Ok((revealer, status))
    }
}

/// The layout that the user has named, or the only one in the summary, or else Linux's.
fn layout(args: &QuestionArgs, summary: Option<&StoredSummary>) -> Result<Layout> {
    let stated = summary.map(StoredSummary::layouts).unwrap_or_default();
    let is_one = stated.iter().all(|layout| layout.family_name() == stated[0].family_name());
    match (&args.reading.layout, stated.first()) {
        (None, Some(&layout)) if is_one => Ok(layout),
        (name, _) => Ok(layouts_named(name.as_deref().unwrap_or("linux-v3"))?[0]),
    }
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
pub fn check_key(summary: &StoredSummary, key: Option<&Key>) -> Result<()> {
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
