//! Editing what stands after `=`: scalars, arrays and inline tables.

use std::collections::HashMap;
use std::ops::Range;

use scratch_manifest::{Node, Table, Value, render};

use super::Scaffolding;
use super::syntax::{Element, Item};

/// How two arrays line up once their common start and end are set aside.
pub(super) struct Alignment {
    /// Indices into both.
    pub(super) changed: Range<usize>,
    /// Indices into the old one.
    pub(super) removed: Range<usize>,
    /// Indices into the new one.
    pub(super) added: Range<usize>,
}

impl Alignment {
    pub(super) fn of<T: PartialEq>(old: &[T], new: &[T]) -> Self {
        let start = old.iter().zip(new).take_while(|(a, b)| a == b).count();
        let end =
            old[start..].iter().rev().zip(new[start..].iter().rev()).take_while(|(a, b)| a == b).count();
        let paired = old.len().min(new.len()) - end;
        Self { changed: start..paired, removed: paired..old.len() - end, added: paired..new.len() - end }
    }
}

/// `node` under `path` as `dotted.key = value` pairs, one for each leaf.
pub(super) fn dotted_pairs(path: &[&str], node: &Node) -> Vec<String> {
    match node.as_table() {
        Some(table) if !table.is_empty() => {
            table.iter().flat_map(|(key, child)| dotted_pairs(&[path, &[key]].concat(), child)).collect()
        }
        _ => vec![render::pair(path, node)],
    }
}

pub(super) struct Inline<'a> {
    pub(super) text: &'a str,
    pub(super) newline: &'a str,
    pub(super) scaffolding: Scaffolding,
}

/// What becomes of the elements between a pair of brackets.
#[derive(Default)]
struct Contents {
    /// The new text of each old element, or `None` if it goes.
    kept: Vec<Option<String>>,
    added: Vec<String>,
    /// How many old elements come before the added ones.
    added_at: usize,
}

