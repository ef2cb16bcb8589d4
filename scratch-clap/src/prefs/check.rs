//! The findings of a check.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use scratch::inspect::{Mention, Place};
use serde_json::json;

use crate::terminal::failure::{Failure, Result};
use crate::terminal::results::{self, JsonPath};
use crate::terminal::{messages, style, text, units};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Severity {
    /// Preferences do not load.
    Error,
    /// They load, but not as someone meant.
    Warning,
    /// All is well for now. Only this does not fail the check.
    Note,
}

#[derive(PartialEq)]
pub struct Problem {
    pub kind: &'static str,
    pub severity: Severity,
    pub message: String,
    pub help: Option<String>,
    pub path: Option<PathBuf>,
    pub line: Option<usize>,
}

impl Problem {
    pub fn unreadable(error: &scratch::Error) -> Self {
        let (message, path) = (error.to_string(), error.path().map(Path::to_owned));
        Self { kind: "unreadable", severity: Severity::Error, message, help: None, path, line: None }
    }

    pub fn in_file(kind: &'static str, path: PathBuf, message: String, help: impl Display) -> Self {
        let help = Some(help.to_string());
        Self { kind, severity: Severity::Warning, message, help, path: Some(path), line: None }
    }

    pub fn at(kind: &'static str, mention: &Mention, message: &str, help: Option<String>) -> Self {
        let (place, path, line) = match &mention.place {
            Place::File(path) => (text::short_path(path), Some(path), None),
            Place::Line(path, line) => {
                (format!("{}:{line}", text::short_path(path)), Some(path), Some(*line))
            }
            Place::Variable(name) => (name.clone(), None, None),
        };
        let (message, help) = (text::one_line(format!("{place}: {message}")), help.map(text::one_line));
        Self { kind, severity: Severity::Warning, message, help, path: path.cloned(), line }
    }

    fn to_json(&self) -> serde_json::Value {
        json!({
            "kind": self.kind,
            "severity": self.label().0,
            "message": self.message,
            "help": self.help,
            "path": self.path.as_deref().map(JsonPath),
            "line": self.line,
        })
    }

    fn to_text(&self) -> String {
        let (label, style) = self.label();
        let help =
            self.help.as_ref().map(|help| format!("  {}", messages::labelled(style::NOTE, "help", help)));
        messages::labelled(style, label, &self.message) + &help.unwrap_or_default()
    }

    fn label(&self) -> (&'static str, style::Style) {
        match self.severity {
            Severity::Error => ("error", style::ERROR),
            Severity::Warning => ("warning", style::WARNING),
            Severity::Note => ("note", style::NOTE),
        }
    }
}

/// Prints each problem once, and fails unless all are notes.
pub fn report(found: Vec<Problem>, subject: &str, as_json: bool) -> Result<()> {
    let mut problems: Vec<Problem> = Vec::new();
    for problem in found {
        // A broken file is met once for each package.
        if !problems.contains(&problem) {
            problems.push(problem);
        }
    }
    if as_json {
        results::json(&json!({ "problems": Vec::from_iter(problems.iter().map(Problem::to_json)) }))?;
    } else {
        results::styled(&problems.iter().map(Problem::to_text).collect::<String>())?;
    }
    let count = problems.iter().filter(|problem| problem.severity != Severity::Note).count();
    if count > 0 {
        return Err(Failure::new(format!("found {}", units::count(count, "problem"))));
    }
    messages::status("Checked", format!("the preferences of {subject}: no problems"));
    Ok(())
}
