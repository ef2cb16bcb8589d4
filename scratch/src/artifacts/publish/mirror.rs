//! Filling a directory that `SCRATCH_ARTIFACT_MIRROR` can name.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use scratch_manifest::spelling::excerpt;

use super::upload::Upload;
use crate::artifacts::bindings::read::{self, Binding};
use crate::artifacts::install::installer::Installer;
use crate::artifacts::install::options::InstallOptions;
use crate::artifacts::install::progress::Progress;
use crate::artifacts::install::{several, sources};
use crate::artifacts::types::Download;
use crate::artifacts::types::digest::{Sha256, Sha256Writer};
use crate::error::IoContext;
use crate::{Context, Result};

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
    let (context, directory) = (Context::current(), read::absolute(directory.as_ref())?);
    let file = read::file(artifacts_toml.as_ref())?;
    let bindings = match &options.platform {
        None => read::list_bindings(file.path())?,
        Some(platform) => file
            .names()
            .filter_map(|name| read::select(&file, name, platform).transpose())
            .collect::<Result<_>>()?,
    };
    fs::create_dir_all(&directory).cannot("create", &directory)?;
    let fill_all = |binding: &Binding, progress: &mut dyn FnMut(Progress<'_>)| {
        let mut checksums: Vec<Sha256> = binding.downloads.iter().map(|download| download.sha256).collect();
        checksums.sort();
        checksums.dedup();
        Vec::from_iter(checksums.into_iter().map(|sha256| {
            let path = directory.join(sha256.to_string());
            (fill(&context, binding, sha256, &path, options, progress), path)
        }))
    };
    let (mut mirrored, mut failures) = (Vec::new(), Vec::new());
    for (binding, outcomes) in bindings.iter().zip(several::map(&context, &bindings, &mut progress, fill_all))
    {
        let (served_before, mut misses) = (mirrored.len(), Vec::new());
        for (outcome, path) in outcomes {
            match outcome {
                Ok(is_new) => mirrored.push(Mirrored { binding: binding.clone(), path, is_new }),
                Err(error) => misses.push(error),
            }
        }
        if binding.downloads.is_empty() {
            log::warn!("the artifact {:?} has no download, and so is not mirrored", excerpt(&binding.name));
        } else if mirrored.len() == served_before {
            failures.append(&mut misses);
        }
        misses.iter().for_each(|miss| log::warn!("{miss}"));
    }
    read::all_of(failures, &file).map(|()| mirrored)
}

/// Says whether the file had to be downloaded.
fn fill(
    context: &Context,
    binding: &Binding,
    sha256: Sha256,
    path: &Path,
    options: &InstallOptions,
    progress: &mut dyn FnMut(Progress<'_>),
) -> Result<bool> {
    let is_there = || {
        let mut present = Sha256Writer::new(io::sink());
        path.is_file()
            && File::open(path).and_then(|file| present.catch_up(file)).is_ok()
            && present.sum() == sha256
    };
    // Two bindings may name one file, which only the first then downloads.
    let upload = (!is_there()).then(|| Upload::start(path)).transpose()?;
    let Some(upload) = upload.filter(|_| !is_there()) else { return Ok(false) };
    let downloads: Vec<Download> =
        binding.downloads.iter().filter(|it| it.sha256 == sha256).cloned().collect();
    let mut installer = Installer::new(context, &binding.name, binding.hash, options, progress)?;
    let task = format!("mirror the artifact {:?} ({})", excerpt(&binding.name), binding.hash);
    let (all, retries) = (sources::with_mirror(context, &downloads)?, installer.limits.retries);
    let (staging, _) = sources::first_that_works(&task, &all, retries, |source| installer.download(source))?;
    upload.write(|file| io::copy(&mut File::open(staging.paths.download())?, file)).map(|_| true)
}
