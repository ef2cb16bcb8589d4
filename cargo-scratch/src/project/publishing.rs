//! Whether `cargo package` would publish the local preferences file.

use scratch_manifest::{Document, Node, Value};

use super::{LOCAL_FILE, LOCAL_FILE_COMMENT, Project, metadata};

/// Cargo itself is asked, since the answer depends on `include`, `exclude`, git, and whether git tracks
/// the manifest. The file lies in the root's directory, so only a root package can take it along.
/// A file that nobody has written in does not count.
pub(crate) fn publishes_local_file(project: &Project) -> Result<bool, String> {
    let root = Document::read(&project.root).ok().flatten().unwrap_or_default().root;
    let Some(name) = root.at(&["package", "name"]).and_then(Node::as_str) else { return Ok(false) };
    let publish = root.at(&["package", "publish"]).map(|publish| match publish.as_table() {
        Some(_) => root.at(&["workspace", "package", "publish"]).unwrap_or(publish),
        None => publish,
    });
    let is_private =
        |publish: &Node| publish.value == Value::Boolean(false) || publish.as_array() == Some(&[]);
    let contents = std::fs::read(project.local_file()).unwrap_or_default();
    if publish.is_some_and(is_private) || contents.is_empty() || contents == LOCAL_FILE_COMMENT.as_bytes() {
        return Ok(false);
    }
    // Even for a list, Cargo creates its target directory.
    let target = tempfile::tempdir().map_err(|cause| format!("there is no temporary directory: {cause}"))?;
    let target = target.path().to_string_lossy();
    let list = ["package", "--list", "--allow-dirty", "--frozen", "--exclude-lockfile"];
    let arguments = [&list[..], &["--package", name, "--target-dir", &target]].concat();
    Ok(metadata::cargo(&project.root, &arguments)?.lines().any(|file| file == LOCAL_FILE))
}
