//! Values as MessagePack.

use std::any::type_name;
use std::cell::Cell;
use std::hash::{Hash, Hasher};

use rmp_serde::config::BytesMode;
use scratch_manifest::SmallHash;
use serde_core::Serialize;
use serde_core::de::DeserializeOwned;

use super::store::head;
use super::wrapper::came_back_equal;
use crate::{Error, ErrorKind, Result};

/// What an entry can store: any type that has `Serialize`, `DeserializeOwned` and `PartialEq`.
///
/// ```
/// #[derive(PartialEq, serde::Serialize, serde::Deserialize)]
/// struct Page { title: String }
/// # fn stored(_: impl scratch::Value) {}
/// # stored(Page { title: String::new() });
/// ```
///
/// A value is decoded again before it is stored. One that does not come back equal is returned with a warning, and
/// not stored. Wrap a foreign type that lacks `PartialEq` in [`Serde`](crate::Serde).
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be stored as a result",
    label = "this needs `Serialize`, `DeserializeOwned` and `PartialEq`",
    note = "for a type of your own, add `#[derive(PartialEq, serde::Serialize, serde::Deserialize)]`",
    note = "for a foreign one that lacks `PartialEq`, write `scratch::Serde(value)`"
)]
pub trait Value: Serialize + DeserializeOwned + PartialEq {}

#[diagnostic::do_not_recommend]
impl<T: Serialize + DeserializeOwned + PartialEq> Value for T {}

/// The compact form of byte lists does not get through `flatten` or an untagged enum.
const MODES: [BytesMode; 2] = [BytesMode::ForceIterables, BytesMode::Normal];

/// Stands for `T` in every build, and within this one. The first is of its name without paths or an outer `Serde`.
#[inline]
pub(super) fn tags<T>() -> (u64, u64) {
    thread_local! {
        /// Working it out would be a quarter of a hit in a batch.
        static LAST: Cell<(u64, u64)> = const { Cell::new((0, 0)) };
    }
    let mut exact = SmallHash::default();
    typeid::of::<T>().hash(&mut exact);
    if LAST.get().1 != exact.finish() {
        LAST.set((tag_of(type_name::<T>()), exact.finish()));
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

/// The bytes of a head, with room for its header, and the value as a hit would give it.
pub(super) fn encode<T: Value>(value: &T) -> Result<(Vec<u8>, T)> {
    const UNEQUAL: &str = "it would not come back equal, as with a skipped field, a NaN, `Some(None)`, or an untagged \
        variant that looks like an earlier one; change its type, or wrap it in `scratch::Serde` if that loss is fine";
    let checked = |mode| {
        let bytes = serialize(value, mode).map_err(|error| error.to_string())?;
        let copy =
            decode(&bytes[head::LENGTH..]).map_err(|error| format!("it would not load again ({error})"))?;
        if came_back_equal(value, &copy) { Ok((bytes, copy)) } else { Err(UNEQUAL.to_owned()) }
    };
    checked(MODES[0]).or_else(|_| checked(MODES[1])).map_err(|problem| {
        Error::new(ErrorKind::Unrepresentable, format!("cannot store this `{}`: {problem}", type_name::<T>()))
    })
}

fn serialize<T: Serialize>(
    value: &T,
    mode: BytesMode,
) -> std::result::Result<Vec<u8>, rmp_serde::encode::Error> {
    let mut bytes = Vec::with_capacity(512);
    bytes.resize(head::LENGTH, 0);
    // Serde's buffer for `flatten` and untagged enums always calls itself human-readable.
    let mut serializer =
        rmp_serde::Serializer::new(&mut bytes).with_struct_map().with_human_readable().with_bytes(mode);
    value.serialize(&mut serializer).map(|()| bytes)
}

#[inline]
pub(super) fn decode<T: Value>(payload: &[u8]) -> std::result::Result<T, rmp_serde::decode::Error> {
    T::deserialize(&mut rmp_serde::Deserializer::from_read_ref(payload).with_human_readable())
}

/// For what other code stored: `None` unless today's type decodes it and writes the same again. The bytes count in
/// any order, since each hash map writes its own.
pub(super) fn decode_foreign<T: Value>(payload: &[u8]) -> Option<T> {
    let is_same =
        |again: &[u8]| again == payload || (again.len() == payload.len() && tally(again) == tally(payload));
    decode(payload).ok().filter(|value| {
        MODES
            .into_iter()
            .any(|mode| serialize(value, mode).is_ok_and(|bytes| is_same(&bytes[head::LENGTH..])))
    })
}

fn tally(bytes: &[u8]) -> [usize; 256] {
    let mut counts = [0; 256];
    bytes.iter().for_each(|byte| counts[usize::from(*byte)] += 1);
    counts
}
