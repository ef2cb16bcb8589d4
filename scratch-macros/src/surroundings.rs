//! What Cargo and the compiler know about the place of an attribute or a derive, which get no `$crate`.

use std::sync::{Mutex, PoisonError};

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote};
use scratch_manifest::{Document, Node, SmallHash, Table};

use crate::package;

const LIBRARY: &str = "scratch-spaces";

/// The path of this library: the one that is `given`, or else its name in the caller's manifest.
pub(crate) fn runtime(given: Option<&syn::Path>) -> syn::Result<TokenStream> {
    if let Some(path) = given {
        return Ok(path.to_token_stream());
    }
    let manifest = package::caller()?.and_then(|package| Document::read(&package.manifest?).ok()?);
    let root = manifest.unwrap_or_default().root;
    let targets = fields(&root, "target").filter_map(|(_, node)| node.as_table());
    let kinds =
        |table| ["dependencies", "build-dependencies", "dev-dependencies"].map(|kind| fields(table, kind));
    let is_ours = |node: &Node| node.as_table().and_then(|it| it.get("package")?.as_str()) == Some(LIBRARY);
    let found = [&root].into_iter().chain(targets).flat_map(kinds).flatten().find(|(_, node)| is_ours(node));
    let name = Ident::new(&found.map_or("scratch", |(name, _)| name).replace('-', "_"), Span::call_site());
    Ok(quote!(::#name))
}

/// The same path, such that an error about the call through it points at `span` alone.
pub(crate) fn placed_at(path: &TokenStream, span: Span) -> TokenStream {
    let place = |mut token: proc_macro2::TokenTree| {
        token.set_span(token.span().located_at(span));
        token
    };
    path.clone().into_iter().map(place).collect()
}

fn fields<'a>(table: &'a Table, name: &str) -> impl Iterator<Item = (&'a str, &'a Node)> + use<'a> {
    table.get(name).and_then(Node::as_table).into_iter().flat_map(Table::iter)
}

/// Tells a function from the crate's earlier ones of its name, and is 0 if there are none.
///
/// Functions in sibling blocks have one path, and if one macro call made them, one line too. Only their
/// order differs. The text goes in so that a function which moves up does not get another's results.
pub(crate) fn namesake(name: &str, text: &str) -> u64 {
    // One compiler builds one crate. What an editor's long-lived macro server expands is never run.
    static EARLIER: Mutex<Vec<(String, u64)>> = Mutex::new(Vec::new());
    let mut earlier = EARLIER.lock().unwrap_or_else(PoisonError::into_inner);
    let Some((_, count)) = earlier.iter_mut().find(|(earlier, _)| earlier == name) else {
        earlier.push((name.to_owned(), 0));
        return 0;
    };
    *count += 1;
    // Compilers differ in where they put blanks.
    let text: String = text.split_whitespace().collect();
    SmallHash::of(format!("{count} {text}").as_bytes())
}
