//! Changes to a text, gathered in any order and applied at once.

use std::ops::Range;

use super::syntax::{comment_lines, line_start};

/// At one offset, new lines of the table above must come before any new header.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum SpliceKind {
    Pairs,
    Sections,
    Replacement,
}

pub(super) struct Splices<'a> {
    pub(super) text: &'a str,
    pub(super) newline: &'static str,
    comment_lines: Vec<usize>,
    splices: Vec<(Range<usize>, SpliceKind, String)>,
}

impl<'a> Splices<'a> {
    pub(super) fn new(text: &'a str, newline: &'static str) -> Self {
        Self { text, newline, comment_lines: comment_lines(text), splices: Vec::new() }
    }

    /// Inserts `lines`, which end in `\n`, with the file's own line ending.
    pub(super) fn insert(&mut self, offset: usize, kind: SpliceKind, lines: &str) {
        if !lines.is_empty() {
            self.splices.push((offset..offset, kind, lines.replace('\n', self.newline)));
        }
    }

    pub(super) fn replace(&mut self, range: Range<usize>, replacement: String) {
        self.splices.push((range, SpliceKind::Replacement, replacement));
    }

    /// Takes along the blank line that a new header is given, so adding and removing cancel out.
    pub(super) fn remove_header(&mut self, line: &Range<usize>) {
        let blank = self.blank_before(line.start);
        self.replace(blank.map_or(line.start, |blank| blank.start)..line.end, String::new());
    }

    /// The start of the comment lines directly above `offset`, which describe what is there.
    pub(super) fn before_comments(&self, mut offset: usize) -> usize {
        while let Some(line) = self.line_before(offset).filter(|line| self.is_comment_at(line.start)) {
            offset = line.start;
        }
        offset
    }

    /// The end of the comment lines directly below `offset`, unless they describe what follows them.
    pub(super) fn after_comments(&self, offset: usize) -> usize {
        let end = self.skip_lines(offset, &|start| self.is_comment_at(start));
        if end == self.text.len() || self.blank_at(end).is_some() { end } else { offset }
    }

    /// The end of the comments between `offset` and the next header, less those directly above that header.
    pub(super) fn section_end(&self, offset: usize) -> usize {
        let next =
            self.skip_lines(offset, &|start| self.is_comment_at(start) || self.blank_at(start).is_some());
        let mut end = if next == self.text.len() { next } else { self.before_comments(next).max(offset) };
        while let Some(blank) = self.blank_before(end).filter(|blank| blank.start >= offset) {
            end = blank.start;
        }
        end
    }

    fn skip_lines(&self, mut offset: usize, is_skipped: &dyn Fn(usize) -> bool) -> usize {
        while let Some(length) = self.text[offset..].find('\n').filter(|_| is_skipped(offset)) {
            offset += length + 1;
        }
        offset
    }

    pub(super) fn is_comment_at(&self, offset: usize) -> bool {
        self.has_comment_in(offset..offset + 1)
    }

    pub(super) fn has_comment_in(&self, lines: Range<usize>) -> bool {
        let first = self.comment_lines.partition_point(|start| *start < lines.start);
        self.comment_lines.get(first).is_some_and(|start| *start < lines.end)
    }

    pub(super) fn is_comment_before(&self, offset: usize) -> bool {
        self.before_comments(offset) < offset
    }

    pub(super) fn blank_before(&self, offset: usize) -> Option<Range<usize>> {
        self.line_before(offset).filter(|line| self.text[line.clone()].trim().is_empty())
    }

    pub(super) fn blank_at(&self, offset: usize) -> Option<Range<usize>> {
        let line = self.text[offset..].split_inclusive('\n').next()?;
        line.trim().is_empty().then(|| offset..offset + line.len())
    }

    fn line_before(&self, offset: usize) -> Option<Range<usize>> {
        Some(line_start(self.text, offset.checked_sub(1)?)..offset)
    }

    pub(super) fn apply(mut self) -> String {
        self.splices.sort_by_key(|(range, kind, _)| (range.start, *kind));
        let mut result = String::with_capacity(self.text.len());
        let mut copied = 0;
        for (range, _, replacement) in &self.splices {
            result += &self.text[copied..range.start.max(copied)];
            // A file does not start with the blank line that goes before a header.
            result +=
                if result.is_empty() { replacement.trim_start_matches(self.newline) } else { replacement };
            copied = copied.max(range.end);
        }
        result + &self.text[copied..]
    }
}
