//! What people read: the summary, and the results of check and reveal.

pub mod check;
pub mod reveal;
pub mod rewrite;
pub mod stated_rule;
pub mod summary;

/// The width that reports are laid out for.
const WIDTH: usize = 79;

/// `text` after `lead`, broken into lines that fit, with later lines indented to match.
pub fn wrapped(lead: &str, text: &str) -> String {
    let indent = lead.chars().count();
    let mut out = lead.to_owned();
    let mut column = indent;
    for word in text.split(' ') {
        let len = word.chars().count();
        if column > indent && column + 1 + len > WIDTH {
            out += &format!("\n{:indent$}", "");
            column = indent;
        } else if column > indent {
            out.push(' ');
            column += 1;
        }
        out += word;
        column += len;
    }
    out + "\n"
}
