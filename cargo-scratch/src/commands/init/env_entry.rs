//! Adding an entry to `env` in Cargo's configuration by inserting text, so that no other byte moves.

use toml::de::DeTable;
use toml::{Table, Value};

use super::user_file::{ends_mid_line, newline_of};
use crate::project::config::VARIABLE;

pub(super) fn line(manifest: &str) -> String {
    format!("{VARIABLE} = {{ value = {}, relative = true }}", Value::from(manifest))
}

/// `None` if `env` is no table.
///
/// TOML has four ways to write that table. Each has its insertion, and the one that parses to the
/// old data with the entry added is the right one.
pub(super) fn add(text: &str, entry: &str) -> Option<String> {
    let mut wanted: Table = text.parse().ok()?;
    let env = wanted.entry("env").or_insert(Table::new().into()).as_table_mut()?;
    env.extend(entry.parse::<Table>().ok()?);
    // As text, because a `nan` somewhere would not equal itself.
    let wanted = wanted.to_string();
    insertions(text, entry)
        .into_iter()
        .map(|(offset, insertion)| [&text[..offset], &insertion, &text[offset..]].concat())
        .find(|edited| edited.parse::<Table>().is_ok_and(|edited| edited.to_string() == wanted))
}

fn insertions(text: &str, entry: &str) -> Vec<(usize, String)> {
    let newline = newline_of(text.as_bytes());
    let end_line = if ends_mid_line(text.as_bytes()) { newline } else { "" };
    let blank_line = if text.trim_start_matches('\u{FEFF}').is_empty() { "" } else { newline };
    let new_table = (text.len(), format!("{end_line}{blank_line}[env]{newline}{entry}{newline}"));

    let document = DeTable::parse(text).ok().map(toml::Spanned::into_inner).unwrap_or_default();
    let Some((key, table)) = document.get_key_value("env") else { return vec![new_table] };
    let (key, table) = (key.span(), table.span());
    let after_first_line = |line: String| match text[table.start..].find('\n') {
        Some(end) => (table.start + end + 1, format!("{line}{newline}")),
        None => (text.len(), format!("{newline}{line}{newline}")),
    };
    let mut all = vec![
        after_first_line(entry.to_owned()),
        after_first_line(format!("env.{entry}")),
        (key.start, format!("env.{entry}{newline}")),
        new_table,
    ];
    if text[table.start..].starts_with('{') {
        let is_empty = text[table.start + 1..].trim_start().starts_with('}');
        all.push((table.start + 1, format!(" {entry}{}", if is_empty { " " } else { "," })));
    }
    all
}
