//! Editing what stands after `=`: scalars, arrays and inline tables.

use std::collections::HashMap;

use scratch_manifest::{Node, Table, Value, render};

use super::syntax::{Element, ValueSpan};
use super::{Scaffolding, alignment};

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

/// The new text of each element between a pair of brackets, with its old index if it had one.
type Contents = Vec<(Option<usize>, String)>;

impl Inline<'_> {
    /// The text of `item`, which is `depth` keys from the root, once it holds `new`.
    pub(super) fn rewrite(&self, item: &ValueSpan, depth: usize, old: &Node, new: &Node) -> Option<String> {
        let contents = match (&old.value, &new.value) {
            _ if old == new => return Some(self.text[item.span.clone()].to_owned()),
            (Value::Array(old), Value::Array(new)) => self.array(item, old, new)?,
            (Value::Table(old), Value::Table(new)) => self.table(item, depth, old, new)?,
            _ => return Some(render::inline(&new.value)),
        };
        Some(self.assemble(item, contents, old.as_array().is_some()))
    }

    fn array(&self, item: &ValueSpan, old: &[Node], new: &[Node]) -> Option<Contents> {
        let element = |(source, after): (Option<usize>, &Node)| {
            let Some(index) = source else { return Some((None, render::inline(&after.value))) };
            // Nothing in an array is scaffolding.
            Some((
                source,
                self.rewrite(&item.elements.get(index)?.item, self.scaffolding.0, &old[index], after)?,
            ))
        };
        alignment::sources(old, new).into_iter().zip(new).map(element).collect()
    }

    fn table(&self, item: &ValueSpan, depth: usize, old: &Table, new: &Table) -> Option<Contents> {
        let (mut contents, mut written, mut added) = (Contents::new(), Vec::new(), Vec::new());
        for (index, Element { keys, start, item, .. }) in item.elements.iter().enumerate() {
            let Some(after) = new.at(keys) else { continue };
            let value = self.rewrite(item, depth + keys.len(), old.at(keys)?, after)?;
            contents.push((Some(index), format!("{}{value}", &self.text[*start..item.span.start])));
            written.push(keys.as_slice());
        }
        self.unwritten(&mut added, &[], depth, new, &written);
        contents.extend(added.into_iter().map(|pair| (None, pair)));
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
    fn assemble(&self, item: &ValueSpan, contents: Contents, is_array: bool) -> String {
        let (open, close) = (item.span.start, item.span.end - 1);
        let mut cursor = open + 1 + self.line_comment(open + 1, close).len();
        let mut list = ListText {
            text: self.text[open..cursor].to_owned(),
            newline: self.newline,
            is_in_comment: cursor > open + 1,
        };

        let mut spacings = Vec::new();
        for element in &item.elements {
            let end = element.comma.map_or(element.item.span.end, |comma| comma + 1);
            let gap = &self.text[element.item.span.end..element.comma.unwrap_or(end)];
            let comment = self.line_comment(end, close);
            spacings.push(Spacing { lead: &self.text[cursor..element.start], is_kept: false, gap, comment });
            cursor = end + comment.len();
        }
        let closing = &self.text[cursor..close];
        let padding = if closing.contains('\n') { "" } else { closing };
        let first_lead = spacings.first().map_or(padding, |spacing| spacing.lead);
        let own_line = spacings.last().and_then(|spacing| spacing.lead.rsplit_once('\n'));
        let new_lead = own_line.map_or(" ".to_owned(), |(_, indent)| format!("{}{indent}", self.newline));
        contents.iter().filter_map(|(source, _)| *source).for_each(|index| spacings[index].is_kept = true);
        let is_commented = Vec::from_iter(spacings.iter().map(|spacing| spacing.lead.contains('#')));
        let keep_comments_of_removed = |list: &mut ListText<'_>, from: usize| {
            for (index, spacing) in
                spacings.iter().enumerate().skip(from).take_while(|(_, spacing)| !spacing.is_kept)
            {
                let goes = is_array && alignment::has_own_comment(index, &is_commented);
                list.keep_comment_lines(if goes {
                    without_last_comments(spacing.lead)
                } else {
                    spacing.lead
                });
            }
        };

        keep_comments_of_removed(&mut list, 0);
        let has_last_comma = item.elements.last().is_some_and(|element| element.comma.is_some());
        let added = Spacing { lead: &new_lead, is_kept: true, gap: "", comment: "" };
        for (position, (source, body)) in contents.iter().enumerate() {
            let Spacing { lead, gap, comment, .. } = *source.map_or(&added, |index| &spacings[index]);
            list.push(match (position, source) {
                _ if lead.contains('\n') => lead,
                (0, _) if !first_lead.contains('\n') => first_lead,
                (1.., Some(0)) => &new_lead,
                _ => lead,
            });
            list.push(body);
            list.push(gap);
            list.push(if position + 1 < contents.len() || has_last_comma { "," } else { "" });
            list.push(comment);
            list.is_in_comment = !comment.is_empty();
            source.iter().for_each(|index| keep_comments_of_removed(&mut list, index + 1));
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

/// The space before an element, up to the comment lines that stand directly above it.
fn without_last_comments(lead: &str) -> &str {
    let mut rest = lead.rsplit_once('\n').map_or("", |(lines, _)| lines);
    while let Some((before, _)) = rest.rsplit_once('\n').filter(|(_, line)| line.contains('#')) {
        rest = before;
    }
    rest
}

struct Spacing<'a> {
    lead: &'a str,
    is_kept: bool,
    /// Between the element and its comma.
    gap: &'a str,
    comment: &'a str,
}

struct ListText<'a> {
    text: String,
    newline: &'a str,
    is_in_comment: bool,
}

impl ListText<'_> {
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
