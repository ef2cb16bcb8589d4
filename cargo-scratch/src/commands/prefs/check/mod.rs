//! `cargo scratch prefs check`

mod misplaced;
mod set_up;

use scratch::inspect::{Mention, Place};
use scratch::{Layer, Package};
use scratch_clap::names::suggest;
use scratch_clap::prefs::{self, Problem, Severity};
use scratch_clap::terminal::Result;

use crate::invocation::Invocation;
use crate::project::Packages;

pub(super) fn check(invocation: &Invocation) -> Result<()> {
    // A root that cannot be read is one of the problems, and the depot is still checked.
    let fault = invocation.project.as_ref().and_then(|project| project.fault.as_ref());
    let project = if fault.is_some() { None } else { invocation.sound_project()? };
    let mut problems = Vec::from_iter(fault.map(Problem::unreadable));
    problems.extend(invocation.packages().mistakes(None));
    for mention in invocation.mentions.iter() {
        match mention {
            Ok(mention) => problems.extend(with_mention(invocation, mention, project.is_some())),
            Err(error) => problems.push(Problem::unreadable(error)),
        }
    }
    if let Some(project) = project {
        problems.extend(misplaced::in_manifest(project));
        problems.extend(misplaced::in_members(project));
        problems.extend(set_up::problems(project));
    }
    prefs::report(
        &problems,
        if invocation.project.is_some() { "the project and the depot" } else { "the depot" },
    )
}

fn with_mention(invocation: &Invocation, mention: &Mention, has_project: bool) -> Vec<Problem> {
    let packages = invocation.packages();
    let Ok(package) = invocation.meant_by(mention) else {
        let problem = Problem::new("unknown-package", format!("no package can be called `{}`", mention.name));
        return vec![problem.at(mention).maybe_help(suggest(&mention.name, packages.names()))];
    };
    let mut problems = prefs::problems_of(&packages.subject(package));
    problems.extend(
        packages.gap(Some(package)).map(|gap| Problem::new("unchecked", gap).severity(Severity::Note)),
    );
    if matches!(&mention.place, Place::Variable(name) if !name.replace('-', "_").contains("__")) {
        let help = "put two underscores before the key: SCRATCH_PREFS_<NAME>__<KEY>";
        problems
            .push(Problem::new("variable-without-key", "the variable names no key").at(mention).help(help));
    } else if has_project && package != Package::GLOBAL && packages.spelling_of(&mention.name).is_none() {
        problems.extend(absent_package(mention, packages));
    }
    problems.extend(misplaced::own_header(mention));
    problems
}

fn absent_package(mention: &Mention, packages: &Packages) -> Option<Problem> {
    let problem = Problem::new("unknown-package", format!("the project has no package `{}`", mention.name));
    let suggestion = suggest(&mention.name, packages.names());
    // Depots and variables also serve installed programs, which no project has.
    if !matches!(mention.layer, Layer::Project | Layer::Local) {
        return Some(problem.at(mention).severity(Severity::Note).help(suggestion?));
    }
    let fetch = format!("if it is an indirect dependency, run `cargo fetch`; {}", packages.cause_of_gap());
    let help = if packages.may_lack_names { &fetch } else { "remove the table, or add the dependency" };
    Some(problem.at(mention).help(suggestion.as_deref().unwrap_or(help)))
}
