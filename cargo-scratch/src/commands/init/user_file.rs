//! A file that belongs to the user: replaced whole or not at all, and otherwise left as it was.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::failure::{Failure, Result};

pub(super) struct UserFile {
    pub(super) path: PathBuf,
    before: Option<Vec<u8>>,
    after: Option<Vec<u8>>,
}

impl UserFile {
    pub(super) fn read(path: PathBuf) -> Result<Self> {
        let before = match fs::metadata(&path) {
            // Opening a named pipe would wait for ever.
            Ok(metadata) if !metadata.is_file() => Err(io::Error::other("it is not a regular file")),
            Err(_) if path.is_symlink() => Err(io::Error::other("it is a link to nothing")),
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(None),
            _ => fs::read(&path).map(Some),
        };
        let before = before.map_err(|cause| Failure::cannot("read", &path, cause))?;
        Ok(Self { path, before, after: None })
    }

    pub(super) fn contents(&self) -> &[u8] {
        self.before.as_deref().unwrap_or_default()
    }

    /// Plans a change. A rename would get past a read-only mode, which the user set for a reason.
    pub(super) fn changed_to(self, contents: Vec<u8>) -> Result<Self> {
        if self.path.metadata().is_ok_and(|metadata| metadata.permissions().readonly()) {
            let cause = io::Error::other("the file is read-only; make it writable");
            return Err(Failure::cannot("write", &self.path, cause));
        }
        Ok(Self { after: Some(contents), ..self })
    }

    pub(super) fn change(&self) -> &'static str {
        match (&self.before, &self.after) {
            (_, None) => "Unchanged",
            (None, Some(_)) => "Created",
            (Some(_), Some(_)) => "Updated",
        }
    }

    pub(super) fn write(&self) -> Result<()> {
        let written = self.after.as_deref().map_or(Ok(()), |contents| self.replace(contents));
        written.map_err(|cause| Failure::cannot("write", &self.path, cause))
    }

    fn replace(&self, contents: &[u8]) -> io::Result<()> {
        // Behind any link, so that the link stays one.
        let target = if self.before.is_some() { self.path.canonicalize()? } else { self.path.clone() };
        let directory = target.parent().unwrap_or(Path::new("."));
        fs::create_dir_all(directory)?;
        // Created as any file is: a temporary file's private mode would stay with it.
        let mut draft = tempfile::Builder::new().make_in(directory, |path| File::create_new(path))?;
        if self.before.is_some() {
            copy_owner_and_mode(&target.metadata()?, draft.as_file())?;
        }
        draft.write_all(contents)?;
        draft.as_file().sync_all()?;
        match fs::read(&target).ok() {
            now if now.as_deref() == Some(contents) => Ok(()),
            now if now != self.before => {
                Err(io::Error::other("another program changed it just now; try again"))
            }
            Some(_) => Ok(draft.persist(&target).map(drop)?),
            None => Ok(draft.persist_noclobber(&target).map(drop)?),
        }
    }
}

fn copy_owner_and_mode(original: &fs::Metadata, draft: &File) -> io::Result<()> {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        // Only root may give a file away, but any member of its group may keep that.
        let group = Some(original.gid());
        let _ = fchown(draft, Some(original.uid()), group).or_else(|_| fchown(draft, None, group));
    }
    draft.set_permissions(original.permissions())
}

/// The line ending that a file already uses.
pub(super) fn newline_of(contents: &[u8]) -> &'static str {
    let first_line = contents.split_inclusive(|byte| *byte == b'\n').next().unwrap_or_default();
    if first_line.ends_with(b"\r\n") { "\r\n" } else { "\n" }
}

pub(super) fn ends_mid_line(contents: &[u8]) -> bool {
    let text = contents.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(contents);
    text.last().is_some_and(|last| *last != b'\n')
}
