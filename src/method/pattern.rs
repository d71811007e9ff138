//! Patterns for command names: `*` is any bytes, and `?` is one.

use crate::record::Name;

#[derive(Clone, Debug)]
pub struct Pattern(Vec<u8>);

impl Pattern {
    /// What lies past Linux's cut can never be matched there, so it is left out.
    pub fn new(text: &str) -> Pattern {
        Pattern::cut(text, Name::LINUX_MAX)
    }

    /// For names that were cut to `len` bytes.
    pub fn cut(text: &str, len: usize) -> Pattern {
        let mut literals = text.bytes().enumerate().filter(|&(_, byte)| byte != b'*');
        let end = literals.nth(len).map_or(text.len(), |(index, _)| index);
        Pattern(text.as_bytes()[..end].to_vec())
    }

    /// The one name that it matches, if it has no wildcard.
    pub fn literal(&self) -> Option<Name> {
        (!self.0.iter().any(|byte| b"*?".contains(byte))).then(|| Name::new(&self.0))
    }

    /// Matches the name as Linux would cut it, in one pass over the pattern.
    pub fn matches(&self, name: Name) -> bool {
        let name = name.cut(Name::LINUX_MAX);
        let name = name.as_bytes();
        // Bit i is set if the pattern so far can match the name's first i bytes.
        let mut reached = 1u32;
        for &wanted in &self.0 {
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
}

#[cfg(test)]
mod tests {
    use super::*;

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
            let matches = Pattern::new(pattern).matches(Name::new(name.as_bytes()));
            assert_eq!(matches, expected, "{pattern} {name}");
        }
    }
}
