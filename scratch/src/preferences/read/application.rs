//! The layers that an application adds: a package's part of its file and flags, and its variables.

use scratch_manifest::preferences::declared::Meaning;
use scratch_manifest::preferences::{LayerTable, is_directive, table_of_variable};
use scratch_manifest::spelling::fold;
use scratch_manifest::{Error, Fault, Layer, Node, Table};

use crate::context::application::{Application, DEPENDENCIES};
use crate::{Context, Package, Result};

/// The tables of the dependencies in a file or flag. Any other value of that name is a preference.
pub(crate) fn dependencies(root: &Table) -> Option<&Table> {
    root.get(DEPENDENCIES)?.as_table()
}

/// The table of `package` in a file or flag of the application `owner`, and the keys that lead to it.
pub(super) fn table_in(
    root: &Table,
    owner: &Package,
    package: &Package,
) -> Result<Option<(Vec<String>, Table)>> {
    let all = dependencies(root);
    if package == owner {
        let mut own = root.clone();
        all.and_then(|_| own.remove(DEPENDENCIES));
        return Ok(Some((Vec::new(), own)));
    }
    let Some((name, node)) = all.map_or(Ok(None), |all| all.find(package.name()))? else { return Ok(None) };
    let Some(table) = node.as_table() else {
        let message = format!(
            "`{DEPENDENCIES}.{name}` at {} is {}, but must be a table; its keys go under `[{DEPENDENCIES}.{name}]`",
            node.origin,
            node.value.type_name()
        );
        return Err(Error::new(Fault::Syntax, message).in_file(node.origin.path()).into());
    };
    Ok(Some((vec![DEPENDENCIES.to_owned(), name.to_owned()], table.clone())))
}

/// One table for each of the application's variables that names a preference, lowest first.
///
/// The prefix is not ours alone: `MY_APP_LOG` may be for the logger. So one that names no declared key is
/// passed over. Without declarations it is offered, and whatever does not ask for it ignores it.
pub(super) fn variable_tables(context: &Context, application: &Application) -> Result<Vec<LayerTable>> {
    let (prefix, declarations) = (application.prefix(), application.package.declarations());
    let mut found: Vec<(String, LayerTable)> = Vec::new();
    for (name, value) in context.environment().iter() {
        let Some(key) = Application::strip_prefix(&prefix, name).map(fold) else { continue };
        let path = Vec::from_iter(key.split("__").map(str::to_owned));
        if path.iter().any(|part| part.is_empty() || is_directive(part)) {
            continue;
        }
        let table = match (table_of_variable(name, &key, value), declarations.meaning(&path)) {
            (Ok(table), Meaning::Group) if table.at(&path).and_then(Node::as_table).is_some() => table,
            (Ok(table), _) if declarations.is_empty() => table,
            (_, Meaning::Group) => continue,
            (table, _) if declarations.knows(&path) => table?,
            _ => continue,
        };
        // A variable for a subkey wins over one for its whole table.
        let place = found.partition_point(|(earlier, _)| **earlier <= *key);
        found.insert(place, (key.into_owned(), LayerTable { layer: Layer::Environment, table }));
    }
    Ok(found.into_iter().map(|(_, table)| table).collect())
}
