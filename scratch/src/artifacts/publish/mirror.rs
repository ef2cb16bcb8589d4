//! Filling a directory that `SCRATCH_ARTIFACT_MIRROR` can name.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use scratch_manifest::spelling::excerpt;

use crate::Result;
use crate::artifacts::bindings::read;
use crate::artifacts::install::fetch::Fetcher;
use crate::artifacts::install::{progress, sources};
use crate::artifacts::types::Hashing;
use crate::artifacts::{Binding, InstallOptions, Progress, Sha256};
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
    let (file, directory) = (read::file(artifacts_toml.as_ref())?, read::absolute(directory.as_ref())?);
    let fitting =
        |platform| file.names().flat_map(|it| read::select(&file, it, platform).transpose()).collect();
    let mut bindings = options.platform.as_ref().map_or_else(|| read::list_bindings(file.path()), fitting)?;
    for Binding { name, .. } in bindings.extract_if(.., |binding| binding.downloads.is_empty()) {
        log::warn!("the artifact {:?} has no download, and so is not mirrored", excerpt(&name));
    }
    fs::create_dir_all(&directory).cannot("create", &directory)?;
    let outcomes = progress::for_several(&bindings, &mut progress, |binding, report| {
        let checksums = sources::distinct(binding.downloads.iter().map(|download| download.sha256));
        let fill = |sha256| {
            fill(binding, sha256, &directory, Fetcher::new(&binding.name, binding.hash, options, report)?)
        };
        Vec::from_iter(checksums.into_iter().map(fill))
    });
    // One file is enough to serve a binding.
    let settle = |files: Vec<Result<Mirrored>>| match files.iter().any(Result::is_ok) {
        true => {
            files.into_iter().flat_map(|it| it.inspect_err(|miss| log::warn!("{miss}"))).map(Ok).collect()
        }
        false => files,
    };
    read::all_of(outcomes.into_iter().flat_map(settle).collect(), file.path())
}

fn fill(binding: &Binding, sha256: Sha256, directory: &Path, mut fetcher: Fetcher) -> Result<Mirrored> {
    let path = directory.join(sha256.to_string());
    let has_sum = || File::open(&path).and_then(Hashing::of).is_ok_and(|(it, _)| it.sum() == sha256);
    let downloads = Vec::from_iter(binding.downloads.iter().filter(|it| it.sha256 == sha256).cloned());
    // Two bindings may name one file, which only the first then downloads.
    let written = super::upload::write(&path, &|| path.is_file() && has_sum(), move |file| {
        let staging = fetcher.try_each("mirror", &sources::with_mirror(&downloads)?, Fetcher::pinned)?;
        std::io::copy(&mut File::open(staging.paths.download())?, file)
    })?;
    Ok(Mirrored { binding: binding.clone(), path, is_new: written.is_some() })
}
