//! Whether git would commit the local preferences file, or Cargo publish it.

use std::process::{Command, Output, Stdio};

use scratch_clap::terminal::short_path;
use scratch_manifest::{Document, Node};

use super::{LOCAL_FILE, Project, cargo};

/// What `init` starts the file with.
pub(crate) const COMMENT: &str = "\
# Preferences for this checkout alone, with a table for each package. They override those in Cargo.toml.
# Keep this file out of version control, but keep it: Cargo is only sure to watch a file that exists.
";

/// A problem and its remedy, if git tracks the file.
pub(crate) fn if_tracked(project: &Project) -> Option<(String, String)> {
    let file = short_path(&project.local_file());
    let problem = format!("git tracks {file}, so its values will be committed, whatever .gitignore says");
    let remedy = format!("`git rm --cached {file}` stops that, and keeps the file");
    git(project, &["ls-files", "--error-unmatch"])?.status.success().then_some((problem, remedy))
}

/// A problem and its remedy, if the file could end up in a commit. `None` also outside a repository, and without git.
pub(crate) fn if_exposed(project: &Project) -> Option<(String, String)> {
    let problem = format!("git does not ignore {LOCAL_FILE}, which is meant for one checkout alone");
    let remedy = "`cargo scratch init` adds it to .gitignore".to_owned();
    let is_listed =
        project.local_file().exists() && git(project, &["check-ignore"])?.status.code() == Some(1);
    is_listed.then(|| if_tracked(project).unwrap_or((problem, remedy)))
}

/// Whether a `.gitignore` covers the file. One user's own excludes do not travel with the project.
/// `None` outside a repository, and without git.
pub(crate) fn is_ignored_for_everyone(project: &Project) -> Option<bool> {
    let arguments = ["-c", "core.excludesFile=", "check-ignore", "--no-index", "--verbose"];
    let output = git(project, &arguments).filter(|output| matches!(output.status.code(), Some(0 | 1)))?;
    // `<source>:<line>:<pattern>`, where the source is quoted if it has unusual characters.
    let rule = String::from_utf8_lossy(&output.stdout).replace('"', "");
    let pattern = rule.split_once(".gitignore:").and_then(|(_, rest)| Some(rest.split_once(':')?.1));
    Some(pattern.is_some_and(|pattern| !pattern.starts_with('!')))
}

fn git(project: &Project, arguments: &[&str]) -> Option<Output> {
    let (mut git, directory) = (Command::new("git"), project.directory());
    git.args(arguments).args(["--", LOCAL_FILE]).current_dir(directory).stdin(Stdio::null()).output().ok()
}

/// Cargo itself is asked, since the answer depends on `include`, `exclude`, git, and whether git tracks
/// the manifest. The file lies in the root's directory, so only a root package can take it along.
/// A file that nobody has written in does not count.
pub(crate) fn is_published(project: &Project) -> Result<bool, String> {
    let root = Document::read(&project.root).ok().flatten().unwrap_or_default().root;
    let Some(name) = root.at(&["package", "name"]).and_then(Node::as_str) else { return Ok(false) };
    let (own, shared) = (root.at(&["package", "publish"]), root.at(&["workspace", "package", "publish"]));
    let publish = own.and_then(|own| if own.as_table().is_some() { shared } else { Some(own) });
    let is_private = publish.is_some_and(|it| it.as_bool() == Some(false) || it.as_array() == Some(&[]));
    let contents = std::fs::read(project.local_file()).unwrap_or_default();
    if is_private || contents.is_empty() || contents == COMMENT.as_bytes() {
        return Ok(false);
    }
    // Even for a list, Cargo creates its target directory.
    let target = tempfile::tempdir().map_err(|cause| format!("there is no temporary directory: {cause}"))?;
    let target = target.path().to_string_lossy();
    let list = ["package", "--list", "--allow-dirty", "--frozen", "--exclude-lockfile"];
    let arguments = [&list[..], &["--package", name, "--target-dir", &target]].concat();
    Ok(cargo::run(&project.root, &arguments)?.lines().any(|file| file == LOCAL_FILE))
}
