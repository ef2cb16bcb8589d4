//! Having Cargo watch each `Overrides.toml`, also one that nobody has written yet.
//!
//! Told to watch a missing file, Cargo runs the script in every build. In a watched directory, however, it skips
//! a broken link until the link's target appears.

use std::path::{Path, PathBuf};
use std::{fs, io};

use filetime::FileTime;

use super::{directive, out_dir};
use crate::Result;
use crate::error::IoContext;
use crate::fs::{directory, entries, imp};

/// What is newer than the start of the script counts as changed. FAT has no time before 1980.
const LONG_AGO: FileTime = FileTime::from_unix_time(1_000_000_000, 0);

/// `files` are those of all depots, and the first is in the one that is written.
pub(super) fn watch(files: &[PathBuf], out_dir: &Path) -> Result<()> {
    directive::watch_variable("SCRATCH_DEPOT_PATH")?;
    // A broken link would make `cp -rL` of the target directory fail. In a read-only depot, it has to do.
    let _ = files.first().map(|file| create_empty(file));
    let links = out_dir::clear_place(out_dir, b"overrides")?;
    fs::create_dir(&links).cannot("create", &links)?;
    for (number, file) in files.iter().enumerate() {
        // The loss of an empty file must not run the script, since a build has to outlive the depot.
        let is_empty = file.metadata().map_or(true, |it| it.len() == 0);
        let is_linked = is_empty && link(file, &links.join(number.to_string())).is_ok();
        if !is_linked && file.exists() {
            directive::watch_file(file)?;
        }
    }
    filetime::set_file_mtime(&links, LONG_AGO).cannot("set the time of", &links)?;
    directive::watch_file(&links)
}

fn create_empty(file: &Path) -> io::Result<()> {
    file.parent().map(directory::create).transpose()?;
    let created = imp::private_file().write(true).create_new(true).open(file)?;
    filetime::set_file_handle_times(&created, None, Some(LONG_AGO))
}

fn link(file: &Path, place: &Path) -> io::Result<()> {
    entries::symlink(file, place, false)?;
    filetime::set_symlink_file_times(place, LONG_AGO, LONG_AGO)
}
