//! Every path in a depot. `docs/format.md` describes them; released programs depend on them.

#[cfg(feature = "artifacts")]
pub(crate) mod artifacts;
pub(crate) mod entries;

use std::path::{Path, PathBuf};

use scratch_manifest::SmallHash;
use scratch_manifest::key::Key;
use uuid::Uuid;

use crate::error::depots::BOOKS_INSIDE;
use crate::fs::imp;

const BOOKKEEPING: &str = "bookkeeping-v1";
const BOOKS: &str = "spaces";
const DRAFTS_PREFIX: &str = ".drafts-";
const DRAFT_IN_SPACE_PREFIX: &str = ".scratch-draft-";

/// The directory that holds spaces, and the one that holds what is known about them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct SpacesRoot {
    pub(crate) spaces: PathBuf,
    /// Whether `with_scratch_directory` chose it, so that it is part of no depot.
    pub(crate) is_moved: bool,
    bookkeeping: PathBuf,
}

impl SpacesRoot {
    pub(super) fn in_cache(cache: &Path) -> Self {
        Self { spaces: cache.join("scratchspaces"), is_moved: false, bookkeeping: cache.join(BOOKKEEPING) }
    }

    /// Spaces that were moved take their bookkeeping along, so all their users share its locks.
    pub(super) fn moved_to(directory: PathBuf) -> Self {
        Self { bookkeeping: directory.join(format!(".{BOOKKEEPING}")), is_moved: true, spaces: directory }
    }

    /// Where its spaces lie in the process's `temporary` directory, if they cannot be used.
    pub(crate) fn stand_in(&self, temporary: &Path) -> Self {
        Self::moved_to(stand_in_for(&self.spaces, temporary))
    }

    pub(crate) fn cache_tag(&self) -> PathBuf {
        self.spaces.join("CACHEDIR.TAG")
    }

    /// Where the automatic collection notes when it ran and how far it got.
    pub(crate) fn collection_state(&self) -> PathBuf {
        self.bookkeeping.join("collection.toml")
    }

    /// Its time says when the shared store with this hash last failed at `task`.
    #[cfg(feature = "shared")]
    pub(crate) fn store_failure(&self, hash_of_store: u64, task: &str) -> PathBuf {
        self.bookkeeping.join("shared").join(format!("{hash_of_store:016x}-{task}"))
    }

    /// Mirrors `spaces`, with a directory of books for each space.
    pub(crate) fn books(&self) -> PathBuf {
        self.bookkeeping.join(BOOKS)
    }

    /// Mirrors `spaces` too. It lies within it, so that a copy of the spaces takes it along.
    pub(crate) fn marks(&self) -> PathBuf {
        self.spaces.join(self.marks_name())
    }

    pub(crate) fn space(&self, namespace: Uuid, key: &Key) -> SpacePaths {
        let buffer = &mut Uuid::encode_buffer();
        self.space_at(&Path::new(namespace.hyphenated().encode_lower(buffer)).join(key.as_str()))
    }

    fn space_at(&self, relative: &Path) -> SpacePaths {
        SpacePaths {
            directory: self.spaces.join(relative),
            books: self.bookkeeping.join(BOOKS).join(relative),
            marks: self.spaces.join(self.marks_name()).join(relative),
            is_moved: self.is_moved,
            is_callers: false,
            is_temporary: false,
        }
    }

    fn marks_name(&self) -> &'static str {
        if self.is_moved { ".marks-v1" } else { "marks-v1" }
    }
}

fn stand_in_for(directory: &Path, temporary: &Path) -> PathBuf {
    temporary.join(format!("{:016x}", SmallHash::of(directory.as_os_str().as_encoded_bytes())))
}

pub(crate) fn namespace_directory(root: &Path, namespace: Uuid) -> PathBuf {
    root.join(namespace.hyphenated().encode_lower(&mut Uuid::encode_buffer()))
}

/// The namespace that a directory of this name holds, if we could have made it.
pub(crate) fn namespace_named(name: &str) -> Option<Uuid> {
    Uuid::try_parse(name)
        .ok()
        .filter(|uuid| uuid.hyphenated().encode_lower(&mut Uuid::encode_buffer()) == name)
}

/// The space whose drafts a directory of this name holds.
pub(crate) fn drafts_named(name: &str) -> Option<Key> {
    Key::new(name.strip_prefix(DRAFTS_PREFIX)?).ok()
}

/// Starts the name of a folder with what a fill may or may not have made.
pub(crate) const ASIDE_PREFIX: &str = ".set-aside-";

