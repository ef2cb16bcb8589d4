//! Git repositories and registries on disk.

use std::fs;

use test_support::stdout_of;

use crate::projects::*;

/// Writes a `codec` that names the macros by version, as a published one does.
pub fn publishable_codec(projects: &Projects, directory: &str) {
    projects.codec(directory, &format!("preferences-macros = '*'\n{}", size_table(666)));
    projects
        .append(format!("{directory}/Cargo.lock"), "\n[[package]]\nname = \"codec\"\nversion = \"0.1.0\"\n");
}

pub fn file_url(projects: &Projects, directory: &str) -> String {
    format!(
        "file:///{}",
        projects.path(directory).to_str().unwrap().replace('\\', "/").trim_start_matches('/')
    )
}

/// Makes the packages in `vendor/` a registry called `local`, and returns the settings that say so.
pub fn vendored_registry(projects: &Projects, vendor: &str) -> String {
    for package in fs::read_dir(projects.path(vendor)).unwrap() {
        projects.write(package.unwrap().path().join(".cargo-checksum.json"), r#"{"files":{}}"#);
    }
    let (index, vendor) = (file_url(projects, "index"), projects.path(vendor));
    format!(
        "registries.local.index = '{index}'\n\
         source.local = {{ registry = '{index}', replace-with = 'vendored' }}\n\
         source.vendored.directory = '{}'\n[patch.crates-io]\n{}",
        vendor.display(),
        macros_dependency()
    )
}

/// Commits `directory`, and has Cargo clone it, which it will not do offline even for a local URL.
/// It is asked for a package without dependencies, so that going online reaches nothing else.
pub fn push(projects: &Projects, directory: &str) {
    let fetched = format!("marker.git = '{}'\n", file_url(projects, directory));
    for (directory, name, dependency) in
        [(&*format!("{directory}/marker"), "marker", ""), ("fetcher", "fetcher", &fetched)]
    {
        projects.bare_package(directory, name, "0.1.0", &format!("{dependency}[workspace]\n"));
        projects.write(format!("{directory}/src/lib.rs"), "");
        fs::remove_file(projects.path(format!("{directory}/Cargo.lock"))).unwrap();
    }
    projects.commit(directory);
    stdout_of(projects.plain_cargo("fetcher", "fetch").env_remove("CARGO_NET_OFFLINE"));
}
