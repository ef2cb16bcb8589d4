//! `Serde`, the way out for a type that is no key or value by itself.

use std::cell::Cell;
use std::ops::{Deref, DerefMut};

use serde_core::{Deserialize, Deserializer, Serialize, Serializer};

/// A foreign type as a key or a value, with your word that serde writes all of it that matters.
///
/// ```
/// # #[derive(serde::Serialize, serde::Deserialize)] struct SyntaxSet { names: Vec<String> }
/// # #[derive(serde::Serialize)] struct Url(String);
/// #[scratch::memoize(serde = url)]
/// fn syntaxes(url: &Url) -> scratch::Serde<SyntaxSet> {
///     scratch::Serde(SyntaxSet { names: vec![] })
/// }
/// ```
///
/// It dereferences to what it holds, and may be a part of a larger key or value. In a key, its maps count in their
/// order. The caller that fills gets the decoded copy, as a hit would. Two are equal when serde writes the same bytes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Serde<T>(pub T);

thread_local! {
    static IS_VOUCHED_FOR: Cell<bool> = const { Cell::new(false) };
}

/// Compares a value with its decoded copy. A `Serde` in it is not asked: its hash maps would write another order.
pub(super) fn came_back_equal<T: PartialEq>(value: &T, copy: &T) -> bool {
    IS_VOUCHED_FOR.set(true);
    let is_equal = value == copy;
    IS_VOUCHED_FOR.set(false);
    is_equal
}

impl<T: Serialize> PartialEq for Serde<T> {
    fn eq(&self, other: &Self) -> bool {
        let bytes = |value| rmp_serde::to_vec_named(value).ok();
        IS_VOUCHED_FOR.get() || bytes(self).is_some_and(|own| Some(own) == bytes(other))
    }
}

impl<T> Deref for Serde<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T> DerefMut for Serde<T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.0
    }
}

impl<T: Serialize> Serialize for Serde<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.serialize(serializer)
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Serde<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        T::deserialize(deserializer).map(Self)
    }
}
