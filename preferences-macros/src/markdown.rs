//! `preferences_doc!`.

use proc_macro2::{Span, TokenStream};
use scratch_manifest::preferences::declared::Declaration;
use syn::Error;

use crate::{declared, literal};

pub(crate) fn expand(input: TokenStream) -> syn::Result<TokenStream> {
    if !input.is_empty() {
        let message =
            "`preferences_doc!` takes no arguments\nhelp: write `#![doc = scratch::preferences_doc!()]`";
        return Err(Error::new_spanned(input, message));
    }
    let declared = declared::require_some(Span::call_site())?;
    let rows: String = declared.declarations.iter().map(row).collect();
    let table = literal::string(&format!(
        "\n| Key | Type | Default | Limits | Description |\n|---|---|---|---|---|\n{rows}\n"
    ));
    Ok(table)
}

fn row(declaration: &Declaration) -> String {
    let cells = [
        code(&declaration.name()),
        code(&declaration.kind.to_string()),
        declaration.shown_default().map(|default| code(&default)).unwrap_or_default(),
        text(&declaration.remarks().join("; ")),
        text(&declaration.doc),
    ];
    format!("| {} |\n", cells.join(" | "))
}

/// On one line, with nothing that could drive a terminal or reorder the text.
fn one_line(text: &str) -> String {
    let mut line = String::new();
    for character in Vec::from_iter(text.split_whitespace()).join(" ").chars() {
        if character.is_control() || matches!(character, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}') {
            line.extend(character.escape_default());
        } else {
            line.push(character);
        }
    }
    line
}

/// Text that Markdown shows as it is: no links, no HTML, no further cells.
pub(crate) fn text(text: &str) -> String {
    let mut escaped = String::new();
    for character in one_line(text).chars() {
        match character {
            '<' => escaped += "&lt;",
            '>' => escaped += "&gt;",
            '&' => escaped += "&amp;",
            '\\' | '`' | '*' | '_' | '[' | ']' | '|' | '~' => escaped.extend(['\\', character]),
            _ => escaped.push(character),
        }
    }
    // rustdoc warns of a URL that is no link.
    escaped.replace("://", ":\\/\\/")
}

/// A code span where one can hold the text unchanged.
pub(crate) fn code(content: &str) -> String {
    if content.contains(['`', '|', '<']) { text(content) } else { format!("`{}`", one_line(content)) }
}
