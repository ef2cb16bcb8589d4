//! An application's `config` command.

use std::fmt;

use clap::{Args, Subcommand};
use scratch::{App, Scope};
use scratch_manifest::preferences::DottedKey;
use scratch_manifest::preferences::declared::Meaning;
use scratch_manifest::spelling::same_name;
use scratch_manifest::{Node, Value, render};
use serde_json::json;

use super::error::Error;
use super::packages::{self, DEPENDENCIES, Packages};
use super::shared::{ChosenFormat, Common, NoteName, Switches};
use crate::prefs::check::{self, Problem};
use crate::prefs::describe::{self, Format};
use crate::prefs::subject::{Section, Subject};
use crate::prefs::write::{Assignment, Destination};
use crate::prefs::{edit, get, list, template};
use crate::terminal::failure::{Failure, Result};
use crate::terminal::results::{self, JsonPath};
use crate::terminal::{messages, text};

/// The commands `list`, `get`, `set`, `unset`, `init`, `edit`, `path`, `describe` and `check`.
///
/// Make it the content of one variant of your subcommands, and call [`run`](Self::run).
#[derive(Args, Clone)]
#[command(about = "See and change the settings", long_about = None)]
#[command(subcommand_required = true, arg_required_else_help = true)]
#[group(skip)]
pub struct Config {
    #[command(subcommand)]
    command: Command,

    #[command(flatten)]
    common: Common,

    #[command(flatten)]
    _name: NoteName,
}

// The arguments have ids of their own, since clap takes a global option with the same id for the same one.
#[derive(Subcommand, Clone)]
enum Command {
    /// Show each setting, and where it is set
    List,
    /// Print the value of one setting
    Get {
        /// A key, such as `server.port`
        #[arg(id = "scratch_key", value_name = "KEY")]
        key: String,
    },
    /// Change one setting in the file
    Set {
        /// A key, such as `server.port`
        #[arg(id = "scratch_key", value_name = "KEY")]
        key: String,
        /// A value of the declared type; without one, a TOML value or else a string
        #[arg(id = "scratch_value", value_name = "VALUE", allow_hyphen_values = true)]
        value: String,
        #[command(flatten)]
        switches: Switches,
    },
    /// Remove one setting from the file, so that its default holds again
    Unset {
        /// A key, such as `server.port`
        #[arg(id = "scratch_key", value_name = "KEY")]
        key: String,
    },
    /// Create the file, with every setting and its default as a comment
    Init,
    /// Open the file in $VISUAL or $EDITOR, and check it afterwards
    Edit,
    /// Print the path of the file, which need not exist
    Path,
    /// Show which settings there are, with their types and defaults
    Describe(ChosenFormat),
    /// Look for mistakes in the settings
    Check,
}

impl Config {
    /// Does what the command line asked for, and prints the result.
    ///
    /// If the program has no logger yet, this installs one that prints the library's warnings.
    ///
    /// # Errors
    /// If the command fails, or `check` finds a problem.
    pub fn run(&self, app: &App) -> std::result::Result<(), Error> {
        self.common.run(app, |as_json| {
            Session {
                app,
                packages: Packages::of(app.package()),
                chosen: self.common.package.as_deref(),
                as_json,
            }
            .run(&self.command)
        })
    }
}

/// Leaves out the value of `set`, which may be a secret.
impl fmt::Debug for Config {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Config").field("package", &self.common.package).finish_non_exhaustive()
    }
}

struct Session<'a> {
    app: &'a App,
    packages: Packages,
    /// The name after `--package`.
    chosen: Option<&'a str>,
    as_json: bool,
}

