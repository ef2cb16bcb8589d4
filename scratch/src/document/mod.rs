//! Changing the data in a user's TOML file, and no other byte of it.
//!
//! An edit is a set of splices into the original text. A document model such as toml_edit's prints
//! the whole file again, which drops a byte-order mark and CRLF and regroups dotted keys.

mod alignment;
mod blocks;
mod headers;
mod inline;
mod moves;
mod renames;
mod scaffolding;
mod splices;
mod syntax;

use std::path::Path;

use scratch_manifest::{Document, MAX_FILE_BYTES, Table};

#[cfg(feature = "preferences")]
pub(crate) use self::headers::keep_handwritten;
pub(crate) use self::scaffolding::Scaffolding;
use crate::{Error, ErrorKind, Result};

/// The contents of `path` once its data is `wanted`.
///
/// The new text is parsed again and compared, so a mistake here is an error and never a lost setting.
pub(crate) fn edited(
    path: &Path,
    old: &Document,
    wanted: &Table,
    scaffolding: Scaffolding,
) -> Result<Vec<u8>> {
    let refuse = |why: &str| {
        let message = format!("cannot write {}, which is left as it was: {why}", path.display());
        Error::new(ErrorKind::Unrepresentable, message).at(path)
    };
    let spared = moves::spare_comments(&old.text, wanted);
    let text = spared.as_ref().unwrap_or(&old.text);
    let renamed = renames::apply(text, &old.root, wanted);
    let renamed = renamed.and_then(|text| Some((Document::parse(None, &text).ok()?, text)));
    let (root, text) = renamed.as_ref().map_or((&old.root, text), |(root, text)| (root, text));
    let text = blocks::rewrite(text, root, wanted, scaffolding).unwrap_or_default();
    let bytes = old.encoding.encode(&text);
    if bytes.len() as u64 > MAX_FILE_BYTES {
        return Err(refuse("it would be larger than 16 MiB; keep large data in a scratch space"));
    }
    match Document::parse(None, &text) {
        Ok(reread) if scaffolding.same_data(&reread, wanted, 0) => Ok(bytes),
        Ok(_) => Err(refuse("the change does not fit the file's layout; make it by hand")),
        Err(error) => Err(refuse(&format!("the result would not parse ({error})"))),
    }
}
