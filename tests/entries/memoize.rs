use std::cell::Cell;

use scratch::{gc, memoize};
use test_support::{assert_mentions, logs};

use crate::*;

/// Counts the calls that were not served from the cache.
#[derive(Default)]
struct Calls(Cell<u8>);

impl Calls {
    fn add(&self) -> u8 {
        self.0.replace(self.0.get() + 1) + 1
    }
}

#[memoize(file = source, skip = calls)]
fn words(source: &Path, shortest: usize, calls: &Calls) -> anyhow::Result<Vec<String>> {
    calls.add();
    let text = fs::read_to_string(source)?;
    Ok(text.split(' ').filter(|word| word.len() >= shortest).map(str::to_owned).collect())
}

#[test]
fn a_function_runs_once_for_its_arguments_and_files_and_errors_are_not_stored() {
    let (sandbox, calls) = (Sandbox::new(), Calls::default());
    let source = sandbox.path("source");
    sandbox.run(|| {
        assert!(words(&source, 1, &calls).is_err() && words(&source, 1, &calls).is_err());
        sandbox.write("source", "a bb");
        let found = [1, 2, 1, 2].map(|shortest| words(&source, shortest, &calls).unwrap().len());
        assert_eq!((found, calls.0.get()), ([2, 1, 2, 1], 4));
        sandbox.write("source", "a b c");
        assert_eq!(words(&source, 1, &calls).unwrap().len(), 3);
        let listed = gc::list().unwrap();
        assert!(listed[0].key.starts_with("memoize-words-"));
        assert_eq!((listed.len(), listed[0].entries, listed[0].limit), (1, 2, Some(1 << 30)));
    });
}

#[test]
fn functions_of_one_name_have_results_of_their_own() {
    struct Left;
    struct Generic<T>(T);
    impl Left {
        #[memoize(version = 1)]
        fn size() -> usize {
            0
        }
    }
    impl<T> Generic<T> {
        #[memoize(version = 1)]
        fn size() -> usize {
            size_of::<T>()
        }
    }
    Sandbox::new()
        .run(|| assert_eq!([Left::size(), Generic::<u8>::size(), Generic::<u16>::size()], [0, 1, 2]));
}

#[test]
fn any_return_type_and_any_pattern_works() {
    #[derive(PartialEq, serde::Serialize, serde::Deserialize)]
    struct SearchResult(u8);
    struct Opaque;
    type Fallible = Result<u8, Opaque>;

    #[memoize(skip = calls)]
    fn plain((a, b): (u8, u8), mut entry: u8, _: &str, calls: &Calls) -> SearchResult {
        entry += calls.add();
        if a > b {
            return SearchResult(0);
        }
        SearchResult(entry)
    }
    #[memoize(skip = calls, skip = is_failing, max_age = "0s", stale_on_error)]
    fn aliased(calls: &Calls, is_failing: bool) -> Fallible {
        if is_failing { Err(Opaque) } else { Ok(calls.add()) }
    }
    #[memoize(limit = "1MB")]
    fn fibonacci(n: u32) -> u128 {
        if n < 2 { n.into() } else { fibonacci(n - 1) + fibonacci(n - 2) }
    }
    Sandbox::new().run(|| {
        let calls = Calls::default();
        assert_eq!([0, 0].map(|_| plain((1, 2), 10, "", &calls).0), [11, 11]);
        assert_eq!(
            [true, false, false, true].map(|is_failing| aliased(&calls, is_failing).ok()),
            [None, Some(2), Some(3), Some(3)]
        );
        assert_eq!(fibonacci(100), 354_224_848_179_261_915_075);
    });
}

#[cfg(unix)]
#[test]
fn a_recursion_deeper_than_there_are_descriptors_keeps_its_cache() {
    #[memoize(skip = calls)]
    fn sum(up_to: u32, calls: &Calls) -> u32 {
        calls.add();
        if up_to == 0 { 0 } else { up_to + sum(up_to - 1, calls) }
    }
    if worker::role().is_none() {
        return worker::run(&mut Sandbox::new().worker("user"));
    }
    test_support::faults::limit_open_files(64);
    let calls = Calls::default();
    assert_eq!(([100, 10, 0].map(|up_to| sum(up_to, &calls)), calls.0.get()), ([5050, 55, 0], 101));
}

#[test]
fn a_recursion_takes_little_stack() {
    #[memoize]
    fn sum(up_to: u32) -> u32 {
        if up_to == 0 { 0 } else { up_to + sum(up_to - 1) }
    }
    let recurse = || Sandbox::new().run(|| sum(300));
    let thread = std::thread::Builder::new().stack_size(2 << 20).spawn(recurse).unwrap();
    assert_eq!(thread.join().unwrap(), 45_150);
}

#[test]
fn an_async_function_stays_sendable() {
    #[memoize(skip = fresh)]
    async fn fetch(url: &str, fresh: &str) -> Result<u8, Box<dyn std::error::Error + Send + Sync>> {
        tokio::task::yield_now().await;
        Ok(fresh.parse::<u8>()? + u8::try_from(url.len())?)
    }
    let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
    let call = |fresh| runtime.block_on(runtime.spawn(fetch("url", fresh))).unwrap().ok();
    Sandbox::new().run(|| assert_eq!(["x", "1", "2"].map(call), [None, Some(4), Some(4)]));
}

#[test]
fn without_a_usable_cache_it_warns_once_and_calls_the_function() {
    #[memoize]
    fn double(number: u8) -> u8 {
        number * 2
    }
    #[memoize]
    fn nothing() -> Option<Option<u8>> {
        Some(None)
    }
    let sandbox = Sandbox::new();
    let homeless = sandbox.context().with_variable("SCRATCH_DEPOT_PATH", "");
    let warnings = logs::warnings(|| {
        assert_eq!(homeless.run(|| [double(1), double(2)]), [2, 4]);
        assert_eq!(sandbox.run(|| [nothing(), nothing()]), [Some(None); 2]);
    });
    assert_eq!(warnings.len(), 2);
    assert_mentions(
        warnings.concat(),
        &["until this program ends", "no depot", "`nothing` runs without its cache"],
    );
}
