//! The paths of a space's entries. They lie inside it.

use std::path::{Path, PathBuf};

/// No key of `file_once` can be this.
pub(crate) const DIRECTORY: &str = ".entries-v1";

/// The hash of an entry's key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct EntryId(pub(crate) u128);

impl EntryId {
    /// Splits a file's name into the entry that it belongs to and what follows.
    pub(crate) fn in_name(name: &str) -> Option<(Self, &str)> {
        let (digits, suffix) = name.split_at_checked(32)?;
        let is_ours = digits.bytes().all(|digit| matches!(digit, b'0'..=b'9' | b'a'..=b'f'));
        Some((Self(u128::from_str_radix(digits, 16).ok().filter(|_| is_ours)?), suffix))
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct EntryPaths {
    pub(crate) directory: PathBuf,
}

impl EntryPaths {
    pub(crate) fn in_space(space: &Path) -> Self {
        Self { directory: space.join(DIRECTORY) }
    }

    pub(crate) fn ledger(&self) -> PathBuf {
        self.directory.join("ledger")
    }

    /// Has a folder for each entry that was given links, with a link to each of those.
    pub(crate) fn links(&self) -> PathBuf {
        self.directory.join("links")
    }
}

#[cfg(feature = "cache")]
impl EntryPaths {
    pub(crate) const LOCK: &str = ".lock";
    pub(crate) const DRAFT: &str = ".draft";
    pub(crate) const RESULTS: &str = ".d";
    pub(crate) const LEASE: &str = ".lease";
    pub(crate) const FAILED: &str = ".failed";

    /// Changes of the total that found the ledger locked.
    pub(crate) fn late_changes(&self) -> PathBuf {
        self.directory.join("ledger.late")
    }

    /// Its time says when the unused entries were last removed, in a space that does so by itself.
    pub(crate) fn last_collection(&self) -> PathBuf {
        self.directory.join("collected")
    }

    pub(crate) fn links_to(&self, id: EntryId) -> PathBuf {
        self.links().join(format!("{:032x}", id.0))
    }

    /// There once the file or directory that was `adopted` is no longer used.
    pub(crate) fn end_of_adoption(&self, adopted: &Path) -> PathBuf {
        let name =
            adopted.strip_prefix(self.directory.ancestors().nth(2).unwrap_or(adopted)).unwrap_or(adopted);
        self.directory.join(format!(
            "adopted-{:016x}",
            scratch_manifest::SmallHash::of(name.as_os_str().as_encoded_bytes())
        ))
    }

    /// Has a file named for each entry whose files are being made, so that a killed fill is found without a search.
    pub(crate) fn unfinished(&self) -> PathBuf {
        self.directory.join("unfinished")
    }

    pub(crate) fn unfinished_note(&self, id: EntryId) -> PathBuf {
        self.unfinished().join(format!("{:032x}", id.0))
    }

    /// Held by whoever fills the entry while the others wait.
    pub(crate) fn lock(&self, id: EntryId) -> PathBuf {
        self.beside(id, Self::LOCK)
    }

    /// Says what the entry was made from, and holds its value or describes its files.
    pub(crate) fn head(&self, id: EntryId) -> PathBuf {
        self.beside(id, "")
    }

    /// Spelled out, since `format!` would be a tenth of a hit's time.
    pub(crate) fn beside(&self, id: EntryId, suffix: &str) -> PathBuf {
        let digits: [u8; 32] =
            std::array::from_fn(|place| b"0123456789abcdef"[(id.0 >> (124 - 4 * place)) as usize & 15]);
        let mut path = std::ffi::OsString::with_capacity(self.directory.as_os_str().len() + 64);
        path.push(&self.directory);
        path.push(std::path::MAIN_SEPARATOR_STR);
        path.push(str::from_utf8(&digits).unwrap_or_default());
        path.push(suffix);
        path.into()
    }

    /// The file or directory that one fill made, or with a suffix, a file about that fill.
    pub(crate) fn of_fill(&self, id: EntryId, generation: u64, suffix: &str) -> PathBuf {
        self.beside(id, Self::RESULTS).join(format!("{generation:016x}{suffix}"))
    }

    /// The generation that a name of [`of_fill`](Self::of_fill) has, and its suffix.
    pub(crate) fn generation_named(name: &str) -> Option<(u64, &str)> {
        let (digits, suffix) = name.split_at_checked(16)?;
        let generation = u64::from_str_radix(digits, 16).ok().filter(|it| format!("{it:016x}") == digits)?;
        ["", Self::LEASE, Self::DRAFT, Self::FAILED, Self::LOCK]
            .contains(&suffix)
            .then_some((generation, suffix))
    }
}
