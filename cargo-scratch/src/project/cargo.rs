//! Asking Cargo and its caches, so that it neither uses the network nor writes `Cargo.lock`.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use scratch::inspect::package_of;
use scratch_manifest::workspace::{self, LockedPackage, MANIFEST};
use serde::Deserialize;
use walkdir::WalkDir;

#[derive(Deserialize)]
pub(super) struct Metadata {
    pub(super) packages: Vec<Described>,
    pub(super) workspace_members: Vec<String>,
    pub(super) target_directory: PathBuf,
    /// Older versions of Cargo have none.
    pub(super) build_directory: Option<PathBuf>,
}

#[derive(Deserialize)]
pub(super) struct Described {
    pub(super) id: String,
    pub(super) name: String,
    pub(super) version: String,
    pub(super) source: Option<String>,
    pub(super) manifest_path: PathBuf,
    pub(super) dependencies: Vec<Dependency>,
}

#[derive(Deserialize)]
pub(super) struct Dependency {
    pub(super) name: String,
    pub(super) path: Option<PathBuf>,
    pub(super) kind: Option<String>,
}

/// The whole graph, which needs a current lock file and the packages downloaded. A build
/// downloads only those of its platform and features, so no more than that is insisted on.
pub(super) fn graph(manifest: &Path) -> Result<Metadata, String> {
    let version = run(manifest, &["-vV"])?;
    let host = version.lines().find_map(|line| line.strip_prefix("host: "));
    let filter = host.map(|host| vec!["--filter-platform", host]).unwrap_or_default();
    metadata(manifest, &[&filter[..], &["--all-features"]].concat()).or_else(|_| metadata(manifest, &filter))
}

/// The members of a workspace, which needs only their manifests.
pub(super) fn members(manifest: &Path) -> Result<Metadata, String> {
    metadata(manifest, &["--no-deps"])
}

fn metadata(manifest: &Path, options: &[&str]) -> Result<Metadata, String> {
    let json = run(manifest, &[&["metadata", "--format-version=1", "--frozen"], options].concat())?;
    serde_json::from_str(&json).map_err(|error| format!("its output is not understood: {error}"))
}

/// Cargo starts beside the manifest, since that is where it finds the project's configuration.
pub(super) fn run(manifest: &Path, arguments: &[&str]) -> Result<String, String> {
    let program = std::env::var_os("CARGO").filter(|program| !program.is_empty()).unwrap_or("cargo".into());
    let mut command = Command::new(&program);
    command.args(arguments).current_dir(manifest.with_file_name(".")).stdin(Stdio::null());
    let output = command.env("CARGO_TERM_COLOR", "never").output();
    let output = output.map_err(|cause| format!("cannot run {}: {cause}", program.display()))?;
    if output.status.success() {
        return Ok(String::from_utf8_lossy(&output.stdout).into_owned());
    }
    let complaint = String::from_utf8_lossy(&output.stderr);
    let mut lines = complaint.lines();
    let error =
        lines.find_map(|it| it.strip_prefix("error: ")).ok_or(format!("it ended with {}", output.status))?;
    let place = lines.next().and_then(|line| line.trim_start().strip_prefix("--> "));
    Err(place.map_or_else(|| error.to_owned(), |place| format!("{place}: {error}")))
}

/// The manifest of a locked package, if Cargo has unpacked it. `cargo metadata` needs every package, also those
/// for tests, which a build does not download.
pub(super) fn downloaded(package: &LockedPackage) -> Option<PathBuf> {
    /// A repository's packages seldom lie deeper.
    const MAX_DEPTH: usize = 5;
    let home = workspace::own_cargo_home()?;
    let Some(repository) = package.source.strip_prefix("git+") else {
        return package.unpacked_manifests(&home).pop();
    };
    let (_, commit) = repository.rsplit_once('#')?;
    let checkouts = WalkDir::new(home.join("git/checkouts")).min_depth(2).max_depth(2).into_iter().flatten();
    let checkouts = checkouts.filter(|it| commit.starts_with(&*it.file_name().to_string_lossy()));
    let files = checkouts.flat_map(|it| WalkDir::new(it.path()).max_depth(MAX_DEPTH)).flatten();
    let manifests = files.map(|file| file.into_path()).filter(|file| file.ends_with(MANIFEST));
    let is_meant =
        |file: &PathBuf| matches!(package_of(file), Ok(Some(found)) if found.name() == package.name);
    manifests.filter(is_meant).min_by_key(|manifest| manifest.components().count())
}
