//! Whether a project needs `cargo scratch init`, and whether its local file could leave the checkout.

use std::collections::BTreeSet;

use scratch::{Layer, inspect};
use scratch_clap::prefs::{Problem, Severity};
use scratch_clap::terminal::short_path;
use scratch_manifest::spelling::same_name;

use crate::project::config::{self, Naming};
use crate::project::{LOCAL_FILE, Located, Project, VARIABLE, compile_time, local_file};

pub(super) fn problems(project: &Project) -> impl Iterator<Item = Problem> {
    let naming = match Naming::all(project).first() {
        Some(naming) => (!naming.means(project)).then(|| other_name(project, naming)),
        None if std::env::var_os(VARIABLE).is_some() => None,
        None => lack_of_name(project),
    };
    let unnoticed = compile_time::misses_local_file(project).then(|| {
        let message = format!("{LOCAL_FILE} was created after the last build, and Cargo will not notice it");
        Problem::new("needs-init", message).help("`cargo scratch init` makes the next build read it")
    });
    let exposed =
        local_file::if_exposed(project).map(|(why, help)| Problem::new("not-ignored", why).help(help));
    let of_local_file = [unnoticed, exposed, publication(project)].into_iter().flatten();
    naming.into_iter().chain(of_local_file.map(|problem| problem.in_file(&project.local_file())))
}

fn other_name(project: &Project, Naming { file, .. }: &Naming) -> Problem {
    let effect = "what Cargo builds here ignores this project's preferences";
    let problem = Problem::new("needs-init", format!("{} sets {VARIABLE}, so {effect}", short_path(file)));
    // In the project's own file that is probably meant; from a directory above, probably not.
    let (severity, help) = match *file == config::file_of(project) {
        true => (Severity::Note, "if that is not meant, remove the entry and run `cargo scratch init`"),
        false => (Severity::Warning, "`cargo scratch init` gives the project an entry of its own"),
    };
    problem.severity(severity).in_file(file).help(help)
}

fn lack_of_name(project: &Project) -> Option<Problem> {
    let (packages, mentions) = (project.packages(), inspect::mentions());
    let is_set_in = |package: &Located, layers: &[Layer]| {
        mentions.iter().flatten().any(|it| layers.contains(&it.layer) && same_name(&it.name, &package.name))
    };
    let is_reader = |it: &&Located| compile_time::reads_preferences(it) && project.needs_name_for(&it.name);
    let readers = Vec::from_iter(packages.located.iter().filter(is_reader));
    let stopping = readers.iter().copied().filter(|it| is_set_in(it, &[Layer::Project, Layer::Local]));
    // A member's compiler runs in the root. Any other package finds the project only around its output.
    let homes = [project.directory().to_owned(), project.directory().canonicalize().ok()?];
    let is_moved =
        packages.build_directory.as_ref().is_some_and(|it| !homes.iter().any(|home| it.starts_with(home)));
    let is_lost =
        |it: &&Located| is_moved && it.uses_library && !it.is_member && is_set_in(it, &[Layer::Project]);

    let (severity, message) = if let Some(names) = listed(stopping) {
        let effect = format!("a build stops if it sets what {names} reads at compile time");
        (Severity::Warning, format!("the project is not named, so {effect}"))
    } else if let Some(names) = listed(packages.located.iter().filter(is_lost)) {
        let effect = format!("what it sets for {names} is not compiled in");
        (
            Severity::Warning,
            format!("the project is not named and its build output lies outside it, so {effect}"),
        )
    } else {
        let names = listed(readers)?;
        (
            Severity::Note,
            format!("to choose the compile-time preferences of {names}, the project must be named"),
        )
    };
    let problem = Problem::new("needs-init", message).severity(severity).in_file(&config::file_of(project));
    Some(problem.help("`cargo scratch init` names the project in .cargo/config.toml"))
}

fn publication(project: &Project) -> Option<Problem> {
    let published = format!("`cargo package` would publish {LOCAL_FILE}");
    let problem = match local_file::is_published(project) {
        Ok(true) => Problem::new("published", published),
        // A manifest that Cargo cannot read is reported once, elsewhere.
        Err(fault) if project.packages().members_fault.is_none() => {
            Problem::new("published", format!("cannot tell whether {published}: {fault}"))
                .severity(Severity::Note)
        }
        _ => return None,
    };
    Some(problem.help(format!(
        "under `[package]`, add `exclude = [\"/{LOCAL_FILE}\"]`, or `\"!/{LOCAL_FILE}\"` at the end of `include`; \
         .gitignore counts only once git tracks Cargo.toml"
    )))
}

/// `None` if there are none.
fn listed<'a>(packages: impl IntoIterator<Item = &'a Located>) -> Option<String> {
    let names = BTreeSet::from_iter(packages.into_iter().map(|package| format!("`{}`", package.name)));
    names.into_iter().reduce(|earlier, name| format!("{earlier}, {name}"))
}
