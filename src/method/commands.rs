//! Groups of command names, and the list of well-known ones.

use std::collections::BTreeSet;
use std::sync::{Arc, LazyLock};

use foldhash::HashMap;
use serde_json::Map;

use super::params::{Item, Mistake, Params, Parsed, choice, items, label, string};
use super::pattern::Pattern;
use super::{Action, Method, NameFunction};
use crate::record::Name;

/// Table 2 of the paper.
const PAPER_TEXT: &str = include_str!("commands-paper.txt");
const MODERN_TEXT: &str = include_str!("commands-modern.txt");
const KERNEL_TEXT: &str = include_str!("kernel-threads.txt");

static PAPER: LazyLock<Groups> = LazyLock::new(|| Groups::from_list(PAPER_TEXT));
static MODERN: LazyLock<Groups> = LazyLock::new(|| Groups::from_list(MODERN_TEXT));
static KERNEL: LazyLock<Groups> = LazyLock::new(|| Groups::from_list(KERNEL_TEXT));

pub const LISTS: [&str; 4] = ["well-known", "kernel-threads", "modern", "paper"];

/// The built-in list of this name: groups under their labels, or one entry on each line.
pub fn printed(list: &str) -> Option<String> {
    let lines = |text, is_listed: fn(&str) -> bool| {
        let entries: BTreeSet<&str> =
            members(text).map(|(_, name)| name).filter(|name| is_listed(name)).collect();
        entries.into_iter().map(|entry| format!("{entry}\n")).collect()
    };
    Some(match list.to_lowercase().as_str() {
        "well-known" => lines(MODERN_TEXT, |member| Pattern::new(member).literal().is_some()),
        "kernel-threads" => lines(KERNEL_TEXT, |_| true),
        "modern" => MODERN_TEXT.to_owned(),
        "paper" => PAPER_TEXT.to_owned(),
        _ => return None,
    })
}

/// Whether any built-in list shows `name` to be public software.
pub fn is_listed(name: Name) -> bool {
    is_well_known(name)
        || is_kernel_thread(name)
        || PAPER.by_name.contains_key(&(name, Name::LINUX_MAX))
}

pub fn is_kernel_thread(name: Name) -> bool {
    let listed = match str::from_utf8(name.as_bytes()).ok().and_then(|text| text.split_once('/')) {
        Some((kind, place)) if is_processor(place) => Name::new(format!("{kind}/N").as_bytes()),
        Some(_) => return false,
        None => name,
    };
    KERNEL.find(listed, Name::LINUX_MAX).is_some()
}

/// Whether `text` is N, N:N, N:NH, uN:N or `dying`, where N is a number.
fn is_processor(text: &str) -> bool {
    let is_number = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let Some((pool, worker)) = text.split_once(':') else {
        return is_number(text) || text == "dying";
    };
    match pool.strip_prefix('u') {
        Some(pool) => is_number(pool) && is_number(worker),
        None => is_number(pool) && is_number(worker.strip_suffix('H').unwrap_or(worker)),
    }
}

/// Whether the modern groups list `name` in full. A pattern does not count: it also matches
/// names that somebody made up.
pub fn is_well_known(name: Name) -> bool {
    MODERN.by_name.contains_key(&(name, Name::LINUX_MAX))
}

#[derive(Clone, Debug, Default)]
struct Groups {
    /// Each name's label, for each length to which a layout may cut the name. If two names are
    /// the same after the cut, one that lost nothing wins, and otherwise the first.
    by_name: HashMap<(Name, usize), Name>,
    /// Patterns and their labels, tried in order.
    patterns: Vec<(Pattern, Name)>,
}

impl Groups {
    fn from_list(list: &str) -> Groups {
        let mut groups = Groups::default();
        for (label, member) in members(list) {
            groups.add(label, member, [Name::LINUX_MAX]);
        }
        groups
    }

