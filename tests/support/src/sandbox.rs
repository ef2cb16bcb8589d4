//! A temporary directory that stands in for a user's machine.

use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use scratch::Context;

/// The manifest that a sandbox's project starts with.
pub const MANIFEST: &str = "[package]\nname = \"app\"\nversion = \"0.1.0\"\n";

/// Holds `project/Cargo.toml`, and has room for `depot/`, `home/` and anything else.
pub struct Sandbox {
    root: PathBuf,
    _directory: tempfile::TempDir,
}

impl Sandbox {
    /// A new sandbox, removed on drop.
    pub fn new() -> Self {
        Self::inside(&std::env::temp_dir())
    }

    /// A new sandbox in `parent`.
    pub fn inside(parent: &Path) -> Self {
        let directory = tempfile::Builder::new().prefix("sandbox-").tempdir_in(parent).unwrap();
        // Cargo reports real paths, and macOS keeps temporary files behind a link.
        let root =
            if cfg!(unix) { directory.path().canonicalize().unwrap() } else { directory.path().into() };
        let sandbox = Self { root, _directory: directory };
        sandbox.write("project/Cargo.toml", MANIFEST);
        sandbox
    }

    /// A path in the sandbox. An absolute one stays as it is.
    pub fn path(&self, relative: impl AsRef<Path>) -> PathBuf {
        self.root.join(relative).components().collect()
    }

    /// Writes a file and its parents.
    pub fn write(&self, relative: impl AsRef<Path>, contents: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path(relative);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, contents).unwrap();
        path
    }

    /// Adds text to the end of a file.
    pub fn append(&self, relative: impl AsRef<Path>, text: &str) {
        self.write(&relative, self.read(&relative) + text);
    }

    /// Reads a file that must exist.
    #[track_caller]
    pub fn read(&self, relative: impl AsRef<Path>) -> String {
        fs::read_to_string(self.path(relative)).unwrap()
    }

    /// The sandbox's depot and project, with none of this process's variables and no automatic
    /// collection.
    pub fn context(&self) -> Context {
        let isolated = Context::temporary().unwrap().with_variable("SCRATCH_AUTO_GC", "0");
        isolated.with_depot(self.path("depot")).with_project(self.path("project"))
    }

    /// Runs `work` in [`context`](Self::context).
    pub fn run<T>(&self, work: impl FnOnce() -> T) -> T {
        self.context().run(work)
    }

    /// A command that starts in the sandbox, uses its depot and home, and has no sign of this
    /// repository in its environment. No project is set.
    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        for (name, _) in std::env::vars_os() {
            if ["SCRATCH_", "CARGO_", "XDG_", "GIT_"]
                .iter()
                .any(|start| name.to_string_lossy().starts_with(start))
            {
                command.env_remove(name);
            }
        }
        command.env_remove("APPDATA").env_remove("LOCALAPPDATA").env("PWD", &self.root);
        command.env("HOME", self.path("home")).env("USERPROFILE", self.path("home"));
        // The toolchain stays where it is, though the home has moved.
        command.env("RUSTUP_HOME", tool_home("RUSTUP_HOME", ".rustup"));
        command.env("SCRATCH_DEPOT_PATH", self.path("depot")).current_dir(&self.root);
        command
    }
}

impl Default for Sandbox {
    fn default() -> Self {
        Self::new()
    }
}

/// The sorted relative paths, with `/`, of everything but directories beneath `root`.
pub fn files_beneath(root: &Path) -> Vec<String> {
    let mut files = Vec::new();
    for entry in fs::read_dir(root).into_iter().flatten().flatten() {
        let name = entry.file_name().to_string_lossy().into_owned();
        if entry.file_type().unwrap().is_dir() {
            files.extend(files_beneath(&entry.path()).iter().map(|file| format!("{name}/{file}")));
        } else {
            files.push(name);
        }
    }
    files.sort();
    files
}

pub(crate) fn tool_home(variable: &str, default: &str) -> PathBuf {
    std::env::var_os(variable)
        .map_or_else(|| std::env::home_dir().unwrap_or_default().join(default), PathBuf::from)
}
