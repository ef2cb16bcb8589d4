//! What a new binding says besides its hash.

use scratch_manifest::spelling::excerpt;

use crate::artifacts::{Download, Platform, Sha256};
use crate::{Error, ErrorKind, Result, url};

/// What [`bind_artifact`](crate::artifacts::bind_artifact) writes besides the hash.
///
/// ```
/// use scratch::artifacts::{BindOptions, Platform};
/// # let sha256 = "0".repeat(64).parse()?;
/// let options = BindOptions::new()
///     .download("https://example.org/tool.tar.gz", sha256)
///     .download("https://mirror.example.org/tool.tar.gz", sha256)
///     .platform(Platform::current())
///     .lazy(true);
/// # assert_ne!(options, BindOptions::new());
/// # scratch::Result::Ok(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[must_use]
pub struct BindOptions {
    pub(super) downloads: Vec<Download>,
    pub(super) platform: Option<Platform>,
    pub(super) lazy: bool,
    pub(super) force: bool,
    pub(super) is_url_public: bool,
}

impl BindOptions {
    /// For every platform, with no download, not lazy, and replacing nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a place that has the archive, after those added before.
    pub fn download(mut self, url: impl Into<String>, sha256: Sha256) -> Self {
        self.downloads.push(Download::new(url, sha256));
        self
    }

    /// As [`download`](Self::download), with the archive's length in bytes. Progress then always has a
    /// total, and a source with another length is refused before it is downloaded.
    pub fn download_of_size(mut self, url: impl Into<String>, sha256: Sha256, size: u64) -> Self {
        self.downloads.push(Download { size: (size > 0).then_some(size), ..Download::new(url, sha256) });
        self
    }

    /// Binds for this platform only, beside the name's bindings for others.
    pub fn platform(self, platform: Platform) -> Self {
        Self { platform: Some(platform), ..self }
    }

    /// Leaves the artifact out of [`ensure_all_artifacts_installed`](crate::artifacts::ensure_all_artifacts_installed).
    pub fn lazy(self, lazy: bool) -> Self {
        Self { lazy, ..self }
    }

    /// Replaces a binding that is in the way, with its downloads.
    pub fn force(self, force: bool) -> Self {
        Self { force, ..self }
    }

    /// Vouches that anyone may know the URLs' queries and passwords, which go into the file and into programs.
    /// Without this they are refused, but for the parameters `dl`, `download`, `format`, `inline`, `raw`, `ref`,
    /// `ref_type`, `sha256`, `v` and `version`.
    pub fn public_url(self, public_url: bool) -> Self {
        Self { is_url_public: public_url, ..self }
    }

    /// Fails unless these options and the artifact's `name` may be written to a file.
    pub(super) fn check(&self, name: &str) -> Result<()> {
        if name.trim().is_empty() || name.contains(char::is_control) {
            let message =
                format!("invalid artifact name {:?}: it is blank or has a control character", excerpt(name));
            return Err(Error::new(ErrorKind::InvalidKey, message));
        }
        for download in &self.downloads {
            url::check(&download.url)?;
            if !self.is_url_public && url::may_hold_secret(&download.url) {
                let message = format!(
                    "{download} may hold a secret, which would go into Artifacts.toml and into every program that \
                     uses it; give credentials in .netrc or a SCRATCH_TOKEN_ variable, or vouch that anyone may \
                     know the URL (`--public-url`)"
                );
                return Err(Error::new(ErrorKind::Conflict, message));
            }
        }
        Ok(())
    }
}
