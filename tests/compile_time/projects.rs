//! Projects that depend on `codec`, a library with one compile-time preference, and print it.

use std::fs::{self, File};
use std::ops::Deref;
use std::path::Path;
use std::process::Command;

use test_support::consumer::{Consumers, dependency};
use test_support::{assert_mentions, failure_of, files_beneath, repository, stdout_of};

/// What `codec` is compiled with when nothing is set.
pub const DEFAULT: &str = "1";
pub const CODEC_BY_PATH: &str = "codec = { path = '../codec' }\n";
/// What `cargo scratch init` writes, and an error asks for.
pub const NAME: &str = "[env]\nSCRATCH_PROJECT = { value = \"Cargo.toml\", relative = true }\n";

const CODEC_SOURCE: &str = "#![no_std]\n#![deny(warnings)]\n\
    pub const SIZE: usize = preferences_macros::const_preference!(\"ring.size\": usize = 1);\n";

pub struct Projects(Consumers);

/// The line that makes a crate depend on the proc macros alone, which are quicker to build.
pub fn macros_dependency() -> String {
    format!("preferences-macros = {{ path = '{}' }}\n", repository().join("preferences-macros").display())
}

/// The lines with which a root manifest sets the preference of `codec`.
pub fn size_table(size: u32) -> String {
    format!("[package.metadata.preferences.codec]\nring.size = {size}\n")
}

impl Projects {
    /// A sandbox with `codec/`. It is a project too, whose own setting must never reach its users.
    pub fn new() -> Self {
        let projects = Self(Consumers::new(env!("CARGO_TARGET_TMPDIR")));
        projects.codec("codec", &(macros_dependency() + &size_table(666)));
        projects.append("codec/Cargo.lock", "\n[[package]]\nname = \"codec\"\nversion = \"0.1.0\"\n");
        projects
    }

    pub fn codec(&self, directory: &str, rest: &str) {
        self.bare_package(directory, "codec", "0.1.0", rest);
        self.write(format!("{directory}/src/lib.rs"), CODEC_SOURCE);
    }

    /// A project in the directory `name` that sets `size`.
    pub fn app(&self, name: &str, size: u32) {
        self.app_with(name, &format!("{CODEC_BY_PATH}{}", size_table(size)));
    }

    /// The same, which names itself.
    pub fn named_app(&self, name: &str, size: u32) {
        self.app(name, size);
        self.name(name);
    }

    pub fn name(&self, directory: &str) {
        self.write(format!("{directory}/.cargo/config.toml"), NAME);
    }

    /// A workspace in `directory`, whose root package prints the constant of its member `codec`.
    pub fn workspace(&self, directory: &str, tables: &str) {
        self.app_with(directory, &format!("codec.path = 'codec'\n[workspace]\n{tables}"));
        self.codec(&format!("{directory}/codec"), &(macros_dependency() + &size_table(666)));
    }

    pub fn app_with(&self, directory: &str, rest: &str) {
        self.bare_package(directory, directory.rsplit('/').next().unwrap(), "0.1.0", rest);
        self.write(format!("{directory}/src/main.rs"), "fn main() { print!(\"{}\", codec::SIZE) }");
    }

    pub fn replace(&self, file: &str, old: &str, new: &str) {
        let text = self.read(file);
        assert!(text.contains(old), "{old:?} is not in {text}");
        self.write(file, text.replace(old, new));
    }

    /// Cargo with no shared build directory, so that the compiler writes where a user's would.
    /// Split at spaces, `line` is its arguments.
    pub fn plain_cargo(&self, directory: &str, line: &str) -> Command {
        let mut command = self.cargo(directory, &line.split(' ').collect::<Vec<_>>());
        command.env_remove("CARGO_BUILD_BUILD_DIR");
        command
    }

    /// Fills a target directory with the proc macros, compiled once for all tests.
    pub fn seed(&self, target: &str) {
        self.seed_with("seed", &macros_dependency(), "check", target);
    }

    /// The same with the whole library.
    pub fn seed_library(&self, target: &str) {
        self.seed_with("library-seed", &dependency(""), "build", target);
    }

    fn seed_with(&self, name: &str, dependency: &str, command: &str, target: &str) {
        let seed = self.shared(name);
        if !self.path(name).exists() {
            self.bare_package(name, "seed", "0.1.0", dependency);
            self.write(format!("{name}/src/lib.rs"), "");
            stdout_of(self.plain_cargo(name, command).env("CARGO_TARGET_DIR", &seed));
        }
        for file in files_beneath(&seed) {
            copy_with_time(&seed.join(&file), &self.path(target).join(&file));
        }
    }
}

impl Deref for Projects {
    type Target = Consumers;

    fn deref(&self) -> &Consumers {
        &self.0
    }
}

pub fn copy_with_time(from: &Path, to: &Path) {
    fs::create_dir_all(to.parent().unwrap()).unwrap();
    fs::copy(from, to).unwrap();
    let modified = from.metadata().unwrap().modified().unwrap();
    // On Unix, no handle for writing: a test that forks meanwhile would keep the file from running.
    File::options().read(true).write(cfg!(windows)).open(to).unwrap().set_modified(modified).unwrap();
}

/// What a successful run of Cargo printed.
pub struct Build {
    pub output: String,
    pub log: String,
}

#[track_caller]
pub fn build(command: &mut Command) -> Build {
    let result = command.output().unwrap();
    let [output, log] = [result.stdout, result.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert!(result.status.success(), "{command:?} failed:\n{output}\n{log}");
    Build { output, log }
}

impl Build {
    #[track_caller]
    pub fn prints(self, expected: &str) -> Self {
        assert_eq!(self.output, expected, "{}", self.log);
        self
    }

    #[track_caller]
    pub fn has_no_warning(self) -> Self {
        assert!(!self.log.contains("warning"), "{}", self.log);
        self
    }

    #[track_caller]
    pub fn compiles_nothing(self) -> Self {
        assert!(!self.log.contains("Compiling") && !self.log.contains("Checking"), "{}", self.log);
        self
    }
}

/// Asserts that `command` prints `expected` without a warning, and that a second run compiles nothing.
#[track_caller]
pub fn settles_on(command: &mut Command, expected: &str) {
    build(command).prints(expected).has_no_warning();
    build(command).prints(expected).compiles_nothing();
}

/// Asserts that `command` fails, with the remedy for a project that is not named.
#[track_caller]
pub fn asks_for_a_name(command: &mut Command) {
    let error = failure_of(command);
    assert_mentions(&error, &["`ring.size` of codec is set at", "cargo scratch init"]);
    assert_mentions(&error, &Vec::from_iter(NAME.lines()));
}

pub fn holds(file: &Path, text: &str) -> bool {
    String::from_utf8_lossy(&fs::read(file).unwrap()).contains(text)
}
