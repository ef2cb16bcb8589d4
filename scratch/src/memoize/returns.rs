//! Finding out, where the function stands, whether it returns a `Result`, and how its results compare.

use std::fmt::Debug;
use std::marker::PhantomData;

use serde_core::Serialize;

use super::shown;
use crate::entries::endings::describe;
use crate::entries::unwritten::Comparison;
use crate::entries::values::Shape;

/// How a return type `R` holds the `T` that is stored.
#[derive(Debug)]
pub struct Returns<R, T> {
    pub(super) shape: Shape<R, T>,
    pub(super) wrap: fn(T) -> R,
}

impl<R, T> Returns<R, T> {
    /// For asking about the type that is stored.
    pub fn stored(&self) -> Probe<T> {
        Probe(PhantomData)
    }

    /// With what [`stored`](Self::stored) has answered.
    pub fn compared_by(
        mut self,
        equal: Option<fn(&T, &T) -> bool>,
        shown: Option<fn(&T) -> Option<u64>>,
    ) -> Self {
        self.shape.comparison = Comparison { equal, shown, refuses_in_doubt: true };
        self
    }
}

/// Finds out about a return type, under whatever alias. An inherent method wins over a trait's if it applies.
#[derive(Debug)]
pub struct Probe<R>(pub PhantomData<R>);

impl<T, E> Probe<Result<T, E>> {
    /// Only the `Ok` is stored.
    pub fn shape(self, describe: fn(&Result<T, E>) -> String) -> Returns<Result<T, E>, T> {
        Returns { shape: Shape::new(|result| result.as_ref().ok().map(|it| (it, None)), describe), wrap: Ok }
    }
}

impl<T, E: Debug> Probe<Result<T, E>> {
    /// Words the error for the log.
    pub fn describer(self) -> fn(&Result<T, E>) -> String {
        describe
    }
}

impl<T: PartialEq> Probe<T> {
    /// Its `==`.
    pub fn equal(self) -> Option<fn(&T, &T) -> bool> {
        Some(T::eq)
    }
}

impl<T: Debug> Probe<T> {
    /// A hash of its `Debug`.
    pub fn digest(self) -> Option<fn(&T) -> Option<u64>> {
        Some(|value| shown::digest_within(value, usize::MAX))
    }
}

/// What a [`Probe`] answers when nothing better applies.
pub trait AnyReturn<R>: Sized {
    /// All of it is stored.
    fn shape(self, describe: fn(&R) -> String) -> Returns<R, R> {
        Returns { shape: Shape::new(|value| Some((value, None)), describe), wrap: |value| value }
    }

    /// An error that cannot be shown is only mentioned.
    fn describer(self) -> fn(&R) -> String {
        |_| "the function returned an error".to_owned()
    }

    /// It has no `==`.
    fn equal(self) -> Option<fn(&R, &R) -> bool> {
        None
    }

    /// It has no `Debug`.
    fn digest(self) -> Option<fn(&R) -> Option<u64>> {
        None
    }
}

impl<R> AnyReturn<R> for Probe<R> {}

/// Makes an argument that cannot be part of a key an error on that argument's type.
pub fn key_part<T: Serialize + ?Sized>(argument: &T) -> &T {
    argument
}

/// Returned where no call gets, it tells `?` in an async block the type to convert to.
pub fn never<R>() -> R {
    unreachable!()
}
