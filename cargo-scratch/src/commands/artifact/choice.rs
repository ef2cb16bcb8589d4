//! Which `Artifacts.toml`, and which of its bindings, a command means.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use clap::Args;
use scratch::artifacts::{self, ArtifactInfo, Binding, InstallOptions, Platform, TreeHash};
use scratch::inspect;
use scratch_clap::names::suggest;
use scratch_clap::terminal::{Error, Result, short_path};
use scratch_manifest::artifacts::{FILE_NAME, FILE_NAMES};

use crate::invocation::Invocation;
use crate::project::{LIBRARIES, Located, MANIFEST};

#[derive(Args, Default, PartialEq)]
pub(crate) struct Choice {
    /// Use the binding for this platform, such as `os=linux,arch=x86_64`
    #[arg(long, value_name = "TAGS")]
    pub(super) platform: Option<Platform>,
    /// Use the Artifacts.toml of this package of the project
    #[arg(long = "package", short = 'p', value_name = "NAME", conflicts_with = "file")]
    owner: Option<String>,
    /// Use this Artifacts.toml
    #[arg(long, value_name = "PATH")]
    file: Option<PathBuf>,
}

impl Choice {
    /// The chosen file, else the current package's, else the working directory's. It need not exist.
    pub(super) fn first(&self, invocation: &Invocation) -> Result<PathBuf> {
        let path = match (self.owner(invocation)?, &self.file, &invocation.project) {
            (Some(owner), ..) => beside(&owner.manifest),
            (_, Some(directory), _) if directory.is_dir() => beside(&directory.join(MANIFEST)),
            (_, Some(file), _) => file.clone(),
            (_, None, project) => beside(project.as_ref().map_or(Path::new(MANIFEST), |it| &it.nearest)),
        };
        std::path::absolute(&path).map_err(|cause| Error::cannot("find", &path, cause))
    }

    /// The same, for a write. In a workspace's root that is no package, the member called `fallback` will do.
    pub(super) fn for_writing(&self, invocation: &Invocation, fallback: Option<&str>) -> Result<PathBuf> {
        if let Some(Located { name, is_editable: false, .. }) = self.owner(invocation)? {
            let error =
                Error::new(format!("`{name}` was downloaded, so its {FILE_NAME} is not to be changed"));
            return Err(error.help("an Overrides.toml in the depot replaces an artifact of any package"));
        }
        let file = self.first(invocation)?;
        match invocation.project.as_ref().filter(|_| !self.has_file() && !file.exists()) {
            Some(project) if inspect::package_of(&project.nearest)?.is_none() => {
                let member =
                    fallback.and_then(|name| project.packages().called(name).find(|it| it.is_member));
                let root = project.nearest.display();
                let error =
                    Error::new(format!("{FILE_NAME} belongs to a package, and {root} is only a workspace"));
                Ok(beside(&member.ok_or(error.help("name a member with --package"))?.manifest))
            }
            _ => Ok(file),
        }
    }

    /// The chosen file, else every one that the project's packages have, the current package's first.
    pub(super) fn all(&self, invocation: &Invocation) -> Result<Vec<PathBuf>> {
        let first = self.first(invocation)?;
        let mut files = if self.file.is_some() { vec![first.clone()] } else { with_sibling(first.clone()) };
        if !self.has_file() && invocation.sound_project()?.is_some() {
            let packages = invocation.packages();
            if packages.cargo_fault.is_some() {
                packages.warn_of_gap("only the packages at hand are searched");
            }
            // The library's own file only serves an example in its documentation.
            let others = packages.located.iter().filter(|it| !LIBRARIES.contains(&it.name.as_str()));
            files.extend(
                others.map(|it| beside(&it.manifest)).filter(|it| *it != first).flat_map(with_sibling),
            );
            files.retain(|file| file.exists());
        }
        Ok(files)
    }

    /// The files that bind `name`. If the first does, Cargo is not asked for others.
    fn binders(&self, invocation: &Invocation, name: &str) -> Result<Vec<PathBuf>> {
        // A file that cannot be read may bind it. It is then read again, for its error.
        let has_name = |all: Vec<Binding>| all.iter().any(|binding| binding.name == name);
        let binds = |file: &PathBuf| artifacts::list_bindings(file).map_or(file.exists(), has_name);
        let first = self.first(invocation)?;
        let mut files = if binds(&first) { vec![first] } else { self.all(invocation)? };
        files.retain(binds);
        // Of one package's two files, the first counts.
        files.dedup_by(|later, earlier| later.parent() == earlier.parent());
        Ok(files)
    }

