use std::path::{Path, PathBuf};

use anyhow::Context;
use clap::{CommandFactory, Parser, Subcommand};

scratch::settings!(mod settings);

/// Count the words in a file
#[derive(Parser)]
struct Cli {
    #[command(flatten)]
    options: scratch_clap::Options,
    /// How many words to show
    #[arg(long, global = true)]
    top: Option<usize>,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Show the most frequent words
    Count { file: PathBuf },
    Config(scratch_clap::Config),
    Cache(scratch_clap::Cache),
    /// Print a script that completes this tool in a shell
    Completions { shell: clap_complete::Shell },
}

fn main() -> anyhow::Result<()> {
    let cli = Cli::parse();
    let app = cli.options.apply(scratch::app!()).flag("top", cli.top).install()?;
    match cli.command {
        Command::Count { file } => count(&file)?,
        Command::Config(command) => command.run(&app)?,
        Command::Cache(command) => command.run(&app)?,
        Command::Completions { shell } => {
            clap_complete::generate(shell, &mut Cli::command(), app.name(), &mut std::io::stdout());
        }
    }
    Ok(())
}

fn count(file: &Path) -> anyhow::Result<()> {
    let text = std::fs::read_to_string(file).with_context(|| format!("cannot read {}", file.display()))?;
    let settings = settings::load()?;
    let separator = match settings.format {
        settings::Format::Text => " ",
        settings::Format::Csv => ",",
    };
    let counts = words::count(&text)?.into_iter().filter(|(word, _)| !settings.ignore.contains(word));
    for (word, count) in counts.take(settings.top) {
        println!("{word}{separator}{count}");
    }
    Ok(())
}
