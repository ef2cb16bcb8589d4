//! What a manifest and Cargo's variables say of a package.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, Once, PoisonError};

use uuid::Uuid;

use super::name::{check_name, derived_uuid};
use crate::{Document, Error, Fault, Node, Result, printable};

/// The UUID that a manifest pins in `[package.metadata.scratch]`.
pub fn pinned_uuid(manifest: &Document) -> Result<Option<Uuid>> {
    let Some(settings) = manifest.root.at(&["package", "metadata", "scratch"]) else {
        return Ok(None);
    };
    let pin = match settings.as_table() {
        Some(table) => table.find("uuid")?.map(|(_, node)| node),
        None => return Err(bad_pin(settings, "`package.metadata.scratch` is not a table")),
    };
    let Some(pin) = pin else { return Ok(None) };
    match pin.as_str().map(Uuid::try_parse) {
        Some(Ok(uuid)) if uuid.is_nil() => Err(bad_pin(pin, "the nil UUID belongs to the global namespace")),
        Some(Ok(uuid)) => Ok(Some(uuid)),
        _ => Err(bad_pin(pin, &format!("{} is not a UUID", pin.excerpt()))),
    }
}

fn bad_pin(node: &Node, problem: &str) -> Error {
    let message = format!(
        "invalid pinned UUID at {}: {problem}\n\
         help: under `[package.metadata.scratch]`, write `uuid = \"…\"` with the output of `uuidgen`",
        node.origin
    );
    Error::new(Fault::Package, message).in_file(node.origin.path())
}

/// The package that Cargo is building, as its macros and its build script see it.
#[derive(Clone, Debug)]
pub struct BuiltPackage {
    /// The name in its manifest.
    pub name: String,
    /// Its full version.
    pub version: String,
    /// Its pinned or derived UUID.
    pub uuid: Uuid,
    /// Its `Cargo.toml`. Other build systems may set Cargo's variables without having one.
    pub manifest: Option<PathBuf>,
}

impl BuiltPackage {
    /// Reads Cargo's variables and the manifest. `None` means that Cargo is not the builder.
    pub fn from_environment() -> Result<Option<Self>> {
        let Some(name) = std::env::var("CARGO_PKG_NAME").ok().filter(|name| !name.is_empty()) else {
            return Ok(None);
        };
        check_name(&name)?;
        let manifest = std::env::var_os("CARGO_MANIFEST_DIR")
            .map(|directory| Path::new(&directory).join("Cargo.toml"))
            .filter(|manifest| manifest.is_file());
        warn_of_missing_manifest();
        let pinned = manifest.as_deref().map(remembered_pin).transpose()?.flatten();
        Ok(Some(Self {
            version: std::env::var("CARGO_PKG_VERSION").unwrap_or_else(|_| "0.0.0".to_owned()),
            uuid: pinned.unwrap_or_else(|| derived_uuid(&name)),
            name,
            manifest,
        }))
    }
}

/// Says what is lacking, if another build system has set Cargo's variables and left out the manifest.
pub fn missing_manifest() -> Option<String> {
    let name = std::env::var("CARGO_PKG_NAME").ok().filter(|name| !name.is_empty())?;
    let place = match std::env::var_os("CARGO_MANIFEST_DIR").map(|it| Path::new(&it).join("Cargo.toml")) {
        Some(manifest) if manifest.is_file() => return None,
        Some(manifest) => format!("there is no manifest at {}", manifest.display()),
        None => "there is no manifest, as CARGO_MANIFEST_DIR is not set".to_owned(),
    };
    Some(printable(&format!(
        "{place}, so what `{name}` declares or pins there is unknown\n\
         help: make its Cargo.toml an input of the compilation, in the directory that CARGO_MANIFEST_DIR names"
    )))
}

/// Once for each crate. The package may have nothing to declare or pin, so this is no error.
pub fn warn_of_missing_manifest() {
    static WARNED: Once = Once::new();
    WARNED.call_once(|| {
        if let Some(message) = missing_manifest() {
            let _ = writeln!(std::io::stderr(), "warning: {}", message.replace('\n', "\n  = "));
        }
    });
}

/// Parses once for all the macro calls of a crate. The bytes are the cache's key because an
/// editor's macro server outlives edits and serves many crates.
fn remembered_pin(manifest: &Path) -> Result<Option<Uuid>> {
    static LAST: Mutex<(Vec<u8>, Option<Uuid>)> = Mutex::new((Vec::new(), None));
    let bytes = std::fs::read(manifest).map_err(|cause| Error::unreadable(manifest, cause))?;
    let mut last = LAST.lock().unwrap_or_else(PoisonError::into_inner);
    if last.0 != bytes {
        let pin = pinned_uuid(&Document::from_bytes(manifest, bytes.clone())?)?;
        *last = (bytes, pin);
    }
    Ok(last.1)
}
