//! An application's `config` command.

use std::fmt;

use clap::{Args, Subcommand};
use scratch::{App, Package, Scope};
use scratch_manifest::preferences::declared::Meaning;
use scratch_manifest::spelling::same_name;
use scratch_manifest::{Node, Value, render};
use serde_json::json;

use super::packages::{self, DEPENDENCIES, Packages};
use super::yielding::{Common, NoteName, Yielding};
use crate::prefs::{self, Change, Destination, FormatOption, Problem, Subject, Switches};
use crate::terminal::{self, Error, Result};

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
    common: Yielding<Common>,

    #[command(flatten)]
    _name: Yielding<NoteName>,
}

// The arguments have ids of their own, since clap takes a global option with the same id for the same one.
#[derive(Subcommand, Clone)]
enum Command {
    /// Show each setting, and where it is set
    List,
    /// Print the value of one setting
    Get(Key),
    /// Change one setting in the file
    Set {
        #[command(flatten)]
        key: Key,
        /// A value of the declared type; without one, a TOML value or else a string
        #[arg(id = "scratch_value", value_name = "VALUE", allow_hyphen_values = true)]
        value: String,
        #[command(flatten)]
        switches: Yielding<Switches>,
    },
    /// Remove one setting from the file, so that its default holds again
    Unset(Key),
    /// Create the file, with every setting and its default as a comment
    Init,
    /// Open the file in $VISUAL or $EDITOR, and check it afterwards
    Edit,
    /// Print the path of the file, which need not exist
    Path,
    /// Show which settings there are, with their types and defaults
    Describe(Yielding<FormatOption>),
    /// Look for mistakes in the settings
    Check,
}

#[derive(Args, Clone)]
#[group(skip)]
struct Key {
    /// A key, such as `server.port`
    #[arg(id = "scratch_key", value_name = "KEY")]
    text: String,
}

impl Config {
    /// Does what the command line asked for, and prints the result.
    ///
    /// If the program has no logger yet, this installs one that prints the library's warnings.
    ///
    /// # Errors
    /// If the command fails, or `check` finds a problem.
    pub fn run(&self, app: &App) -> std::result::Result<(), Error> {
        let Yielding(Common { package, output }) = &self.common;
        terminal::configure(*output);
        let session = Session { app, packages: Packages::of(app.package()), chosen: package.as_deref() };
        app.context().run(|| session.run(&self.command))
    }
}

/// Leaves out the value of `set`, which may be a secret.
impl fmt::Debug for Config {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Config").field("package", &self.common.0.package).finish_non_exhaustive()
    }
}

struct Session<'a> {
    app: &'a App,
    packages: Packages,
    /// The name after `--package`.
    chosen: Option<&'a str>,
}

