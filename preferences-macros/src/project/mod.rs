//! The project being built, as seen from inside any of its packages, and what would change it.

mod cargo_process;
mod compilation;
mod search;
mod sharing;

use std::env;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use scratch_manifest::printable;

use self::cargo_process::{CargoProcess, Request};
pub(crate) use self::compilation::Compilation;

const PROJECT_VARIABLE: &str = "SCRATCH_PROJECT";
const OUTPUT_VARIABLES: [&str; 3] = ["CARGO_TARGET_DIR", "CARGO_BUILD_TARGET_DIR", "CARGO_BUILD_BUILD_DIR"];

#[derive(Clone)]
pub(crate) struct Project {
    /// The name of the calling package.
    pub(crate) package: String,
    /// The root manifest, if there is a project.
    pub(crate) manifest: Option<PathBuf>,
    /// Variables that differ when another project is built.
    pub(crate) variables: Vec<&'static str>,
    /// Files that do; see [`sharing`].
    pub(crate) stamps: Vec<PathBuf>,
}

impl Project {
    /// A compiler serves one crate, so it looks once. An editor's macro server looks every time.
    pub(crate) fn being_built() -> Result<Self, String> {
        static OF_COMPILER: OnceLock<Result<Project, String>> = OnceLock::new();
        match Compilation::current() {
            Some(compilation) => OF_COMPILER.get_or_init(|| Self::find(Some(compilation))).clone(),
            None => Self::find(None),
        }
    }

    fn find(compilation: Option<&Compilation>) -> Result<Self, String> {
        let package = env::var("CARGO_PKG_NAME").ok().filter(|name| !name.is_empty()).ok_or(
            "cannot tell which package this is, because CARGO_PKG_NAME is not set\nhelp: build with Cargo",
        )?;
        let cargo = compilation.and_then(|_| CargoProcess::find());
        let given = env::var_os(PROJECT_VARIABLE).map(PathBuf::from);
        let finding = match &given {
            Some(path) => search::given(path, cargo.as_ref())?,
            None => search::search(&package, compilation, cargo.as_ref()),
        };
        let mut project = Self {
            package,
            manifest: finding.manifest,
            variables: vec![PROJECT_VARIABLE],
            stamps: Vec::new(),
        };
        if let Some(doubt) = finding.doubt {
            project.warn(&doubt);
        }
        if let Some(compilation) = compilation {
            let is_named = given.is_some_and(|path| path.is_absolute() || path.as_os_str().is_empty());
            project.guard_against_reuse(compilation, cargo.as_ref(), is_named)?;
        }
        Ok(project)
    }

    /// Chooses what to watch so that another project does not get this one's compiled crate.
    fn guard_against_reuse(
        &mut self,
        compilation: &Compilation,
        cargo: Option<&CargoProcess>,
        is_named: bool,
    ) -> Result<(), String> {
        let Some(out_dir) = compilation.out_dir.as_deref() else { return Ok(()) };
        // A package beneath the root is compiled for that root alone, so only others take turns.
        let takes_turns = cargo.filter(|_| !compilation.runs_in_root);
        let manifest = self.manifest.as_deref();
        let is_shared = takes_turns.is_some() && sharing::record_turn(compilation, out_dir, manifest);
        if is_named {
            return Ok(());
        }
        let is_inside = manifest.and_then(Path::parent).is_some_and(|root| out_dir.starts_with(root));
        if is_inside {
            self.variables.extend(OUTPUT_VARIABLES);
        }
        if !(is_inside && compilation.runs_in_root) && can_watch_shell(cargo) {
            self.variables.push("PWD");
        }
        let Some(cargo) = takes_turns else { return Ok(()) };
        let follows_shell =
            cargo.request == Request::Here && search::shell_directory().as_ref() == Some(&cargo.directory);
        let is_private = is_inside && !is_shared && !search::is_output_moved(Some(cargo));
        if follows_shell || is_private {
            return Ok(());
        }
        let directories =
            if is_shared { Vec::new() } else { sharing::arrival_directories(compilation, out_dir) };
        if directories.is_empty() {
            self.warn("will compile in every build, since Cargo cannot see which project uses the target directory next");
        }
        self.stamps = sharing::stamps(compilation, out_dir, directories)?;
        Ok(())
    }

    /// Not a lint: Cargo silences those in a dependency, and `#![deny(warnings)]` makes them errors.
    /// It passes on whatever else the compiler prints.
    fn warn(&self, problem: &str) {
        let warning = format!(
            "warning: {} {problem}\n  = help: set {PROJECT_VARIABLE} to the project's root, as `cargo scratch init` \
             does, or to nothing for no project\n",
            self.package
        );
        let _ = std::io::stderr().write_all(printable(&warning).as_bytes());
    }
}

/// `option_env!` refuses what is not UTF-8. And a wrapper script resets `PWD` to the compiler's
/// directory, which Cargo would take for a change in every build.
fn can_watch_shell(cargo: Option<&CargoProcess>) -> bool {
    let shell = search::shell_directory();
    let is_reset = shell == env::current_dir().ok()
        && cargo.is_some_and(|cargo| shell.as_ref() != Some(&cargo.directory));
    !is_reset && env::var_os("PWD").is_none_or(|value| value.to_str().is_some())
}
