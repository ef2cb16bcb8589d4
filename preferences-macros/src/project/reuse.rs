//! Keeping a crate that was compiled for one project from being reused for another.
//!
//! Projects that share a target directory share a compiled dependency, unless a variable or a file
//! that it watches differs between their builds. No file does. `PWD` does, if it leads to the project.

use std::env;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use scratch_manifest::build_directory;

use super::cargo_process::CargoProcess;
use super::{Compilation, search};

/// The variables that differ when another project is built, as far as any does.
pub(super) fn telling_variables(
    compilation: &Compilation,
    cargo: Option<&CargoProcess>,
    manifest: Option<&Path>,
) -> Vec<(&'static str, Option<String>)> {
    let is_inside = is_output_inside(compilation, manifest);
    let moving = search::OUTPUT_VARIABLES.into_iter().filter(|_| is_inside);
    let mut variables = Vec::from_iter(moving.map(|name| (name, env::var(name).ok())));
    // A package beneath the root is compiled for that root alone, or for another checkout of it.
    if !(is_inside && compilation.runs_in_root) {
        match search::shell_variable(cargo) {
            Some(value) if !value.contains(char::REPLACEMENT_CHARACTER) => {
                variables.push(("PWD", Some(value)))
            }
            // Without a view of Cargo, a compiler cache may have dropped it, and every build would see a change.
            None if cargo.is_some() && env::var_os("PWD").is_none() => variables.push(("PWD", None)),
            _ => {}
        }
    }
    variables
}

/// Whether another project could come to use this output with every variable unchanged.
pub(super) fn may_go_unseen(
    compilation: &Compilation,
    cargo: &CargoProcess,
    manifest: Option<&Path>,
) -> bool {
    let is_private = is_output_inside(compilation, manifest) && !search::is_output_moved(Some(cargo));
    let shell_leads_here = || {
        let root = search::shell_directory(Some(cargo)).and_then(|directory| search::root_around(&directory));
        root.zip(manifest).is_some_and(|(root, manifest)| build_directory::is_same(&root, manifest))
    };
    let is_temporary = compilation.out_dir.as_deref().is_none_or(build_directory::is_temporary);
    !(compilation.runs_in_root || is_private || is_temporary || shell_leads_here())
}

/// Creates a file that is newer than this build, so that a crate which watches it is never fresh.
/// `cargo build -v` shows its name as the reason.
pub(super) fn stamp(compilation: &Compilation) -> Result<PathBuf, String> {
    let name = format!("{}.set-SCRATCH_PROJECT-to-stop-rebuilds", compilation.stem);
    let path = compilation.out_dir.clone().unwrap_or_default().join(name);
    // Some file systems count time in steps of two seconds.
    let created =
        File::create(&path).and_then(|file| file.set_modified(SystemTime::now() + Duration::from_secs(2)));
    created.map_err(|cause| format!("cannot create {}: {cause}", path.display()))?;
    Ok(path)
}

/// Behind a link, it may be another project's too.
fn is_output_inside(compilation: &Compilation, manifest: Option<&Path>) -> bool {
    let paths = compilation.build_directory().zip(manifest.and_then(Path::parent));
    let real = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.to_owned());
    paths.is_some_and(|(output, root)| output.starts_with(root) && real(output).starts_with(real(root)))
}
