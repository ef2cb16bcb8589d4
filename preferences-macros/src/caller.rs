//! The calling package: its name, its declarations, and literal keys checked against them.

use std::env;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use scratch_manifest::preferences::DottedKey;
use scratch_manifest::preferences::declared::{Declaration, Declarations, Declared, Meaning};
use scratch_manifest::workspace::MANIFEST;
use scratch_manifest::{Document, Table, identity, render};

use crate::compilation::{once_per_crate, warn};
use crate::error::Result;

const SECTION: &str = "`[package.metadata.scratch.declare]` in Cargo.toml";

pub(crate) fn name() -> Result<String> {
    let name = env::var("CARGO_PKG_NAME").ok().filter(|name| !name.is_empty());
    Ok(name.ok_or(
        "cannot tell which package this is, because CARGO_PKG_NAME is not set\nhelp: build with Cargo",
    )?)
}

pub(crate) fn manifest() -> PathBuf {
    Path::new(&env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default()).join(MANIFEST)
}

/// The data in a TOML file, which may be absent.
pub(crate) fn read(file: &Path) -> Result<Table> {
    Ok(Document::read(file)?.unwrap_or_default().root)
}

/// A bad declaration is an error.
pub(crate) fn declarations() -> Result<Arc<Declarations>> {
    static KEPT: OnceLock<Arc<Declarations>> = OnceLock::new();
    once_per_crate(&KEPT, || {
        identity::warn_of_missing_manifest();
        let root = env::var_os("CARGO_MANIFEST_DIR").map(|_| read(&manifest())).transpose()?;
        let Declared { declarations, errors, warnings } = Declared::in_manifest(&root.unwrap_or_default());
        warnings.iter().for_each(|(_, message)| warn(message));
        let errors = Vec::from_iter(errors.into_iter().map(|(_, message)| message));
        if errors.is_empty() { Ok(declarations) } else { Err(errors.join("\n").into()) }
    })
}

/// The same for a call that would wrongly be told that there are none, had the build left the manifest out.
pub(crate) fn known_declarations() -> Result<Arc<Declarations>> {
    identity::missing_manifest().map_or_else(declarations, |message| Err(message.into()))
}

/// The same for a macro that is of no use without any.
pub(crate) fn some_declarations() -> Result<Arc<Declarations>> {
    let message = format!("this package declares no preferences\nhelp: declare them under {SECTION}");
    Ok(Some(known_declarations()?).filter(|it| !it.is_empty()).ok_or(message)?)
}

pub(crate) fn parts_of(key: &str) -> Result<Vec<String>> {
    Ok(DottedKey::parse(key)?.to_path())
}

/// What a literal key means. It must be declared, under its present name.
pub(crate) fn meaning<'d>(declarations: &'d Declarations, key: &str) -> Result<Meaning<'d>> {
    let parts = parts_of(key)?;
    let name = render::dotted(&parts);
    let problem = match declarations.meaning(&parts) {
        Meaning::Former(..) => {
            format!("is now called `{}`", render::dotted(&declarations.current_key(&parts)))
        }
        meaning if declarations.knows(&parts) => return Ok(meaning),
        Meaning::Beneath(outer) => {
            format!("is not declared: `{}` has the type `{}`, and holds no keys", outer.name(), outer.kind)
        }
        _ => format!(
            "is not declared{}\nhelp: to declare it, add `{} = {{ type = \"…\" }}` under {SECTION}",
            declarations.advice(&parts),
            render::key(&name),
        ),
    };
    Err(format!("preference `{name}` {problem}").into())
}

/// The declaration of a literal key that must name one value. `None` for a key in a free-form table.
pub(crate) fn declaration_of(key: &str) -> Result<Option<Declaration>> {
    match meaning(&*known_declarations()?, key)? {
        Meaning::Key(declaration) => Ok(Some(declaration.clone())),
        Meaning::Beneath(_) => Ok(None),
        _ => Err(format!("`{key}` holds several preferences\nhelp: name one of them").into()),
    }
}
