//! Finding out, where the function stands, whether it returns a `Result`.

use std::fmt::Debug;
use std::marker::PhantomData;

use crate::cache::request::describe;

/// How a return type `R` holds the `T` that is stored.
#[derive(Debug)]
pub struct Returns<R, T> {
    pub(super) unwrap: fn(R) -> Result<T, R>,
    pub(super) wrap: fn(T) -> R,
    pub(super) describe: fn(&R) -> String,
}

/// Finds out about a return type, under whatever alias. An inherent method wins over a trait's if it applies.
#[derive(Debug)]
pub struct Probe<R>(pub PhantomData<R>);

impl<T, E> Probe<Result<T, E>> {
    /// Only the `Ok` is stored.
    pub fn shape(self, describe: fn(&Result<T, E>) -> String) -> Returns<Result<T, E>, T> {
        Returns { unwrap: |result| result.map_err(Err), wrap: Ok, describe }
    }
}

impl<T, E: Debug> Probe<Result<T, E>> {
    /// Words the error for the log.
    pub fn describer(self) -> fn(&Result<T, E>) -> String {
        |result| result.as_ref().err().map(describe).unwrap_or_default()
    }
}

/// What a [`Probe`] answers when nothing better applies.
pub trait AnyReturn<R>: Sized {
    /// All of it is stored.
    fn shape(self, describe: fn(&R) -> String) -> Returns<R, R> {
        Returns { unwrap: Ok, wrap: |value| value, describe }
    }

    /// An error that cannot be shown is only mentioned.
    fn describer(self) -> fn(&R) -> String {
        |_| "the function returned an error".to_owned()
    }
}

impl<R> AnyReturn<R> for Probe<R> {}

/// Returned where no call gets, it tells `?` in an async block the type to convert to.
pub fn never<R>() -> R {
    unreachable!()
}