impl Inline<'_> {
    /// The text of `item`, which is `depth` keys from the root, once it holds `new`.
    pub(super) fn rewrite(&self, item: &Item, depth: usize, old: &Node, new: &Node) -> Option<String> {
        let contents = match (&old.value, &new.value) {
            _ if old == new => return Some(self.text[item.span.clone()].to_owned()),
            (Value::Array(old), Value::Array(new)) => self.array(item, old, new)?,
            (Value::Table(old), Value::Table(new)) => self.table(item, depth, old, new)?,
            _ => return Some(render::inline(&new.value)),
        };
        Some(self.assemble(item, contents))
    }

    fn array(&self, item: &Item, old: &[Node], new: &[Node]) -> Option<Contents> {
        let Alignment { changed, removed, added } = Alignment::of(old, new);
        let mut contents = Contents { added_at: added.start, ..Contents::default() };
        for (index, Element { item, .. }) in item.elements.iter().enumerate() {
            let before = old.get(index)?;
            let after = if changed.contains(&index) { &new[index] } else { before };
            // Nothing in an array is scaffolding.
            let text = self.rewrite(item, self.scaffolding.0, before, after)?;
            contents.kept.push(Some(text).filter(|_| !removed.contains(&index)));
        }
        contents.added = new[added].iter().map(|node| render::inline(&node.value)).collect();
        Some(contents)
    }

    fn table(&self, item: &Item, depth: usize, old: &Table, new: &Table) -> Option<Contents> {
        let mut contents = Contents { added_at: item.elements.len(), ..Contents::default() };
        let mut written = Vec::new();
        for Element { keys, start, item, .. } in &item.elements {
            let Some(after) = new.at(keys) else {
                contents.kept.push(None);
                continue;
            };
            let value = self.rewrite(item, depth + keys.len(), old.at(keys)?, after)?;
            contents.kept.push(Some(format!("{}{value}", &self.text[*start..item.span.start])));
            written.push(keys.as_slice());
        }
        self.unwritten(&mut contents.added, &[], depth, new, &written);
        Some(contents)
    }

    /// Adds a pair for whatever in `table` none of the `written` dotted keys accounts for.
    fn unwritten(
        &self,
        pairs: &mut Vec<String>,
        prefix: &[&str],
        depth: usize,
        table: &Table,
        written: &[&[String]],
    ) {
        let mut by_first_key: HashMap<&str, Vec<&[String]>> = HashMap::new();
        for (first, rest) in written.iter().filter_map(|keys| keys.split_first()) {
            by_first_key.entry(first).or_default().push(rest);
        }
        for (key, node) in table.iter() {
            let path = [prefix, &[key]].concat();
            match (by_first_key.get(key), node.as_table()) {
                (None, _) if self.scaffolding.is_bare(node, depth + 1) => {}
                (None, _) => pairs.extend(dotted_pairs(&path, node)),
                (Some(rests), Some(nested)) if !rests[0].is_empty() => {
                    self.unwritten(pairs, &path, depth + 1, nested, rests);
                }
                (Some(_), _) => {}
            }
        }
    }

    /// Puts the elements back between the brackets, with the spacing and comments around each.
    fn assemble(&self, item: &Item, Contents { kept, added, added_at }: Contents) -> String {
        let (open, close) = (item.span.start, item.span.end - 1);
        let mut cursor = open + 1 + self.line_comment(open + 1, close).len();
        let mut list = List {
            text: self.text[open..cursor].to_owned(),
            newline: self.newline,
            is_in_comment: cursor > open + 1,
        };

        let mut entries = Vec::new();
        for (element, body) in item.elements.iter().zip(kept) {
            let end = element.comma.map_or(element.item.span.end, |comma| comma + 1);
            let gap = &self.text[element.item.span.end..element.comma.unwrap_or(end)];
            let comment = self.line_comment(end, close);
            entries.push(Entry { lead: &self.text[cursor..element.start], body, gap, comment });
            cursor = end + comment.len();
        }
        let closing = &self.text[cursor..close];
        let padding = if closing.contains('\n') { "" } else { closing };
        let first_lead = entries.first().map_or(padding, |entry| entry.lead);
        let own_line = entries.last().and_then(|entry| entry.lead.rsplit_once('\n'));
        let new_lead = own_line.map_or(" ".to_owned(), |(_, indent)| format!("{}{indent}", self.newline));
        let added =
            added.into_iter().map(|body| Entry { lead: &new_lead, body: Some(body), gap: "", comment: "" });
        entries.splice(added_at..added_at, added);

        let first = entries.iter().position(|entry| entry.body.is_some());
        let last = entries.iter().rposition(|entry| entry.body.is_some());
        let has_last_comma = item.elements.last().is_some_and(|element| element.comma.is_some());
        for (index, Entry { lead, body, gap, comment }) in entries.into_iter().enumerate() {
            let Some(body) = body else {
                list.keep_comment_lines(lead);
                continue;
            };
            let is_on_one_line = !lead.contains('\n') && !first_lead.contains('\n');
            list.push(match Some(index) == first {
                true if is_on_one_line => first_lead,
                false if lead.is_empty() && index == added_at + 1 => " ",
                _ => lead,
            });
            list.push(&body);
            list.push(gap);
            list.push(if Some(index) != last || has_last_comma { "," } else { "" });
            list.push(comment);
            list.is_in_comment = !comment.is_empty();
        }
        list.push(closing);
        list.push(&self.text[close..=close]);
        list.text
    }

    /// The comment, with the space before it, that ends the line at `offset`.
    fn line_comment(&self, offset: usize, limit: usize) -> &str {
        let rest = &self.text[offset..limit];
        if rest.trim_start_matches([' ', '\t']).starts_with('#') {
            rest.lines().next().unwrap_or(rest)
        } else {
            ""
        }
    }
}

struct Entry<'a> {
    lead: &'a str,
    body: Option<String>,
    /// Between the body and its comma.
    gap: &'a str,
    comment: &'a str,
}

struct List<'a> {
    text: String,
    newline: &'a str,
    is_in_comment: bool,
}

impl List<'_> {
    /// Appends `piece`, on a new line if a comment would swallow it.
    fn push(&mut self, piece: &str) {
        if !piece.is_empty() && std::mem::take(&mut self.is_in_comment) && !piece.starts_with(['\r', '\n']) {
            self.text += self.newline;
        }
        self.text += piece;
    }

    fn keep_comment_lines(&mut self, lead: &str) {
        if lead.contains('#') {
            self.push(lead.trim_end());
            self.is_in_comment = true;
        }
    }
}
