//! Options that give way to an application's global option of the same name.
//!
//! `--quiet` or `--format` may well be the application's own, with a type of its own, and clap panics at
//! two that differ. So ours are added last, only where their name is free, and are read as text.

use std::sync::OnceLock;

use clap::{Arg, ArgMatches, Args, Command, FromArgMatches, ValueEnum};

use crate::prefs::{FormatOption, Switches};
use crate::terminal::OutputOptions;

const PACKAGE: &str = "scratch_package";

/// What the program calls its `config` command, for the advice in errors.
pub(super) static CONFIG_COMMAND: OnceLock<String> = OnceLock::new();

/// Options that add and read themselves, where clap's derive would not give way.
pub(super) trait Yields {
    fn add_to(command: Command) -> Command;
    fn read(matches: &ArgMatches) -> Self;
}

/// Lets clap flatten such options into a command.
#[derive(Clone, Debug)]
pub(super) struct Yielding<T>(pub(super) T);

impl<T: Yields> Args for Yielding<T> {
    fn augment_args(command: Command) -> Command {
        T::add_to(command)
    }

    fn augment_args_for_update(command: Command) -> Command {
        T::add_to(command)
    }
}

impl<T: Yields> FromArgMatches for Yielding<T> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        Ok(Self(T::read(matches)))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|read| *self = read)
    }
}

/// The options of every command.
#[derive(Clone, Debug)]
pub(super) struct Common {
    pub(super) package: Option<String>,
    pub(super) output: OutputOptions,
}

impl Yields for Common {
    fn add_to(command: Command) -> Command {
        command.defer(|command| add_free::<OutputOptions>(add_package(command)))
    }

    fn read(matches: &ArgMatches) -> Self {
        let (json, color, quiet) =
            (is_on(matches, "json"), choice(matches, "color"), is_on(matches, "quiet"));
        Self {
            package: text(matches, PACKAGE).map(str::to_owned),
            output: OutputOptions { json, color, quiet },
        }
    }
}

impl Yields for FormatOption {
    fn add_to(command: Command) -> Command {
        command.defer(add_free::<Self>)
    }

    fn read(matches: &ArgMatches) -> Self {
        Self { format: choice(matches, "format").unwrap_or_default() }
    }
}

impl Yields for Switches {
    fn add_to(command: Command) -> Command {
        command.defer(add_free::<Self>)
    }

    fn read(matches: &ArgMatches) -> Self {
        Self { string: is_on(matches, "string"), force: is_on(matches, "force") }
    }
}

/// Adds no option, but notes the name of the command that it is part of as [`CONFIG_COMMAND`].
#[derive(Clone)]
pub(super) struct NoteName;

impl Yields for NoteName {
    fn add_to(command: Command) -> Command {
        CONFIG_COMMAND.get_or_init(|| command.get_name().to_owned());
        command
    }

    fn read(_: &ArgMatches) -> Self {
        Self
    }
}

/// Adds those of `T` whose name is free. It is for [`Command::defer`], which runs once the application's global
/// options have been handed down.
fn add_free<T: Args>(mut command: Command) -> Command {
    for ours in T::augment_args(Command::new("")).get_arguments().cloned() {
        if command.get_arguments().all(|it| it.get_id() != ours.get_id() && it.get_long() != ours.get_long())
        {
            let is_short_taken = command.get_arguments().any(|it| it.get_short() == ours.get_short());
            command = command.arg(if is_short_taken { ours.short(None) } else { ours });
        }
    }
    command
}

/// An application's own `--package` means something else, so ours is then `--library`.
fn add_package(command: Command) -> Command {
    let is_free = |name: &&str| command.get_arguments().all(|other| other.get_long() != Some(name));
    let Some(name) = ["package", "library"].into_iter().find(is_free) else { return command };
    let option = Arg::new(PACKAGE).long(name).global(true).value_name("NAME");
    command.arg(option.help("Work only on this package: a library, or the program's own"))
}

/// The value of our option, or of the application's that took its place.
fn text<'m>(matches: &'m ArgMatches, id: &str) -> Option<&'m str> {
    matches.try_get_raw(id).ok()??.next_back()?.to_str()
}

fn is_on(matches: &ArgMatches, id: &str) -> bool {
    text(matches, id).is_some_and(|text| !matches!(text, "false" | "0"))
}

fn choice<T: ValueEnum>(matches: &ArgMatches, id: &str) -> Option<T> {
    T::from_str(text(matches, id)?, true).ok()
}
