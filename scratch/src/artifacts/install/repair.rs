//! Installing an artifact again, because it was changed.

use std::path::PathBuf;

use super::installer::Installer;
use super::options::InstallOptions;
use super::progress::Progress;
use crate::artifacts::bindings::read::list_bindings;
use crate::artifacts::store::held::{self, HeldArtifact};
use crate::artifacts::store::needs::{self, Need};
use crate::artifacts::store::{health, lookup};
use crate::artifacts::types::{Download, TreeHash};
use crate::context::layout::artifacts::ArtifactsRoot;
use crate::usage::Record;
use crate::{Context, ErrorKind, Package, Result};

/// Verifies an artifact, and downloads it again if it is changed or missing. Says whether it did.
///
/// The downloads are those that `artifacts_tomls` give for this hash, then those of the files that
/// the artifact was used through, then the one that it came from. The changed copy stays until the
/// new one is whole. One in a read-only depot stays, and the new one goes into the first depot.
///
/// ```
/// use scratch::artifacts::*;
/// # scratch::Context::temporary()?.run(|| {
/// # let package = scratch::get_scratch!("package")?;
/// # let (toml, file) = (package.join("Artifacts.toml"), package.join("words.txt"));
/// # std::fs::write(&file, "a\nb\n")?;
/// let words = add_artifact(&toml, "words", file_url(&file)?, &AddOptions::new(), |_| {})?;
/// std::fs::write(words.path.join("stray"), "")?;
/// assert!(repair_artifact(&words.hash, &[], &InstallOptions::new(), |_| {})?);
/// verify_artifact(&words.hash)?;
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// Those of [`ensure_artifact_installed`](crate::artifacts::ensure_artifact_installed), and those of
/// [`verify_artifact`](crate::artifacts::verify_artifact) if no download is known.
pub fn repair_artifact(
    hash: &TreeHash,
    artifacts_tomls: &[PathBuf],
    options: &InstallOptions,
    mut progress: impl FnMut(Progress<'_>),
) -> Result<bool> {
    let context = Context::current();
    let damage = match lookup::verified(&context, hash) {
        Ok(_) => return Ok(false),
        Err(error) if matches!(error.kind(), ErrorKind::Mismatch | ErrorKind::NotFound) => error,
        Err(error) => return Err(error),
    };
    let (name, downloads) = known_sources(&context, hash, artifacts_tomls);
    if downloads.is_empty() {
        return Err(damage.within("no download is known to repair it from"));
    }
    let mut installer = Installer::new(&context, &name, *hash, options, &mut progress)?;
    let held = HeldArtifact::take(&installer.root, hash)?;
    let _lock = held.lock_installation()?;
    if health::intact(&held.paths, hash).is_err() {
        installer.install(&downloads, &held)?;
    }
    // One that was missing has no record of what needs it.
    let needs = Vec::from_iter(artifacts_tomls.iter().filter_map(|file| Need::if_bound(file, hash)));
    held.note(&context, &options.package.unwrap_or(Package::GLOBAL), &needs);
    Ok(true)
}

/// A name for the artifact, and every download of it that can be found.
fn known_sources(context: &Context, hash: &TreeHash, files: &[PathBuf]) -> (String, Vec<Download>) {
    let read = |root: ArtifactsRoot| Record::read_if_sound(&root.artifact(hash).record());
    let records = Vec::from_iter(held::roots(context).filter_map(read));
    let mut needs = Need::of_project(context, hash);
    needs.extend(records.iter().flat_map(Need::all_in));

    let files = files.iter().cloned().chain(needs.iter().filter_map(Need::bindings_file));
    let bindings = files.flat_map(|file| list_bindings(file).unwrap_or_default());
    let bindings: Vec<_> = bindings.filter(|binding| binding.hash == *hash).collect();
    let mut downloads = Vec::new();
    let bound = bindings.iter().flat_map(|binding| binding.downloads.iter().cloned());
    for download in bound.chain(records.iter().filter_map(needs::recorded_download)) {
        if !downloads.contains(&download) {
            downloads.push(download);
        }
    }
    let name = bindings.first().map(|binding| binding.name.clone()).or(needs.iter().find_map(Need::name));
    (name.unwrap_or_else(|| hash.to_string()), downloads)
}
