//! What an entry can store, and serde's values as MessagePack.
//!
//! The format is MessagePack, which describes itself, and has 128-bit integers and any map key. What no format keeps
//! apart is caught by decoding each value before it is stored.

use std::any::type_name;
use std::cell::Cell;
use std::hash::{Hash, Hasher};
use std::io;

use rmp_serde::config::BytesMode;
use scratch_manifest::SmallHash;
use serde_core::Serialize;
use serde_core::de::DeserializeOwned;

use super::mapped_bytes::MappedBytes;
use super::store::head;
use super::wrapper::came_back_equal;
use crate::{Error, ErrorKind, Result};

/// What an entry can store: any type that has `Serialize`, `DeserializeOwned` and `PartialEq`, and
/// [`MappedBytes`] and `Mapped<T>`.
///
/// ```
/// #[derive(PartialEq, serde::Serialize, serde::Deserialize)]
/// struct Page { title: String }
/// # fn stored(_: impl scratch::Value) {}
/// # stored(Page { title: String::new() });
/// ```
///
/// A serde value is decoded again before it is stored. One that does not come back equal is returned with a warning, and
/// not stored. Wrap a foreign type that lacks `PartialEq` in [`Serde`](crate::Serde). You vouch likewise for a field that a
/// handwritten `PartialEq` leaves out. The caller that fills gets the decoded copy, so cold and warm runs agree.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be stored as a result",
    label = "this needs `Serialize`, `DeserializeOwned` and `PartialEq`",
    note = "for a type of your own, add `#[derive(PartialEq, serde::Serialize, serde::Deserialize)]`",
    note = "for a foreign one that lacks `PartialEq`, write `scratch::Serde(value)`"
)]
pub trait Value: Sized {
    /// Whether it has a file of its own, except in a batch.
    #[doc(hidden)]
    const IS_MAPPED: bool = false;

    /// Stands for the type in every build.
    #[doc(hidden)]
    fn form() -> String {
        type_name::<Self>().to_owned()
    }

    #[doc(hidden)]
    fn mapped(&self) -> Option<&MappedBytes>;

    #[doc(hidden)]
    fn from_mapped(bytes: MappedBytes, origin: Origin) -> Option<Self>;

    /// The bytes of a head, with room for its header. Also the value as a hit would give it, if that could differ.
    #[doc(hidden)]
    fn encode(&self) -> Result<(Vec<u8>, Option<Self>)> {
        Ok(([&[0; head::LENGTH][..], self.mapped().map_or(&[][..], |bytes| bytes)].concat(), None))
    }

    #[doc(hidden)]
    fn decode(payload: &[u8], _: Origin) -> Option<Self> {
        Self::from_mapped(payload.into(), Origin::Foreign)
    }
}

/// Who made some bytes. No other crate can name this, and so none can vouch for bytes, or implement [`Value`].
#[derive(Clone, Copy, PartialEq)]
pub enum Origin {
    /// This build, as this very type.
    Own,
    Foreign,
}

impl Value for MappedBytes {
    const IS_MAPPED: bool = true;

    fn mapped(&self) -> Option<&Self> {
        Some(self)
    }

    fn from_mapped(bytes: Self, _: Origin) -> Option<Self> {
        Some(bytes)
    }
}

#[diagnostic::do_not_recommend]
impl<T: Serialize + DeserializeOwned + PartialEq> Value for T {
    fn mapped(&self) -> Option<&MappedBytes> {
        None
    }

    fn from_mapped(bytes: MappedBytes, origin: Origin) -> Option<Self> {
        Self::decode(&bytes, origin)
    }

