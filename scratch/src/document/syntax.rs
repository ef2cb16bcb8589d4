//! Where each table and value stands in the text of a valid document that ends in a newline.

use std::collections::HashMap;
use std::ops::Range;

use toml_parser::Source;
use toml_parser::lexer::TokenKind;
use toml_parser::parser::{Event, EventKind, parse_document};

/// A value as written after `=` or in an array.
pub(super) struct ValueSpan {
    pub(super) span: Range<usize>,
    /// The contents of an array or inline table.
    pub(super) elements: Vec<Element>,
}

/// `keys = item`, or in an array only the item.
pub(super) struct Element {
    pub(super) keys: Vec<String>,
    pub(super) start: usize,
    pub(super) item: ValueSpan,
    pub(super) comma: Option<usize>,
}

pub(super) enum Child {
    Pair { line: Range<usize>, item: ValueSpan },
    Table(Block),
    Tables(Vec<Block>),
}

/// A table that is made of lines: the root, one with a header, or one that dotted keys or deeper
/// headers imply.
#[derive(Default)]
pub(super) struct Block {
    pub(super) header: Option<Range<usize>>,
    pub(super) children: HashMap<String, Child>,
    /// From the first line that belongs to it or a descendant, to the last.
    pub(super) extent: Option<Range<usize>>,
    /// The last `key = value` line that passes through it.
    pub(super) last_pair: Option<Range<usize>>,
    /// How many keys of that line lead to this table.
    pub(super) dotted_keys: usize,
}

impl Block {
    fn cover(&mut self, line: &Range<usize>) {
        self.extent.get_or_insert(line.clone()).end = line.end;
    }

    /// The table that `key` leads into. In an array of tables that is the latest.
    fn enter(&mut self, key: &str, line: &Range<usize>) -> Option<&mut Self> {
        let block = match self.children.entry(key.to_owned()).or_insert_with(|| Child::Table(Self::default()))
        {
            Child::Table(block) => block,
            Child::Tables(blocks) => blocks.last_mut()?,
            Child::Pair { .. } => return None,
        };
        block.cover(line);
        Some(block)
    }

    fn descend(&mut self, keys: &[String], line: &Range<usize>) -> Option<&mut Self> {
        self.cover(line);
        keys.iter().try_fold(self, |block, key| block.enter(key, line))
    }

    fn add_header(&mut self, keys: &[String], is_array: bool, line: Range<usize>) -> Option<()> {
        let (last, parents) = keys.split_last()?;
        let parent = self.descend(parents, &line)?;
        if is_array
            && let Child::Tables(blocks) =
                parent.children.entry(last.clone()).or_insert(Child::Tables(Vec::new()))
        {
            blocks.push(Self::default());
        }
        let block = parent.enter(last, &line)?;
        block.header = Some(line);
        Some(())
    }

    fn add_pair(&mut self, pair: Element, line: Range<usize>) -> Option<()> {
        let (last, parents) = pair.keys.split_last()?;
        let mut block = self;
        block.last_pair = Some(line.clone());
        for (index, key) in parents.iter().enumerate() {
            block = block.enter(key, &line)?;
            (block.last_pair, block.dotted_keys) = (Some(line.clone()), index + 1);
        }
        block.children.insert(last.clone(), Child::Pair { line, item: pair.item });
        Some(())
    }
}

pub(super) fn parse(text: &str) -> Option<Block> {
    let events = events(text);
    let mut reader = Events { source: Source::new(text), events: &events };
    let lines = |start: usize, end: usize| Some(line_start(text, start)..end + text[end..].find('\n')? + 1);

    let mut root = Block::default();
    let mut section = Vec::new();
    while let Some(first) = reader.events.first() {
        if first.kind() == EventKind::SimpleKey {
            let pair = reader.element()?;
            let line = lines(pair.start, pair.item.span.end)?;
            root.descend(&section, &line)?.add_pair(pair, line)?;
        } else {
            reader.next()?;
            section = reader.keys()?;
            let line = lines(first.span().start(), reader.next()?.span().end())?;
            root.add_header(&section, first.kind() == EventKind::ArrayTableOpen, line)?;
        }
    }
    Some(root)
}

