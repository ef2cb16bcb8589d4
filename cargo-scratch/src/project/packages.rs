//! Which packages a project has, from the best source that answers without the network.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::path::{Path, PathBuf};

use scratch::{Package, inspect};
use scratch_clap::terminal::{Error, Progress, Result};
use scratch_manifest::Document;
use scratch_manifest::preferences::declared::Declared;
use scratch_manifest::spelling::same_name;
use scratch_manifest::workspace::{self, MANIFEST};

use super::cargo::{self, Described, Metadata};

/// The crates that offer the macros. Their own sources only describe them.
pub(crate) const LIBRARIES: [&str; 2] = ["scratch-spaces", "preferences-macros"];

/// A package whose manifest is at hand.
#[derive(Default)]
pub(crate) struct Located {
    pub(crate) name: String,
    pub(crate) version: String,
    pub(crate) manifest: PathBuf,
    pub(crate) is_member: bool,
    /// Whether it is found by path, not in one of Cargo's caches.
    pub(crate) is_editable: bool,
    /// Whether it depends directly on a crate that offers the macros.
    pub(crate) uses_library: bool,
    pub(super) declared: Declared,
    /// Few manifests pin a UUID, and the rest need not be read again.
    may_pin: bool,
}

impl Located {
    /// A manifest that Cargo could read and this cannot declares nothing.
    fn new(name: &str, version: &str, manifest: &Path) -> Self {
        let root = Document::read(manifest).ok().flatten().map(|document| document.root);
        let may_pin = root.as_ref().is_none_or(|root| root.at(&["package", "metadata", "scratch"]).is_some());
        let declared = Declared::in_manifest(&root.unwrap_or_default());
        let (name, version, manifest) = (name.to_owned(), version.to_owned(), manifest.to_owned());
        Self { name, version, manifest, declared, may_pin, ..Self::default() }
    }

    /// With the UUID that it pins.
    pub(crate) fn package(&self) -> Result<Package> {
        let pinned = if self.may_pin { inspect::package_of(&self.manifest)? } else { None };
        Ok(pinned.map_or_else(|| Package::named(&self.name), Ok)?)
    }
}

#[derive(Default)]
pub(crate) struct Packages {
    pub(crate) located: Vec<Located>,
    /// Also the names of those that are only declared or locked, and so may pin any UUID.
    pub(super) names: BTreeSet<String>,
    /// Where the compiler's intermediate files go.
    pub(crate) build_directory: Option<PathBuf>,
    /// Why Cargo gave no complete answer, if that may leave packages out of `located`.
    pub(crate) cargo_fault: Option<String>,
    /// Why Cargo could not even list the members.
    pub(crate) members_fault: Option<String>,
    /// Whether indirect dependencies may be missing from `names`.
    pub(crate) may_lack_names: bool,
}

impl Packages {
    /// Starts from what Cargo tells, follows dependencies by path, and looks for the rest of the lock file in
    /// Cargo's caches. That also finds the packages of other platforms, whose secrets count too.
    pub(super) fn of(root: &Path, nearest: &Path) -> Self {
        let _progress = Progress::start("Reading", "the project's packages");
        let locked = workspace::locked_packages(root).ok().flatten().map_or(Vec::new(), |locked| locked.0);
        let mut packages =
            Self { names: locked.iter().map(|it| it.name.clone()).collect(), ..Self::default() };
        let graph = cargo::graph(root);
        packages.cargo_fault = graph.as_ref().err().cloned();
        match graph.or_else(|_| cargo::members(root)) {
            Ok(metadata) => packages.follow_paths(root, metadata),
            Err(fault) => {
                packages.members_fault = Some(fault);
                for manifest in BTreeSet::from([root, nearest]) {
                    let Ok(Some(package)) = inspect::package_of(manifest) else { continue };
                    let located = Located::new(package.name(), "", manifest);
                    packages.add(Located { is_member: true, is_editable: true, ..located });
                }
            }
        }
        packages.may_lack_names = packages.cargo_fault.is_some() && locked.is_empty();
        for package in &locked {
            let is_located = packages.called(&package.name).any(|it| it.version == package.version);
            if !is_located && let Some(manifest) = cargo::downloaded(package) {
                packages.add(Located::new(&package.name, &package.version, &manifest));
            }
        }
        packages
    }

