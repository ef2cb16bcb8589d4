//! `cargo scratch artifact`

mod bind;
mod choice;
pub(super) mod depot;
mod export;
mod install;

use std::path::PathBuf;

use clap::Subcommand;
use scratch::artifacts::TreeHash;
use scratch_clap::terminal::Result;

use self::choice::Choice;
use crate::invocation::Invocation;

/// Make, name, install and verify immutable data
#[derive(Subcommand)]
#[command(after_help = "Examples:
  cargo scratch artifact add census https://example.org/census.zip
  cargo scratch artifact install

`export` is `create`, `archive` and `bind` in one step, starting from a scratch space.")]
pub(crate) enum Artifact {
    Add(bind::Add),
    /// Copy a directory into the depot as an artifact, and print its hash
    #[command(after_help = "Examples:\n  hash=$(cargo scratch artifact create data/)")]
    Create {
        /// The directory, which stays as it is
        dir: PathBuf,
    },
    /// Write an artifact as a reproducible .tar.gz, and print that file's SHA-256
    #[command(after_help = "Examples:\n  sum=$(cargo scratch artifact archive $hash data.tar.gz)")]
    Archive {
        /// The artifact's tree hash
        hash: TreeHash,
        /// Where to write it; a file that is there is replaced
        file: PathBuf,
    },
    Bind(bind::Bind),
    /// Remove a name from Artifacts.toml; the artifact stays until it is collected
    #[command(
        after_help = "Examples:\n  cargo scratch artifact unbind tool --platform os=linux,arch=aarch64"
    )]
    Unbind(Named),
    Export(export::Export),
    /// Download what is bound and not yet in a depot; without a NAME, skip what has no download
    #[command(after_help = "Examples:
  cargo scratch artifact install                    All that the project's packages bind, but the lazy
  cargo scratch artifact install --include-lazy --platform os=windows,arch=x86_64")]
    Install {
        /// Only the artifact of this name, whose directory is then printed
        name: Option<String>,
        /// Without a NAME, install lazy artifacts too
        #[arg(long)]
        include_lazy: bool,
        #[command(flatten)]
        choice: Choice,
    },
    /// Print where an artifact is or would be, and download nothing
    #[command(after_help = "Examples:\n  ls \"$(cargo scratch artifact path data)\"")]
    Path(Named),
    Verify(depot::Verify),
    /// List the artifacts of all depots, and those that the current package still lacks
    #[command(after_help = "Examples:\n  cargo scratch artifact list --json")]
    List,
    Remove(depot::Remove),
    /// Put all that the project's packages download into a directory, for any file server to serve
    #[command(after_help = "Examples:
  cargo scratch artifact mirror /media/stick --platform os=linux,arch=x86_64

Machines then use it through SCRATCH_ARTIFACT_MIRROR, which is the directory's https, http or file URL.")]
    Mirror {
        /// The directory; what it has already is kept
        dir: PathBuf,
        #[command(flatten)]
        choice: Choice,
    },
}

#[derive(clap::Args)]
pub(crate) struct Named {
    /// The artifact's name
    name: String,
    #[command(flatten)]
    choice: Choice,
}

impl Artifact {
    pub(super) fn run(self, invocation: &Invocation) -> Result<()> {
        match self {
            Self::Add(arguments) => bind::add(invocation, arguments),
            Self::Create { dir } => export::create(&dir),
            Self::Archive { hash, file } => export::archive(&hash, file),
            Self::Bind(arguments) => bind::bind(invocation, arguments),
            Self::Unbind(Named { name, choice }) => bind::unbind(invocation, &name, &choice),
            Self::Export(arguments) => export::export(invocation, arguments),
            Self::Install { name: Some(name), choice, .. } => install::one(invocation, &name, &choice),
            Self::Install { include_lazy, choice, .. } => install::all(invocation, include_lazy, &choice),
            Self::Path(Named { name, choice }) => install::print_path(invocation, &name, &choice),
            Self::Verify(arguments) => depot::verify(invocation, arguments),
            Self::List => depot::list(invocation),
            Self::Remove(arguments) => depot::remove(invocation, arguments),
            Self::Mirror { dir, choice } => install::mirror(invocation, &dir, &choice),
        }
    }
}
