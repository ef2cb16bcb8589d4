//! The project being built, as seen from inside any of its packages, and what would change it.

mod cargo_config;
mod cargo_process;
mod compilation;
mod reuse;
mod search;
#[cfg(target_os = "linux")]
mod stand_in;

use std::env;
use std::io::Write;
use std::path::PathBuf;
use std::sync::OnceLock;

use scratch_manifest::preferences::LOCAL_FILE;
use scratch_manifest::printable;

use self::cargo_process::CargoProcess;
pub(crate) use self::compilation::Compilation;

const PROJECT_VARIABLE: &str = "SCRATCH_PROJECT";

#[derive(Clone)]
pub(crate) struct Project {
    /// The name of the calling package.
    pub(crate) package: String,
    /// The root manifest, if there is a project.
    pub(crate) manifest: Option<PathBuf>,
    /// Variables that differ when another project is built, with the values that Cargo has for them.
    pub(crate) variables: Vec<(&'static str, Option<String>)>,
    /// Where no variable would, a file that makes every build compile the package.
    pub(crate) stamp: Option<PathBuf>,
    /// The compilation beside whose output a stand-in may lie.
    #[cfg(target_os = "linux")]
    stand_in_for: Option<Compilation>,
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

    fn find(own: Option<&Compilation>) -> Result<Self, String> {
        let package = env::var("CARGO_PKG_NAME").ok().filter(|name| !name.is_empty()).ok_or(
            "cannot tell which package this is, because CARGO_PKG_NAME is not set\nhelp: build with Cargo",
        )?;
        let cargo = CargoProcess::find(own);
        let cargo = cargo.as_ref();
        // A compiler cache's key comes from a pass without `--out-dir`, which must decide as the real one does.
        let asked_for = |own| cargo?.asked_for.as_ref().filter(|asked_for| asked_for.is_same_as(own));
        let compilation = own.map(|own| asked_for(own).filter(|_| own.out_dir.is_none()).unwrap_or(own));
        let given = env::var_os(PROJECT_VARIABLE).map(PathBuf::from);
        let finding = match &given {
            Some(path) => search::given(path, &package, compilation, cargo)?,
            None => search::search(&package, compilation, cargo),
        };
        let is_named = given.as_ref().is_some_and(|path| path.is_absolute() || path.as_os_str().is_empty());
        let mut project = Self {
            package,
            manifest: finding.manifest,
            variables: vec![(PROJECT_VARIABLE, env::var(PROJECT_VARIABLE).ok())],
            stamp: None,
            // Naming the project is the way to a target directory without a broken link in it.
            #[cfg(target_os = "linux")]
            stand_in_for: compilation.filter(|_| cargo.is_some() && given.is_none()).cloned(),
        };
        if let Some(doubt) = finding.doubt {
            project.warn(&doubt);
        }
        if let Some(compilation) = compilation.filter(|_| !is_named) {
            let manifest = project.manifest.as_deref();
            project.variables.extend(reuse::telling_variables(compilation, cargo, manifest));
            // A relative `SCRATCH_PROJECT` means the same for as long as Cargo starts in the same place.
            let starts_at_shell =
                |it: &CargoProcess| search::shell_directory(cargo).as_ref() == Some(&it.directory);
            let cargo = cargo.filter(|cargo| given.is_none() || !starts_at_shell(cargo));
            if cargo.is_some_and(|cargo| reuse::may_go_unseen(compilation, cargo, manifest)) {
                project.stamp = Some(reuse::stamp(compilation)?);
                project.warn(
                    "compiles in every build, or another project could reuse it with the wrong preferences",
                );
            }
        }
        Ok(project)
    }

    /// What changes with the project besides its manifest: the local file, and where possible a stand-in.
    pub(crate) fn other_files(&self) -> Vec<PathBuf> {
        let Some(manifest) = &self.manifest else { return Vec::new() };
        let local = manifest.with_file_name(LOCAL_FILE);
        let files = local.exists().then(|| local.clone()).into_iter();
        #[cfg(target_os = "linux")]
        let files =
            files.chain(self.stand_in_for.iter().flat_map(|it| stand_in::files(it, manifest, &local)));
        files.collect()
    }

    fn warn(&self, problem: &str) {
        warn(&format!(
            "{} {problem}\n  = help: set {PROJECT_VARIABLE} to the project's root, as `cargo scratch init` does, or to \
             nothing for no project",
            self.package
        ));
    }
}

/// Not a lint: Cargo silences those in a dependency, and `#![deny(warnings)]` makes them errors.
/// It passes on whatever else the compiler prints.
pub(crate) fn warn(message: &str) {
    let _ = std::io::stderr().write_all(printable(&format!("warning: {message}\n")).as_bytes());
}
