//! `cargo scratch completions`

use clap::{Args, CommandFactory};
use clap_complete::Shell;

use crate::arguments::Arguments;
use crate::failure::Result;
use crate::terminal::results;

const EXAMPLES: &str = "\
Examples:
  cargo scratch completions bash > ~/.local/share/bash-completion/completions/cargo-scratch
  cargo scratch completions zsh > ~/.zfunc/_cargo-scratch
  cargo scratch completions fish > ~/.config/fish/completions/cargo-scratch.fish";

/// Print a script that completes `cargo-scratch` in a shell
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Completions {
    /// The shell to write it for
    shell: Shell,
}

impl Completions {
    pub(super) fn run(self) -> Result<()> {
        // For bash, the generator garbles a name with a hyphen, and then completes only the first word.
        let name = if self.shell == Shell::Bash { "cargo_scratch" } else { "cargo-scratch" };
        // It also panics when it cannot write, as to a closed pipe.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Arguments::command(), name, &mut script);
        results::bare(
            String::from_utf8_lossy(&script).replace(" cargo_scratch\n", " cargo-scratch\n").trim_end(),
        )
    }
}
