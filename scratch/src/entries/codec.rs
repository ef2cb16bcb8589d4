//! Keys as hashes, and values as MessagePack.

use std::any::type_name;
use std::cell::Cell;
use std::fmt::Display;
use std::hash::Hasher;
use std::mem::discriminant;

use rmp_serde::config::BytesMode;
use scratch_manifest::SmallHash;
use serde_core::Serialize;
use serde_core::de::DeserializeOwned;
use sha2::{Digest, Sha256};

use super::canonical::{self, Maps};
use super::fingerprint::{self, TypeNames};
use super::outline;
use super::store::head;
use super::unwritten::Comparison;
use crate::{Error, ErrorKind, Result};

/// The compact form of byte lists does not get through `flatten` or an untagged enum.
const MODES: [BytesMode; 2] = [BytesMode::ForceIterables, BytesMode::Normal];

/// The first half of a SHA-256, since keys such as URLs come from strangers.
pub(crate) fn hash<T: Serialize + ?Sized>(value: &T, role: &str) -> Result<u128> {
    let mut bytes = Vec::with_capacity(128);
    append(&mut bytes, value, Maps::AllUnordered, role).map(|()| hash_bytes(&bytes))
}

pub(crate) fn append<T: Serialize + ?Sized>(
    bytes: &mut Vec<u8>,
    value: &T,
    maps: Maps,
    role: &str,
) -> Result<()> {
    canonical::append(bytes, value, maps)
        .map_err(|refusal| Error::new(ErrorKind::InvalidKey, format!("cannot serialize {role}: {refusal}")))
}

pub(crate) fn hash_bytes(bytes: &[u8]) -> u128 {
    finish(Sha256::new_with_prefix(bytes))
}

pub(crate) fn finish(hasher: Sha256) -> u128 {
    u128::from_be_bytes(hasher.finalize().as_chunks().0[0])
}

/// Stands for `T` by its name without paths, as every release has it in a head.
pub(crate) fn type_tag<T>() -> u64 {
    thread_local! {
        /// Working it out would be a quarter of a hit in a batch.
        static LAST: Cell<(&'static str, u64)> = const { Cell::new(("", 0)) };
    }
    let name = type_name::<T>();
    if LAST.get().0 != name {
        LAST.set((name, tag_of(name)));
    }
    LAST.get().1
}

fn tag_of(name: &str) -> u64 {
    let mut tag = SmallHash::default();
    let words = name.as_bytes().split_inclusive(|byte| b"<>()[],; ".contains(byte));
    words.for_each(|word| tag.write(word.rsplit(|byte| *byte == b':').next().unwrap_or_default()));
    tag.finish()
}

/// A value as a head holds it.
pub(crate) struct Encoded {
    /// With room for the header.
    pub(crate) bytes: Vec<u8>,
    pub(crate) tag: u64,
    pub(crate) prints: (u64, u64),
}

/// It is decoded again, and must give the same value.
pub(crate) fn encode<T: Serialize + DeserializeOwned>(
    value: &T,
    comparison: &Comparison<T>,
) -> Result<Encoded> {
    let checked = |mode| {
        let (bytes, print) =
            (serialize(value, mode)?, fingerprint::of(value, TypeNames::Included).map_err(text)?);
        let copy: T =
            decode(&bytes[head::LENGTH..]).map_err(|error| format!("it would not load again ({error})"))?;
        // What was borrowed comes back owned, and is the same.
        let is_cow = type_name::<T>().starts_with("alloc::borrow::Cow<");
        if (discriminant(value) != discriminant(&copy) && !is_cow)
            || fingerprint::of(&copy, TypeNames::Included).ok() != Some(print)
        {
            return Err("it would load as another value, as `Some(None)` does, or an untagged variant that looks like an \
                        earlier one; give it a type that keeps them apart"
                .to_owned());
        }
        comparison.check(value, &copy, outline::struct_with_skipped_fields::<T>)?;
        Ok(Encoded { bytes, tag: type_tag::<T>(), prints: (outline::of::<T>(TypeNames::Included), print) })
    };
    checked(MODES[0]).or_else(|_| checked(MODES[1])).map_err(|problem| {
        Error::new(ErrorKind::Unrepresentable, format!("cannot store this `{}`: {problem}", type_name::<T>()))
    })
}

fn serialize<T: Serialize>(value: &T, mode: BytesMode) -> std::result::Result<Vec<u8>, String> {
    let mut bytes = Vec::with_capacity(512);
    bytes.resize(head::LENGTH, 0);
    // Serde's buffer for `flatten` and untagged enums always calls itself human-readable.
    let mut serializer =
        rmp_serde::Serializer::new(&mut bytes).with_struct_map().with_human_readable().with_bytes(mode);
    value.serialize(&mut serializer).map_err(text)?;
    Ok(bytes)
}

/// The value in `payload`, if it was stored as this very type. `prints` are those that were stored with it.
pub(crate) fn decode_same<T: Serialize + DeserializeOwned>(
    payload: &[u8],
    prints: Option<(u64, u64)>,
    names: TypeNames,
) -> Option<T> {
    match prints {
        Some((of_type, _)) if of_type != outline::of::<T>(names) => None,
        Some((_, of_value)) => {
            decode(payload).ok().filter(|value| fingerprint::of(value, names).ok() == Some(of_value))
        }
        // An earlier release stored none. The same type writes the same bytes, if perhaps in another order.
        None => decode(payload).ok().filter(|value| {
            let is_alike = |bytes: Vec<u8>| tally(&bytes[head::LENGTH..]) == tally(payload);
            MODES.into_iter().any(|mode| serialize(value, mode).is_ok_and(is_alike))
        }),
    }
}

fn tally(bytes: &[u8]) -> [usize; 256] {
    let mut counts = [0; 256];
    bytes.iter().for_each(|byte| counts[usize::from(*byte)] += 1);
    counts
}

#[inline]
pub(crate) fn decode<T: DeserializeOwned>(
    payload: &[u8],
) -> std::result::Result<T, rmp_serde::decode::Error> {
    T::deserialize(&mut rmp_serde::Deserializer::from_read_ref(payload).with_human_readable())
}

fn text(error: impl Display) -> String {
    error.to_string()
}
