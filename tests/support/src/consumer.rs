//! Real crates outside the repository that depend on it, built by the real Cargo.
//!
//! All of them share one build directory, so the library compiles once. Cargo tells packages apart
//! by their path within their workspace, so two sandboxes with an `app` each would be taken for one:
//! a `Consumers` therefore has the directory to itself, and its files are newer than any output.

use std::fs::{self, File};
use std::ops::Deref;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::sandbox::tool_home;
use crate::{Sandbox, repository};

/// A sandbox in which to write and build crates.
pub struct Consumers {
    sandbox: Sandbox,
    shared: PathBuf,
    _turn: File,
}

/// The line that makes a crate depend on this repository's library, with `extra` keys in its table.
pub fn dependency(extra: &str) -> String {
    format!("scratch-spaces = {{ path = '{}'{extra} }}\n", repository().join("scratch").display())
}

impl Consumers {
    /// Waits for its turn. Pass `env!("CARGO_TARGET_TMPDIR")`.
    pub fn new(target_tmpdir: &str) -> Self {
        let shared = Path::new(target_tmpdir).join("consumers");
        fs::create_dir_all(shared.join("cargo-home")).unwrap();
        let turn = File::create(shared.join("turn")).unwrap();
        turn.lock().unwrap();
        // Cargo gets a home of its own, which borrows what the real one has downloaded.
        for name in ["registry", "config.toml"] {
            let (real, borrowed) =
                (tool_home("CARGO_HOME", ".cargo").join(name), shared.join("cargo-home").join(name));
            if real.exists() && !borrowed.is_symlink() {
                link(&real, &borrowed);
            }
        }
        Self { sandbox: Sandbox::new(), shared, _turn: turn }
    }

    /// Writes `<directory>/Cargo.toml` for a package that depends on the library. `rest` continues
    /// its `[dependencies]`, and may open other tables.
    pub fn package(&self, directory: &str, name: &str, version: &str, rest: &str) {
        self.bare_package(directory, name, version, &(dependency("") + rest));
    }

    /// The same, without the dependency on the library.
    pub fn bare_package(&self, directory: &str, name: &str, version: &str, rest: &str) {
        let head = format!("[package]\nname = \"{name}\"\nversion = \"{version}\"\nedition = \"2024\"\n");
        self.write(format!("{directory}/Cargo.toml"), format!("{head}\n[dependencies]\n{rest}"));
        self.pin_versions(directory);
    }

    /// Seeds a workspace root with this repository's lock file, whose versions are downloaded.
    pub fn pin_versions(&self, directory: &str) {
        self.write(format!("{directory}/Cargo.lock"), fs::read(repository().join("Cargo.lock")).unwrap());
    }

    /// Offline Cargo, started in `directory`. Binaries land in the project's own `target`.
    pub fn cargo(&self, directory: &str, arguments: &[&str]) -> Command {
        let mut command = self.command(env!("CARGO"));
        command.args(arguments).current_dir(self.path(directory)).env("PWD", self.path(directory));
        command.env("CARGO_HOME", self.shared.join("cargo-home"));
        command.env("CARGO_BUILD_BUILD_DIR", self.shared.join("build")).env("CARGO_NET_OFFLINE", "true");
        // It must not clean what it has only borrowed.
        command.env("CARGO_CACHE_AUTO_CLEAN_FREQUENCY", "never");
        command.env("CARGO_INCREMENTAL", "0").env("CARGO_PROFILE_DEV_DEBUG", "false").env_remove("OUT_DIR");
        command
    }

    /// A directory that outlives the test, for build output that later tests may reuse.
    pub fn shared(&self, name: &str) -> PathBuf {
        self.shared.join(name)
    }

    /// The debug build of the binary `name` in the project at `directory`.
    pub fn binary(&self, directory: &str, name: &str) -> PathBuf {
        self.path(format!("{directory}/target/debug/{name}{}", std::env::consts::EXE_SUFFIX))
    }

    /// Makes `directory` a git repository with one commit of all its files. Returns the commit.
    pub fn commit(&self, directory: &str) -> String {
        let git = |arguments: &[&str]| {
            let identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"];
            crate::stdout_of(
                self.command("git").current_dir(self.path(directory)).args(identity).args(arguments),
            )
        };
        git(&["init", "--quiet"]);
        git(&["add", "--all"]);
        git(&["commit", "--quiet", "--message", "Add all"]);
        git(&["rev-parse", "HEAD"]).trim().to_owned()
    }
}

impl Deref for Consumers {
    type Target = Sandbox;

    fn deref(&self) -> &Sandbox {
        &self.sandbox
    }
}

#[cfg(unix)]
fn link(target: &Path, link: &Path) {
    std::os::unix::fs::symlink(target, link).unwrap();
}

#[cfg(windows)]
fn link(target: &Path, link: &Path) {
    use std::os::windows::fs::{symlink_dir, symlink_file};
    if target.is_dir() { symlink_dir(target, link) } else { symlink_file(target, link) }.unwrap();
}
