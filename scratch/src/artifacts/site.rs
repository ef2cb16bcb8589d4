//! Call sites of `artifact!`: after the first call, one `stat`.

use std::path::PathBuf;
use std::sync::{PoisonError, RwLock};
use std::time::SystemTime;

use scratch_manifest::artifacts::{FILE_NAME, Target};

use super::install::ensure;
use super::install::progress::Report;
use super::store::{Need, needs};
use super::types::platform::TARGET;
use super::{Binding, Download, InstallOptions, Platform};
use crate::context::{ContextId, project};
use crate::{Context, Error, ErrorKind, Package, Result, usage};

/// A binding, as the macro compiles it in.
#[derive(Clone, Copy)]
pub struct CompiledBinding {
    /// The target that it is for; `None` for all.
    pub target: Option<Target<'static>>,
    /// In hex.
    pub hash: &'static str,
    /// Each URL, with its SHA-256 in hex, its `size` or 0, its `strip`, and its `file` or nothing.
    pub downloads: &'static [(&'static str, &'static str, u64, u32, &'static str)],
}

/// One `artifact!("name")` in a program.
pub struct ArtifactSite {
    caller: Package,
    pub(crate) name: &'static str,
    binding: Option<CompiledBinding>,
    /// The last result, the context that it is for, and when its use is to be recorded again.
    remembered: RwLock<Option<(PathBuf, ContextId, SystemTime)>>,
}

impl ArtifactSite {
    /// Keeps the one candidate that is for the target. The macro runs on the build host, and cannot choose.
    pub const fn new(caller: Package, name: &'static str, mut candidates: &[CompiledBinding]) -> Self {
        let mut binding = None;
        while let [candidate, rest @ ..] = candidates {
            binding = match &candidate.target {
                Some(target) if !is_this_target(target) => binding,
                _ => Some(*candidate),
            };
            candidates = rest;
        }
        Self { caller, name, binding, remembered: RwLock::new(None) }
    }

    /// What the last call returned, if that is still right.
    pub(crate) fn recall(&self) -> Option<PathBuf> {
        let remembered = self.remembered.read().unwrap_or_else(PoisonError::into_inner);
        let (path, context, next_record) = remembered.as_ref()?;
        (*context == ContextId::current() && SystemTime::now() < *next_record && path.is_dir())
            .then(|| path.clone())
    }

    pub(crate) fn is_by_platform(&self) -> bool {
        self.binding.is_none_or(|binding| binding.target.is_some())
    }

    pub(crate) fn check_platform(&self, options: &InstallOptions) -> Result<()> {
        let asked_for = options.platform.as_ref().filter(|_| self.is_by_platform());
        let Some(other) = asked_for.filter(|it| **it != Platform::current()) else { return Ok(()) };
        let (name, current) = (self.name, Platform::current());
        let problem =
            format!("`artifact!({name:?})` has only the binding for {current}, and not for {other}");
        let message = problem + "; use `ensure_artifact_installed_with`";
        Err(Error::new(ErrorKind::InvalidKey, message))
    }

    /// The directory, and whether this call installed it.
    pub(crate) fn open(
        &self,
        context: &Context,
        options: &InstallOptions,
        report: Report,
    ) -> Result<(PathBuf, bool)> {
        let binding = self.binding()?;
        let found = ensure::ensure(&binding, &options.clone().package(self.caller), report)?;
        if let Some(held) = &found.held {
            // The caller has only a path, so the lease has to outlive the call.
            held.lease.iter().for_each(|lease| context.lease_scope().keep(lease));
            let mut needs = Need::of_project(context, &binding.hash);
            needs.extend(project::executable().map(|path| Need::new(needs::EXECUTABLE, path, self.name)));
            needs::note(held, Some(self.caller), &needs);
        }
        let remembered = (found.path.clone(), context.id(), SystemTime::now() + usage::DAY);
        *self.remembered.write().unwrap_or_else(PoisonError::into_inner) = Some(remembered);
        Ok((found.path, found.is_new))
    }

    fn binding(&self) -> Result<Binding> {
        let Some(CompiledBinding { hash, downloads, .. }) = self.binding else {
            let place = format!("the {FILE_NAME} of {}", self.caller.name());
            return Err(super::bindings::not_for_platform(&place, self.name, &Platform::current()));
        };
        let downloads = downloads.iter().map(|&(url, sha256, size, strip, file)| {
            let (size, file) = ((size > 0).then_some(size), (!file.is_empty()).then(|| file.to_owned()));
            Ok(Download { url: url.to_owned(), sha256: sha256.parse()?, size, strip, file })
        });
        let downloads = downloads.collect::<Result<_>>()?;
        Ok(Binding { name: self.name.to_owned(), hash: hash.parse()?, platform: None, lazy: true, downloads })
    }
}

const fn is_this_target(target: &Target<'_>) -> bool {
    let mut index = 0;
    while index < TARGET.len() && target[index].as_bytes().eq_ignore_ascii_case(TARGET[index].as_bytes()) {
        index += 1;
    }
    index == TARGET.len()
}
