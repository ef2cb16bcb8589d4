//! Values as their `Debug` shows them, which includes what serde leaves out: skipped fields and untagged variants.

use std::any::type_name;
use std::fmt::{self, Debug, Write};

use crate::entries::fingerprint::mix;

/// Beyond this, a skipped field most likely leads round in a circle.
const MAX_DEPTH: usize = 512;

/// Finds out whether a part of a key has `Debug`. An inherent method wins over a trait's if it applies.
#[derive(Debug)]
pub struct Argument<'a, T: ?Sized>(pub &'a T);

/// A part of a key, with its `Debug` if that may show more than serde does.
#[derive(Debug)]
pub struct Shown<'a, T: ?Sized> {
    pub(super) value: &'a T,
    digest: Option<fn(&T, usize) -> Option<u64>>,
}

impl<'a, T: Debug + ?Sized> Argument<'a, T> {
    /// The standard library's types hide nothing, and are spared the work.
    pub fn shown(self) -> Shown<'a, T> {
        Shown { value: self.0, digest: (!is_standard(type_name::<T>())).then_some(digest_within) }
    }
}

/// What an [`Argument`] answers when it has no `Debug`.
pub trait AnyArgument<'a, T: ?Sized> {
    /// Nothing more can be seen of it.
    fn shown(self) -> Shown<'a, T>;
}

impl<'a, T: ?Sized> AnyArgument<'a, T> for Argument<'a, T> {
    fn shown(self) -> Shown<'a, T> {
        Shown { value: self.0, digest: None }
    }
}

impl<T: ?Sized> Shown<'_, T> {
    /// 0 if there is nothing to see, and `None` if that is more than `most_bytes` of text.
    pub(super) fn digest(&self, most_bytes: usize) -> Option<u64> {
        self.digest.map_or(Some(0), |digest| digest(self.value, most_bytes))
    }
}

fn is_standard(type_name: &str) -> bool {
    let paths = type_name.split(|it: char| !it.is_alphanumeric() && it != '_' && it != ':');
    paths.filter_map(|path| path.split_once("::")).all(|(root, _)| matches!(root, "core" | "alloc" | "std"))
}

/// A hash of the text, in which the items between braces count in any order, as those of a hash map must.
pub(super) fn digest_within<T: Debug + ?Sized>(value: &T, most_bytes: usize) -> Option<u64> {
    let mut digest = Digest { bytes_left: most_bytes, ..Digest::default() };
    write!(digest, "{value:?}").ok()?;
    while !digest.groups.is_empty() {
        digest.close();
    }
    Some(digest.item)
}

#[derive(Default)]
struct Digest {
    /// Of the text since the last comma or opening bracket.
    item: u64,
    groups: Vec<Group>,
    /// The mark that ends the string or character that is being read.
    quote: Option<u8>,
    is_escaped: bool,
    bytes_left: usize,
}

/// What stands between two brackets.
struct Group {
    /// The item that it is part of, up to the opening bracket.
    before: u64,
    items: u64,
    is_ordered: bool,
}

impl Digest {
    fn read(&mut self, byte: u8) {
        match (self.quote, byte) {
            (None, b' ') => return,
            (None, b',') if !self.groups.is_empty() => return self.end_item(),
            (None, b')' | b']' | b'}') if !self.groups.is_empty() => return self.close(),
            (None, b'(' | b'[' | b'{') => {
                let before = mix(std::mem::take(&mut self.item), byte.into());
                return self.groups.push(Group { before, items: 0, is_ordered: byte != b'{' });
            }
            (None, b'"' | b'\'') => self.quote = Some(byte),
            (Some(quote), _) if byte == quote && !self.is_escaped => self.quote = None,
            _ => {}
        }
        self.is_escaped = byte == b'\\' && !self.is_escaped;
        self.item = mix(self.item, byte.into());
    }

    fn end_item(&mut self) {
        let item = std::mem::take(&mut self.item);
        if let Some(Group { items, is_ordered, .. }) = self.groups.last_mut() {
            *items = if *is_ordered { mix(*items, item) } else { items.wrapping_add(mix(0, item)) };
        }
    }

    fn close(&mut self) {
        self.end_item();
        self.item = self.groups.pop().map_or(0, |group| mix(group.before, group.items));
    }
}

impl Write for Digest {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.bytes_left = self.bytes_left.checked_sub(text.len()).ok_or(fmt::Error)?;
        text.bytes().for_each(|byte| self.read(byte));
        if self.groups.len() > MAX_DEPTH { Err(fmt::Error) } else { Ok(()) }
    }
}
