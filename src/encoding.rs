//! Undoes what editors do to small files: byte-order marks and UTF-16.

/// No policy or key is larger. A larger file is most likely the log, passed by mistake.
pub const SMALL_FILE_LIMIT: usize = 1 << 20;

/// `bytes` without a byte-order mark, and as UTF-8 if the mark announced valid UTF-16.
pub fn without_bom(bytes: &[u8]) -> Vec<u8> {
    let decoded = match bytes {
        [0xef, 0xbb, 0xbf, rest @ ..] => Some(rest.to_vec()),
        [0xff, 0xfe, rest @ ..] => from_utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => from_utf16(rest, u16::from_be_bytes),
        _ => None,
    };
    decoded.unwrap_or_else(|| bytes.to_vec())
}

fn from_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Option<Vec<u8>> {
    let (pairs, []) = bytes.as_chunks() else { return None };
    // Room for the longest result, so that growing leaves no copy of a key behind.
    let mut text = String::with_capacity(pairs.len() * 3);
    for c in char::decode_utf16(pairs.iter().map(|pair| unit(*pair))) {
        text.push(c.ok()?);
    }
    Some(text.into_bytes())
}

/// Like [`without_bom`], but also knows UTF-16 without a mark, if it starts with ASCII.
pub fn as_utf8(bytes: &[u8]) -> Vec<u8> {
    let is_ascii = |byte: u8| byte.is_ascii_graphic() || byte.is_ascii_whitespace();
    let unmarked = match *bytes {
        [a, 0, b, 0, ..] if is_ascii(a) && is_ascii(b) => from_utf16(bytes, u16::from_le_bytes),
        [0, a, 0, b, ..] if is_ascii(a) && is_ascii(b) => from_utf16(bytes, u16::from_be_bytes),
        _ => None,
    };
    unmarked.unwrap_or_else(|| without_bom(bytes))
}
