//! Answers "who is 38576?" and "what is alice called?" for whoever holds the secret.

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;

use crate::error::{Error, Result, bail};
use crate::method::accounts::{self, parse_id};
use crate::method::random::numbered;
use crate::method::{Action, Kind, keyed};
use crate::plan::{Drawn, Original, Plan, Worker};
use crate::policy::paper_range;
use crate::record::{Codec, Escaped, Field, Layout, Name, Run};
use crate::select::{parse_time, terminal};
use crate::sink::Sink;

#[derive(Clone, Copy, PartialEq)]
pub enum Direction {
    ToOriginal,
    ToPseudonym,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum FieldValue {
    Number(u64),
    Name(Name),
}

impl Direction {
    /// Puts an original and its pseudonym in the order of question and answer, and back.
    fn arrange(self, first: FieldValue, second: FieldValue) -> (FieldValue, FieldValue) {
        if self == Direction::ToPseudonym { (first, second) } else { (second, first) }
    }
}

impl FieldValue {
    pub fn parse(field: Field, text: &str) -> Result<FieldValue> {
        let mistake = |why: &dyn std::fmt::Display| Error::new(format!("{text}: {why}"));
        let id = parse_id(text.trim()).filter(|_| field.is_account());
        Ok(match (field, text.trim().parse().ok().or(id.map(u64::from))) {
            (Field::Comm, _) => FieldValue::Name(Name::unescaped(text)),
            (_, Some(number)) => FieldValue::Number(number),
            (Field::Tty, _) => FieldValue::Number(terminal(text.trim()).ok_or_else(|| {
                mistake(&"no terminal; write it as lastcomm or --to text shows it")
            })?),
            (Field::Btime, _) => {
                FieldValue::Number(parse_time(text).map_err(|why| mistake(&why))?.0 as u64)
            }
            _ => return Err(mistake(&format_args!("a value of {field} is a whole number"))),
        })
    }

    fn of(field: Field, layout: Layout, record: &[u8]) -> Option<FieldValue> {
        match field {
            Field::Comm => Some(FieldValue::Name(layout.name(record))),
            _ => layout.get(field, record).map(FieldValue::Number),
        }
    }

    fn show(self, field: Field) -> String {
        match self {
            FieldValue::Name(name) => name.to_string(),
            FieldValue::Number(time) if field == Field::Btime => {
                Timestamp::from_second(time as i64)
                    .map_or_else(|_| time.to_string(), |moment| moment.to_string())
            }
            FieldValue::Number(number) => number.to_string(),
        }
    }
}

pub struct Question<'a> {
    pub field: Field,
    pub direction: Direction,
    /// `None` if they are not known yet, so that every answer must be kept.
    pub values: Option<&'a [FieldValue]>,
}

/// As a sink for raw records, it tries their values, and notes which of the originals occur.
pub struct Revealer<'a> {
    plan: &'a Plan,
    worker: Worker<'a>,
    layout: Layout,
    field: Field,
    direction: Direction,
    keeps_every_answer: bool,
    /// The answers that have been found for each value in question.
    found: BTreeMap<FieldValue, BTreeSet<FieldValue>>,
    /// Whether each of the originals among those occurs in the raw logs.
    occurs: BTreeMap<FieldValue, bool>,
    /// Whether the plan's secrets are a state's, which has also confirmed the key.
    has_state: bool,
    has_map: bool,
    has_logs: bool,
}

