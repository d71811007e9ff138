//! Grouping of numbers.

use std::sync::Arc;

use serde_json::json;

use super::params::{Item, Mistake, Params, Parsed, choice, integer, items};
use super::round::Rounding;
use super::{Action, Method};
use crate::record::Field;

/// `(from, label)` pairs, ascending from 0.
#[derive(Clone)]
pub struct Steps(pub Vec<(u64, u64)>);

impl Steps {
    pub fn label(&self, value: u64) -> u64 {
        let reached = self.0.partition_point(|&(from, _)| from <= value);
        self.0[..reached].last().map_or(0, |&(_, label)| label)
    }

    /// Whether there are just two groups: 0, and all other values.
    pub fn is_zero_or_not(&self) -> bool {
        matches!(self.0[..], [(0, _), (1, _)])
    }
}

pub fn read(params: &mut Params) -> Parsed<Method> {
    use Field::*;
    let pairs = match (params.take("bins"), params.field) {
        (Some(item), _) if item.get_ref().is_array() => pairs(item, params.field)?,
        (Some(item), _) => {
            choice(item, "bins, unless it is a list of [from, label] pairs,", &["log2"])?;
            params.settle("bins", "log2");
            let action = Action::Round(Rounding { bits: 1, is_nearest: false });
            return Ok(Method::new(action, "rounded down to a power of two").lowering(true));
        }
        // The paper's groups.
        (None, Utime | Stime | Etime | Io | Rw | Swaps | Exitcode) => vec![(0, 0), (1, 1)],
        (None, Minflt | Majflt) => vec![(0, 0), (1, 500), (1000, 1000)],
        (None, Mem) => vec![(0, 0), (1, 500), (1000, 1500), (2001, 2000)],
        (None, Flag) => {
            let action = Action::Number(Arc::new(|value: u64| value.count_ones().into()));
            return Ok(Method::new(action, "becomes the number of set bits").lowering(true));
        }
        (None, _) => return Err(Mistake::on(params.method, "group needs bins")),
    };
    params.settle("bins", json!(pairs));
    let ends = pairs.iter().skip(1).map(|&(from, _)| Some(from - 1)).chain([None]);
    let groups = pairs.iter().zip(ends).map(|(&(from, label), end)| match end {
        Some(end) if end == from => format!("{from} -> {label}"),
        Some(end) => format!("{from}..{end} -> {label}"),
        None => format!("{from}.. -> {label}"),
    });
    let explanation = groups.collect::<Vec<_>>().join("; ");
    let never_raises = pairs.iter().all(|(from, label)| label <= from);
    Ok(Method::new(Action::Steps(Steps(pairs)), explanation).lowering(never_raises))
}

fn pairs(list: Item, field: Field) -> Parsed<Vec<(u64, u64)>> {
    let form =
        "bins must be [from, label] pairs that start at 0 and ascend, such as [[0, 0], [1, 500]]";
    let mut pairs: Vec<(u64, u64)> = Vec::new();
    for pair in items(list) {
        let [from, label] = items(pair) else { return Err(Mistake::on(pair, form)) };
        let from = integer(from, "a bin's start", 0..=i64::MAX as u64)?;
        if pairs.last().map_or(from != 0, |&(last, _)| from <= last) {
            return Err(Mistake::on(pair, form));
        }
        pairs.push((from, integer(label, "a bin's label", 0..=field.max())?));
    }
    if pairs.is_empty() { Err(Mistake::on(list, form)) } else { Ok(pairs) }
}
