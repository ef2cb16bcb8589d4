//! A secret's variable that ends in `_FILE`, and names the file that holds it.

use std::path::Path;

use scratch_manifest::preferences::LayerTable;
use scratch_manifest::preferences::declared::{Declarations, Meaning, Scalar, node_at, put};
use scratch_manifest::spelling::same_name;
use scratch_manifest::{Node, Table};

use super::streams;
use crate::fs::watch::Watch;
use crate::preferences::tree;
use crate::{Context, Error, ErrorKind, Result};

/// Puts the secret in the place of each such variable among `tables`, which are one for each variable.
pub(super) fn read(
    context: &Context,
    declarations: &Declarations,
    tables: &mut [LayerTable],
    watch: &mut Watch,
) -> Result<()> {
    for index in 0..tables.len() {
        let Some((key, node)) = named_file(declarations, &tables[index].table) else { continue };
        let (variable, file) =
            (node.origin.variable().unwrap_or_default(), node.variable_text.as_deref().unwrap_or_default());
        tables[index].table = Table::default();
        if node.is_blank() {
            continue;
        }
        let direct = tables.iter().filter_map(|it| node_at(&it.table, &key)).filter(|it| !it.is_blank());
        let mut direct = direct.filter_map(|it| it.origin.variable());
        if let Some(other) = direct.find(|other| same_name(&format!("{other}_FILE"), variable)) {
            let message = format!("both {other} and {variable} are set; keep one");
            return Err(Error::new(ErrorKind::Ambiguous, message));
        }
        let text = contents(&context.as_typed(Path::new(file)), variable, watch)?;
        if text.trim().is_empty() {
            continue;
        }
        let mut secret = Node { adopts_spelling: true, ..Node::from_variable(variable, &text) };
        // Quotes and blanks in the file are a part of a text.
        if matches!(declarations.meaning(&key), Meaning::Key(it) | Meaning::Former(it, _) if it.kind.scalar == Scalar::String && it.kind.depth == 0)
        {
            secret = Node { origin: secret.origin, adopts_spelling: true, ..text.as_str().into() };
        }
        put(&mut tables[index].table, &key, secret);
    }
    Ok(())
}

fn named_file(declarations: &Declarations, table: &Table) -> Option<(Vec<String>, Node)> {
    let (path, node) = tree::leaves(table).pop().filter(|(_, node)| node.variable_text.is_some())?;
    Some((declarations.secret_in_file(&path)?, node.clone()))
}

/// No message has the path: it may be the secret itself, put in the wrong variable.
fn contents(path: &Path, variable: &str, watch: &mut Watch) -> Result<String> {
    let _ = watch.add(path);
    let bytes = streams::read(path).map_err(|cause| {
        Error::new(ErrorKind::Io, format!("cannot read the file that {variable} names: {cause}"))
            .caused_by(cause)
    })?;
    let text = &scratch_manifest::decode(&bytes)
        .map_err(|_| Error::new(ErrorKind::Parse, format!("the file that {variable} names is not UTF-8")))?;
    Ok(text.strip_suffix("\r\n").or(text.strip_suffix('\n')).unwrap_or(text).to_owned())
}
