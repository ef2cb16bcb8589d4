//! Which packages a project has, from the best source that answers without the network.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use scratch::{Package, inspect};
use scratch_clap::names;
use scratch_clap::terminal::failure::Result;
use scratch_clap::terminal::progress::Progress;
use scratch_manifest::preferences::declared::Declared;
use scratch_manifest::spelling::same_name;
use scratch_manifest::workspace::{self, LockedPackage, MANIFEST};
use scratch_manifest::{Document, Node};

use super::downloaded;
use super::metadata::{Described, Metadata};

/// The crates that offer the macros. Their own sources only describe them.
pub(crate) const LIBRARIES: [&str; 2] = ["scratch-spaces", "preferences-macros"];

/// A package whose manifest is at hand.
pub(crate) struct Located {
    pub(crate) name: String,
    pub(crate) version: String,
    pub(crate) manifest: PathBuf,
    pub(crate) is_member: bool,
    /// Whether it is found by path, not in one of Cargo's caches.
    pub(crate) is_editable: bool,
    /// Whether it depends directly on a crate that offers the macros.
    pub(crate) uses_library: bool,
    /// Whether its manifest may pin a UUID or declare preferences.
    may_pin: bool,
}

impl Located {
    fn locked(package: &LockedPackage, manifest: PathBuf) -> Self {
        let (name, version, is_editable) =
            (package.name.clone(), package.version.clone(), package.source.is_empty());
        Self { name, version, manifest, is_member: false, is_editable, uses_library: false, may_pin: true }
    }

    /// The pin is read by the library's rules, from the few manifests that may have one.
    pub(crate) fn package(&self) -> Result<Package> {
        let pinned = if self.may_pin { inspect::package_of(&self.manifest)? } else { None };
        Ok(pinned.map_or_else(|| Package::named(&self.name), Ok)?)
    }

    /// A manifest that Cargo could read and this cannot declares nothing.
    pub(crate) fn declared(&self) -> Declared {
        let manifest = self.may_pin.then(|| Document::read(&self.manifest).ok()?).flatten();
        Declared::in_manifest(&manifest.unwrap_or_default().root)
    }
}

#[derive(Default)]
pub(crate) struct Packages {
    pub(crate) located: Vec<Located>,
    /// Those that only another platform's build uses, as far as their manifests are at hand.
    pub(crate) for_other_platforms: Vec<Located>,
    /// Also the names of those that are only declared or locked, and so may pin any UUID.
    pub(crate) names: BTreeSet<String>,
    /// Where the compiler's intermediate files go.
    pub(crate) build_directory: Option<PathBuf>,
    /// Why Cargo gave no complete answer.
    pub(crate) cargo_fault: Option<String>,
    /// Why Cargo could not even list the members.
    pub(crate) members_fault: Option<String>,
    /// Whether that leaves packages out of `located`.
    pub(crate) may_lack_manifests: bool,
    /// Whether indirect dependencies may be missing from `names`.
    pub(crate) may_lack_names: bool,
}

impl Packages {
    pub(super) fn of(root: &Path, nearest: &Path) -> Self {
        let _progress = Progress::start("Reading", "the project's packages");
        let locked = workspace::locked_packages(root).ok().flatten();
        let mut packages = Self::default();
        match Metadata::resolved(root) {
            Ok(metadata) => {
                packages.build_directory = Some(metadata.build_directory());
                for package in &metadata.packages {
                    packages.add(package, metadata.workspace_members.contains(&package.id));
                }
                let paths = metadata
                    .packages
                    .iter()
                    .flat_map(|it| &it.dependencies)
                    .filter_map(|it| it.path.as_ref());
                let paths = paths.map(|directory| directory.join(MANIFEST)).collect();
                packages.add_other_platforms(locked.as_ref().map_or(&[], |locked| &locked.0), paths);
            }
            Err(fault) => {
                packages.may_lack_manifests = !packages.add_local(root, nearest);
                packages.may_lack_names = packages.may_lack_manifests && locked.is_none();
                packages.cargo_fault = Some(fault);
                for package in locked.iter().flat_map(|locked| &locked.0) {
                    packages
                        .located
                        .extend(downloaded::manifest_of(package).map(|it| Located::locked(package, it)));
                }
            }
        }
        packages.names.extend(locked.into_iter().flat_map(|locked| locked.0).map(|package| package.name));
        packages
    }

    pub(crate) fn members(&self) -> impl Iterator<Item = &Located> {
        self.located.iter().filter(|package| package.is_member)
    }

    /// The project's own spelling of `name`, if it has such a package.
    pub(crate) fn spelling_of(&self, name: &str) -> Option<&str> {
        self.names.iter().map(String::as_str).find(|known| same_name(known, name))
    }

