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
pub enum Value {
    Number(u64),
    Name(Name),
}

impl Direction {
    /// Puts an original and its pseudonym in the order of question and answer, and back.
    fn arrange(self, first: Value, second: Value) -> (Value, Value) {
        if self == Direction::ToPseudonym { (first, second) } else { (second, first) }
    }
}

impl Value {
    pub fn parse(field: Field, text: &str) -> Result<Value> {
        let mistake = |why: &dyn std::fmt::Display| Error::new(format!("{text}: {why}"));
        let id = parse_id(text.trim()).filter(|_| matches!(field, Field::Uid | Field::Gid));
        Ok(match (field, text.trim().parse().ok().or(id.map(u64::from))) {
            (Field::Comm, _) => Value::Name(Name::unescaped(text)),
            (_, Some(number)) => Value::Number(number),
            (Field::Tty, _) => Value::Number(terminal(text.trim()).ok_or_else(|| {
                mistake(&"no terminal; write it as lastcomm or --to text shows it")
            })?),
            (Field::Btime, _) => {
                Value::Number(parse_time(text).map_err(|it| mistake(&it))?.0 as u64)
            }
            _ => return Err(mistake(&format_args!("a value of {field} is a whole number"))),
        })
    }

    fn of(field: Field, layout: Layout, record: &[u8]) -> Option<Value> {
        match field {
            Field::Comm => Some(Value::Name(layout.name(record))),
            _ => layout.get(field, record).map(Value::Number),
        }
    }

    fn show(self, field: Field) -> String {
        match self {
            Value::Name(name) => name.to_string(),
            Value::Number(time) if field == Field::Btime => Timestamp::from_second(time as i64)
                .map_or_else(|_| time.to_string(), |it| it.to_string()),
            Value::Number(number) => number.to_string(),
        }
    }
}

/// As a sink for raw records, it tries their values, and notes which of the originals occur.
pub struct Revealer<'a> {
    plan: &'a Plan,
    worker: Worker<'a>,
    field: Field,
    direction: Direction,
    /// The answers that have been found for each value in question.
    found: BTreeMap<Value, BTreeSet<Value>>,
    /// Whether each of the originals among those occurs in the raw logs.
    occurs: BTreeMap<Value, bool>,
    /// Whether the plan's secrets are a state's, which has also confirmed the key.
    has_state: bool,
    has_map: bool,
    pub has_logs: bool,
}

