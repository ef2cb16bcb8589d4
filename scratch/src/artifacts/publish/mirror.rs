//! Filling a directory that `SCRATCH_ARTIFACT_MIRROR` can name.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use scratch_manifest::spelling::excerpt;
use sha2::Digest;

use crate::Result;
use crate::artifacts::install::fetch::Fetcher;
use crate::artifacts::install::{part, progress, sources};
use crate::artifacts::{Binding, InstallOptions, Progress, Sha256, bindings, list_bindings};
use crate::error::IoContext;

/// One file of a mirror; see [`mirror_artifacts`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Mirrored {
    /// The binding that it serves.
    pub binding: Binding,
    /// The file, which is named for its SHA-256.
    pub path: PathBuf,
    /// Whether this call downloaded it.
    pub is_new: bool,
}

/// Puts every download that the file names into `directory`, under its SHA-256. A machine on which
/// `SCRATCH_ARTIFACT_MIRROR` is that directory's URL then needs no other source.
///
/// It takes lazy artifacts too, and those of all platforms unless `options` names one. A file that
/// is there already is checked and kept. Nothing is installed, and nothing else is removed.
///
/// ```
/// use scratch::artifacts::*;
/// # scratch::Context::temporary()?.run(|| {
/// # let package = scratch::get_scratch!("package")?;
/// # let (toml, table, mirror) = (package.join("Artifacts.toml"), package.join("table.csv"), package.join("mirror"));
/// # std::fs::write(&table, "1,2\n")?;
/// add_artifact(&toml, "table", file_url(&table)?, &AddOptions::new(), |_| {})?;
/// mirror_artifacts(&toml, &mirror, &InstallOptions::new(), |_| {})?;
/// std::fs::remove_file(table)?;
///
/// let site = scratch::Context::temporary()?.with_variable("SCRATCH_ARTIFACT_MIRROR", file_url(&mirror)?);
/// assert!(site.run(|| ensure_artifact_installed("table", &toml))?.join("table.csv").is_file());
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// As [`ensure_all_artifacts_installed`](crate::artifacts::ensure_all_artifacts_installed), for each
/// binding of which no download at all could be had.
pub fn mirror_artifacts(
    artifacts_toml: impl AsRef<Path>,
    directory: impl AsRef<Path>,
    options: &InstallOptions,
    mut progress: impl FnMut(Progress<'_>),
) -> Result<Vec<Mirrored>> {
    let file = bindings::read(artifacts_toml.as_ref())?;
    let directory = bindings::absolute(directory.as_ref())?;
    let fitting = |it| file.names().flat_map(|name| bindings::select(&file, name, it).transpose()).collect();
    let mut wanted = options.platform.as_ref().map_or_else(|| list_bindings(file.path()), fitting)?;
    for Binding { name, .. } in wanted.extract_if(.., |binding| binding.downloads.is_empty()) {
        log::warn!("the artifact {:?} has no download, and so is not mirrored", excerpt(&name));
    }
    fs::create_dir_all(&directory).cannot("create", &directory)?;
    let outcomes = progress::for_several(&wanted, &mut progress, |binding, report| {
        let checksums = sources::distinct(binding.downloads.iter().map(|download| download.sha256));
        let files = Vec::from_iter(checksums.iter().map(|sha256| {
            fill(binding, sha256, &directory, Fetcher::new(&binding.name, binding.hash, options, report)?)
        }));
        if files.iter().all(Result::is_err) {
            return bindings::all_of(files, &directory);
        }
        // One file is enough to serve a binding.
        Ok(files.into_iter().flat_map(|file| file.inspect_err(|miss| log::warn!("{miss}"))).collect())
    });
    Ok(bindings::all_of(outcomes, file.path())?.concat())
}

fn fill(binding: &Binding, sha256: &Sha256, directory: &Path, mut fetcher: Fetcher) -> Result<Mirrored> {
    let path = directory.join(sha256.to_string());
    let has_sum = |file| part::read_all(&file).is_ok_and(|(hasher, _)| hasher.finalize() == sha256.0);
    let is_there = || path.is_file() && File::open(&path).is_ok_and(has_sum);
    let downloads = Vec::from_iter(binding.downloads.iter().filter(|it| it.sha256 == *sha256).cloned());
    // Two bindings may name one file, which only the first then downloads.
    let written = super::upload::write(&path, &is_there, move |file| {
        let staging = fetcher.try_each("mirror", &sources::with_mirror(&downloads)?, Fetcher::pinned)?;
        std::io::copy(&mut File::open(staging.paths.download())?, file)
    })?;
    Ok(Mirrored { binding: binding.clone(), path, is_new: written.is_some() })
}
