//! Standard error, laid out as Cargo does it. The library's log ends up here too.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};

use log::{Level, LevelFilter};

use super::options::{self, OutputOptions};
use super::style::{self, Style, paint};
use super::{progress, text};

struct LibraryLog;

impl log::Log for LibraryLog {
    fn enabled(&self, metadata: &log::Metadata<'_>) -> bool {
        metadata.level() <= log::max_level() && metadata.target().starts_with("scratch")
    }

    fn log(&self, record: &log::Record<'_>) {
        if !self.enabled(record.metadata()) {
            return;
        }
        let message = record.args().to_string();
        match record.level() {
            Level::Error | Level::Warn => warning(message),
            _ if message.starts_with("waiting ") => verb_line(style::NOTE, "Blocking", message),
            _ => note(message),
        }
    }

    fn flush(&self) {}
}

/// Makes the options hold, and prints the library's log from now on.
pub fn configure(options: OutputOptions) {
    options.apply();
    // A program's own logger keeps its level.
    if log::set_logger(&LibraryLog).is_ok() {
        // With the level off, the library would take it that there is no logger, and print for itself.
        log::set_max_level(if options.quiet { LevelFilter::Error } else { LevelFilter::Info });
    }
}

/// What was done, after a right-aligned verb.
pub fn status(verb: &str, message: impl Display) {
    verb_line(style::GOOD, verb, message);
}

pub fn note(message: impl Display) {
    unless_quiet(&labelled(style::NOTE, "note", message));
}

pub fn help(message: impl Display) {
    unless_quiet(&labelled(style::NOTE, "help", message));
}

pub fn warning(message: impl Display) {
    unless_quiet(&labelled(style::WARNING, "warning", message));
}

pub(super) fn error(message: impl Display, help: Option<&str>) {
    let help = help.map(|help| labelled(style::NOTE, "help", help)).unwrap_or_default();
    write(&(labelled(style::ERROR, "error", message) + &help));
}

/// Asks a question whose default answer is no. `None` if nobody is there to ask.
pub fn confirm(question: impl Display) -> Option<bool> {
    if !io::stdin().is_terminal() || !io::stderr().is_terminal() {
        return None;
    }
    write(&format!("{} [y/N] ", paint(style::STRONG, text::one_line(question))));
    let mut answer = String::new();
    if !io::stdin().read_line(&mut answer).is_ok_and(|_| answer.ends_with('\n')) {
        write("\n");
    }
    Some(["y", "yes"].contains(&answer.trim().to_lowercase().as_str()))
}

pub fn labelled(style: Style, label: &str, message: impl Display) -> String {
    format!("{}{} {}\n", paint(style, label), paint(style::STRONG, ":"), text::lines(message))
}

fn verb_line(style: Style, verb: &str, message: impl Display) {
    unless_quiet(&format!("{} {}\n", paint(style, format!("{verb:>12}")), text::one_line(message)));
}

fn unless_quiet(line: &str) {
    if !options::is_quiet() {
        write(line);
    }
}

/// If standard error cannot be written, there is nowhere left to say so.
fn write(line: &str) {
    progress::out_of_the_way(|| drop(anstream::stderr().write_all(line.as_bytes())));
}
