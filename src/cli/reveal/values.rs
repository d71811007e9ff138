//! Answers for the values of a field that the user has named.

use std::io::{Read, stdin};

use super::earlier_run::EarlierRun;
use super::{Answers, UNCHECKED, show};
use crate::Policy;
use crate::cli::Status;
use crate::cli::args::QuestionArgs;
use crate::cli::console::{Console, say};
use crate::encoding;
use crate::error::{About, Error, Result, bail};
use crate::method::accounts;
use crate::record::Field;
use crate::report::reveal::{Direction, FieldValue, Question};

pub fn answer(
    args: &QuestionArgs,
    field: Field,
    direction: Direction,
    console: &Console,
) -> Result<Status> {
    let texts = asked(args)?;
    let run = EarlierRun::read(args, field, console)?;
    let values = texts.iter().map(|text| parse(field, text, direction, &run.plan.policy));
    let values = values.collect::<Result<Vec<_>>>()?;
    let known = Vec::from_iter(values.iter().flatten().copied());
    let (revealer, mut status) =
        run.search(Question { field, direction, values: Some(&known) }, args, console)?;

    let mut depends_on_key = false;
    for (text, &value) in texts.iter().zip(&values) {
        let answers = match value {
            Some(value) => revealer.answer(value),
            None => by_name_alone(&run, field, text, !args.from.is_empty()),
        };
        depends_on_key |=
            answers.is_ok() && value.is_none_or(|value| revealer.depends_on_key(value));
        status = status.max(show(field.name(), text, answers)?);
    }
    if direction == Direction::ToPseudonym {
        for warning in run.plan.take_alerts() {
            console.alert(warning);
        }
    }
    if depends_on_key && !run.is_checked {
        say(UNCHECKED);
    }
    Ok(status)
}

/// The values as they were given, with the lines of standard input in place of `-`.
pub fn asked(args: &QuestionArgs) -> Result<Vec<String>> {
    let mut all = Vec::new();
    for value in &args.values {
        if value != "-" {
            all.push(value.clone());
            continue;
        }
        let mut bytes = Vec::new();
        stdin().read_to_end(&mut bytes).about("standard input")?;
        let text = encoding::text(&bytes, "standard input", "not a list of values")?;
        if text.contains(char::REPLACEMENT_CHARACTER) {
            bail!("standard input: not text in UTF-8");
        }
        all.extend(text.lines().filter(|line| !line.trim().is_empty()).map(str::to_owned));
    }
    Ok(all)
}

/// `None` for the name of an account that is not known here.
fn parse(
    field: Field,
    text: &str,
    direction: Direction,
    policy: &Policy,
) -> Result<Option<FieldValue>> {
    if direction == Direction::ToOriginal || !matches!(field, Field::Uid | Field::Gid) {
        return FieldValue::parse(field, text).map(Some);
    }
    let id = match accounts::parse_id(text.trim().trim_start_matches('#')) {
        None => policy.accounts.id(field, text.trim()).map_err(Error::new)?,
        number => number,
    };
    Ok(id.map(|id| FieldValue::Number(id.into())))
}

/// A pseudonym that comes from the name needs no account, unless a log must confirm it.
fn by_name_alone(run: &EarlierRun, field: Field, name: &str, has_logs: bool) -> Answers {
    let EarlierRun { plan, layout, .. } = run;
    let origin = plan.policy.accounts.origin(field);
    let noun = accounts::noun(field);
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
