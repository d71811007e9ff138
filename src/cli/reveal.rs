//! `scrub-pa reveal`: prints the originals of scrubbed values.

use super::args::RevealArgs;
use super::console::{Console, say};
use super::{Status, inputs, print, raw};
use crate::error::{Error, Result};
use crate::plan::{Plan, Secrets};
use crate::report::reveal::{Revealer, Value};
use crate::state::{self, Change, RunSettings};
use crate::{Selection, policy};

pub fn run(args: &RevealArgs) -> Result<Status> {
    let console = Console::new(false, false);
    let field = policy::field(&args.field)?;
    let values =
        args.values.iter().map(|text| Value::parse(field, text)).collect::<Result<Vec<_>>>()?;
    let (mut policy, earlier) =
        (inputs::policy(&args.policy)?, inputs::earlier_policy(&args.policy));
    let key = inputs::key(&args.policy, &policy, &console)?;
    let mut state = args.state.as_deref().map(state::read).transpose()?;
    if let Some((state, path)) = state.as_mut().zip(args.state.as_ref()) {
        let settings = RunSettings {
            policy: &policy,
            earlier_policy: earlier.as_ref(),
            key: key.as_ref(),
            accepts_change: false,
            force: false,
        };
        let mismatch = |_| {
            Error::new(format!(
                "{}: made with another policy or key; give the options of the run that made it",
                path.display()
            ))
        };
        if let (Change::Earlier, Some(earlier)) =
            (state.adapt(&settings, "").map_err(mismatch)?, earlier)
        {
            policy = earlier;
        }
    }
    let secrets =
        state.as_ref().map_or_else(Secrets::draw, |state| Ok(state.head.secrets.clone()))?;
    let plan = Plan::new(&policy, key.as_ref(), secrets)?;
    let mut revealer =
        Revealer::new(&plan, state.as_ref().map(|state| &state.drawn), field, &values)?;
    let mut status = Status::Complete;
    if revealer.needs_logs() && !args.from.is_empty() {
        status =
            raw::read(&args.from, &args.reading, Selection::default(), &mut revealer, &console)?;
    }
    for (text, &value) in args.values.iter().zip(&values) {
        match revealer.answer(value, !args.from.is_empty()) {
            Ok(originals) => originals
                .iter()
                .try_for_each(|it| print(format!("{text}\t{}\n", it.show(field))))?,
            Err(why) => {
                say(format_args!("{field} {text}: {why}"));
                status = Status::SomethingMissed;
            }
        }
    }
    Ok(status)
}
