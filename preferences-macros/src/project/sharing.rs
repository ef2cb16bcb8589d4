//! Keeping a compiled dependency from being reused for another project with the same target directory.
//!
//! Cargo reuses it unless a watched variable or file differs. Usually `PWD` does. After
//! `--manifest-path`, or with a stale `PWD`, no variable need differ, which leaves files:
//!
//! - While one project has compiled the dependency, it watches Cargo's `.fingerprint` directory.
//!   Cargo adds a newcomer's crates there before it decides what is fresh.
//! - Once two have, nothing marks their turns. It watches a missing file, and so compiles every time.
//!
//! rustc can only be made to read regular files. So it reads an empty *stamp*, which is replaced by a
//! link to that directory, or removed, when rustc exits. A stamp that stays is newer than the build
//! and forces the next, so a failure here costs time and never gives a stale value.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use super::Compilation;

/// Each stamp, and the directory that it comes to stand for.
static STAMPS: OnceLock<Vec<(PathBuf, Option<PathBuf>)>> = OnceLock::new();

/// Notes that the crate is compiled for `manifest`. Returns whether it ever was for another project
/// that still exists.
pub(super) fn record_turn(compilation: &Compilation, out_dir: &Path, manifest: Option<&Path>) -> bool {
    let record = out_dir.join(format!("{}.scratch-projects", compilation.stem));
    let own = manifest.map(Path::to_string_lossy).unwrap_or_default();
    let known = fs::read_to_string(&record).unwrap_or_default();
    let is_other = |line: &&str| *line != own && (line.is_empty() || Path::new(line).exists());
    let others: String = known.lines().filter(is_other).map(|line| format!("{line}\n")).collect();
    fs::write(&record, format!("{others}{own}\n")).is_err() || !others.is_empty()
}

/// The directories that change when a project first builds here. Empty if the layout is unknown.
pub(super) fn arrival_directories(compilation: &Compilation, out_dir: &Path) -> Vec<PathBuf> {
    let within = |profile: &Path| Some(profile.join(".fingerprint")).filter(|directory| directory.is_dir());
    let Some(profile) = out_dir.ancestors().take(3).find(|profile| within(profile).is_some()) else {
        return Vec::new();
    };
    let mut profiles = vec![profile.to_owned()];
    // A project that cross-compiles uses the host's build scripts, but arrives under its target.
    if let (false, Some(root), Some(name)) = (compilation.has_target, profile.parent(), profile.file_name()) {
        profiles
            .extend(fs::read_dir(root).into_iter().flatten().flatten().map(|entry| entry.path().join(name)));
    }
    profiles.iter().filter_map(|profile| within(profile)).collect()
}

/// Files to watch in place of `directories`. With none, watching them makes every build compile.
pub(super) fn stamps(
    compilation: &Compilation,
    out_dir: &Path,
    directories: Vec<PathBuf>,
) -> Result<Vec<PathBuf>, String> {
    let stamps = STAMPS.get_or_init(|| {
        replace_stamps_at_exit();
        let meanings =
            if directories.is_empty() { vec![None] } else { directories.into_iter().map(Some).collect() };
        let path = |index| out_dir.join(format!("{}.scratch-stamp-{index}", compilation.stem));
        meanings.into_iter().enumerate().map(|(index, meaning)| (path(index), meaning)).collect()
    });
    let create = |stamp: &PathBuf| {
        let _ = fs::remove_file(stamp);
        fs::write(stamp, "").map_err(|cause| format!("cannot create {}: {cause}", stamp.display()))?;
        Ok(stamp.clone())
    };
    stamps.iter().map(|(stamp, _)| create(stamp)).collect()
}

#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
fn replace_stamps_at_exit() {
    extern "C" fn replace() {
        for (stamp, directory) in STAMPS.get().into_iter().flatten() {
            if let (Ok(()), Some(directory)) = (fs::remove_file(stamp), directory) {
                let _ = std::os::unix::fs::symlink(directory, stamp);
            }
        }
    }
    // SAFETY: this is the C standard's signature, and rustc never unloads a proc macro's library.
    unsafe extern "C" {
        safe fn atexit(callback: extern "C" fn()) -> std::ffi::c_int;
    }
    atexit(replace);
}

#[cfg(not(target_os = "linux"))]
fn replace_stamps_at_exit() {}
