//! An application's settings, and the starter file that shows them.

use scratch_manifest::preferences::declared::{Declaration, Declarations, Type, node_at};
use scratch_manifest::{Node, Note, Table};

use crate::context::application::Application;
use crate::preferences::tree;

/// Each declared key with the default that holds, and then each other key of the defaults, without a type.
pub(super) fn settings(application: &Application) -> Declarations {
    let declared = application.package.declarations();
    let mut root = application.defaults.clone().unwrap_or_else(|| Table::default().into());
    let mut all = declared.0.clone();
    if let Some(defaults) = root.as_table_mut() {
        declared.spell_durations(defaults);
        declared.add_defaults(defaults);
        all.iter_mut().for_each(|it| it.default = node_at(defaults, &it.key).cloned());
    }
    all.extend(leaves(&root, &[]).into_iter().filter(|it| !it.key.is_empty() && !declared.knows(&it.key)));
    Declarations(all)
}

pub(super) fn of(application: &Application) -> String {
    let heading =
        format!("## The settings of {}. To change one, remove the `#` before it.\n", application.name);
    settings(application).iter().fold(heading, |text, it| text + "\n" + &paragraph(it))
}

/// A table gets a line for each key, so that one of them can be changed alone.
fn paragraph(setting: &Declaration) -> String {
    let whole = setting.template(None, true);
    let is_table = |default: &&Node| default.as_table().is_some_and(|table| !table.is_empty());
    let Some(table) = setting.default.as_ref().filter(is_table).filter(|_| !setting.is_secret) else {
        return whole;
    };
    let about = whole.trim_end().rsplit_once('\n').map_or(String::new(), |(about, _)| format!("{about}\n"));
    let lines = leaves(table, &setting.key).into_iter().filter(|it| it.default.is_some());
    lines.fold(about, |text, it| text + &it.template(None, setting.deprecated.is_none()))
}

fn leaves(node: &Node, key: &[String]) -> Vec<Declaration> {
    let setting = |key, default| Declaration { default, ..Declaration::new(key, Type::ANY, false) };
    let mut found = Vec::new();
    if let Some(table) = node.as_table() {
        found.extend(table.iter().flat_map(|(name, child)| leaves(child, &tree::joined(key, name))));
        // A field that is `None` has no value, and is a setting all the same.
        if let Some(Note::Form(form)) = node.note.as_deref() {
            let unset = form.fields.iter().filter(|field| table.get(field).is_none());
            found.extend(unset.map(|field| setting(tree::joined(key, field), None)));
        }
    }
    if found.is_empty() { vec![setting(key.to_vec(), Some(node.clone()))] } else { found }
}
