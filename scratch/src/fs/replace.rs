//! Replacing a file that belongs to the user: locked, atomic, durable, and otherwise as it was.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use scratch_manifest::is_absent;

use super::draft::Draft;
use super::lock::Lock;
use super::{access_list, directory, imp};
use crate::error::IoContext;
use crate::{Error, ErrorKind, Result};

/// As many links as Linux follows.
const MAX_LINKS: usize = 40;

/// The sole right to change one file, which need not exist yet.
///
/// The lock is beside the file itself, behind any links, so that writers agree on it whichever
/// depot they use and whichever name they know the file by.
pub(crate) struct LockedFile {
    target: PathBuf,
    is_linked_to: bool,
    _lock: Lock,
}

impl LockedFile {
    pub(crate) fn acquire(path: &Path, timeout: Duration) -> Result<Self> {
        if !imp::HAS_FILES {
            let message = format!("cannot write {}: this platform has no file locks", path.display());
            return Err(Error::new(ErrorKind::LocksUnsupported, message).at(path));
        }
        let target = follow_links(path).cannot("follow the link", path)?;
        if let Some(parent) = target.parent() {
            create_durably(parent).cannot("create the directory of", path)?;
        }
        let lock = Lock::acquire(&companion(&target, "lock"), &path.display(), Some(timeout))?;
        Ok(Self { is_linked_to: target != path, target, _lock: lock })
    }

    /// Gives the file these contents, which are on disk when this returns.
    pub(crate) fn replace(&self, contents: &[u8]) -> Result<()> {
        let target = &self.target;
        let original = self.check_writable()?;
        let draft_path = companion(target, "draft");
        let mut draft = Draft::create(&draft_path).cannot("write", target)?;
        if let Some(original) = original {
            access_list::copy(target, &draft_path).cannot("keep the access list of", target)?;
            imp::copy_owner_and_mode(&original, &draft.file).cannot("keep the owner and mode of", target)?;
        }
        draft.file.write_all(contents).and_then(|()| imp::sync(&draft.file)).cannot("write", target)?;
        let advice = "a file that is mounted by itself cannot be replaced; mount its directory instead";
        let explain = |cause: io::Error| match cause.kind() {
            kind @ io::ErrorKind::ResourceBusy => io::Error::new(kind, advice),
            _ => cause,
        };
        draft.publish(target).map_err(explain).cannot("replace", target)?;
        self.sync_directory()
    }

    /// Removes the file, or empties it where a link needs it to stay.
    pub(crate) fn remove(&self) -> Result<()> {
        if self.is_linked_to {
            return self.replace(b"");
        }
        self.check_writable()?;
        let _ = imp::unlink(&companion(&self.target, "draft"));
        imp::unlink(&self.target).cannot("remove", &self.target)?;
        self.sync_directory()
    }

    fn sync_directory(&self) -> Result<()> {
        self.target.parent().map_or(Ok(()), imp::sync_directory).cannot("sync the directory of", &self.target)
    }

    /// A rename would get past a read-only mode, and so would root. The user set it for a reason.
    pub(crate) fn check_writable(&self) -> Result<Option<fs::Metadata>> {
        let metadata = match fs::metadata(&self.target) {
            Err(error) if is_absent(&error) => return Ok(None),
            result => result.cannot("read", &self.target)?,
        };
        if metadata.permissions().readonly() {
            let message =
                format!("cannot write {}: the file is read-only; make it writable", self.target.display());
            return Err(Error::new(ErrorKind::ReadOnly, message).at(&self.target));
        }
        imp::patiently(|| File::options().write(true).open(&self.target)).cannot("write", &self.target)?;
        Ok(Some(metadata))
    }
}

/// `.<name>.scratch-<role>` beside `target`.
fn companion(target: &Path, role: &str) -> PathBuf {
    let name = target.file_name().unwrap_or_default().to_string_lossy();
    target.with_file_name(format!(".{name}.scratch-{role}"))
}

/// Unlike `canonicalize`, this gets through a link whose target does not exist yet.
fn follow_links(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        if !path.is_symlink() {
            return Ok(path);
        }
        let destination = fs::read_link(&path)?;
        path.pop();
        path.push(destination);
    }
    Err(io::Error::other("the links form a loop"))
}

/// A synced file is lost all the same if the entry of a new directory above it is not on disk.
fn create_durably(path: &Path) -> io::Result<()> {
    let missing = path.ancestors().take_while(|directory| !directory.is_dir()).count();
    if missing > 0 {
        directory::create(path)?;
    }
    path.ancestors().skip(1).take(missing).try_for_each(imp::sync_directory)
}
