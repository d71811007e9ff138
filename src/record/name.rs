//! Command names.

use std::fmt::{self, Write};
use std::hash::{Hash, Hasher};

use crate::words::is_visible;

/// A command name: up to 24 bytes, then NULs and nothing else.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Name([u8; Name::WIDTH]);

/// Three words are hashed far faster than an array of bytes.
impl Hash for Name {
    #[inline(always)]
    fn hash<H: Hasher>(&self, state: &mut H) {
        for word in self.0.as_chunks().0 {
            state.write_u64(u64::from_ne_bytes(*word));
        }
    }
}

impl Name {
    pub const WIDTH: usize = 24;

    /// The width of the field in most layouts.
    pub const FIELD: usize = 16;

    /// Linux cuts names to this many bytes.
    pub const LINUX_MAX: usize = 15;

    /// What the black marker writes.
    pub const BLACK: Name = Name(*b"command\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0");

    /// Takes `bytes` up to their first NUL, and at most 24 of them.
    pub fn new(bytes: &[u8]) -> Name {
        let len = memchr::memchr(0, bytes).unwrap_or(bytes.len()).min(Name::WIDTH);
        let mut name = Name::default();
        name.0[..len].copy_from_slice(&bytes[..len]);
        name
    }

    /// The name that is shown as `text`.
    pub fn unescaped(text: &str) -> Name {
        Name::new(&Vec::from_iter(unescape(text).map(|(byte, _)| byte)))
    }

    /// [`Name::new`] for a field of the usual width, without a branch.
    #[inline]
    pub fn from_field(field: [u8; Name::FIELD]) -> Name {
        const ONES: u128 = u128::MAX / 255;
        let bytes = u128::from_le_bytes(field);
        // The lowest set bit of `nuls` is the top bit of the first NUL.
        let nuls = bytes.wrapping_sub(ONES) & !bytes & (ONES << 7);
        let mut name = Name::default();
        name.0[..Name::FIELD]
            .copy_from_slice(&(bytes & (nuls ^ nuls.wrapping_sub(1))).to_le_bytes());
        name
    }

    /// The name in a field of the usual width.
    #[inline]
    pub fn field(self) -> [u8; Name::FIELD] {
        self.0.as_chunks().0[0]
    }

    pub fn padded(self) -> [u8; Name::WIDTH] {
        self.0
    }

    pub fn as_bytes(&self) -> &[u8] {
        &self.0[..memchr::memchr(0, &self.0).unwrap_or(Name::WIDTH)]
    }

    pub fn cut(self, len: usize) -> Name {
        Name::new(&self.0[..len.min(Name::WIDTH)])
    }

    /// Whether `field` starts with a name that is UTF-8, has no controls and is not empty.
    #[inline(never)]
    pub(super) fn is_ordinary(field: &[u8]) -> bool {
        let (text, rest) = field.split_at(field.iter().take_while(|&&byte| byte >= b' ').count());
        !text.is_empty()
            && rest.first().is_none_or(|&byte| byte == 0)
            && (text.is_ascii() || str::from_utf8(text).is_ok())
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Escaped(self.as_bytes()).fmt(f)
    }
}

/// Undoes [`Escaped`]. Each byte comes with whether an escape gave it.
pub fn unescape(text: &str) -> impl Iterator<Item = (u8, bool)> {
    let hex = |digits: &[u8]| u8::from_str_radix(str::from_utf8(digits).ok()?, 16).ok();
    let mut rest = text.as_bytes();
    std::iter::from_fn(move || {
        let first = *rest.first()?;
        let (byte, len) = match rest {
            [b'\\', b'\\', ..] => (first, 2),
            [b'\\', b'x', _, _, ..] => hex(&rest[2..4]).map_or((first, 1), |byte| (byte, 4)),
            _ => (first, 1),
        };
        rest = &rest[len..];
        Some((byte, len > 1))
    })
}

/// Shows a name as text that steers no terminal or spreadsheet. Its bytes can be recovered.
pub struct Escaped<'a>(pub &'a [u8]);

impl fmt::Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let hex = |f: &mut fmt::Formatter<'_>, bytes: &[u8]| {
            bytes.iter().try_for_each(|byte| write!(f, "\\x{byte:02x}"))
        };
        // Spreadsheets start a new cell at a comma or semicolon, depending on the locale.
        let mut starts_cell = true;
        for chunk in self.0.utf8_chunks() {
            for c in chunk.valid().chars() {
                if c == '\\' {
                    f.write_str("\\\\")?;
                } else if !is_visible(c) || (starts_cell && "=+-@＝＋－＠".contains(c)) {
                    hex(f, c.encode_utf8(&mut [0; 4]).as_bytes())?;
                } else {
                    f.write_char(c)?;
                }
                starts_cell = ",;".contains(c) || (starts_cell && " \"".contains(c));
            }
            hex(f, chunk.invalid())?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_ends_at_its_first_nul() {
        for len in 0..=16 {
            for fill in [1, b'x', 0x80, 0xff] {
                let mut field = [fill; 16];
                if let Some(byte) = field.get_mut(len) {
                    *byte = 0;
                }
                assert_eq!(Name::from_field(field).as_bytes(), vec![fill; len]);
                assert_eq!(Name::from_field(field), Name::new(&field));
            }
        }
    }

    #[test]
    fn awkward_names_are_shown_inert() {
        for (name, shown) in [
            ("café".as_bytes(), "café"),
            (b"g++", "g++"),
            (b"=SUM(A1)", r"\x3dSUM(A1)"),
            ("＝1;＠".as_bytes(), r"\xef\xbc\x9d1;\xef\xbc\xa0"),
            (b"a; @b", r"a; \x40b"),
            (b"\x1b[2J\n", r"\x1b[2J\x0a"),
            (b"a\\x41\xff", r"a\\x41\xff"),
            ("\u{202e}\u{9b}".as_bytes(), r"\xe2\x80\xae\xc2\x9b"),
        ] {
            assert_eq!(Name::new(name).to_string(), shown);
            assert_eq!(Name::unescaped(shown), Name::new(name));
        }
    }
}
