//! Patterns for command names: `*` is any bytes, and `?` is one.
//!
//! A kernel stores only the start of a long name. So each test takes `longest`, the most bytes
//! that the record's layout stores, and ignores the part of the pattern that lies beyond it.

use crate::record::Name;

#[derive(Clone, Debug)]
pub struct Pattern(String);

impl Pattern {
    pub fn new(text: &str) -> Pattern {
        Pattern(text.to_owned())
    }

    /// The one name that it matches, if it has no wildcard.
    pub fn literal(&self) -> Option<Name> {
        (!self.0.contains(['*', '?'])).then(|| Name::new(self.0.as_bytes()))
    }

    pub fn matches(&self, name: Name, longest: usize) -> bool {
        let mut literals = self.0.bytes().enumerate().filter(|&(_, byte)| byte != b'*');
        let stored = literals.nth(longest).map_or(self.0.len(), |(index, _)| index);
        self.prefixes_match(name).nth(stored) == Some(true)
    }

    /// Whether `name` fills its field, and some longer name that starts with it would match.
    pub fn may_match_lost_end(&self, name: Name, longest: usize) -> bool {
        name.as_bytes().len() == longest && self.prefixes_match(name).any(|matches| matches)
    }

    /// Whether it asks for something after a `*`, which may lie in the lost end of a name.
    pub fn looks_past_a_star(&self) -> bool {
        self.0.trim_end_matches('*').contains('*')
    }

    /// For the pattern's first 0, 1, 2, ... bytes: whether they match the whole of `name`. Ends
    /// early once no more can, which for most names is at once.
    fn prefixes_match(&self, name: Name) -> impl Iterator<Item = bool> {
        let (bytes, len) = (name.padded(), name.as_bytes().len());
        // Bit i of `reached` is set if the pattern so far can match the name's first i bytes.
        let step = move |reached: &mut u32, wanted: u8| {
            let fitting = (0..len).filter(|&i| wanted == b'?' || wanted == bytes[i]);
            *reached = match wanted {
                b'*' => u32::MAX << reached.trailing_zeros(),
                _ => (*reached & fitting.fold(0, |bits, i| bits | 1 << i)) << 1,
            };
            (*reached != 0).then_some(*reached)
        };
        [1].into_iter().chain(self.0.bytes().scan(1, step)).map(move |it| it >> len & 1 == 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn patterns_match_whole_names_as_far_as_the_layout_stores_them() {
        for (pattern, name, longest, expected) in [
            ("ld*", "ld", 15, true),
            ("ld*", "ld.gold", 15, true),
            ("ld*", "old", 15, false),
            ("*-gcc-?", "x86-gcc-gcc-9", 15, true),
            ("*-gcc-?", "x86-gcc-12", 15, false),
            ("*", "", 15, true),
            ("", "ls", 15, false),
            ("nightly-report-pub*", "nightly-report-", 15, true),
            ("nightly-report-pub*", "nightly-report-", 23, false),
            ("nightly-report-pub*", "nightly-report-layoffs", 23, false),
            ("nightly-report", "nightly-", 8, true),
        ] {
            let matches = Pattern::new(pattern).matches(Name::new(name.as_bytes()), longest);
            assert_eq!(matches, expected, "{pattern} {name} {longest}");
        }
    }

    #[test]
    fn only_a_full_name_that_starts_as_the_pattern_does_may_have_lost_a_match() {
        for (pattern, name, expected) in [
            ("*-layoffs", "nightly-", true),
            ("*-layoffs", "nightly", false),
            ("night*-layoffs", "nightly-", true),
            ("day*-layoffs", "nightly-", false),
        ] {
            let may = Pattern::new(pattern).may_match_lost_end(Name::new(name.as_bytes()), 8);
            assert_eq!(may, expected, "{pattern} {name}");
        }
    }
}
