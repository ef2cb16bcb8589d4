//! One user of a space: a package, in a program, in a project, on a host.

use std::path::Path;
use std::sync::OnceLock;

use scratch_manifest::read_limited;

use super::section::{Section, strings_in, value_in};
use crate::context::project;
use crate::fs::{imp, remove};
use crate::{Context, Package};

pub(super) const HEADER: &str = "[[user]]";
/// What tells one user from another.
pub(super) const FIELDS: [&str; 6] = ["package", "version", "executable", "project", "host", "application"];

/// `package`, as part of this process.
pub(super) fn current(context: &Context, package: &Package) -> Section {
    let manifest = context.project_with_lock_file();
    let project = manifest.as_deref().map(Path::to_str);
    // A project that cannot be written down must not look like none. Without an executable, a user is never gone.
    let executable = project::executable().and_then(Path::to_str).filter(|_| project != Some(None));
    // An upgrade may put the executable elsewhere, and `cache clean` must still know its spaces.
    #[cfg(feature = "load-preferences")]
    let application = context.application().map(|it| it.package.name());
    #[cfg(not(feature = "load-preferences"))]
    let application = None;
    let values = [
        Some(package.name()),
        Some(package.version()),
        executable,
        project.flatten(),
        this_host(),
        application,
    ];
    let mut user = Section::under(HEADER);
    for (field, value) in FIELDS.into_iter().zip(values) {
        value.inspect(|value| user.set_text(field, value));
    }
    user
}

pub(super) fn agree(left: &Section, right: &Section, fields: &[&str]) -> bool {
    fields.iter().all(|field| left.text(field) == right.text(field))
}

/// Its executable is gone, and its project is gone or no longer has the package. In doubt, it is still there.
pub(super) fn is_gone(user: &Section) -> bool {
    let has_left = |manifest: &Path| {
        remove::is_gone(manifest) || user.text("package").is_some_and(|name| has_dropped(manifest, &name))
    };
    has_lost_executable(user) && user.text("project").is_none_or(|manifest| has_left(manifest.as_ref()))
}

pub(super) fn has_lost_executable(user: &Section) -> bool {
    let is_local = user.text("host").is_some_and(|host| Some(&*host) == this_host());
    is_local && user.text("executable").is_some_and(|executable| remove::is_gone(executable.as_ref()))
}

/// Whether the project's lock file lists packages, and not this one.
fn has_dropped(manifest: &Path, package: &str) -> bool {
    let lock_file = read_limited(&manifest.with_file_name("Cargo.lock")).unwrap_or_default();
    let lines = str::from_utf8(&lock_file).unwrap_or_default().lines();
    let mut names = lines.filter_map(|line| strings_in(value_in(line, "name")?).next()).peekable();
    let folded = |byte: u8| if byte == b'-' { b'_' } else { byte.to_ascii_lowercase() };
    let is_it = |name: String| name.bytes().map(folded).eq(package.bytes().map(folded));
    names.peek().is_some() && !names.any(is_it)
}

pub(crate) fn this_host() -> Option<&'static str> {
    static HOST: OnceLock<Option<String>> = OnceLock::new();
    HOST.get_or_init(imp::host_name).as_deref()
}
