//! Turns a policy file, as an editor saved it, into plain text.

use crate::encoding::{self, SMALL_FILE_LIMIT};
use crate::error::{Result, bail};

/// Bytes that are not UTF-8 become U+FFFD. That is harmless in a comment, and the parser
/// refuses it anywhere else.
pub fn decode(bytes: &[u8], name: &str) -> Result<String> {
    if bytes.len() > SMALL_FILE_LIMIT {
        bail!("{name}: over 1 MiB, so not a policy; a log is named without -p");
    }
    let text = encoding::text(bytes, name, "not a policy, and a log is named without -p")?;
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\x1a');
    // An editor shows each of these as a line break. TOML does not, so a rule after one could
    // hide in a comment.
    Ok(text.replace("\r\n", "\n").replace(['\r', '\u{85}', '\u{2028}', '\u{2029}'], "\n"))
}

/// What an editor may have slipped into `line`, which did not parse.
pub fn hint(line: &str) -> Option<&'static str> {
    let code = line.split('#').next().unwrap_or_default();
    code.chars().find_map(|c| match c {
        '\u{2018}'..='\u{201f}' => Some("use straight quotes, not curly ones"),
        '\u{fffd}' => Some("this line is not UTF-8; save the file as UTF-8"),
        '\u{feff}' | '\u{200b}' => {
            Some("remove the invisible character (a byte-order mark or zero-width space)")
        }
        _ if c.is_whitespace() && !c.is_ascii() => {
            Some("replace the no-break space with a plain one")
        }
        _ => None,
    })
}