impl<'a> Revealer<'a> {
    pub fn new(
        plan: &'a Plan,
        field: Field,
        direction: Direction,
        values: &[Value],
    ) -> Revealer<'a> {
        Revealer {
            plan,
            worker: Worker::new(plan),
            field,
            direction,
            found: values.iter().map(|&value| (value, BTreeSet::new())).collect(),
            occurs: BTreeMap::new(),
            has_state: false,
            has_map: false,
            has_logs: false,
        }
    }

    /// Takes the answers from the rows of a map, and from nothing else.
    pub fn use_map(&mut self, rows: &[Original]) {
        self.has_map = true;
        for row in rows {
            match *row {
                Original::Id(field, old, new) if field == self.field => {
                    self.note(Value::Number(old), Value::Number(new))
                }
                Original::Name(old, new) => self.note(Value::Name(old), Value::Name(new)),
                Original::Id(..) => {}
            }
        }
    }

    /// Works the answers out from the plan. `drawn` is there if its secrets are a state's.
    pub fn use_secrets(&mut self, drawn: Option<&Drawn>, layout: Layout) -> Result<()> {
        let (plan, field) = (self.plan, self.field);
        self.has_state = drawn.is_some();
        for value in Vec::from_iter(self.found.keys().copied()) {
            let pair = match self.direction {
                Direction::ToOriginal => {
                    self.undo(value, layout)?.map(|original| (original, value))
                }
                Direction::ToPseudonym => {
                    self.scrub(value, layout)?.map(|scrubbed| (value, scrubbed))
                }
            };
            if let Some((original, scrubbed)) = pair {
                self.note(original, scrubbed);
            }
        }
        for drawn in drawn.iter().filter(|_| plan.has_table(field)) {
            drawn
                .pairs(field)
                .for_each(|(old, new)| self.note(Value::Number(old), Value::Number(new)));
            for &(name, number) in &drawn.names {
                self.note(Value::Name(name), Value::Name(numbered(number)));
            }
        }
        let is_keyed = plan.policy.rule(field).kind == Kind::Keyed;
        if self.direction == Direction::ToOriginal && self.shows_names() && is_keyed {
            self.try_accounts();
        }
        plan.check_lookups()
    }

    /// What a record in `layout` would get for `value`, where that follows from the value alone.
    fn scrub(&mut self, value: Value, layout: Layout) -> Result<Option<Value>> {
        let (rule, mut record) = (self.plan.policy.rule(self.field), vec![0; layout.len()]);
        let is_kept = match (value, layout.slot(self.field)) {
            (Value::Name(name), _) => {
                layout.set_name(&mut record, name.cut(layout.longest_name()));
                rule.kept.has_name(layout.name(&record), layout.longest_name())
            }
            (Value::Number(number), Some(slot)) if slot.codec.holds(number) => {
                slot.set(&mut record, number);
                rule.kept.has_number(number)
            }
            (Value::Number(_), _) => return Ok(None),
        };
        let is_drawn = matches!(rule.kind, Kind::Random | Kind::Shift) && !rule.needs_key();
        let is_unknown = (is_drawn && !self.has_state) || self.plan.has_table(self.field);
        if !is_kept && (is_unknown || rule.kind == Kind::Enumerate) {
            return Ok(None);
        }
        self.worker.scrub(layout, &mut record)?;
        Ok(Value::of(self.field, layout, &record))
    }

    fn is_by_name(&self) -> bool {
        matches!(self.plan.policy.rule(self.field).action(), Action::KeyedByName)
    }

    fn shows_names(&self) -> bool {
        let is_account = matches!(self.field, Field::Uid | Field::Gid);
        self.is_by_name() || (is_account && self.plan.policy.accounts.has_file(self.field))
    }

    /// Tries every ID that has a name, and the usual ones of those that a file does not name.
    fn try_accounts(&mut self) {
        let (plan, field) = (self.plan, self.field);
        let accounts = &plan.policy.accounts;
        let named =
            accounts.ids(field).into_iter().flat_map(|id| [(id, Codec::U32), (id, Codec::U16)]);
        let others = if self.is_by_name() && accounts.has_file(field) { 1 << 16 } else { 0 };
        for (id, codec) in named.chain((0..others).map(|id| (id, Codec::U32))) {
            self.note(Value::Number(id), Value::Number(plan.number(field, codec, id)));
        }
    }

    fn note(&mut self, original: Value, scrubbed: Value) {
        let (asked, answer) = self.direction.arrange(original, scrubbed);
        if let Some(found) = self.found.get_mut(&asked) {
            found.insert(answer);
            self.occurs.entry(original).or_insert(false);
        }
    }

    /// The original, where it can be worked out from the value alone.
    fn undo(&self, value: Value, layout: Layout) -> Result<Option<Value>> {
        let rule = self.plan.policy.rule(self.field);
        let number = match value {
            _ if rule.is_keep() => return Ok(Some(value)),
            Value::Name(name) => {
                let is_kept = |layout: Layout| rule.kept.has_name(name, layout.longest_name());
                return Ok(Layout::all().any(is_kept).then_some(value));
            }
            // Under black or group, many values may have become one that is kept.
            Value::Number(number) if rule.kept.has_number(number) => {
                return Ok(rule.gives_pseudonyms().then_some(value));
            }
            Value::Number(number) => number,
        };
        let codec = layout.slot(self.field).map_or(Codec::U32, |slot| slot.codec);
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
        Ok(original.map(Value::Number))
    }

    fn account_name(&self, original: Value) -> Option<Vec<u8>> {
        let Value::Number(id) = original else { return None };
        let name =
            self.shows_names().then(|| self.plan.policy.accounts.name(self.field, id).ok())??;
        name.or_else(|| self.is_by_name().then(|| keyed::unnamed(id)))
    }

    /// The answers for `value` as they are printed, or why there is none.
    pub fn answer(&self, value: Value) -> std::result::Result<Vec<String>, String> {
        let found = Vec::from_iter(self.found.get(&value).into_iter().flatten().copied());
        let is_possible = |answer: &&Value| {
            let (original, _) = self.direction.arrange(value, **answer);
            !self.has_logs || self.occurs.get(&original) == Some(&true)
        };
        let show = |&answer: &Value| match self.account_name(answer) {
            Some(name) if self.direction == Direction::ToOriginal => Escaped(&name).to_string(),
            _ => answer.show(self.field),
        };
        let mut answers = Vec::from_iter(found.iter().filter(is_possible).map(show));
        answers.dedup();
        if answers.is_empty() { Err(self.why_none(!found.is_empty())) } else { Ok(answers) }
    }

    /// Whether another key would give another answer for `value`, and not just none. A name's
    /// pseudonym is too long to be met by chance.
    pub fn depends_on_key(&self, value: Value) -> bool {
        let rule = self.plan.policy.rule(self.field);
        rule.needs_key()
            && match value {
                Value::Number(number) => !rule.kept.has_number(number),
                Value::Name(name) => {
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
            Kind::Keyed if self.is_by_name() => {
                let (origin, field) = (self.plan.policy.accounts.origin(self.field), self.field);
                return format!(
                    "no {} of {origin} gives it; check the key, or give the accounts of the log's host with {}",
                    accounts::noun(field),
                    accounts::option(field)
                );
            }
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
        let (field, tries) = (self.field, self.plan.policy.rule(self.field).kind == Kind::Keyed);
        for (layout, raw) in Run::split(runs, bytes) {
            let mut scrubbed = raw.to_vec();
            self.worker.scrub(layout, &mut scrubbed)?;
            for (old, new) in raw.chunks(layout.len()).zip(scrubbed.chunks(layout.len())) {
                if let [Some(old), Some(new)] = [old, new].map(|it| Value::of(field, layout, it)) {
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
