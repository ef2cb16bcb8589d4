//! A progress bar that appears only on a terminal, and only once the work has proved long.

use std::io::{self, IsTerminal};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Mutex, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::style::{self, paint};
use super::{messages, text};

const DELAY: Duration = Duration::from_millis(500);
const TICK: Duration = Duration::from_millis(100);

const SPINNER: &str = "{prefix} {spinner} {wide_msg}";
const ITEMS: &str = "{prefix} [{bar:25}] {pos}/{len} {wide_msg}";

static CURRENT: Mutex<Option<ProgressBar>> = Mutex::new(None);

/// Spins until it is told how far the work is, and vanishes on drop.
pub(crate) struct Progress {
    bar: ProgressBar,
    ticker: Option<(Sender<()>, JoinHandle<()>)>,
}

impl Progress {
    pub(crate) fn start(verb: &str, subject: &str) -> Self {
        let has_colour = anstream::AutoStream::choice(&io::stderr()) != anstream::ColorChoice::Never;
        let prefix = paint(if has_colour { style::NOTE } else { style::PLAIN }, format!("{verb:>12}"));
        let bar = ProgressBar::hidden().with_prefix(prefix).with_message(text::one_line(subject));
        bar.set_style(look(SPINNER));
        let ticker = is_wanted().then(|| tick_after_delay(bar.clone()));
        set_current(Some(bar.clone()));
        Self { bar, ticker }
    }

    pub(crate) fn items(&self, done: usize, total: usize) {
        self.advance(ITEMS, done as u64, total as u64);
    }

    fn advance(&self, template: &str, done: u64, total: u64) {
        if self.bar.length() != Some(total) {
            self.bar.set_style(look(template));
            self.bar.set_length(total);
        }
        self.bar.set_position(done);
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some((stop, ticker)) = self.ticker.take() {
            drop(stop);
            let _ = ticker.join();
        }
        self.bar.finish_and_clear();
        set_current(None);
    }
}

/// Takes the bar off the screen while `print` runs.
pub(super) fn out_of_the_way(print: impl FnOnce()) {
    match &*CURRENT.lock().unwrap_or_else(PoisonError::into_inner) {
        Some(bar) => bar.suspend(print),
        None => print(),
    }
}

fn set_current(bar: Option<ProgressBar>) {
    *CURRENT.lock().unwrap_or_else(PoisonError::into_inner) = bar;
}

fn is_wanted() -> bool {
    let is = |name, value| std::env::var_os(name).is_some_and(|found| found == value);
    io::stderr().is_terminal()
        && !messages::is_quiet()
        && !is("TERM", "dumb")
        && !is("CARGO_TERM_PROGRESS_WHEN", "never")
}

fn tick_after_delay(bar: ProgressBar) -> (Sender<()>, JoinHandle<()>) {
    let (stop, stopped) = mpsc::channel();
    let ticker = thread::spawn(move || {
        let goes_on_after = |pause| stopped.recv_timeout(pause) == Err(RecvTimeoutError::Timeout);
        if goes_on_after(DELAY) {
            bar.set_draw_target(ProgressDrawTarget::stderr());
            while goes_on_after(TICK) {
                bar.tick();
            }
        }
    });
    (stop, ticker)
}

fn look(template: &str) -> ProgressStyle {
    let style = ProgressStyle::with_template(template).expect("the templates are constants");
    style.progress_chars("=> ").tick_chars("-\\|/ ")
}
