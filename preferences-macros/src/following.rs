//! The project that constants and build scripts follow, and the layers that count there.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use scratch_manifest::preferences::declared::{Concern, Resolved, Surroundings};
use scratch_manifest::preferences::{
    self, LOCAL_FILE, LayerTable, local_table, manifest_tables, variable_tables,
};
use scratch_manifest::workspace::locked_packages;
use scratch_manifest::{Layer, Table};

use crate::compilation::{COMPILATION, once_per_crate, warn};
use crate::dispute::{self, Dispute};
use crate::error::Result;
use crate::project::{self, Basis, Project, VARIABLE};
use crate::watch::Watch;
use crate::{caller, secrets};

pub(crate) struct Following {
    /// With none, only variables and defaults count.
    pub(crate) manifest: Option<PathBuf>,
    pub(crate) disputes: Vec<Dispute>,
    pub(crate) watch: Watch,
}

impl Following {
    pub(crate) fn of_caller() -> Result<Arc<Self>> {
        static KEPT: OnceLock<Arc<Following>> = OnceLock::new();
        once_per_crate(&KEPT, Self::find)
    }

    fn find() -> Result<Self> {
        let (package, declarations) = (&caller::name()?, caller::declarations()?);
        secrets::note(package, &declarations);
        let table_of = |manifest: &Path| -> Result<Table> {
            let mut tables = layers(package, manifest)?;
            declarations.adapt(package, &mut tables);
            Ok(declarations.merge_all(tables)?)
        };
        let (project, mut disputes) = (Project::being_built()?, Vec::new());
        if let Some(rival) = &project.rival {
            disputes =
                dispute::with_rival(package, rival, &table_of(&rival.named)?, &table_of(&rival.manifest)?);
        }
        let candidates = project.candidates(package);
        for manifest in &candidates {
            disputes.extend(dispute::with_unnamed(package, manifest, &table_of(manifest)?));
        }
        if project.basis == Basis::Signs && candidates.is_empty() && COMPILATION.is_compiler() {
            warn(&format!(
                "{package} is compiled without a project's preferences, because it can see no project\n\
                 help: set {VARIABLE} to the project's root, as `cargo scratch init` does, or to nothing for no project"
            ));
        }
        if let Some(manifest) = project.manifest.as_deref().filter(|it| may_add_file(it, project.basis)) {
            // It may be there already, or the sources may be read-only.
            let _ = create_local_file(manifest);
        }
        let mut watch = Watch::of(&project);
        watch.shell |= matches!(project.basis, Basis::Signs | Basis::Root { shares_output: true });
        watch.files.extend(project.seen.iter().cloned());
        let local_files = Vec::from_iter(watch.files.iter().map(|it| it.with_file_name(LOCAL_FILE)));
        watch.files.extend(local_files.into_iter().filter(|local| local.is_file()));
        Ok(Self { manifest: project.manifest.clone(), disputes, watch })
    }

    /// What the project, its local file and the variables come to.
    pub(crate) fn values(&self) -> Result<Arc<Resolved>> {
        static KEPT: OnceLock<Arc<Resolved>> = OnceLock::new();
        once_per_crate(&KEPT, || {
            let (package, declarations) = (&caller::name()?, caller::declarations()?);
            let mut tables = self.manifest.as_deref().map_or(Ok(Vec::new()), |it| layers(package, it))?;
            let variables = variables();
            let variables = Vec::from_iter(variables.iter().map(|(name, value)| (&**name, &**value)));
            // One by one, since Cargo also watches a spelling that another one wins over.
            for variable in &variables {
                for set in variable_tables(package, vec![*variable]).unwrap_or_default() {
                    secrets::refuse_in_variable(package, &declarations, &set.table)?;
                }
            }
            tables.extend(variable_tables(package, variables)?);
            // A path that is relative to no file stays so, for the program's own working directory.
            let home = std::env::home_dir();
            let around = Surroundings { home: home.as_deref(), working_directory: || Some(PathBuf::new()) };
            let resolved = declarations.resolve(package, tables, around)?;
            let versions = || Some(locked_packages(self.manifest.as_ref()?).ok()??.count(package));
            for finding in &resolved.findings {
                match finding.concern {
                    // A bad value is an error where it is asked for, and another version may know any key.
                    Concern::BadValue => {}
                    Concern::Unknown if versions() > Some(1) => {}
                    _ => warn(&finding.message),
                }
            }
            Ok(resolved)
        })
    }
}

/// Every package's variables.
pub(crate) fn variables() -> Vec<(String, OsString)> {
    let named = std::env::vars_os().filter_map(|(name, value)| Some((name.into_string().ok()?, value)));
    named.filter(|(name, _)| preferences::is_preference_variable(name)).collect()
}

/// The project's and the local layer.
fn layers(package: &str, manifest: &Path) -> Result<Vec<LayerTable>> {
    let (root, local) = (caller::read(manifest)?, caller::read(&manifest.with_file_name(LOCAL_FILE))?);
    let shared = manifest_tables(&root, package)?.into_iter().map(|found| (Layer::Project, found));
    let all = shared.chain(local_table(&local, package)?.map(|found| (Layer::Local, found)));
    Ok(all.map(|(layer, found)| LayerTable { layer, table: found.table.clone() }).collect())
}

/// An author who never named the project expects no new file in `git status`, where it would stop `cargo publish`.
fn may_add_file(manifest: &Path, basis: Basis) -> bool {
    let ignored = fs::read_to_string(manifest.with_file_name(".gitignore")).unwrap_or_default();
    let is_expected = matches!(basis, Basis::Name { .. })
        || ignored.lines().any(|line| line.trim_end().trim_start_matches('/') == LOCAL_FILE)
        || !manifest.ancestors().any(|above| above.join(".git").exists());
    is_expected && COMPILATION.is_compiler() && project::is_editable(manifest)
}

/// Cargo can watch only a file that exists.
///
/// Dated now, it would count as changed in the next build. It gets the time of its folder's last change, which is
/// before this compilation, and after every build that read a local file which has since been removed.
fn create_local_file(manifest: &Path) -> io::Result<()> {
    let last_change = manifest.with_file_name("").metadata()?.modified()?;
    File::create_new(manifest.with_file_name(LOCAL_FILE))?.set_modified(last_change)
}
