//! `cargo scratch artifact mirror`

use std::path::PathBuf;

use clap::Args;
use scratch::artifacts::{self, InstallOptions, Mirrored, Platform};
use scratch_clap::terminal::failure::Result;
use scratch_clap::terminal::results::{self, JsonPath};
use scratch_clap::terminal::table::{Cell, Table};
use scratch_clap::terminal::{messages, text};
use serde_json::json;

use super::bindings_file::{FileChoice, for_each};
use super::reporter::download_reporter;
use crate::invocation::Invocation;

const EXAMPLES: &str = "\
Examples:
  cargo scratch artifact mirror /srv/www/artifacts
  cargo scratch artifact mirror /media/stick --platform os=linux,arch=x86_64

Machines then use it through SCRATCH_ARTIFACT_MIRROR, which is the directory's https, http or file URL.";

/// Put all that the project's packages download into a directory, for any file server to serve
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Mirror {
    /// The directory; what it has already is kept
    #[arg(value_name = "DIR")]
    directory: PathBuf,
    /// Only what this platform needs, such as `os=linux,arch=x86_64`
    #[arg(long, value_name = "TAGS")]
    platform: Option<Platform>,
    #[command(flatten)]
    choice: FileChoice,
}

impl Mirror {
    pub(super) fn run(self, invocation: &Invocation) -> Result<()> {
        let options = self.platform.iter().cloned().fold(InstallOptions::new(), InstallOptions::platform);
        let mirrored = for_each(&self.choice.all(invocation)?, |file| {
            Ok(artifacts::mirror_artifacts(&file.path, &self.directory, &options, download_reporter())?)
        })?;

        let (mut table, mut entries) = (Table::new(["ARTIFACT", "PLATFORM", "FILE", "STATE"]), Vec::new());
        for Mirrored { binding, path, is_new, .. } in &mirrored {
            let platform = binding.platform.as_ref().map(Platform::to_string);
            let state = if *is_new { "downloaded" } else { "kept" };
            table.push(
                [&binding.name, platform.as_deref().unwrap_or("all"), &text::short_path(path), state]
                    .map(Cell::new),
            );
            entries.push(
                json!({ "name": binding.name, "platform": platform, "path": JsonPath(path), "state": state }),
            );
        }
        if invocation.json {
            return results::json(&json!({ "downloads": entries }));
        }
        if mirrored.is_empty() {
            messages::note("nothing is bound with a download");
        }
        results::styled(&table.to_string())
    }
}
