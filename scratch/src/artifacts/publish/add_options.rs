//! How a URL becomes an artifact.

use crate::artifacts::{BindOptions, InstallOptions, Platform, Sha256};

/// The choices of [`add_artifact`](crate::artifacts::add_artifact).
///
/// ```
/// use scratch::artifacts::AddOptions;
///
/// let options = AddOptions::new().strip(1).also_at("https://mirror.example.org/tool.zip").lazy(true);
/// # assert!(options != AddOptions::new());
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[must_use]
pub struct AddOptions {
    pub(super) strip: u32,
    pub(super) sha256: Option<Sha256>,
    pub(super) keeps_whole: bool,
    pub(super) has_cp437_names: bool,
    /// Its downloads are the further URLs, whose checksum is not known yet.
    pub(super) binding: BindOptions,
    pub(super) limits: InstallOptions,
}

impl AddOptions {
    /// Unpacks an archive as it is, and binds for every platform, replacing nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes this many leading folders off each path of the archive. Unlike tar, it does not count `./`.
    ///
    /// Files that lie in fewer folders are left out with a warning, and macOS's `__MACOSX` is dropped.
    pub fn strip(self, folders: u32) -> Self {
        Self { strip: folders, ..self }
    }

    /// Refuses a download with another checksum than the one that its publisher gives.
    pub fn sha256(self, sha256: Sha256) -> Self {
        Self { sha256: Some(sha256), ..self }
    }

    /// With `false`, keeps even an archive whole, as the artifact's one file.
    pub fn unpack(self, unpack: bool) -> Self {
        Self { keeps_whole: !unpack, ..self }
    }

    /// Reads a zip file's names that are not Unicode in code page 437, as DOS in America wrote them.
    /// Without this such a file is refused, since it does not say which code page it is in.
    pub fn cp437_names(self, cp437_names: bool) -> Self {
        Self { has_cp437_names: cp437_names, ..self }
    }

    /// Adds another place that has the same bytes. It is downloaded too, to check that.
    pub fn also_at(self, url: impl Into<String>) -> Self {
        Self { binding: self.binding.download(url, Sha256([0; 32])), ..self }
    }

    /// As [`BindOptions::platform`].
    pub fn platform(self, platform: Platform) -> Self {
        Self { binding: self.binding.platform(platform), ..self }
    }

    /// As [`BindOptions::lazy`].
    pub fn lazy(self, lazy: bool) -> Self {
        Self { binding: self.binding.lazy(lazy), ..self }
    }

    /// As [`BindOptions::force`].
    pub fn force(self, force: bool) -> Self {
        Self { binding: self.binding.force(force), ..self }
    }

    /// As [`BindOptions::public_url`], for a query. A user and password are never written.
    pub fn public_url(self, public_url: bool) -> Self {
        Self { binding: self.binding.public_url(public_url), ..self }
    }

    /// Downloads within the limits, time-out and retries of these options.
    pub fn limits(self, limits: InstallOptions) -> Self {
        Self { limits, ..self }
    }
}