impl Session<'_> {
    fn run(&self, command: &Command) -> Result<()> {
        let Self { app, packages, .. } = self;
        match command {
            Command::List => prefs::list(&self.chosen_or(packages.in_use())?, &packages.all, Vec::new()),
            Command::Get(key) => {
                self.locate(key, false).and_then(|(subject, key)| prefs::get(&subject, &key))
            }
            Command::Set { key, value, switches } => self.set(key, value, switches.0),
            Command::Unset(key) => {
                // A misspelt package is just what one would want to remove.
                let (subject, key) = self.locate(key, true)?;
                self.destination(subject.package)?.unset(&key)
            }
            Command::Init => {
                app.write_template()?;
                terminal::status("Created", terminal::short_path(app.config_file()?));
                self.destination(app.package())?.finish(true)
            }
            Command::Edit => {
                let (subject, file) = (packages.meant(self.chosen)?, app.config_file()?);
                let is_own = subject.package == app.package();
                prefs::edit(file, if is_own { app.template() } else { prefs::template(&[subject]) })?;
                if file.exists() { self.check() } else { Ok(()) }
            }
            Command::Path => {
                let file = app.config_file()?;
                terminal::show_bare(json!({ "path": file.to_string_lossy(), "exists": file.is_file() }), file)
            }
            Command::Describe(format) => self.describe(format.0),
            Command::Check => self.check(),
        }
    }

    fn chosen_or(&self, all: Vec<Subject>) -> Result<Vec<Subject>> {
        Ok(if self.chosen.is_some() { vec![self.packages.meant(self.chosen)?] } else { all })
    }

    /// The package and its key. `dependencies.NAME.KEY` is as good as `--package NAME KEY`.
    fn locate(&self, key: &Key, may_be_misspelt: bool) -> Result<(Subject, Vec<String>)> {
        let key = prefs::parse_key(&key.text)?;
        let (name, key) = self.chosen.map_or_else(|| self.packages.split(&key), |name| (Some(name), &key));
        let subject = if may_be_misspelt { self.packages.named(name) } else { self.packages.meant(name) };
        Ok((subject?, key.to_vec()))
    }

    fn destination(&self, package: Package) -> Result<Destination> {
        let (layer, file) = (self.app.config_layer(), self.app.config_file()?.to_owned());
        Ok(Destination { package, scope: Scope::Auto, layer, file })
    }

    fn set(&self, key: &Key, value: &str, switches: Switches) -> Result<()> {
        let (subject, key) = self.locate(key, switches.force)?;
        let (change, package) = (Change::new(&subject, &key, value, switches)?, subject.package);
        if package != self.app.package() && !subject.is_closed() {
            let cause = format!("no library in this program declares settings as `{package}`");
            terminal::warning(format!("{cause}, so this is not checked"));
        } else if !subject.is_closed() && !switches.force {
            let typed = if switches.string { value.into() } else { Node::from_variable("", value) };
            self.doubt(&key, &typed.value).into_iter().for_each(terminal::warning);
        }
        self.destination(package)?.set(&change)
    }

    /// Without declarations there are only the defaults to go by. They show no alias or other variant, so this
    /// refuses nothing.
    fn doubt(&self, key: &[String], typed: &Value) -> Option<String> {
        let (settings, name) = (self.app.settings(), render::dotted(key));
        let default = match settings.meaning(key) {
            Meaning::Key(setting) => &setting.default.as_ref()?.value,
            Meaning::Unknown => {
                let nearest = settings.nearest(key)?.name();
                return Some(format!("the program may not read `{name}`; did you mean `{nearest}`?"));
            }
            _ => return None,
        };
        let fits = match default {
            Value::Boolean(_) | Value::Integer(_) => default.type_name() == typed.type_name(),
            Value::Float(_) => matches!(typed, Value::Float(_) | Value::Integer(_)),
            _ => true,
        };
        let default = render::inline(default);
        (!fits).then(|| format!("the program may refuse this value: the default of `{name}` is {default}"))
    }

    fn describe(&self, format: FormatOption) -> Result<()> {
        let (own, settings) = (self.app.package(), self.app.settings());
        let mut subjects = self.chosen_or(self.packages.all.clone())?;
        // The defaults that hold may be the program's, and not the manifest's.
        if subjects[0].package == own {
            subjects[0] = Subject::new(own, vec![own.declaring(own.version(), &settings)]);
        }
        // A schema must also let in the libraries that declare nothing.
        if !own.declarations().knows(&[DEPENDENCIES.to_owned()]) {
            subjects.push(Subject::new(Package::GLOBAL, Vec::new()).beneath(&[DEPENDENCIES]));
        }
        prefs::describe(&subjects, format)?;
        if self.chosen.is_none() && settings.0.len() > own.declarations().0.len() {
            terminal::note("the program has settings without a declared type; `list` shows their values");
        }
        Ok(())
    }

    fn check(&self) -> Result<()> {
        let subjects = self.chosen_or([self.packages.in_use(), self.packages.all.clone()].concat())?;
        let mut problems = Vec::from_iter(subjects.iter().flat_map(prefs::problems_of));
        for mention in packages::mentions() {
            let name = &mention.name;
            if let Some(help) = self.packages.suggestion(name) {
                let problem =
                    Problem::new("unknown-package", format!("this program has no package `{name}`"));
                problems.push(problem.at(&mention).help(help));
            } else if same_name(name, self.app.package().name()) {
                let problem = Problem::new("ignored-table", format!("`[{DEPENDENCIES}.{name}]` is ignored"));
                problems
                    .push(problem.at(&mention).help("the program's own keys stand at the top of the file"));
            }
        }
        if self.chosen.is_none() && self.app.package().declarations().is_empty() {
            terminal::note("the program declares no settings, so their names and values are not checked");
        }
        prefs::report(&problems, self.chosen.unwrap_or(self.app.name()))
    }
}
