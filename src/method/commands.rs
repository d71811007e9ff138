//! Groups of command names, and the list of well-known ones.

use std::sync::LazyLock;

use foldhash::HashMap;

use crate::record::Name;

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
pub struct Groups {
    exact: HashMap<Name, Name>,
    /// Patterns and their labels, tried in order.
    patterns: Vec<(Vec<u8>, Name)>,
}

impl Groups {
    /// Table 2 of the paper.
    pub fn paper() -> Groups {
        PAPER.clone()
    }

    pub fn modern() -> Groups {
        MODERN.clone()
    }

    fn from_list(list: &str) -> Groups {
        let mut groups = Groups::default();
        for (label, member) in members(list) {
            groups.add(label, member);
        }
        groups
    }

    /// Adds a name, or a pattern with `*` and `?`. Returns the other group that has this
    /// name already, if there is one.
    pub fn add(&mut self, label: Name, member: &str) -> Option<Name> {
        // What lies past the kernel's cut can never be matched, so it is left out.
        let mut literals = member.bytes().enumerate().filter(|&(_, byte)| byte != b'*');
        let end = literals.nth(Name::LINUX_MAX).map_or(member.len(), |(index, _)| index);
        let member = &member.as_bytes()[..end];
        if member.iter().any(|byte| b"*?".contains(byte)) {
            self.patterns.push((member.to_vec(), label));
            return None;
        }
        Some(*self.exact.entry(Name::new(member)).or_insert(label)).filter(|&other| other != label)
    }

    pub fn label(&self, name: Name) -> Name {
        let name = name.cut(Name::LINUX_MAX);
        let text = name.as_bytes();
        let by_pattern = || self.patterns.iter().find(|(pattern, _)| matches(pattern, text));
        let label = self.exact.get(&name).or_else(|| by_pattern().map(|(_, label)| label));
        label.copied().unwrap_or_else(|| Name::new(b"Miscellaneous"))
    }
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

/// Matches a name of at most 16 bytes against a pattern, in one pass over the pattern.
fn matches(pattern: &[u8], name: &[u8]) -> bool {
    // Bit i is set if the pattern so far can match the name's first i bytes.
    let mut reached = 1u32;
    for &wanted in pattern {
        reached = if wanted == b'*' {
            u32::MAX << reached.trailing_zeros()
        } else {
            let fits =
                name.iter().enumerate().filter(|&(_, &byte)| wanted == b'?' || wanted == byte);
            (reached & fits.fold(0, |bits, (i, _)| bits | 1 << i)) << 1
        };
        if reached == 0 {
            return false;
        }
    }
    reached >> name.len() & 1 == 1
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

    #[test]
    fn patterns_match_whole_names() {
        for (pattern, name, expected) in [
            ("ld*", "ld", true),
            ("ld*", "ld.gold", true),
            ("ld*", "old", false),
            ("*-gcc-?", "x86-gcc-gcc-9", true),
            ("*-gcc-?", "x86-gcc-12", false),
            ("*", "", true),
        ] {
            assert_eq!(matches(pattern.as_bytes(), name.as_bytes()), expected, "{pattern} {name}");
        }
    }
}
