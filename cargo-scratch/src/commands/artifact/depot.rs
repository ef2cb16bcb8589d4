//! `cargo scratch artifact list`, `verify` and `remove`, which look after what the depots have.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use clap::Args;
use scratch::ErrorKind;
use scratch::artifacts::{self, ArtifactInfo, Binding, InstallOptions, Platform, Stage, TreeHash};
use scratch_clap::spaces::Artifacts;
use scratch_clap::terminal::{self, Error, Progress, Result, Table, age, count, size, style};
use serde_json::{Value, json};

use super::choice::{Choice, with_sibling};
use super::install::reporter;
use crate::invocation::Invocation;

pub(crate) fn largest_first() -> Result<Vec<ArtifactInfo>> {
    let mut artifacts = Progress::during("Measuring", "artifacts", artifacts::list_artifacts)?;
    artifacts.sort_by_key(|artifact| Reverse(artifact.bytes));
    Ok(artifacts)
}

pub(super) fn list(invocation: &Invocation) -> Result<()> {
    let missing = missing(invocation).inspect_err(Error::warn).unwrap_or_default();
    let Artifacts { json, table, bytes } = listing(&largest_first()?, &missing);
    let total = terminal::total_line("total", &count(json.len(), "artifact"), bytes);
    let missing =
        missing.iter().map(|it| json!({ "name": it.name, "hash": it.hash.to_string(), "lazy": it.lazy }));
    terminal::show(
        json!({ "artifacts": json, "missing": Value::from_iter(missing), "bytes": bytes }),
        table + &total,
    )
}

/// What the current package binds for this platform, and neither a depot nor an override supplies.
fn missing(invocation: &Invocation) -> Result<Vec<Binding>> {
    let (choice, mut missing) = (Choice::default(), Vec::new());
    for file in with_sibling(choice.first(invocation)?).iter().filter(|file| file.exists()) {
        let options = choice.install_options(file)?;
        for name in BTreeSet::from_iter(artifacts::list_bindings(file)?.into_iter().map(|it| it.name)) {
            if !matches!(artifacts::locate_artifact(&name, file, &options), Ok(Some(_))) {
                missing.extend(artifacts::artifact_binding(&name, file, &Platform::current()));
            }
        }
    }
    Ok(missing)
}

/// The table has the `missing` too.
pub(crate) fn listing(installed: &[ArtifactInfo], missing: &[Binding]) -> Artifacts {
    let (mut table, mut json) = (Table::new(["ARTIFACT", "HASH", "SIZE", "LAST USED", "STATE"]), Vec::new());
    for it in installed {
        let (style, state) = match it {
            ArtifactInfo { read_only: true, .. } => (style::PLAIN, "read-only"),
            ArtifactInfo { in_use: true, .. } => (style::GREEN, "in use"),
            ArtifactInfo { foreign: true, .. } => (style::PLAIN, "foreign"),
            _ if it.needed_by.is_empty() => (style::YELLOW, "not needed"),
            _ => (style::PLAIN, ""),
        };
        table.push(style, [&label(&it.names), &it.hash, &size(it.bytes), &age(it.last_used), &state]);
        json.push(json!({
            "hash": it.hash.to_string(),
            "names": it.names,
            "path": it.path.to_string_lossy(),
            "bytes": it.bytes,
            "last_used": it.last_used.and_then(terminal::timestamp),
            "in_use": it.in_use,
            "needed_by": Value::from_iter(it.needed_by.iter().map(|path| path.to_string_lossy())),
            "downloadable": it.downloadable,
            "read_only": it.read_only,
            "foreign": it.foreign,
        }));
    }
    for Binding { name, hash, lazy, .. } in missing {
        let state = if *lazy { "not installed (lazy)" } else { "not installed" };
        table.push(style::FAINT, [name, hash, &"", &"", &state]);
    }
    Artifacts { json, table: table.to_string(), bytes: terminal::total(installed.iter().map(|it| it.bytes)) }
}

fn label(names: &[String]) -> String {
    if names.is_empty() { "(unnamed)".to_owned() } else { names.join(", ") }
}

/// Hash artifacts again, and fail unless all are intact or repaired
#[derive(Args)]
#[command(after_help = "Examples:\n  cargo scratch artifact verify census --repair")]
pub(crate) struct Verify {
    /// Only the artifact with this name or tree hash
    #[arg(value_name = "NAME|HASH")]
    artifact: Option<String>,
    /// Download again what was changed, where a download is known
    #[arg(long)]
    repair: bool,
    #[command(flatten)]
    choice: Choice,
}

