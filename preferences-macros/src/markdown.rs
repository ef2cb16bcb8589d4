//! `preferences_doc!`, and text for documentation.

use proc_macro2::TokenStream;
use scratch_manifest::preferences::declared::escaped;
use syn::parse::ParseStream;

use crate::error::{Result, expect_end};
use crate::{caller, literal};

pub(crate) fn expand(input: ParseStream<'_>) -> Result<TokenStream> {
    expect_end(
        input,
        "`preferences_doc!` takes no arguments\nhelp: write `#![doc = scratch::preferences_doc!()]`",
    )?;
    let mut table = "\n| Key | Type | Default | Limits | Description |\n|---|---|---|---|---|\n".to_owned();
    for declaration in caller::some_declarations()?.iter() {
        let (key, kind) = (code(&declaration.name()), code(&declaration.kind.to_string()));
        let default = declaration.shown_default().map(|default| code(&default)).unwrap_or_default();
        let (limits, description) = (text(&declaration.remarks().join("; ")), text(&declaration.doc));
        table += &format!("| {key} | {kind} | {default} | {limits} | {description} |\n");
    }
    Ok(literal::string(&(table + "\n")))
}

fn one_line(text: &str) -> String {
    escaped(&Vec::from_iter(text.split_whitespace()).join(" "))
}

/// Text that Markdown shows as it is: no links, no HTML, no further cells.
pub(crate) fn text(text: &str) -> String {
    let mut text = one_line(text).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    for mark in ['\\', '`', '*', '_', '[', ']', '|', '~'] {
        text = text.replace(mark, &format!("\\{mark}"));
    }
    // rustdoc warns of a URL that is no link.
    text.replace("://", ":\\/\\/")
}

/// A code span where one can hold the text unchanged.
pub(crate) fn code(content: &str) -> String {
    if content.contains(['`', '|', '<']) { text(content) } else { format!("`{}`", one_line(content)) }
}
