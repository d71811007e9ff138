//! What an attacker sees of a record: its scrubbed fields, and those of its neighbours in the output.

use super::columns::NumberedColumn;
use super::forest::{Feature, Table};
use super::sample::Pairs;
use crate::method::Action;
use crate::policy::Policy;
use crate::record::Field;

/// How many neighbours on each side lend their fields, and how many their commands.
const NEAR: isize = 2;
const NEAR_COMMANDS: isize = 4;

/// The fields that tell where in the log a record stands.
pub const PLACE_FIELDS: [Field; 3] = [Field::Btime, Field::Pid, Field::Ppid];

/// A tree parts labels one at a time, which takes too long if there are more than this many. Then it
/// may also cut them into ranges, as it does amounts.
const FEW_LABELS: u16 = 32;

/// Where the log ends, and there is no neighbour.
const NOBODY: u16 = u16::MAX;

/// Each record's value of `field` as a small number. An amount keeps its order. A label is numbered
/// by its first appearance, so that no result depends on which pseudonyms were drawn.
fn small_values(pairs: &Pairs, field: Field, is_label: bool) -> Vec<u16> {
    let NumberedColumn { numbers, values } = pairs.scrubbed(field);
    if is_label {
        return numbers.iter().map(|number| (number % u32::from(NOBODY)) as u16).collect();
    }
    let mut sorted = Vec::from_iter(values.iter().copied().zip(0..));
    sorted.sort_unstable();
    let mut ranks = vec![0; values.len()];
    for (rank, (_, number)) in sorted.into_iter().enumerate() {
        ranks[number] = (rank * usize::from(NOBODY) / values.len()) as u16;
    }
    numbers.iter().map(|&number| ranks[number as usize]).collect()
}

/// A table with a row for each of some records, and three choices of what to use in it.
pub struct Seen {
    pub table: Table,
    pub everything: Vec<Feature>,
    /// Without start times and pids.
    pub timeless: Vec<Feature>,
    /// Without the neighbours.
    pub own: Vec<Feature>,
}

pub fn seen(pairs: &Pairs, policy: &Policy, chosen: &[usize]) -> Seen {
    let mut columns = vec![];
    let mut everything = vec![];
    let mut timeless = vec![];
    let mut own = vec![];
    // After a shuffle of the whole log, a record's time and its neighbours are pure chance.
    let is_shuffled = matches!(policy.rule(Field::Btime).action(), Action::Enumerate(enumeration) if enumeration.is_whole);
    let can_tell = |&field: &Field| pairs.varies(field) && !(is_shuffled && field == Field::Btime);
    for field in Field::ALL.into_iter().filter(can_tell) {
        let is_label = field == Field::Comm || policy.rule(field).gives_pseudonyms();
        let values = small_values(pairs, field, is_label);
        let is_many_labels = is_label && values.iter().any(|&value| value >= FEW_LABELS);
        let kinds = if is_many_labels { &[true, false][..] } else { &[is_label] };
        let reach = match field {
            _ if is_shuffled => 0,
            Field::Comm => NEAR_COMMANDS,
            _ => NEAR,
        };
        for distance in -reach..=reach {
            // The record's own fields say the most, so the trees get them twice.
            let times = if distance == 0 { 2 } else { 1 };
            let feature = |&is_label: &bool| Feature { column: columns.len(), is_label };
            let features = Vec::from_iter(kinds.iter().map(feature)).repeat(times);
            everything.extend(&features);
            if !PLACE_FIELDS.contains(&field) {
                timeless.extend(&features);
            }
            if distance == 0 {
                own.extend(&features);
            }
            let of = |&index: &usize| {
                pairs.neighbour(index, distance).map_or(NOBODY, |other| values[other])
            };
            columns.push(Vec::from_iter(chosen.iter().map(of)));
        }
    }
    let values = (0..chosen.len()).flat_map(|row| columns.iter().map(move |column| column[row]));
    let table = Table { values: values.collect(), width: columns.len() };
    Seen { table, everything, timeless, own }
}
