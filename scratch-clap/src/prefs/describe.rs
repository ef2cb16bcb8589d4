//! Describing what packages declare.

use clap::{Args, ValueEnum};
use scratch_manifest::preferences::declared::Declaration;
use scratch_manifest::render;
use serde_json::{Value, json};

use super::schema;
use super::subject::Subject;
use super::value::node_to_json;
use crate::terminal::{self, Result, Table, style};

#[derive(Args, Clone, Copy)]
pub struct FormatOption {
    /// What to print
    #[arg(long, value_enum, default_value_t)]
    pub format: Format,
}

#[derive(Clone, Copy, Default, ValueEnum)]
pub enum Format {
    /// Aligned columns
    #[default]
    Table,
    /// A file in which every setting is a comment
    Toml,
    /// A JSON Schema of that file, for editors
    JsonSchema,
}

/// `--json` replaces only the table.
pub fn describe(subjects: &[Subject], FormatOption { format }: FormatOption) -> Result<()> {
    let mut table = Table::new(["PACKAGE", "KEY", "TYPE", "DEFAULT", "LIMITS", "DOC"]);
    let mut json = Vec::new();
    for subject in subjects {
        let name = subject.package.name();
        for (it, version) in subject.declarations() {
            let package = version.map_or(name.to_owned(), |version| format!("{name} {version}"));
            let (default, limits) = (it.shown_default().unwrap_or_default(), it.remarks().join("; "));
            let doc = Vec::from_iter(it.doc.split_whitespace()).join(" ");
            table.push(style::PLAIN, [&package, &it.name(), &it.kind, &default, &limits, &doc]);
            json.push(to_json(name, version, it));
        }
    }
    if json.is_empty() {
        terminal::note("no preferences are declared");
    }
    match format {
        Format::Table => terminal::show(json!({ "declarations": json }), table),
        Format::Toml => terminal::print_text(template(subjects)),
        Format::JsonSchema => terminal::print_json(schema::of(subjects)),
    }
}

fn to_json(package: &str, version: Option<&str>, it: &Declaration) -> Value {
    json!({
        "package": package,
        "version": version,
        "key": it.name(),
        "type": it.kind.to_string(),
        "default": it.default.as_ref().map(node_to_json).filter(|_| !it.is_secret),
        "min": it.min.as_ref().map(node_to_json),
        "max": it.max.as_ref().map(node_to_json),
        "choices": Value::from_iter(it.choices.iter().map(node_to_json)),
        "was": Value::from_iter(it.was.iter().map(|former| render::dotted(former))),
        "secret": it.is_secret,
        "deprecated": it.deprecated,
        "doc": it.doc,
    })
}

/// A preferences file in which every setting is a comment.
pub fn template(subjects: &[Subject]) -> String {
    let mut paragraphs = Vec::new();
    for subject in subjects {
        let declarations = subject.declarations();
        if !subject.prefix.is_empty() && !declarations.is_empty() {
            paragraphs.push(format!("[{}]\n", terminal::one_line(render::dotted(&subject.prefix))));
        }
        for (index, (declaration, version)) in declarations.iter().enumerate() {
            let is_repeated = declarations[..index].iter().any(|(earlier, _)| earlier.key == declaration.key);
            paragraphs.push(declaration.template(version.map(|it| format!("in version {it}")), !is_repeated));
        }
    }
    paragraphs.join("\n")
}
