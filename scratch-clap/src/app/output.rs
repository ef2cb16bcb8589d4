//! `--json`, `--color`, `--quiet` and `--format`.

use clap::{Arg, ArgAction, ArgMatches, Args, ColorChoice, Command, FromArgMatches, ValueEnum};
use scratch::App;

use super::error::Error;
use super::yielding;
use crate::prefs::describe::Format;
use crate::terminal;
use crate::terminal::failure::Result;

const HEADING: &str = "Output";

#[derive(Clone, Copy, Debug)]
pub(super) struct Output {
    json: bool,
    color: Option<ColorChoice>,
    quiet: bool,
}

impl Output {
    /// Runs a command in the application's context. It is told whether to print JSON.
    pub(super) fn run(
        self,
        app: &App,
        command: impl FnOnce(bool) -> Result<()>,
    ) -> std::result::Result<(), Error> {
        terminal::configure(self.color, self.quiet);
        app.context().run(|| command(self.json)).map_err(Error)
    }
}

impl Args for Output {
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
            options.into_iter().fold(command, yielding::add)
        })
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for Output {
    fn from_arg_matches(matches: &ArgMatches) -> std::result::Result<Self, clap::Error> {
        let text = |id| yielding::text(matches, id);
        let is_on = |id| text(id).is_some_and(|text| !matches!(text, "false" | "0"));
        let color = text("color").and_then(|when| ColorChoice::from_str(when, true).ok());
        Ok(Self { json: is_on("json"), color, quiet: is_on("quiet") })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> std::result::Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|output| *self = output)
    }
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
