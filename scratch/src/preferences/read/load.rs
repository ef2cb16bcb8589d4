//! One load: read the layers, apply the declarations, and say what is odd.

use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

use scratch_manifest::preferences::declared::{Concern, Finding, Resolved, Surroundings};
use scratch_manifest::workspace::locked_packages;

use super::layers::{self, LayerReader};
use crate::fs::imp::HOME_VARIABLE;
use crate::fs::watch::Watch;
use crate::preferences::advice::with_way_to_edit;
use crate::preferences::snapshot::Preferences;
use crate::preferences::warnings;
use crate::{Context, Error, ErrorKind, Package, Result};

pub(crate) struct Load {
    pub(super) preferences: Preferences,
    /// Without its table, which `preferences` has.
    resolved: Resolved,
    watch: Watch,
}

pub(crate) fn working_directory() -> Option<PathBuf> {
    std::env::current_dir().ok()
}

/// Where this process's loads have started relative paths. A save needs them after a change of directory.
pub(crate) fn earlier_working_directories() -> MutexGuard<'static, Vec<PathBuf>> {
    static USED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
    USED.lock().unwrap_or_else(PoisonError::into_inner)
}

fn remember_working_directory(directory: &PathBuf) {
    let mut used = earlier_working_directories();
    if !used.contains(directory) {
        used.push(directory.clone());
    }
}

pub(crate) fn surroundings(context: &Context) -> Surroundings<'_> {
    let home = context.environment().get(HOME_VARIABLE).map(std::path::Path::new);
    Surroundings { home: home.filter(|home| home.is_absolute()), working_directory }
}

impl Load {
    pub(crate) fn new(context: &Context, package: &Package, around: Surroundings<'_>) -> Result<Self> {
        let mut reader = LayerReader::new(context, package);
        let tables = reader.tables(&layers::sources(context)?).map_err(with_way_to_edit)?;
        let mut resolved = package.resolve(tables, around)?;
        resolved.working_directory.iter().for_each(remember_working_directory);
        let mut said = reader.warnings;
        said.extend(warnings::about_member_tables(context, package));
        for finding in &resolved.findings {
            let is_told = match finding.concern {
                Concern::BadValue => resolved.fault(&[""; 0]).is_none(),
                Concern::Unknown => !may_be_another_versions(context, package, &finding.key),
                Concern::Lookalike => false,
                _ => true,
            };
            said.extend(is_told.then(|| warnings::tell(finding.message.clone())));
        }
        let preferences = Preferences::new(*package, std::mem::take(&mut resolved.table)).with_warnings(said);
        Ok(Self { preferences, resolved, watch: reader.watch })
    }

    /// The snapshot, unless a value at, above or beneath `key` breaks its declaration.
    pub(crate) fn checked(&self, key: &[&str]) -> Result<&Preferences> {
        self.resolved.fault(key).map_or(Ok(&self.preferences), |fault| Err(with_way_to_edit(refusal(fault))))
    }

    pub(super) fn require_no_fault(&self) -> Result<()> {
        let fault = self.resolved.findings.iter().find(|finding| finding.concern == Concern::BadValue);
        fault.map_or(Ok(()), |fault| Err(with_way_to_edit(refusal(fault))))
    }

    pub(crate) fn uses_working_directory(&self) -> bool {
        self.resolved.working_directory.is_some()
    }

    pub(super) fn is_current(&self) -> bool {
        let used = &self.resolved.working_directory;
        self.watch.is_unchanged() && (used.is_none() || *used == working_directory())
    }
}

pub(crate) fn refusal(finding: &Finding) -> Error {
    finding.origin.path().into_iter().fold(Error::new(ErrorKind::WrongType, &finding.message), Error::at)
}

/// A version that has not run yet cannot be asked, so then only a likely misspelling is unknown.
fn may_be_another_versions(context: &Context, package: &Package, key: &[String]) -> bool {
    let seen = package.all_declarations();
    let locked = || Some(locked_packages(context.project_manifest().ok()??).ok()??.count(package.name()));
    seen.iter().any(|declarations| declarations.knows(key))
        || (package.declarations().nearest(key).is_none()
            && locked().is_some_and(|locked| locked > seen.len()))
}
