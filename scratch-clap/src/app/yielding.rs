//! Options that give way to an application's global option of the same name.
//!
//! `--quiet` or `--format` may well be the application's own, with a type of its own, and clap panics at
//! two that differ. So ours are added last, only where their name is free, and are read as text.

use clap::{Arg, ArgMatches, Command};

/// For [`Command::defer`], which runs once the application's global options have been handed down.
pub(super) fn add(command: Command, option: Arg) -> Command {
    let is_same = |other: &Arg| other.get_id() == option.get_id() || other.get_long() == option.get_long();
    if command.get_arguments().any(is_same) {
        return command;
    }
    let is_short_taken = command.get_arguments().any(|other| other.get_short() == option.get_short());
    command.arg(if is_short_taken { option.short(None) } else { option })
}

/// Whether a switch is on, be it ours or the application's.
pub(super) fn is_on(matches: &ArgMatches, id: &str) -> bool {
    text(matches, id).is_some_and(|text| !matches!(text, "false" | "0"))
}

/// The value of our option, or of the application's that took its place.
pub(super) fn text<'m>(matches: &'m ArgMatches, id: &str) -> Option<&'m str> {
    matches.try_get_raw(id).ok()??.next_back()?.to_str()
}
