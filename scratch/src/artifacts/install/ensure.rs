//! From a name to a directory, downloading only as the last resort.

use std::path::{Path, PathBuf};

use scratch_manifest::spelling::excerpt;

use super::fetch::Fetcher;
use super::installer;
use super::progress::{self, Report};
use crate::artifacts::store::overrides::{self, Overrides, Replacement};
use crate::artifacts::store::{HeldArtifact, Need, collector, damage, held, lookup, needs, removal};
use crate::artifacts::{Binding, InstallOptions, Progress, bindings};
use crate::{Context, Error, ErrorKind, Result};

/// The directory of the artifact that the file binds to `name`, installed first if need be.
///
/// Overrides come first, then the depots in order, then the binding's downloads in order. A copy that
/// has lost files or executable bits is installed again. Among threads and processes that ask at
/// once, one downloads and the others wait for it. No collection removes the artifact while the file
/// binds it, unless `SCRATCH_TRACK_ACCESS=0` kept that off the record.
///
/// ```
/// use scratch::artifacts::*;
/// # scratch::Context::temporary()?.run(|| {
/// # let toml = scratch::get_scratch!("package")?.join("Artifacts.toml");
/// # let hash = create_artifact(|dir| std::fs::write(dir.join("words"), "a\nb\n"))?;
/// # bind_artifact(&toml, "words", &hash, &BindOptions::new())?;
/// let words = ensure_artifact_installed("words", &toml)?;
/// assert!(words.join("words").is_file());
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// Those of [`artifact_binding`](crate::artifacts::artifact_binding), and [`NotFound`](ErrorKind::NotFound) if
/// there is nothing to download or an override leads nowhere. When all sources fail, the message
/// has each one's reason. The kind is then [`Mismatch`](ErrorKind::Mismatch),
/// [`BadArchive`](ErrorKind::BadArchive) or [`Offline`](ErrorKind::Offline) if they all failed that
/// way, else [`Download`](ErrorKind::Download).
pub fn ensure_artifact_installed(name: impl AsRef<str>, artifacts_toml: impl AsRef<Path>) -> Result<PathBuf> {
    ensure_artifact_installed_with(name, artifacts_toml, &InstallOptions::new(), |_| {})
}

