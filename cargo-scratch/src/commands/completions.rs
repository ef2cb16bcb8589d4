//! `cargo scratch completions`

use clap::Args;
use clap_complete::Shell;
use scratch_clap::terminal::failure::Result;
use scratch_clap::terminal::results;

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
    pub(super) fn run(self, mut grammar: clap::Command) -> Result<()> {
        // For bash, the generator garbles a name with a hyphen, and then completes only the first word.
        let name = if self.shell == Shell::Bash { "cargo_scratch" } else { "cargo-scratch" };
        // It also panics when it cannot write, as to a closed pipe.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut grammar, name, &mut script);
        results::bare(
            String::from_utf8_lossy(&script).replace(" cargo_scratch\n", " cargo-scratch\n").trim_end(),
        )
    }
}
