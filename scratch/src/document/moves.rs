//! Keeping the comments on the lines of a key that moves to another table.

use std::ops::Range;

use scratch_manifest::spelling::same_key;
use scratch_manifest::{Note, Table};

use super::splices::Splices;
use super::syntax::{self, Block, Child};

/// `text`, with those comments on lines of their own, which stay when the key goes. `None` if no key
/// [has moved](Note::Moved) in `wanted`.
pub(super) fn spare_comments(text: &str, wanted: &Table) -> Option<String> {
    let mut formers = Vec::new();
    find_formers(&mut Vec::new(), wanted, &mut formers);
    formers.retain(|former| !has(wanted, former));
    if formers.is_empty() {
        return None;
    }
    let ended = format!("{text}\n");
    let (root, mut lines) = (syntax::parse(&ended)?, Vec::new());
    formers.iter().for_each(|former| find_lines(&root, former, &mut lines));
    let newline = if text.contains("\r\n") { "\r\n" } else { "\n" };
    let mut splices = Splices::new(text, newline);
    for line in lines {
        let comments = syntax::comments(&ended[line.clone()]).map(|comment| [comment, newline].concat());
        splices.replace(line.start..line.start, comments.collect());
    }
    Some(splices.apply())
}

fn has(table: &Table, path: &[&str]) -> bool {
    let Some((first, rest)) = path.split_first() else { return true };
    let Ok(Some((_, node))) = table.find(first) else { return false };
    rest.is_empty() || node.as_table().is_some_and(|inner| has(inner, rest))
}

fn find_formers<'a>(path: &mut Vec<&'a str>, table: &'a Table, formers: &mut Vec<Vec<&'a str>>) {
    for (key, node) in table.iter() {
        path.push(key);
        if let Some(Note::Moved { from, depth }) = node.note.as_deref() {
            let package = path[..path.len().saturating_sub(*depth)].iter().copied();
            formers.push(package.chain(from.iter().map(String::as_str)).collect());
        }
        node.as_table().into_iter().for_each(|inner| find_formers(path, inner, formers));
        path.pop();
    }
}

/// The `key = value` lines at or beneath `path`.
fn find_lines(block: &Block, path: &[&str], lines: &mut Vec<Range<usize>>) {
    let rest = path.get(1..).unwrap_or_default();
    for (_, child) in block.children.iter().filter(|(key, _)| path.first().is_none_or(|it| same_key(it, key)))
    {
        match child {
            Child::Pair { line, .. } => lines.extend(rest.is_empty().then(|| line.clone())),
            Child::Table(inner) => find_lines(inner, rest, lines),
            Child::Tables(all) => all.iter().for_each(|inner| find_lines(inner, rest, lines)),
        }
    }
}
