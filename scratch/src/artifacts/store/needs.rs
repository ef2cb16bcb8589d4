//! What an artifact's usage record says besides its uses: who needs it, and where it came from.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

use scratch_manifest::artifacts::{ArtifactsFile, DownloadEntry, FILE_NAMES};
use scratch_manifest::{Document, is_absent, render};

use super::HeldArtifact;
use crate::artifacts::{Download, TreeHash};
use crate::context::layout::artifacts::ArtifactPaths;
use crate::context::project;
use crate::fs::imp;
use crate::url::ParsedUrl;
use crate::usage::{self, Record, Section, this_host};
use crate::{Context, Package};

const NEEDS: &str = "[[need]]";
const SOURCE: &str = "source";
const DOWNLOAD: &str = "[download]";
pub(crate) const FILE: &str = "file";
pub(crate) const EXECUTABLE: &str = "executable";

/// Reached where every container that shares the depot has a host name of its own.
const MAX_NEEDS: usize = 128;

/// An `Artifacts.toml` that bound the artifact, or an executable that had it compiled in.
#[derive(Clone, PartialEq)]
pub(crate) struct Need(Section);

impl Need {
    /// The files of the running package and of the active project, where they bind `hash`. They stand
    /// in for the file that a macro read, whose path is not compiled in, so `cargo clean` loses nothing.
    pub(crate) fn of_project(context: &Context, hash: &TreeHash) -> Vec<Self> {
        let root = context.project_manifest().ok().flatten().and_then(Path::parent).map(Path::to_owned);
        let directories = project::running_package(context.environment()).into_iter().chain(root);
        let files = directories.flat_map(|directory| FILE_NAMES.map(|name| directory.join(name)));
        let mut needs = Vec::from_iter(files.filter_map(|file| Self::if_bound(&file, hash)));
        needs.dedup();
        needs
    }

    /// The need of a file, if that binds the hash.
    pub(crate) fn if_bound(file: &Path, hash: &TreeHash) -> Option<Self> {
        let file = std::path::absolute(file).ok()?;
        Some(Self::new(FILE, &file, &name_in(&file, hash).ok()??))
    }

    /// `kind` is [`FILE`] or [`EXECUTABLE`].
    pub(crate) fn new(kind: &str, path: &Path, name: &str) -> Self {
        let mut fields = Section::under(NEEDS);
        fields.set_text("name", name);
        // `../pkg/Artifacts.toml` must not depend on the directory that it was reached from.
        let real = path.parent().and_then(|parent| Some(parent.canonicalize().ok()?.join(path.file_name()?)));
        let path = real.as_deref().unwrap_or(path);
        fields.set_text(kind, &path.to_string_lossy());
        // Without a host it is never checked, which suits a path that TOML cannot hold.
        if let Some(host) = this_host().filter(|_| path.to_str().is_some()) {
            fields.set_text("host", host);
        }
        Self(fields)
    }

    pub(crate) fn all_in(record: &Record) -> Vec<Self> {
        record.sections.iter().filter(|section| section.is_under(NEEDS)).cloned().map(Self).collect()
    }

    pub(crate) fn name(&self) -> Option<String> {
        self.0.text("name")
    }

    pub(crate) fn path(&self) -> PathBuf {
        self.0.text(FILE).or(self.0.text(EXECUTABLE)).unwrap_or_default().into()
    }

    /// Its path, if it is an `Artifacts.toml`.
    pub(crate) fn bindings_file(&self) -> Option<PathBuf> {
        self.0.text(FILE).map(PathBuf::from)
    }

    fn is_checkable(&self) -> bool {
        self.0.text("host").is_some_and(|host| Some(&*host) == this_host())
    }

    pub(super) fn is_gone(&self) -> bool {
        self.is_checkable() && self.path().metadata().is_err_and(|error| is_absent(&error))
    }

