//! An assertion for values that may be far too long to print.

use std::fmt::Debug;

/// Like `assert_eq!`, but shows only the place where the two part.
macro_rules! assert_same {
    ($found:expr, $expected:expr $(, $($message:tt)+)?) => {
        match (&$found, &$expected) {
            (found, expected) => assert!(
                *found == *expected,
                "{}\n{}",
                $crate::support::same::difference(found, expected),
                [$(format!($($message)+),)? String::new()].concat()
            ),
        }
    };
}

pub fn difference(found: impl Debug, expected: impl Debug) -> String {
    let [found, expected] = [format!("{found:?}"), format!("{expected:?}")];
    let same = found.chars().zip(expected.chars()).take_while(|(a, b)| a == b).count();
    let items = found.chars().take(same).filter(|&character| character == ',').count();
    let excerpt =
        |text: &str| String::from_iter(text.chars().skip(same.saturating_sub(40)).take(240));
    format!(
        "they differ after {items} items:\n   found {}\nexpected {}",
        excerpt(&found),
        excerpt(&expected)
    )
}
