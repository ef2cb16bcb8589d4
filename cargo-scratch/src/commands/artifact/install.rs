//! `cargo scratch artifact install`, `path` and `mirror`

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use scratch::artifacts::{self, Mirrored, Platform, Stage};
use scratch_clap::terminal::{self, Error, Progress, Result, Table, style};
use serde_json::{Value, json};

use super::choice::Choice;
use crate::invocation::Invocation;

pub(super) fn one(invocation: &Invocation, name: &str, choice: &Choice) -> Result<()> {
    let (file, _) = choice.binding(invocation, name)?;
    let (options, report) = (choice.install_options(&file)?, reporter(Stage::Installed));
    let path = artifacts::ensure_artifact_installed_with(name, &file, &options, report)?;
    terminal::show_bare(json!({ "artifacts": [to_json(name, &file, &path)] }), path)
}

pub(super) fn all(invocation: &Invocation, include_lazy: bool, choice: &Choice) -> Result<()> {
    let files = choice.all(invocation)?;
    let installed = for_each(&files, |file| {
        let options = choice.install_options(file)?.include_lazy(include_lazy);
        Ok(artifacts::ensure_all_artifacts_installed_with(file, &options, reporter(Stage::Installed))?)
    })?;
    let (mut table, mut json) = (Table::new(["ARTIFACT", "PATH"]), Vec::new());
    for (file, found) in files.iter().zip(installed) {
        for (name, path) in found {
            table.push(style::PLAIN, [&name, &path.display()]);
            json.push(to_json(&name, file, &path));
        }
    }
    if files.is_empty() {
        terminal::note("no package of the project has an Artifacts.toml");
    } else if json.is_empty() {
        terminal::note("nothing to install");
    }
    terminal::show(json!({ "artifacts": json }), table)
}

fn to_json(name: &str, file: &Path, path: &Path) -> Value {
    json!({ "name": name, "file": file.to_string_lossy(), "path": path.to_string_lossy() })
}

pub(super) fn print_path(invocation: &Invocation, name: &str, choice: &Choice) -> Result<()> {
    let (file, binding) = choice.binding(invocation, name)?;
    let found = artifacts::locate_artifact(name, &file, &choice.install_options(&file)?)?;
    let (exists, hash) = (found.is_some(), binding.hash.to_string());
    let path = found.map_or_else(|| artifacts::artifact_path(&binding.hash), Ok)?;
    if !exists {
        terminal::warning(format!("`{name}` is not installed"));
        terminal::help("`cargo scratch artifact install` with that name installs it");
    }
    let json = json!({ "name": name, "hash": hash, "path": path.to_string_lossy(), "exists": exists });
    terminal::show_bare(json, path)
}

pub(super) fn mirror(invocation: &Invocation, directory: &Path, choice: &Choice) -> Result<()> {
    let mirrored = for_each(&choice.all(invocation)?, |file| {
        let options = choice.install_options(file)?;
        Ok(artifacts::mirror_artifacts(file, directory, &options, reporter(Stage::Downloading))?)
    })?;
    let (mut table, mut json) = (Table::new(["ARTIFACT", "PLATFORM", "FILE", "STATE"]), Vec::new());
    for Mirrored { binding, path, is_new, .. } in mirrored.iter().flatten() {
        let (name, platform) = (&binding.name, binding.platform.as_ref().map(Platform::to_string));
        let (file, state) = (terminal::short_path(path), if *is_new { "downloaded" } else { "kept" });
        table.push(style::PLAIN, [name, &platform.as_deref().unwrap_or("all"), &file, &state]);
        json.push(
            json!({ "name": name, "platform": platform, "path": path.to_string_lossy(), "state": state }),
        );
    }
    if json.is_empty() {
        terminal::note("nothing is bound with a download");
    }
    terminal::show(json!({ "downloads": json }), table)
}

/// What `work` gives for each of the files, or else all its errors.
fn for_each<T: Send>(files: &[PathBuf], work: impl Fn(&PathBuf) -> Result<T> + Sync) -> Result<Vec<T>> {
    /// Each of them may have several downloads under way.
    const FILES_AT_ONCE: usize = 4;
    let (outcomes, mut results) = (scratch::__private::at_once(files, FILES_AT_ONCE, work), Vec::new());
    Error::of_all(outcomes.into_iter().filter_map(|outcome| outcome.map(|it| results.push(it)).err()))?;
    Ok(results)
}

/// Shows a bar for each artifact until it has got through the `last` stage, and a line for each that is installed.
pub(super) fn reporter(last: Stage) -> impl FnMut(artifacts::Progress<'_>) {
    // It spins while another process has the lock, and then becomes the first artifact's.
    let (mut waiting, mut bars) = (Some(Progress::start("Installing", "")), HashMap::new());
    move |artifacts::Progress { name, hash, stage, done, total, source, .. }| {
        let start = || waiting.take().unwrap_or_else(|| Progress::start("Installing", name));
        let bar = bars.entry((name.to_owned(), hash)).or_insert_with(start);
        match stage {
            Stage::Downloading => bar.name("Downloading", name),
            Stage::Unpacking => bar.name("Unpacking", name),
            Stage::Installed => {
                terminal::status("Installed", format!("`{name}` from {source} ({})", terminal::size(done)))
            }
            _ => bar.name("Verifying", name),
        }
        bar.bytes(done, total);
        if stage == last && total == Some(done) {
            bars.remove(&(name.to_owned(), hash));
        }
    }
}
