//! `scrub-pa reveal --in`: copies a report, with the originals in place of the pseudonyms.

use std::fs::File;
use std::io::{Read, stdin, stdout};
use std::path::Path;

use foldhash::HashMap;

use super::earlier_run::EarlierRun;
use super::hosts::HostNames;
use crate::cli::Status;
use crate::cli::args::QuestionArgs;
use crate::cli::console::{Console, say};
use crate::error::{About, Result, bail};
use crate::method::Action;
use crate::method::accounts::parse_id;
use crate::method::range::Bounds;
use crate::plan::Original;
use crate::record::{Codec, Field};
use crate::report::reveal::{Direction, Question, Revealer};
use crate::report::rewrite::{Replacement, Word, harmless, rewrite};
use crate::source::{FileId, metadata_of};
use crate::words::list;

/// The most numbers whose answers are remembered. A lookup of an account is slow.
const REMEMBERED: usize = 100_000;

struct ReportFile {
    name: String,
    reader: Box<dyn Read>,
}

impl ReportFile {
    fn open(path: &Path) -> Result<ReportFile> {
        if path.as_os_str() == "-" {
            return Ok(ReportFile { name: "standard input".to_owned(), reader: Box::new(stdin()) });
        }
        let name = path.display().to_string();
        let file = File::open(path).about(&name)?;
        let output = metadata_of(stdout()).filter(|found| found.is_file());
        if output.is_some_and(|found| Some(FileId::of(&found)) == FileId::at(path)) {
            bail!("{name}: the report cannot be its own output; write to another file");
        }
        Ok(ReportFile { name, reader: Box::new(file) })
    }

    fn copy(self, replace: &mut dyn FnMut(Word) -> Result<Option<Replacement>>) -> Result<()> {
        rewrite(self.reader, &self.name, stdout().lock(), replace)
    }
}

pub fn hosts(report: &Path, args: &QuestionArgs, console: &Console) -> Result<Status> {
    let input = ReportFile::open(report)?;
    let hosts = HostNames::offered(args, console)?;
    if !hosts.are_hidden {
        bail!("this policy leaves hosts as they are, so there is nothing to reveal");
    }
    let mut has_found = false;
    input.copy(&mut |word| {
        let name = hosts.original(word.text);
        has_found |= name.is_some();
        Ok(name.map(|name| Replacement { text: harmless(name.as_bytes()), covers_minus: false }))
    })?;
    if !has_found {
        console.warn(
            "the report has the pseudonym of none of those hosts; check their names and the key",
        );
    }
    Ok(Status::Complete)
}

pub fn accounts(
    report: &Path,
    args: &QuestionArgs,
    field: Field,
    console: &Console,
) -> Result<Status> {
    if !field.is_account() {
        bail!(
            "--in works for uid, gid and host, whose pseudonyms can be told from other words; give each {field} as a VALUE"
        );
    }
    let input = ReportFile::open(report)?;
    let run = EarlierRun::read(args, field, console)?;
    check_rule(&run, field)?;
    let question = Question { field, direction: Direction::ToOriginal, values: None };
    let (revealer, status) = run.search(question, args, console)?;
    let mut names = AccountNames { revealer, field, answers: HashMap::default(), status };
    input.copy(&mut |word| names.replace(&word))?;
    Ok(names.status)
}

/// Fails unless the run's pseudonyms have eight digits, and can be undone.
fn check_rule(run: &EarlierRun, field: Field) -> Result<()> {
    let rule = run.plan.policy.rule(field);
    let has_eight_digits = match (&run.map, rule.action()) {
        (Some(rows), _) => map_has_eight_digits(rows, field),
        (None, Action::Random(bounds) | Action::Keyed(bounds)) => {
            *bounds == Some(Bounds::EIGHT_DIGITS)
        }
        (None, Action::KeyedByName | Action::PermuteToEightDigits) => true,
        (None, Action::Permute) => false,
        (None, _) => bail!(
            "this policy gives a {field} no pseudonym; give the --preset or the --policy of the run"
        ),
    };
    if !has_eight_digits || run.layout.slot(field).is_some_and(|slot| slot.codec == Codec::U16) {
        bail!(
            "--in needs pseudonyms of eight digits, as those of another range cannot be told from \
             other numbers; give each {field} as a VALUE"
        );
    }
    if matches!(rule.action(), Action::Random(_)) && run.state.is_none() {
        bail!(
            "only the run knew its random pseudonyms; name its --state or its --map, or its --preset if that was another"
        );
    }
    Ok(())
}

/// True unless the map changes values of `field`, and only into shorter numbers.
fn map_has_eight_digits(rows: &[Original], field: Field) -> bool {
    let pseudonyms = rows.iter().filter_map(|row| match *row {
        Original::Id(own, old, new) if own == field && old != new => Some(new),
        _ => None,
    });
    pseudonyms.max().is_none_or(|highest| highest >= Bounds::EIGHT_DIGITS.low)
}

struct AccountNames<'a> {
    revealer: Revealer<'a>,
    field: Field,
    /// For each recent number, the name that takes its place, if there is one.
    answers: HashMap<u32, Option<String>>,
    status: Status,
}

impl AccountNames<'_> {
    fn replace(&mut self, word: &Word) -> Result<Option<Replacement>> {
        if !word.text.starts_with(|first| matches!(first, '1'..='9')) {
            return Ok(None);
        }
        // sa prints the largest IDs below zero. But the sign may also be a mere dash.
        let negative = word.has_minus.then(|| parse_id(&format!("-{}", word.text))).flatten();
        if let Some(text) = self.name(negative)? {
            return Ok(Some(Replacement { text, covers_minus: true }));
        }
        let positive = word.text.parse().ok().filter(|&number| number > u16::MAX.into());
        Ok(self.name(positive)?.map(|text| Replacement { text, covers_minus: false }))
    }

    fn name(&mut self, number: Option<u32>) -> Result<Option<String>> {
        let Some(number) = number else { return Ok(None) };
        if let Some(answer) = self.answers.get(&number) {
            return Ok(answer.clone());
        }
        if self.answers.len() == REMEMBERED {
            self.answers.clear();
        }
        let answer = self.look_up(number.into())?;
        self.answers.insert(number, answer.clone());
        Ok(answer)
    }

    fn look_up(&mut self, number: u64) -> Result<Option<String>> {
        if self.revealer.is_kept(number) {
            return Ok(None);
        }
        let names = Vec::from_iter(
            self.revealer.accounts_behind(number)?.iter().map(|name| harmless(name)),
        );
        let why = match &names[..] {
            [name] => return Ok(Some(name.clone())),
            _ if !Bounds::EIGHT_DIGITS.contains(number) => return Ok(None),
            [] => self.revealer.why_no_account(),
            _ => format!("it stands for {}", list(&names, "and")),
        };
        say(format_args!("{} {number} is left as it is: {why}", self.field));
        self.status = Status::SomethingMissed;
        Ok(None)
    }
}
