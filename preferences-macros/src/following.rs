//! The project that constants and build scripts follow.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use scratch_manifest::Table;
use scratch_manifest::preferences::LOCAL_FILE;
use scratch_manifest::preferences::declared::Declarations;

use crate::dispute::{self, Dispute};
use crate::project::{self, Compilation, Project, VARIABLE};
use crate::watch::{Watch, warn};
use crate::{layers, secrets};

#[derive(Default)]
pub(crate) struct Following {
    /// With none, only variables and defaults count.
    pub(crate) manifest: Option<PathBuf>,
    pub(crate) disputes: Vec<Dispute>,
    pub(crate) watch: Watch,
}

impl Following {
    /// Worked out once for all the calls of a crate, but every time in an editor.
    pub(crate) fn of_caller(package: &str, declarations: &Declarations) -> Result<Arc<Self>, String> {
        static OF_COMPILER: OnceLock<Result<Arc<Following>, String>> = OnceLock::new();
        let new = || Self::new(package, declarations).map(Arc::new);
        if Compilation::current().crate_name.is_some() { OF_COMPILER.get_or_init(new).clone() } else { new() }
    }

    fn new(package: &str, declarations: &Declarations) -> Result<Self, String> {
        secrets::note(package, declarations);
        let is_compiler = Compilation::current().crate_name.is_some();
        let table_of = |manifest: &Path| -> Result<Table, String> {
            let mut tables = layers::of_project(package, manifest).map_err(|error| error.message)?.0;
            declarations.adapt(package, &mut tables);
            declarations.merge_all(tables).map_err(|error| error.message)
        };
        let (mut following, mut others) = (Self::default(), Vec::new());
        let mut may_create = is_compiler;
        match Project::being_built()? {
            Project::Named { manifest, rival, is_relative } => {
                if let (Some(manifest), Some(rival)) = (&manifest, rival) {
                    let (ours, theirs) = (table_of(manifest)?, table_of(&rival.manifest)?);
                    following.disputes = dispute::with_rival(package, (manifest, &ours), (&rival, &theirs));
                    others.push(rival.manifest);
                }
                (following.manifest, following.watch.shell) = (manifest, is_relative);
            }
            Project::Root { manifest, shares_output } => {
                may_create &= is_unseen_by_git(&manifest);
                (following.manifest, following.watch.shell) = (Some(manifest), shares_output);
            }
            Project::Unnamed { holder, seen } => {
                let candidates = dispute::candidates(package, holder.as_deref(), &seen);
                for manifest in &candidates {
                    following.disputes.extend(dispute::with_unnamed(package, manifest, &table_of(manifest)?));
                }
                if candidates.is_empty() && is_compiler {
                    warn(&format!(
                        "{package} is compiled without a project's preferences, because it can see no project\n\
                         help: set {VARIABLE} to the project's root, as `cargo scratch init` does, or to nothing for no project"
                    ));
                }
                (others, following.watch.shell) = (seen, true);
            }
        }
        if let Some(manifest) =
            following.manifest.as_deref().filter(|it| may_create && project::is_editable(it))
        {
            // It may be there already, or the sources may be read-only.
            let _ = create_local_file(manifest);
        }
        for manifest in following.manifest.iter().chain(&others) {
            let local = Some(manifest.with_file_name(LOCAL_FILE)).filter(|local| local.is_file());
            following.watch.files.extend([manifest.clone()].into_iter().chain(local));
        }
        Ok(following)
    }
}

/// Cargo can watch only a file that exists.
///
/// Dated now, it would count as changed in the next build. It gets the time of its folder's last change, which is
/// before this compilation, and after every build that read a local file which has since been removed.
fn create_local_file(manifest: &Path) -> io::Result<()> {
    let last_change = manifest.with_file_name("").metadata()?.modified()?;
    File::create_new(manifest.with_file_name(LOCAL_FILE))?.set_modified(last_change)
}

/// An author who never named the project expects no new file in `git status`, where it would stop `cargo publish`.
fn is_unseen_by_git(manifest: &Path) -> bool {
    let ignored = fs::read_to_string(manifest.with_file_name(".gitignore")).unwrap_or_default();
    ignored.lines().any(|line| line.trim_end().trim_start_matches('/') == LOCAL_FILE)
        || !manifest.ancestors().any(|above| above.join(".git").exists())
}
