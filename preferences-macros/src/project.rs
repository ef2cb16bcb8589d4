//! Which project a package is compiled for.
//!
//! Cargo tells that to the root package alone. Any other must be told by `SCRATCH_PROJECT`. Without a name there
//! are only signs, which are enough to stop a build, but never to choose a constant.
//!
//! A workspace's member needs a name too, though its compiler runs in the root. Cargo notes the root manifest by its
//! absolute path, so a copied checkout would keep the original's constant. The name is a variable, and changes with
//! the copy.

use std::env;
use std::path::{Component, Path, PathBuf};

use scratch_manifest::build_directory::{self, is_same};
use scratch_manifest::workspace::{self, MANIFEST, locked_packages, name_in_config};

use crate::caller;
use crate::compilation::COMPILATION;
use crate::error::Result;

pub(crate) const VARIABLE: &str = "SCRATCH_PROJECT";
/// With one of these, the output may lie anywhere, also inside another project.
const OUTPUT_VARIABLES: [&str; 3] = ["CARGO_TARGET_DIR", "CARGO_BUILD_TARGET_DIR", "CARGO_BUILD_BUILD_DIR"];

/// What a build shows of its project. Each path is a root manifest.
#[derive(Default)]
pub(crate) struct Project {
    pub(crate) basis: Basis,
    /// The project, if it is known and there is one.
    pub(crate) manifest: Option<PathBuf>,
    pub(crate) rival: Option<Rival>,
    /// Among the signs, the project that has the package as a member, or holds the target directory.
    pub(crate) holder: Option<PathBuf>,
    /// All that the signs point to: that one, and the one at `PWD`.
    pub(crate) seen: Vec<PathBuf>,
}

/// How the project is known.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Basis {
    /// By `SCRATCH_PROJECT`, which is empty for no project.
    Name { is_relative: bool },
    /// The calling package is the root of what is being built.
    Root { shares_output: bool },
    /// It is not.
    #[default]
    Signs,
}

/// A project that is being built while another is named.
pub(crate) struct Rival {
    pub(crate) named: PathBuf,
    pub(crate) manifest: PathBuf,
    /// Otherwise it only holds the target directory or `PWD`.
    pub(crate) is_certain: bool,
    /// Nobody chose the name for this build: Cargo took it from the configuration around its working directory.
    pub(crate) is_name_inherited: bool,
}

impl Project {
    pub(crate) fn being_built() -> Result<Self> {
        env::var_os(VARIABLE).map_or_else(|| Ok(Self::without_name()), |name| Self::named(Path::new(&name)))
    }

    /// Those that are seen and may be the one being built. Cargo may have started in any, to install a
    /// stranger's program.
    pub(crate) fn candidates(&self, package: &str) -> Vec<&Path> {
        let seen = self.seen.iter().map(PathBuf::as_path);
        seen.filter(|it| Some(*it) == self.holder.as_deref() || may_have(it, package)).collect()
    }

    fn known(manifest: PathBuf, basis: Basis) -> Self {
        Self { basis, manifest: Some(manifest), ..Self::default() }
    }

    fn named(name: &Path) -> Result<Self> {
        if name.as_os_str().is_empty() {
            return Ok(Self { basis: Basis::Name { is_relative: false }, ..Self::default() });
        }
        let manifest = workspace::given_manifest(&shell_directory().unwrap_or_default().join(name));
        if !(manifest.is_absolute() && manifest.is_file()) {
            let problem = format!("{VARIABLE} means {}, which cannot be found", manifest.display());
            let help = "set it to the absolute path of the project's root, or to nothing for no project";
            return Err(format!("{problem}\nhelp: {help}").into());
        }
        let is_name_inherited = name_in_config(&manifest).is_some_and(|entry| entry == name);
        let workspace = workspace_of_compiler();
        let holder = || holder().filter(|holder| is_name_inherited && !shares_output(holder));
        // `PWD` may be stale, but Cargo cannot have inherited the name from outside its project.
        let beneath =
            shell_directory().filter(|it| is_name_inherited && it.starts_with(manifest.with_file_name("")));
        let built = workspace.clone().or_else(holder).or_else(|| root_around(&beneath?));
        let built = built.filter(|it| !is_same(it, &manifest) && is_editable(it));
        let (named, is_certain) = (manifest.clone(), workspace.is_some());
        let rival = built.map(|manifest| Rival { named, manifest, is_certain, is_name_inherited });
        Ok(Self { rival, ..Self::known(manifest, Basis::Name { is_relative: name.is_relative() }) })
    }

