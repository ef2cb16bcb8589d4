//! Keys as hashes, and values as MessagePack.

use std::any::type_name;
use std::fmt::Display;
use std::mem::discriminant;

use rmp_serde::config::BytesMode;
use serde_core::Serialize;
use serde_core::de::DeserializeOwned;
use sha2::{Digest, Sha256};

use super::canonical::{self, Equality};
use super::store::head;
use crate::{Error, ErrorKind, Result};

/// The first half of a SHA-256, since keys such as URLs come from strangers.
pub(crate) fn hash<T: Serialize + ?Sized>(value: &T, role: &str) -> Result<u128> {
    let mut bytes = Vec::with_capacity(128);
    canonical::append(&mut bytes, value, Equality::OfKeys).map_err(|refusal| {
        Error::new(ErrorKind::InvalidKey, format!("cannot serialize {role}: {refusal}"))
    })?;
    Ok(hash_bytes(&bytes))
}

pub(crate) fn hash_bytes(bytes: &[u8]) -> u128 {
    u128::from_be_bytes(Sha256::digest(bytes).as_chunks().0[0])
}

/// Stands for `T`, so that a lenient decoder never makes one type's bytes another's value.
/// Paths are left out: the same type may be compiled into two programs.
#[inline]
pub(crate) fn type_tag<T>() -> u64 {
    const FNV_PRIME: u64 = 0x100_0000_01b3;
    let (mut tag, mut before_word) = (0xcbf2_9ce4_8422_2325_u64, 0xcbf2_9ce4_8422_2325);
    for byte in type_name::<T>().bytes() {
        tag = if byte == b':' { before_word } else { (tag ^ u64::from(byte)).wrapping_mul(FNV_PRIME) };
        if b"<>()[],; ".contains(&byte) {
            before_word = tag;
        }
    }
    tag
}

/// A head's bytes, with room for its header. They are decoded again, and must give the same value.
pub(crate) fn encode<T: Serialize + DeserializeOwned>(value: &T) -> Result<Vec<u8>> {
    // The compact form of byte lists does not get through `flatten` or an untagged enum.
    encode_checked(value, BytesMode::ForceIterables)
        .or_else(|_| encode_checked(value, BytesMode::Normal))
        .map_err(|problem| {
            Error::new(
                ErrorKind::Unrepresentable,
                format!("cannot store this `{}`: {problem}", type_name::<T>()),
            )
        })
}

fn encode_checked<T: Serialize + DeserializeOwned>(
    value: &T,
    mode: BytesMode,
) -> std::result::Result<Vec<u8>, String> {
    let mut bytes = vec![0; head::LENGTH];
    // Serde's buffer for `flatten` and untagged enums always calls itself human-readable.
    let mut serializer =
        rmp_serde::Serializer::new(&mut bytes).with_struct_map().with_human_readable().with_bytes(mode);
    value.serialize(&mut serializer).map_err(text)?;
    let copy: T =
        decode(&bytes[head::LENGTH..]).map_err(|error| format!("it would not load again ({error})"))?;
    let agree = |equality| {
        let (mut ours, mut theirs) = (Vec::new(), Vec::new());
        canonical::append(&mut ours, value, equality)
            .and(canonical::append(&mut theirs, &copy, equality))
            .map_err(text)?;
        Ok::<bool, String>(ours == theirs)
    };
    if discriminant(value) != discriminant(&copy) || !(agree(Equality::Exact)? || agree(Equality::Unordered)?)
    {
        return Err("it would load as another value, as `Some(None)` does, or an untagged variant that looks like an \
                    earlier one; give it a type that keeps them apart"
            .to_owned());
    }
    Ok(bytes)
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
