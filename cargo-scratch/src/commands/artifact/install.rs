//! `cargo scratch artifact install` and `path`

use std::path::PathBuf;

use clap::Args;
use scratch::artifacts::{self, Platform, Stage};
use scratch_clap::terminal::failure::{Failure, Result};
use scratch_clap::terminal::progress::Progress;
use scratch_clap::terminal::results::{self, JsonPath};
use scratch_clap::terminal::table::{Cell, Table};
use scratch_clap::terminal::{messages, units};
use serde_json::json;

use super::bindings_file::{BindingsFile, FileChoice};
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
    source: Source,
}

/// Print where an artifact is or would be, and download nothing
#[derive(Args)]
#[command(after_help = PATH_EXAMPLES)]
pub(crate) struct Path {
    /// The artifact's name
    name: String,
    #[command(flatten)]
    source: Source,
}

#[derive(Args)]
struct Source {
    /// Take the bindings for this platform, such as `os=linux,arch=x86_64`
    #[arg(long, value_name = "TAGS")]
    platform: Option<Platform>,
    #[command(flatten)]
    choice: FileChoice,
}

impl Source {
    fn platform(&self) -> Platform {
        self.platform.clone().unwrap_or_else(Platform::current)
    }
}

impl Install {
    pub(super) fn run(self, invocation: &Invocation) -> Result<()> {
        let Some(name) = &self.name else { return self.install_all(invocation) };
        let platform = self.source.platform();
        let (file, _) = self.source.choice.binding(invocation, name, &platform)?;
        let options = file.install_options(&platform)?;
        let path = artifacts::ensure_artifact_installed_with(name, &file.path, &options, reporter())?;
        if invocation.json {
            return results::json(&json!({ "artifacts": [to_json(&file, name, &path)] }));
        }
        results::bare(path)
    }

    fn install_all(&self, invocation: &Invocation) -> Result<()> {
        let files = self.source.choice.all(invocation)?;
        let install = |file: &BindingsFile| -> Result<Vec<(String, PathBuf)>> {
            let options = file.install_options(&self.source.platform())?.include_lazy(self.include_lazy);
            Ok(artifacts::ensure_all_artifacts_installed_with(&file.path, &options, reporter())?)
        };
        let (mut installed, mut failures) = (Vec::new(), Vec::new());
        for file in &files {
            match install(file) {
                Ok(found) => installed.extend(found.into_iter().map(|(name, path)| (file, name, path))),
                Err(failure) => failures.push(failure),
            }
        }
        Failure::of_all(failures)?;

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

impl Path {
    pub(super) fn run(self, invocation: &Invocation) -> Result<()> {
        let (name, platform) = (&self.name, self.source.platform());
        let (file, binding) = self.source.choice.binding(invocation, name, &platform)?;
        let found = artifacts::locate_artifact(name, &file.path, &file.install_options(&platform)?)?;
        let path = found.map_or_else(|| artifacts::artifact_path(&binding.hash), Ok)?;
        if !path.is_dir() {
            messages::warning(format!("`{name}` is not installed"));
            messages::help("`cargo scratch artifact install` with that name installs it");
        }
        if !invocation.json {
            return results::bare(path);
        }
        let hash = binding.hash.to_string();
        results::json(
            &json!({ "name": name, "hash": hash, "path": JsonPath(&path), "exists": path.is_dir() }),
        )
    }
}

fn to_json(file: &BindingsFile, name: &str, path: &std::path::Path) -> serde_json::Value {
    json!({ "name": name, "file": JsonPath(&file.path), "path": JsonPath(path) })
}

/// One bar through all the stages of all downloads, and a line for each artifact that arrives.
fn reporter() -> impl FnMut(artifacts::Progress<'_>) {
    let bar = Progress::start("Installing", "");
    let mut downloaded = 0;
    move |step| match step.stage {
        Stage::Downloading => {
            downloaded = step.done;
            bar.bytes("Downloading", step.name, step.done, step.total);
        }
        Stage::Installed => {
            let size = units::size(downloaded);
            messages::status("Installed", format!("`{}` from {} ({size})", step.name, step.source));
        }
        Stage::Unpacking => bar.bytes("Unpacking", step.name, step.done, step.total),
        _ => bar.bytes("Verifying", step.name, step.done, step.total),
    }
}
