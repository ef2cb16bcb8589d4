//! `build::keep`.

use std::path::{Path, PathBuf};

use super::{directive, out_dir};
use crate::{Entry, Result};

/// The files of an entry, under `OUT_DIR`. A later link step then finds them whatever has become of the depot.
///
/// ```no_run
/// # fn compile(_: &std::path::Path) -> std::io::Result<()> { Ok(()) }
/// let target = std::env::var("TARGET").unwrap();
/// let entry = scratch::get_scratch!("builds")?.entry(target).depends_on_contents("vendor").dir(compile)?;
/// println!("cargo::rustc-link-search=native={}", scratch::build::keep(&entry)?.display());
/// # std::io::Result::Ok(())
/// ```
///
/// They are copies, dated when they were made, so that make sees a change. Cargo is told to watch the entry's input files.
///
/// # Errors
/// Outside a build script, or if `OUT_DIR` cannot be written.
pub fn keep(entry: &Entry) -> Result<PathBuf> {
    let out_dir = out_dir::path("build::keep")?;
    // What the script itself writes is newer after each run.
    let inputs = Vec::from_iter(entry.inputs.iter().filter(|input| !input.starts_with(&out_dir)));
    inputs.iter().try_for_each(|input| watch(input, &out_dir))?;
    // With no line at all, Cargo watches the whole package.
    if !inputs.is_empty() {
        directive::watch_variable("SCRATCH_REFRESH")?;
    }
    out_dir::keep(entry, &out_dir, entry.lasting_name().as_os_str().as_encoded_bytes())
}

/// Told to watch a missing file, Cargo runs the script in every build. So it watches the folder that lacks it.
fn watch(input: &Path, out_dir: &Path) -> Result<()> {
    if input.exists() {
        return directive::watch_file(input);
    }
    // Cargo walks all of a folder. The package's own may hold the target directory, and others may be vast.
    let package = std::env::current_dir()?;
    let is_small =
        |folder: &&Path| folder.starts_with(&package) && *folder != package && !out_dir.starts_with(folder);
    match input.ancestors().find(|above| above.exists()).filter(is_small) {
        Some(folder) => directive::watch_file(folder),
        None => {
            directive::watch_file(input)?;
            let warning =
                format!("the input {input:?} does not exist, so the build script runs in every build");
            directive::print("warning", &warning)
        }
    }
}
