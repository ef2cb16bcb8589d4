//! Adding an entry to `env` in Cargo's configuration by inserting text, so that no other byte moves.

use scratch_manifest::{Document, Value, render};

use super::user_file::{ends_mid_line, newline_of};
use crate::project::VARIABLE;

pub(super) fn line(manifest: &str) -> String {
    format!("{VARIABLE} = {{ value = {}, relative = true }}", render::inline(&Value::String(manifest.into())))
}

/// `None` if `env` is no table.
///
/// TOML has four ways to write that table. Each has its insertion, and the one that parses to the
/// old data with the entry added is the right one.
pub(super) fn add(text: &str, entry: &str) -> Option<String> {
    let parse = |text: &str| Document::parse(None, text).ok();
    let mut wanted = parse(text)?;
    let has_env = wanted.get("env").is_some();
    wanted.table_entry("env")?.insert(VARIABLE, parse(entry)?.remove(VARIABLE)?);
    insertions(text, entry, has_env)
        .into_iter()
        .map(|(offset, insertion)| [&text[..offset], &insertion, &text[offset..]].concat())
        .find(|edited| parse(edited).as_ref() == Some(&wanted))
}

fn insertions(text: &str, entry: &str, has_env: bool) -> Vec<(usize, String)> {
    let newline = newline_of(text.as_bytes());
    let end_line = if ends_mid_line(text.as_bytes()) { newline } else { "" };
    let blank_line = if text.trim_start_matches('\u{FEFF}').is_empty() { "" } else { newline };
    let mut all = Vec::new();
    let mut after_new_table = Vec::new();
    for (start, _) in text.match_indices("env").filter(|_| has_env) {
        let line_end = text[start..].find('\n').map(|end| start + end + 1);
        all.extend(["", "env."].map(|prefix| match line_end {
            Some(end) => (end, format!("{prefix}{entry}{newline}")),
            None => (text.len(), format!("{newline}{prefix}{entry}{newline}")),
        }));
        let key_start = text[..start].trim_end_matches(['"', '\'']).len();
        after_new_table.push((key_start, format!("env.{entry}{newline}")));
        if let Some(inside) = text[start..].find('{').map(|brace| start + brace + 1) {
            let is_empty = text[inside..].trim_start().starts_with('}');
            all.push((inside, format!(" {entry}{}", if is_empty { " " } else { "," })));
        }
    }
    all.push((text.len(), format!("{end_line}{blank_line}[env]{newline}{entry}{newline}")));
    [all, after_new_table].concat()
}
