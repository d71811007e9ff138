//! The map from originals to pseudonyms, as CSV.

use std::collections::{BTreeSet, HashSet};

use super::rows::csv_cell;
use crate::plan::Original;

pub const HEADER: &str = "field,original,pseudonym\n";

/// The `earlier` map, or a new one if that is empty, with the rows that it lacks added.
pub fn render(earlier: &str, originals: BTreeSet<Original>) -> String {
    let known: HashSet<&str> = earlier.split_inclusive('\n').collect();
    let rows = originals.into_iter().map(|original| match original {
        Original::Id(field, value, pseudonym) => format!("{field},{value},{pseudonym}\n"),
        Original::Name(name, pseudonym) => {
            format!("comm,{},{}\n", csv_cell(name), csv_cell(pseudonym))
        }
    });
    let mut map = if earlier.is_empty() { HEADER } else { earlier }.to_owned();
    map.extend(rows.filter(|row| !known.contains(row.as_str())));
    map
}
