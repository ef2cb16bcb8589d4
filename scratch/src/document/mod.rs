//! Changing the data in a user's TOML file. `toml_edit` keeps the layout, and the rest of this folder keeps
//! what that would lose: line endings, and the comments around what comes and goes.

mod alignment;
mod comments;
mod endings;
mod headers;
mod removal;
mod tables;
mod values;

use std::path::Path;

use scratch_manifest::{Document, MAX_FILE_BYTES, Node, Table};

#[cfg(feature = "preferences")]
pub(crate) use self::alignment::align;
use crate::{Error, ErrorKind, Result};

/// The contents of `path` once its data is `wanted`. A removed key takes the comments on its own lines along,
/// unless `spares_comments`.
///
/// The new text is parsed again and compared, so a mistake here is an error and never a lost setting.
pub(crate) fn edited(path: &Path, old: &Document, wanted: &Table, spares_comments: bool) -> Result<Vec<u8>> {
    let refuse = |why: &str| {
        let message = format!("cannot write {}, which is left as it was: {why}", path.display());
        Error::new(ErrorKind::Unrepresentable, message).at(path)
    };
    let text = rewritten(old, wanted, spares_comments).map(|text| endings::restore(&old.text, &text));
    if text.as_ref().is_some_and(|text| text.len() as u64 > MAX_FILE_BYTES) {
        return Err(refuse("it would be larger than 16 MiB; keep large data in a scratch space"));
    }
    let text = text.filter(|text| Document::parse(None, text).is_ok_and(|reread| has_data(&reread, wanted)));
    let text = text.ok_or_else(|| refuse("the change does not fit the file's layout; make it by hand"))?;
    Ok(if old.has_byte_order_mark { format!("\u{FEFF}{text}") } else { text }.into_bytes())
}

fn rewritten(old: &Document, wanted: &Table, spares_comments: bool) -> Option<String> {
    let (mut text, mut root) = (endings::unified(&old.text), old.root.clone());
    let mut parsed = toml_edit::Document::parse(text.clone()).ok()?;
    // What is left of an array's tables may align in another way, and then more of them go.
    while let Some(shorter) = removal::without_removed(&parsed, &root, wanted, spares_comments) {
        (root, text) = (Document::parse(None, &shorter).ok()?, shorter);
        parsed = toml_edit::Document::parse(text.clone()).ok()?;
    }
    let mut document = parsed.into_mut();
    let had_pairs = !document.get_values().is_empty();
    tables::Editor::new(&text).table(document.as_table_mut(), &root, wanted, true);
    headers::place_new(&mut document, had_pairs);
    Some(document.to_string())
}

fn has_data(found: &Table, wanted: &Table) -> bool {
    let is_there = |(key, node): (&str, &Node)| match found.get(key) {
        None => alignment::is_hollow(node),
        Some(it) => {
            it.as_table().zip(node.as_table()).map_or_else(|| it == node, |(it, node)| has_data(it, node))
        }
    };
    found == wanted || (wanted.iter().all(is_there) && found.iter().all(|(key, _)| wanted.get(key).is_some()))
}
