//! What `#[memoize]` expands to. Whatever goes wrong with the cache, the function is still called.

use std::fmt::Debug;
use std::future::{Future, ready};
use std::marker::PhantomData;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use serde_core::Serialize;
use serde_core::de::DeserializeOwned;

use crate::entries::builder::EntryBuilder;
use crate::entries::codec;
use crate::entries::request::{Accept, Filling, Lookup, Turn, WaitMode, at_once};
use crate::fs::lock;
use crate::spaces::site::Site;
use crate::{Error, Package, space_calls};

/// Each turn holds a descriptor. A recursion that ran out of them would lose its cache, and might never end.
const MAX_TURNS: usize = 32;

/// One memoized function.
#[derive(Debug)]
pub struct Memoized {
    package: Package,
    name: &'static str,
    /// The site of its space, and the hash of its code.
    resolved: OnceLock<(Site, u64)>,
    has_warned: AtomicBool,
}

impl Memoized {
    /// For the function `name` of `package`.
    pub const fn new(package: Package, name: &'static str) -> Self {
        Self { package, name, resolved: OnceLock::new(), has_warned: AtomicBool::new(false) }
    }

    /// `path` tells the function from others of its name, and `code` this build of it from others.
    pub fn entry(&'static self, path: &str, code: (&str, &[bool]), key: impl Serialize) -> EntryBuilder {
        let (site, code) = self.resolve(path, code);
        match space_calls::open_at(site, &self.package) {
            Ok(space) => space.entry(key).with(|request| request.code = *code),
            Err(error) => EntryBuilder(Err(error)),
        }
    }

    fn resolve(&self, path: &str, (sources, features): (&str, &[bool])) -> &(Site, u64) {
        self.resolved.get_or_init(|| {
            let name: String =
                self.name.chars().filter(|c| c.is_ascii_alphanumeric() || *c == '_').take(64).collect();
            let key = format!("memoize-{name}-{:016x}", codec::hash_bytes(path.as_bytes()) as u64);
            let code: Vec<u8> =
                sources.bytes().chain(features.iter().map(|is_on| u8::from(*is_on))).collect();
            (Site::new(self.package, key.leak()), codec::hash_bytes(&code) as u64)
        })
    }

    /// The stored result, or else that of `function`.
    #[inline]
    pub fn call<R, T>(&self, entry: EntryBuilder, shape: Shape<R, T>, function: impl FnOnce() -> R) -> R
    where
        T: Serialize + DeserializeOwned,
    {
        at_once(self.run(entry, shape, WaitMode::Block, || ready(function())))
    }

    /// [`call`](Self::call) for an async function.
    pub async fn call_async<R, T>(
        &self,
        entry: EntryBuilder,
        shape: Shape<R, T>,
        function: impl Future<Output = R>,
    ) -> R
    where
        T: Serialize + DeserializeOwned,
    {
        self.run(entry, shape, WaitMode::Yield, || function).await
    }

    async fn run<R, T, F>(
        &self,
        entry: EntryBuilder,
        shape: Shape<R, T>,
        wait: WaitMode,
        function: impl FnOnce() -> F,
    ) -> R
    where
        T: Serialize + DeserializeOwned,
        F: Future<Output = R>,
    {
        let Ok(request) = entry.0.map_err(|error| self.warn(&error)) else { return function().await };
        let look = |accept| request.look_for_value(accept);
        let seen = match look(Accept::Fresh) {
            Ok(Lookup::Hit(value)) => return (shape.wrap)(value),
            Ok(Lookup::Miss(seen)) => Ok(seen),
            Err(error) => Err(error),
        };
        let mut filling = match async { request.take_turn(wait, seen?, look).await }.await {
            Ok(Turn::Ready(value)) => return (shape.wrap)(value),
            Ok(Turn::Fill(filling)) => Some(filling),
            Err(error) => {
                self.warn(&error);
                None
            }
        };
        let given_up = filling.take_if(|_| lock::count_held_here() >= MAX_TURNS).map(Filling::give_up);
        let returned = match &filling {
            Some(filling) => filling.run(function).await,
            None => function().await,
        };
        let Some(value) = (shape.success)(&returned) else {
            let failure = if request.is_stale_on_error { (shape.describe)(&returned) } else { String::new() };
            return request.fall_back(&failure, look).map_or(returned, shape.wrap);
        };
        let filling = given_up.map_or(Ok(filling), |inputs| request.retake_turn(inputs));
        if let Err(error) =
            filling.and_then(|turn| turn.map_or(Ok(()), |turn| request.store_value(turn, value)))
        {
            self.warn(&error);
        }
        returned
    }

    /// Once, since a function may be called a million times.
    fn warn(&self, error: &Error) {
        let level =
            if self.has_warned.swap(true, Ordering::Relaxed) { log::Level::Debug } else { log::Level::Warn };
        log::log!(level, "`{}` runs without its cache: {error}", self.name);
    }
}

/// How a return type `R` holds the `T` that is stored.
#[derive(Debug)]
pub struct Shape<R, T> {
    success: fn(&R) -> Option<&T>,
    wrap: fn(T) -> R,
    describe: fn(&R) -> String,
}

/// Finds out about a return type, under whatever alias. An inherent method wins over a trait's if it applies.
#[derive(Debug)]
pub struct Probe<R>(pub PhantomData<R>);

impl<T, E> Probe<Result<T, E>> {
    /// Only the `Ok` is stored.
    pub fn shape(self, describe: fn(&Result<T, E>) -> String) -> Shape<Result<T, E>, T> {
        Shape { success: |result| result.as_ref().ok(), wrap: Ok, describe }
    }
}

impl<T, E: Debug> Probe<Result<T, E>> {
    /// Words the error for the log.
    pub fn describer(self) -> fn(&Result<T, E>) -> String {
        |result| result.as_ref().err().map(|error| format!("{error:?}")).unwrap_or_default()
    }
}

/// What a [`Probe`] answers when nothing better applies.
pub trait AnyReturn<R>: Sized {
    /// All of it is stored.
    fn shape(self, describe: fn(&R) -> String) -> Shape<R, R> {
        Shape { success: |value| Some(value), wrap: |value| value, describe }
    }

    /// An error that cannot be shown is only mentioned.
    fn describer(self) -> fn(&R) -> String {
        |_| "the function returned an error".to_owned()
    }
}

impl<R> AnyReturn<R> for Probe<R> {}

/// Makes an argument that cannot be part of a key an error on that argument's type.
pub fn key_part<T: Serialize>(argument: &T) -> &T {
    argument
}

/// Returned where no call gets, it tells `?` in an async block the type to convert to.
pub fn never<R>() -> R {
    unreachable!()
}
