//! A user's machine with the command on it, and transcripts of what is typed there.

use std::cell::RefCell;
use std::fs;
use std::ops::Deref;
use std::path::PathBuf;
use std::process::{Command, Output};

use scratch::{Package, Space};
use snapbox::{Assert, IntoData};
use test_support::{Sandbox, stdout_of};

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_cargo-scratch");
pub const PIN: &str = "0c3a5f1e-8d52-4b7a-9e60-7f21c4d9ab35";

pub struct Machine {
    sandbox: Sandbox,
    directory: RefCell<PathBuf>,
    variables: RefCell<Vec<(String, String)>>,
}

impl Machine {
    /// The working directory is in no project.
    pub fn new() -> Self {
        let sandbox = Sandbox::new();
        let machine = Self { sandbox, directory: RefCell::default(), variables: RefCell::default() };
        machine.cd("home");
        machine
    }

    /// In the project `app`, which depends on `solver` by path.
    pub fn in_project() -> Self {
        let machine = Self::new();
        machine.package("solver", "solver", "");
        machine.package("project", "app", "[dependencies]\nsolver = { path = \"../solver\" }\n");
        machine.cd("project");
        machine
    }

    pub fn package(&self, directory: &str, name: &str, rest: &str) {
        let head = format!("[package]\nname = \"{name}\"\nversion = \"0.1.0\"\nedition = \"2024\"\n");
        self.write(format!("{directory}/Cargo.toml"), head + rest);
        self.write(format!("{directory}/src/lib.rs"), "");
    }

    pub fn pin(&self, directory: &str) {
        self.append(
            format!("{directory}/Cargo.toml"),
            &format!("[package.metadata.scratch]\nuuid = \"{PIN}\"\n"),
        );
    }

    pub fn cd(&self, directory: &str) {
        fs::create_dir_all(self.path(directory)).unwrap();
        self.directory.replace(self.path(directory));
    }

    pub fn export(&self, name: &str, value: impl ToString) {
        self.variables.borrow_mut().push((name.to_owned(), value.to_string()));
    }

    /// Any program, as the user's shell would start it. Cargo cannot reach the network.
    pub fn program(&self, program: impl AsRef<std::ffi::OsStr>) -> Command {
        let mut command = self.sandbox.command(program);
        for name in ["NO_COLOR", "CLICOLOR", "CLICOLOR_FORCE", "CI"] {
            command.env_remove(name);
        }
        command.env("CARGO", env!("CARGO")).env("CARGO_NET_OFFLINE", "true").env("TERM", "xterm");
        command.envs(self.variables.borrow().clone()).current_dir(&*self.directory.borrow());
        command
    }

    pub fn git(&self, arguments: &[&str]) -> String {
        stdout_of(self.program("git").args(arguments))
    }

    /// `line` is split at spaces, except between single quotes.
    pub fn scratch(&self, line: &str) -> Command {
        let mut command = self.program(PROGRAM);
        for (index, part) in line.split('\'').enumerate() {
            if index % 2 == 1 {
                command.arg(part)
            } else {
                command.args(part.split_whitespace())
            };
        }
        command
    }

    #[track_caller]
    pub fn stdout(&self, line: &str) -> String {
        stdout_of(&mut self.scratch(line))
    }

    #[track_caller]
    pub fn json(&self, line: &str) -> serde_json::Value {
        serde_json::from_slice(&self.scratch(line).arg("--json").output().unwrap().stdout).unwrap()
    }

    /// Runs each line, and compares the transcript: standard output, standard error after `2|`,
    /// and any exit status but 0.
    #[track_caller]
    pub fn session(&self, lines: &[&str], expected: impl IntoData) {
        let run = |line: &&str| {
            format!("$ {line}\n{}", transcript(&self.sandbox, self.scratch(line).output().unwrap()))
        };
        assert_snapshot(lines.iter().map(run).collect(), expected);
    }

    /// A space with one file of this size. It is in use for as long as the result is kept.
    pub fn space(&self, package: &Package, key: &str, bytes: u64) -> Space {
        let space = self.run(|| scratch::get_scratch(package, key)).unwrap();
        fs::File::create(space.join("data")).unwrap().set_len(bytes).unwrap();
        space
    }

    pub fn record_path(&self, package: &Package, key: &str) -> PathBuf {
        self.path(format!("depot/bookkeeping-v1/spaces/{}/{key}/record.toml", package.uuid()))
    }

    /// Replaces the value of each of `fields` in a space's record.
    pub fn rewrite_record(
        &self,
        package: &Package,
        key: &str,
        fields: &[&str],
        value: impl Into<toml::Value>,
    ) {
        let (path, value) = (self.record_path(package, key), value.into());
        let rewritten = |line: &str| match line.split_once(" = ") {
            Some((field, _)) if fields.contains(&field) => format!("{field} = {value}\n"),
            _ => format!("{line}\n"),
        };
        self.write(&path, self.read(&path).lines().map(rewritten).collect::<String>());
    }

    pub fn last_used(&self, package: &Package, key: &str, days_ago: i64) {
        let now = std::time::UNIX_EPOCH.elapsed().unwrap().as_millis() as i64;
        self.rewrite_record(package, key, &["since", "used"], now - days_ago * 86_400_000);
    }
}

impl Deref for Machine {
    type Target = Sandbox;

    fn deref(&self) -> &Sandbox {
        &self.sandbox
    }
}

pub fn named(name: &str) -> Package {
    Package::named(name).unwrap()
}

pub fn pinned(name: &str) -> Package {
    Package::new(name, PIN.parse().unwrap()).unwrap()
}

pub fn transcript(sandbox: &Sandbox, output: Output) -> String {
    let mut text = String::from_utf8(output.stdout).unwrap();
    text.extend(
        String::from_utf8(output.stderr)
            .unwrap()
            .lines()
            .map(|line| format!("2| {line}").trim_end().to_owned() + "\n"),
    );
    if !output.status.success() {
        text += &format!("[exit {}]\n", output.status.code().unwrap());
    }
    text.replace(sandbox.path("").to_str().unwrap(), "[ROOT]")
}

/// `[..]` in a snapshot matches anything within a line.
#[track_caller]
pub fn assert_snapshot(actual: String, expected: impl IntoData) {
    Assert::new().action_env("SNAPSHOTS").normalize_paths(cfg!(windows)).eq(actual, expected);
}
