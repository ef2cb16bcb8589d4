//! Editing tables that are made of lines.

use scratch_manifest::{Node, Table, render};

use super::Scaffolding;
use super::inline::{Alignment, Inline, dotted_pairs};
use super::splices::{Kind, Splices};
use super::syntax::{self, Block, Child};

/// `text`, whose data is `old`, changed as little as it takes to hold `new`.
pub(super) fn rewrite(text: &str, old: &Table, new: &Table, scaffolding: Scaffolding) -> Option<String> {
    let newline = if text.matches("\r\n").count() * 2 > text.matches('\n').count() { "\r\n" } else { "\n" };
    let lacks_last_newline = !text.is_empty() && !text.ends_with('\n');
    let terminated = format!("{text}{}", if lacks_last_newline { newline } else { "" });

    let mut editor = Editor { splices: Splices::new(&terminated, newline), scaffolding };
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
        self.add(block, path, &additions)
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
            (Child::Tables(blocks), _, Some(tables)) => {
                self.array(blocks, path, &render::array_of_tables(old)?, &tables)?;
            }
            _ => {
                self.remove(child);
                return Some(false);
            }
        }
        Some(true)
    }

    fn array(&mut self, blocks: &[Block], path: &[&str], old: &[&Table], new: &[&Table]) -> Option<()> {
        let Alignment { changed, removed, added } = Alignment::of(old, new);
        for index in changed {
            self.table(blocks.get(index)?, path, old[index], new[index])?;
        }
        blocks.get(removed)?.iter().for_each(|block| self.remove_block(block));
        let mut text = String::new();
        new[added.clone()].iter().for_each(|table| render::array_element(&mut text, path, table));
        match added.start.checked_sub(1) {
            _ if added.is_empty() => {}
            Some(previous) => {
                let end = self.splices.after_comments(blocks.get(previous)?.extent.as_ref()?.end);
                self.splices.insert(end, Kind::Sections, &text);
            }
            None => {
                let start = self.splices.before_comments(blocks.first()?.extent.as_ref()?.start);
                self.splices.insert(start, Kind::Sections, &format!("{}\n", text.trim_start()));
            }
        }
        Some(())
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
            if prefix.is_empty() && render::is_section(node) {
                render::sections(&mut sections, &[path, &[key]].concat(), node);
            } else {
                for pair in dotted_pairs(&[prefix, &[key]].concat(), node) {
                    pairs += &format!("{indent}{pair}\n");
                }
            }
        }

        match (block.last_pair.as_ref().or(block.header.as_ref()), &block.extent) {
            _ if pairs.is_empty() => {}
            (Some(line), _) => self.splices.insert(line.end, Kind::Pairs, &pairs),
            (None, None) => self.splices.insert(text.len(), Kind::Pairs, &pairs),
            (None, Some(extent)) if path.is_empty() => {
                self.splices.insert(self.splices.before_comments(extent.start), Kind::Pairs, &(pairs + "\n"));
            }
            (None, Some(_)) => sections = format!("\n[{}]\n{pairs}{sections}", render::dotted(path)),
        }
        // The first preferences of a manifest go to its end, not between `[package]` and the rest.
        let end = match &block.extent {
            Some(extent) if path.len() >= self.scaffolding.0.max(1) => {
                self.splices.after_comments(extent.end)
            }
            _ => text.len(),
        };
        self.splices.insert(end, Kind::Sections, &sections);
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
        block.header.iter().for_each(|header| self.splices.remove_header(header));
        block.children.values().for_each(|child| self.remove(child));
    }
}