    fn encode(&self) -> Result<(Vec<u8>, Option<Self>)> {
        const UNEQUAL: &str = "it would not come back equal, as with a skipped field, a NaN, `Some(None)`, or an untagged \
            variant that looks like an earlier one; change its type, or wrap it in `scratch::Serde` if that loss is fine";
        let checked = |mode| {
            let bytes = serialize(self, mode)?;
            // These may be large, and always come back equal.
            if [typeid::of::<Vec<u8>>(), typeid::of::<String>()].contains(&typeid::of::<T>()) {
                return Ok((bytes, None));
            }
            let copy = deserialize(&bytes[head::LENGTH..])
                .map_err(|error| format!("it would not load again ({error})"))?;
            if came_back_equal(self, &copy) { Ok((bytes, Some(copy))) } else { Err(UNEQUAL.to_owned()) }
        };
        checked(MODES[0]).or_else(|_| checked(MODES[1])).map_err(|problem| {
            let message = format!("cannot store this `{}`: {problem}", type_name::<T>());
            Error::new(ErrorKind::Unrepresentable, message)
        })
    }

    /// What other code stored is used only if today's type writes the same again. The bytes count in any order, since each
    /// hash map writes its own.
    #[inline]
    fn decode(payload: &[u8], origin: Origin) -> Option<Self> {
        let is_same = |again: &[u8]| again == payload || tally(again) == tally(payload);
        let value = deserialize(payload).ok()?;
        let writes_the_same = |mode| serialize(&value, mode).is_ok_and(|it| is_same(&it[head::LENGTH..]));
        (origin == Origin::Own || MODES.into_iter().any(writes_the_same)).then_some(value)
    }
}

/// The compact form of byte lists does not get through `flatten` or an untagged enum.
const MODES: [BytesMode; 2] = [BytesMode::ForceIterables, BytesMode::Normal];

/// Stands for `T` in every build, and within this one. The first is of its name without paths or an outer `Serde`.
#[inline]
pub(super) fn tags<T: Value>() -> (u64, u64) {
    thread_local! {
        /// Working it out would be a quarter of a hit in a batch.
        static LAST: Cell<(u64, u64)> = const { Cell::new((0, 0)) };
    }
    let mut exact = SmallHash::default();
    typeid::of::<T>().hash(&mut exact);
    if LAST.get().1 != exact.finish() {
        LAST.set((tag_of(&T::form()), exact.finish()));
    }
    LAST.get()
}

fn tag_of(name: &str) -> u64 {
    let inner = name.strip_prefix("scratch::cache::wrapper::Serde<").and_then(|it| it.strip_suffix('>'));
    let mut tag = SmallHash::default();
    let words = inner.unwrap_or(name).as_bytes().split_inclusive(|byte| b"<>()[],; ".contains(byte));
    words.for_each(|word| tag.write(word.rsplit(|byte| *byte == b':').next().unwrap_or_default()));
    tag.finish()
}

fn serialize<T: Serialize>(value: &T, mode: BytesMode) -> std::result::Result<Vec<u8>, String> {
    let mut bytes = Vec::with_capacity(512);
    bytes.resize(head::LENGTH, 0);
    // Serde's buffer for `flatten` and untagged enums always calls itself human-readable.
    let serializer = rmp_serde::Serializer::new(Output(bytes)).with_human_readable();
    let mut serializer = serializer.with_struct_map().with_bytes(mode);
    value.serialize(&mut serializer).map(|()| serializer.into_inner().0).map_err(|error| error.to_string())
}

/// A list of bytes arrives one by one, for which a vector's own `write` is slow.
struct Output(Vec<u8>);

impl io::Write for Output {
    #[inline(always)]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match bytes {
            [byte] => self.0.push(*byte),
            _ => self.0.extend_from_slice(bytes),
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[inline]
fn deserialize<T: DeserializeOwned>(payload: &[u8]) -> std::result::Result<T, rmp_serde::decode::Error> {
    T::deserialize(&mut rmp_serde::Deserializer::from_read_ref(payload).with_human_readable())
}

fn tally(bytes: &[u8]) -> [usize; 256] {
    let mut counts = [0; 256];
    bytes.iter().for_each(|byte| counts[usize::from(*byte)] += 1);
    counts
}
