//! One place to download an artifact from.

use std::fmt;

use scratch_manifest::artifacts::{DownloadEntry, FILE, SHA256, SIZE, STRIP, URL};
use scratch_manifest::{Table, Value};

use super::digest::Sha256;
use crate::url;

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
    /// Its length in bytes, if the binding gives it. A source that has another length is refused.
    pub size: Option<u64>,
    /// How many leading folders each path of the archive loses.
    pub strip: u32,
    /// If the download is not unpacked, the name that it has as the artifact's one file.
    pub file: Option<String>,
}

impl Download {
    /// The archive at `url`, which must have this checksum.
    pub fn new(url: impl Into<String>, sha256: Sha256) -> Self {
        Self { url: url.into(), sha256, size: None, strip: 0, file: None }
    }

    pub(crate) fn of(DownloadEntry { url, sha256, size, strip, file }: DownloadEntry) -> Self {
        Self { url, sha256: Sha256(sha256), size, strip, file }
    }

    /// As `Artifacts.toml` has it.
    pub(crate) fn to_table(&self) -> Table {
        let mut table = Table::default();
        table.insert(URL, self.url.as_str().into());
        table.insert(SHA256, self.sha256.to_string().as_str().into());
        if let Some(size) = self.size.and_then(|size| i64::try_from(size).ok()).filter(|size| *size > 0) {
            table.insert(SIZE, Value::Integer(size).into());
        }
        if self.strip > 0 {
            table.insert(STRIP, Value::Integer(self.strip.into()).into());
        }
        if let Some(file) = &self.file {
            table.insert(FILE, file.as_str().into());
        }
        table
    }
}

impl fmt::Display for Download {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&url::without_secrets(&self.url))
    }
}

impl fmt::Debug for Download {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Download");
        fields.field("url", &self.to_string()).field("sha256", &self.sha256).field("size", &self.size);
        fields.field("strip", &self.strip).field("file", &self.file).finish()
    }
}