impl<'a> Revealer<'a> {
    /// `has_logs` says whether it will be given raw records.
    pub fn new(plan: &'a Plan, layout: Layout, question: Question, has_logs: bool) -> Revealer<'a> {
        let Question { field, direction, values } = question;
        Revealer {
            plan,
            worker: Worker::new(plan),
            layout,
            field,
            direction,
            keeps_every_answer: values.is_none(),
            found: values.into_iter().flatten().map(|&value| (value, BTreeSet::new())).collect(),
            occurs: BTreeMap::new(),
            has_state: false,
            has_map: false,
            has_logs,
        }
    }

    /// Takes the answers from the rows of a map, and from nothing else.
    pub fn use_map(&mut self, rows: &[Original]) {
        self.has_map = true;
        for row in rows {
            match *row {
                Original::Id(field, old, new) if field == self.field => {
                    self.note(FieldValue::Number(old), FieldValue::Number(new))
                }
                Original::Name(old, new) => self.note(FieldValue::Name(old), FieldValue::Name(new)),
                Original::Id(..) => {}
            }
        }
    }

    /// Works the answers out from the plan. `drawn` is there if its secrets are a state's.
    pub fn use_secrets(&mut self, drawn: Option<&Drawn>) -> Result<()> {
        let Revealer { plan, field, .. } = *self;
        self.has_state = drawn.is_some();
        for value in Vec::from_iter(self.found.keys().copied()) {
            let pair = match self.direction {
                Direction::ToOriginal => self.undo(value)?.map(|original| (original, value)),
                Direction::ToPseudonym => self.scrub(value)?.map(|scrubbed| (value, scrubbed)),
            };
            if let Some((original, scrubbed)) = pair {
                self.note(original, scrubbed);
            }
        }
        for drawn in drawn.iter().filter(|_| plan.has_table(field)) {
            for (old, new) in drawn.pairs(field) {
                self.note(FieldValue::Number(old), FieldValue::Number(new));
            }
            for &(name, number) in &drawn.names {
                self.note(FieldValue::Name(name), FieldValue::Name(numbered(number)));
            }
        }
        let is_keyed = plan.policy.rule(field).kind == Kind::Keyed;
        let wants_accounts = self.shows_names() || self.keeps_every_answer;
        if self.direction == Direction::ToOriginal && wants_accounts && is_keyed {
            self.try_accounts();
        }
        plan.check_lookups()
    }

    /// What a record would get for `value`, where that follows from the value alone.
    fn scrub(&mut self, value: FieldValue) -> Result<Option<FieldValue>> {
        let layout = self.layout;
        let rule = self.plan.policy.rule(self.field);
        let mut record = vec![0; layout.len()];
        let is_kept = match (value, layout.slot(self.field)) {
            (FieldValue::Name(name), _) => {
                layout.set_name(&mut record, name.cut(layout.longest_name()));
                rule.kept.has_name(layout.name(&record), layout.longest_name())
            }
            (FieldValue::Number(number), Some(slot)) if slot.codec.holds(number) => {
                slot.set(&mut record, number);
                rule.kept.has_number(number)
            }
            (FieldValue::Number(_), _) => return Ok(None),
        };
        let is_drawn = matches!(rule.kind, Kind::Random | Kind::Shift) && !rule.needs_key();
        let is_unknown = (is_drawn && !self.has_state) || self.plan.has_table(self.field);
        if !is_kept && (is_unknown || rule.kind == Kind::Enumerate) {
            return Ok(None);
        }
        self.worker.scrub(layout, &mut record)?;
        Ok(FieldValue::of(self.field, layout, &record))
    }

    fn is_by_name(&self) -> bool {
        matches!(self.plan.policy.rule(self.field).action(), Action::KeyedByName)
    }

    fn shows_names(&self) -> bool {
        self.is_by_name()
            || (self.field.is_account() && self.plan.policy.accounts.has_file(self.field))
    }

    /// Tries every ID that has a name, and the usual ones of those that a file does not name.
    fn try_accounts(&mut self) {
        let Revealer { plan, field, .. } = *self;
        let accounts = &plan.policy.accounts;
        let named =
            accounts.ids(field).into_iter().flat_map(|id| [(id, Codec::U32), (id, Codec::U16)]);
        let tries_unnamed =
            self.is_by_name() && accounts.has_file(field) && !self.keeps_every_answer;
        let others = if tries_unnamed { 1 << 16 } else { 0 };
        for (id, codec) in named.chain((0..others).map(|id| (id, Codec::U32))) {
            self.note(FieldValue::Number(id), FieldValue::Number(plan.number(field, codec, id)));
        }
    }

    fn note(&mut self, original: FieldValue, scrubbed: FieldValue) {
        let (asked, answer) = self.direction.arrange(original, scrubbed);
        if self.keeps_every_answer {
            self.found.entry(asked).or_default();
        }
        if let Some(found) = self.found.get_mut(&asked) {
            found.insert(answer);
            self.occurs.entry(original).or_insert(false);
        }
    }

    /// The original, where it can be worked out from the value alone.
    fn undo(&self, value: FieldValue) -> Result<Option<FieldValue>> {
        let rule = self.plan.policy.rule(self.field);
        let number = match value {
            _ if rule.is_keep() => return Ok(Some(value)),
            FieldValue::Name(name) => {
                let is_kept = |layout: Layout| rule.kept.has_name(name, layout.longest_name());
                return Ok(Layout::all().any(is_kept).then_some(value));
            }
            // Under black or group, many values may have become one that is kept.
            FieldValue::Number(number) if rule.kept.has_number(number) => {
                return Ok(rule.gives_pseudonyms().then_some(value));
            }
            FieldValue::Number(number) => number,
        };
        let codec = self.layout.slot(self.field).map_or(Codec::U32, |slot| slot.codec);
        let original = match rule.action() {
            _ if !self.has_state && !rule.needs_key() => None,
            Action::Shift(_) => {
                self.plan.secrets.shift.map(|shift| number.wrapping_sub(shift as u64))
            }
            Action::PermuteToEightDigits if number < 1 << 16 && codec != Codec::U16 => bail!(
                "{} {number} has too few digits for this rule; if it is from an older log, give --set '{}', \
                 or if the log has 16-bit IDs, --layout linux-v0",
                self.field,
                paper_range::other_width(self.field, rule).unwrap_or_default()
            ),
            _ => self.plan.unpermuted(self.field, codec, number),
        };
        Ok(original.map(FieldValue::Number))
    }

    fn account_name(&self, original: FieldValue) -> Option<Vec<u8>> {
        let FieldValue::Number(id) = original else { return None };
        let name =
            self.shows_names().then(|| self.plan.policy.accounts.name(self.field, id).ok())??;
        name.or_else(|| self.is_by_name().then(|| keyed::unnamed(id)))
    }

    /// The answers for `value` as they are printed, or why there is none.
    pub fn answer(&self, value: FieldValue) -> std::result::Result<Vec<String>, String> {
        let found = Vec::from_iter(self.found.get(&value).into_iter().flatten().copied());
        let is_possible = |answer: &&FieldValue| {
            let (original, _) = self.direction.arrange(value, **answer);
            !self.has_logs || self.occurs.get(&original) == Some(&true)
        };
        let show = |&answer: &FieldValue| match self.account_name(answer) {
            Some(name) if self.direction == Direction::ToOriginal => Escaped(&name).to_string(),
            _ => answer.show(self.field),
        };
        let mut answers = Vec::from_iter(found.iter().filter(is_possible).map(show));
        answers.dedup();
        if answers.is_empty() { Err(self.why_none(!found.is_empty())) } else { Ok(answers) }
    }

    pub fn is_kept(&self, number: u64) -> bool {
        self.plan.policy.rule(self.field).kept.has_number(number)
    }

    /// The names of the users or groups that `pseudonym` can stand for. One that is known from a state,
    /// a map or a log needs no account, and is then named by its number.
    pub fn accounts_behind(&self, pseudonym: u64) -> Result<BTreeSet<Vec<u8>>> {
        let pseudonym = FieldValue::Number(pseudonym);
        let name_of = |id| self.plan.policy.accounts.name(self.field, id).map_err(Error::new);
        let mut known = Vec::from_iter(self.found.get(&pseudonym).into_iter().flatten());
        let is_in_logs = |original: &&FieldValue| self.occurs.get(original) == Some(&true);
        if known.iter().any(is_in_logs) {
            known.retain(is_in_logs);
        }
        let mut names = BTreeSet::new();
        for &original in known {
            if let FieldValue::Number(id) = original {
                names.insert(name_of(id)?.unwrap_or_else(|| id.to_string().into()));
            }
        }
        // Under permute every number has an original, so only an account shows that it is a pseudonym.
        if names.is_empty()
            && !self.has_map
            && let Some(FieldValue::Number(id)) = self.undo(pseudonym)?
        {
            names.extend(name_of(id)?);
        }
        Ok(names)
    }

    pub fn why_no_account(&self) -> String {
        if self.has_map || self.plan.has_table(self.field) {
            return self.why_none(false);
        }
        format!(
            "no {} of {} gives it; check the key, or give the accounts of the log's host with {}",
            accounts::noun(self.field),
            self.plan.policy.accounts.origin(self.field),
            accounts::option(self.field)
        )
    }

    /// Whether another key would give another answer for `value`, and not just none. A name's
    /// pseudonym is too long to be met by chance.
    pub fn depends_on_key(&self, value: FieldValue) -> bool {
        let rule = self.plan.policy.rule(self.field);
        rule.needs_key()
            && match value {
                FieldValue::Number(number) => !rule.kept.has_number(number),
                FieldValue::Name(name) => {
                    self.direction == Direction::ToPseudonym
                        && !rule.kept.has_name(name, Name::LINUX_MAX)
                }
            }
    }

    /// `had_candidates` says that there were originals, but that the logs hold none of them.
    fn why_none(&self, had_candidates: bool) -> String {
        let kind = self.plan.policy.rule(self.field).kind;
        let why = match kind {
            _ if had_candidates => {
                "the true value does not occur in those logs; check that they are raw, and that the key and the policy are those of the run"
            }
            _ if self.has_map => "it is not in the map",
            Kind::Random | Kind::Shift if !self.has_state => {
                "only the run that made it knew; name its --state or its --map, or its --preset if that was another"
            }
            _ if self.direction == Direction::ToPseudonym => {
                "it has no pseudonym under this rule, or has had none yet"
            }
            Kind::Keyed if self.has_logs => "no value in those logs gives it",
            Kind::Keyed if self.is_by_name() => return self.why_no_account(),
            Kind::Keyed => {
                "keyed is undone by trying the values in a raw log; name one with --from"
            }
            Kind::Random | Kind::Permute => "it is nobody's pseudonym",
            _ => return format!("{} cannot be undone", kind.name()),
        };
        why.to_owned()
    }
}

impl Sink for Revealer<'_> {
    fn write(&mut self, bytes: &[u8], runs: &[Run]) -> Result<()> {
        let field = self.field;
        let tries = match self.plan.policy.rule(field).kind {
            Kind::Keyed => true,
            Kind::Permute => self.keeps_every_answer,
            _ => false,
        };
        for (layout, raw) in Run::split(runs, bytes) {
            let mut scrubbed = raw.to_vec();
            self.worker.scrub(layout, &mut scrubbed)?;
            for (old, new) in raw.chunks(layout.len()).zip(scrubbed.chunks(layout.len())) {
                if let [Some(old), Some(new)] =
                    [old, new].map(|record| FieldValue::of(field, layout, record))
                {
                    if tries {
                        self.note(old, new);
                    }
                    self.occurs.entry(old).and_modify(|occurs| *occurs = true);
                }
            }
        }
        Ok(())
    }
}
