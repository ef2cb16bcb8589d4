//! Applications: their layers in this process, and real programs that are installed and driven.
#![cfg_attr(not(feature = "consumers"), allow(dead_code))]

#[cfg(feature = "consumers")]
mod commands;
#[cfg(feature = "consumers")]
mod examples;
mod hosting;
mod layers;
mod watching;

use std::path::Path;
use std::process::Command;

use test_support::consumer::Consumers;
use test_support::{Sandbox, stdout_of};

fn consumers() -> Consumers {
    Consumers::new(env!("CARGO_TARGET_TMPDIR"))
}

/// Installs the package in `directory` into the sandbox, and removes its sources.
fn install(crates: &Consumers, directory: &str) {
    crates.pin_versions(directory);
    let root = crates.path("installed");
    // `cargo install` ignores the lock file, or insists on all of it.
    stdout_of(
        &mut crates.cargo(directory, &["metadata", "--format-version=1", "--filter-platform=host-tuple"]),
    );
    let mut cargo = crates.cargo(directory, &["install", "--debug", "--locked", "--path", ".", "--root"]);
    stdout_of(cargo.arg(root).env("CARGO_TARGET_DIR", crates.path("target")));
    std::fs::remove_dir_all(crates.path(directory)).unwrap();
}

/// An installed program as its user runs it: with a home, and no Cargo on `PATH`.
fn installed(sandbox: &Sandbox, name: &str) -> Command {
    let mut command = sandbox.command(sandbox.path("installed/bin").join(name));
    command.env_remove("SCRATCH_DEPOT_PATH").env_remove("CARGO").env_remove("VISUAL");
    command.env("PATH", sandbox.path("installed/bin")).env("RUST_BACKTRACE", "0");
    command.env("APPDATA", sandbox.path("home/AppData")).env("LOCALAPPDATA", sandbox.path("home/Local"));
    command
}

/// Where the platform keeps the file of the application `name`.
fn config_file(name: &str) -> std::path::PathBuf {
    let home = match std::env::consts::OS {
        "windows" => "home/AppData",
        "macos" => "home/Library/Application Support",
        _ => "home/.config",
    };
    Path::new(home).join(name).join("config.toml")
}
