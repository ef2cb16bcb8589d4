//! Editing tables that are made of lines.

use std::ops::Range;

use scratch_manifest::{Document, Node, Table, Value, render};

use super::inline::{Inline, dotted_pairs};
use super::splices::{SpliceKind, Splices};
use super::syntax::{self, Block, Child};
use super::{Scaffolding, alignment, headers};

/// `text`, whose data is `old`, changed as little as it takes to hold `new`.
pub(super) fn rewrite(text: &str, old: &Table, new: &Table, scaffolding: Scaffolding) -> Option<String> {
    let newline = if text.matches("\r\n").count() * 2 > text.matches('\n').count() { "\r\n" } else { "\n" };
    let lacks_last_newline = !text.is_empty() && !text.ends_with('\n');
    let terminated = format!("{text}{}", if lacks_last_newline { newline } else { "" });

    let mut editor = Editor { splices: Splices::new(&terminated, newline), scaffolding, arrays: 0 };
    editor.table(&syntax::parse(&terminated)?, &[], old, new)?;
    let mut result = editor.splices.apply();

    if lacks_last_newline && result.ends_with('\n') {
        result.truncate(result.len() - if result.ends_with("\r\n") { 2 } else { 1 });
    }
    Some(result)
}

struct Editor<'a> {
    splices: Splices<'a>,
    scaffolding: Scaffolding,
    /// How many arrays of tables lie around the table that is being edited.
    arrays: usize,
}

