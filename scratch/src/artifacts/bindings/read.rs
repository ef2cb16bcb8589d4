//! Looking names up in an `Artifacts.toml`.

use std::fmt;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use scratch_manifest::artifacts::{ArtifactsFile, Entry};
use scratch_manifest::spelling::excerpt;

use super::parsed;
use crate::artifacts::types::{Platform, Sha256, TreeHash, url};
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

/// One place that has an artifact's archive. `Display` and `Debug` hide the URL's credentials.
///
/// ```
/// use scratch::artifacts::Download;
///
/// let download = Download::new("https://me:secret@example.org/a.tar.gz?token=1", "0".repeat(64).parse()?);
/// assert_eq!(download.to_string(), "https://***@example.org/a.tar.gz?***");
/// # scratch::Result::Ok(())
/// ```
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Download {
    /// An `https`, `http` or `file` URL, as written.
    pub url: String,
    /// The checksum of the archive.
    pub sha256: Sha256,
}

impl Download {
    /// The archive at `url`, which must have this checksum.
    pub fn new(url: impl Into<String>, sha256: Sha256) -> Self {
        Self { url: url.into(), sha256 }
    }
}

impl fmt::Display for Download {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&url::without_secrets(&self.url))
    }
}

impl fmt::Debug for Download {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Download").field("url", &self.to_string()).field("sha256", &self.sha256).finish()
    }
}

impl Binding {
    fn new(name: &str, entry: &Entry) -> Self {
        Self {
            name: name.to_owned(),
            hash: TreeHash(entry.hash),
            platform: entry.tags.clone().map(Platform),
            lazy: entry.is_lazy,
            downloads: entry.sources.iter().map(|(url, sum)| Download::new(url, Sha256(*sum))).collect(),
        }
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
    let binding = select(&*file(artifacts_toml.as_ref())?, name.as_ref(), &Platform::current())?;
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
    require(&*file(artifacts_toml.as_ref())?, name.as_ref(), platform)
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
    let file = file(artifacts_toml.as_ref())?;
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

pub(crate) fn file(path: &Path) -> Result<Rc<ArtifactsFile>> {
    let path = absolute(path)?;
    parsed::file(&path)?.ok_or_else(|| {
        let message = format!("{} does not exist; `cargo scratch artifact bind` creates it", path.display());
        Error::new(ErrorKind::NotFound, message).at(&path)
    })
}

pub(crate) fn select(file: &ArtifactsFile, name: &str, platform: &Platform) -> Result<Option<Binding>> {
    Ok(Entry::select(&file.entries(name)?, &platform.0).map(|entry| Binding::new(name, entry)))
}

pub(crate) fn require(file: &ArtifactsFile, name: &str, platform: &Platform) -> Result<Binding> {
    if let Some(binding) = select(file, name, platform)? {
        return Ok(binding);
    }
    let place = file.path().display();
    let entries = file.entries(name)?;
    let error = if entries.is_empty() {
        let message = format!("{place} has no artifact {:?}; {}", excerpt(name), file.advice_on(name));
        Error::new(ErrorKind::NotFound, message)
    } else {
        let tags = entries.iter().filter_map(|entry| entry.tags.as_ref()).take(MAX_PLATFORMS_SHOWN);
        let shown: String = tags.map(|tags| format!("\n  it has {}", excerpt(&tags.to_string()))).collect();
        let more = if entries.len() > MAX_PLATFORMS_SHOWN { "\n  and more" } else { "" };
        Error::new(ErrorKind::NotFound, format!("{}{shown}{more}", not_for_platform(&place, name, platform)))
    };
    Err(error.at(file.path()))
}

pub(crate) fn not_for_platform(place: &dyn fmt::Display, name: &str, platform: &Platform) -> Error {
    let message = format!(
        "{place} binds the artifact {:?} only for other platforms; bind it for {platform} too",
        excerpt(name)
    );
    Error::new(ErrorKind::NotFound, message)
}
