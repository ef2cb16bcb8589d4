//! One finding of a check.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use scratch::inspect::{Mention, Place};
use serde_json::json;

use crate::terminal::results::JsonPath;
use crate::terminal::{messages, style, text};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Severity {
    /// Preferences do not load.
    Error,
    /// They load, but not as someone meant.
    Warning,
    /// All is well for now. Only this does not fail the check.
    Note,
}

#[derive(PartialEq)]
pub(super) struct Problem {
    pub(super) kind: &'static str,
    pub(super) severity: Severity,
    pub(super) message: String,
    pub(super) help: Option<String>,
    pub(super) path: Option<PathBuf>,
    pub(super) line: Option<usize>,
}

impl Problem {
    pub(super) fn unreadable(error: &scratch::Error) -> Self {
        let (message, path) = (error.to_string(), error.path().map(Path::to_owned));
        Self { kind: "unreadable", severity: Severity::Error, message, help: None, path, line: None }
    }

    pub(super) fn in_file(kind: &'static str, path: PathBuf, message: String, help: impl Display) -> Self {
        let help = Some(help.to_string());
        Self { kind, severity: Severity::Warning, message, help, path: Some(path), line: None }
    }

    pub(super) fn at(kind: &'static str, mention: &Mention, message: &str, help: Option<String>) -> Self {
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

    pub(super) fn to_json(&self) -> serde_json::Value {
        json!({
            "kind": self.kind,
            "severity": self.label().0,
            "message": self.message,
            "help": self.help,
            "path": self.path.as_deref().map(JsonPath),
            "line": self.line,
        })
    }

    pub(super) fn to_text(&self) -> String {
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