    /// The file that binds `name`, and the binding.
    pub(super) fn binding(&self, invocation: &Invocation, name: &str) -> Result<(PathBuf, Binding)> {
        let mut files = self.binders(invocation, name)?;
        if files.len() > 1 {
            let paths = Vec::from_iter(files.iter().map(|file| short_path(file))).join(", ");
            let error = Error::new(format!("more than one package binds `{name}`: {paths}"));
            return Err(error.help("choose one with --package or --file"));
        }
        // If none binds it, the first file's error says so.
        let file = files.pop().map_or_else(|| self.first(invocation), Ok)?;
        let platform = self.platform.clone().unwrap_or_else(Platform::current);
        Ok((file.clone(), artifacts::artifact_binding(name, &file, &platform)?))
    }

    /// A hash, else a name that the project binds, else one that an installed artifact was used under.
    pub(super) fn hash_of(
        &self,
        invocation: &Invocation,
        text: &str,
        all: &[ArtifactInfo],
    ) -> Result<TreeHash> {
        if let Ok(hash) = text.parse() {
            return Ok(hash);
        }
        if *self != Self::default() || !self.binders(invocation, text)?.is_empty() {
            return Ok(self.binding(invocation, text)?.1.hash);
        }
        let known = all.iter().filter(|artifact| artifact.names.iter().any(|name| name == text));
        let hashes = Vec::from_iter(BTreeSet::from_iter(known.map(|artifact| artifact.hash.to_string())));
        let suggestion = suggest(text, all.iter().flat_map(|artifact| &artifact.names).map(String::as_str));
        match &hashes[..] {
            [only] => Ok(only.parse()?),
            [] => Err(Error::new(format!("`{text}` is neither an artifact's name nor a tree hash"))
                .help(suggestion.as_deref().unwrap_or("`cargo scratch artifact list` shows them"))),
            _ => Err(Error::new(format!("more than one artifact has had the name `{text}`"))
                .help(format!("choose one by its hash: {}", hashes.join(", ")))),
        }
    }

    /// With the file's package, as `artifact!` has it, so that the same overrides apply.
    pub(super) fn install_options(&self, file: &Path) -> Result<InstallOptions> {
        let options = self.platform.iter().cloned().fold(InstallOptions::new(), InstallOptions::platform);
        Ok(inspect::package_of(&file.with_file_name(MANIFEST))?
            .into_iter()
            .fold(options, InstallOptions::package))
    }

    /// Whether an option chose the file.
    pub(super) fn has_file(&self) -> bool {
        self.owner.is_some() || self.file.is_some()
    }

    fn owner<'a>(&self, invocation: &'a Invocation) -> Result<Option<&'a Located>> {
        let Some(name) = &self.owner else { return Ok(None) };
        let packages = invocation.require_project("`--package`")?.packages();
        match Vec::from_iter(packages.called(name))[..] {
            [only] => Ok(Some(only)),
            [] => Err(Error::new(format!("no package `{name}` of the project is at hand"))
                .maybe_help(suggest(name, packages.located.iter().map(|package| package.name.as_str())))),
            _ => {
                Err(Error::new(format!("the project has several packages `{name}`"))
                    .help("choose with --file"))
            }
        }
    }
}

/// `JuliaArtifacts.toml` if that is the only one there.
fn beside(manifest: &Path) -> PathBuf {
    let existing = FILE_NAMES.iter().map(|name| manifest.with_file_name(name)).find(|path| path.exists());
    existing.unwrap_or_else(|| manifest.with_file_name(FILE_NAME))
}

/// This file, and the one of the other name if its package has both.
pub(super) fn with_sibling(file: PathBuf) -> Vec<PathBuf> {
    let sibling =
        FILE_NAMES.iter().map(|name| file.with_file_name(name)).find(|it| *it != file && it.exists());
    [file].into_iter().chain(sibling).collect()
}
