//! Progress bars, each of which appears only on a terminal, and only once the work has proved long.

use std::cell::Cell;
use std::io::{self, IsTerminal};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use indicatif::{MultiProgress, ProgressBar, ProgressStyle};

use super::style::{self, paint};
use super::text;

const DELAY: Duration = Duration::from_millis(500);
const TICK: Duration = Duration::from_millis(100);

const SPINNER: &str = "{prefix} {spinner} {wide_msg}";
const ITEMS: &str = "{prefix} [{bar:25}] {pos}/{len} {wide_msg}";
const BYTES: &str = "{prefix} [{bar:25}] {binary_bytes}/{binary_total_bytes} {wide_msg}";
const UNCOUNTED_BYTES: &str = "{prefix} {spinner} {binary_bytes} {wide_msg}";

pub(super) static IS_QUIET: AtomicBool = AtomicBool::new(false);
/// The bars that are on the screen.
static SHOWN: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// Spins until it is told how far the work is, and vanishes on drop.
pub struct Progress {
    bar: ProgressBar,
    shape: Cell<(&'static str, &'static str)>,
    ticker: Option<(Sender<()>, JoinHandle<()>)>,
}

impl Progress {
    pub fn start(verb: &'static str, subject: &str) -> Self {
        let bar = ProgressBar::hidden().with_message(text::one_line(subject));
        let ticker = is_wanted().then(|| tick_after_delay(bar.clone()));
        let progress = Self { bar, shape: Cell::default(), ticker };
        progress.reshape(verb, SPINNER);
        progress
    }

    /// For work that cannot tell how far it is.
    pub fn during<T>(verb: &'static str, subject: &str, work: impl FnOnce() -> T) -> T {
        let _progress = Self::start(verb, subject);
        work()
    }

    pub fn items(&self, done: usize, total: usize) {
        self.advance(done as u64, total as u64);
        self.reshape(self.shape.get().0, ITEMS);
    }

    pub fn bytes(&self, verb: &'static str, subject: &str, done: u64, total: Option<u64>) {
        self.bar.set_message(text::one_line(subject));
        self.advance(done, total.unwrap_or(done));
        self.reshape(verb, if total.is_some() { BYTES } else { UNCOUNTED_BYTES });
    }

    fn advance(&self, done: u64, total: u64) {
        self.bar.update(|state| {
            state.set_len(total);
            state.set_pos(done);
        });
    }

    fn reshape(&self, verb: &'static str, template: &'static str) {
        if self.shape.replace((verb, template)) == (verb, template) {
            return;
        }
        let look = ProgressStyle::with_template(template).expect("the templates are constants");
        self.bar.set_style(look.progress_chars("=> ").tick_chars("-\\|/ "));
        let has_colour = anstream::AutoStream::choice(&io::stderr()) != anstream::ColorChoice::Never;
        self.bar
            .set_prefix(paint(if has_colour { style::NOTE } else { style::PLAIN }, format!("{verb:>12}")));
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some((stop, ticker)) = self.ticker.take() {
            drop(stop);
            let _ = ticker.join();
        }
        self.bar.finish_and_clear();
    }
}

/// Takes the bars off the screen while `print` runs.
pub(super) fn out_of_the_way(print: impl FnOnce()) {
    SHOWN.suspend(print);
}

fn is_wanted() -> bool {
    let is = |name, value| std::env::var_os(name).is_some_and(|found| found == value);
    io::stderr().is_terminal()
        && !IS_QUIET.load(Ordering::Relaxed)
        && !is("TERM", "dumb")
        && !is("CARGO_TERM_PROGRESS_WHEN", "never")
}

fn tick_after_delay(bar: ProgressBar) -> (Sender<()>, JoinHandle<()>) {
    let (stop, stopped) = mpsc::channel();
    let ticker = thread::spawn(move || {
        let goes_on_after = |pause| stopped.recv_timeout(pause) == Err(RecvTimeoutError::Timeout);
        if goes_on_after(DELAY) {
            let bar = SHOWN.add(bar);
            while goes_on_after(TICK) {
                bar.tick();
            }
        }
    });
    (stop, ticker)
}
