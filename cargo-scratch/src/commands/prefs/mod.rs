//! `cargo scratch prefs`

mod check;
mod read;
mod write;

use clap::Subcommand;
use scratch_clap::prefs::{FormatOption, Switches, parse_key};
use scratch_clap::terminal::Result;

use self::write::Target;
use crate::invocation::Invocation;

/// Show, change and check preferences
#[derive(Subcommand)]
#[command(after_help = "Examples:
  cargo scratch prefs describe
  cargo scratch prefs set solver backend gpu
  cargo scratch prefs list solver

From lowest to highest, the layers are: default, depot, project, local, environment.
Declarations are read offline; if a package's manifest is missing, `cargo fetch` gets it.")]
pub(crate) enum Prefs {
    /// List each value, where it is set, and what it shadows
    #[command(after_help = "Examples:\n  cargo scratch prefs list solver --json")]
    List {
        /// Only the preferences of this package
        package: Option<String>,
    },
    /// Print the value that a program would load, and fail if there is none
    #[command(after_help = "Examples:\n  cargo scratch prefs get solver backend")]
    Get {
        /// A package's name or UUID
        package: String,
        /// A TOML dotted key, such as `server.port`
        key: String,
    },
    /// Show the preferences that the project's packages declare
    #[command(after_help = "Examples:
  cargo scratch prefs describe --format toml                  A template of LocalPreferences.toml
  cargo scratch prefs describe solver --format json-schema    A schema of that package's file in the depot")]
    Describe {
        /// Only the preferences of this package
        package: Option<String>,
        #[command(flatten)]
        format: FormatOption,
    },
    /// Set one key in one layer
    #[command(after_help = "Examples:
  cargo scratch prefs set solver limits.offset -4 --scope depot
  cargo scratch prefs set solver mirrors '[\"a\", \"b\"]'
  cargo scratch prefs set solver version 1.10 --string")]
    Set {
        #[command(flatten)]
        target: Target,
        /// A TOML dotted key, such as `server.port`
        key: String,
        /// A value of the declared type; without one, a TOML value or else a string
        #[arg(allow_hyphen_values = true)]
        value: String,
        #[command(flatten)]
        switches: Switches,
    },
    /// Remove one key from one layer, so that lower layers show again
    #[command(after_help = "Examples:\n  cargo scratch prefs unset solver backend --scope local")]
    Unset {
        #[command(flatten)]
        target: Target,
        /// A TOML dotted key, such as `server.port`
        key: String,
    },
    /// Remove all of a package's keys from one layer
    #[command(after_help = "Examples:\n  cargo scratch prefs clear solver --scope depot")]
    Clear(Target),
    /// Open a layer's file in $VISUAL or $EDITOR, and check it afterwards; a new one starts as a template
    #[command(after_help = "Examples:\n  EDITOR=nano cargo scratch prefs edit solver --scope local")]
    Edit(Target),
    /// Find preferences that do not load, break a declaration, have no effect, or could leak
    #[command(after_help = "Examples:
  cargo scratch prefs check --json

The exit status is 1 if there is any error or warning, but not for a note.")]
    Check,
}

impl Prefs {
    pub(super) fn run(self, invocation: &Invocation) -> Result<()> {
        match self {
            Self::List { package } => read::list(invocation, package),
            Self::Get { package, key } => read::get(invocation, &package, &parse_key(&key)?),
            Self::Describe { package, format } => read::describe(invocation, package, format),
            Self::Set { target, key, value, switches } => {
                target.set(invocation, &parse_key(&key)?, &value, switches)
            }
            Self::Unset { target, key } => target.unset(invocation, &parse_key(&key)?),
            Self::Clear(target) => target.clear(invocation),
            Self::Edit(target) => target.edit(invocation),
            Self::Check => check::check(invocation),
        }
    }
}