impl Session<'_> {
    fn run(&self, command: &Command) -> Result<()> {
        match command {
            Command::List => {
                let known = Vec::from_iter(self.packages.all().map(|subject| subject.package));
                list::run(&self.chosen_or(self.packages.in_use())?, &known, Vec::new(), self.as_json)
            }
            Command::Get { key } => {
                let (name, key) = self.split(key)?;
                get::print(&self.packages.meant(name.as_deref())?, &key, self.as_json)
            }
            Command::Set { key, value, switches } => self.set(key, value, *switches),
            Command::Unset { key } => {
                // A misspelt package is just what one would want to remove.
                let (name, key) = self.split(key)?;
                let destination = self.destination(&self.packages.named(name.as_deref())?)?;
                destination.finish(self.as_json, destination.unset(&key)?)
            }
            Command::Init => {
                self.app.write_template()?;
                messages::status("Created", text::short_path(self.app.config_file()?));
                self.destination(&self.packages.own)?.finish(self.as_json, true)
            }
            Command::Edit => {
                let subject = self.packages.meant(self.chosen)?;
                let is_own = subject.package == self.app.package();
                let template = if is_own {
                    self.app.template()
                } else {
                    template::of(&[self.packages.section(&subject)])
                };
                edit::open(self.app.config_file()?, template)?;
                if self.app.config_file()?.exists() { self.check() } else { Ok(()) }
            }
            Command::Path => self.path(),
            Command::Describe(ChosenFormat(format)) => self.describe(*format),
            Command::Check => self.check(),
        }
    }

    fn chosen_or(&self, all: Vec<Subject>) -> Result<Vec<Subject>> {
        Ok(if self.chosen.is_some() { vec![self.packages.meant(self.chosen)?] } else { all })
    }

    /// The package and its key. `dependencies.NAME.KEY` is as good as `--package NAME KEY`.
    fn split(&self, key: &str) -> Result<(Option<String>, String)> {
        Ok(match (self.chosen, DottedKey::parse(key).map_err(Failure::new)?.parts()) {
            (None, [first, name, rest @ ..]) if self.packages.is_library(first, name) && !rest.is_empty() => {
                (Some(name.to_string()), render::dotted(rest))
            }
            _ => (self.chosen.map(str::to_owned), key.to_owned()),
        })
    }

    fn destination(&self, subject: &Subject) -> Result<Destination> {
        let layer = self.app.config_layer();
        Ok(Destination {
            package: subject.package,
            scope: Scope::Auto,
            layer,
            file: self.app.config_file()?.to_owned(),
        })
    }

    fn set(&self, key: &str, value: &str, Switches { string, force }: Switches) -> Result<()> {
        let (name, key) = self.split(key)?;
        let subject =
            if force { self.packages.named(name.as_deref()) } else { self.packages.meant(name.as_deref()) }?;
        let assignment = Assignment { key, value: value.to_owned(), string };
        let (change, destination) = (assignment.read(&subject, force)?, self.destination(&subject)?);
        if name.is_some() && subject.package.declarations().is_empty() {
            messages::warning(format!(
                "no library in this program declares settings as `{}`, so this is not checked",
                subject.package
            ));
        }
        if name.is_none() && subject.package.declarations().is_empty() && !force {
            self.doubt(&assignment).into_iter().for_each(messages::warning);
        }
        destination.finish(self.as_json, destination.set(&change)?)
    }

    /// Without declarations there are only the defaults to go by. They show no alias or other variant, so this
    /// refuses nothing.
    fn doubt(&self, assignment: &Assignment) -> Option<String> {
        let (settings, key) = (self.app.settings(), DottedKey::parse(&assignment.key).ok()?.to_path());
        let (name, typed) = (render::dotted(&key), Node::from_variable("", &assignment.value));
        let default = match settings.meaning(&key) {
            Meaning::Key(setting) => &setting.default.as_ref()?.value,
            Meaning::Unknown => {
                let nearest = settings.nearest(&key)?.name();
                return Some(format!("the program may not read `{name}`; did you mean `{nearest}`?"));
            }
            _ => return None,
        };
        let fits = match (default, &typed.value) {
            (Value::Boolean(_), Value::Boolean(_))
            | (Value::Integer(_), Value::Integer(_))
            | (Value::Float(_), Value::Float(_) | Value::Integer(_)) => !assignment.string,
            (Value::Boolean(_) | Value::Integer(_) | Value::Float(_), _) => false,
            _ => true,
        };
        let default = render::inline(default);
        (!fits).then(|| format!("the program may refuse this value: the default of `{name}` is {default}"))
    }

    fn path(&self) -> Result<()> {
        let file = self.app.config_file()?;
        if self.as_json {
            results::json(&json!({ "path": JsonPath(file), "exists": file.is_file() }))
        } else {
            results::bare(file)
        }
    }

    fn describe(&self, format: Format) -> Result<()> {
        let (own, settings) = (self.app.package(), self.app.settings());
        // With the defaults that hold, which may be the program's and not the manifest's.
        let described = Subject::new(own, vec![own.declaring(own.version(), &settings)]);
        let mut subjects =
            self.chosen_or([std::slice::from_ref(&self.packages.own), &self.packages.linked].concat())?;
        subjects.iter_mut().filter(|it| it.package == own).for_each(|it| *it = described.clone());
        let mut sections = Vec::from_iter(subjects.iter().map(|subject| self.packages.section(subject)));
        // A schema must also let in the libraries that declare nothing.
        let any = Subject::new(scratch::Package::GLOBAL, Vec::new());
        let prefix = vec![DEPENDENCIES.to_owned()];
        sections.extend(
            (!self.app.package().declarations().knows(&prefix)).then_some(Section { prefix, subject: &any }),
        );
        describe::print(&sections, format, self.as_json)?;
        if self.chosen.is_none() && settings.0.len() > own.declarations().0.len() {
            messages::note("the program has settings without a declared type; `list` shows their values");
        }
        Ok(())
    }

    fn check(&self) -> Result<()> {
        let subjects = self.chosen_or([self.packages.in_use(), self.packages.linked.clone()].concat())?;
        let mut problems = Vec::from_iter(subjects.iter().flat_map(check::problems_of));
        for mention in packages::mentions() {
            if let Some(help) = self.packages.suggestion(&mention.name) {
                let message = format!("this program has no package `{}`", mention.name);
                problems.push(Problem::at("unknown-package", &mention, &message, Some(help)));
            } else if same_name(&mention.name, self.app.package().name()) {
                let message = format!("`[{DEPENDENCIES}.{}]` is ignored", mention.name);
                let help = "the program's own keys stand at the top of the file".to_owned();
                problems.push(Problem::at("ignored-table", &mention, &message, Some(help)));
            }
        }
        if self.chosen.is_none() && self.app.package().declarations().is_empty() {
            messages::note("the program declares no settings, so their names and values are not checked");
        }
        check::report(problems, self.chosen.unwrap_or(self.app.name()), self.as_json)
    }
}
