//! Whether a project needs `cargo scratch init`.

use std::collections::BTreeSet;

use scratch::{Layer, inspect};
use scratch_clap::prefs::check::{Problem, Severity};
use scratch_clap::terminal::text;
use scratch_manifest::spelling::same_name;

use crate::project::config::{self, Naming};
use crate::project::git::Exposure;
use crate::project::packages::Located;
use crate::project::{LOCAL_FILE, Project, VARIABLE, compile_time, publishing};

pub(super) fn problems(project: &Project) -> Vec<Problem> {
    let readers = compile_time::readers(project);
    [naming(project, &readers), local_file(project), exposure(project), publication(project)]
        .into_iter()
        .flatten()
        .collect()
}

fn naming(project: &Project, readers: &[&Located]) -> Option<Problem> {
    let own_file = config::file_of(project);
    if let Some(naming) = Naming::all(project).into_iter().next() {
        let file = text::short_path(&naming.file);
        let message =
            format!("{file} sets {VARIABLE}, so what Cargo builds here ignores this project's preferences");
        // In the project's own file that is probably meant; from a directory above, probably not.
        let (severity, help) = if naming.file == own_file {
            (Severity::Note, "if that is not meant, remove the entry and run `cargo scratch init`")
        } else {
            (Severity::Warning, "`cargo scratch init` gives the project an entry of its own")
        };
        let problem = Problem::in_file("needs-init", naming.file.clone(), message, help);
        return (!naming.means(project)).then_some(Problem { severity, ..problem });
    }

    if std::env::var_os(VARIABLE).is_some() {
        return None;
    }
    let problem = |message: String| {
        let help = "`cargo scratch init` names the project in .cargo/config.toml";
        Problem::in_file("needs-init", own_file.clone(), message, help)
    };
    let mentions = Vec::from_iter(inspect::mentions().into_iter().flatten());
    let is_set_in = |package: &Located, layer| {
        mentions.iter().any(|mention| mention.layer == layer && same_name(&mention.name, &package.name))
    };
    let readers = Vec::from_iter(readers.iter().copied().filter(|it| project.needs_name_for(&it.name)));
    let is_set = |package: &&Located| is_set_in(package, Layer::Project) || is_set_in(package, Layer::Local);
    if let Some(names) = listed(readers.iter().copied().filter(is_set)) {
        return Some(problem(format!(
            "the project is not named, so a build stops if it sets what {names} reads at compile time"
        )));
    }
    // A member's compiler runs in the root. Any other package finds the project only around its output.
    let is_moved = project.packages().build_directory.as_deref().is_some_and(|it| !project.contains(it));
    let is_lost =
        |it: &&Located| is_moved && it.uses_library && !it.is_member && is_set_in(it, Layer::Project);
    if let Some(names) = listed(project.packages().located.iter().filter(is_lost)) {
        return Some(problem(format!(
            "the project is not named and its build output lies outside it, so what it sets for {names} is not compiled in"
        )));
    }
    let message =
        format!("to choose the compile-time preferences of {}, the project must be named", listed(readers)?);
    Some(Problem { severity: Severity::Note, ..problem(message) })
}

fn local_file(project: &Project) -> Option<Problem> {
    let message = format!("{LOCAL_FILE} was created after the last build, and Cargo will not notice it");
    let help = "`cargo scratch init` makes the next build read it";
    compile_time::misses_local_file(project)
        .then(|| Problem::in_file("needs-init", project.local_file(), message, help))
}

fn exposure(project: &Project) -> Option<Problem> {
    let file = Some(project.local_file()).filter(|file| file.exists())?;
    let exposure = Exposure::of_local_file(project)?;
    Some(Problem::in_file("not-ignored", file, exposure.problem(), exposure.remedy()))
}

fn publication(project: &Project) -> Option<Problem> {
    let (severity, message) = match publishing::publishes_local_file(project) {
        Ok(true) => (Severity::Warning, format!("`cargo package` would publish {LOCAL_FILE}")),
        // A manifest that Cargo cannot read is reported once, elsewhere.
        Err(fault) if project.packages().members_fault.is_none() => (
            Severity::Note,
            format!("cannot tell whether `cargo package` would publish {LOCAL_FILE}: {fault}"),
        ),
        _ => return None,
    };
    let help = format!(
        "under `[package]`, add `exclude = [\"/{LOCAL_FILE}\"]`, or `\"!/{LOCAL_FILE}\"` at the end of `include`; \
         .gitignore counts only once git tracks Cargo.toml"
    );
    Some(Problem { severity, ..Problem::in_file("published", project.local_file(), message, help) })
}

/// `None` if there are none.
fn listed<'a>(packages: impl IntoIterator<Item = &'a Located>) -> Option<String> {
    let names: BTreeSet<String> = packages.into_iter().map(|package| format!("`{}`", package.name)).collect();
    (!names.is_empty()).then(|| Vec::from_iter(names).join(", "))
}
