//! Small pieces of English.

/// "a, b or c"
pub fn list<T: AsRef<str>>(items: impl IntoIterator<Item = T>, last_word: &str) -> String {
    let items: Vec<T> = items.into_iter().collect();
    let mut items: Vec<&str> = items.iter().map(T::as_ref).collect();
    match items.pop() {
        Some(last) if !items.is_empty() => format!("{} {last_word} {last}", items.join(", ")),
        last => last.unwrap_or_default().to_owned(),
    }
}

/// 1234567 as "1,234,567".
pub fn grouped(number: u64) -> String {
    match number {
        ..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

/// `seconds` in the largest unit that divides it.
pub fn duration(seconds: i64) -> String {
    let units = [(86_400, "d"), (3600, "h"), (60, "m")];
    let (size, unit) = units.into_iter().find(|(size, _)| seconds % size == 0).unwrap_or((1, "s"));
    format!("{}{unit}", seconds / size)
}

/// False for controls, line separators, direction overrides and the like.
pub fn is_visible(c: char) -> bool {
    // The standard library's table of printable characters is reachable only this way.
    matches!(c, ' '..='~') || (!c.is_control() && c.escape_debug().len() == 1)
}

/// `text` as one line that cannot steer a terminal, whatever file names it quotes.
pub fn inert(text: &str) -> String {
    let show = |c: char| if is_visible(c) { c.to_string() } else { c.escape_debug().to_string() };
    text.chars().map(show).collect()
}
