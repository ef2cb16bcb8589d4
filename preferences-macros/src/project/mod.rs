//! Which project a package is compiled for.
//!
//! Cargo tells that to the root package alone. Any other must be told by `SCRATCH_PROJECT`. Without a name there
//! are only signs, which are enough to stop a build, but never to choose a constant.

mod compilation;

use std::env;
use std::path::{Component, Path, PathBuf};
use std::sync::OnceLock;

use scratch_manifest::build_directory::{self, is_same};
use scratch_manifest::workspace::{self, MANIFEST, name_in_config};

pub(crate) use self::compilation::Compilation;

pub(crate) const VARIABLE: &str = "SCRATCH_PROJECT";
/// With one of these, the output may lie anywhere, also inside another project.
const OUTPUT_VARIABLES: [&str; 3] = ["CARGO_TARGET_DIR", "CARGO_BUILD_TARGET_DIR", "CARGO_BUILD_BUILD_DIR"];

/// Each path is a root manifest.
#[derive(Clone)]
pub(crate) enum Project {
    /// By `SCRATCH_PROJECT`, which is empty for no project.
    Named { manifest: Option<PathBuf>, rival: Option<Rival>, is_relative: bool },
    /// The calling package is the root of what is being built.
    Root { manifest: PathBuf, shares_output: bool },
    /// `holder` has the package as a member, or holds the target directory. `seen` has it too, and the one at `PWD`.
    Unnamed { holder: Option<PathBuf>, seen: Vec<PathBuf> },
}

/// A project that is being built while another is named.
#[derive(Clone)]
pub(crate) struct Rival {
    pub(crate) manifest: PathBuf,
    /// Otherwise it only holds the target directory or `PWD`.
    pub(crate) is_certain: bool,
    /// Nobody chose the name for this build: Cargo took it from the configuration around its working directory.
    pub(crate) is_name_inherited: bool,
}

impl Project {
    /// A compiler serves one crate, so it looks once. An editor's macro server looks every time.
    pub(crate) fn being_built() -> Result<Self, String> {
        static OF_COMPILER: OnceLock<Result<Project, String>> = OnceLock::new();
        let find = || match env::var_os(VARIABLE) {
            Some(name) => Self::named(Path::new(&name)),
            None => Ok(Self::without_name()),
        };
        if Compilation::current().crate_name.is_some() {
            OF_COMPILER.get_or_init(find).clone()
        } else {
            find()
        }
    }

    fn named(name: &Path) -> Result<Self, String> {
        if name.as_os_str().is_empty() {
            return Ok(Self::Named { manifest: None, rival: None, is_relative: false });
        }
        let manifest = workspace::given_manifest(&shell_directory().unwrap_or_default().join(name));
        if !(manifest.is_absolute() && manifest.is_file()) {
            return Err(format!(
                "{VARIABLE} means {}, which cannot be found\n\
                 help: set it to the absolute path of the project's root, or to nothing for no project",
                manifest.display()
            ));
        }
        let is_name_inherited = name_in_config(&manifest).is_some_and(|entry| entry == name);
        let workspace = workspace_of_compiler();
        let holder = || holder().filter(|holder| is_name_inherited && !shares_output(holder));
        // `PWD` may be stale, but Cargo cannot have inherited the name from outside its project.
        let beneath =
            shell_directory().filter(|it| is_name_inherited && it.starts_with(manifest.with_file_name("")));
        let built = workspace.clone().or_else(holder).or_else(|| root_around(&beneath?));
        let built = built.filter(|it| !is_same(it, &manifest) && is_editable(it));
        let rival =
            built.map(|manifest| Rival { manifest, is_certain: workspace.is_some(), is_name_inherited });
        Ok(Self::Named { manifest: Some(manifest), rival, is_relative: name.is_relative() })
    }

    fn without_name() -> Self {
        let (compilation, own) = (Compilation::current(), own_manifest());
        let root = |manifest: PathBuf| Self::Root { shares_output: shares_output(&manifest), manifest };
        if let Some(workspace) = workspace_of_compiler() {
            // In a copy of a checkout, Cargo goes on watching the original's manifest for a member. So a member
            // needs a name too, unless nobody can give it one.
            if is_same(&workspace, &own) || workspace::is_downloaded(&workspace) {
                return root(workspace);
            }
            return Self::Unnamed { holder: Some(workspace.clone()), seen: vec![workspace] };
        }
        let is_temporary = compilation.directories.iter().any(|it| build_directory::is_temporary(it));
        // `cargo build -p` makes a dependency primary too, and a shared target directory hands a library on.
        let stands_alone = || own.parent().and_then(root_around).is_none_or(|it| it == own);
        if is_primary() && (is_temporary || (env::var_os("CARGO_BIN_NAME").is_some() && stands_alone())) {
            return Self::Root { manifest: own, shares_output: false };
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
        if compilation.crate_name.is_none() && is_cargo() && nearest().is_some_and(|it| is_same(&it, &own)) {
            return root(own);
        }
        Self::Unnamed { holder, seen }
    }
}

pub(crate) fn package_name() -> Result<String, String> {
    let unknown =
        "cannot tell which package this is, because CARGO_PKG_NAME is not set\nhelp: build with Cargo";
    env::var("CARGO_PKG_NAME").ok().filter(|name| !name.is_empty()).ok_or_else(|| unknown.to_owned())
}

pub(crate) fn own_manifest() -> PathBuf {
    Path::new(&env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default()).join(MANIFEST)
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
    let compilation = Compilation::current();
    let is_elsewhere = compilation.crate_name.is_some() && !compilation.runs_in_root;
    env::var("PWD").ok().filter(|value| !(is_elsewhere && is_same(Path::new(value), Path::new("."))))
}

fn shell_directory() -> Option<PathBuf> {
    let given = Some(PathBuf::from(shell_variable()?)).filter(|path| path.is_absolute())?;
    // Cargo looks for a manifest above the real directory, not above a link to it.
    if cfg!(unix) { given.canonicalize().ok() } else { Some(given) }
}

/// Other build systems compile each library in its own directory, which does not make it the root.
fn is_cargo() -> bool {
    env::var_os("CARGO").is_some()
}

fn workspace_of_compiler() -> Option<PathBuf> {
    let manifest = env::current_dir().ok()?.join(MANIFEST);
    (Compilation::current().runs_in_root && is_cargo() && manifest.is_file()).then_some(manifest)
}

fn holder() -> Option<PathBuf> {
    root_around(build_directory::owner(&Compilation::current().directories.first()?.join("output"))?)
}

/// Whether the output is not simply in this project's own target directory: it was sent there, or lies behind a link.
fn shares_output(manifest: &Path) -> bool {
    let Some(output) = Compilation::current().directories.first() else { return true };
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
