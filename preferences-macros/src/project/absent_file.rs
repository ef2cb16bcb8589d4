//! Watching for a file that does not exist yet.
//!
//! Cargo takes a missing file for a change in every build. In a watched directory, however, it skips
//! a broken link until the link's target appears. rustc reports only regular files that it has read,
//! so it gets an empty one, which becomes such a directory when rustc exits and before Cargo looks.
//! If any step fails, the worst outcome is that the new file is not noticed, as on other systems.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::time::{Duration, SystemTime};

use super::Compilation;

/// The stand-in, and the file that it waits for. A compiler has one project, so one of each.
static WAITING: OnceLock<Option<(PathBuf, PathBuf)>> = OnceLock::new();

// SAFETY: this is the signature in the C standard, and the C library runs a callback no later than it
// unloads the library that holds it.
#[allow(unsafe_code)]
unsafe extern "C" {
    safe fn atexit(callback: extern "C" fn()) -> std::ffi::c_int;
}

/// A file to watch, which counts as changed once `absent` exists.
pub(super) fn stand_in(compilation: &Compilation, absent: &Path) -> Option<PathBuf> {
    let waiting = WAITING.get_or_init(|| {
        let out_dir = compilation.out_dir.as_deref().filter(|_| compilation.goes_by_time)?;
        let stand_in = out_dir.join(format!("{}.local-preferences", compilation.stem));
        let _ = fs::remove_dir_all(&stand_in);
        stand_in.to_str().and(File::create(&stand_in).and_then(backdate).ok())?;
        atexit(become_directory);
        Some((stand_in, absent.to_owned()))
    });
    waiting.as_ref().map(|(stand_in, _)| stand_in.clone())
}

extern "C" fn become_directory() {
    if let Some(Some((stand_in, absent))) = WAITING.get() {
        let _ = fs::remove_file(stand_in).and_then(|()| fs::create_dir(stand_in));
        let _ = symlink(absent, stand_in.join("link"));
        let _ = File::open(stand_in).and_then(backdate);
    }
}

/// What is newer than the start of the compilation counts as changed.
fn backdate(file: File) -> io::Result<()> {
    file.set_modified(SystemTime::now() - Duration::from_secs(365 * 24 * 60 * 60))
}
