//! Patterns for command names: `*` is any bytes, and `?` is one.
//!
//! A kernel stores only the start of a long name. So each test takes `longest`, the most bytes
//! that the record's layout stores, and ignores the part of the pattern that lies beyond it.

use crate::record::{Name, unescape};

#[derive(Clone, Debug)]
pub struct Pattern(Vec<Token>);

#[derive(Clone, Copy, Debug, PartialEq)]
enum Token {
    Byte(u8),
    AnyByte,
    AnyBytes,
}

impl Token {
    fn new((byte, is_escaped): (u8, bool)) -> Token {
        match byte {
            b'*' if !is_escaped => Token::AnyBytes,
            b'?' if !is_escaped => Token::AnyByte,
            _ => Token::Byte(byte),
        }
    }
}

impl Pattern {
    pub fn new(text: &str) -> Pattern {
        Pattern(text.bytes().map(|byte| Token::new((byte, false))).collect())
    }

    /// Like [`Pattern::new`], with the escapes that `--to text` prints.
    pub fn escaped(text: &str) -> Pattern {
        Pattern(unescape(text).map(Token::new).collect())
    }

    /// The one name that it matches, if it has no wildcard.
    pub fn literal(&self) -> Option<Name> {
        let byte = |token: &Token| if let Token::Byte(byte) = token { Some(*byte) } else { None };
        Some(Name::new(&self.0.iter().map(byte).collect::<Option<Vec<u8>>>()?))
    }

    pub fn matches(&self, name: Name, longest: usize) -> bool {
        let mut literals = (0..self.0.len()).filter(|&index| self.0[index] != Token::AnyBytes);
        let stored = literals.nth(longest).unwrap_or(self.0.len());
        self.prefixes_match(name).nth(stored) == Some(true)
    }

    /// Whether `name` fills its field, and some longer name that starts with it would match.
    pub fn may_match_lost_end(&self, name: Name, longest: usize) -> bool {
        name.as_bytes().len() == longest && self.prefixes_match(name).any(|matches| matches)
    }

    /// Whether it asks for something after a `*`, which may lie in the lost end of a name.
    pub fn looks_past_a_star(&self) -> bool {
        self.0.windows(2).any(|pair| pair[0] == Token::AnyBytes && pair[1] != Token::AnyBytes)
    }

    /// For the pattern's first 0, 1, 2, ... bytes: whether they match the whole of `name`. Ends
    /// early once no more can, which for most names is at once.
    fn prefixes_match(&self, name: Name) -> impl Iterator<Item = bool> {
        let bytes = name.padded();
        let len = name.as_bytes().len();
        // Bit i of `reached` is set if the pattern so far can match the name's first i bytes.
        let step = move |reached: &mut u32, &wanted: &Token| {
            let fitting =
                (0..len).filter(|&i| [Token::AnyByte, Token::Byte(bytes[i])].contains(&wanted));
            *reached = match wanted {
                Token::AnyBytes => u32::MAX << reached.trailing_zeros(),
                _ => (*reached & fitting.fold(0, |bits, i| bits | 1 << i)) << 1,
            };
            (*reached != 0).then_some(*reached)
        };
        [1].into_iter()
            .chain(self.0.iter().scan(1, step))
            .map(move |reached| reached >> len & 1 == 1)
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
    fn an_escape_stands_for_its_byte_and_is_never_a_wildcard() {
        let matches = |pattern, name: &[u8]| Pattern::escaped(pattern).matches(Name::new(name), 15);
        assert!(matches(r"caf\xe9*", b"caf\xe9s") && matches(r"a\\b\x2c", br"a\b,"));
        assert!(matches(r"a\x2a", b"a*") && !matches(r"a\x2a", b"ab"));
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
