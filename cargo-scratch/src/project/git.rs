//! What git would do with the local preferences file.

use std::path::Path;
use std::process::{Command, Output, Stdio};

use super::{LOCAL_FILE, Project};

/// How the local file could end up in a commit.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Exposure {
    NotIgnored,
    Tracked,
}

impl Exposure {
    /// `None` also outside a repository, and without git.
    pub(crate) fn of_local_file(project: &Project) -> Option<Self> {
        let status = |arguments| git(project.directory(), arguments)?.status.code();
        if status(&["ls-files", "--error-unmatch"]) == Some(0) {
            return Some(Self::Tracked);
        }
        (status(&["check-ignore", "--quiet"]) == Some(1)).then_some(Self::NotIgnored)
    }

    pub(crate) fn problem(self) -> String {
        let verb = if self == Self::Tracked { "tracks" } else { "does not ignore" };
        format!("git {verb} {LOCAL_FILE}, which is meant for one checkout alone")
    }

    pub(crate) fn remedy(self) -> String {
        match self {
            Self::NotIgnored => "`cargo scratch init` adds it to .gitignore".to_owned(),
            Self::Tracked => format!("`git rm --cached {LOCAL_FILE}` stops that, and keeps the file"),
        }
    }
}

/// Whether a `.gitignore` covers the local file. One user's own excludes do not travel with the project.
/// `None` outside a repository, and without git.
pub(crate) fn is_ignored_for_everyone(project: &Project) -> Option<bool> {
    let arguments = ["-c", "core.excludesFile=", "check-ignore", "--no-index", "--verbose"];
    let output =
        git(project.directory(), &arguments).filter(|output| matches!(output.status.code(), Some(0 | 1)))?;
    // `<source>:<line>:<pattern>`, where the source is quoted if it has unusual characters.
    let rule = String::from_utf8_lossy(&output.stdout).replace('"', "");
    let pattern = rule.split_once(".gitignore:").and_then(|(_, rest)| Some(rest.split_once(':')?.1));
    Some(pattern.is_some_and(|pattern| !pattern.starts_with('!')))
}

fn git(directory: &Path, arguments: &[&str]) -> Option<Output> {
    let mut command = Command::new("git");
    command.args(arguments).args(["--", LOCAL_FILE]).current_dir(directory).stdin(Stdio::null()).output().ok()
}
