//! Looking names up in an `Artifacts.toml`.

use std::path::{Path, PathBuf};

use scratch_manifest::artifacts::{ArtifactsFile, BindingEntry};
use scratch_manifest::spelling::excerpt;

use crate::artifacts::{Download, Platform, TreeHash};
use crate::error::IoContext;
use crate::{Error, ErrorKind, Result};

const MAX_PLATFORMS_SHOWN: usize = 8;

/// One entry of an `Artifacts.toml`; see [`list_bindings`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Binding {
    /// The name that programs ask for.
    pub name: String,
    /// The artifact that it stands for.
    pub hash: TreeHash,
    /// `None` for every platform.
    pub platform: Option<Platform>,
    /// Whether it is installed only when it is asked for by name.
    pub lazy: bool,
    /// Where its archive is, in the order that is tried.
    pub downloads: Vec<Download>,
}

impl Binding {
    fn new(name: &str, entry: &BindingEntry) -> Self {
        let (hash, platform) = (TreeHash(entry.hash), entry.tags.clone().map(Platform));
        let downloads = entry.sources.iter().cloned().map(Download::of).collect();
        Self { name: name.to_owned(), hash, platform, lazy: entry.is_lazy, downloads }
    }
}

/// The hash that `name` has on this platform, if the file binds it for this platform.
///
/// ```
/// use scratch::artifacts::{BindOptions, artifact_hash, bind_artifact, create_artifact};
/// # scratch::Context::temporary()?.run(|| {
/// # let toml = scratch::get_scratch!("package")?.join("Artifacts.toml");
/// let hash = create_artifact(|dir| std::fs::write(dir.join("words"), "a\nb\n"))?;
/// bind_artifact(&toml, "words", &hash, &BindOptions::new())?;
/// assert_eq!(artifact_hash("words", &toml)?, Some(hash));
/// assert_eq!(artifact_hash("numbers", &toml)?, None);
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// [`NotFound`](ErrorKind::NotFound) if there is no such file, and [`Parse`](ErrorKind::Parse) if
/// it is not TOML or an entry of that name is not valid.
pub fn artifact_hash(name: impl AsRef<str>, artifacts_toml: impl AsRef<Path>) -> Result<Option<TreeHash>> {
    let binding = select(&read(artifacts_toml.as_ref())?, name.as_ref(), &Platform::current())?;
    Ok(binding.map(|binding| binding.hash))
}

/// The binding of `name` that fits `platform` best.
///
/// ```
/// use scratch::artifacts::{BindOptions, Platform, artifact_binding, bind_artifact, create_artifact};
/// # scratch::Context::temporary()?.run(|| {
/// # let toml = scratch::get_scratch!("package")?.join("Artifacts.toml");
/// let hash = create_artifact(|dir| std::fs::write(dir.join("tool.exe"), "MZ"))?;
/// let windows = Platform::new("windows", "x86_64")?;
/// bind_artifact(&toml, "tool", &hash, &BindOptions::new().platform(windows.clone()))?;
/// assert_eq!(artifact_binding("tool", &toml, &windows)?.hash, hash);
/// assert!(artifact_binding("tool", &toml, &Platform::new("macos", "aarch64")?).is_err());
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// As [`artifact_hash`], and [`NotFound`](ErrorKind::NotFound), with a suggestion, if none fits.
pub fn artifact_binding(
    name: impl AsRef<str>,
    artifacts_toml: impl AsRef<Path>,
    platform: &Platform,
) -> Result<Binding> {
    let (file, name) = (read(artifacts_toml.as_ref())?, name.as_ref());
    if let Some(binding) = select(&file, name, platform)? {
        return Ok(binding);
    }
    let (place, entries) = (file.path().display(), file.entries(name)?);
    let tags = entries.iter().filter_map(|entry| entry.tags.as_ref()).take(MAX_PLATFORMS_SHOWN);
    let shown: String = tags.map(|tags| format!("\n  it has {}", excerpt(&tags.to_string()))).collect();
    let message = match entries.len() {
        0 => format!("{place} has no artifact {:?}; {}", excerpt(name), file.advice_on(name)),
        1..=MAX_PLATFORMS_SHOWN => format!("{}{shown}", not_for_platform(&place, name, platform)),
        _ => format!("{}{shown}\n  and more", not_for_platform(&place, name, platform)),
    };
    Err(Error::new(ErrorKind::NotFound, message).at(file.path()))
}

/// Every binding of a file, for every platform, in the file's order.
///
/// ```
/// use scratch::artifacts::{BindOptions, bind_artifact, create_artifact, list_bindings};
/// # scratch::Context::temporary()?.run(|| {
/// # let toml = scratch::get_scratch!("package")?.join("Artifacts.toml");
/// let hash = create_artifact(|dir| std::fs::write(dir.join("words"), "a\nb\n"))?;
/// bind_artifact(&toml, "words", &hash, &BindOptions::new().lazy(true))?;
/// assert!(list_bindings(&toml)?[0].lazy);
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// As [`artifact_hash`], for any entry.
pub fn list_bindings(artifacts_toml: impl AsRef<Path>) -> Result<Vec<Binding>> {
    let file = read(artifacts_toml.as_ref())?;
    let mut bindings = Vec::new();
    for name in file.names() {
        bindings.extend(file.entries(name)?.iter().map(|entry| Binding::new(name, entry)));
    }
    Ok(bindings)
}

/// Records outlive the working directory, so they need a path that does too.
pub(crate) fn absolute(path: &Path) -> Result<PathBuf> {
    std::path::absolute(path).cannot("find", path)
}

pub(crate) fn read(path: &Path) -> Result<ArtifactsFile> {
    let path = absolute(path)?;
    ArtifactsFile::read(&path)?.ok_or_else(|| {
        let message = format!("{} does not exist; `cargo scratch artifact add` creates it", path.display());
        Error::new(ErrorKind::NotFound, message).at(&path)
    })
}

pub(crate) fn select(file: &ArtifactsFile, name: &str, platform: &Platform) -> Result<Option<Binding>> {
    Ok(BindingEntry::select(&file.entries(name)?, &platform.0).map(|entry| Binding::new(name, entry)))
}

pub(crate) fn not_for_platform(place: &dyn std::fmt::Display, name: &str, platform: &Platform) -> Error {
    let problem = format!("{place} binds the artifact {:?} only for other platforms", excerpt(name));
    Error::new(ErrorKind::NotFound, format!("{problem}; bind it for {platform} too"))
}

/// What came of all the artifacts of a `file`, or one error that tells of each failure.
pub(crate) fn all_of<T>(outcomes: Vec<Result<T>>, file: &Path) -> Result<Vec<T>> {
    let (done, failures): (Vec<_>, Vec<_>) = outcomes.into_iter().partition(Result::is_ok);
    let together = |all: Error, next: Error| Error::new(all.kind(), format!("{all}\n{next}")).at(file);
    let failure = failures.into_iter().filter_map(Result::err).reduce(together);
    failure.map_or_else(|| done.into_iter().collect(), Err)
}
