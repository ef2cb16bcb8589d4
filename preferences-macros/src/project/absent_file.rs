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

// This buys a `LocalPreferences.toml` that counts as soon as it is made by hand: a macro has no other
// way to act after rustc has read the stand-in.
//
// SAFETY: this is the signature in the C standard, and the C library runs a callback no later than it
// unloads the library that holds it.
#[allow(unsafe_code)]
unsafe extern "C" {
    safe fn atexit(callback: extern "C" fn()) -> std::ffi::c_int;
}

/// A file to watch, which counts as changed once `absent` exists.
pub(super) fn stand_in(asked_for: &Compilation, absent: &Path) -> Option<PathBuf> {
    let waiting = WAITING.get_or_init(|| {
        let out_dir = asked_for.out_dir.as_deref().filter(|_| asked_for.goes_by_time)?;
        let stand_in = out_dir.join(format!("{}.local-preferences", asked_for.stem));
        let _ = fs::remove_dir_all(&stand_in);
        stand_in.to_str().and(File::create(&stand_in).and_then(backdate).ok())?;
        if Compilation::current()?.out_dir.is_some() {
            atexit(at_exit);
        } else {
            // A compiler cache's first pass. After a hit there is no second, and Cargo still looks here.
            become_directory(&stand_in, absent);
        }
        Some((stand_in, absent.to_owned()))
    });
    waiting.as_ref().map(|(stand_in, _)| stand_in.clone())
}

extern "C" fn at_exit() {
    if let Some(Some((stand_in, absent))) = WAITING.get() {
        become_directory(stand_in, absent);
    }
}

fn become_directory(stand_in: &Path, absent: &Path) {
    let _ = fs::remove_file(stand_in).and_then(|()| fs::create_dir(stand_in));
    let _ = symlink(absent, stand_in.join("link"));
    let _ = File::open(stand_in).and_then(backdate);
}

/// What is newer than the start of the compilation counts as changed.
fn backdate(file: File) -> io::Result<()> {
    file.set_modified(SystemTime::now() - Duration::from_secs(365 * 24 * 60 * 60))
}