    /// Adds a name, or a pattern with `*` and `?`, for layouts that cut names to these `lengths`.
    fn add(&mut self, label: Name, member: &str, lengths: impl IntoIterator<Item = usize>) {
        let pattern = Pattern::new(member);
        let Some(name) = pattern.literal() else { return self.patterns.push((pattern, label)) };
        for longest in lengths {
            let known = self.by_name.entry((name.cut(longest), longest)).or_insert(label);
            if member.len() <= longest {
                *known = label;
            }
        }
    }

    fn find(&self, name: Name, longest: usize) -> Option<Name> {
        let by_pattern =
            || self.patterns.iter().find(|(pattern, _)| pattern.matches(name, longest));
        self.by_name.get(&(name, longest)).or_else(|| by_pattern().map(|(_, group)| group)).copied()
    }

    fn label(&self, name: Name, longest: usize) -> Name {
        self.find(name, longest).unwrap_or_else(|| Name::new(b"Miscellaneous"))
    }
}

pub fn read(params: &mut Params) -> Parsed<Method> {
    let (function, which): (NameFunction, _) = match params.take("groups") {
        Some(item) if item.get_ref().is_table() => {
            let (groups, labels) = own_groups(item, params)?;
            (Arc::new(move |name, longest| groups.label(name, longest)), labels)
        }
        given => {
            let what = "groups, unless it is a table,";
            let index = given.map_or(Ok(0), |item| choice(item, what, &["paper", "modern"]))?;
            let (groups, which) = [(&PAPER, "paper"), (&MODERN, "modern")][index];
            params.settle("groups", which);
            // What the built-in lists give must never change, so they treat every log as Linux's.
            let label =
                move |name: Name, _| groups.label(name.cut(Name::LINUX_MAX), Name::LINUX_MAX);
            (Arc::new(label), which.to_owned())
        }
    };
    let explanation = format!("becomes its group ({which}), or Miscellaneous");
    Ok(Method::new(Action::Name(function), explanation))
}

/// The groups in a table, and a list of their labels.
fn own_groups(table: Item, params: &mut Params) -> Parsed<(Groups, String)> {
    let mut groups = Groups::default();
    let mut settled = Map::new();
    let mut listed = HashMap::default();
    for (key, members) in table.get_ref().as_table().into_iter().flatten() {
        let label = label(key.get_ref(), key.span().start)?;
        let mut texts = Vec::new();
        for member in items(members) {
            let text = string(member, "a command name")?;
            let other = *listed.entry(text).or_insert(label);
            if other != label && !text.contains(['*', '?']) {
                let message = format!("{text:?} is in both {other} and {label}; choose one");
                return Err(Mistake::on(member, message));
            }
            groups.add(label, text, 1..Name::WIDTH);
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
    words.filter_map(move |word| {
        match word.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
            Some(heading) => {
                label = Name::new(heading.as_bytes());
                None
            }
            None => Some((label, word)),
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_processors_number_follows_the_slash_of_a_kernel_thread() {
        let is_thread = |name: &str| is_kernel_thread(Name::new(name.as_bytes()));
        let threads = "kworker/u8:1 kworker/0:1 kworker/12:0H kworker/dying migration/3 kthreadd";
        assert!(threads.split(' ').all(is_thread));
        let others = "kworker-thesis migration/acme kworker/R-eth7 kworker/N kworker/ acme/3 \
                      kworker/u8:1H kworker/0:1-acme kworker/3H kworker/:1";
        assert_eq!(others.split(' ').find(|name| is_thread(name)), None);
    }

    #[test]
    fn no_built_in_name_is_in_two_groups() {
        for (label, member) in members(MODERN_TEXT) {
            let name = Pattern::new(member).literal().map(|name| name.cut(Name::LINUX_MAX));
            let found = name.map_or(label, |name| MODERN.label(name, Name::LINUX_MAX));
            assert_eq!(found, label, "{member}");
        }
    }
}
