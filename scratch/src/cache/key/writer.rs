//! The trait of keys, and their bytes.
//!
//! serde leaves out skipped fields and untagged variants, and two different paths can feed `Hash` the same bytes. So
//! keys have a trait of their own. It writes what serde would, since stored results go by those shapes.

use sha2::{Digest, Sha256};

use crate::{Error, Result};

/// What can name a result: the key of an entry, a value that it depends on, or a memoized argument.
///
/// The standard numbers, strings, paths, tuples, collections and times have it. Derive it for a type of your own.
/// Every field and variant then counts, whatever serde is told of it. Wrap a foreign type in [`Serde`](crate::Serde).
///
/// ```
/// #[derive(scratch::Key)]
/// struct Query { host: String, token: String }
///
/// /// A client counts by its address alone.
/// struct Client { address: String, connections: Vec<std::net::TcpStream> }
///
/// impl scratch::Key for Client {
///     fn write_key(&self, key: &mut scratch::KeyWriter) {
///         ("Client", &self.address).write_key(key);
///     }
/// }
/// ```
///
/// `1_u8` is `1_i64`, a path is its text, and the order of a `HashMap` or `HashSet` does not count. If you have this
/// library through another crate, add `#[key(crate = PATH)]` to the derive.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be part of a key",
    label = "this lacks `scratch::Key`",
    note = "for a type of your own, add `#[derive(scratch::Key)]`",
    note = "for a foreign one, write `scratch::Serde(value)`, or `#[memoize(serde = ARGUMENT)]`"
)]
pub trait Key {
    /// Writes all that tells this value from others, as one value of another type of key.
    fn write_key(&self, key: &mut KeyWriter);
}

/// What a [`Key`] is written to.
#[derive(Debug)]
pub struct KeyWriter {
    pub(crate) bytes: Vec<u8>,
    /// Why there can be no key.
    pub(crate) failure: Option<Error>,
}

/// Each value starts with one of these. Stored results depend on the numbers.
#[derive(Clone, Copy)]
pub(super) enum Mark {
    End = 0,
    Boolean = 1,
    Natural = 2,
    Negative = 3,
    Float = 4,
    Text = 5,
    Bytes = 6,
    None = 7,
    Some = 8,
    Unit = 9,
    Name = 10,
    List = 11,
    Map = 12,
    Path = 14,
}

impl KeyWriter {
    #[inline]
    pub(crate) fn of(value: &(impl Key + ?Sized)) -> Self {
        let mut key = Self { bytes: Vec::with_capacity(128), failure: None };
        value.write_key(&mut key);
        key
    }

    #[inline]
    pub(crate) fn hash(self) -> Result<u128> {
        self.failure.map_or_else(|| Ok(hash_bytes(&self.bytes)), Err)
    }

    #[inline]
    pub(super) fn mark(&mut self, mark: Mark) -> &mut Self {
        self.bytes.push(mark as u8);
        self
    }

    #[inline]
    pub(super) fn number(&mut self, mark: Mark, mut number: u128) -> &mut Self {
        self.mark(mark);
        while number >= 0x80 {
            self.bytes.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.bytes.push(number as u8);
        self
    }

    #[inline]
    pub(super) fn slice(&mut self, mark: Mark, bytes: &[u8]) -> &mut Self {
        self.number(mark, bytes.len() as u128).bytes.extend_from_slice(bytes);
        self
    }

    /// Starts a type or a variant.
    #[doc(hidden)]
    pub fn name(&mut self, name: &str) -> &mut Self {
        self.slice(Mark::Name, name.as_bytes())
    }

    #[doc(hidden)]
    pub fn list(&mut self, items: impl IntoIterator<Item: Key>) {
        self.mark(Mark::List);
        items.into_iter().for_each(|item| item.write_key(self));
        self.mark(Mark::End);
    }

    #[doc(hidden)]
    pub fn fields(&mut self, fields: &[(&str, &dyn Key)]) {
        self.mark(Mark::Map);
        for (name, value) in fields {
            value.write_key(self.slice(Mark::Text, name.as_bytes()));
        }
        self.mark(Mark::End);
    }

    /// Items whose order does not count.
    pub(super) fn sorted<T>(&mut self, mark: Mark, items: impl Iterator<Item = T>, write: fn(T, &mut Self)) {
        let before = std::mem::take(&mut self.mark(mark).bytes);
        let mut written = Vec::from_iter(items.map(|item| {
            write(item, self);
            std::mem::take(&mut self.bytes)
        }));
        scratch_manifest::sort_by(&mut written, Ord::cmp);
        self.bytes = [before, written.concat(), vec![Mark::End as u8]].concat();
    }
}

/// The first half of a SHA-256, since keys such as URLs come from strangers.
pub(crate) fn hash_bytes(bytes: &[u8]) -> u128 {
    first_half(Sha256::new_with_prefix(bytes))
}

pub(crate) fn first_half(hasher: Sha256) -> u128 {
    u128::from_be_bytes(hasher.finalize().as_chunks().0[0])
}
