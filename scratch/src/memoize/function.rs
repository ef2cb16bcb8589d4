//! One memoized function: its space, its code, and running it.

use std::future::poll_fn;
use std::pin::pin;
use std::sync::OnceLock;
use std::sync::atomic::AtomicBool;

use serde_core::Serialize;
use serde_core::de::DeserializeOwned;

use super::code;
use super::returns::Returns;
use crate::context::memoizing::Memoizing;
use crate::entries::builder::EntryBuilder;
use crate::entries::codec;
use crate::entries::request::{Request, warn_once};
use crate::entries::values::{self, Obtained};
use crate::spaces::site::Site;
use crate::{Package, Result, package};

/// What the macro knows of a function.
#[derive(Debug)]
#[allow(missing_docs)]
pub struct Definition {
    pub package: Package,
    /// A package's library and its program may have the same crate name.
    pub program: &'static str,
    pub module: &'static str,
    pub name: &'static str,
    /// Tells it from the crate's earlier functions of its name.
    pub namesake: u64,
    pub code: Code,
    pub has_key: bool,
    pub is_test: bool,
    pub is_debug: bool,
}

/// What a function's results belong to.
#[derive(Debug)]
pub enum Code {
    /// The author's `version = N`.
    Version(u64),
    /// A registry's package, with whether each of its features is on.
    Published(&'static [bool]),
    /// The program or library that it was compiled into.
    Binary,
}

/// One memoized function.
#[derive(Debug)]
pub struct Memoized {
    pub(super) definition: Definition,
    resolved: OnceLock<std::result::Result<Resolved, String>>,
    pub(super) has_warned: AtomicBool,
    watchful: Memoizing,
}

#[derive(Debug)]
pub(super) struct Resolved {
    pub(super) site: Site,
    /// Part of the key, since programs of several names or releases may take turns.
    pub(super) release: String,
    /// Part of the tag, so that a new build replaces the results of the last.
    pub(super) code: u64,
    pub(super) namesake: u64,
}

impl Memoized {
    /// For a static inside the function.
    pub const fn new(definition: Definition) -> Self {
        let watchful = Memoizing::new(definition.name, definition.has_key);
        Self { definition, resolved: OnceLock::new(), has_warned: AtomicBool::new(false), watchful }
    }

    /// `path` is that of an item inside the function. Fails with why its code cannot be identified.
    pub(super) fn resolve(&'static self, path: &str) -> std::result::Result<&'static Resolved, &'static str> {
        let Definition { package, module, name, .. } = self.definition;
        let resolved = self.resolved.get_or_init(|| {
            let (release, code) = match self.definition.code {
                Code::Version(version) => {
                    (String::new(), codec::hash_bytes(format!("version {version}").as_bytes()))
                }
                Code::Published(features) => {
                    (format!("{} {features:?} {}", package.version(), package::target()), 0)
                }
                Code::Binary => code::of_binary(self).map_err(|cause| cause.to_string())?,
            };
            // Only functions in the blocks of another can share a path. Types start with a capital.
            let around = path.strip_prefix(module).unwrap_or_default().split('<').next().unwrap_or_default();
            let blocks =
                around.split("::").filter(|it| it.starts_with(|first: char| !first.is_uppercase())).count();
            let namesake = if blocks > 2 || around.contains("::_::") { self.definition.namesake } else { 0 };
            let name: String =
                name.chars().filter(|c| c.is_ascii_alphanumeric() || *c == '_').take(64).collect();
            let key = format!("memoize-{name}-{:016x}", codec::hash_bytes(path.as_bytes()) as u64 ^ namesake);
            Ok(Resolved { site: Site::new(package, key.leak()), release, code: code as u64, namesake })
        });
        resolved.as_ref().map_err(String::as_str)
    }

    /// The stored result, or else that of `function`.
    #[inline]
    pub fn call<R, T>(
        &'static self,
        entry: EntryBuilder,
        returns: Returns<R, T>,
        function: impl FnOnce() -> R,
    ) -> R
    where
        T: Serialize + DeserializeOwned,
    {
        let Some(request) = self.request(entry) else { return function() };
        unwrapped(values::obtain(request, returns.shape, |_| self.watchful.run(function)), returns.wrap)
    }

    /// [`call`](Self::call) for an async function.
    pub async fn call_async<R, T>(
        &'static self,
        entry: EntryBuilder,
        returns: Returns<R, T>,
        function: impl Future<Output = R>,
    ) -> R
    where
        T: Serialize + DeserializeOwned,
    {
        let Some(request) = self.request(entry) else { return function.await };
        let watched = async {
            let mut function = pin!(function);
            poll_fn(|task| self.watchful.run(|| function.as_mut().poll(task))).await
        };
        unwrapped(values::obtain_async(request, returns.shape, |_| watched).await, returns.wrap)
    }

    /// `None` if the function has to run without its cache.
    fn request(&self, entry: EntryBuilder) -> Option<Request> {
        entry.begin(false).map_err(|error| warn_once(self.definition.name, &self.has_warned, &error)).ok()
    }
}

fn unwrapped<R, T>(obtained: Result<Obtained<R, T>>, wrap: fn(T) -> R) -> R {
    match obtained {
        Ok(Obtained::Cached(cached)) => wrap(cached.value),
        Ok(Obtained::Returned(returned, _)) => returned,
        Err(error) => unreachable!("a function's request only warns: {error}"),
    }
}
