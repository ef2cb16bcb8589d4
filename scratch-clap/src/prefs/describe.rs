//! Describing what packages declare.

use clap::ValueEnum;
use scratch_manifest::preferences::declared::Declaration;
use scratch_manifest::{Node, render};
use serde_json::json;

use super::subject::Section;
use super::{schema, template, value};
use crate::terminal::failure::Result;
use crate::terminal::table::{Cell, Table};
use crate::terminal::{messages, results};

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub enum Format {
    /// Aligned columns
    #[default]
    Table,
    /// A file in which every setting is a comment
    Toml,
    /// A JSON Schema of that file, for editors
    JsonSchema,
}

/// `as_json` replaces only the table.
pub fn print(sections: &[Section<'_>], format: Format, as_json: bool) -> Result<()> {
    let mut rows = Vec::new();
    for Section { subject, .. } in sections {
        let declarations = subject.declarations().into_iter();
        rows.extend(
            declarations.map(|(declaration, version)| (subject.package.name(), version, declaration)),
        );
    }
    if rows.is_empty() {
        messages::note("no preferences are declared");
    }
    match format {
        Format::JsonSchema => results::json(&schema::of(sections)),
        Format::Toml => results::styled(&template::of(sections)),
        Format::Table if as_json => {
            let rows = rows
                .into_iter()
                .map(|(package, version, declaration)| to_json(package, version, declaration));
            results::json(&json!({ "declarations": Vec::from_iter(rows) }))
        }
        Format::Table => {
            let mut table = Table::new(["PACKAGE", "KEY", "TYPE", "DEFAULT", "LIMITS", "DOC"]);
            for (package, version, it) in rows {
                let package = version.map_or(package.to_owned(), |version| format!("{package} {version}"));
                let doc = Vec::from_iter(it.doc.split_whitespace()).join(" ");
                let default = it.shown_default().unwrap_or_default();
                let limits = it.remarks().join("; ");
                table.push([package, it.name(), it.kind.to_string(), default, limits, doc].map(Cell::new));
            }
            results::styled(&table.to_string())
        }
    }
}

fn to_json(package: &str, version: Option<&str>, it: &Declaration) -> serde_json::Value {
    let json = |node: &Option<Node>| node.as_ref().map(value::node_to_json);
    json!({
        "package": package,
        "version": version,
        "key": it.name(),
        "type": it.kind.to_string(),
        "default": json(&it.default).filter(|_| !it.is_secret),
        "min": json(&it.min),
        "max": json(&it.max),
        "choices": Vec::from_iter(it.choices.iter().map(value::node_to_json)),
        "was": Vec::from_iter(it.was.iter().map(|former| render::dotted(former))),
        "secret": it.is_secret,
        "deprecated": it.deprecated,
        "doc": it.doc,
    })
}
