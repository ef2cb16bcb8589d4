//! Why access to a path in a depot was denied, and the command that mends it.

use std::path::Path;

/// The names that stand directly in a depot.
#[cfg(unix)]
const DEPOT_PARTS: [&str; 4] = ["scratchspaces", "bookkeeping-v1", "preferences", "artifacts"];

#[cfg(unix)]
pub(super) fn advice(path: &Path) -> Option<String> {
    use std::os::unix::fs::MetadataExt;

    let me = this_user();
    let owner_of = |path: &Path| std::fs::metadata(path).ok().map(|found| found.uid());
    // What lies beneath a closed directory cannot even be looked at.
    let mut visible = path.ancestors().skip_while(|path| owner_of(path).is_none());
    let nearest = visible.next()?;
    let depot = path
        .ancestors()
        .find(|part| DEPOT_PARTS.iter().any(|name| part.ends_with(name)))
        .and_then(Path::parent);
    let is_in_depot = |path: &Path| depot.is_some_and(|depot| path.starts_with(depot));
    let owner = owner_of(nearest)?;
    if owner == me {
        let target = depot.filter(|_| is_in_depot(nearest)).unwrap_or(nearest);
        let options = if is_in_depot(nearest) { "-R u+rwX" } else { "u+rwX" };
        let command = format!("chmod {options} {}", quoted(target));
        return Some(format!(
            "the mode of {} or of its folder forbids it, which `{command}` mends",
            nearest.display()
        ));
    }
    let name = if owner == 0 { "root".to_owned() } else { format!("user {owner}") };
    let fact =
        format!("{} belongs to {name}, as after a run with sudo or in an image build", nearest.display());
    // Never more than the depot, or than what another user made inside this user's own directory.
    let mut top = nearest;
    for above in visible {
        if owner_of(above) == Some(me) {
            let top = depot.filter(|depot| top.starts_with(depot)).unwrap_or(top);
            return Some(format!("{fact}; take it back with `sudo chown -R {me} {}`", quoted(top)));
        }
        top = above;
    }
    let Some(depot) = depot.filter(|_| is_in_depot(nearest)).map(quoted) else {
        return Some(format!("{} belongs to {name}", nearest.display()));
    };
    Some(format!(
        "{fact}; take it with `sudo chown -R {me} {depot}`, or let everyone read it with `sudo chmod -R a+rX {depot}`"
    ))
}

#[cfg(not(unix))]
pub(super) fn advice(_path: &Path) -> Option<String> {
    None
}

/// The path as one word of a shell's command.
#[cfg(unix)]
fn quoted(path: &Path) -> String {
    let text = path.to_string_lossy();
    if text.chars().all(|c| c.is_ascii_alphanumeric() || "/._-+".contains(c)) {
        return text.into_owned();
    }
    format!("'{}'", text.replace('\'', r"'\''"))
}

/// The effective user's number, which tells a wrong mode from a wrong owner.
#[cfg(unix)]
#[allow(unsafe_code)]
pub(crate) fn this_user() -> u32 {
    // SAFETY: the call has no arguments and cannot fail.
    unsafe { libc::geteuid() }
}
