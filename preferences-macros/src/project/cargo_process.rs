//! The Cargo process that asked for this compilation, where the system shows it in `/proc`.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use super::Compilation;

/// Commands that no alias can stand for, so that their arguments are all there is.
const BUILT_IN: [&str; 16] = [
    "build", "b", "check", "c", "test", "t", "run", "r", "doc", "d", "bench", "rustc", "rustdoc", "fix",
    "package", "publish",
];

pub(super) struct CargoProcess {
    pub(super) directory: PathBuf,
    pub(super) request: Request,
    pub(super) has_target_dir: bool,
    /// Its `PWD`, which a wrapper may reset or drop before the compiler starts.
    pub(super) shell_variable: Option<String>,
    /// The compilation as Cargo asked for it, which a compiler cache may have changed.
    pub(super) asked_for: Option<Compilation>,
}

/// How the command line chooses a project.
#[derive(PartialEq)]
pub(super) enum Request {
    /// By the working directory.
    Here,
    /// `--manifest-path`, by the directory of that manifest.
    At(PathBuf),
    /// `install --path`.
    InstallFrom(PathBuf),
    /// `install` from git or a registry.
    InstallDownload,
    /// This alias, which may hide any of these.
    Alias(String),
    /// A form that is not understood.
    Unknown,
}

impl CargoProcess {
    pub(super) fn find(compilation: Option<&Compilation>) -> Option<Self> {
        if !cfg!(target_os = "linux") {
            return None;
        }
        Self::above(PathBuf::from("/proc/self")).or_else(|| Self::behind_a_server(compilation?))
    }

    /// A compiler cache's server is no descendant of Cargo. Its client is, and waits with the same arguments.
    fn behind_a_server(compilation: &Compilation) -> Option<Self> {
        let processes = fs::read_dir("/proc").ok()?.flatten().map(|entry| entry.path());
        let is_client =
            |process: &PathBuf| compilation_of(process).is_some_and(|other| other.is_same_as(compilation));
        processes.filter(is_client).find_map(Self::above)
    }

    fn above(mut child: PathBuf) -> Option<Self> {
        let own_directory = fs::read_link(child.join("cwd")).ok()?;
        loop {
            let status = fs::read_to_string(child.join("status")).ok()?;
            let parent = status.lines().find_map(|line| line.strip_prefix("PPid:"))?;
            let process = Path::new("/proc").join(parent.trim());
            let directory = fs::read_link(process.join("cwd")).ok()?;
            if fs::read_link(process.join("exe")).ok()?.ends_with("cargo") {
                return Self::read(&process, directory, &child);
            }
            // A wrapper stays where Cargo started it. Beyond anything else lies some other build.
            if directory != own_directory {
                return None;
            }
            child = process;
        }
    }

    fn read(process: &Path, directory: PathBuf, child: &Path) -> Option<Self> {
        let line = words_in(&process.join("cmdline"))?;
        let words: Vec<&str> = line.iter().map(String::as_str).take_while(|word| *word != "--").collect();
        let variables = words_in(&process.join("environ"))?;
        Some(Self {
            request: Request::parse(&words, &directory),
            directory,
            has_target_dir: words.iter().any(|word| word.starts_with("--target-dir")),
            shell_variable: variables.iter().find_map(|pair| Some(pair.strip_prefix("PWD=")?.to_owned())),
            asked_for: compilation_of(child),
        })
    }
}

fn compilation_of(process: &Path) -> Option<Compilation> {
    Compilation::parse(&Vec::from_iter(words_in(&process.join("cmdline"))?.into_iter().map(OsString::from)))
}

/// What is not UTF-8 gets a replacement character.
fn words_in(file: &Path) -> Option<Vec<String>> {
    Some(String::from_utf8_lossy(&fs::read(file).ok()?).split('\0').map(str::to_owned).collect())
}

impl Request {
    fn parse(words: &[&str], directory: &Path) -> Self {
        let path_after = |flag: &str| {
            let separate = words.windows(2).find(|pair| pair[0] == flag).map(|pair| pair[1]);
            let joined = || words.iter().find_map(|word| word.strip_prefix(flag)?.strip_prefix('='));
            separate.or_else(joined).map(|path| directory.join(path))
        };
        let command = words.windows(2).find(|pair| {
            !pair[1].starts_with(['-', '+']) && !["--color", "--config", "-C", "-Z"].contains(&pair[0])
        });
        match (command.map_or("", |pair| pair[1]), path_after("--manifest-path")) {
            ("install", _) => path_after("--path").map_or(Self::InstallDownload, Self::InstallFrom),
            (_, Some(manifest)) => {
                manifest.parent().map_or(Self::Unknown, |parent| Self::At(parent.to_owned()))
            }
            // `-m` is the short form in newer versions of Cargo.
            (command, None)
                if BUILT_IN.contains(&command) && !words.iter().any(|word| word.starts_with("-m")) =>
            {
                Self::Here
            }
            (command, None) if !BUILT_IN.contains(&command) => Self::Alias(command.to_owned()),
            _ => Self::Unknown,
        }
    }
}
