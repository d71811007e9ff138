//! Groups of command names, and the list of well-known ones.

use std::sync::{Arc, LazyLock};

use foldhash::HashMap;
use serde_json::Map;

use super::params::{Item, Mistake, Params, Parsed, choice, items, label, string};
use super::pattern::Pattern;
use super::{Action, Method};
use crate::record::Name;

/// Table 2 of the paper.
static PAPER: LazyLock<Groups> =
    LazyLock::new(|| Groups::from_list(include_str!("commands-paper.txt")));
static MODERN: LazyLock<Groups> =
    LazyLock::new(|| Groups::from_list(include_str!("commands-modern.txt")));

/// Whether the modern groups list `name` in full. A pattern does not count: it also matches
/// names that somebody made up.
pub fn is_well_known(name: Name) -> bool {
    MODERN.exact.contains_key(&name)
}

#[derive(Clone, Debug, Default)]
struct Groups {
    exact: HashMap<Name, Name>,
    /// Patterns and their labels, tried in order.
    patterns: Vec<(Pattern, Name)>,
}

impl Groups {
    fn from_list(list: &str) -> Groups {
        let mut groups = Groups::default();
        for (label, member) in members(list) {
            groups.add(label, member);
        }
        groups
    }

    /// Adds a name, or a pattern with `*` and `?`. Returns the other group that has this
    /// name already, if there is one.
    fn add(&mut self, label: Name, member: &str) -> Option<Name> {
        let pattern = Pattern::new(member);
        let Some(name) = pattern.literal() else {
            self.patterns.push((pattern, label));
            return None;
        };
        Some(*self.exact.entry(name).or_insert(label)).filter(|&other| other != label)
    }

    fn label(&self, name: Name) -> Name {
        let by_pattern = || self.patterns.iter().find(|(pattern, _)| pattern.matches(name));
        let label = self.exact.get(&name.cut(Name::LINUX_MAX));
        let label = label.or_else(|| by_pattern().map(|(_, label)| label));
        label.copied().unwrap_or_else(|| Name::new(b"Miscellaneous"))
    }
}

pub fn read(params: &mut Params) -> Parsed<Method> {
    let (groups, which) = match params.take("groups") {
        Some(item) if item.get_ref().is_table() => own_groups(item, params)?,
        given => {
            let what = "groups, unless it is a table,";
            let index = given.map_or(Ok(0), |item| choice(item, what, &["paper", "modern"]))?;
            let (groups, which) = [(&PAPER, "paper"), (&MODERN, "modern")][index];
            params.settle("groups", which);
            (Groups::clone(groups), which.to_owned())
        }
    };
    let action = Action::Name(Arc::new(move |name| groups.label(name)));
    Ok(Method::new(action, format!("becomes its group ({which}), or Miscellaneous")))
}

/// The groups in a table, and a list of their labels.
fn own_groups(table: Item, params: &mut Params) -> Parsed<(Groups, String)> {
    let (mut groups, mut settled) = (Groups::default(), Map::new());
    for (key, members) in table.get_ref().as_table().into_iter().flatten() {
        let label = label(key.get_ref(), key.span().start)?;
        let mut texts = Vec::new();
        for member in items(members) {
            let text = string(member, "a command name")?;
            if let Some(other) = groups.add(label, text) {
                let message = format!("{text:?} is in both {other} and {label}; choose one");
                return Err(Mistake::on(member, message));
            }
            texts.push(text);
        }
        settled.insert(key.get_ref().to_string(), texts.into());
    }
    let labels = settled.keys().cloned().collect::<Vec<_>>().join(", ");
    params.settle("groups", settled);
    Ok((groups, labels))
}

/// The labels and members in a list of `[Label]` lines, each followed by its members.
fn members(list: &str) -> impl Iterator<Item = (Name, &str)> {
    let words = list.lines().filter(|line| !line.starts_with('#')).flat_map(str::split_whitespace);
    let mut label = Name::default();
    words.filter_map(move |word| match word.strip_prefix('[').and_then(|w| w.strip_suffix(']')) {
        Some(heading) => {
            label = Name::new(heading.as_bytes());
            None
        }
        None => Some((label, word)),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_built_in_name_is_in_two_groups() {
        let mut groups = Groups::default();
        let list = members(include_str!("commands-modern.txt"));
        let clashes: Vec<_> =
            list.filter(|(label, name)| groups.add(*label, name).is_some()).collect();
        assert_eq!(clashes.iter().map(|clash| clash.1).collect::<Vec<_>>(), [""; 0]);
    }
}
