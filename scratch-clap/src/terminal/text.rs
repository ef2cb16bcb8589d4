//! Making text from disk safe to show.

use std::fmt::Display;

/// Whether a character drives a terminal, or reorders the text around it.
fn is_disruptive(character: char) -> bool {
    character.is_control() || matches!(character, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}

/// `text` with every such character escaped.
pub fn one_line(text: impl Display) -> String {
    escape(&text.to_string(), &[])
}

/// The same, but line breaks and tabs stay.
pub(super) fn lines(text: impl Display) -> String {
    escape(&text.to_string(), &['\n', '\t'])
}

/// JSON with all such characters escaped. It requires that only of the first 32.
pub(super) fn json(json: &str) -> String {
    let one = |character: char| match character {
        '\u{7F}'.. if is_disruptive(character) => format!("\\u{:04x}", u32::from(character)),
        _ => character.to_string(),
    };
    json.chars().map(one).collect()
}

fn escape(text: &str, kept: &[char]) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        if is_disruptive(character) && !kept.contains(&character) {
            escaped.extend(character.escape_default());
        } else {
            escaped.push(character);
        }
    }
    escaped
}

/// A path as short as it can be: from the working directory, if it lies beneath that.
pub fn short_path(path: &std::path::Path) -> String {
    let here = std::env::current_dir().ok().filter(|here| here.parent().is_some());
    let relative = here.and_then(|here| path.strip_prefix(here).ok());
    one_line(relative.filter(|relative| !relative.as_os_str().is_empty()).unwrap_or(path).display())
}
