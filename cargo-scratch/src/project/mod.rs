//! The project that the command works in.

mod cargo;
pub(crate) mod compile_time;
pub(crate) mod config;
mod declarations;
pub(crate) mod local_file;
mod packages;

use std::cell::OnceCell;
use std::path::{Path, PathBuf};

use scratch::{Context, inspect};
use scratch_clap::terminal::{Error, Result};
use scratch_manifest::build_directory::is_same;
pub(crate) use scratch_manifest::preferences::LOCAL_FILE;
pub(crate) use scratch_manifest::workspace::MANIFEST;

pub(crate) use self::packages::{LIBRARIES, Located, Packages};

pub(crate) const VARIABLE: &str = "SCRATCH_PROJECT";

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
        if let Some(given) = manifest_path {
            let path = if given.is_dir() { given.join(MANIFEST) } else { given.to_owned() };
            let refuse = |why| Err(Error::new(format!("manifest path `{}` {why}", path.display())));
            return match std::path::absolute(&path) {
                Ok(path) if path.is_file() && path.ends_with(MANIFEST) => Ok(Self::around(path)),
                Ok(path) if path.is_file() => refuse("is not a Cargo.toml"),
                _ => refuse("does not exist"),
            };
        }
        let here = std::env::current_dir().ok();
        let mut manifests = here.iter().flat_map(|here| here.ancestors()).map(|above| above.join(MANIFEST));
        let found = manifests.find(|manifest| manifest.is_file()).and_then(Self::around);
        if std::env::var_os(VARIABLE).is_none() {
            return Ok(found);
        }
        let Some(root) = Context::current().project_manifest()?.map(Path::to_owned) else { return Ok(None) };
        Ok(found.filter(|found| found.root == root).or(Some(Self::new(root.clone(), root, None))))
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

    /// Cargo may spell the path differently, through a link or without `..`.
    pub(crate) fn is_root(&self, manifest: &Path) -> bool {
        is_same(manifest, &self.root)
    }

    /// Whether `package` is one of the project's that Cargo does not tell of the project: any but the root package.
    pub(crate) fn needs_name_for(&self, package: &str) -> bool {
        let packages = self.packages();
        let is_root = packages.called(package).any(|it| self.is_root(&it.manifest));
        !is_root && (packages.may_lack_names || packages.spelling_of(package).is_some())
    }

    pub(crate) fn directory(&self) -> &Path {
        self.root.parent().unwrap_or(&self.root)
    }

    pub(crate) fn local_file(&self) -> PathBuf {
        self.root.with_file_name(LOCAL_FILE)
    }

    /// Runs Cargo, on the first call.
    pub(crate) fn packages(&self) -> &Packages {
        self.packages.get_or_init(|| Packages::of(&self.root, &self.nearest))
    }
}
