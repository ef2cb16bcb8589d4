//! The commands, and the work of those that are too small for a file.

mod artifact;
mod init;
mod prefs;
mod spaces;

use clap::Subcommand;
use clap_complete::Shell;
use scratch::shared::Checked;
use scratch::{Package, Uuid, inspect};
use scratch_clap::names::name_of;
use scratch_clap::spaces::print_path;
use scratch_clap::terminal::{self, Error, Result};
use serde_json::json;

use crate::invocation::{Invocation, Unknown};
use crate::project::Project;

#[derive(Subcommand)]
pub(crate) enum Command {
    /// List scratch spaces and artifacts, largest first
    #[command(after_help = "Examples:
  cargo scratch list
  cargo scratch list solver pages          The entries of one space")]
    List {
        /// Only the spaces of this package
        package: Option<String>,
        /// List the entries of the space with this key
        key: Option<String>,
    },
    /// Print where a space is or would be, and create nothing
    #[command(after_help = "Examples:\n  ls \"$(cargo scratch path solver downloads)\"")]
    Path {
        /// A package's name or UUID
        package: String,
        /// The space's key; without it, the directory of all the package's spaces
        key: Option<String>,
    },
    /// Print a package's UUID
    #[command(after_help = "Examples:
  cargo scratch id                                          The package in this directory
  cargo scratch id 0c3a5f1e-8d52-4b7a-9e60-7f21c4d9ab35     Whose UUID is this?")]
    Id {
        /// A package's name or UUID [default: the current package]
        package: Option<String>,
    },
    Clear(spaces::Clear),
    Gc(spaces::Gc),
    /// Prepare a project for compile-time and local preferences
    #[command(after_help = "Examples:
  cargo scratch init --manifest-path ../app/Cargo.toml

It names the project in .cargo/config.toml, creates LocalPreferences.toml, and adds that to
.gitignore. It changes nothing else in those files, and nothing at all when run again.")]
    Init,
    #[command(subcommand)]
    Prefs(prefs::Prefs),
    #[command(subcommand)]
    Artifact(artifact::Artifact),
    #[command(subcommand)]
    Shared(Shared),
    /// Print a script that completes `cargo-scratch` in a shell
    #[command(after_help = "Examples:
  cargo scratch completions bash > ~/.local/share/bash-completion/completions/cargo-scratch
  cargo scratch completions zsh > ~/.zfunc/_cargo-scratch
  cargo scratch completions fish > ~/.config/fish/completions/cargo-scratch.fish")]
    Completions {
        /// The shell to write it for
        shell: Shell,
    },
}

const SHARED_EXAMPLES: &str = "Examples:
  SCRATCH_SHARED=/mnt/results cargo scratch shared check
  SCRATCH_SHARED=s3://results SCRATCH_SHARED_WRITE=1 cargo scratch shared check";

/// Try the store through which machines share entries
#[derive(Subcommand)]
#[command(after_help = SHARED_EXAMPLES)]
pub(crate) enum Shared {
    /// Read an object from the store in SCRATCH_SHARED, after writing it if SCRATCH_SHARED_WRITE allows that
    #[command(after_help = SHARED_EXAMPLES)]
    Check,
}

impl Command {
    pub(crate) fn run(self, invocation: &Invocation, grammar: fn() -> clap::Command) -> Result<()> {
        match self {
            Self::List { package, key } => spaces::list(invocation, package, key),
            Self::Path { package, key } => {
                print_path(&invocation.resolve(&package, Unknown::RefuseIfMisspelt)?, key.as_deref())
            }
            Self::Id { package } => id(invocation, package),
            Self::Clear(arguments) => spaces::clear(invocation, arguments),
            Self::Gc(arguments) => spaces::gc(arguments),
            Self::Init => init::init(invocation.require_project("`init`")?),
            Self::Prefs(command) => command.run(invocation),
            Self::Artifact(command) => command.run(invocation),
            Self::Shared(Shared::Check) => check_store(),
            Self::Completions { shell } => completions(shell, grammar()),
        }
    }
}

fn id(invocation: &Invocation, typed: Option<String>) -> Result<()> {
    let package = match &typed {
        Some(typed) => invocation.resolve(typed, Unknown::Accept)?,
        None => current_package(invocation.require_project("`id` without a PACKAGE")?)?,
    };
    let (name, uuid) = (name_of(&package), package.uuid().to_string());
    match (typed.is_some_and(|typed| Uuid::try_parse(&typed).is_ok()), name) {
        (true, Some(name)) => terminal::note(format!("this is the UUID of `{name}`")),
        (true, None) => terminal::warning("neither the project nor the depot has a name for this UUID"),
        (false, _) => {}
    }
    let is_pinned = name.map(|_| package.is_pinned());
    terminal::show_bare(json!({ "package": name, "uuid": uuid, "pinned": is_pinned }), uuid)
}

fn current_package(project: &Project) -> Result<Package> {
    inspect::package_of(&project.nearest)?.ok_or_else(|| {
        let members = Vec::from_iter(project.packages().members().map(|member| member.name.as_str()));
        let help = (!members.is_empty()).then(|| format!("name one of its members: {}", members.join(", ")));
        Error::new(format!("{} describes no package, only a workspace", project.nearest.display()))
            .maybe_help(help)
    })
}

fn check_store() -> Result<()> {
    #[cfg(feature = "remote")]
    scratch_remote::install()?;
    let Checked { store, found_object, wrote, .. } = scratch::shared::check()?;
    let can = if wrote { "read and written" } else { "read; SCRATCH_SHARED_WRITE is not set" };
    let json = json!({ "store": store, "found_object": found_object, "wrote": wrote });
    terminal::show_bare(json, format!("{store} can be {can}"))
}

fn completions(shell: Shell, mut grammar: clap::Command) -> Result<()> {
    // For bash, the generator garbles a name with a hyphen, and then completes only the first word.
    let name = if shell == Shell::Bash { "cargo_scratch" } else { "cargo-scratch" };
    // It also panics when it cannot write, as to a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut grammar, name, &mut script);
    let script = String::from_utf8_lossy(&script).replace(" cargo_scratch\n", " cargo-scratch\n");
    terminal::print_bare(script.trim_end())
}