/// Each part of a header or of a line's dotted key: the path that it ends, and where it stands.
pub(super) fn keys(text: &str) -> Option<Vec<(Vec<String>, Range<usize>)>> {
    let events = events(text);
    let mut reader = Events { source: Source::new(text), events: &events };
    let (mut section, mut found) = (Vec::new(), Vec::new());
    while let Some(first) = reader.events.first() {
        let is_header = first.kind() != EventKind::SimpleKey;
        let tokens = &reader.events[usize::from(is_header)..];
        let (mut path, keys) = if is_header {
            (_, section, _) = (reader.next(), reader.keys()?, reader.next());
            (Vec::new(), section.clone())
        } else {
            (section.clone(), reader.element()?.keys)
        };
        for (key, token) in keys.into_iter().zip(tokens) {
            path.push(key);
            found.push((path.clone(), token.span().start()..token.span().end()));
        }
    }
    Some(found)
}

fn events(text: &str) -> Vec<Event> {
    use EventKind::{Comment, KeySep, Newline, Whitespace};
    let mut events: Vec<Event> = Vec::new();
    parse_document(&Source::new(text).lex().into_vec(), &mut events, &mut ());
    events.retain(|event| !matches!(event.kind(), Whitespace | Comment | Newline | KeySep));
    events
}

/// The start of each line that is only a comment, and no part of a value.
pub(super) fn comment_lines(text: &str) -> Vec<usize> {
    let (mut found, mut depth, mut start) = (Vec::new(), 0, 0);
    for token in Source::new(text).lex() {
        match token.kind() {
            TokenKind::LeftCurlyBracket | TokenKind::LeftSquareBracket => depth += 1,
            TokenKind::RightCurlyBracket | TokenKind::RightSquareBracket => depth -= 1,
            TokenKind::Newline if depth == 0 => start = token.span().end(),
            TokenKind::Comment if text[start..].trim_start().starts_with('#') => found.push(start),
            _ => {}
        }
    }
    found
}

/// Every comment, from its `#` on.
pub(super) fn comments(text: &str) -> impl Iterator<Item = &str> {
    let tokens = Source::new(text).lex().filter(|token| token.kind() == TokenKind::Comment);
    tokens.map(|token| &text[token.span().start()..token.span().end()])
}

pub(super) fn line_start(text: &str, offset: usize) -> usize {
    text[..offset].rfind('\n').map_or(0, |newline| newline + 1)
}

struct Events<'a> {
    source: Source<'a>,
    events: &'a [Event],
}

impl<'a> Events<'a> {
    fn next(&mut self) -> Option<&'a Event> {
        self.events.split_off_first()
    }

    fn next_if(&mut self, kind: EventKind) -> Option<&'a Event> {
        if self.events.first()?.kind() == kind { self.next() } else { None }
    }

    fn keys(&mut self) -> Option<Vec<String>> {
        let mut keys = Vec::new();
        while let Some(event) = self.next_if(EventKind::SimpleKey) {
            let mut key = String::new();
            self.source.get(event)?.decode_key(&mut key, &mut ());
            keys.push(key);
        }
        Some(keys)
    }

    fn element(&mut self) -> Option<Element> {
        let start = self.events.first()?.span().start();
        let keys = self.keys()?;
        self.next_if(EventKind::KeyValSep);
        let item = self.item()?;
        let comma = self.next_if(EventKind::ValueSep).map(|comma| comma.span().start());
        Some(Element { keys, start, item, comma })
    }

    fn item(&mut self) -> Option<ValueSpan> {
        let first = self.next()?;
        let mut item = ValueSpan { span: first.span().start()..first.span().end(), elements: Vec::new() };
        let closing = match first.kind() {
            EventKind::ArrayOpen => EventKind::ArrayClose,
            EventKind::InlineTableOpen => EventKind::InlineTableClose,
            _ => return Some(item),
        };
        loop {
            if let Some(last) = self.next_if(closing) {
                item.span.end = last.span().end();
                return Some(item);
            }
            item.elements.push(self.element()?);
        }
    }
}
