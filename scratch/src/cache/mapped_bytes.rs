//! `MappedBytes`.

use std::fs::File;
use std::ops::Deref;
use std::sync::Arc;
use std::{fmt, io};

use memmap2::Mmap;

use crate::cache::entry::Entry;

/// A cache line, and the most that any vector instruction asks for.
pub(super) const ALIGNMENT: usize = 64;

/// Bytes for a format that is read in place, such as a compiled automaton. As a [`Value`](crate::Value), a hit maps
/// their file and reads none of it.
///
/// ```
/// use std::sync::LazyLock;
///
/// #[scratch::memoize]
/// fn squares() -> scratch::MappedBytes {
///     Vec::from_iter((0..16_u8).map(|number| number * number)).into()
/// }
/// static SQUARES: LazyLock<scratch::MappedBytes> = LazyLock::new(squares);
/// # scratch::Context::temporary()?.run(|| {
/// assert_eq!(SQUARES[9], 81);
/// # }); scratch::Result::Ok(())
/// ```
///
/// They dereference to `[u8]`, aligned to 64 bytes, and are cheap to clone. New ones lie in memory. Stored ones are a
/// read-only file, whose pages all processes share, and which stays while a clone lives. Under WebAssembly, or with no depot,
/// they stay in memory.
///
/// A file that has changed in any way is compared with its checksum. A bit that the disk itself flips moves no time, and is
/// not noticed.
#[derive(Clone)]
pub struct MappedBytes(Arc<Place>);

enum Place {
    /// With where they start.
    Memory(Vec<u8>, usize),
    /// The mapping ends first, since Windows removes no file that has one.
    File { mapping: Mmap, _held: Entry },
}

impl MappedBytes {
    /// `file` is that of `held`. Nobody but this user may be able to write it.
    #[allow(unsafe_code)]
    pub(super) fn map(file: &File, held: Entry) -> io::Result<Self> {
        // SAFETY: the bytes must not change while they are mapped. The file is read-only, and no other user can lift that.
        // This library writes a result only before it publishes it, under a name that is never used again.
        let mapping = unsafe { Mmap::map(file) }?;
        Ok(Self(Arc::new(Place::File { mapping, _held: held })))
    }
}

/// This moves the bytes within their vector, and so needs no second one.
impl From<Vec<u8>> for MappedBytes {
    fn from(mut bytes: Vec<u8>) -> Self {
        bytes.reserve_exact(ALIGNMENT);
        let (start, length) = (bytes.as_ptr().addr().wrapping_neg() % ALIGNMENT, bytes.len());
        bytes.resize(start + length, 0);
        bytes.copy_within(..length, start);
        Self(Arc::new(Place::Memory(bytes, start)))
    }
}

impl From<&[u8]> for MappedBytes {
    fn from(bytes: &[u8]) -> Self {
        bytes.to_vec().into()
    }
}

impl Deref for MappedBytes {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        match &*self.0 {
            Place::Memory(bytes, start) => &bytes[*start..],
            Place::File { mapping, .. } => mapping,
        }
    }
}

impl AsRef<[u8]> for MappedBytes {
    fn as_ref(&self) -> &[u8] {
        self
    }
}

impl PartialEq for MappedBytes {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl fmt::Debug for MappedBytes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let is_mapped = matches!(*self.0, Place::File { .. });
        f.debug_struct("MappedBytes").field("len", &self.len()).field("is_mapped", &is_mapped).finish()
    }
}
