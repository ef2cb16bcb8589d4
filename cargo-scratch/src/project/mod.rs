//! The project that the command works in.

pub(crate) mod compile_time;
pub(crate) mod config;
mod downloaded;
pub(crate) mod git;
mod metadata;
pub(crate) mod packages;
pub(crate) mod publishing;

use std::cell::OnceCell;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use scratch::{Context, inspect};
use scratch_clap::terminal::failure::{Failure, Result};
use scratch_clap::terminal::{messages, text};
pub(crate) use scratch_manifest::preferences::LOCAL_FILE;
use scratch_manifest::spelling::same_name;
pub(crate) use scratch_manifest::workspace::MANIFEST;

use self::packages::{Located, Packages};

pub(crate) const VARIABLE: &str = "SCRATCH_PROJECT";

pub(crate) const LOCAL_FILE_COMMENT: &str = "\
# Preferences for this checkout alone, with a table for each package. They override those in Cargo.toml.
# Keep this file out of version control, but keep it: Cargo is only sure to watch a file that exists.
";

pub(crate) struct Project {
    /// The workspace's root manifest.
    pub(crate) root: PathBuf,
    /// The manifest that the command started from: the root's or a member's.
    pub(crate) nearest: PathBuf,
    /// Why the root could not be found. It is then taken to be the nearest manifest.
    pub(crate) fault: Option<scratch::Error>,
    packages: OnceCell<Packages>,
}

impl Project {
    /// From `--manifest-path`, else `SCRATCH_PROJECT`, else the working directory. Cargo is not run.
    pub(crate) fn find(manifest_path: Option<&Path>) -> Result<Option<Self>> {
        if let Some(path) = manifest_path {
            return Ok(Self::around(checked_manifest(path)?));
        }
        let here = std::env::current_dir().ok();
        let manifests = here.iter().flat_map(|here| here.ancestors()).map(|above| above.join(MANIFEST));
        let found = manifests.into_iter().find(|manifest| manifest.is_file()).and_then(Self::around);
        if std::env::var_os(VARIABLE).is_none() {
            return Ok(found);
        }
        Ok(Context::current().project_manifest()?.map(|root| {
            found
                .filter(|found| found.root == root)
                .unwrap_or_else(|| Self::new(root.into(), root.into(), None))
        }))
    }

    pub(crate) fn around(nearest: PathBuf) -> Option<Self> {
        match inspect::workspace_root(nearest.parent()?) {
            Ok(root) => Some(Self::new(root?, nearest, None)),
            Err(fault) => Some(Self::new(nearest.clone(), nearest, Some(fault))),
        }
    }

    fn new(root: PathBuf, nearest: PathBuf, fault: Option<scratch::Error>) -> Self {
        Self { root, nearest, fault, packages: OnceCell::new() }
    }

    /// For commands that would read or write the wrong files if the root were only a guess.
    pub(crate) fn require_root(&self) -> Result<&Self> {
        match &self.fault {
            Some(fault) => Err(Failure::new(fault)),
            None if self.root.is_file() => Ok(self),
            None => {
                Err(Failure::new(format!("the project's manifest {} does not exist", self.root.display()))
                    .with_help("SCRATCH_PROJECT takes a workspace's directory or its Cargo.toml"))
            }
        }
    }

    /// Cargo may spell the path differently, through a link or without `..`.
    pub(crate) fn is_root(&self, manifest: &Path) -> bool {
        matches!((manifest.canonicalize(), self.root.canonicalize()), (Ok(a), Ok(b)) if a == b)
    }

    /// Whether `package` is one of the project's that Cargo does not tell of the project: any but the root package.
    pub(crate) fn needs_name_for(&self, package: &str) -> bool {
        let packages = self.packages();
        let is_root = |member: &Located| same_name(&member.name, package) && self.is_root(&member.manifest);
        (packages.may_lack_names || packages.spelling_of(package).is_some())
            && !packages.members().any(is_root)
    }

    pub(crate) fn contains(&self, path: &Path) -> bool {
        path.starts_with(self.directory())
            || self.directory().canonicalize().is_ok_and(|real| path.starts_with(real))
    }

    pub(crate) fn directory(&self) -> &Path {
        self.root.parent().unwrap_or(&self.root)
    }

    pub(crate) fn local_file(&self) -> PathBuf {
        self.root.with_file_name(LOCAL_FILE)
    }

    /// What was compiled before the local file existed may not watch it, but does watch the manifest.
    pub(crate) fn touch_manifest(&self) {
        let manifest = File::options().write(true).open(&self.root);
        match manifest.and_then(|manifest| manifest.set_modified(SystemTime::now())) {
            Ok(()) => {
                let manifest = text::short_path(&self.root);
                messages::status("Touched", format!("{manifest}, so that the next build reads {LOCAL_FILE}"));
            }
            Err(cause) => Failure::cannot("touch", &self.root, cause)
                .with_help(format!(
                    "run `cargo clean`, or what is already compiled will not notice {LOCAL_FILE}"
                ))
                .warn(),
        }
    }

    /// Runs Cargo, on the first call.
    pub(crate) fn packages(&self) -> &Packages {
        self.packages.get_or_init(|| Packages::of(&self.root, &self.nearest))
    }
}

fn checked_manifest(given: &Path) -> Result<PathBuf> {
    let path = if given.is_dir() { given.join(MANIFEST) } else { given.to_owned() };
    if !path.is_file() {
        return Err(Failure::new(format!("manifest path `{}` does not exist", path.display())));
    }
    if !path.ends_with(MANIFEST) {
        return Err(Failure::new(format!("manifest path `{}` is not a {MANIFEST}", path.display())));
    }
    std::path::absolute(&path).map_err(|cause| Failure::cannot("find", &path, cause))
}
