//! All that the macros, the runtime and the command know of the inside of Cargo's build directory.
//!
//! Cargo promises nothing about it, so callers ask its documented variables first, and must be loud
//! when they learn nothing here. Beneath `[<triple>/]<profile>/` there are two layouts:
//!
//! | what | old | new |
//! |---|---|---|
//! | a library or a test | `deps/` | `build/<package>/<hash>/out/` |
//! | a build script | `build/<package>-<hash>/` | `build/<package>/<hash>/out/` |
//! | what that script printed | `build/<package>-<hash>/output` | `build/<package>/<hash>/run/stdout` |
//!
//! In both, finished programs are linked into the profile's directory, or into its `examples/`.

use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};

use crate::workspace::MANIFEST;

/// Cargo keeps one of these in each profile's directory, except on NFS.
const LOCKS: [&str; 2] = [".cargo-lock", ".cargo-build-lock"];

/// Where a file lies in a build directory, if it lies in one.
pub struct Location<'a> {
    /// The directory such as `target/debug`.
    pub profile: &'a Path,
    /// The package that the file was compiled from, where the layout tells.
    pub package: Option<&'a str>,
}

impl<'a> Location<'a> {
    /// Goes by the path alone. For a file that Cargo did not make, the result is its directory.
    pub fn of(output: &'a Path) -> Option<Self> {
        let directory = output.parent()?;
        // The deepest is an artifact dependency, in `<hash>/out/artifact/<kind>`.
        directory.ancestors().take(4).find_map(Self::of_unit).or_else(|| {
            let is_nested = matches!(name_of(directory), Some("deps" | "examples"));
            Some(Self { profile: if is_nested { directory.parent()? } else { directory }, package: None })
        })
    }

    fn of_unit(unit: &'a Path) -> Option<Self> {
        let (name, parent) = (name_of(unit)?, unit.parent()?);
        let (package, build) =
            if is_hash(name) { (name_of(parent)?, parent.parent()?) } else { (without_hash(name)?, parent) };
        build.ends_with("build").then_some(Self { profile: build.parent()?, package: Some(package) })
    }

    /// Whether Cargo has left its mark in the profile's directory.
    pub fn is_cargos(&self) -> bool {
        LOCKS.iter().any(|lock| self.profile.join(lock).exists())
    }

    /// Whether Cargo's library path, which is `listed`, is that of a build in this profile's directory.
    pub fn is_on_library_path(&self, listed: &OsStr) -> bool {
        let is_listed = |directory: &Path| std::env::split_paths(listed).any(|it| is_same(&it, directory));
        is_listed(&self.profile.join("deps")) || (is_listed(self.profile) && self.is_cargos())
    }
}

/// The directory, holding a manifest, in whose target directory the file `output` lies.
pub fn owner(output: &Path) -> Option<&Path> {
    let owner = |target| Path::parent(target).filter(|parent| parent.join(MANIFEST).is_file());
    let mut usual = output.ancestors().skip(1).filter(|directory| directory.ends_with("target"));
    usual.find_map(owner).or_else(|| {
        // Under another name, a target directory is known by the lock in each profile's directory.
        let target_or_triple = Location::of(output).filter(Location::is_cargos)?.profile.parent()?;
        owner(target_or_triple)
            .or_else(|| owner(target_or_triple.parent().filter(|it| it.join("CACHEDIR.TAG").exists())?))
    })
}

/// Whether `manifest` lies in a build directory, as those do that `cargo package` and trybuild write.
pub fn contains(manifest: &Path) -> bool {
    // In a new target directory, `cargo package` comes before either mark.
    let is_unpacked = manifest.ancestors().nth(2).is_some_and(|it| it.ends_with("package"))
        && manifest.with_file_name("Cargo.toml.orig").exists();
    let is_marked =
        |above: &Path| above.join("CACHEDIR.TAG").exists() && above.join(".rustc_info.json").exists();
    is_unpacked || manifest.ancestors().any(is_marked)
}

/// Whether `path` lies in the build directory that `cargo install` makes for a download.
pub fn is_temporary(path: &Path) -> bool {
    let inside = path.strip_prefix(std::env::temp_dir()).ok().and_then(Path::to_str);
    inside.is_some_and(|inside| inside.starts_with("cargo-install"))
}

/// Whether a program has the name of a test, a benchmark or a doctest, wherever it lies now.
pub fn is_named_like_a_test(executable: &Path) -> bool {
    executable.file_stem().is_some_and(|name| name == "rust_out") || has_cargos_hash(executable)
}

/// Whether a program's name ends in Cargo's hash, as only those of tests and benchmarks do.
pub fn has_cargos_hash(executable: &Path) -> bool {
    executable.file_stem().and_then(OsStr::to_str).and_then(without_hash).is_some()
}

/// The files that `output` was compiled from, by the `.d` file beside it.
///
/// For a finished program Cargo writes absolute paths. The compiler's own start at the workspace.
pub fn sources(output: &Path) -> Vec<PathBuf> {
    let text = fs::read_to_string(output.with_extension("d")).unwrap_or_default();
    let list = text.lines().next().and_then(|rule| rule.split_once(": ")).map_or("", |(_, list)| list);
    list.replace("\\ ", "\0").split_whitespace().map(|source| source.replace('\0', " ").into()).collect()
}

/// The files that say what Cargo watches for each crate and each run of a build script.
pub fn watch_lists(build_directory: &Path) -> Vec<PathBuf> {
    let mut lists = Vec::new();
    for profile in children(build_directory).flat_map(|top| children(&top).chain([top])) {
        lists.extend(source_lists(&profile.join("deps")));
        for package in children(&profile.join("build")) {
            lists.push(package.join("output"));
            for unit in children(&package).filter(|unit| name_of(unit).is_some_and(is_hash)) {
                lists.extend(source_lists(&unit.join("out")).chain([unit.join("run/stdout")]));
            }
        }
    }
    lists.retain(|list| list.is_file());
    lists
}

/// Whether two paths lead to one file.
pub fn is_same(left: &Path, right: &Path) -> bool {
    left == right || matches!((left.canonicalize(), right.canonicalize()), (Ok(a), Ok(b)) if a == b)
}

fn source_lists(directory: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    children(directory).filter(|file| file.extension().is_some_and(|extension| extension == "d"))
}

fn children(directory: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(directory).into_iter().flatten().flatten().map(|entry| entry.path())
}

fn name_of(path: &Path) -> Option<&str> {
    path.file_name()?.to_str()
}

fn is_hash(text: &str) -> bool {
    text.len() == 16 && text.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f'))
}

/// The `name` of `name-<hash>`.
fn without_hash(text: &str) -> Option<&str> {
    text.rsplit_once('-').filter(|(_, hash)| is_hash(hash)).map(|(name, _)| name)
}

/// The arguments of the compiler in which a macro runs. Cargo moves them into an `@file` when they are too long.
#[cfg(feature = "documents")]
pub fn compiler_arguments() -> Vec<String> {
    let opened = |argument: String| {
        let file = argument.strip_prefix('@').and_then(|file| fs::read_to_string(file).ok());
        file.map_or_else(|| vec![argument], |lines| lines.lines().map(str::to_owned).collect())
    };
    std::env::args_os().map(|argument| argument.to_string_lossy().into_owned()).flat_map(opened).collect()
}
