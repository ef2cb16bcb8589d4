//! The starter file of an application.

use scratch_manifest::preferences::declared::{Declaration, Scalar, Type, node_at};
use scratch_manifest::{Node, Note, Table};

use crate::context::application::Application;
use crate::preferences::tree;

/// Each declared key, and then each other key of the defaults, as a comment.
pub(super) fn of(application: &Application) -> String {
    let declared = application.package.declarations();
    let root = application.defaults.clone().unwrap_or_else(|| Table::default().into());
    let mut all = declared.0.clone();
    for declaration in &mut all {
        if let Some(mut default) = root.as_table().and_then(|it| node_at(it, &declaration.key)).cloned() {
            declaration.read(&mut default);
            declaration.default = Some(default);
        }
    }
    let mut undeclared = Vec::new();
    describe(&root, &[], &mut undeclared);
    all.extend(undeclared.into_iter().filter(|it| !it.key.is_empty() && !declared.knows(&it.key)));
    let heading =
        format!("## The settings of {}. To change one, remove the `#` before it.\n", application.name);
    all.iter().fold(heading, |text, it| text + "\n" + &it.template(None, true))
}

fn describe(node: &Node, key: &[String], found: &mut Vec<Declaration>) {
    let setting = |key, default| Declaration {
        default,
        ..Declaration::new(key, Type { scalar: Scalar::Any, depth: 0 }, false)
    };
    let Some(table) = node.as_table() else { return found.push(setting(key.to_vec(), Some(node.clone()))) };
    let count = found.len();
    table.iter().for_each(|(name, child)| describe(child, &tree::joined(key, name), found));
    // A field that is `None` has no value, and is a setting all the same.
    if let Some(Note::Form(form)) = node.note.as_deref() {
        let unset = form.fields.iter().filter(|field| table.get(field).is_none());
        found.extend(unset.map(|field| setting(tree::joined(key, field), None)));
    }
    if found.len() == count {
        found.push(setting(key.to_vec(), Some(node.clone())));
    }
}
