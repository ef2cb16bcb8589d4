//! Watching for what no regular file shows: a file that does not exist yet, and a copy of the project.
//!
//! In a watched directory, Cargo skips a link that is broken or leads back to that directory. The first counts
//! once its target appears. The second counts in a copy, where it leads to the original.
//!
//! rustc reports only regular files that it has read, so it gets an empty one, which becomes such a directory
//! when rustc exits and before Cargo looks. If any step fails, the change is not noticed, as on other systems.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;
use std::time::{Duration, SystemTime};

use super::Compilation;

/// A compiler has one project, so there is one of these.
static STAND_IN: OnceLock<Option<StandIn>> = OnceLock::new();

struct StandIn {
    path: PathBuf,
    /// Where its links lead.
    targets: Vec<PathBuf>,
    /// The manifest by way of the target directory. A copy's link would be broken after `cargo clean` in the
    /// original, and this path is missing then.
    roundabout_manifest: Option<PathBuf>,
}

// This buys a `LocalPreferences.toml` that counts as soon as it is made by hand: a macro has no other
// way to act after rustc has read the stand-in.
//
// SAFETY: this is the signature in the C standard, and the C library runs a callback no later than it
// unloads the library that holds it.
#[allow(unsafe_code)]
unsafe extern "C" {
    safe fn atexit(callback: extern "C" fn()) -> std::ffi::c_int;
}

/// Files to watch, which count as changed once `local` appears, and in a copy of the project.
pub(super) fn files(asked_for: &Compilation, manifest: &Path, local: &Path) -> Vec<PathBuf> {
    let stand_in = STAND_IN.get_or_init(|| {
        let stand_in = StandIn::plan(asked_for, manifest, local)?;
        let _ = fs::remove_dir_all(&stand_in.path);
        stand_in.path.to_str().and(File::create(&stand_in.path).and_then(backdate).ok())?;
        if Compilation::current()?.out_dir.is_some() {
            atexit(at_exit);
        } else {
            // A compiler cache's first pass. After a hit there is no second, and Cargo still looks here.
            stand_in.become_directory();
        }
        Some(stand_in)
    });
    stand_in.iter().flat_map(|it| it.roundabout_manifest.iter().chain([&it.path])).cloned().collect()
}

extern "C" fn at_exit() {
    if let Some(Some(stand_in)) = STAND_IN.get() {
        stand_in.become_directory();
    }
}

impl StandIn {
    /// `None` if there is no need for one, or it would not work.
    fn plan(asked_for: &Compilation, manifest: &Path, local: &Path) -> Option<Self> {
        let out_dir = asked_for.out_dir.as_deref().filter(|_| asked_for.goes_by_time)?;
        let path = out_dir.join(format!("{}.local-preferences", asked_for.stem));
        let way_up = way_up(out_dir, manifest.parent()?);
        let mut targets = Vec::new();
        if !local.exists() {
            // A relative link still holds when the project has moved.
            let relative = way_up.as_ref().zip(local.file_name()).map(|(up, name)| up.join("..").join(name));
            targets.push(relative.unwrap_or_else(|| local.to_owned()));
        }
        // Cargo notes a package's own files by relative paths, and others by absolute ones.
        let is_own = std::env::var_os("CARGO_MANIFEST_DIR").is_some_and(|own| manifest.starts_with(own));
        let roundabout_manifest = way_up
            .filter(|_| !is_own)
            .zip(manifest.file_name())
            .map(|(up, name)| out_dir.join(up).join(name));
        targets.extend(roundabout_manifest.is_some().then(|| path.clone()));
        (!targets.is_empty()).then_some(Self { path, targets, roundabout_manifest })
    }

    fn become_directory(&self) {
        let _ = fs::remove_file(&self.path).and_then(|()| fs::create_dir(&self.path));
        for (number, target) in self.targets.iter().enumerate() {
            let link = self.path.join(number.to_string());
            if symlink(target, &link).is_ok() && *target == self.path {
                postdate(&link);
            }
        }
        let _ = File::open(&self.path).and_then(backdate);
    }
}

/// The `../..` that leads from `directory` to `root`, if it lies there and not behind a link.
fn way_up(directory: &Path, root: &Path) -> Option<PathBuf> {
    let (directory, root) = (directory.canonicalize().ok()?, root.canonicalize().ok()?);
    Some(directory.strip_prefix(root).ok()?.components().map(|_| "..").collect())
}

/// What is newer than the start of the compilation counts as changed.
fn backdate(file: File) -> io::Result<()> {
    file.set_modified(SystemTime::now() - Duration::from_secs(365 * 24 * 60 * 60))
}

/// A copy by tar has whole seconds, and some file systems steps of two. The link must still be newer than the start
/// of the compilation there. The standard library cannot set a link's own time.
fn postdate(link: &Path) {
    let seconds = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs() + 2;
    let _ = Command::new("touch").args(["-h", "-d", &format!("@{seconds}")]).arg(link).output();
}
