//! The options that an application may have too: `--package`, `--json`, `--color`, `--quiet`, `--format`,
//! `--force` and `--string`.

use std::sync::OnceLock;

use clap::{Arg, ArgAction, ArgMatches, Args, ColorChoice, Command, FromArgMatches, ValueEnum};
use scratch::App;

use super::error::Error;
use super::yielding;
use crate::prefs::describe::Format;
use crate::terminal;
use crate::terminal::failure::Result;

const HEADING: &str = "Output";
const PACKAGE: &str = "scratch_package";

/// Those of every command.
#[derive(Clone, Debug)]
pub(super) struct Common {
    pub(super) package: Option<String>,
    json: bool,
    color: Option<ColorChoice>,
    quiet: bool,
}

impl Common {
    /// Runs a command in the application's context. It is told whether to print JSON.
    pub(super) fn run(
        &self,
        app: &App,
        command: impl FnOnce(bool) -> Result<()>,
    ) -> std::result::Result<(), Error> {
        terminal::configure(self.color, self.quiet);
        app.context().run(|| command(self.json)).map_err(Error)
    }
}

impl Args for Common {
    fn augment_args(command: Command) -> Command {
        command.defer(|command| {
            let option = |name: &'static str, help: &'static str| {
                Arg::new(name).long(name).help(help).global(true).help_heading(HEADING)
            };
            let options = [
                option("json", "Print the result as JSON").action(ArgAction::SetTrue),
                option("color", "When to use colour")
                    .value_name("WHEN")
                    .value_parser(clap::value_parser!(ColorChoice)),
                option("quiet", "Print only results and errors").short('q').action(ArgAction::SetTrue),
            ];
            options.into_iter().fold(with_package(command), yielding::add)
        })
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for Common {
    fn from_arg_matches(matches: &ArgMatches) -> std::result::Result<Self, clap::Error> {
        let text = |id| yielding::text(matches, id);
        let is_on = |id| yielding::is_on(matches, id);
        let color = text("color").and_then(|when| ColorChoice::from_str(when, true).ok());
        Ok(Self {
            package: text(PACKAGE).map(str::to_owned),
            json: is_on("json"),
            color,
            quiet: is_on("quiet"),
        })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> std::result::Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|common| *self = common)
    }
}

/// An application's own `--package` means something else, so ours is then `--library`.
fn with_package(command: Command) -> Command {
    let is_free = |name: &&str| command.get_arguments().all(|other| other.get_long() != Some(name));
    let Some(name) = ["package", "library"].into_iter().find(is_free) else { return command };
    let option = Arg::new(PACKAGE).long(name).global(true).value_name("NAME");
    command.arg(option.help("Work only on this package: a library, or the program's own"))
}

/// The `--format` of `describe`.
#[derive(Clone, Copy)]
pub(super) struct ChosenFormat(pub(super) Format);

impl Args for ChosenFormat {
    fn augment_args(command: Command) -> Command {
        command.defer(|command| {
            let option = Arg::new("format").long("format").value_name("FORMAT").help("What to print");
            yielding::add(command, option.value_parser(clap::value_parser!(Format)).default_value("table"))
        })
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for ChosenFormat {
    fn from_arg_matches(matches: &ArgMatches) -> std::result::Result<Self, clap::Error> {
        let format = yielding::text(matches, "format").and_then(|name| Format::from_str(name, true).ok());
        Ok(Self(format.unwrap_or_default()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> std::result::Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|format| *self = format)
    }
}

/// The `--string` and `--force` of `set`.
#[derive(Clone, Copy)]
pub(super) struct Switches {
    pub(super) string: bool,
    pub(super) force: bool,
}

impl Args for Switches {
    fn augment_args(command: Command) -> Command {
        command.defer(|command| {
            let switches = [
                ("string", "Take VALUE as a string, whatever it looks like"),
                ("force", "Write it even if the key is unknown or the value does not fit"),
            ];
            let switch = |(name, help)| Arg::new(name).long(name).help(help).action(ArgAction::SetTrue);
            switches.into_iter().map(switch).fold(command, yielding::add)
        })
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for Switches {
    fn from_arg_matches(matches: &ArgMatches) -> std::result::Result<Self, clap::Error> {
        Ok(Self { string: yielding::is_on(matches, "string"), force: yielding::is_on(matches, "force") })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> std::result::Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|switches| *self = switches)
    }
}

/// Notes what the program calls the subcommand that this is part of, for the advice in errors.
#[derive(Clone, Copy)]
pub(super) struct NoteName;

pub(super) static CONFIG_COMMAND: OnceLock<String> = OnceLock::new();

impl Args for NoteName {
    fn augment_args(command: Command) -> Command {
        CONFIG_COMMAND.get_or_init(|| command.get_name().to_owned());
        command
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for NoteName {
    fn from_arg_matches(_: &ArgMatches) -> std::result::Result<Self, clap::Error> {
        Ok(Self)
    }

    fn update_from_arg_matches(&mut self, _: &ArgMatches) -> std::result::Result<(), clap::Error> {
        Ok(())
    }
}
