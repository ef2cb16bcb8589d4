//! The findings of a check.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use scratch::Origin;
use scratch::inspect::{self, Mention, Place};
use scratch_manifest::preferences::declared::{Concern, Finding};
use serde_json::json;

use super::subject::Subject;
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

    /// `message` names the origin itself.
    pub fn from_origin(kind: &'static str, severity: Severity, origin: &Origin, message: &str) -> Self {
        let (path, line) = (origin.path().map(Path::to_owned), origin.line());
        Self { kind, severity, message: text::one_line(message), help: None, path, line }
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

/// What keeps the preferences of `subject` from loading, and what its declarations find in any layer.
pub fn problems_of(subject: &Subject) -> Vec<Problem> {
    let mut problems = Vec::from_iter(inspect::faults(&subject.package).iter().map(Problem::unreadable));
    for Finding { concern, origin, message, .. } in subject.findings(inspect::findings) {
        let (kind, severity) = match concern {
            Concern::BadValue => ("bad-value", Severity::Error),
            Concern::Unknown => ("unknown-key", Severity::Warning),
            Concern::Former => ("former-key", Severity::Warning),
            Concern::Deprecated => ("deprecated-key", Severity::Warning),
            Concern::DoubtfulPath => ("doubtful-path", Severity::Warning),
            Concern::Exposed => ("secret-in-manifest", Severity::Error),
            Concern::Misplaced => ("misplaced-secret", Severity::Warning),
            Concern::Lookalike => ("misplaced-secret", Severity::Note),
            Concern::Readable => ("readable-secret", Severity::Warning),
            Concern::UnreadVariable => ("unread-variable", Severity::Warning),
        };
        let help =
            "remove it there and set it again without a scope; if the file was shared, change the secret";
        let help = (concern == Concern::Exposed).then(|| help.to_owned());
        problems.push(Problem { help, ..Problem::from_origin(kind, severity, &origin, &message) });
    }
    problems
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
