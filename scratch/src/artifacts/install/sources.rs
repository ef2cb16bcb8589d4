//! Trying a binding's sources until one gives the artifact.

use std::collections::BTreeMap;
use std::time::Duration;

use scratch_manifest::printable;
use scratch_manifest::spelling::excerpt;

use super::failure::Failure;
use super::fetch::transfer;
use super::options::Limits;
use super::progress::{Progress, Stage};
use super::unpack::tar;
use crate::artifacts::bindings::read::{Binding, Download};
use crate::artifacts::store::held::Held;
use crate::artifacts::store::staging::Staging;
use crate::artifacts::tree::seal;
use crate::context::layout::artifacts::ArtifactsRoot;
use crate::{Context, Error, ErrorKind, Result};

const FIRST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(30);

/// The installation of one artifact, whose install lock the caller holds.
pub(super) struct Fetcher<'a> {
    pub(super) context: &'a Context,
    pub(super) root: &'a ArtifactsRoot,
    pub(super) binding: &'a Binding,
    pub(super) limits: &'a Limits,
    pub(super) held: &'a Held,
}

/// The last failure of a source.
struct Verdict {
    kind: ErrorKind,
    reason: String,
    attempts: u32,
}

impl<'a> Fetcher<'a> {
    /// Returns the source that worked. Every source is tried before any is tried again, so a
    /// server that is down does not hold up its mirror.
    pub(super) fn install(&self, progress: &mut dyn FnMut(Progress<'_>)) -> Result<&'a Download> {
        let mut verdicts = BTreeMap::new();
        let mut hopeful: Vec<_> = self.binding.downloads.iter().enumerate().collect();
        let (mut pause, mut attempts) = (FIRST_PAUSE, 1);
        loop {
            let mut wait = pause;
            let mut round = std::mem::take(&mut hopeful).into_iter().peekable();
            while let Some((index, source)) = round.next() {
                let (kind, reason) = match self.attempt(source, progress) {
                    Ok(()) => return Ok(source),
                    Err(Failure::Local(error)) => return Err(error),
                    Err(Failure::Lasting(kind, reason)) => (kind, reason),
                    Err(Failure::Passing { reason, retry_after }) => {
                        wait = wait.max(retry_after);
                        hopeful.push((index, source));
                        (ErrorKind::Download, reason)
                    }
                };
                // The last failure is told by the error.
                if round.peek().is_some() || (!hopeful.is_empty() && attempts <= self.limits.retries) {
                    log::info!("{}", printable(&format!("{source} failed: {reason}").replace('\n', "\\n")));
                }
                verdicts.insert(index, Verdict { kind, reason, attempts });
            }
            if hopeful.is_empty() || attempts > self.limits.retries {
                return Err(self.all_failed(&verdicts.into_values().collect::<Vec<_>>()));
            }
            std::thread::sleep(wait.min(LONGEST_PAUSE));
            (pause, attempts) = ((pause * 2).min(LONGEST_PAUSE), attempts + 1);
        }
    }

    fn attempt(
        &self,
        source: &Download,
        progress: &mut dyn FnMut(Progress<'_>),
    ) -> std::result::Result<(), Failure> {
        let Binding { name, hash, .. } = self.binding;
        let mut report =
            |stage, done, total| progress(Progress { name, hash: *hash, source, stage, done, total });
        let mismatch = |reason| Err(Failure::Lasting(ErrorKind::Mismatch, reason));

        let stream = transfer::open(self.context, &source.url, self.limits)?;
        let staging = Staging::create(self.root)?;
        let (archive, tree) = (staging.paths.download(), staging.paths.tree());
        let (sha256, length) =
            stream.save(&archive, self.limits, &mut |done, total| report(Stage::Downloading, done, total))?;
        if sha256 != source.sha256 {
            return mismatch(format!(
                "the SHA-256 of its {length} bytes is {sha256}, but the binding has {}",
                source.sha256
            ));
        }

        let modes = tar::into(&archive, &tree, self.limits, &mut |done| {
            report(Stage::Unpacking, done, Some(length))
        })?;
        report(Stage::Verifying, length, Some(length));
        let sealed = seal::seal(&tree, modes)?;
        if sealed.hash != *hash {
            return mismatch(format!("the archive has the right SHA-256, but the tree hash {}", sealed.hash));
        }
        staging.publish(&sealed, self.held)?;
        report(Stage::Installed, length, Some(length));
        Ok(())
    }

    fn all_failed(&self, verdicts: &[Verdict]) -> Error {
        let Binding { name, hash, downloads, .. } = self.binding;
        let mut message = format!("cannot install the artifact {:?} ({hash}):", excerpt(name));
        for (source, Verdict { reason, attempts, .. }) in downloads.iter().zip(verdicts) {
            let tries = if *attempts > 1 { format!(" (tried {attempts} times)") } else { String::new() };
            message += "\n  ";
            message += &format!("{source}: {reason}{tries}").replace('\n', "\\n");
        }
        let kinds = verdicts.iter().map(|verdict| verdict.kind);
        let common = kinds.reduce(|kind, other| if kind == other { kind } else { ErrorKind::Download });
        Error::new(common.unwrap_or(ErrorKind::Download), message)
    }
}
