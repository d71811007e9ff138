//! `scrub-pa reveal` and `scrub-pa pseudonym`: from scrubbed values to true ones, and back.

mod earlier_run;
mod hosts;
mod in_report;
mod values;

use super::args::{QuestionArgs, RevealArgs};
use super::console::{Console, say};
use super::{Status, print};
use crate::error::Result;
use crate::policy;
use crate::record::Field;
use crate::report::reveal::Direction;

const UNCHECKED: &str = "note: this answer is unchecked, and the wrong key or policy would give a wrong one; \
    to check it, name the run's summary with --summary";

/// The answers for one value, or why there is none.
type Answers = std::result::Result<Vec<String>, String>;

pub fn originals(args: &RevealArgs) -> Result<Status> {
    let question = &args.question;
    let console = &Console::new(false, false);
    match (&args.report, field(question)?) {
        (Some(report), Some(field)) => in_report::accounts(report, question, field, console),
        (Some(report), None) => in_report::hosts(report, question, console),
        (None, Some(field)) => values::answer(question, field, Direction::ToOriginal, console),
        (None, None) => hosts::originals(question, console),
    }
}

pub fn pseudonyms(question: &QuestionArgs) -> Result<Status> {
    let console = &Console::new(false, false);
    match field(question)? {
        Some(field) => values::answer(question, field, Direction::ToPseudonym, console),
        None => hosts::pseudonyms(question, console),
    }
}

/// `None` if the question is about hosts.
fn field(question: &QuestionArgs) -> Result<Option<Field>> {
    let is_host = question.field.trim().eq_ignore_ascii_case("host");
    (!is_host).then(|| policy::field(&question.field)).transpose()
}

fn show(field: &str, asked: &str, answers: Answers) -> Result<Status> {
    match answers {
        Ok(answers) => {
            for answer in answers {
                print(format!("{asked}\t{answer}\n"))?;
            }
            Ok(Status::Complete)
        }
        Err(why) => {
            say(format_args!("{field} {asked}: {why}"));
            Ok(Status::SomethingMissed)
        }
    }
}
