//! Telling the tables that a person wrote from those that a write added for a key.
//!
//! Removing a key undoes setting it, so only the second kind goes with its last key. A write puts a header
//! after a blank line and directly above its keys, with no comment around them, and never makes an inline table.

use std::ops::Range;

use scratch_manifest::spelling::same_key;
use scratch_manifest::{Document, Node, Note, Table};

use super::splices::Splices;
use super::syntax::{self, Block, Child, ValueSpan};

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

/// Whether a comment stands among the lines of `block`'s own section.
pub(super) fn has_comments_below(splices: &Splices<'_>, block: &Block) -> bool {
    let Some(header) = &block.header else { return false };
    let end = block.last_pair.as_ref().unwrap_or(header).end;
    splices.has_comment_in(header.end..splices.section_end(end))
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
        || has_comments_below(splices, block)
        || splices.blank_at(header.end).is_some()
}

/// Puts back into `wanted`, empty, each handwritten table that it has lost, except at and beneath `removed`.
#[cfg_attr(not(feature = "preferences"), allow(dead_code))]
pub(crate) fn keep_handwritten(old: &Document, wanted: &mut Table, removed: &[String]) {
    let text = format!("{}\n", old.text);
    if let Some(root) = syntax::parse(&text) {
        restore(&Splices::new(&text, "\n"), TableSyntax::Lines(&root), &old.root, wanted, Some(removed));
    }
}

/// How a table stands in the text.
#[derive(Clone, Copy)]
enum TableSyntax<'a> {
    Lines(&'a Block),
    Braces(&'a ValueSpan),
    /// Between braces, as the first keys of these dotted ones.
    Dotted(&'a ValueSpan, &'a [String]),
}

impl TableSyntax<'_> {
    fn child(self, key: &str) -> Option<Self> {
        let (braces, prefix) = match self {
            Self::Lines(block) => {
                return match block.children.get(key)? {
                    Child::Table(inner) => Some(Self::Lines(inner)),
                    Child::Pair { item, .. } => Some(Self::Braces(item)),
                    Child::Tables(_) => None,
                };
            }
            Self::Braces(braces) => (braces, &[][..]),
            Self::Dotted(braces, prefix) => (braces, prefix),
        };
        braces.elements.iter().find_map(|element| match element.keys.strip_prefix(prefix)? {
            [only] if only == key => Some(Self::Braces(&element.item)),
            [first, ..] if first == key => Some(Self::Dotted(braces, &element.keys[..=prefix.len()])),
            _ => None,
        })
    }
}

fn restore(
    splices: &Splices<'_>,
    written: TableSyntax<'_>,
    old: &Table,
    wanted: &mut Table,
    removed: Option<&[String]>,
) {
    for (key, node) in old.iter().filter(|(key, node)| wanted.get(key) != Some(node)).collect::<Vec<_>>() {
        let rest = removed.and_then(<[String]>::split_first).filter(|(first, _)| same_key(first, key));
        let rest = rest.map(|(_, rest)| rest);
        let Some(old) = node.as_table().filter(|_| rest != Some(&[])) else { continue };
        let has_its_place =
            |it: &Node| matches!(it.note.as_deref(), Some(Note::Renamed(former)) if former == key);
        let is_renamed = wanted.iter().any(|(_, node)| has_its_place(node));
        let Some(inner) = written.child(key).filter(|_| !is_renamed) else { continue };
        let is_kept = match inner {
            TableSyntax::Lines(block) => is_handwritten(splices, block),
            TableSyntax::Braces(_) => true,
            TableSyntax::Dotted(..) => false,
        };
        let is_lost = wanted.get(key).is_none();
        let Some(table) = wanted.table_entry(key) else { continue };
        restore(splices, inner, old, table, rest);
        if is_lost && !is_kept && table.is_empty() {
            wanted.remove(key);
        }
    }
}
