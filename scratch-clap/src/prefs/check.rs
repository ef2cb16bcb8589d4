//! The findings of a check.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use scratch::Origin;
use scratch::inspect::{self, Mention, Place};
use scratch_manifest::preferences::declared::{Concern, Finding};
use serde_json::json;

use super::subject::Subject;
use crate::terminal::{self, Error, Result, labelled, one_line, short_path, style};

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
    kind: &'static str,
    severity: Severity,
    pub message: String,
    help: Option<String>,
    path: Option<PathBuf>,
    line: Option<usize>,
}

impl Problem {
    /// A warning. Scripts tell problems apart by their `kind`.
    pub fn new(kind: &'static str, message: impl Display) -> Self {
        Self {
            kind,
            severity: Severity::Warning,
            message: one_line(message),
            help: None,
            path: None,
            line: None,
        }
    }

    pub fn unreadable(error: &scratch::Error) -> Self {
        let (message, path) = (error.to_string(), error.path().map(Path::to_owned));
        Self { message, path, ..Self::new("unreadable", "").severity(Severity::Error) }
    }

    pub fn severity(self, severity: Severity) -> Self {
        Self { severity, ..self }
    }

    pub fn help(self, help: impl Display) -> Self {
        self.maybe_help(Some(help))
    }

    pub fn maybe_help(self, help: Option<impl Display>) -> Self {
        Self { help: help.map(one_line), ..self }
    }

    pub fn in_file(self, path: &Path) -> Self {
        Self { path: Some(path.to_owned()), ..self }
    }

    /// For a message that names the origin itself.
    pub fn at_origin(self, origin: &Origin) -> Self {
        Self { path: origin.path().map(Path::to_owned), line: origin.line(), ..self }
    }

    /// Puts the place before the message.
    pub fn at(self, mention: &Mention) -> Self {
        let (place, path, line) = match &mention.place {
            Place::File(path) => (short_path(path), Some(path), None),
            Place::Line(path, line) => (format!("{}:{line}", short_path(path)), Some(path), Some(*line)),
            Place::Variable(name) => (one_line(name), None, None),
        };
        Self { message: format!("{place}: {}", self.message), path: path.cloned(), line, ..self }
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
        let problem = Problem::new(kind, message).severity(severity).at_origin(&origin);
        problems.push(problem.maybe_help((concern == Concern::Exposed).then_some(help)));
    }
    problems
}

/// Prints each problem once, and fails unless all are notes.
pub fn report(problems: &[Problem], subject: &str) -> Result<()> {
    let (mut text, mut json, mut failures) = (String::new(), Vec::new(), 0);
    // A broken file is met once for each package.
    for (_, problem) in problems.iter().enumerate().filter(|(index, it)| !problems[..*index].contains(it)) {
        let (label, style) = match problem.severity {
            Severity::Error => ("error", style::ERROR),
            Severity::Warning => ("warning", style::WARNING),
            Severity::Note => ("note", style::NOTE),
        };
        failures += usize::from(problem.severity != Severity::Note);
        text += &labelled(style, label, &problem.message);
        text.extend(problem.help.iter().map(|help| format!("  {}", labelled(style::NOTE, "help", help))));
        json.push(json!({
            "kind": problem.kind,
            "severity": label,
            "message": problem.message,
            "help": problem.help,
            "path": problem.path.as_deref().map(Path::to_string_lossy),
            "line": problem.line,
        }));
    }
    terminal::show(json!({ "problems": json }), text)?;
    if failures > 0 {
        return Err(Error::new(format!("found {}", terminal::count(failures, "problem"))));
    }
    terminal::status("Checked", format!("the preferences of {subject}: no problems"));
    Ok(())
}
