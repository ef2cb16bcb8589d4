//! Telling the tables that a person wrote from those that a write added for a key.
//!
//! Removing a key undoes setting it, so only the second kind goes with its last key. A write puts a header
//! after a blank line and directly above its keys, with no comment around them, and never makes an inline table.

use std::ops::Range;

use scratch_manifest::spelling::same_key;
use scratch_manifest::{Document, Table};

use super::splices::Splices;
use super::syntax::{self, Block, Child};

/// Whether a comment belongs to the header of `block`, or to its section.
fn has_comments(splices: &Splices<'_>, block: &Block) -> bool {
    let Some(header) = &block.header else { return false };
    let end = block.last_pair.as_ref().unwrap_or(header).end;
    let comment = splices.text[header.clone()].rsplit(']').next().is_some_and(|rest| rest.contains('#'));
    comment
        || splices.is_comment_before(header.start)
        || splices.is_comment_at(end)
        || splices.section_end(end) > end
}

/// Whether the header of `block` would look handwritten even with keys directly below it.
pub(super) fn stands_out(splices: &Splices<'_>, block: &Block) -> bool {
    let follows_text =
        |header: &Range<usize>| header.start > 0 && splices.blank_before(header.start).is_none();
    has_comments(splices, block) || block.header.as_ref().is_some_and(follows_text)
}

pub(super) fn is_handwritten(splices: &Splices<'_>, block: &Block) -> bool {
    let Some(header) = &block.header else { return false };
    block.last_pair.is_none()
        || stands_out(splices, block)
        || splices.is_comment_at(header.end)
        || splices.blank_at(header.end).is_some()
}

/// Puts back into `wanted`, empty, each handwritten table that it has lost, except at and beneath `removed`.
#[cfg_attr(not(feature = "preferences"), allow(dead_code))]
pub(crate) fn keep_handwritten(old: &Document, wanted: &mut Table, removed: &[String]) {
    let text = format!("{}\n", old.text);
    if let Some(root) = syntax::parse(&text) {
        restore(&Splices::new(&text, "\n"), Some(&root), &old.root, wanted, Some(removed));
    }
}

/// `block` is `None` inside an inline table.
fn restore(
    splices: &Splices<'_>,
    block: Option<&Block>,
    old: &Table,
    wanted: &mut Table,
    removed: Option<&[String]>,
) {
    for (key, node) in old.iter().filter(|(key, node)| wanted.get(key) != Some(node)).collect::<Vec<_>>() {
        let rest = removed.and_then(<[String]>::split_first).filter(|(first, _)| same_key(first, key));
        let rest = rest.map(|(_, rest)| rest);
        let Some(old) = node.as_table().filter(|_| rest != Some(&[])) else { continue };
        let (inner, is_kept) = match block.and_then(|block| block.children.get(key)) {
            Some(Child::Table(inner)) => (Some(inner), is_handwritten(splices, inner)),
            child => (None, child.is_some()),
        };
        let is_lost = wanted.get(key).is_none();
        let Some(table) = wanted.table_entry(key) else { continue };
        restore(splices, inner, old, table, rest);
        if is_lost && !is_kept && table.is_empty() {
            wanted.remove(key);
        }
    }
}