impl Editor<'_> {
    fn table(&mut self, block: &Block, path: &[&str], old: &Table, new: &Table) -> Option<()> {
        for (key, _) in old.iter().filter(|(key, _)| new.get(key).is_none()) {
            self.remove(block.children.get(key)?);
        }
        let mut additions = Vec::new();
        for (key, node) in new.iter() {
            let is_in_place = match old.get(key) {
                Some(before) if before == node => true,
                Some(before) => {
                    self.change(block.children.get(key)?, &[path, &[key]].concat(), before, node)?
                }
                None => false,
            };
            if !is_in_place && !self.scaffolding.is_bare(node, path.len() + 1) {
                additions.push((key, node));
            }
        }
        let is_pair = |key: &str| match block.children.get(key) {
            Some(Child::Table(inner)) => inner.dotted_keys > 0,
            child => matches!(child, Some(Child::Pair { .. })),
        };
        if additions.is_empty() && self.arrays == 0 && !new.iter().any(|(key, _)| is_pair(key)) {
            self.undo_first_pair(block, path, new);
        }
        self.add(block, path, &additions)
    }

    /// Removes what came along with the first `key = value` of a table, once it has none left.
    fn undo_first_pair(&mut self, block: &Block, path: &[&str], new: &Table) {
        let Some(last) = &block.last_pair else { return };
        let blank = match &block.header {
            Some(header) if !new.is_empty() && !headers::is_handwritten(&self.splices, block) => {
                return self.splices.remove_header(header);
            }
            Some(header) if !headers::stands_out(&self.splices, block) => self.splices.blank_at(header.end),
            None if path.is_empty() && !new.is_empty() && !self.splices.is_comment_before(last.start) => {
                self.splices.blank_at(last.end)
            }
            _ => None,
        };
        blank.into_iter().for_each(|blank| self.splices.replace(blank, String::new()));
    }

    /// Changes a child where it stands. If its form cannot hold `new`, removes it and says `false`.
    fn change(&mut self, child: &Child, path: &[&str], old: &Node, new: &Node) -> Option<bool> {
        match (child, new.as_table(), render::array_of_tables(new)) {
            (Child::Pair { item, .. }, ..) => {
                let Splices { text, newline, .. } = self.splices;
                let inline = Inline { text, newline, scaffolding: self.scaffolding };
                self.splices.replace(item.span.clone(), inline.rewrite(item, path.len(), old, new)?);
            }
            // Without a header, an empty table would leave no trace.
            (Child::Table(block), Some(table), _) if block.header.is_some() || !table.is_empty() => {
                self.table(block, path, old.as_table()?, table)?;
            }
            (Child::Tables(blocks), _, Some(_)) => {
                self.arrays += 1;
                self.array(blocks, path, old.as_array()?, new.as_array()?)?;
                self.arrays -= 1;
            }
            _ => {
                self.remove(child);
                return Some(false);
            }
        }
        Some(true)
    }

    fn array(&mut self, blocks: &[Block], path: &[&str], old: &[Node], new: &[Node]) -> Option<()> {
        let extents: Vec<Range<usize>> =
            blocks.iter().map(|block| block.extent.clone()).collect::<Option<_>>()?;
        let comments = Vec::from_iter(
            extents.iter().map(|lines| self.splices.before_comments(lines.start)..lines.start),
        );
        let mut is_gone = vec![true; blocks.len()];
        // Elements stay where they stand as long as they are in order. The others are written after the last that did.
        let (mut last, mut at_start) = (None, String::new());
        for (source, node) in alignment::sources(old, new).into_iter().zip(new) {
            let table = node.as_table()?;
            if let Some(index) = source.filter(|_| source > last) {
                self.table(&blocks[index], path, old[index].as_table()?, table)?;
                (last, is_gone[index]) = (source, false);
                continue;
            }
            let mut text = String::new();
            let lines = source.map(|index| comments[index].start..extents[index].end);
            match (source, lines.and_then(|lines| Some((self.moved(lines.clone(), path, node)?, lines)))) {
                (Some(index), Some((moved, lines))) => {
                    self.splices.remove_header(&lines);
                    (text, is_gone[index]) = (format!("\n{moved}"), false);
                }
                _ => render::array_element(&mut text, path, table),
            }
            match last {
                Some(last) => self.splices.insert(
                    self.splices.after_comments(extents[last].end),
                    SpliceKind::Sections,
                    &text,
                ),
                None => at_start += &text,
            }
        }
        if !at_start.is_empty() {
            self.splices.insert(
                comments.first()?.start,
                SpliceKind::Sections,
                &format!("{}\n", at_start.trim_start()),
            );
        }
        let is_commented = Vec::from_iter(comments.iter().map(|lines| !lines.is_empty()));
        for (index, block) in blocks.iter().enumerate().filter(|(index, _)| is_gone[*index]) {
            if alignment::has_own_comment(index, &is_commented) {
                self.splices.remove_header(&comments[index]);
            }
            self.remove_block(block);
        }
        Some(())
    }

    /// The `lines` of one element of the array at `path`, once it holds `new`. `None` if other tables
    /// stand among them.
    fn moved(&self, lines: Range<usize>, path: &[&str], new: &Node) -> Option<String> {
        let text = self.splices.text[lines].replace("\r\n", "\n");
        let old = Document::parse(None, &text).ok()?;
        let mut wanted = old.clone();
        let (last, parents) = path.split_last()?;
        let mut parent = &mut wanted;
        for key in parents {
            parent = Some(parent).filter(|table| table.len() == 1)?.table_entry(key)?;
        }
        Some(parent).filter(|table| table.len() == 1)?.insert(*last, Value::Array(vec![new.clone()]).into());
        rewrite(&text, &old, &wanted, Scaffolding(0))
    }

    fn add(&mut self, block: &Block, path: &[&str], additions: &[(&str, &Node)]) -> Option<()> {
        if additions.is_empty() {
            return Some(());
        }
        let text = self.splices.text;
        let last_pair = block.last_pair.clone().map(|line| &text[line]).unwrap_or_default();
        let indent = &last_pair[..last_pair.len() - last_pair.trim_start().len()];
        let prefix = path.get(path.len().checked_sub(block.dotted_keys)?..)?;

        let (mut pairs, mut sections) = (String::new(), String::new());
        for (key, node) in additions {
            if prefix.is_empty() && render::is_section(node) && !is_offered_dotted(text, key, node) {
                render::sections(&mut sections, &[path, &[key]].concat(), node);
            } else {
                for pair in dotted_pairs(&[prefix, &[key]].concat(), node) {
                    pairs += &format!("{indent}{pair}\n");
                }
            }
        }

        match (block.last_pair.as_ref().or(block.header.as_ref()), &block.extent) {
            _ if pairs.is_empty() => {}
            // The blank line shows that the header was there before its keys.
            (Some(line), _)
                if self.arrays == 0
                    && block.last_pair.is_none()
                    && !headers::stands_out(&self.splices, block) =>
            {
                self.splices.insert(line.end, SpliceKind::Pairs, &format!("\n{pairs}"));
            }
            (Some(line), _) => self.splices.insert(line.end, SpliceKind::Pairs, &pairs),
            (None, None) => self.splices.insert(text.len(), SpliceKind::Pairs, &pairs),
            (None, Some(extent)) if path.is_empty() => {
                self.splices.insert(
                    self.splices.before_comments(extent.start),
                    SpliceKind::Pairs,
                    &(pairs + "\n"),
                );
            }
            (None, Some(_)) => sections = format!("\n[{}]\n{pairs}{sections}", render::dotted(path)),
        }
        // The first preferences of a manifest go to its end, not between `[package]` and the rest.
        let end = match &block.extent {
            Some(extent) if path.len() >= self.scaffolding.0.max(1) => self.splices.section_end(extent.end),
            _ => text.len(),
        };
        // Comments directly below a new section would seem to be its own.
        let end = if self.arrays == 0 && self.splices.is_comment_at(end) { text.len() } else { end };
        self.splices.insert(end, SpliceKind::Sections, &sections);
        Some(())
    }

    /// Comments on lines of their own stay.
    fn remove(&mut self, child: &Child) {
        match child {
            Child::Pair { line, .. } => self.splices.replace(line.clone(), String::new()),
            Child::Table(block) => self.remove_block(block),
            Child::Tables(blocks) => blocks.iter().for_each(|block| self.remove_block(block)),
        }
    }

    fn remove_block(&mut self, block: &Block) {
        let is_commented = match (&block.header, &block.last_pair) {
            // What follows an element of an array may have been there before it was added.
            (Some(header), Some(last)) if self.arrays > 0 => {
                self.splices.has_comment_in(header.end..last.end)
            }
            _ => self.arrays == 0 && headers::has_comments_below(&self.splices, block),
        };
        match &block.header {
            // Without it, the comments would seem to be about the table above.
            Some(header) if is_commented => {
                self.splices
                    .replace(header.clone(), self.splices.text[header.clone()].replacen('[', "# [", 1));
            }
            Some(header) => {
                let blank = self.splices.blank_at(header.end).filter(|_| block.last_pair.is_some());
                self.splices.remove_header(&(header.start..blank.map_or(header.end, |blank| blank.end)));
            }
            None => {}
        }
        block.children.values().for_each(|child| self.remove(child));
    }
}

/// Whether a comment such as `# key.more = 1` waits to be uncommented, which a header `[key]` would forbid.
fn is_offered_dotted(text: &str, key: &str, node: &Node) -> bool {
    let start = format!("{}.", render::dotted(&[key]));
    let mut comments = text.lines().filter_map(|line| line.trim_start().strip_prefix('#'));
    node.as_table().is_some()
        && comments
            .any(|line| line.trim_start_matches(['#', ' ', '\t']).starts_with(&start) && line.contains('='))
}
