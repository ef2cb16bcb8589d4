//! One memoized function: its space, and running it.

use std::sync::OnceLock;
use std::sync::atomic::AtomicBool;

use super::returns::Returns;
use crate::Package;
use crate::cache::builder::EntryBuilder;
use crate::cache::key::writer::hash_bytes;
use crate::cache::request::{Function, Request};
use crate::cache::value::Value;
use crate::cache::values;
use crate::spaces::site::Site;

const DEFAULT_LIMIT: u64 = 1 << 30;

/// One memoized function.
#[derive(Debug)]
pub struct Memoized {
    package: Package,
    module: &'static str,
    /// Tells it from the crate's earlier functions of its name.
    namesake: u64,
    function: Function,
    site: OnceLock<Site>,
}

impl Memoized {
    /// For a static inside the function.
    pub const fn new(package: Package, module: &'static str, name: &'static str, namesake: u64) -> Self {
        let function = Function { name, has_warned: AtomicBool::new(false) };
        Self { package, module, namesake, function, site: OnceLock::new() }
    }

    /// Its space. `path` is that of an item inside the function.
    pub fn site(&self, path: &str) -> &Site {
        self.site.get_or_init(|| {
            // Only functions in the blocks of another can share a path. Types start with a capital.
            let around = path.strip_prefix(self.module).and_then(|it| it.split('<').next()).unwrap_or("");
            let blocks = around.split("::").filter(|it| it.starts_with(|first: char| !first.is_uppercase()));
            let namesake = if blocks.count() > 2 || around.contains("::_::") { self.namesake } else { 0 };
            let name = self.function.name.chars().filter(|c| c.is_ascii_alphanumeric() || *c == '_');
            let (name, hash) = (String::from_iter(name.take(64)), hash_bytes(path.as_bytes()) as u64);
            Site::new(self.package, format!("memoize-{name}-{:016x}", hash ^ namesake).leak())
        })
    }

    /// The stored result, or else that of `function`.
    #[inline]
    pub fn call<R, T: Value>(
        &'static self,
        entry: EntryBuilder,
        returns: Returns<R, T>,
        function: impl FnOnce() -> R,
    ) -> R {
        let Some(request) = self.request::<T>(entry) else { return run(function) };
        let fill = |_: &Request| Ok(((returns.unwrap)(run(function))?, None));
        let obtained = values::obtain_now(request, returns.describe, fill);
        obtained.map_or_else(|failure| failure, |cached| (returns.wrap)(cached.value))
    }

    /// [`call`](Self::call) for an async function.
    pub async fn call_async<R, T: Value>(
        &'static self,
        entry: EntryBuilder,
        returns: Returns<R, T>,
        function: impl Future<Output = R>,
    ) -> R {
        let Some(request) = self.request::<T>(entry.for_task()) else { return function.await };
        let fill = async { Ok(((returns.unwrap)(function.await)?, None)) };
        let obtained = values::obtain(request, returns.describe, |_| fill).await;
        obtained.map_or_else(|failure| failure, |cached| (returns.wrap)(cached.value))
    }

    /// `None` if the function has to run without its cache.
    fn request<T: Value>(&'static self, entry: EntryBuilder) -> Option<Box<Request>> {
        let entry = entry.with(|Request { options, .. }| {
            // Large tables are most worth keeping, and must not evict each other at each start.
            options.room_for = if T::IS_MAPPED && options.limit.is_none() { 8 } else { 0 };
            (options.function, options.limit) = (Some(&self.function), options.limit.or(Some(DEFAULT_LIMIT)));
        });
        entry.begin_value::<T>().inspect_err(|error| self.function.warn(error)).ok()
    }
}

/// Were it inlined at each of its uses, a table that the function includes would be in the program as often.
#[inline(never)]
fn run<R>(function: impl FnOnce() -> R) -> R {
    function()
}
