//! The calling package's declarations, and literal keys checked against them.

use std::sync::Arc;

use proc_macro2::Span;
use scratch_manifest::preferences::DottedKey;
use scratch_manifest::preferences::declared::{Declarations, Declared, Meaning};
use scratch_manifest::{identity, printable, render};
use syn::{Error, LitStr};

pub(crate) const SECTION: &str = "`[package.metadata.scratch.declare]`";

/// A bad declaration is an error at `span`.
pub(crate) fn of_caller(span: Span) -> syn::Result<Arc<Declared>> {
    identity::warn_of_missing_manifest();
    Declared::of_built_package().map_err(|error| Error::new(span, error))
}

/// The same for a macro that is of no use without any.
pub(crate) fn require_some(span: Span) -> syn::Result<Arc<Declared>> {
    require_manifest(span)?;
    let declared = of_caller(span)?;
    if declared.declarations.is_empty() {
        let message =
            format!("this package declares no preferences\nhelp: declare them under {SECTION} in Cargo.toml");
        return Err(Error::new(span, message));
    }
    declared.warn();
    Ok(declared)
}

/// For a call that makes no sense without declarations, before it says that there are none.
pub(crate) fn require_manifest(span: Span) -> syn::Result<()> {
    identity::missing_manifest().map_or(Ok(()), |message| Err(Error::new(span, message)))
}

pub(crate) fn parts_of(key: &LitStr) -> syn::Result<Vec<String>> {
    DottedKey::parse(&key.value()).map(|key| key.to_path()).map_err(|error| Error::new(key.span(), error))
}

/// What a literal key means. It must be declared, under its present name.
pub(crate) fn require<'d>(declarations: &'d Declarations, key: &LitStr) -> syn::Result<Meaning<'d>> {
    require_manifest(key.span())?;
    let parts = parts_of(key)?;
    let name = render::dotted(&parts);
    let message = match declarations.meaning(&parts) {
        Meaning::Former(..) => {
            format!(
                "preference `{name}` is now called `{}`",
                render::dotted(&declarations.current_key(&parts))
            )
        }
        meaning if declarations.knows(&parts) => return Ok(meaning),
        Meaning::Beneath(outer) => {
            format!(
                "preference `{name}` is not declared: `{}` has the type `{}`, and holds no keys",
                outer.name(),
                outer.kind
            )
        }
        _ => format!(
            "preference `{name}` is not declared{}\n\
             help: to declare it, add `{} = {{ type = \"…\" }}` under {SECTION} in Cargo.toml",
            declarations.advice(&parts),
            render::key(&name),
        ),
    };
    Err(Error::new(key.span(), printable(&message)))
}

/// The error for a key that must name one value, and names a table of declared keys.
pub(crate) fn not_one_value(key: &LitStr) -> Error {
    let message = format!("`{}` holds several preferences\nhelp: name one of them", key.value());
    Error::new(key.span(), printable(&message))
}
