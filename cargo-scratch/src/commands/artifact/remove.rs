//! `cargo scratch artifact remove`

use clap::Args;
use scratch::artifacts;
use scratch_clap::terminal::failure::{Failure, Result};
use scratch_clap::terminal::{messages, results, text, units};
use serde_json::json;

use super::list;
use super::selection::ArtifactChoice;
use crate::invocation::Invocation;

const EXAMPLES: &str = "\
Examples:
  cargo scratch artifact remove census
  cargo scratch artifact remove 339aad93c0f854604248ea3b7c5b7edea20625a9

Its binding stays, so the next use downloads it again. `artifact unbind` removes that.";

/// Remove an artifact from the depot, even if something needs it
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Remove {
    /// Its name, or its tree hash
    #[arg(value_name = "NAME|HASH")]
    artifact: String,
    /// Remove it even while a program is using it
    #[arg(long, short)]
    force: bool,
    #[command(flatten)]
    selection: ArtifactChoice,
}

impl Remove {
    pub(super) fn run(self, invocation: &Invocation) -> Result<()> {
        let installed = list::largest_first()?;
        let hash = self.selection.hash_of(invocation, &self.artifact, &installed)?;
        let subject =
            if self.artifact == hash.to_string() { hash.to_string() } else { format!("`{}`", self.artifact) };
        let copies = || installed.iter().filter(|artifact| artifact.hash == hash);
        let own = copies().find(|artifact| !artifact.read_only);
        match (own, copies().next()) {
            (Some(artifact), _) if artifact.in_use && !self.force => {
                return Err(Failure::new(format!("{subject} is in use"))
                    .with_help("end the program that holds it, or remove it anyway with --force"));
            }
            (None, Some(artifact)) => {
                let place = artifact.path.display();
                return Err(Failure::new(format!("{subject} is in a depot that is only read, at {place}")));
            }
            _ => artifacts::remove_artifact(&hash)?,
        }
        match own {
            None => messages::warning(format!("{subject} is not installed")),
            Some(artifact) => {
                messages::status("Removed", format!("{subject} ({})", units::size(artifact.bytes)));
                for holder in artifact.needed_by.iter().filter(|holder| holder.exists()) {
                    messages::note(format!("{} still names it", text::short_path(holder)));
                }
            }
        }
        if !invocation.json {
            return Ok(());
        }
        let bytes = own.map_or(0, |artifact| artifact.bytes);
        results::json(&json!({ "hash": hash.to_string(), "removed": own.is_some(), "bytes": bytes }))
    }
}
