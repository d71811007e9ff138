//! Small files as editors save them: in UTF-8 or UTF-16, with a byte-order mark or without.

use encoding_rs::{Encoding, UTF_8};

use crate::error::{Result, bail};

/// No policy or key is larger. A larger file is most likely the log, passed by mistake.
pub const SMALL_FILE_LIMIT: usize = 1 << 20;

/// The text of the file `name`, with U+FFFD for what is not valid. See [`refuse_nuls`] for `otherwise`.
pub fn text(bytes: &[u8], name: &str, otherwise: &str) -> Result<String> {
    let (text, ..) = UTF_8.decode(bytes);
    refuse_nuls(text.as_bytes(), name, otherwise).map(|()| text.into_owned())
}

/// Like [`text`], for keys and the names of accounts. Pseudonyms depend on each of their bytes, so
/// what is not valid stays as it is.
pub fn exact_bytes(bytes: &[u8]) -> Vec<u8> {
    let Some((encoding, mark_len)) = Encoding::for_bom(bytes) else { return bytes.to_vec() };
    let rest = &bytes[mark_len..];
    if encoding == UTF_8 {
        return rest.to_vec();
    }
    let decoded = encoding.decode_without_bom_handling_and_without_replacement(rest);
    decoded.map_or_else(|| bytes.to_vec(), |text| text.into_owned().into_bytes())
}

/// `otherwise` ends the message, and says what such a file is if it is not text at all.
pub fn refuse_nuls(text: &[u8], name: &str, otherwise: &str) -> Result<()> {
    if text.contains(&0) {
        bail!(
            "{name}: holds NUL bytes; if it is UTF-16 without a byte-order mark, save it as UTF-8; \
             otherwise it is {otherwise}"
        );
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_loses_only_a_mark_that_announces_what_follows() {
        for (saved, expected) in [
            (&b"\xef\xbb\xbfk\xff"[..], &b"k\xff"[..]),
            (b"\xff\xfek\0\xe9\0", "ké".as_bytes()),
            (b"\xfe\xff\0k", b"k"),
            (b"\xff\xfek\0y", b"\xff\xfek\0y"),
            (b"\xff\xfe\0\xd8k\0", b"\xff\xfe\0\xd8k\0"),
            (b"k\0e\0y\0", b"k\0e\0y\0"),
        ] {
            assert_eq!(exact_bytes(saved), expected);
        }
    }
}
