//! What Cargo told the compiler in which the macro runs.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

/// One crate being compiled for Cargo.
#[derive(Clone)]
pub(crate) struct Compilation {
    /// What the names of its output files start with. It differs for each set of features and flags.
    pub(super) stem: String,
    /// `None` when documenting, and in the pass with which a compiler cache learns what a crate reads.
    pub(super) out_dir: Option<PathBuf>,
    /// Where the crates that it depends on were compiled to.
    libraries: Vec<PathBuf>,
    /// Cargo names the source by a relative path only for a package beneath the workspace root, and
    /// then starts the compiler in that root.
    pub(super) runs_in_root: bool,
    /// Whether Cargo compares the times of files, not their checksums.
    #[cfg(target_os = "linux")]
    pub(super) goes_by_time: bool,
}

impl Compilation {
    /// `None` in a doctest, under another build system, and in an editor's macro server.
    pub(crate) fn current() -> Option<&'static Self> {
        static CURRENT: OnceLock<Option<Compilation>> = OnceLock::new();
        CURRENT.get_or_init(|| Self::parse(&arguments())).as_ref()
    }

    pub(super) fn parse(arguments: &[OsString]) -> Option<Self> {
        let after = |flag: &'static str| arguments.iter().skip_while(move |given| *given != flag).skip(1);
        let mut named = after("--crate-name");
        let name = named.next()?.to_str()?;
        // A compiler cache may part a flag from its value, which then looks like a file too.
        let mut files = named.filter(|argument| !argument.as_encoded_bytes().starts_with(b"-"));
        let source = files.clone().find(|file| file.as_encoded_bytes().ends_with(b".rs")).or(files.next())?;
        let extra = arguments.iter().find_map(|argument| argument.to_str()?.strip_prefix("extra-filename="));
        Some(Self {
            stem: format!("{name}{}", extra.unwrap_or_default()),
            out_dir: after("--out-dir").next().map(PathBuf::from),
            libraries: arguments
                .iter()
                .filter_map(|it| Some(it.to_str()?.strip_prefix("dependency=")?.into()))
                .collect(),
            runs_in_root: Path::new(source).is_relative(),
            #[cfg(target_os = "linux")]
            goes_by_time: !arguments.iter().any(|flag| flag.to_string_lossy().contains("checksum-hash")),
        })
    }

    /// Cargo locks a build directory, so no two builds at one time have all this in common.
    pub(super) fn is_same_as(&self, other: &Self) -> bool {
        !self.libraries.is_empty() && (&self.stem, &self.libraries) == (&other.stem, &other.libraries)
    }

    /// Some directory of the build, which every pass of a compiler cache is told.
    pub(super) fn build_directory(&self) -> Option<&Path> {
        self.out_dir.as_deref().or(self.libraries.first().map(PathBuf::as_path))
    }

    pub(crate) fn library_directories(&self) -> &[PathBuf] {
        &self.libraries
    }

    pub(crate) fn is_build_script(&self) -> bool {
        self.stem.starts_with("build_script_")
    }
}

/// Cargo moves the arguments into an `@file` when they are too long for the system.
fn arguments() -> Vec<OsString> {
    let opened = |argument: OsString| {
        let file = argument.to_str().and_then(|text| std::fs::read_to_string(text.strip_prefix('@')?).ok());
        file.map_or_else(|| vec![argument], |lines| lines.lines().map(OsString::from).collect())
    };
    std::env::args_os().flat_map(opened).collect()
}
