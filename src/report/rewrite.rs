//! Copies a report, and replaces whole words in it. Memory stays flat, however long its lines are.

use std::io::{ErrorKind, Read, Write};

use crate::error::{About, Result, bail};

/// How far the bytes around a word's start can matter. That covers a host's 15 characters and the
/// character after them.
const CONTEXT: usize = 32;

const LONGEST_WORD: usize = 15;
const CHUNK: usize = 64 << 10;

/// A word of ASCII letters and digits.
pub struct Word<'a> {
    pub text: &'a str,
    /// Whether a minus sign stands before it, and does not join it to another word.
    pub has_minus: bool,
}

pub struct Replacement {
    pub text: String,
    /// Whether it takes the place of the minus sign too.
    pub covers_minus: bool,
}

type Replacer<'a> = &'a mut dyn FnMut(Word) -> Result<Option<Replacement>>;

fn is_word_character(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

fn ends_in_word(bytes: &[u8]) -> bool {
    let last = bytes[bytes.len().saturating_sub(4)..].utf8_chunks().last();
    last.is_some_and(|chunk| {
        chunk.invalid().is_empty() && chunk.valid().ends_with(is_word_character)
    })
}

fn starts_with_word(bytes: &[u8]) -> bool {
    let first = bytes[..bytes.len().min(4)].utf8_chunks().next();
    first.is_some_and(|chunk| chunk.valid().starts_with(is_word_character))
}

/// The word in `text[start..end]`, unless it touches another or is part of a decimal fraction.
fn whole_word(text: &[u8], start: usize, end: usize) -> Option<Word<'_>> {
    let before = &text[..start];
    let after = &text[end..];
    let word = str::from_utf8(&text[start..end]).ok()?;
    let is_in_fraction = word.bytes().all(|byte| byte.is_ascii_digit())
        && (matches!(before, [.., b'0'..=b'9', b'.']) || matches!(after, [b'.', b'0'..=b'9', ..]));
    if is_in_fraction || ends_in_word(before) || starts_with_word(after) {
        return None;
    }
    let has_minus = before.strip_suffix(b"-").is_some_and(|earlier| !ends_in_word(earlier));
    Some(Word { text: word, has_minus })
}

/// Copies `text` from `from` to `out`, with the words that start before `limit`. Returns how far it got.
fn copy_part(
    text: &[u8],
    from: usize,
    limit: usize,
    out: &mut Vec<u8>,
    replace: Replacer,
) -> Result<usize> {
    let mut copied = from;
    let mut next = from;
    while next < limit {
        // A word is taken together with its minus sign.
        let start = next + usize::from(text[next] == b'-');
        let len = text[start..].iter().take_while(|byte| byte.is_ascii_alphanumeric()).count();
        next = (start + len).max(next + 1);
        if !(1..=LONGEST_WORD).contains(&len) {
            continue;
        }
        if let Some(word) = whole_word(text, start, next)
            && let Some(replacement) = replace(word)?
        {
            out.extend_from_slice(&text[copied..start - usize::from(replacement.covers_minus)]);
            out.extend_from_slice(replacement.text.as_bytes());
            copied = next;
        }
    }
    out.extend_from_slice(&text[copied..next]);
    Ok(next)
}

/// `name` is what messages call the `input`.
pub fn rewrite(
    mut input: impl Read,
    name: &str,
    mut output: impl Write,
    replace: Replacer,
) -> Result<()> {
    let mut chunk = vec![0; CHUNK];
    let mut out = Vec::new();
    // What has not been copied yet, after the last `done` bytes of what has.
    let mut text = Vec::new();
    let mut done = 0;
    loop {
        let len = match input.read(&mut chunk) {
            Err(error) if error.kind() == ErrorKind::Interrupted => continue,
            read => read.about(name)?,
        };
        if chunk[..len].contains(&0) {
            bail!(
                "{name}: not plain text, as it has zero bytes; unpack it, or save it as text in UTF-8 and not UTF-16"
            );
        }
        text.extend_from_slice(&chunk[..len]);
        let whole_lines = memchr::memrchr(b'\n', &text).map_or(0, |end| end + 1);
        let limit =
            if len == 0 { text.len() } else { whole_lines.max(text.len().saturating_sub(CONTEXT)) };
        out.clear();
        done = copy_part(&text, done, limit, &mut out, replace)?;
        output.write_all(&out).and_then(|()| output.flush()).about("standard output")?;
        if len == 0 {
            return Ok(());
        }
        let needless = done.saturating_sub(CONTEXT);
        text.drain(..needless);
        done -= needless;
    }
}

/// `name` as it may stand in a report: it cannot end a cell or a line, or start a formula.
pub fn harmless(name: &[u8]) -> String {
    let escaped =
        |bytes: &[u8]| String::from_iter(bytes.iter().map(|byte| format!("\\x{byte:02x}")));
    let mut text = String::new();
    for chunk in name.utf8_chunks() {
        for character in chunk.valid().chars() {
            let punctuation = if text.is_empty() { "._$" } else { "._$-@" };
            if character.is_alphanumeric() || punctuation.contains(character) {
                text.push(character);
            } else {
                text += &escaped(character.to_string().as_bytes());
            }
        }
        text += &escaped(chunk.invalid());
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Gives its bytes so many at a time.
    struct Trickle<'a>(&'a [u8], usize);

    impl Read for Trickle<'_> {
        fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
            self.0.read(&mut buffer[..self.1])
        }
    }

    #[test]
    fn only_whole_words_are_replaced_however_the_input_is_cut() {
        let long = "7".repeat(100);
        let untouched = format!("x77 77x _77 77_ é77 77é 0.77 77.5 777 {long} {long}é77 a-7");
        let input = format!("77 {untouched} (77) “77” 77. a.77 a-77 -77 --77,77\n77\r\n{long} 77");
        let expected = format!("P {untouched} (P) “P” P. a.P a-P N -N,P\nP\r\n{long} P");
        for size in 1..input.len() {
            let mut output = Vec::new();
            let replace: Replacer = &mut |word| {
                let text = if word.has_minus { "N" } else { "P" }.to_owned();
                Ok((word.text == "77")
                    .then_some(Replacement { text, covers_minus: word.has_minus }))
            };
            rewrite(Trickle(input.as_bytes(), size), "report", &mut output, replace).unwrap();
            assert_eq!(String::from_utf8(output).unwrap(), expected, "{size} at a time");
        }
    }

    #[test]
    fn a_name_cannot_end_a_cell_or_start_a_formula() {
        for (name, expected) in [
            (&b"a.b_c-d@e$"[..], "a.b_c-d@e$"),
            ("josé".as_bytes(), "josé"),
            (b"-a", r"\x2da"),
            (b"@a", r"\x40a"),
            (b"=1,\"a b\"\\\x1b\xff", r"\x3d1\x2c\x22a\x20b\x22\x5c\x1b\xff"),
        ] {
            assert_eq!(harmless(name), expected);
        }
    }
}
