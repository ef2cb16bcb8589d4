//! Removing keys and tables by their lines. `toml_edit` would take the comments above them too.

use scratch_manifest::{Node, Table, render};
use toml_edit::{Document, Item};

use super::alignment::{align, is_disposable, new_names};
use super::comments::{before_heading, comments_in};

#[derive(Clone, Copy, PartialEq)]
enum Line {
    Kept,
    /// The first of a removed pair that has so many.
    Pair(usize),
    RestOfPair,
    Header,
    /// The comments below this removed header would seem to be about the section above.
    HeaderToComment,
}

struct Removal<'a> {
    lines: Vec<&'a str>,
    /// The offset after each line.
    ends: Vec<usize>,
    fates: Vec<Line>,
}

/// The text of `document`, whose data is `old`, without the lines of what `wanted` lacks. `None` if that is all of it.
pub(super) fn without_removed(
    document: &Document<String>,
    old: &Table,
    wanted: &Table,
    spares_comments: bool,
) -> Option<String> {
    let lines = Vec::from_iter(document.raw().split_inclusive('\n'));
    let ends = Vec::from_iter(document.raw().match_indices('\n').map(|(offset, _)| offset + 1));
    let mut removal = Removal { fates: vec![Line::Kept; lines.len()], lines, ends };
    removal.compare(document.as_table(), old, wanted);
    removal.fates.iter().any(|fate| *fate != Line::Kept).then(|| removal.text(spares_comments))
}

impl Removal<'_> {
    fn compare(&mut self, table: &toml_edit::Table, old: &Table, wanted: &Table) {
        let names = new_names(old, wanted);
        for (key, old) in old.iter() {
            let new = wanted.get(names.get(key).unwrap_or(&key));
            match (table.get(key).filter(|_| new != Some(old)), new) {
                (None, _) | (Some(Item::Value(_)), Some(_)) => {}
                (Some(Item::Table(inner)), Some(new)) if new.as_table().is_some() => {
                    self.compare_tables(inner, old, new)
                }
                (Some(Item::ArrayOfTables(tables)), Some(new)) if render::array_of_tables(new).is_some() => {
                    let [old, new] = [old, new].map(|it| it.as_array().unwrap_or_default());
                    let mut successors = vec![None; old.len()];
                    for (source, new) in align(old, new).into_iter().zip(new) {
                        source.into_iter().for_each(|source| successors[source] = Some(new));
                    }
                    for ((inner, old), new) in tables.iter().zip(old).zip(successors) {
                        match new {
                            Some(new) => self.compare_tables(inner, old, new),
                            None => self.remove_table(inner),
                        }
                    }
                }
                (Some(item), _) => self.remove(item),
            }
        }
    }

    fn compare_tables(&mut self, table: &toml_edit::Table, old: &Node, new: &Node) {
        old.as_table().zip(new.as_table()).into_iter().for_each(|(old, new)| self.compare(table, old, new));
        // Removing a key undoes setting it, so a header goes with its last key if it is as a write makes it.
        if let Some(line) = self.header_of(table).filter(|_| is_disposable(new))
            && !table.get_values().is_empty()
            && comments_in(self.lines[line]).next().is_none()
            && self.lines[..line].last().is_none_or(|above| above.trim().is_empty())
            && self.is_section_empty(line)
        {
            self.fates[line] = Line::Header;
        }
    }

    fn remove(&mut self, item: &Item) {
        match (item, item.span()) {
            (Item::Table(table), _) => self.remove_table(table),
            (Item::ArrayOfTables(tables), _) => tables.iter().for_each(|table| self.remove_table(table)),
            (_, Some(span)) => {
                let (first, last) = (self.line_at(span.start), self.line_at(span.end));
                self.fates[first..=last].fill(Line::RestOfPair);
                self.fates[first] = Line::Pair(last - first + 1);
            }
            (_, None) => {}
        }
    }

    fn remove_table(&mut self, table: &toml_edit::Table) {
        table.iter().for_each(|(_, item)| self.remove(item));
        if let Some(line) = self.header_of(table) {
            self.fates[line] = if self.is_section_empty(line) { Line::Header } else { Line::HeaderToComment };
        }
    }

    fn header_of(&self, table: &toml_edit::Table) -> Option<usize> {
        table.position().and(table.span()).map(|span| self.line_at(span.start))
    }

    fn line_at(&self, offset: usize) -> usize {
        self.ends.partition_point(|end| *end <= offset)
    }

    /// Whether neither a pair nor a comment is left below the header on this line.
    fn is_section_empty(&self, header: usize) -> bool {
        let below = self.lines.iter().zip(&self.fates).skip(header + 1);
        let left = below
            .map(|(line, fate)| if matches!(fate, Line::Pair(_) | Line::RestOfPair) { "" } else { line });
        let section = Vec::from_iter(left.take_while(|line| !line.trim_start().starts_with('[')));
        let is_last = header + 1 + section.len() == self.lines.len();
        let count = if is_last { section.len() } else { before_heading(&section) };
        section[..count].iter().all(|line| line.trim().is_empty())
    }

    fn text(&self, spares_comments: bool) -> String {
        let (mut kept, mut follows_removal) = (Vec::<String>::new(), false);
        for (index, (line, fate)) in self.lines.iter().zip(&self.fates).enumerate() {
            let follows_blank = kept.last().is_none_or(|last| last.trim().is_empty());
            match fate {
                Line::Kept if follows_removal && follows_blank && line.trim().is_empty() => {}
                Line::Kept => kept.push((*line).to_owned()),
                Line::HeaderToComment => kept.push(format!("# {line}")),
                Line::Header if follows_blank => drop(kept.pop()),
                Line::Pair(count) if spares_comments => {
                    let pair = self.lines[index..index + count].concat();
                    kept.extend(comments_in(&pair).map(|comment| format!("{comment}\n")));
                }
                _ => {}
            }
            follows_removal = *fate != Line::Kept;
        }
        kept.concat()
    }
}
