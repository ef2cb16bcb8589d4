//! A file that belongs to the user: replaced whole or not at all, and otherwise left as it was.

use std::fs::{self, File};
use std::io;
use std::path::PathBuf;

use scratch_clap::terminal::{self, Error, Result};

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
        let before = before.map_err(|cause| Error::cannot("read", &path, cause))?;
        Ok(Self { path, before, after: None })
    }

    pub(super) fn contents(&self) -> &[u8] {
        self.before.as_deref().unwrap_or_default()
    }

    /// Plans a change. A rename would get past a read-only mode, which the user set for a reason.
    pub(super) fn changed_to(self, contents: Vec<u8>) -> Result<Self> {
        if self.path.metadata().is_ok_and(|metadata| metadata.permissions().readonly()) {
            return Err(Error::cannot("write", &self.path, "the file is read-only; make it writable"));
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

    /// Makes the planned change, if there is one, and says so.
    pub(super) fn write(&self) -> Result<()> {
        let Self { path, before, after: Some(contents) } = self else { return Ok(()) };
        // What the library creates is private. These files are shared, so they start empty and keep that mode.
        let create = |()| File::options().append(true).create(true).open(path).map(drop);
        fs::create_dir_all(path.with_file_name(""))
            .and_then(create)
            .map_err(|it| Error::cannot("write", path, it))?;
        let written = scratch::__private::replace_if_unchanged(path, self.contents(), contents);
        if written.is_err() && before.is_none() && path.metadata().is_ok_and(|file| file.len() == 0) {
            let _ = fs::remove_file(path);
        }
        Ok(written.map(|()| terminal::status(self.change(), terminal::short_path(path)))?)
    }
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
