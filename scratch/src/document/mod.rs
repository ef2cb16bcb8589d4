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

use scratch_manifest::{Document, MAX_FILE_BYTES, Node, Table, Value};

#[cfg(feature = "preferences")]
pub(crate) use self::alignment::{align, without_common};
use self::tables::{Editor, Style};
use crate::{Error, ErrorKind, Result};

/// Nearly every change takes one. What takes the place of a removed section needs another.
const MAX_PASSES: usize = 4;

/// The contents of `path` once its data is `wanted`. A removed key takes the comments on its own lines along,
/// unless `spares_comments`.
///
/// The new text is parsed again and compared, so a mistake here is an error and never a lost setting.
pub(crate) fn edited(path: &Path, old: &Document, wanted: &Table, spares_comments: bool) -> Result<Vec<u8>> {
    let refuse = |why: &str| {
        let message = format!("cannot write {}, which is left as it was: {why}", path.display());
        Error::new(ErrorKind::Unrepresentable, message).at(path)
    };
    let (mut text, mut root) = (old.text.clone(), old.root.clone());
    for _ in 0..MAX_PASSES {
        let Some(new) = rewritten(&endings::unified(&text), &root, wanted, spares_comments) else { break };
        text = endings::restore(&old.text, &new);
        if text.len() as u64 > MAX_FILE_BYTES {
            return Err(refuse("it would be larger than 16 MiB; keep large data in a scratch space"));
        }
        match Document::parse(None, &text) {
            Ok(found) if has_data(&found, wanted) => {
                return Ok([if old.has_byte_order_mark { "\u{FEFF}" } else { "" }, &text]
                    .concat()
                    .into_bytes());
            }
            Ok(found) => root = found,
            Err(_) => break,
        }
    }
    Err(refuse("the change does not fit the file's layout; make it by hand"))
}

fn rewritten(text: &str, old: &Table, wanted: &Table, spares_comments: bool) -> Option<String> {
    let mut document: toml_edit::DocumentMut = text.parse().ok()?;
    let had_pairs =
        document.iter().any(|(_, it)| it.is_value() || it.as_table().is_some_and(|it| it.is_dotted()));
    Editor::new(text, spares_comments).table(document.as_table_mut(), old, wanted, Style::Section);
    Some(removal::swept(&headers::printed(document, had_pairs)))
}

fn has_data(found: &Table, wanted: &Table) -> bool {
    let [found, wanted] = alignment::without_common(found, wanted);
    let is_there = |(key, node): (&str, &Node)| match (found.get(key), node.as_table()) {
        (None, _) => alignment::is_hollow(node),
        (Some(Node { value: Value::Table(found), .. }), Some(wanted)) => has_data(found, wanted),
        (Some(found), _) => found == node,
    };
    wanted.iter().all(is_there) && found.iter().all(|(key, _)| wanted.get(key).is_some())
}
