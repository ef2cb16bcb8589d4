//! Changes to a text, gathered in any order and applied at once.

use std::ops::Range;

use super::syntax::line_start;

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
    splices: Vec<(Range<usize>, SpliceKind, String)>,
}

impl<'a> Splices<'a> {
    pub(super) fn new(text: &'a str, newline: &'static str) -> Self {
        Self { text, newline, splices: Vec::new() }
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
        while let Some(line) = self.line_before(offset).filter(|line| is_comment(&self.text[line.clone()])) {
            offset = line.start;
        }
        offset
    }

    /// The end of the comment lines directly below `offset`, unless they describe what follows them.
    pub(super) fn after_comments(&self, offset: usize) -> usize {
        let lines = self.text[offset..].split_inclusive('\n');
        let end = offset + lines.take_while(|line| is_comment(line)).map(str::len).sum::<usize>();
        if self.text[end..].lines().next().is_none_or(|next| next.trim().is_empty()) { end } else { offset }
    }

    /// The end of the comments between `offset` and the next header, less those directly above that header.
    pub(super) fn section_end(&self, offset: usize) -> usize {
        let is_filler = |line: &&str| is_comment(line) || line.trim().is_empty();
        let filler = self.text[offset..].split_inclusive('\n').take_while(is_filler);
        let next = offset + filler.map(str::len).sum::<usize>();
        let mut end = if next == self.text.len() { next } else { self.before_comments(next).max(offset) };
        while let Some(blank) = self.blank_before(end).filter(|blank| blank.start >= offset) {
            end = blank.start;
        }
        end
    }

    pub(super) fn is_comment_at(&self, offset: usize) -> bool {
        self.text[offset..].lines().next().is_some_and(is_comment)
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

/// The last line of a multi-line string may start with `#` too, but then it has the closing quotes.
fn is_comment(line: &str) -> bool {
    line.trim_start().starts_with('#') && !line.contains("\"\"\"") && !line.contains("'''")
}
