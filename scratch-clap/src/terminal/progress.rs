//! Progress bars, each of which appears only on a terminal, and only once the work has proved long.

use std::io::{self, IsTerminal};
use std::sync::LazyLock;
use std::thread;
use std::time::Duration;

use indicatif::{MultiProgress, ProgressBar, ProgressStyle};

use super::{options, style, text};

const DELAY: Duration = Duration::from_millis(500);
const TICK: Duration = Duration::from_millis(100);

/// The bars that are on the screen.
static SHOWN: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// Spins until it is told how far the work is, and vanishes on drop.
pub struct Progress(ProgressBar);

impl Progress {
    pub fn start(verb: &str, subject: &str) -> Self {
        let progress = Self(ProgressBar::hidden());
        progress.name(verb, subject);
        progress.draw("{spinner}", 0, 0);
        if is_wanted() {
            let bar = progress.0.downgrade();
            thread::spawn(move || {
                thread::sleep(DELAY);
                if let Some(bar) = bar.upgrade() {
                    SHOWN.add(bar).enable_steady_tick(TICK);
                }
            });
        }
        progress
    }

    /// For work that cannot tell how far it is.
    pub fn during<T>(verb: &str, subject: &str, work: impl FnOnce() -> T) -> T {
        let _progress = Self::start(verb, subject);
        work()
    }

    pub fn name(&self, verb: &str, subject: &str) {
        let has_colour = anstream::AutoStream::choice(&io::stderr()) != anstream::ColorChoice::Never;
        let look = if has_colour { style::NOTE } else { style::PLAIN };
        self.0.set_prefix(style::paint(look, format!("{verb:>12}")));
        self.0.set_message(text::one_line(subject));
    }

    pub fn items(&self, done: usize, total: usize) {
        self.draw("[{bar:25}] {pos}/{len}", done as u64, total as u64);
    }

    pub fn bytes(&self, done: u64, total: Option<u64>) {
        match total {
            Some(total) => self.draw("[{bar:25}] {binary_bytes}/{binary_total_bytes}", done, total),
            None => self.draw("{spinner} {binary_bytes}", done, done),
        }
    }

    fn draw(&self, gauge: &str, done: u64, total: u64) {
        let look = ProgressStyle::with_template(&format!("{{prefix}} {gauge} {{wide_msg}}"));
        self.0.set_style(look.expect("the gauges are constants").progress_chars("=> ").tick_chars("-\\|/ "));
        self.0.set_length(total);
        self.0.set_position(done);
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}

/// Takes the bars off the screen while `print` runs.
pub(super) fn out_of_the_way(print: impl FnOnce()) {
    SHOWN.suspend(print);
}

fn is_wanted() -> bool {
    let is = |name, value| std::env::var_os(name).is_some_and(|found| found == value);
    let is_turned_off = options::is_quiet() || is("TERM", "dumb") || is("CARGO_TERM_PROGRESS_WHEN", "never");
    !is_turned_off && io::stderr().is_terminal()
}
