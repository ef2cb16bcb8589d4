//! What the library logs on this thread.

use std::cell::RefCell;

type Hook = Box<dyn Fn(&str)>;

thread_local! {
    static HOOK: RefCell<Option<Hook>> = const { RefCell::new(None) };
    static CAPTURED: RefCell<Option<Vec<(log::Level, String)>>> = const { RefCell::new(None) };
}

struct Capture;

impl log::Log for Capture {
    fn enabled(&self, _: &log::Metadata<'_>) -> bool {
        CAPTURED.try_with(|captured| captured.borrow().is_some()).unwrap_or(false)
    }

    fn log(&self, record: &log::Record<'_>) {
        if self.enabled(record.metadata()) {
            let line = (record.level(), record.args().to_string());
            HOOK.with_borrow(|hook| hook.iter().for_each(|hook| hook(&line.1)));
            CAPTURED.with_borrow_mut(|captured| captured.get_or_insert_default().push(line));
        }
    }

    fn flush(&self) {}
}

/// The messages of `level` or worse that `work` logs.
pub fn capture(level: log::Level, work: impl FnOnce()) -> Vec<String> {
    let _ = log::set_logger(&Capture);
    log::set_max_level(log::LevelFilter::Trace);
    CAPTURED.set(Some(Vec::new()));
    work();
    let lines = CAPTURED.take().unwrap_or_default().into_iter();
    lines.filter(|(logged, _)| *logged <= level).map(|(_, message)| message).collect()
}

/// The warnings that `work` logs.
pub fn warnings(work: impl FnOnce()) -> Vec<String> {
    capture(log::Level::Warn, work)
}

/// What `work` logs at `info` or worse.
pub fn notes(work: impl FnOnce()) -> Vec<String> {
    capture(log::Level::Info, work)
}

/// All that `work` logs, that of dependencies included.
pub fn everything(work: impl FnOnce()) -> Vec<String> {
    capture(log::Level::Trace, work)
}

/// Hands `hook` each message that `work` logs, at the moment that it does.
pub fn listening<T>(hook: impl Fn(&str) + 'static, work: impl FnOnce() -> T) -> T {
    let mut result = None;
    HOOK.set(Some(Box::new(hook)));
    everything(|| result = Some(work()));
    HOOK.take();
    result.unwrap()
}
