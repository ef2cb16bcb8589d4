//! The layers that an application adds: a package's part of its file and flags, and its variables.

use std::path::Path;

use scratch_manifest::preferences::declared::{Concern, Finding, Meaning, node_at};
use scratch_manifest::preferences::{LayerTable, is_directive, table_of_variable};
use scratch_manifest::spelling::{fold, same_name};
use scratch_manifest::{Document, Error, Fault, Layer, Node, Table, render};

use super::streams;
use crate::context::Environment;
use crate::context::application::{Application, DEPENDENCIES, dependencies};
use crate::error::IoContext;
use crate::preferences::tree;
use crate::{Package, Result};

/// One of an application's files. The one that the user has named may be a pipe or a device.
pub(crate) fn read_file(file: &Path, layer: Layer) -> Result<Option<Table>> {
    if layer != Layer::GivenConfig || !streams::is_stream(file) {
        return Ok(Document::read(file)?.map(|document| document.root));
    }
    let mut root = Node::from(Document::from_bytes(file, streams::read(file).cannot("read", file)?)?.root);
    root.visit_mut(&mut |node| node.origin = node.origin.in_stream(file));
    Ok(root.as_table().cloned())
}

/// The table of `package` in a file or flag of the application `owner`, and the keys that lead to it.
pub(super) fn table_in(
    root: &Table,
    owner: &Package,
    package: &Package,
) -> Result<Option<(Vec<String>, Table)>> {
    let all = dependencies(root, owner);
    if package == owner {
        let mut own = root.clone();
        if let Some((theirs, shared)) = all.zip(own.get_mut(DEPENDENCIES).and_then(Node::as_table_mut)) {
            theirs.iter().for_each(|(name, _)| drop(shared.remove(name)));
            if shared.is_empty() {
                own.remove(DEPENDENCIES);
            }
        }
        return Ok(Some((Vec::new(), own)));
    }
    let all = all.as_ref();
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
pub(crate) fn variable_tables(
    environment: &Environment,
    application: &Application,
) -> Result<Vec<LayerTable>> {
    let declarations = application.package.declarations();
    let mut found: Vec<(String, LayerTable)> = Vec::new();
    for (name, value) in environment.iter() {
        let Some(key) = application.strip_prefix(name).map(fold) else { continue };
        let path = Vec::from_iter(key.split("__").map(str::to_owned));
        if path.iter().any(|part| part.is_empty() || is_directive(part)) {
            continue;
        }
        let is_group = |it: &Table| node_at(it, &path).and_then(Node::as_table).is_some();
        let meaning = match declarations.meaning(&path) {
            Meaning::Unknown if application.defaults().is_some_and(is_group) => Meaning::Group,
            meaning => meaning,
        };
        let table = match (table_of_variable(name, &key, value), meaning) {
            (Ok(table), Meaning::Group) if table.at(&path).and_then(Node::as_table).is_some() => table,
            (_, Meaning::Group) => continue,
            (Ok(table), _) if declarations.is_empty() => table,
            (table, _) if declarations.knows(&path) || declarations.secret_in_file(&path).is_some() => table?,
            _ => continue,
        };
        // A variable for a subkey wins over one for its whole table.
        let place = found.partition_point(|(earlier, _)| **earlier <= *key);
        found.insert(place, (key.into_owned(), LayerTable { layer: Layer::Environment, table }));
    }
    Ok(found.into_iter().map(|(_, table)| table).collect())
}

/// The application's variables that look meant for a key, and are not read.
pub(crate) fn unread_variables(environment: &Environment, application: &Application) -> Vec<Finding> {
    let declarations = application.package.declarations();
    let mut keys = Vec::from_iter(declarations.iter().map(|it| it.key.clone()));
    let defaults = application.defaults().map(tree::leaves).unwrap_or_default();
    keys.extend(defaults.into_iter().map(|(key, _)| key));
    let mut findings = Vec::new();
    for (name, _) in environment.iter() {
        let Some(typed) = application.strip_prefix(name) else { continue };
        // A secret's file has a variable too.
        let in_file = fold(typed).strip_suffix("_file").map(str::to_owned);
        let spells = |key: &[String], separator: &str| {
            let is_key = |typed: &str| same_name(&key.join(separator), &typed.replace("__", separator));
            let is_file = declarations.is_secret(key) && in_file.as_deref().is_some_and(is_key);
            if is_key(typed) { Some("") } else { is_file.then_some("_FILE") }
        };
        // Only a secret is read from a file. Any other key's name with that ending may be meant for something else.
        let path = |typed: &str| Vec::from_iter(typed.split("__").map(str::to_owned));
        let stem = in_file.as_deref().map(path).filter(|_| !declarations.knows(&path(typed)));
        if let Some(key) = stem.filter(|key| declarations.knows(key) && !declarations.is_secret(key)) {
            let (dotted, right) = (render::dotted(&key), application.variable_for(&key).unwrap_or_default());
            let advice = format!("only a secret is read from a file, so for `{dotted}` set {right}");
            findings.push(unread(name, key, &advice));
            continue;
        }
        let is_read = keys.iter().any(|key| spells(key, "__").is_some());
        let meant = keys.iter().filter(|_| !is_read).find_map(|key| Some((key, spells(key, "_")?)));
        findings.extend(meant.map(|(key, suffix)| {
            let right = application.variable_for(key).unwrap_or_default() + suffix;
            unread(name, key.clone(), &format!("for `{}`, did you mean {right}?", render::dotted(key)))
        }));
    }
    findings
}

fn unread(name: &str, key: Vec<String>, advice: &str) -> Finding {
    let (origin, message) =
        (Node::from_variable(name, "").origin, format!("the variable {name} is not read; {advice}"));
    Finding { concern: Concern::UnreadVariable, key, origin, message }
}
