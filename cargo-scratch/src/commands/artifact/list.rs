//! `cargo scratch artifact list`

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::time::SystemTime;

use clap::Args;
use scratch::artifacts::{self, ArtifactInfo, Binding, Platform};
use scratch_clap::terminal::failure::Result;
use scratch_clap::terminal::progress::Progress;
use scratch_clap::terminal::results::{self, JsonPath};
use scratch_clap::terminal::table::{Cell, Table};
use scratch_clap::terminal::{style, units};
use serde_json::json;

use super::bindings_file::{BindingsFile, FileChoice};
use crate::invocation::Invocation;

const EXAMPLES: &str = "\
Examples:
  cargo scratch artifact list
  cargo scratch artifact list --json";

/// List the artifacts of all depots, and those that the current package still lacks
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct ListArtifacts {}

impl ListArtifacts {
    pub(super) fn run(self, invocation: &Invocation) -> Result<()> {
        let installed = largest_first()?;
        let missing = missing(invocation).unwrap_or_else(|failure| {
            failure.warn();
            Vec::new()
        });
        let bytes = units::total(installed.iter().map(|artifact| artifact.bytes));
        if invocation.json {
            let missing = missing
                .iter()
                .map(|it| json!({ "name": it.name, "hash": it.hash.to_string(), "lazy": it.lazy }));
            let artifacts = Vec::from_iter(installed.iter().map(to_json));
            return results::json(
                &json!({ "artifacts": artifacts, "missing": Vec::from_iter(missing), "bytes": bytes }),
            );
        }
        let mut table = table(&installed);
        for Binding { name, hash, lazy, .. } in &missing {
            let state = if *lazy { "not installed (lazy)" } else { "not installed" };
            table.push([name, &hash.to_string(), "", "", state].map(|text| Cell::styled(style::FAINT, text)));
        }
        results::with_total(table, &units::count(installed.len(), "artifact"), bytes)
    }
}

/// What the current package binds for this platform, and neither a depot nor an override supplies.
fn missing(invocation: &Invocation) -> Result<Vec<Binding>> {
    let files = FileChoice::NONE.usual(invocation)?.with_sibling();
    let each = files.iter().filter(|file| file.path.exists()).map(missing_of);
    Ok(each.collect::<Result<Vec<_>>>()?.concat())
}

fn missing_of(file: &BindingsFile) -> Result<Vec<Binding>> {
    let names: BTreeSet<String> =
        artifacts::list_bindings(&file.path)?.into_iter().map(|it| it.name).collect();
    let here = names
        .iter()
        .filter_map(|name| artifacts::artifact_binding(name, &file.path, &Platform::current()).ok());
    let options = file.install_options(&Platform::current())?;
    let is_here = |name: &str| matches!(artifacts::locate_artifact(name, &file.path, &options), Ok(Some(_)));
    Ok(here.filter(|binding| !is_here(&binding.name)).collect())
}

pub(crate) fn largest_first() -> Result<Vec<ArtifactInfo>> {
    let mut artifacts = Progress::during("Measuring", "artifacts", artifacts::list_artifacts)?;
    artifacts.sort_by_key(|artifact| Reverse(artifact.bytes));
    Ok(artifacts)
}

pub(crate) fn to_json(artifact: &ArtifactInfo) -> serde_json::Value {
    json!({
        "hash": artifact.hash.to_string(),
        "names": artifact.names,
        "path": JsonPath(&artifact.path),
        "bytes": artifact.bytes,
        "last_used": artifact.last_used.and_then(units::timestamp),
        "in_use": artifact.in_use,
        "needed_by": Vec::from_iter(artifact.needed_by.iter().map(|path| JsonPath(path))),
        "downloadable": artifact.downloadable,
        "read_only": artifact.read_only,
        "foreign": artifact.foreign,
    })
}

pub(crate) fn table(artifacts: &[ArtifactInfo]) -> Table<5> {
    let now = SystemTime::now();
    let mut table = Table::new(["ARTIFACT", "HASH", "SIZE", "LAST USED", "STATE"]);
    for artifact in artifacts {
        table.push([
            names_cell(&artifact.names),
            Cell::new(artifact.hash),
            Cell::new(units::size(artifact.bytes)),
            Cell::new(units::age(artifact.last_used, now)),
            match artifact {
                ArtifactInfo { read_only: true, .. } => Cell::new("read-only"),
                ArtifactInfo { in_use: true, .. } => Cell::styled(style::GOOD, "in use"),
                ArtifactInfo { foreign: true, .. } => Cell::new("foreign"),
                _ if artifact.needed_by.is_empty() => Cell::styled(style::WARNING, "not needed"),
                _ => Cell::new(""),
            },
        ]);
    }
    table
}

pub(super) fn names_cell(names: &[String]) -> Cell {
    if names.is_empty() { Cell::styled(style::FAINT, "(unnamed)") } else { Cell::new(names.join(", ")) }
}
