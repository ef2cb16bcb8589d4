//! `cargo scratch init`

mod env_entry;
mod user_file;

use clap::Args;
use scratch_clap::terminal::failure::{Failure, Result};
use scratch_clap::terminal::results::{self, JsonPath};
use scratch_clap::terminal::{messages, text};
use serde_json::json;

use self::user_file::UserFile;
use crate::invocation::Invocation;
use crate::project::config::{self, Naming};
use crate::project::git::{self, Exposure};
use crate::project::{LOCAL_FILE, LOCAL_FILE_COMMENT, Project, VARIABLE, compile_time};

const EXAMPLES: &str = "\
Examples:
  cargo scratch init
  cargo scratch init --manifest-path ../app/Cargo.toml

It names the project in .cargo/config.toml, creates LocalPreferences.toml, and adds that to
.gitignore. It changes nothing else in those files, and nothing at all when run again.";

/// Prepare a project for compile-time and local preferences
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Init {}

impl Init {
    pub(super) fn run(self, invocation: &Invocation) -> Result<()> {
        let project = invocation.require_project("`init`")?;
        // All three are worked out first, so that a bad one leaves the others as they are.
        // The local file comes last, so that it never exists without being ignored.
        let files = [cargo_config(project)?, gitignore(project)?, local_file(project)?];
        let is_stale = !project.local_file().exists() || compile_time::misses_local_file(project);
        for file in &files {
            file.write()?;
            messages::status(file.change(), text::short_path(&file.path));
        }
        if is_stale {
            project.touch_manifest();
        }
        if let Some(exposure) = Exposure::of_local_file(project) {
            let is_tracked = exposure == Exposure::Tracked;
            Failure::new(exposure.problem()).with_optional_help(is_tracked.then(|| exposure.remedy())).warn();
        }
        if !invocation.json {
            return Ok(());
        }
        let files =
            files.map(|file| json!({ "path": JsonPath(&file.path), "change": file.change().to_lowercase() }));
        results::json(&json!({ "files": files, "touched_manifest": is_stale }))
    }
}

/// What `prefs set` does for a package that sees its project's values only by the project's name. The value is
/// stored by then, so a failure is only a warning.
pub(super) fn name_project(project: &Project) {
    if std::env::var_os(VARIABLE).is_some()
        || Naming::all(project).first().is_some_and(|it| it.means(project))
    {
        return;
    }
    let name = || {
        // A build of a named project creates the local file.
        for file in [cargo_config(project)?, gitignore(project)?].iter().filter(|file| file.is_changed()) {
            file.write()?;
            messages::status(file.change(), text::short_path(&file.path));
        }
        Result::Ok(())
    };
    if let Err(failure) = name() {
        messages::warning("the project is not named, so its builds may not use this value");
        failure.warn();
    }
}

fn cargo_config(project: &Project) -> Result<UserFile> {
    let file = UserFile::read(config::file_of(project))?;
    let config = config::parse(&file.path, file.contents())?;
    let manifest = project.root.file_name().unwrap_or_default().to_string_lossy();
    let entry = env_entry::line(&manifest);
    let own = Naming::in_config(&file.path, &config);
    if own.as_ref().is_some_and(|naming| naming.means(project)) {
        return Ok(file);
    }
    if own.is_some() {
        let message = format!("{} already sets {VARIABLE}, and not to this project", file.path.display());
        return Err(Failure::new(message).with_help(format!("remove that entry, or make it `{entry}`")));
    }
    if let Some(outer) = Naming::all(project).iter().find(|naming| naming.is_string) {
        let message = format!(
            "{} sets {VARIABLE} as a string, and Cargo would refuse to merge this project's entry with that",
            outer.file.display()
        );
        return Err(
            Failure::new(message).with_help(format!("write it there as `{VARIABLE} = {{ value = \"…\" }}`"))
        );
    }
    let edited = env_entry::add(&String::from_utf8_lossy(file.contents()), &entry).ok_or_else(|| {
        Failure::new(format!("cannot add to `env` in {}, because it is not a table", file.path.display()))
            .with_help(format!("make it `[env]`, with `{entry}` beneath"))
    })?;
    file.changed_to(edited.into_bytes())
}

fn gitignore(project: &Project) -> Result<UserFile> {
    let file = UserFile::read(project.directory().join(".gitignore"))?;
    let contents = file.contents();
    if contents.contains(&0) {
        return Err(Failure::new(format!(
            "{} looks like UTF-16, which git cannot read",
            file.path.display()
        ))
        .with_help("save it as UTF-8"));
    }
    // Before `git init`, or without git, the file's own lines have to tell.
    let has_line = || {
        let text = String::from_utf8_lossy(contents);
        let mut patterns = text.trim_start_matches('\u{FEFF}').lines().map(str::trim_end);
        patterns
            .rfind(|line| line.trim_start_matches(['!', '/']) == LOCAL_FILE)
            .is_some_and(|line| !line.starts_with('!'))
    };
    if git::is_ignored_for_everyone(project).unwrap_or_else(has_line) {
        return Ok(file);
    }
    let newline = user_file::newline_of(contents);
    let separator = if user_file::ends_mid_line(contents) { newline } else { "" };
    let edited = [contents, format!("{separator}/{LOCAL_FILE}{newline}").as_bytes()].concat();
    file.changed_to(edited)
}

fn local_file(project: &Project) -> Result<UserFile> {
    let file = UserFile::read(project.local_file())?;
    if file.path.exists() { Ok(file) } else { file.changed_to(LOCAL_FILE_COMMENT.into()) }
}
