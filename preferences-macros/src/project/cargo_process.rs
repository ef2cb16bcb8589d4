//! The Cargo process that started the compiler, where the system shows it in `/proc`.

use std::fs;
use std::path::{Path, PathBuf};

/// Commands that no alias can stand for, so that their arguments are all there is.
const BUILT_IN: [&str; 16] = [
    "build", "b", "check", "c", "test", "t", "run", "r", "doc", "d", "bench", "rustc", "rustdoc", "fix",
    "package", "publish",
];

pub(super) struct CargoProcess {
    pub(super) directory: PathBuf,
    pub(super) request: Request,
    pub(super) has_target_dir: bool,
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
    pub(super) fn find() -> Option<Self> {
        if !cfg!(target_os = "linux") {
            return None;
        }
        let mut process = PathBuf::from("/proc/self");
        let own_directory = fs::read_link(process.join("cwd")).ok()?;
        loop {
            let status = fs::read_to_string(process.join("status")).ok()?;
            let parent = status.lines().find_map(|line| line.strip_prefix("PPid:"))?;
            process = Path::new("/proc").join(parent.trim());
            let directory = fs::read_link(process.join("cwd")).ok()?;
            if fs::read_link(process.join("exe")).ok()?.ends_with("cargo") {
                let line = fs::read(process.join("cmdline")).ok()?;
                let line = String::from_utf8_lossy(&line);
                let words: Vec<&str> = line.split('\0').take_while(|word| *word != "--").collect();
                let has_target_dir = words.iter().any(|word| word.starts_with("--target-dir"));
                return Some(Self { request: Request::parse(&words, &directory), directory, has_target_dir });
            }
            // A wrapper stays where Cargo started it. Beyond anything else lies some other build.
            if directory != own_directory {
                return None;
            }
        }
    }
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