pub(super) fn verify(invocation: &Invocation, Verify { artifact, repair, choice }: Verify) -> Result<()> {
    let installed = largest_first()?;
    let only = artifact.as_ref().map(|text| choice.hash_of(invocation, text, &installed)).transpose()?;
    let name_given = artifact.filter(|text| text.parse::<TreeHash>().is_err());
    let mut names = BTreeMap::from_iter(only.map(|hash| (hash, BTreeSet::from_iter(name_given))));
    for it in installed.iter().filter(|it| only.is_none_or(|hash| hash == it.hash)) {
        names.entry(it.hash).or_default().extend(it.names.iter().cloned());
    }
    let (progress, mut faults) = (Progress::start("Verifying", "artifacts"), Vec::new());
    for hash in names.keys() {
        progress.items(faults.len(), names.len());
        faults.push(artifacts::verify_artifact(hash).err());
    }
    drop(progress);

    let files = if faults.iter().any(Option::is_some) { choice.all(invocation) } else { Ok(Vec::new()) };
    // The project may be broken, and that must not keep a plain check from giving its result.
    let files = if repair { files? } else { files.unwrap_or_default() };
    let (mut table, mut json, mut errors) =
        (Table::new(["ARTIFACT", "HASH", "STATE"]), Vec::new(), Vec::new());
    for ((hash, names), mut fault) in names.into_iter().zip(faults) {
        let (names, is_repairing) = (Vec::from_iter(names), repair && fault.is_some());
        if is_repairing {
            let report = reporter(Stage::Installed);
            fault = artifacts::repair_artifact(&hash, &files, &InstallOptions::new(), report).err();
        }
        let state = match (fault.as_ref().map(scratch::Error::kind), is_repairing) {
            (None, false) => "intact",
            (None, true) => "repaired",
            (Some(ErrorKind::Mismatch), _) => "changed",
            (Some(ErrorKind::NotFound), _) => "missing",
            (Some(_), false) => "unreadable",
            (Some(_), true) => "not repaired",
        };
        let style = if fault.is_none() { style::GREEN } else { style::ERROR };
        table.push(style, [&label(&names), &hash, &state]);
        let error = fault.map(|fault| advised(fault, repair, has_download(&hash, &installed, &files)));
        let message = error.as_ref().map(Error::to_string);
        json.push(json!({ "hash": hash.to_string(), "names": names, "state": state, "error": message }));
        errors.extend(error);
    }
    if json.is_empty() {
        terminal::note("no artifacts are installed");
    }
    terminal::show(json!({ "artifacts": json }), table)?;
    Error::of_all(errors)
}

/// Whether a repair would find a download: the one that the artifact came from, or that of a binding.
fn has_download(hash: &TreeHash, installed: &[ArtifactInfo], files: &[PathBuf]) -> bool {
    let mut copies = installed.iter().filter(|copy| copy.hash == *hash);
    let files = files.iter().chain(copies.clone().flat_map(|copy| &copy.needed_by));
    let mut bindings = files.flat_map(artifacts::list_bindings).flatten();
    copies.any(|copy| copy.downloadable) || bindings.any(|it| it.hash == *hash && !it.downloads.is_empty())
}

/// Only what has a download can be repaired, and a repair that has just failed is not advised again.
fn advised(fault: scratch::Error, has_tried: bool, has_download: bool) -> Error {
    let help = match (has_download, has_tried) {
        (true, true) => return fault.into(),
        (true, false) => "run this again with --repair, which puts a new download in its place",
        (false, _) => {
            "no download of it is known; give its original files to `cargo scratch artifact create`"
        }
    };
    // The library's message has advice too, which knows of neither.
    match (fault.kind(), fault.path()) {
        (ErrorKind::Mismatch, Some(path)) => {
            Error::new(format!("the artifact in {} has been changed", path.display())).help(help)
        }
        _ => fault.into(),
    }
}

/// Remove an artifact from the depot, even if something needs it
#[derive(Args)]
#[command(after_help = "Examples:
  cargo scratch artifact remove census

Its binding stays, so the next use downloads it again. `artifact unbind` removes that.")]
pub(crate) struct Remove {
    /// Its name, or its tree hash
    #[arg(value_name = "NAME|HASH")]
    artifact: String,
    /// Remove it even while a program is using it
    #[arg(long, short)]
    force: bool,
    #[command(flatten)]
    choice: Choice,
}

pub(super) fn remove(invocation: &Invocation, Remove { artifact, force, choice }: Remove) -> Result<()> {
    let installed = largest_first()?;
    let hash = choice.hash_of(invocation, &artifact, &installed)?;
    let copy = installed.iter().filter(|copy| copy.hash == hash).min_by_key(|copy| copy.read_only);
    match copy {
        Some(ArtifactInfo { read_only: true, path, .. }) => {
            return Err(Error::new(format!(
                "`{artifact}` is in a depot that is only read, at {}",
                path.display()
            )));
        }
        Some(copy) if copy.in_use && !force => {
            let help = "end the program that holds it, or remove it anyway with --force";
            return Err(Error::new(format!("`{artifact}` is in use")).help(help));
        }
        _ => artifacts::remove_artifact(&hash)?,
    }
    match copy {
        Some(copy) => terminal::status("Removed", format!("`{artifact}` ({})", size(copy.bytes))),
        None => terminal::warning(format!("`{artifact}` is not installed")),
    }
    for holder in copy.iter().flat_map(|copy| &copy.needed_by).filter(|holder| holder.exists()) {
        terminal::note(format!("{} still names it", terminal::short_path(holder)));
    }
    let bytes = copy.map_or(0, |copy| copy.bytes);
    terminal::show(json!({ "hash": hash.to_string(), "removed": copy.is_some(), "bytes": bytes }), "")
}
