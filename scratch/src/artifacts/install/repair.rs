//! Installing an artifact again, because it was changed.

use std::path::PathBuf;

use super::fetch::Fetcher;
use super::{installer, sources};
use crate::artifacts::store::{HeldArtifact, Need, damage, held, lookup, needs};
use crate::artifacts::{Download, InstallOptions, Progress, TreeHash, list_bindings};
use crate::usage::Record;
use crate::{Context, ErrorKind, Result};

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
/// Those of [`ensure_artifact_installed`](crate::artifacts::ensure_artifact_installed), and the kinds of
/// [`verify_artifact`](crate::artifacts::verify_artifact) if no download is known.
pub fn repair_artifact(
    hash: &TreeHash,
    artifacts_tomls: &[PathBuf],
    options: &InstallOptions,
    mut progress: impl FnMut(Progress<'_>),
) -> Result<bool> {
    let damage = match lookup::first(hash).and_then(|held| damage::verify(&held)) {
        Err(error) if matches!(error.kind(), ErrorKind::Mismatch | ErrorKind::NotFound) => error,
        other => return other.map(|_| false),
    };
    let (name, downloads) = known_sources(&Context::current(), hash, artifacts_tomls);
    if downloads.is_empty() {
        return Err(damage.within("no download is known to repair it from, so create it again"));
    }
    let fetcher = Fetcher::new(&name, *hash, options, &mut progress)?;
    let held = HeldArtifact::take(&fetcher.root, hash)?;
    installer::install(fetcher, &downloads, &held, damage::verify_and_list)?;
    // One that was missing has no record of what needs it.
    let needs = Vec::from_iter(artifacts_tomls.iter().filter_map(|file| Need::if_bound(file, hash)));
    needs::note(&held, options.package, &needs);
    Ok(true)
}

/// A name for the artifact, and every download of it that can be found.
fn known_sources(context: &Context, hash: &TreeHash, files: &[PathBuf]) -> (String, Vec<Download>) {
    let paths = held::roots(context).map(|root| root.artifact(hash).record());
    let records = Vec::from_iter(paths.filter_map(|path| Record::read_if_sound(&path)));
    let mut needs = Need::of_project(context, hash);
    needs.extend(records.iter().flat_map(Need::all_in));
    let files = files.iter().cloned().chain(needs.iter().filter_map(Need::bindings_file));
    let bindings = Vec::from_iter(files.flat_map(list_bindings).flatten().filter(|it| it.hash == *hash));
    let bound = bindings.iter().flat_map(|binding| binding.downloads.iter().cloned());
    let downloads = sources::distinct(bound.chain(records.iter().filter_map(needs::recorded_download)));
    let name = bindings.first().map(|binding| binding.name.clone()).or(needs.iter().find_map(Need::name));
    (name.unwrap_or_else(|| hash.to_string()), downloads)
}