    /// "did you mean …?", if `name` resembles one of the project's packages.
    pub(crate) fn suggest(&self, name: &str) -> Option<String> {
        names::suggest(name, self.names.iter().map(String::as_str))
    }

    fn add(&mut self, package: &Described, is_member: bool) {
        let is_library = |name: &str| LIBRARIES.contains(&name);
        self.locate(Located {
            name: package.name.clone(),
            version: package.version.clone(),
            manifest: package.manifest_path.clone(),
            is_member,
            is_editable: package.source.is_none(),
            uses_library: !is_library(&package.name)
                && package.dependencies.iter().any(|it| is_library(&it.name)),
            may_pin: package.metadata.get("scratch").is_some(),
        });
    }

    /// `by_path` has the manifests that the known packages name by path.
    fn add_other_platforms(&mut self, locked: &[LockedPackage], mut by_path: BTreeSet<PathBuf>) {
        let is_located = |it: &&LockedPackage| {
            self.located.iter().any(|known| (&known.name, &known.version) == (&it.name, &it.version))
        };
        let mut missing = Vec::from_iter(locked.iter().filter(|it| !is_located(it)));
        by_path.retain(|manifest| self.located.iter().all(|known| known.manifest != *manifest));
        while let Some(manifest) = by_path.pop_first() {
            let root = Document::read(&manifest).ok().flatten().unwrap_or_default().root;
            let name = root.at(&["package", "name"]).and_then(Node::as_str);
            if let Some(index) = missing.iter().position(|it| it.source.is_empty() && Some(&*it.name) == name)
            {
                by_path.extend(
                    root.iter().flat_map(|(_, section)| workspace::manifests_by_path(&manifest, section)),
                );
                self.for_other_platforms.push(Located::locked(missing.remove(index), manifest));
            }
        }
        let downloaded =
            missing.into_iter().filter_map(|it| Some(Located::locked(it, downloaded::manifest_of(it)?)));
        self.for_other_platforms.extend(downloaded);
    }

    fn locate(&mut self, package: Located) {
        self.names.insert(package.name.clone());
        self.located.push(package);
    }

    /// Adds the members and what they reach by path, and says whether that is all there is.
    fn add_local(&mut self, root: &Path, nearest: &Path) -> bool {
        let members = Metadata::members(root);
        self.members_fault = members.as_ref().err().cloned();
        self.build_directory = members.as_ref().ok().map(Metadata::build_directory);
        let Ok(Metadata { packages: members, .. }) = members else {
            for manifest in BTreeSet::from([root, nearest]) {
                if let Ok(Some(package)) = inspect::package_of(manifest) {
                    let (name, manifest) = (package.name().to_owned(), manifest.to_owned());
                    self.locate(Located {
                        name,
                        version: String::new(),
                        manifest,
                        is_member: true,
                        is_editable: true,
                        uses_library: false,
                        may_pin: true,
                    });
                }
            }
            return false;
        };
        let mut is_all_local = true;
        let mut seen: BTreeSet<PathBuf> = members.iter().map(|it| it.manifest_path.clone()).collect();
        let mut pending: Vec<_> = members.into_iter().rev().map(|member| (member, true)).collect();
        let mut described = BTreeMap::new();
        let patches = Document::read(root).ok().flatten().unwrap_or_default().root.remove("patch");
        for patch in patches.iter().flat_map(|patches| workspace::manifests_by_path(root, patches)) {
            if seen.insert(patch.clone()) {
                pending.extend(describe(&patch, &mut described).map(|package| (package, false)));
            }
        }
        while let Some((package, is_member)) = pending.pop() {
            self.add(&package, is_member);
            let dependencies = package.dependencies.into_iter();
            for dependency in dependencies.filter(|it| is_member || it.kind.as_deref() != Some("dev")) {
                self.names.insert(dependency.name);
                let manifest = dependency.path.map(|directory| directory.join(MANIFEST));
                if manifest.as_ref().is_some_and(|manifest| !seen.insert(manifest.clone())) {
                    continue;
                }
                let found = manifest.and_then(|manifest| describe(&manifest, &mut described));
                is_all_local &= found.is_some();
                pending.extend(found.map(|package| (package, false)));
            }
        }
        is_all_local
    }
}

/// One run of Cargo describes a whole workspace, so `described` keeps the rest for later.
fn describe(manifest: &Path, described: &mut BTreeMap<PathBuf, Described>) -> Option<Described> {
    if !described.contains_key(manifest) {
        let members = Metadata::members(manifest).ok()?.packages.into_iter();
        described.extend(members.map(|member| (member.manifest_path.clone(), member)));
    }
    described.get(manifest).cloned()
}
