//! `cargo scratch artifact install` and `path`

use clap::Args;
use scratch::artifacts;
use scratch_clap::terminal::failure::Result;
use scratch_clap::terminal::messages;
use scratch_clap::terminal::results::{self, JsonPath};
use scratch_clap::terminal::table::{Cell, Table};
use serde_json::json;

use super::bindings_file::{BindingsFile, for_each};
use super::reporter::reporter;
use super::selection::ArtifactChoice;
use crate::invocation::Invocation;

const INSTALL_EXAMPLES: &str = "\
Examples:
  cargo scratch artifact install                    All that the project's packages bind, but the lazy
  cargo scratch artifact install data
  cargo scratch artifact install --include-lazy --platform os=windows,arch=x86_64";

const PATH_EXAMPLES: &str = "\
Examples:
  ls \"$(cargo scratch artifact path data)\"";

/// Download what is bound and not yet in a depot
#[derive(Args)]
#[command(after_help = INSTALL_EXAMPLES)]
pub(crate) struct Install {
    /// Only the artifact of this name, whose directory is then printed
    name: Option<String>,
    /// Without a NAME, install lazy artifacts too
    #[arg(long)]
    include_lazy: bool,
    #[command(flatten)]
    wanted: ArtifactChoice,
}

/// Print where an artifact is or would be, and download nothing
#[derive(Args)]
#[command(after_help = PATH_EXAMPLES)]
pub(crate) struct PrintPath {
    /// The artifact's name
    name: String,
    #[command(flatten)]
    wanted: ArtifactChoice,
}

impl Install {
    pub(super) fn run(self, invocation: &Invocation) -> Result<()> {
        let Some(name) = &self.name else { return self.install_all(invocation) };
        let platform = self.wanted.platform();
        let (file, _) = self.wanted.choice.binding(invocation, name, &platform)?;
        let options = file.install_options(&platform)?;
        let path = artifacts::ensure_artifact_installed_with(name, &file.path, &options, reporter())?;
        if invocation.json {
            return results::json(&json!({ "artifacts": [to_json(&file, name, &path)] }));
        }
        results::bare(path)
    }

    fn install_all(&self, invocation: &Invocation) -> Result<()> {
        let files = self.wanted.choice.all(invocation)?;
        let platform = self.wanted.platform();
        let installed = for_each(&files, |file| {
            let options = file.install_options(&platform)?.include_lazy(self.include_lazy);
            let found = artifacts::ensure_all_artifacts_installed_with(&file.path, &options, reporter())?;
            Ok(Vec::from_iter(found.into_iter().map(|(name, path)| (file.clone(), name, path))))
        })?;
        if invocation.json {
            let artifacts = installed.iter().map(|(file, name, path)| to_json(file, name, path));
            return results::json(&json!({ "artifacts": Vec::from_iter(artifacts) }));
        }
        if installed.is_empty() {
            let cause = if files.is_empty() {
                "no package of the project has an Artifacts.toml"
            } else {
                "nothing to install"
            };
            messages::note(cause);
        }
        let mut table = Table::new(["ARTIFACT", "PATH"]);
        installed.iter().for_each(|(_, name, path)| table.push([Cell::new(name), Cell::new(path.display())]));
        results::styled(&table.to_string())
    }
}

impl PrintPath {
    pub(super) fn run(self, invocation: &Invocation) -> Result<()> {
        let (name, platform) = (&self.name, self.wanted.platform());
        let (file, binding) = self.wanted.choice.binding(invocation, name, &platform)?;
        let found = artifacts::locate_artifact(name, &file.path, &file.install_options(&platform)?)?;
        let exists = found.is_some();
        let path = found.map_or_else(|| artifacts::artifact_path(&binding.hash), Ok)?;
        if !exists {
            messages::warning(format!("`{name}` is not installed"));
            messages::help("`cargo scratch artifact install` with that name installs it");
        }
        if !invocation.json {
            return results::bare(path);
        }
        let hash = binding.hash.to_string();
        results::json(&json!({ "name": name, "hash": hash, "path": JsonPath(&path), "exists": exists }))
    }
}

fn to_json(file: &BindingsFile, name: &str, path: &std::path::Path) -> serde_json::Value {
    json!({ "name": name, "file": JsonPath(&file.path), "path": JsonPath(path) })
}
