//! `cargo scratch prefs check`

mod near_misses;
mod set_up;

use clap::Args;
use scratch::inspect::{self, Mention, Place};
use scratch::{Layer, Package};
use scratch_clap::names;
use scratch_clap::prefs::check::{self, Problem, Severity};
use scratch_clap::terminal::failure::Result;
use scratch_clap::terminal::text;

use super::subjects::Subjects;
use crate::invocation::Invocation;
use crate::names::Names;
use crate::project::{LOCAL_FILE, Project};

const EXAMPLES: &str = "\
Examples:
  cargo scratch prefs check
  cargo scratch prefs check --json

The exit status is 1 if there is any error or warning.";

/// Find preferences that do not load, break a declaration, have no effect, or could leak
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Check {}

impl Check {
    pub(super) fn run(self, invocation: &Invocation) -> Result<()> {
        let subject = if invocation.project.is_some() { "the project and the depot" } else { "the depot" };
        check::report(find(invocation)?, subject, invocation.json)
    }
}

fn find(invocation: &Invocation) -> Result<Vec<Problem>> {
    let names = invocation.names();
    let mut problems = Vec::new();
    let project = match &invocation.project {
        Some(Project { fault: Some(fault), .. }) => {
            problems.push(Problem::unreadable(fault));
            None
        }
        project => project.as_ref().map(Project::require_root).transpose()?,
    };
    let known = Subjects::of(project);
    problems.extend(known.problems(None));
    for mention in inspect::mentions() {
        match mention {
            Ok(mention) => problems.extend(with_mention(&mention, &names, &known, project)),
            Err(error) => problems.push(Problem::unreadable(&error)),
        }
    }
    if let Some(project) = project {
        problems.extend(near_misses::in_manifest(project));
        problems.extend(in_members(project));
        problems.extend(set_up::problems(project));
    }
    Ok(problems)
}

fn with_mention(
    mention: &Mention,
    names: &Names<'_>,
    known: &Subjects<'_>,
    project: Option<&Project>,
) -> Vec<Problem> {
    let Ok(package) = names.meant_by(mention) else {
        let help = names::suggest(&mention.name, names.project_names());
        let message = format!("no package can be called `{}`", mention.name);
        return vec![Problem::at("unknown-package", mention, &message, help)];
    };
    let mut problems = check::problems_of(&known.about(package));
    problems.extend(known.gap(Some(&package)).map(|message| Problem {
        kind: "unchecked",
        severity: Severity::Note,
        message,
        help: None,
        path: None,
        line: None,
    }));
    match (&mention.place, project) {
        (Place::Variable(variable), _) if !variable.replace('-', "_").contains("__") => {
            let help = "put two underscores before the key: SCRATCH_PREFS_<NAME>__<KEY>".to_owned();
            problems.push(Problem::at(
                "variable-without-key",
                mention,
                "the variable names no key",
                Some(help),
            ));
        }
        // Depots and variables also serve installed programs, which no project has.
        (_, Some(project)) if matches!(mention.layer, Layer::Project | Layer::Local) => {
            problems.extend(absent_package(mention, &package, project));
        }
        (_, Some(project)) => problems.extend(near_misses::of_name(mention, project)),
        _ => {}
    }
    problems.extend(near_misses::own_header(mention));
    problems
}

fn absent_package(mention: &Mention, package: &Package, project: &Project) -> Option<Problem> {
    let packages = project.packages();
    if *package == Package::GLOBAL || packages.spelling_of(&mention.name).is_some() {
        return None;
    }
    let help = packages.suggest(&mention.name).unwrap_or_else(|| match &packages.cargo_fault {
        Some(fault) if packages.may_lack_names => {
            format!("if it is an indirect dependency, run `cargo fetch`; `cargo metadata` failed: {fault}")
        }
        _ => "remove the table, or add the dependency".to_owned(),
    });
    let message = format!("the project has no package `{}`", mention.name);
    Some(Problem::at("unknown-package", mention, &message, Some(help)))
}

/// Only the root's manifest and local file are read, as only its profiles are.
fn in_members(project: &Project) -> Vec<Problem> {
    let packages = project.packages();
    let mut problems = Vec::new();
    if let Some(fault) = &packages.members_fault {
        let message = format!("the workspace's members cannot be checked; `cargo metadata` failed: {fault}");
        let help = "`cargo metadata --no-deps` tells more".to_owned();
        let problem = Problem::in_file("unreadable", project.root.clone(), message, help);
        problems.push(Problem { severity: Severity::Error, ..problem });
    }
    let root = text::short_path(&project.root);
    for member in packages.members().filter(|member| !project.is_root(&member.manifest)) {
        match inspect::mentions_in_manifest(&member.manifest) {
            Ok(mentions) => problems.extend(mentions.iter().map(|mention| {
                let name = &mention.name;
                let message = format!("the preferences of `{name}` have no effect in a member's manifest");
                let help = format!("move them to `[workspace.metadata.preferences.{name}]` in {root}");
                Problem::at("member-table", mention, &message, Some(help))
            })),
            Err(error) => problems.push(Problem::unreadable(&error)),
        }
        let local_file = member.manifest.with_file_name(LOCAL_FILE);
        if local_file.exists() {
            let message =
                format!("{} has no effect beside a member's manifest", text::short_path(&local_file));
            let help = format!("move its tables to {}", text::short_path(&project.local_file()));
            problems.push(Problem::in_file("member-table", local_file, message, help));
        }
    }
    problems
}
