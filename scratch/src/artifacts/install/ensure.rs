//! From a name to a directory, downloading only as the last resort.

use std::path::{Path, PathBuf};

use scratch_manifest::spelling::excerpt;

use super::installer::Installer;
use super::options::InstallOptions;
use super::progress::Progress;
use super::several;
use crate::artifacts::bindings::read::{self, Binding};
use crate::artifacts::store::collector;
use crate::artifacts::store::held::{self, HeldArtifact};
use crate::artifacts::store::needs::Need;
use crate::artifacts::store::overrides::{self, Overrides, Replacement};
use crate::artifacts::store::{health, lookup, removal};
use crate::artifacts::types::Platform;
use crate::{Context, Error, ErrorKind, Package, Result};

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
    let file = read::file(artifacts_toml.as_ref())?;
    let binding = read::require(&file, name.as_ref(), &platform(options))?;
    ensure_for_file(&Context::current(), file.path(), &binding, options, &mut progress)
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
    let (context, platform) = (Context::current(), platform(options));
    let file = read::file(artifacts_toml.as_ref())?;
    let overrides = Overrides::load(&context)?;
    let wanted = |name: &str| -> Result<Option<Binding>> {
        let binding = read::select(&file, name, &platform)?;
        if binding.is_none() {
            log::info!("{}", read::not_for_platform(&file.path().display(), name, &platform));
        }
        let binding = binding.filter(|it| options.include_lazy || !it.lazy);
        if let Some(binding) = binding.as_ref().filter(|binding| binding.downloads.is_empty())
            && locate(&context, &overrides, binding, options)?.is_none()
        {
            log::warn!("{}", no_source(&context, binding));
            return Ok(None);
        }
        Ok(binding)
    };
    let (mut bindings, mut installed, mut failures) = (Vec::new(), Vec::new(), Vec::new());
    for name in file.names() {
        wanted(name).map_or_else(|error| failures.push(error), |binding| bindings.extend(binding));
    }
    let path = file.path();
    let outcomes = several::map(&context, &bindings, &mut progress, |binding, progress| {
        ensure_for_file(&context, path, binding, options, progress)
    });
    for (binding, outcome) in bindings.into_iter().zip(outcomes) {
        outcome.map_or_else(|error| failures.push(error), |path| installed.push((binding.name, path)));
    }
    read::all_of(failures, &file).map(|()| installed)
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
    let (context, file) = (Context::current(), read::file(artifacts_toml.as_ref())?);
    let binding = read::require(&file, name.as_ref(), &platform(options))?;
    Ok(locate(&context, &Overrides::load(&context)?, &binding, options)?.map(|found| found.path))
}

fn platform(options: &InstallOptions) -> Platform {
    options.platform.clone().unwrap_or_else(Platform::current)
}

fn ensure_for_file(
    context: &Context,
    file: &Path,
    binding: &Binding,
    options: &InstallOptions,
    progress: &mut dyn FnMut(Progress<'_>),
) -> Result<PathBuf> {
    let found = ensure(context, binding, options, progress)?;
    if let Some(held) = &found.held {
        held.note(context, &options.package.unwrap_or(Package::GLOBAL), &[Need::file(file, &binding.name)]);
    }
    Ok(found.path)
}

pub(crate) struct LocatedArtifact {
    pub(crate) path: PathBuf,
    /// `None` for a directory that an override names.
    pub(crate) held: Option<HeldArtifact>,
    /// Whether this call installed it.
    pub(crate) is_new: bool,
}

impl LocatedArtifact {
    fn in_depot(held: HeldArtifact, is_new: bool) -> Self {
        Self { path: held.paths.directory.clone(), held: Some(held), is_new }
    }
}

pub(crate) fn ensure(
    context: &Context,
    binding: &Binding,
    options: &InstallOptions,
    progress: &mut dyn FnMut(Progress<'_>),
) -> Result<LocatedArtifact> {
    collector::join_automatic_collection();
    if let Some(found) = locate(context, &Overrides::load(context)?, binding, options)? {
        return Ok(found);
    }
    if binding.downloads.is_empty() {
        return Err(no_source(context, binding));
    }
    let mut installer = Installer::new(context, &binding.name, binding.hash, options, progress)?;
    let held = HeldArtifact::take(&installer.root, &binding.hash)?;
    let mut install = || {
        let _lock = held.lock_installation()?;
        let damage = match held.paths.directory.is_dir().then(|| health::look_over(&held, &binding.hash)) {
            Some(Ok(())) => return Ok(false),
            other => other.and_then(Result::err),
        };
        let outcome = installer.install(&binding.downloads, &held).map(|()| true);
        outcome.map_err(|error| damage.iter().fold(error, |error, damage| error.within(&damage.to_string())))
    };
    match install() {
        Ok(is_new) => Ok(LocatedArtifact::in_depot(held, is_new)),
        Err(error) => {
            drop(held);
            let _ = removal::sweep_remains(&installer.root.artifact(&binding.hash));
            Err(error)
        }
    }
}

/// The artifact, or what overrides it, if that is here already.
fn locate(
    context: &Context,
    overrides: &Overrides,
    binding: &Binding,
    options: &InstallOptions,
) -> Result<Option<LocatedArtifact>> {
    let find =
        |hash| lookup::find(context, hash).map(|it| it.map(|held| LocatedArtifact::in_depot(held, false)));
    let name = options.package.map(|package| (package.uuid(), binding.name.as_str()));
    let Some((resolved, origin)) = overrides.resolve(&binding.hash, name)? else {
        return find(&binding.hash);
    };
    #[cfg(feature = "cache")]
    crate::context::reads::HAS_USED_AN_OVERRIDE.store(true, std::sync::atomic::Ordering::Relaxed);
    let missing = match resolved {
        Replacement::Directory(path) if path.is_dir() => {
            return Ok(Some(LocatedArtifact { path, held: None, is_new: false }));
        }
        Replacement::Directory(path) => format!("{}, which is not a directory", path.display()),
        Replacement::Artifact(other) => match find(&other)? {
            None => format!("{other}, which no depot has"),
            found => return Ok(found),
        },
    };
    let problem = format!("the artifact {:?} is overridden by {missing}", excerpt(&binding.name));
    Err(overrides::at(&origin, ErrorKind::NotFound, &problem))
}

fn no_source(context: &Context, Binding { name, hash, .. }: &Binding) -> Error {
    if let Some(damage) =
        held::copies(context, hash).flatten().find_map(|copy| health::look_over(&copy, hash).err())
    {
        let advice = "its binding has no download, so put that right, or create the artifact again";
        return Error::new(ErrorKind::Mismatch, format!("{damage}; {advice}"));
    }
    let message = format!(
        "the artifact {:?} ({hash}) is in no depot, and its binding has no download; \
         create it on this machine, or bind it with a URL",
        excerpt(name)
    );
    Error::new(ErrorKind::NotFound, message)
}
