//! Which `Artifacts.toml` a command means.

use std::path::{Path, PathBuf};

use clap::Args;
use scratch::artifacts::{self, Binding, InstallOptions, Platform};
use scratch::{Package, inspect};
use scratch_clap::names;
use scratch_clap::terminal::failure::{Failure, Result};
use scratch_clap::terminal::{messages, text};
use scratch_manifest::artifacts::{FILE_NAME, FILE_NAMES};
use scratch_manifest::spelling::same_name;

use crate::invocation::Invocation;
use crate::project::packages::{LIBRARIES, Located};
use crate::project::{MANIFEST, Project};

#[derive(Args)]
pub(super) struct FileChoice {
    /// Use the Artifacts.toml of this package of the project
    #[arg(id = "owner", long = "package", short = 'p', value_name = "NAME", conflicts_with = "file")]
    package: Option<String>,
    /// Use this Artifacts.toml
    #[arg(long, value_name = "PATH")]
    file: Option<PathBuf>,
}

/// An `Artifacts.toml`, which need not exist.
#[derive(Clone, PartialEq)]
pub(super) struct BindingsFile {
    pub(super) path: PathBuf,
}

impl FileChoice {
    /// One file: the chosen one, else the current package's, else the working directory's.
    /// In a workspace's root that is no package, the member called `fallback` will do.
    pub(super) fn for_writing(
        &self,
        invocation: &Invocation,
        fallback: Option<&str>,
    ) -> Result<BindingsFile> {
        if let Some(name) = &self.package {
            let package = package_called(invocation.require_project("`--package`")?, name)?;
            if !package.is_editable {
                return Err(Failure::new(format!(
                    "`{name}` was downloaded, so its {FILE_NAME} is not to be changed"
                ))
                .with_help("an Overrides.toml in the depot replaces an artifact of any package"));
            }
            return Ok(BindingsFile::beside(&package.manifest));
        }
        let file = self.usual(invocation)?;
        let Some(project) = invocation.project.as_ref().filter(|_| self.file.is_none()) else {
            return Ok(file);
        };
        if file.path.exists() || inspect::package_of(&project.nearest)?.is_some() {
            return Ok(file);
        }
        let is_fallback = |member: &&Located| fallback.is_some_and(|name| same_name(name, &member.name));
        let member = project.packages().members().find(is_fallback);
        member.map(|member| BindingsFile::beside(&member.manifest)).ok_or_else(|| {
            Failure::new(format!(
                "{FILE_NAME} belongs to a package, and {} is only a workspace",
                project.nearest.display()
            ))
            .with_help("name a member with --package")
        })
    }

    /// The chosen file, else every one that the project's packages have, the current package's first.
    pub(super) fn all(&self, invocation: &Invocation) -> Result<Vec<BindingsFile>> {
        if let Some(name) = &self.package {
            let package = package_called(invocation.require_project("`--package`")?, name)?;
            return Ok(BindingsFile::beside(&package.manifest).with_sibling());
        }
        let usual = self.usual(invocation)?;
        let mut files = if self.file.is_some() { vec![usual] } else { usual.with_sibling() };
        if let Some(project) = invocation.project.as_ref().filter(|_| self.file.is_none()) {
            let packages = project.require_root()?.packages();
            if let Some(fault) = packages.cargo_fault.as_ref().filter(|_| packages.may_lack_manifests) {
                messages::warning(format!(
                    "only local packages are searched; `cargo metadata` failed: {fault}"
                ));
                messages::help("`cargo fetch` locks and downloads the project's packages");
            }
            // The library's own file only serves an example in its documentation.
            let others =
                packages.located.iter().filter(|package| !LIBRARIES.contains(&package.name.as_str()));
            let others = others.map(|package| BindingsFile::beside(&package.manifest));
            let others = others.filter(|other| *other != BindingsFile::beside(&project.nearest));
            files.extend(others.flat_map(BindingsFile::with_sibling));
            files.retain(|file| file.path.exists());
        }
        Ok(files)
    }

