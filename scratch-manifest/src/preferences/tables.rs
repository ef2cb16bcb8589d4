//! Finding a package's table in a manifest or a local file.

use crate::{Error, Fault, Node, Result, Table, render};

/// The file of the local layer, beside the root manifest.
pub const LOCAL_FILE: &str = "LocalPreferences.toml";

/// The sections of a manifest whose `metadata.preferences` count. The later one wins.
pub const MANIFEST_SECTIONS: [&str; 2] = ["workspace", "package"];

/// A package's table in a file.
#[derive(Clone, Debug)]
pub struct FoundTable<'a> {
    /// The keys that lead to it, as the file spells them.
    pub path: Vec<String>,
    /// The table.
    pub table: &'a Table,
}

/// Each `<section>.metadata.preferences` of a manifest, lowest first: tables of packages' tables.
pub fn sections_of(manifest: &Table) -> Result<Vec<FoundTable<'_>>> {
    let mut sections = Vec::new();
    for section in MANIFEST_SECTIONS {
        if let Some(table) = manifest.at(&[section, "metadata"]).and_then(Node::as_table) {
            let metadata = FoundTable { path: vec![section.to_owned(), "metadata".to_owned()], table };
            sections.extend(child(metadata, "preferences", true)?);
        }
    }
    Ok(sections)
}

/// The tables of package `name` in a root manifest, lowest first.
pub fn manifest_tables<'a>(manifest: &'a Table, name: &str) -> Result<Vec<FoundTable<'a>>> {
    let sections = sections_of(manifest)?.into_iter();
    sections.filter_map(|section| child(section, name, false).transpose()).collect()
}

/// The table of package `name` in a local file.
pub fn local_table<'a>(file: &'a Table, name: &str) -> Result<Option<FoundTable<'a>>> {
    child(FoundTable { path: Vec::new(), table: file }, name, false)
}

/// A section holds the tables of packages, and any other child holds one package's keys.
fn child<'a>(parent: FoundTable<'a>, key: &str, is_section: bool) -> Result<Option<FoundTable<'a>>> {
    let FoundTable { mut path, table } = parent;
    // A package's name may be of one letter, and is no more exact for that.
    let spellings = table.spellings_of_name(key);
    let spelling = if let [only] = spellings[..] { only } else { key };
    let Some((written, node)) = table.find(spelling)? else { return Ok(None) };
    path.push(written.to_owned());
    let Some(table) = node.as_table() else {
        // Most likely it is a key whose header is missing.
        let header = [&path[..path.len() - usize::from(!is_section)], &["NAME".to_owned()]].concat();
        let (path, header, kind) = (render::dotted(&path), render::dotted(&header), node.value.type_name());
        let message = format!(
            "`{path}` at {} is {kind}, but must be a table; keys go under `[{header}]`, with a package's name for NAME",
            node.origin
        );
        return Err(Error::new(Fault::Syntax, message).in_file(node.origin.path()));
    };
    Ok(Some(FoundTable { path, table }))
}
