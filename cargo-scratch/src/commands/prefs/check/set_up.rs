//! Whether a project needs `cargo scratch init`.

use std::collections::BTreeSet;

use scratch_clap::prefs::check::{Problem, Severity};
use scratch_clap::terminal::text;

use crate::project::config::{self, Naming};
use crate::project::git::Exposure;
use crate::project::packages::Located;
use crate::project::{LOCAL_FILE, Project, VARIABLE, compile_time, publishing};

pub(super) fn problems(project: &Project) -> Vec<Problem> {
    let readers = compile_time::readers(project);
    [naming(project, &readers), local_file(project, &readers), exposure(project), publication(project)]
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

    // Cargo compiles a member in the root's directory, which leaves no doubt.
    let outside = listed(readers.iter().filter(|reader| !reader.is_member))?;
    if std::env::var_os(VARIABLE).is_some() {
        return None;
    }
    let build_directory = project.packages().build_directory.as_deref();
    let is_moved = build_directory.is_some_and(|directory| !project.contains(directory));
    let (severity, cause) = if is_moved {
        (Severity::Warning, ", with the build output outside it")
    } else {
        (Severity::Note, "")
    };
    let message = format!("the compile-time preferences of {outside} rely on a guess at the project{cause}");
    let help = "`cargo scratch init` names the project in .cargo/config.toml";
    Some(Problem { severity, ..Problem::in_file("needs-init", own_file, message, help) })
}

fn local_file(project: &Project, readers: &[&Located]) -> Option<Problem> {
    let file = project.local_file();
    if compile_time::misses_local_file(project) {
        let message = format!("{LOCAL_FILE} was created after the last build, and Cargo will not notice it");
        let help = "`cargo scratch init` makes the next build read it";
        return Some(Problem::in_file("needs-init", file, message, help));
    }
    // No fresh clone has the file, so this must not fail a check in CI.
    let readers = listed(readers).filter(|_| !file.exists())?;
    let message =
        format!("there is no {LOCAL_FILE}, and Cargo may not rebuild {readers} for one made by hand");
    let problem = Problem::in_file("needs-init", file, message, "`cargo scratch init` creates it");
    Some(Problem { severity: Severity::Note, ..problem })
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
fn listed<'a>(packages: impl IntoIterator<Item = &'a &'a Located>) -> Option<String> {
    let names: BTreeSet<String> = packages.into_iter().map(|package| format!("`{}`", package.name)).collect();
    (!names.is_empty()).then(|| Vec::from_iter(names).join(", "))
}
