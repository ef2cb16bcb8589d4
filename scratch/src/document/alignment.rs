//! Which part of the old data each part of the new data stands for.

use std::collections::HashMap;

use scratch_manifest::{Node, Note, Table, render};

/// For each of `new`, the index of the one in `old` that it was. An element is known by its value, else as a
/// table by its first entry, else by its place.
pub(crate) fn align(old: &[Node], new: &[Node]) -> Vec<Option<usize>> {
    let whole = |node: &Node| vec![render::inline(&node.value)];
    let entries = |node: &Node| {
        let table = node.as_table().into_iter().flat_map(Table::iter);
        Vec::from_iter(table.map(|(key, node)| render::pair(&[key], node)))
    };
    let (mut sources, mut is_taken) = (vec![None; new.len()], vec![false; old.len()]);
    for marks_of in [&whole as &dyn Fn(&Node) -> Vec<String>, &entries] {
        let mut free: HashMap<String, Vec<usize>> = HashMap::new();
        for index in (0..old.len()).rev().filter(|index| !is_taken[*index]) {
            if let Some(mark) = marks_of(&old[index]).into_iter().next() {
                free.entry(mark).or_default().push(index);
            }
        }
        for (source, node) in sources.iter_mut().zip(new).filter(|(source, _)| source.is_none()) {
            *source = marks_of(node).iter().find_map(|mark| free.get_mut(mark)?.pop());
            source.iter().for_each(|index| is_taken[*index] = true);
        }
    }
    let in_place = |index: usize| (is_taken.get(index) == Some(&false)).then_some(index);
    sources.iter().enumerate().map(|(index, source)| source.or(in_place(index))).collect()
}

/// Both tables without the entries that they have alike and in the same place. That is nearly all of a large file,
/// and so those need not be looked up.
pub(crate) fn without_common(old: &Table, new: &Table) -> [Table; 2] {
    [(old, new), (new, old)].map(|(table, other)| {
        let (mut rest, mut opposite) = (Table::default(), other.iter());
        let differing = table.iter().filter(|entry| opposite.next() != Some(*entry));
        differing.for_each(|(key, node)| rest.insert(key, node.clone()));
        rest
    })
}

/// The new name of each key of `old` that is [renamed](Note::Renamed) in `wanted`.
pub(super) fn new_names<'a>(old: &Table, wanted: &'a Table) -> HashMap<&'a str, &'a str> {
    let renamed = wanted.iter().filter_map(|(key, node)| match node.note.as_deref()? {
        Note::Renamed(former) if old.get(key).is_none() && wanted.get(former).is_none() => {
            Some((&**former, key))
        }
        _ => None,
    });
    renamed.collect()
}

pub(super) fn is_disposable(node: &Node) -> bool {
    matches!(node.note.as_deref(), Some(Note::Disposable))
}

/// Whether `node` holds no data, and so need not be in the file.
pub(super) fn is_hollow(node: &Node) -> bool {
    is_disposable(node) && node.as_table().is_some_and(|table| table.iter().all(|(_, it)| is_hollow(it)))
}