    /// The file that binds `name`, and the binding. The current package's needs no Cargo.
    pub(super) fn binding(
        &self,
        invocation: &Invocation,
        name: &str,
        platform: &Platform,
    ) -> Result<(BindingsFile, Binding)> {
        let usual = self.usual(invocation)?;
        let (mut binders, others): (Vec<_>, Vec<_>) = if self.package.is_none() && usual.binds(name) {
            (vec![usual], Vec::new())
        } else {
            self.all(invocation)?.into_iter().partition(|file| file.binds(name))
        };
        // Of one package's two files, the first counts.
        binders.dedup_by(|later, earlier| later.path.parent() == earlier.path.parent());
        if binders.len() > 1 {
            let paths = Vec::from_iter(binders.iter().map(|file| text::short_path(&file.path))).join(", ");
            return Err(Failure::new(format!("more than one package binds `{name}`: {paths}"))
                .with_help("choose one with --package or --file"));
        }
        // If none binds it, the first file's error says so.
        let file = binders.into_iter().chain(others).next().map_or_else(|| self.usual(invocation), Ok)?;
        let binding = artifacts::artifact_binding(name, &file.path, platform)?;
        Ok((file, binding))
    }

    /// Whether any of the files binds `name`.
    pub(super) fn is_bound(&self, invocation: &Invocation, name: &str) -> Result<bool> {
        Ok(self.usual(invocation)?.binds(name) || self.all(invocation)?.iter().any(|file| file.binds(name)))
    }

    /// The file that needs no search.
    pub(super) fn usual(&self, invocation: &Invocation) -> Result<BindingsFile> {
        let path = match (&self.file, &invocation.project) {
            (Some(directory), _) if directory.is_dir() => BindingsFile::within(directory).path,
            (Some(file), _) => file.clone(),
            (None, Some(project)) => BindingsFile::beside(&project.nearest).path,
            (None, None) => BindingsFile::within(Path::new("")).path,
        };
        let absolute = std::path::absolute(&path).map_err(|cause| Failure::cannot("find", &path, cause))?;
        Ok(BindingsFile { path: absolute })
    }

    pub(super) fn is_default(&self) -> bool {
        self.package.is_none() && self.file.is_none()
    }

    pub(super) const NONE: Self = Self { package: None, file: None };
}

impl BindingsFile {
    fn beside(manifest: &Path) -> Self {
        Self::within(&manifest.with_file_name(""))
    }

    /// `JuliaArtifacts.toml` if that is the only one there.
    fn within(directory: &Path) -> Self {
        let existing = FILE_NAMES.iter().map(|name| directory.join(name)).find(|path| path.exists());
        Self { path: existing.unwrap_or_else(|| directory.join(FILE_NAME)) }
    }

    /// This file, and the one of the other name if its package has both.
    pub(super) fn with_sibling(self) -> Vec<Self> {
        let others = FILE_NAMES.map(|name| Self { path: self.path.with_file_name(name) });
        let sibling = others.into_iter().find(|other| *other != self && other.path.exists());
        [self].into_iter().chain(sibling).collect()
    }

    /// For any platform. A file that cannot be read may, so it is read again, for its error.
    fn binds(&self, name: &str) -> bool {
        let bindings = artifacts::list_bindings(&self.path);
        bindings.map_or_else(|_| self.path.exists(), |all| all.iter().any(|binding| binding.name == name))
    }

    /// With the file's package, as `artifact!` has it, so that the same overrides apply.
    pub(super) fn install_options(&self, platform: &Platform) -> Result<InstallOptions> {
        let owner: Option<Package> = inspect::package_of(&self.path.with_file_name(MANIFEST))?;
        Ok(owner.into_iter().fold(InstallOptions::new().platform(platform.clone()), InstallOptions::package))
    }
}

/// What `work` gives for all the files together, or else their failures.
pub(super) fn for_each<T: Send>(
    files: &[BindingsFile],
    work: impl Fn(&BindingsFile) -> Result<Vec<T>> + Sync,
) -> Result<Vec<T>> {
    /// Each of them may have several downloads under way.
    const FILES_AT_ONCE: usize = 4;
    let outcomes = scratch::__private::at_once(files, FILES_AT_ONCE, work);
    Failure::of_all(outcomes.iter().filter_map(|outcome| outcome.as_ref().err().cloned()))?;
    Ok(outcomes.into_iter().flatten().flatten().collect())
}

fn package_called<'a>(project: &'a Project, name: &str) -> Result<&'a Located> {
    let located = &project.packages().located;
    match Vec::from_iter(located.iter().filter(|package| same_name(&package.name, name)))[..] {
        [only] => Ok(only),
        [] => Err(Failure::new(format!("no package `{name}` of the project is at hand"))
            .with_optional_help(names::suggest(name, located.iter().map(|package| package.name.as_str())))),
        _ => Err(Failure::new(format!("the project has more than one package `{name}`"))
            .with_help("choose the file with --file")),
    }
}
