//! One load: read the layers, apply the declarations, and say what is odd.

use std::path::{Path, PathBuf};
use std::sync::Mutex;

use scratch_manifest::preferences::declared::{
    Concern, Declarations, Finding, Meaning, Resolved, Scalar, Surroundings, node_at,
};
use scratch_manifest::workspace::locked_packages;
use scratch_manifest::{Node, Table};

use super::layers::{self, LayerReader};
use crate::fs::imp::HOME_VARIABLE;
use crate::fs::locked;
use crate::fs::watch::Watch;
use crate::preferences::advice::with_way_to_edit;
use crate::preferences::snapshot::Preferences;
use crate::preferences::{tree, warnings};
use crate::{Context, Error, ErrorKind, Package, Result};

pub(crate) struct Load {
    pub(super) preferences: Preferences,
    /// Without its table, which `preferences` has.
    resolved: Resolved,
    watch: Watch,
}

fn working_directory() -> Option<PathBuf> {
    std::env::current_dir().ok()
}

/// Where this process's loads have started relative paths.
static EARLIER_DIRECTORIES: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// Whether `node` is what the path at `key` of `loaded` loaded as before the working directory changed.
pub(crate) fn was_path(declarations: &Declarations, loaded: &Table, key: &[String], node: &Node) -> bool {
    let is_path = matches!(declarations.meaning(key), Meaning::Key(it) if it.kind.scalar == Scalar::Path);
    let now = is_path.then(|| node_at(loaded, key)).flatten().filter(|now| now.origin.path().is_none());
    let Some((now, here)) = now.and_then(|now| Some((tree::texts(now), working_directory()?))) else {
        return false;
    };
    locked(&EARLIER_DIRECTORIES).iter().any(|earlier| {
        let then =
            |path: &&str| Path::new(path).strip_prefix(&here).map_or(path.into(), |it| earlier.join(it));
        now.iter().map(then).eq(tree::texts(node).into_iter().map(PathBuf::from))
    })
}

pub(crate) fn surroundings(context: &Context) -> Surroundings<'_> {
    let home = context.environment().get(HOME_VARIABLE).map(Path::new);
    Surroundings { home: home.filter(|home| home.is_absolute()), working_directory }
}

impl Load {
    pub(crate) fn new(context: &Context, package: &Package, around: Surroundings<'_>) -> Result<Self> {
        let mut reader = LayerReader::new(context, package);
        let tables = reader.tables(&layers::sources(context)?).map_err(with_way_to_edit)?;
        let mut resolved = package.resolve(tables, around)?;
        if let Some(directory) = &resolved.working_directory {
            let mut earlier = locked(&EARLIER_DIRECTORIES);
            earlier.retain(|it| it != directory);
            earlier.push(directory.clone());
        }
        let mut said = reader.warnings;
        said.extend(warnings::about_member_tables(context, package));
        let own = context.application().filter(|it| it.package == *package);
        let unread = own.map(|own| (own.unread_variables)(context.environment(), own)).unwrap_or_default();
        for finding in resolved.findings.iter().chain(&unread) {
            let is_told = match finding.concern {
                Concern::BadValue => resolved.fault(&[""; 0]).is_none(),
                Concern::Unknown => !may_be_another_versions(context, package, &finding.key),
                Concern::Lookalike | Concern::Exposed => false,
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
