//! `Mapped<T>`.

use std::any::type_name;
use std::marker::PhantomData;
use std::ops::Deref;
use std::{fmt, io};

use rkyv::api::high::{HighSerializer, HighValidator, to_bytes_in};
use rkyv::bytecheck::CheckBytes;
use rkyv::primitive::{ArchivedIsize, FixedIsize};
use rkyv::rancor::{BoxedError, Source};
use rkyv::ser::allocator::ArenaHandle;
use rkyv::ser::{Positional, Writer};
use rkyv::{Archive, Serialize};

use crate::cache::mapped_bytes::{ALIGNMENT, MappedBytes};
use crate::cache::value::{Origin, Value};
use crate::{Error, ErrorKind, Result};

/// A table in rkyv's form. As a [`Value`], a hit maps its file and is ready at once, whatever its size.
///
/// ```
/// use std::collections::HashMap;
///
/// #[derive(rkyv::Archive, rkyv::Serialize)]
/// struct Index { words: HashMap<String, u32> }
///
/// #[scratch::memoize]
/// fn index() -> scratch::Result<scratch::Mapped<Index>> {
///     scratch::Mapped::new(&Index { words: HashMap::from([("tide".to_owned(), 7)]) })
/// }
/// # scratch::Context::temporary()?.run(|| {
/// assert_eq!(index()?.words["tide"], 7);
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// It dereferences to `T::Archived`, and is otherwise like [`MappedBytes`]. A file is validated when this program has not
/// yet seen that very file, and is a miss if it fails. In a directory that other users may write, and in a batch, the bytes
/// are copied and validated at each hit. So is a read-only image checked at each start, if its files have other times than
/// when they were made. The first run holds your value and its archive in memory at once.
pub struct Mapped<T> {
    /// A valid archive of a `T`.
    bytes: MappedBytes,
    archived: PhantomData<fn() -> T>,
}

impl<T: Archive<Archived: Sync + for<'a> CheckBytes<HighValidator<'a, BoxedError>>>> Mapped<T> {
    /// Archives `value`, in memory.
    ///
    /// # Errors
    /// [`Unrepresentable`](ErrorKind::Unrepresentable) if it is too large for rkyv's offsets, which by default reach
    /// 2 GiB, or if its `Serialize` fails.
    pub fn new(value: &T) -> Result<Self>
    where
        T: for<'a> Serialize<HighSerializer<BoundedWriter, ArenaHandle<'a>, BoxedError>>,
    {
        // A handwritten `Archive` could write anything, so even this is validated.
        let archived = to_bytes_in(value, BoundedWriter(Vec::new()));
        archived.and_then(|bytes| Self::validated(bytes.0.into())).map_err(|error| {
            let message = format!("cannot archive this `{}`: {error}", type_name::<T>());
            Error::new(ErrorKind::Unrepresentable, message)
        })
    }

    fn validated(bytes: MappedBytes) -> std::result::Result<Self, BoxedError> {
        const { assert!(align_of::<T::Archived>() <= ALIGNMENT, "its alignment is more than 64 bytes") };
        rkyv::access::<T::Archived, BoxedError>(&bytes)?;
        Ok(Self { bytes, archived: PhantomData })
    }
}

impl<T: Archive<Archived: Sync + for<'a> CheckBytes<HighValidator<'a, BoxedError>>>> Value for Mapped<T> {
    const IS_MAPPED: bool = true;

    /// rkyv's features choose the width and the byte order of its offsets.
    fn form() -> String {
        format!("{} {} {}", type_name::<Self>(), size_of::<T::Archived>(), type_name::<ArchivedIsize>())
    }

    fn mapped(&self) -> Option<&MappedBytes> {
        Some(&self.bytes)
    }

    fn from_mapped(bytes: MappedBytes, origin: Origin) -> Option<Self> {
        match origin {
            Origin::Own => Some(Self { bytes, archived: PhantomData }),
            Origin::Foreign => Self::validated(bytes).ok(),
        }
    }
}

impl<T: Archive> Deref for Mapped<T> {
    type Target = T::Archived;

    #[inline]
    #[allow(unsafe_code)]
    fn deref(&self) -> &T::Archived {
        // SAFETY: this build has validated these bytes as this type: in this process, or in the very file that they lie in,
        // which has not changed since. They are aligned, and nothing writes to them.
        unsafe { rkyv::access_unchecked(&self.bytes) }
    }
}

impl<T> Clone for Mapped<T> {
    fn clone(&self) -> Self {
        Self { bytes: self.bytes.clone(), archived: PhantomData }
    }
}

impl<T> fmt::Debug for Mapped<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Mapped").field(&self.bytes).finish()
    }
}

/// Fails before an offset can overflow, where rkyv would panic.
#[derive(Debug)]
pub struct BoundedWriter(Vec<u8>);

impl Positional for BoundedWriter {
    fn pos(&self) -> usize {
        self.0.len()
    }
}

impl<E: Source> Writer<E> for BoundedWriter {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> std::result::Result<(), E> {
        if FixedIsize::try_from(self.0.len().saturating_add(bytes.len())).is_err() {
            let remedy = "split it, or turn on rkyv's feature `pointer_width_64`";
            let problem = format!("it is too large for rkyv's offsets of up to {} bytes", FixedIsize::MAX);
            return Err(E::new(io::Error::other(format!("{problem}; {remedy}"))));
        }
        self.0.extend_from_slice(bytes);
        Ok(())
    }
}
