//! `cargo metadata`, run so that it neither uses the network nor writes `Cargo.lock`.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde::Deserialize;

#[derive(Deserialize)]
pub(super) struct Metadata {
    pub(super) packages: Vec<Described>,
    pub(super) workspace_members: Vec<String>,
    target_directory: PathBuf,
    /// Older versions of Cargo have none.
    build_directory: Option<PathBuf>,
}

#[derive(Clone, Deserialize)]
pub(super) struct Described {
    pub(super) id: String,
    pub(super) name: String,
    pub(super) version: String,
    pub(super) source: Option<String>,
    pub(super) manifest_path: PathBuf,
    pub(super) dependencies: Vec<Dependency>,
    #[serde(default)]
    pub(super) metadata: serde_json::Value,
}

#[derive(Clone, Deserialize)]
pub(super) struct Dependency {
    pub(super) name: String,
    pub(super) path: Option<PathBuf>,
    pub(super) kind: Option<String>,
}

impl Metadata {
    /// The whole graph, which needs a current lock file and the packages downloaded. A build
    /// downloads only those of its platform and features, so no more than that is insisted on.
    pub(super) fn resolved(manifest: &Path) -> Result<Self, String> {
        let version = cargo(manifest, &["-vV"])?;
        let host = version.lines().find_map(|line| line.strip_prefix("host: "));
        let filter = host.map(|host| vec!["--filter-platform", host]).unwrap_or_default();
        Self::read(manifest, &[&filter[..], &["--all-features"]].concat())
            .or_else(|_| Self::read(manifest, &filter))
    }

    /// The members of a workspace, which needs only their manifests.
    pub(super) fn members(manifest: &Path) -> Result<Self, String> {
        Self::read(manifest, &["--no-deps"])
    }

    pub(super) fn build_directory(&self) -> PathBuf {
        self.build_directory.as_ref().unwrap_or(&self.target_directory).clone()
    }

    fn read(manifest: &Path, options: &[&str]) -> Result<Self, String> {
        let json = cargo(manifest, &[&["metadata", "--format-version=1", "--frozen"], options].concat())?;
        serde_json::from_str(&json).map_err(|error| format!("its output is not understood: {error}"))
    }
}

/// Cargo starts beside the manifest, since that is where it finds the project's configuration.
pub(super) fn cargo(manifest: &Path, arguments: &[&str]) -> Result<String, String> {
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
    let Some(error) = lines.find_map(|line| line.strip_prefix("error: ")) else {
        return Err(format!("it ended with {}", output.status));
    };
    let place = lines.next().and_then(|line| line.trim_start().strip_prefix("--> "));
    Err(place.map_or_else(|| error.to_owned(), |place| format!("{place}: {error}")))
}
