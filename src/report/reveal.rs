//! Answers "who is 38576?" for whoever holds the secret.

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;

use crate::error::{Error, Result};
use crate::method::Action;
use crate::method::random::numbered;
use crate::plan::{Drawn, Plan, Worker, parse_time};
use crate::record::{Field, Layout, Name, Run};
use crate::sink::Sink;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Value {
    Number(u64),
    Name(Name),
}

impl Value {
    pub fn parse(field: Field, text: &str) -> Result<Value> {
        let mistake = |why: &dyn std::fmt::Display| Error::new(format!("{text}: {why}"));
        Ok(match (field, text.trim().parse()) {
            (Field::Comm, _) => Value::Name(Name::new(text.as_bytes())),
            (_, Ok(number)) => Value::Number(number),
            (Field::Btime, _) => Value::Number(parse_time(text).map_err(|it| mistake(&it))? as u64),
            _ => return Err(mistake(&format_args!("a value of {field} is a whole number"))),
        })
    }

    fn of(field: Field, layout: Layout, record: &[u8]) -> Option<Value> {
        match field {
            Field::Comm => Some(Value::Name(layout.name(record))),
            _ => layout.get(field, record).map(Value::Number),
        }
    }

    pub fn show(self, field: Field) -> String {
        match self {
            Value::Name(name) => name.to_string(),
            Value::Number(time) if field == Field::Btime => Timestamp::from_second(time as i64)
                .map_or_else(|_| time.to_string(), |it| it.to_string()),
            Value::Number(number) => number.to_string(),
        }
    }
}

/// As a sink for raw records, it tries each of their values.
pub struct Revealer<'a> {
    plan: &'a Plan,
    worker: Worker<'a>,
    field: Field,
    /// The originals that have been found for each value in question.
    found: BTreeMap<Value, BTreeSet<Value>>,
    has_state: bool,
}

impl<'a> Revealer<'a> {
    /// `drawn` is there if the plan's secrets are a state's.
    pub fn new(
        plan: &'a Plan,
        drawn: Option<&Drawn>,
        field: Field,
        values: &[Value],
    ) -> Result<Revealer<'a>> {
        let found = values.iter().map(|&value| (value, BTreeSet::new())).collect();
        let mut revealer =
            Revealer { plan, worker: Worker::new(plan), field, found, has_state: drawn.is_some() };
        for &value in values {
            revealer.undo(value).into_iter().for_each(|original| revealer.note(original, value));
        }
        for drawn in drawn.iter().filter(|_| plan.has_table(field)) {
            drawn
                .pairs(field)
                .for_each(|(old, new)| revealer.note(Value::Number(old), Value::Number(new)));
            for &(name, number) in &drawn.names {
                revealer.note(Value::Name(name), Value::Name(numbered(number)));
            }
        }
        Ok(revealer)
    }

    fn note(&mut self, original: Value, scrubbed: Value) {
        self.found.entry(scrubbed).and_modify(|found| found.extend([original]));
    }

    /// The original, where it can be worked out from the value alone.
    fn undo(&self, value: Value) -> Option<Value> {
        let rule = self.plan.policy.rule(self.field);
        let number = match value {
            Value::Name(name) => {
                let is_kept = |layout: Layout| rule.kept.has_name(name, layout.longest_name());
                return (rule.is_keep() || Layout::all().any(is_kept)).then_some(value);
            }
            Value::Number(number) if rule.is_keep() => return Some(Value::Number(number)),
            // Under black or group, many values may have become one that is kept.
            Value::Number(number) if rule.kept.has_number(number) => {
                return rule.gives_pseudonyms().then_some(value);
            }
            Value::Number(number) => number,
        };
        let original = match rule.action() {
            _ if !self.has_state && !rule.needs_key() => None,
            Action::Shift(_) => Some(number.wrapping_sub(self.plan.secrets.shift? as u64)),
            _ => self.plan.permutation(self.field)?.undo(number, |it| rule.kept.has_number(it)),
        };
        original.map(Value::Number)
    }

    /// Whether raw logs can give answers.
    pub fn needs_logs(&self) -> bool {
        matches!(self.plan.policy.rule(self.field).action(), Action::Keyed)
    }

    /// The originals of `value`, or why there is none.
    pub fn answer(&self, value: Value, has_logs: bool) -> std::result::Result<Vec<Value>, String> {
        let (found, rule) = (self.found.get(&value), self.plan.policy.rule(self.field));
        let why = match rule.action() {
            _ if found.is_some_and(|found| !found.is_empty()) => {
                return Ok(found.into_iter().flatten().copied().collect());
            }
            Action::Keyed if has_logs => "no value in those logs gives it",
            Action::Keyed => {
                "keyed is undone by trying the values in a raw log; name one with --from"
            }
            Action::Random(_) | Action::Shift(_) if !self.has_state => {
                "only the state of the run that made it knows; name that with --state"
            }
            Action::Random(_) | Action::Permute => "it is nobody's pseudonym",
            _ => return Err(format!("{} cannot be undone", rule.name)),
        };
        Err(why.to_owned())
    }
}

impl Sink for Revealer<'_> {
    fn write(&mut self, bytes: &[u8], runs: &[Run]) -> Result<()> {
        for (layout, raw) in Run::split(runs, bytes) {
            let mut scrubbed = raw.to_vec();
            self.worker.scrub(layout, &mut scrubbed)?;
            for (old, new) in raw.chunks(layout.len()).zip(scrubbed.chunks(layout.len())) {
                if let [Some(old), Some(new)] =
                    [old, new].map(|it| Value::of(self.field, layout, it))
                {
                    self.note(old, new);
                }
            }
        }
        Ok(())
    }
}
