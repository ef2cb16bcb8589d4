//! A temporary home directory, and commands that run in it.

use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

pub const DEPOT_FILE: &str = ".config/scratch-spaces/preferences/benchmarks.toml";

pub struct Machine(tempfile::TempDir);

impl Machine {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, relative: &str) -> PathBuf {
        self.0.path().join(relative)
    }

    pub fn write(&self, relative: &str, contents: impl AsRef<[u8]>) {
        let path = self.path(relative);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
    }

    /// A command with this home, so that it uses the default depot in it.
    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = without_variables(program, &["SCRATCH_", "CARGO", "XDG_"]);
        command.env("HOME", self.0.path()).current_dir(self.0.path());
        command
    }

    /// This program, doing one part of the work with no active project.
    pub fn child(&self, arguments: &[&str]) -> Command {
        let mut command = self.command(std::env::current_exe().unwrap());
        command.arg("--child").args(arguments).env("SCRATCH_PROJECT", "");
        command
    }
}

/// A command that inherits no variable with one of these `prefixes`.
fn without_variables(program: impl AsRef<OsStr>, prefixes: &[&str]) -> Command {
    let mut command = Command::new(program);
    for (name, _) in std::env::vars_os() {
        if prefixes.iter().any(|prefix| name.to_string_lossy().starts_with(prefix)) {
            command.env_remove(name);
        }
    }
    command
}

/// In a child, a path in its home.
pub fn in_home(relative: &str) -> PathBuf {
    std::env::home_dir().unwrap().join(relative)
}

pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// Builds one optimised program of the package at `manifest`, and returns its path.
pub fn build_release(manifest: &str, program: &str) -> PathBuf {
    let directory = std::env::current_exe().unwrap().parent().unwrap().to_owned();
    // ring's build script watches what `cargo run` has set, and would have everything built again.
    let mut cargo = without_variables(env!("CARGO"), &["CARGO_PKG_", "CARGO_MANIFEST_"]);
    cargo
        .args(["build", "--quiet", "--release", "--bin", program, "--manifest-path"])
        .arg(repository().join(manifest));
    succeed(cargo.arg("--target-dir").arg(directory.parent().unwrap()));
    directory.join(program)
}

pub fn succeed(command: &mut Command) {
    assert!(command.status().unwrap().success(), "{command:?} failed");
}
