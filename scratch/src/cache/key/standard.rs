//! The standard types as keys. Each has the bytes that serde would give it, since stored results go by those.

use std::collections::{BTreeMap, BTreeSet, BinaryHeap, HashMap, HashSet, LinkedList, VecDeque};
use std::ffi::{CStr, CString, OsStr, OsString};
use std::num::{NonZero, Saturating, Wrapping};
use std::ops::{Bound, Range, RangeFrom, RangeInclusive, RangeTo};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};
use std::{borrow, cell, cmp, marker, net, rc, sync};

use super::serialized;
use super::writer::{Key, KeyWriter, Mark};
use crate::cache::wrapper::Serde;

/// Each line has types, with their parameters in brackets, and how a `value` of them is written to a `key`.
macro_rules! keys {
    ($value:ident, $key:ident: $($([$($parameters:tt)*] $type:ty),+ => $write:expr;)*) => {$($(
        #[diagnostic::do_not_recommend]
        impl<$($parameters)*> Key for $type {
            #[inline]
            fn write_key(&self, $key: &mut KeyWriter) {
                let $value = self;
                $write;
            }
        }
    )+)*};
}

/// Types of which serde leaves nothing out.
macro_rules! as_serialized {
    ($($type:ty),*) => { keys! { value, key: $([] $type),* => serialized::write(value, key); } };
}

macro_rules! integers {
    ($($type:ty),*) => { as_serialized!($($type, NonZero<$type>),*); };
}

macro_rules! tuples {
    () => {};
    ($first:ident $($rest:ident)*) => {
        keys! { tuple, key: [$first: Key, $($rest: Key),*] ($first, $($rest),*) => {
            #[allow(non_snake_case)]
            let ($first, $($rest),*) = tuple;
            key.list([$first as &dyn Key, $($rest),*]);
        }; }
        tuples!($($rest)*);
    };
}

integers!(u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize);
as_serialized!((), bool, char, f32, f64, str, String, CStr, CString, std::fmt::Arguments<'_>, Duration);
as_serialized!(net::IpAddr, net::Ipv4Addr, net::Ipv6Addr);
as_serialized!(net::SocketAddr, net::SocketAddrV4, net::SocketAddrV6);
#[cfg(any(unix, windows))]
as_serialized!(OsStr, OsString);
#[cfg(not(any(unix, windows)))]
keys! { text, key: [] OsStr, [] OsString => Path::new(text).write_key(key); }
tuples!(A B C D E F G H I J K L M N O P);

keys! { it, key:
    [T: serde_core::Serialize] Serde<T> => serialized::write(&it.0, key);
    [] uuid::Uuid => format_args!("{it}").write_key(key);
    [] Path, [] PathBuf => {
        let mark = if it.to_str().is_some() { Mark::Text } else { Mark::Path };
        key.slice(mark, it.as_os_str().as_encoded_bytes())
    };
    [] SystemTime => match it.duration_since(SystemTime::UNIX_EPOCH) {
        Ok(_) => serialized::write(it, key),
        Err(before) => before.duration().write_key(key.name("SystemTime")),
    };

    [T: Key + ?Sized] &T, [T: Key + ?Sized] &mut T, [T: Key + ?Sized] Box<T>, [T: Key + ?Sized] rc::Rc<T>,
    [T: Key + ?Sized] sync::Arc<T>, [T: Key + ToOwned + ?Sized] borrow::Cow<'_, T> => T::write_key(it, key);
    [T: Key] Wrapping<T>, [T: Key] Saturating<T>, [T: Key] cmp::Reverse<T> => it.0.write_key(key);
    [T: Key + Copy] cell::Cell<T> => it.get().write_key(key);
    [T: ?Sized] marker::PhantomData<T> => serialized::write(it, key);

    [T: Key] [T], [T: Key, const N: usize] [T; N], [T: Key] Vec<T>, [T: Key] VecDeque<T>, [T: Key] LinkedList<T>,
    [T: Key] BTreeSet<T> => key.list(it);
    [T: Key, S] HashSet<T, S>, [T: Key] BinaryHeap<T> => key.sorted(Mark::List, it.iter(), T::write_key);
    [K: Key, V: Key, S] HashMap<K, V, S>, [K: Key, V: Key] BTreeMap<K, V> =>
        key.sorted(Mark::Map, it.iter(), |(name, value), key| {
            name.write_key(key);
            value.write_key(key);
        });

    [T: Key] Option<T> => match it {
        Some(value) => value.write_key(key.mark(Mark::Some)),
        None => _ = key.mark(Mark::None),
    };
    [T: Key, E: Key] Result<T, E> => match it {
        Ok(value) => value.write_key(key.name("Result").name("Ok")),
        Err(error) => error.write_key(key.name("Result").name("Err")),
    };
    [T: Key] Bound<T> => match it {
        Bound::Included(end) => end.write_key(key.name("Bound").name("Included")),
        Bound::Excluded(end) => end.write_key(key.name("Bound").name("Excluded")),
        Bound::Unbounded => ().write_key(key.name("Bound").name("Unbounded")),
    };
    [T: Key] Range<T> => key.name("Range").fields(&[("start", &it.start), ("end", &it.end)]);
    [T: Key] RangeInclusive<T> => key.name("RangeInclusive").fields(&[("start", it.start()), ("end", it.end())]);
    [T: Key] RangeFrom<T> => key.name("RangeFrom").fields(&[("start", &it.start)]);
    [T: Key] RangeTo<T> => key.name("RangeTo").fields(&[("end", &it.end)]);
}
