//! What is allowed, but probably not what the person meant. No warning quotes a value.

use std::collections::HashSet;
use std::fmt;
use std::io::Write;
use std::path::Path;
use std::sync::{LazyLock, Mutex};

use scratch_manifest::preferences::manifest_tables;
use scratch_manifest::workspace::MANIFEST;
use scratch_manifest::{Document, Node, printable, render, spelling};

use crate::context::application::{DEPENDENCIES, dependencies};
use crate::context::project;
use crate::fs::locked;
use crate::{Context, Package};

/// Bounds the memory of what was said.
const MAX_REMEMBERED: usize = 1024;

/// Something that a load allowed and logged, such as an unknown key. It displays as that message.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Warning(String);

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

/// Logs `message`, and keeps it for the snapshot.
pub(super) fn tell(message: String) -> Warning {
    once(format_args!("{message}"));
    Warning(printable(&message))
}

pub(super) fn are_heard() -> bool {
    log::log_enabled!(log::Level::Warn) || are_printed()
}

/// An application's user must hear of a mistake in their file, whether or not its author set up a logger.
fn are_printed() -> bool {
    log::max_level() == log::LevelFilter::Off && Context::current().application().is_some()
}

pub(super) fn say(message: &str) {
    let message = printable(message);
    if are_printed() {
        // Unlike `eprintln!`, this does not panic on a closed pipe.
        let _ = writeln!(std::io::stderr(), "warning: {message}");
    }
    log::warn!("{message}");
}

/// Warns, unless this process has said the same before: loads may run in a loop.
pub(super) fn once(message: fmt::Arguments<'_>) {
    static SAID: LazyLock<Mutex<HashSet<String>>> = LazyLock::new(Mutex::default);
    if !are_heard() {
        return;
    }
    let message = printable(&message.to_string());
    let mut said = locked(&SAID);
    if said.len() >= MAX_REMEMBERED {
        said.clear();
    }
    let is_new = said.insert(message.clone());
    // The logger may itself load preferences.
    drop(said);
    if is_new {
        say(&message);
    }
}

pub(super) fn about_unknown_key(package: &Package, key: &str, node: &Node, fields: &[&str]) {
    // The declarations know better than one struct which keys there are.
    if are_heard() && package.declared.is_empty() {
        let nearest = spelling::nearest(key, fields.iter().copied());
        let advice = nearest.map(|field| format!("; did you mean `{field}`?")).unwrap_or_default();
        let (key, origin) = (spelling::excerpt(key), &node.origin);
        once(format_args!("{package} has no preference `{key}` ({origin}){advice}"));
    }
}

/// Only the root manifest counts, as with Cargo's profiles.
pub(super) fn about_member_tables(context: &Context, package: &Package) -> Option<Warning> {
    let member = project::running_package(context.environment())?;
    let manifest = member.join(MANIFEST);
    let root = context.project_manifest().ok()?.filter(|root| *root != manifest)?;
    let document = Document::read(&manifest).ok()??;
    let path = manifest_tables(&document.root, package.name()).ok()?.pop()?.path;
    project::root_of(&member, context.environment()).ok()?.filter(|found| found == root)?;
    Some(tell(format!(
        "`[{}]` at {} is ignored, because only a workspace's root holds preferences; \
             move it to `[workspace.metadata.preferences.{package}]` in {}",
        render::dotted(&path),
        document.root.at(&path)?.origin,
        root.display()
    )))
}

/// For an application that asks for a preference called `dependencies`, and has not declared it.
pub(super) fn about_dependencies(package: &Package) {
    let context = Context::current();
    let Some(application) = context.application().filter(|it| it.package == *package) else { return };
    for file in application.file.iter().chain(&application.extra_files).filter(|_| are_heard()) {
        let root = Document::read(file).ok().flatten().unwrap_or_default().root;
        if !package.declarations().knows(&[DEPENDENCIES.to_owned()]) && dependencies(&root, package).is_some()
        {
            once(format_args!("{}", dependencies_are_not_its_own(package, file)));
        }
    }
}

pub(super) fn dependencies_are_not_its_own(package: &Package, file: &Path) -> String {
    format!(
        "`[{DEPENDENCIES}]` in {} does not load as a preference of {package}: that table is for the preferences \
         of libraries, unless the program declares it",
        file.display()
    )
}