    /// Adds the packages of `metadata`, and all that they reach by path.
    fn follow_paths(&mut self, root: &Path, metadata: Metadata) {
        self.build_directory = metadata.build_directory.or(Some(metadata.target_directory));
        self.names.extend(metadata.packages.iter().map(|package| package.name.clone()));
        let mut pending = VecDeque::from_iter(metadata.packages.iter().map(|it| it.manifest_path.clone()));
        let patches = Document::read(root).ok().flatten().unwrap_or_default().root.remove("patch");
        pending.extend(patches.iter().flat_map(|patches| workspace::manifests_by_path(root, patches)));
        let by_manifest = |all: Vec<Described>| all.into_iter().map(|it| (it.manifest_path.clone(), it));
        let (mut described, mut seen) =
            (BTreeMap::from_iter(by_manifest(metadata.packages)), BTreeSet::new());
        let (is_lock_current, mut is_all_local) = (self.cargo_fault.is_none(), true);
        while let Some(manifest) = pending.pop_front() {
            // One run of Cargo describes a whole workspace.
            if !described.contains_key(&manifest) && !seen.contains(&manifest) {
                described
                    .extend(cargo::members(&manifest).into_iter().flat_map(|it| by_manifest(it.packages)));
            }
            is_all_local &= described.contains_key(&manifest);
            // A current lock file leaves out optional dependencies that nothing turns on.
            let is_used = |it: &&Described| !is_lock_current || self.names.contains(&it.name);
            let package = described.get(&manifest).filter(is_used);
            let (true, Some(package)) = (seen.insert(manifest), package) else { continue };
            let is_member = metadata.workspace_members.contains(&package.id);
            for it in package.dependencies.iter().filter(|it| is_member || it.kind.as_deref() != Some("dev"))
            {
                self.names.extend((!is_lock_current).then(|| it.name.clone()));
                is_all_local &= it.path.is_some();
                pending.extend(it.path.as_ref().map(|directory| directory.join(MANIFEST)));
            }
            let is_library = |name: &str| LIBRARIES.contains(&name);
            let uses_library =
                !is_library(&package.name) && package.dependencies.iter().any(|it| is_library(&it.name));
            let located = Located::new(&package.name, &package.version, &package.manifest_path);
            self.add(Located { is_member, is_editable: package.source.is_none(), uses_library, ..located });
        }
        self.cargo_fault.take_if(|_| is_all_local);
    }

    fn add(&mut self, package: Located) {
        self.names.insert(package.name.clone());
        self.located.push(package);
    }

    pub(crate) fn members(&self) -> impl Iterator<Item = &Located> {
        self.located.iter().filter(|package| package.is_member)
    }

    pub(crate) fn called(&self, name: &str) -> impl Iterator<Item = &Located> {
        self.located.iter().filter(move |package| same_name(&package.name, name))
    }

    /// All that a project's table may be for, which includes `global`.
    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        self.names.iter().map(String::as_str).chain([Package::GLOBAL.name()])
    }

    /// The project's own spelling of `name`, if it has such a package.
    pub(crate) fn spelling_of(&self, name: &str) -> Option<&str> {
        self.names.iter().map(String::as_str).find(|known| same_name(known, name))
    }

    /// Why a package's manifest is not at hand.
    pub(crate) fn cause_of_gap(&self) -> String {
        let failure = self.cargo_fault.as_ref().map(|fault| format!("`cargo metadata` failed: {fault}"));
        failure.unwrap_or("this platform's build does not download it".to_owned())
    }

    pub(crate) fn warn_of_gap(&self, effect: &str) {
        let help = "`cargo fetch` locks and downloads the project's packages";
        Error::new(format!("{effect}; {}", self.cause_of_gap())).help(help).warn();
    }
}
