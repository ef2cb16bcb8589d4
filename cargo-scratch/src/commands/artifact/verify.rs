//! `cargo scratch artifact verify`

use std::collections::BTreeMap;

use clap::Args;
use scratch::ErrorKind;
use scratch::artifacts::{self, InstallOptions, TreeHash};
use scratch_clap::terminal::failure::{Failure, Result};
use scratch_clap::terminal::progress::Progress;
use scratch_clap::terminal::table::{Cell, Table};
use scratch_clap::terminal::{messages, results, style};
use serde_json::json;

use super::list;
use super::reporter::reporter;
use super::selection::ArtifactChoice;
use crate::invocation::Invocation;

const EXAMPLES: &str = "\
Examples:
  cargo scratch artifact verify
  cargo scratch artifact verify census --repair
  cargo scratch artifact verify 339aad93c0f854604248ea3b7c5b7edea20625a9

The exit status is 1 unless all are intact, or repaired.";

/// Hash artifacts again, to find those that were changed
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Verify {
    /// Only the artifact with this name or tree hash
    #[arg(value_name = "NAME|HASH")]
    artifact: Option<String>,
    /// Download again what was changed
    #[arg(long)]
    repair: bool,
    #[command(flatten)]
    selection: ArtifactChoice,
}

impl Verify {
    pub(super) fn run(self, invocation: &Invocation) -> Result<()> {
        let installed = list::largest_first()?;
        let only = self
            .artifact
            .as_ref()
            .map(|text| self.selection.hash_of(invocation, text, &installed))
            .transpose()?;
        let name_given = self.artifact.iter().filter(|text| text.parse::<TreeHash>().is_err());
        let mut names: BTreeMap<TreeHash, Vec<String>> =
            only.map(|hash| (hash, name_given.cloned().collect())).into_iter().collect();
        for artifact in installed {
            if only.is_none_or(|hash| hash == artifact.hash) {
                let known = names.entry(artifact.hash).or_default();
                known.extend(artifact.names);
                known.sort();
                known.dedup();
            }
        }
        let progress = Progress::start("Verifying", "artifacts");
        let verify = |(done, hash)| {
            progress.items(done, names.len());
            artifacts::verify_artifact(hash).err()
        };
        let mut errors: Vec<Option<scratch::Error>> = names.keys().enumerate().map(verify).collect();
        drop(progress);

        let mut repaired = Vec::new();
        if self.repair && errors.iter().any(Option::is_some) {
            let files =
                Vec::from_iter(self.selection.choice.all(invocation)?.into_iter().map(|file| file.path));
            for (hash, error) in names.keys().zip(&mut errors).filter(|(_, error)| error.is_some()) {
                *error = artifacts::repair_artifact(hash, &files, &InstallOptions::new(), reporter()).err();
                repaired.push(hash);
            }
        }

        let (mut table, mut entries) = (Table::new(["ARTIFACT", "HASH", "STATE"]), Vec::new());
        for ((hash, names), error) in names.iter().zip(&errors) {
            let (style, state) = match error.as_ref().map(scratch::Error::kind) {
                None if repaired.contains(&hash) => (style::GOOD, "repaired"),
                None => (style::GOOD, "intact"),
                Some(ErrorKind::Mismatch) => (style::ERROR, "changed"),
                Some(ErrorKind::NotFound) => (style::ERROR, "missing"),
                Some(_) if repaired.contains(&hash) => (style::ERROR, "not repaired"),
                Some(_) => (style::ERROR, "unreadable"),
            };
            table.push([list::names_cell(names), Cell::new(hash), Cell::styled(style, state)]);
            let error = error.as_ref().map(ToString::to_string);
            entries.push(json!({ "hash": hash.to_string(), "names": names, "state": state, "error": error }));
        }
        if invocation.json {
            results::json(&json!({ "artifacts": entries }))?;
        } else if entries.is_empty() {
            messages::note("no artifacts are installed");
        } else {
            results::styled(&table.to_string())?;
        }
        Failure::of_all(errors.into_iter().flatten().map(Failure::from))
    }
}
