//! Noticing that a value holds more than serde writes of it, so that a hit would differ from the fill.

use std::sync::Mutex;

use crate::fs::locked;

/// How else two values can be compared. Only a macro can find that out: generic code cannot ask for a trait.
#[derive(Debug)]
pub(crate) struct Comparison<T> {
    pub(crate) equal: Option<fn(&T, &T) -> bool>,
    /// A hash of what `Debug` shows.
    pub(crate) shown: Option<fn(&T) -> Option<u64>>,
    /// A function can do without its cache. The caller of an entry has asked for the value to be stored.
    pub(crate) refuses_in_doubt: bool,
}

impl<T> Comparison<T> {
    pub(crate) const NONE: Self = Self { equal: None, shown: None, refuses_in_doubt: false };

    /// Fails with why `copy`, which serde cannot tell from `value`, must not stand for it.
    pub(super) fn check(
        &self,
        value: &T,
        copy: &T,
        struct_with_skipped_fields: fn() -> Option<&'static str>,
    ) -> Result<(), String> {
        match self.is_same(value, copy).ok_or_else(struct_with_skipped_fields) {
            Ok(true) | Err(None) => Ok(()),
            Ok(false) => Err("its `PartialEq` or `Debug` says that it would load as another value, as happens if serde \
                does not write all of it, such as a skipped field or which untagged variant it is; write that too, or \
                have `PartialEq` ignore it"
                .to_owned()),
            Err(Some(name)) if self.refuses_in_doubt => Err(format!(
                "`{name}` is larger than the fields that serde writes of it; give the result `PartialEq` or `Debug`, \
                 to show that nothing is lost"
            )),
            Err(Some(name)) => {
                warn_of_skipped_fields(name);
                Ok(())
            }
        }
    }

    /// `None` if there is no telling.
    fn is_same(&self, value: &T, copy: &T) -> Option<bool> {
        match self.equal {
            Some(equal) if equal(value, copy) => Some(true),
            // With a NaN in it, a value is not even equal to itself.
            Some(equal) if equal(copy, copy) => Some(false),
            _ => self.shown.and_then(|shown| Some(Some(shown(copy)?) == shown(value))),
        }
    }
}

/// Adds up the fields of each struct in a type, which come after it. A path leads to a place in the type.
#[derive(Default)]
pub(super) struct StructSizes(Vec<Remainder>);

/// What the fields that were seen so far leave of a struct.
struct Remainder {
    path: Vec<usize>,
    name: &'static str,
    bytes: usize,
    fields: usize,
}

impl StructSizes {
    /// `bytes` is its size without the most padding that it can have.
    pub(super) fn note_struct(&mut self, path: &[usize], name: &'static str, bytes: usize, fields: usize) {
        self.0.push(Remainder { path: path.to_owned(), name, bytes, fields });
    }

    pub(super) fn note_field(&mut self, path: &[usize], bytes: usize) {
        let parent = path.split_last().map(|(_, parent)| parent);
        if let Some(left) = self.0.iter_mut().rfind(|it| Some(&it.path[..]) == parent) {
            (left.bytes, left.fields) = (left.bytes.saturating_sub(bytes), left.fields - 1);
        }
    }

    pub(super) fn larger_than_its_fields(&self) -> Option<&'static str> {
        self.0.iter().find(|left| left.fields == 0 && left.bytes > 0).map(|left| left.name)
    }
}

/// Says so once for each struct. To refuse it would fail those who want the defaults.
fn warn_of_skipped_fields(name: &'static str) {
    static WARNED: Mutex<Vec<&str>> = Mutex::new(Vec::new());
    let mut warned = locked(&WARNED);
    if !warned.contains(&name) {
        warned.push(name);
        drop(warned);
        log::warn!(
            "`{name}` is larger than the fields that serde writes of it, so a hit has the defaults of the \
             skipped ones, and not what the fill gave; store a type without them"
        );
    }
}