    /// Whether it still keeps the artifact from collection. What cannot be checked does.
    ///
    /// Nothing tells whether an executable was built again with another binding. So it keeps only what
    /// cannot be downloaded, and the rest goes by its last use.
    pub(crate) fn stands(&self, hash: &TreeHash, is_downloadable: bool) -> bool {
        match self.bindings_file() {
            _ if self.is_gone() => false,
            Some(file) => !self.is_checkable() || !matches!(name_in(&file, hash), Ok(None)),
            None => !is_downloadable,
        }
    }
}

/// Records a use by `user`, and that these need the artifact. It never fails: a miss is only logged.
pub(crate) fn note(held: &HeldArtifact, user: Option<Package>, needs: &[Need]) {
    let HeldArtifact { hash, paths, lease: Some(_) } = held else { return };
    let user = user.unwrap_or(Package::GLOBAL);
    usage::note_use(&Context::current(), &paths.record(), &hash.to_string(), &user);
    let known = Record::read_if_sound(&paths.record()).as_ref().map(Need::all_in).unwrap_or_default();
    if needs.iter().all(|need| known.contains(need)) {
        return;
    }
    amend(paths, &mut |record| {
        let mut all = Need::all_in(record);
        // Without a source, a need that is gone may be a project that moved.
        let is_crowded = all.len() + needs.len() > MAX_NEEDS && record.top.value(SOURCE).is_some();
        all.retain(|old| !(needs.contains(old) || (is_crowded && old.is_gone())));
        all.extend_from_slice(needs);
        if all.len() > MAX_NEEDS {
            // The oldest go. One that can never be checked stands for them, so the artifact stays.
            all.drain(..all.len() - MAX_NEEDS);
            all[0].0.remove("host");
        }
        record.sections.retain(|section| !section.is_under(NEEDS));
        record.sections.extend(all.into_iter().map(|need| need.0));
    });
}

/// Records that the artifact really came from `source`. A URL that was only bound may have nothing behind it.
pub(crate) fn note_source(paths: &ArtifactPaths, source: &Download) {
    let shown = source.to_string();
    amend(paths, &mut |record| {
        record.top.set_text(SOURCE, &shown);
        record.sections.retain(|section| !section.is_under(DOWNLOAD));
        if shown == source.url {
            record.sections.push(Section(format!("{DOWNLOAD}\n{}", render::document(&source.to_table()))));
        }
    });
}

/// How the artifact was downloaded, unless that URL had a secret.
pub(crate) fn recorded_download(record: &Record) -> Option<Download> {
    let section = record.sections.iter().find(|section| section.is_under(DOWNLOAD))?;
    DownloadEntry::read("", Document::parse(None, &section.0).ok()?.get("download")?).ok().map(Download::of)
}

fn amend(paths: &ArtifactPaths, change: &mut dyn FnMut(&mut Record)) {
    let write = || usage::amend(&paths.record(), SystemTime::now(), change);
    if let Some(Err(error)) = usage::is_tracked(&Context::current()).then(write) {
        log::warn!("the record of an artifact was not updated: {error}");
    }
}

/// Whether the artifact came from a server, or from a file that has not changed since it was installed.
pub(crate) fn is_downloadable(record: &Record, paths: &ArtifactPaths) -> bool {
    let changed = |it: &Path| imp::change_time_at(it, &it.metadata().ok().filter(|it| it.is_file())?);
    let installed = changed(&paths.contents());
    match record.top.text(SOURCE).as_deref().map(ParsedUrl::parse) {
        Some(Ok(ParsedUrl::File(path))) => changed(&path).is_some_and(|it| Some(it) <= installed),
        other => matches!(other, Some(Ok(ParsedUrl::Web))),
    }
}

/// A name that the file binds to `hash`, for any platform. Failing that, a bad entry is an error,
/// since it may be the one.
fn name_in(path: &Path, hash: &TreeHash) -> scratch_manifest::Result<Option<String>> {
    let Some(file) = ArtifactsFile::read(path)? else { return Ok(None) };
    let mut outcome = Ok(None);
    for name in file.names() {
        match file.entries(name).map(|entries| entries.iter().any(|entry| entry.hash == hash.0)) {
            Ok(true) => return Ok(Some(name.to_owned())),
            Ok(false) => {}
            Err(error) => outcome = Err(error),
        }
    }
    outcome
}