/// [`ensure_artifact_installed`] with options, telling `progress` how far it is.
///
/// ```
/// use scratch::artifacts::*;
/// # scratch::Context::temporary()?.run(|| {
/// # let package = scratch::get_scratch!("package")?;
/// # let (toml, file) = (package.join("Artifacts.toml"), package.join("words.tar.gz"));
/// # let hash = create_artifact(|dir| std::fs::write(dir.join("words"), "a\nb\n"))?;
/// # let sha256 = archive_artifact(&hash, &file)?;
/// # bind_artifact(&toml, "words", &hash, &BindOptions::new().download(file_url(&file)?, sha256))?;
/// # remove_artifact(&hash)?;
/// let options = InstallOptions::new().max_bytes(1 << 20);
/// ensure_artifact_installed_with("words", &toml, &options, |step| {
///     eprintln!("{:?} {}: {} bytes", step.stage, step.source, step.done);
/// })?;
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// As [`ensure_artifact_installed`].
pub fn ensure_artifact_installed_with(
    name: impl AsRef<str>,
    artifacts_toml: impl AsRef<Path>,
    options: &InstallOptions,
    mut progress: impl FnMut(Progress<'_>),
) -> Result<PathBuf> {
    let binding = bindings::artifact_binding(name, &artifacts_toml, &options.chosen_platform())?;
    ensure_for(&bindings::absolute(artifacts_toml.as_ref())?, &binding, options, &mut progress)
}

/// Installs every artifact that the file binds for this platform, but for the lazy ones.
/// Returns each one's name and directory. Up to eight are fetched at once.
///
/// One that is absent and has no download is left out with a warning, as Julia leaves it out.
///
/// ```
/// use scratch::artifacts::*;
/// # scratch::Context::temporary()?.run(|| {
/// # let toml = scratch::get_scratch!("package")?.join("Artifacts.toml");
/// # let hash = create_artifact(|dir| std::fs::write(dir.join("words"), "a\nb\n"))?;
/// bind_artifact(&toml, "words", &hash, &BindOptions::new())?;
/// bind_artifact(&toml, "rarely", &hash, &BindOptions::new().lazy(true))?;
/// assert_eq!(ensure_all_artifacts_installed(&toml)?, [("words".to_owned(), artifact_path(&hash)?)]);
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// As [`ensure_artifact_installed`]. One failure does not stop the rest; the error tells of all.
pub fn ensure_all_artifacts_installed(artifacts_toml: impl AsRef<Path>) -> Result<Vec<(String, PathBuf)>> {
    ensure_all_artifacts_installed_with(artifacts_toml, &InstallOptions::new(), |_| {})
}

/// [`ensure_all_artifacts_installed`] with options, telling `progress` how far it is.
///
/// ```
/// use scratch::artifacts::*;
/// # scratch::Context::temporary()?.run(|| {
/// # let toml = scratch::get_scratch!("package")?.join("Artifacts.toml");
/// # let hash = create_artifact(|dir| std::fs::write(dir.join("words"), "a\nb\n"))?;
/// bind_artifact(&toml, "rarely", &hash, &BindOptions::new().lazy(true))?;
/// let everything = InstallOptions::new().include_lazy(true);
/// assert_eq!(ensure_all_artifacts_installed_with(&toml, &everything, |_| {})?.len(), 1);
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// As [`ensure_all_artifacts_installed`].
pub fn ensure_all_artifacts_installed_with(
    artifacts_toml: impl AsRef<Path>,
    options: &InstallOptions,
    mut progress: impl FnMut(Progress<'_>),
) -> Result<Vec<(String, PathBuf)>> {
    let (file, platform) = (bindings::read(artifacts_toml.as_ref())?, options.chosen_platform());
    let (path, mut wanted, mut outcomes) = (file.path(), Vec::new(), Vec::new());
    for name in file.names() {
        match bindings::select(&file, name, &platform) {
            Err(error) => outcomes.push(Err(error)),
            Ok(None) => log::info!("{}", bindings::not_for_platform(&path.display(), name, &platform)),
            Ok(Some(binding)) if binding.lazy && !options.include_lazy => {}
            Ok(Some(binding))
                if binding.downloads.is_empty() && matches!(locate(&binding, options), Ok(None)) =>
            {
                log::warn!("{}", no_source(&binding))
            }
            Ok(Some(binding)) => wanted.push(binding),
        }
    }
    outcomes.extend(progress::for_several(&wanted, &mut progress, |binding, report| {
        Ok((binding.name.clone(), ensure_for(path, binding, options, report)?))
    }));
    bindings::all_of(outcomes, path)
}

/// Where [`ensure_artifact_installed_with`] would find the artifact, overrides included, or `None`
/// if it would have to install it, or install it again. Nothing is downloaded, and no use is recorded.
///
/// ```
/// use scratch::artifacts::*;
/// # scratch::Context::temporary()?.run(|| {
/// # let toml = scratch::get_scratch!("package")?.join("Artifacts.toml");
/// # let hash = create_artifact(|dir| std::fs::write(dir.join("words"), "a\nb\n"))?;
/// bind_artifact(&toml, "words", &hash, &BindOptions::new())?;
/// assert!(locate_artifact("words", &toml, &InstallOptions::new())?.is_some());
/// remove_artifact(&hash)?;
/// assert!(locate_artifact("words", &toml, &InstallOptions::new())?.is_none());
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// Those of [`artifact_binding`](crate::artifacts::artifact_binding), and if an override is invalid or leads nowhere.
pub fn locate_artifact(
    name: impl AsRef<str>,
    artifacts_toml: impl AsRef<Path>,
    options: &InstallOptions,
) -> Result<Option<PathBuf>> {
    let binding = bindings::artifact_binding(name, artifacts_toml, &options.chosen_platform())?;
    Ok(locate(&binding, options)?.map(|found| found.path))
}

fn ensure_for(file: &Path, binding: &Binding, options: &InstallOptions, report: Report) -> Result<PathBuf> {
    let Located { path, held, .. } = ensure(binding, options, report)?;
    held.inspect(|held| needs::note(held, options.package, &[Need::new(needs::FILE, file, &binding.name)]));
    Ok(path)
}

pub(crate) struct Located {
    pub(crate) path: PathBuf,
    /// `None` for a directory that an override names.
    pub(crate) held: Option<HeldArtifact>,
    /// Whether this call installed it.
    pub(crate) is_new: bool,
}

pub(crate) fn ensure(binding: &Binding, options: &InstallOptions, report: Report) -> Result<Located> {
    collector::join_automatic_collection();
    if let Some(found) = locate(binding, options)? {
        return Ok(found);
    } else if binding.downloads.is_empty() {
        return Err(no_source(binding));
    }
    let fetcher = Fetcher::new(&binding.name, binding.hash, options, report)?;
    let held = HeldArtifact::take(&fetcher.root, &binding.hash)?;
    let paths = held.paths.clone();
    let error = match installer::install(fetcher, &binding.downloads, &held, damage::look_over) {
        Ok(is_new) => return Ok(Located { path: paths.directory, held: Some(held), is_new }),
        Err(error) => error,
    };
    drop(held);
    let _ = removal::sweep_remains(&paths);
    Err(if let Some(damage) = damage_to(binding) { error.within(&damage.to_string()) } else { error })
}

/// The artifact, or what overrides it, if that is here already.
fn locate(binding: &Binding, options: &InstallOptions) -> Result<Option<Located>> {
    let context = Context::current();
    let in_depot =
        |it: HeldArtifact| Located { path: it.paths.directory.clone(), held: Some(it), is_new: false };
    let name = options.package.map(|package| (package.uuid(), binding.name.as_str()));
    let Some((replacement, origin)) = Overrides::load(&context)?.resolve(&binding.hash, name)? else {
        return Ok(lookup::find(&context, &binding.hash)?.map(in_depot));
    };
    #[cfg(feature = "cache")]
    crate::context::reads::HAS_USED_AN_OVERRIDE.store(true, std::sync::atomic::Ordering::Relaxed);
    let missing = match replacement {
        Replacement::Directory(path) if path.is_dir() => {
            return Ok(Some(Located { path, held: None, is_new: false }));
        }
        Replacement::Directory(path) => format!("{}, which is not a directory", path.display()),
        Replacement::Artifact(other) => match lookup::find(&context, &other)? {
            None => format!("{other}, which no depot has"),
            found => return Ok(found.map(in_depot)),
        },
    };
    let problem = format!("the artifact {:?} is overridden by {missing}", excerpt(&binding.name));
    Err(overrides::at(&origin, ErrorKind::NotFound, &problem))
}

fn damage_to(binding: &Binding) -> Option<Error> {
    held::copies(&Context::current(), &binding.hash).flatten().find_map(|copy| damage::look_over(&copy).err())
}

fn no_source(binding: &Binding) -> Error {
    let absent = format!("the artifact {:?} ({}) is in no depot", excerpt(&binding.name), binding.hash);
    let state = damage_to(binding).unwrap_or(Error::new(ErrorKind::NotFound, absent));
    let advice = "create it on this machine, or bind it with a URL";
    Error::new(state.kind(), format!("{state}, and its binding has no download; {advice}"))
}