/// Whether this name in a space is the library's own: its entries, what was moved aside, or a [`SpacePaths::draft_in_space`].
pub(crate) fn is_ours_in_space(name: &[u8]) -> bool {
    [entries::DIRECTORY, BOOKS_INSIDE, DRAFT_IN_SPACE_PREFIX, ASIDE_PREFIX]
        .iter()
        .any(|start| name.starts_with(start.as_bytes()))
}

/// The paths of one space.
#[derive(Clone, Debug)]
pub(crate) struct SpacePaths {
    pub(crate) directory: PathBuf,
    pub(crate) books: PathBuf,
    /// That this directory exists says that the library made the space.
    pub(crate) marks: PathBuf,
    pub(crate) is_moved: bool,
    /// Whether the caller chose the directory, so that all else lies inside it.
    pub(crate) is_callers: bool,
    /// Whether it stands in for a space until the process ends.
    pub(crate) is_temporary: bool,
}

impl SpacePaths {
    pub(crate) fn inside(directory: PathBuf) -> Self {
        let [books, marks] = ["books", "marks"].map(|name| directory.join(BOOKS_INSIDE).join(name));
        Self { directory, books, marks, is_moved: true, is_callers: true, is_temporary: false }
    }

    pub(crate) fn stand_in(&self, temporary: &Path) -> Self {
        let root = self.directory.ancestors().nth(2).filter(|_| !self.is_callers);
        let paths = match root.zip(root.and_then(|root| self.directory.strip_prefix(root).ok())) {
            Some((root, relative)) => SpacesRoot::moved_to(stand_in_for(root, temporary)).space_at(relative),
            None => Self::inside(stand_in_for(&self.directory, temporary)),
        };
        Self { is_temporary: true, ..paths }
    }

    #[cfg(feature = "cache")]
    pub(crate) fn entries(&self) -> entries::EntryPaths {
        match self.is_callers {
            true => entries::EntryPaths { directory: self.books.with_file_name("entries") },
            false => entries::EntryPaths::in_space(&self.directory),
        }
    }

    /// Where the hash of the program at a path with this hash is kept. Few files serve all paths and all spaces.
    #[cfg(feature = "cache")]
    pub(crate) fn program_note(&self, hash_of_path: u128) -> PathBuf {
        let bookkeeping =
            self.books.ancestors().nth(if self.is_callers { 1 } else { 3 }).unwrap_or(&self.books);
        bookkeeping.join("programs").join(format!("{:03x}", hash_of_path % 4096))
    }

    /// The link that stands for the space or for its namespace, if one does.
    pub(crate) fn link(&self) -> Option<&Path> {
        self.directory.ancestors().take(2).find(|path| path.is_symlink())
    }

    /// Whether the space is a link or a mount, so that a rename may not reach it from its drafts.
    pub(crate) fn is_elsewhere(&self) -> bool {
        !self.is_callers && (self.link().is_some() || imp::is_mount_point(&self.directory))
    }

    pub(crate) fn journal(&self) -> PathBuf {
        self.marks.join("journal")
    }

    pub(crate) fn written_files(&self) -> PathBuf {
        self.marks.join("files")
    }

    pub(crate) fn draft_in_space(&self, name: &str) -> PathBuf {
        self.directory.join(format!("{DRAFT_IN_SPACE_PREFIX}{name}"))
    }

    pub(crate) fn lease(&self) -> PathBuf {
        self.books.join("lease")
    }

    pub(crate) fn record(&self) -> PathBuf {
        self.books.join("record.toml")
    }

    pub(crate) fn has_begun_a_fill(&self) -> bool {
        self.journal().exists() || self.earlier_fill_state().exists()
    }

    /// Where the releases up to 0.2 noted a fill too.
    pub(crate) fn earlier_fill_state(&self) -> PathBuf {
        self.books.join("fill.toml")
    }

    pub(crate) fn fill_lock(&self) -> PathBuf {
        self.books.join("fill.lock")
    }

    pub(crate) fn callers_lock(&self) -> PathBuf {
        self.books.join("space.lock")
    }

    pub(crate) fn file_lock(&self, name: &Key) -> PathBuf {
        self.books.join(format!("file-{}.lock", name.as_str()))
    }

    /// Beside the space rather than in its books, because a rename cannot cross file systems.
    pub(crate) fn drafts(&self) -> PathBuf {
        if self.is_callers {
            return self.books.with_file_name("drafts");
        }
        let key = self.directory.file_name().unwrap_or_default().to_string_lossy();
        self.directory.with_file_name(format!("{DRAFTS_PREFIX}{key}"))
    }
}

/// The name of a package's file in a depot's preferences directory.
#[cfg(feature = "load-preferences")]
pub(crate) fn preferences_file_name(package: &crate::Package) -> String {
    if package.is_pinned() { format!("{}.toml", package.uuid()) } else { [package.name(), ".toml"].concat() }
}
