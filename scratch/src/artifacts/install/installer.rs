//! The steps from one source to an artifact, which installing, adding and mirroring share.

use scratch_manifest::spelling::excerpt;

use super::failure::{AttemptFailure, AttemptResult};
use super::fetch::part::PartialDownload;
use super::fetch::transfer::Transfer;
use super::options::{InstallOptions, Limits};
use super::progress::{Progress, Stage};
use super::sources;
use crate::archive::download::{self, Unpacked};
use crate::archive::failure::{UnpackFailure, UnpackResult};
use crate::artifacts::store::held::{self, HeldArtifact};
use crate::artifacts::store::needs;
use crate::artifacts::store::staging::Staging;
use crate::artifacts::tree::seal::{self, SealedTree};
use crate::artifacts::types::{Download, Sha256, TreeHash};
use crate::context::layout::artifacts::ArtifactsRoot;
use crate::{Context, ErrorKind, Result};

/// Works on one artifact.
pub(crate) struct Installer<'a> {
    pub(crate) root: ArtifactsRoot,
    pub(crate) limits: Limits,
    /// Zero for as long as it is not known.
    pub(crate) hash: TreeHash,
    context: &'a Context,
    name: &'a str,
    progress: &'a mut dyn FnMut(Progress<'_>),
    /// What earlier attempts got. Keeping it open saves summing it again.
    part: Option<(Sha256, PartialDownload)>,
    /// That of the last download.
    pub(crate) length: u64,
}

impl<'a> Installer<'a> {
    pub(crate) fn new(
        context: &'a Context,
        name: &'a str,
        hash: TreeHash,
        options: &InstallOptions,
        progress: &'a mut dyn FnMut(Progress<'_>),
    ) -> Result<Self> {
        let (root, limits) = (held::writable_root(context)?, options.limits(context)?);
        Ok(Self { root, limits, hash, context, name, progress, part: None, length: 0 })
    }

    /// Puts the artifact in place, over a damaged copy if there is one. The caller holds the install lock.
    pub(crate) fn install(&mut self, downloads: &[Download], held: &HeldArtifact) -> Result<()> {
        let task = format!("install the artifact {:?} ({})", excerpt(self.name), self.hash);
        let all = sources::with_mirror(self.context, downloads)?;
        let ((), source) = sources::first_that_works(&task, &all, self.limits.retries, |source| {
            let staging = self.download(source)?;
            let sealed = self.unpack_as_bound(source, &staging)?;
            staging.publish(&sealed, held)?;
            self.report(source, Stage::Installed);
            Ok(())
        })?;
        needs::note_source(self.context, &held.paths, source);
        Ok(())
    }

    /// A staging directory whose download has the checksum that `source` names.
    pub(crate) fn download(&mut self, source: &Download) -> AttemptResult<Staging> {
        if source.size.is_some_and(|size| self.limits.size.is_too_long_a_download(size)) {
            return Err(AttemptFailure::bad_archive(self.limits.size.too_many_bytes()));
        }
        let staging = Staging::create(&self.root)?;
        // The filter lets go of another part first, so that no two of their locks are ever held.
        let mut part = match self.part.take().filter(|(sha256, _)| *sha256 == source.sha256) {
            Some((_, part)) => part,
            None => PartialDownload::resume(&self.root.part(&source.sha256))?,
        };
        match self.transfer(source, |transfer| transfer.pinned(&mut part, &source.sha256)) {
            Ok(()) => self.length = part.move_to(&staging.paths.download())?,
            Err(failure) => {
                self.part = Some((source.sha256, part));
                return Err(failure);
            }
        }
        Ok(staging)
    }

    /// A staging directory with whatever is at the URL of `source`, and the checksum of that.
    pub(crate) fn download_unknown(&mut self, source: &Download) -> AttemptResult<(Staging, Sha256)> {
        let staging = Staging::create(&self.root)?;
        let mut part = PartialDownload::within_staging(&staging.paths.download())?;
        let sha256 = self.transfer(source, |transfer| transfer.unpinned(&mut part))?;
        self.length = part.length();
        Ok((staging, sha256))
    }

    fn transfer<T>(&mut self, source: &Download, run: impl FnOnce(&mut Transfer<'_>) -> T) -> T {
        let (name, hash, stage) = (self.name, self.hash, Stage::Downloading);
        let report = &mut |done, total| (self.progress)(Progress { name, hash, source, stage, done, total });
        run(&mut Transfer {
            context: self.context,
            url: &source.url,
            size: source.size,
            limits: &self.limits,
            report,
        })
    }

    /// Makes the staged tree of the staged download.
    pub(crate) fn unpack(&mut self, source: &Download, staging: &Staging) -> UnpackResult<Unpacked> {
        let (name, hash, stage, total) = (self.name, self.hash, Stage::Unpacking, Some(self.length));
        let report = &mut |done| (self.progress)(Progress { name, hash, source, stage, done, total });
        let (paths, shape) = (&staging.paths, (source.file.as_deref(), source.strip));
        download::unpack(&paths.download(), shape, &paths.tree(), &self.limits.size, report)
    }

    /// Tells what the staged tree lacks, and makes it ready to be put in place.
    pub(crate) fn seal(
        &mut self,
        source: &Download,
        staging: &Staging,
        unpacked: Unpacked,
    ) -> Result<SealedTree> {
        for omission in unpacked.omissions.sentences() {
            log::warn!("the artifact {:?}: {omission}", excerpt(self.name));
        }
        self.report(source, Stage::Verifying);
        seal::unpacked(&staging.paths.tree(), &unpacked.directories, unpacked.leaves)
    }

    /// The download has the bytes that were bound, so any fault is the binding's.
    fn unpack_as_bound(&mut self, source: &Download, staging: &Staging) -> AttemptResult<SealedTree> {
        let (kind, fault) = match self.unpack(source, staging) {
            Ok(unpacked) => match self.seal(source, staging, unpacked)? {
                sealed if sealed.hash == self.hash => return Ok(sealed),
                SealedTree { hash, .. } => (
                    ErrorKind::Mismatch,
                    format!("the archive has the right SHA-256, but the tree hash {hash}"),
                ),
            },
            Err(UnpackFailure::Refused(reason)) => (ErrorKind::BadArchive, reason),
            Err(other) => return Err(other.into()),
        };
        let advice = "its author can bind it anew with `cargo scratch artifact add NAME URL --force`, \
                      and the binding's `--platform`, `--strip` and `--lazy`";
        Err(AttemptFailure::Lasting(kind, format!("{fault}; {advice}")))
    }

    pub(crate) fn report(&mut self, source: &Download, stage: Stage) {
        let (done, total) = (self.length, Some(self.length));
        (self.progress)(Progress { name: self.name, hash: self.hash, source, stage, done, total });
    }
}