    fn without_name() -> Self {
        let own = caller::manifest();
        let root = |it: PathBuf| Self::known(it.clone(), Basis::Root { shares_output: shares_output(&it) });
        if let Some(workspace) = workspace_of_compiler() {
            // In a copy of a checkout, Cargo goes on watching the original's manifest for a member. So a member
            // needs a name too, unless nobody can give it one.
            if is_same(&workspace, &own) || workspace::is_downloaded(&workspace) {
                return root(workspace);
            }
            return Self { holder: Some(workspace.clone()), seen: vec![workspace], ..Self::default() };
        }
        let is_temporary = COMPILATION.directories.iter().any(|it| build_directory::is_temporary(it));
        // `cargo build -p` makes a dependency primary too, and a shared target directory hands a library on.
        let stands_alone = || own.parent().and_then(root_around).is_none_or(|it| it == own);
        if is_primary() && (is_temporary || (env::var_os("CARGO_BIN_NAME").is_some() && stands_alone())) {
            return Self::known(own, Basis::Root { shares_output: false });
        }
        // Had Cargo been started in a project that names itself, there would be a name.
        let at_shell = shell_directory().filter(|_| !is_temporary).and_then(|it| root_around(&it));
        let at_shell = at_shell.filter(|manifest| name_in_config(manifest).is_none());
        let holder = holder();
        let mut seen = Vec::from_iter(holder.iter().chain(&at_shell).cloned());
        seen.dedup_by(|left, right| is_same(left, right));
        let holder =
            holder.filter(|holder| !shares_output(holder) || (at_shell.is_some() && seen.len() == 1));
        // A doctest and an editor do not say where the workspace is.
        let nearest = || holder.clone().or(at_shell).or_else(|| root_around(own.parent()?));
        if !COMPILATION.is_compiler() && is_under_cargo() && nearest().is_some_and(|it| is_same(&it, &own)) {
            return root(own);
        }
        Self { holder, seen, ..Self::default() }
    }
}

/// Whether a project may depend on `package`. A build brings the lock file up to date first, but
/// `cargo install --path` does not.
pub(crate) fn may_have(manifest: &Path, package: &str) -> bool {
    locked_packages(manifest).ok().flatten().is_none_or(|it| it.contains(package))
        || caller::read(manifest).is_ok_and(|root| root.at(&["dependencies", package]).is_some())
}

/// Whether Cargo's command line asked for the calling package.
pub(crate) fn is_primary() -> bool {
    env::var_os("CARGO_PRIMARY_PACKAGE").is_some()
}

/// Whether it is somebody's own project: neither a download, nor written by a tool to stand for the real one.
pub(crate) fn is_editable(manifest: &Path) -> bool {
    !workspace::is_downloaded(manifest) && !build_directory::contains(manifest)
}

/// `PWD` as Cargo has it. sccache drops it, and a wrapper that is a shell script resets it to the compiler's directory.
pub(crate) fn shell_variable() -> Option<String> {
    let is_elsewhere = COMPILATION.is_compiler() && !COMPILATION.runs_in_root;
    env::var("PWD").ok().filter(|value| !(is_elsewhere && is_same(Path::new(value), Path::new("."))))
}

fn shell_directory() -> Option<PathBuf> {
    let given = Some(PathBuf::from(shell_variable()?)).filter(|path| path.is_absolute())?;
    // Cargo looks for a manifest above the real directory, not above a link to it.
    if cfg!(unix) { given.canonicalize().ok() } else { Some(given) }
}

/// Other build systems compile each library in its own directory, which does not make it the root.
fn is_under_cargo() -> bool {
    env::var_os("CARGO").is_some()
}

fn workspace_of_compiler() -> Option<PathBuf> {
    let manifest = env::current_dir().ok()?.join(MANIFEST);
    (COMPILATION.runs_in_root && is_under_cargo() && manifest.is_file()).then_some(manifest)
}

fn holder() -> Option<PathBuf> {
    root_around(build_directory::owner(&COMPILATION.directories.first()?.join("output"))?)
}

/// Whether the output is not simply in this project's own target directory: it was sent there, or lies behind a link.
fn shares_output(manifest: &Path) -> bool {
    let Some(output) = COMPILATION.directories.first() else { return true };
    let real = output.canonicalize().ok().zip(manifest.with_file_name("").canonicalize().ok());
    OUTPUT_VARIABLES.iter().any(|name| env::var_os(name).is_some())
        || output.components().any(|part| part == Component::ParentDir)
        || real.is_none_or(|(output, root)| !output.starts_with(root))
}

/// The root manifest that Cargo would use in `directory`. One that cannot be read is not the one being built.
fn root_around(directory: &Path) -> Option<PathBuf> {
    let package = directory.ancestors().find(|directory| directory.join(MANIFEST).is_file())?;
    workspace::root_manifest(package, workspace::own_cargo_home().as_deref()).ok()?
}
