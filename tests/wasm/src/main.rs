//! What a library that depends on this one can count on in a browser.

use std::sync::atomic::{AtomicU32, Ordering};

use scratch::{Context, ErrorKind, Scope, artifacts, gc};

#[link(wasm_import_module = "host")]
unsafe extern "C" {
    safe fn say(text: *const u8, length: usize);
}

fn print(text: &str) {
    say(text.as_ptr(), text.len());
}

fn main() {
    std::panic::set_hook(Box::new(|panic| print(&panic.to_string())));
    constants_defaults_and_shipped_preferences_work();
    memoize_calls_its_function();
    whatever_needs_a_file_is_a_clear_error();
    Context::current().with_depot("/depot").run(whatever_needs_a_file_is_a_clear_error);
    scratch::with_scratch_directory("/spaces", whatever_needs_a_file_is_a_clear_error);
    application_takes_its_flags();
    print("all promises hold");
}

fn constants_defaults_and_shipped_preferences_work() {
    const BACKEND: &str = scratch::const_preference!("backend");
    assert_eq!(BACKEND, "gpu");
    assert_eq!(scratch::preference!("backend").unwrap(), "gpu");
    scratch::embed_preferences!();
    for _ in 0..2 {
        assert_eq!(scratch::preference!("backend").unwrap(), "gpu");
        assert_eq!(scratch::preference!("threads").unwrap(), 4);
        assert_eq!(scratch::preference!("data").unwrap(), std::path::Path::new("~/data"));
        assert!(scratch::load_preferences!().unwrap().warnings().is_empty());
    }
    let context = Context::current().with_variable("SCRATCH_PREFS_WASM_CHECK__THREADS", "9");
    assert_eq!(context.run(|| scratch::preference!("threads")).unwrap(), 9);
}

fn memoize_calls_its_function() {
    static CALLS: AtomicU32 = AtomicU32::new(0);

    #[scratch::memoize(max_age = "1d")]
    fn square(number: u32) -> u32 {
        CALLS.fetch_add(1, Ordering::Relaxed);
        number * number
    }
    assert_eq!([square(3), square(3), CALLS.load(Ordering::Relaxed)], [9, 9, 2]);

    #[scratch::memoize]
    fn table() -> scratch::Result<scratch::Mapped<Vec<String>>> {
        scratch::Mapped::new(&vec!["in memory".to_owned()])
    }
    assert_eq!(table().unwrap()[0], "in memory");
}

fn whatever_needs_a_file_is_a_clear_error() {
    let hash = "339aad93c0f854604248ea3b7c5b7edea20625a9".parse().unwrap();
    let outcomes = [
        scratch::get_scratch!("cache").map(drop),
        scratch::get_scratch!(String::from("cache")).map(drop),
        scratch::delete_scratch!("cache"),
        scratch::clear_all_scratchspaces(),
        scratch::set_preference!("threads", 2).map(drop),
        scratch::set_preference!("threads", 2, scope = Scope::Depot).map(drop),
        scratch::clear_preferences!().map(drop),
        scratch::watch_preferences!(|_| {}).map(drop),
        scratch::artifact!("data").map(drop),
        artifacts::create_artifact(|_| Ok(())).map(drop),
        artifacts::bind_artifact("/Artifacts.toml", "data", &hash, &artifacts::BindOptions::new()),
        gc::collect(&gc::Options::new()).map(drop),
        gc::list().map(drop),
        Context::temporary().map(drop),
    ];
    for (index, outcome) in outcomes.into_iter().enumerate() {
        let message = outcome.map_or_else(|error| error.to_string(), |()| "no error".to_owned());
        assert!(message.contains("this platform"), "call {index}: {message}");
    }
    assert_eq!(scratch::get_scratch!("cache").unwrap_err().kind(), ErrorKind::NoDepot);
}

fn application_takes_its_flags() {
    scratch::app!().flag("threads", Some(7)).install().unwrap();
    assert_eq!(scratch::preference!("threads").unwrap(), 7);
    whatever_needs_a_file_is_a_clear_error();
}
