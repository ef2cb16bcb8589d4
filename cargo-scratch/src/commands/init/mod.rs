//! `cargo scratch init`

mod env_entry;
mod user_file;

use scratch_clap::terminal::{self, Error, Result};
use serde_json::json;

use self::user_file::UserFile;
use crate::project::config::{self, Naming};
use crate::project::{LOCAL_FILE, Project, VARIABLE, compile_time, local_file};

pub(super) fn init(project: &Project) -> Result<()> {
    // All three are worked out first, so that a bad one leaves the others as they are.
    // The local file comes last, so that it never exists without being ignored.
    let files = [cargo_config(project)?, gitignore(project)?, local_file(project)?];
    let is_stale = !project.local_file().exists() || compile_time::misses_local_file(project);
    for file in &files {
        match file.change() {
            verb @ "Unchanged" => terminal::status(verb, terminal::short_path(&file.path)),
            _ => file.write()?,
        }
    }
    if is_stale {
        compile_time::touch_manifest(project);
    }
    if let Some((problem, remedy)) = local_file::if_tracked(project) {
        Error::new(problem).help(remedy).warn();
    }
    let files =
        files.map(|it| json!({ "path": it.path.to_string_lossy(), "change": it.change().to_lowercase() }));
    terminal::show(json!({ "files": files, "touched_manifest": is_stale }), "")
}

/// What `prefs set` does for a package that sees its project's values only by the project's name. The value is
/// stored by then, so a failure is only a warning.
pub(super) fn name_project(project: &Project) {
    if std::env::var_os(VARIABLE).is_some()
        || Naming::all(project).first().is_some_and(|it| it.means(project))
    {
        return;
    }
    // A build of a named project creates the local file.
    let name = || [cargo_config(project)?, gitignore(project)?].iter().try_for_each(UserFile::write);
    if let Err(error) = name() {
        terminal::warning("the project is not named, so its builds may not use this value");
        error.warn();
    }
}

fn cargo_config(project: &Project) -> Result<UserFile> {
    let file = UserFile::read(config::file_of(project))?;
    let config = config::parse(&file.path, file.contents())?;
    let entry = env_entry::line(&project.root.file_name().unwrap_or_default().to_string_lossy());
    let refuse = |why: String, help: String| Err(Error::new(why).help(help));
    if let Some(own) = Naming::in_config(&file.path, &config) {
        let why = format!("{} already sets {VARIABLE}, and not to this project", file.path.display());
        let help = format!("remove that entry, or make it `{entry}`");
        return if own.means(project) { Ok(file) } else { refuse(why, help) };
    }
    if let Some(Naming { file, .. }) = Naming::all(project).iter().find(|naming| naming.is_string) {
        let effect = "Cargo would refuse to merge this project's entry with that";
        let why = format!("{} sets {VARIABLE} as a string, and {effect}", file.display());
        return refuse(why, format!("write it there as `{VARIABLE} = {{ value = \"…\" }}`"));
    }
    let Some(edited) = env_entry::add(&String::from_utf8_lossy(file.contents()), &entry) else {
        let why = format!("cannot add to `env` in {}, because it is not a table", file.path.display());
        return refuse(why, format!("make it `[env]`, with `{entry}` beneath"));
    };
    file.changed_to(edited.into_bytes())
}

fn gitignore(project: &Project) -> Result<UserFile> {
    let file = UserFile::read(project.directory().join(".gitignore"))?;
    let contents = file.contents();
    if contents.contains(&0) {
        let why = format!("{} looks like UTF-16, which git cannot read", file.path.display());
        return Err(Error::new(why).help("save it as UTF-8"));
    }
    // Before `git init`, or without git, the file's own lines have to tell.
    let text = String::from_utf8_lossy(contents);
    let mut patterns = text.trim_start_matches('\u{FEFF}').lines().map(str::trim_end);
    let last = patterns.rfind(|line| line.trim_start_matches(['!', '/']) == LOCAL_FILE);
    if local_file::is_ignored_for_everyone(project).unwrap_or(last.is_some_and(|it| !it.starts_with('!'))) {
        return Ok(file);
    }
    let newline = user_file::newline_of(contents);
    let separator = if user_file::ends_mid_line(contents) { newline } else { "" };
    let edited = [contents, format!("{separator}/{LOCAL_FILE}{newline}").as_bytes()].concat();
    file.changed_to(edited)
}

fn local_file(project: &Project) -> Result<UserFile> {
    let file = UserFile::read(project.local_file())?;
    if file.path.exists() { Ok(file) } else { file.changed_to(local_file::COMMENT.into()) }
}
