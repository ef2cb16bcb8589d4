//! Why access to a path was denied, and the command that mends it.
//!
//! A command reaches no further than a depot that this process uses, or else than one file or folder.

use std::fs::{self, Metadata};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use super::depots;

pub(super) fn advice(path: &Path) -> Option<String> {
    let me = this_user();
    // What lies beneath a closed directory cannot even be looked at.
    let visible = path.ancestors().filter_map(|path| Some((path, fs::metadata(path).ok()?)));
    let is_open = |found: &Metadata| {
        let needed = if found.is_dir() { 0o700 } else { 0o600 };
        found.uid() == me && found.mode() & needed == needed
    };
    // If the path and its folder are both open to this user, the cause is one that no command of ours mends.
    let (closed, found) = visible.take(2).find(|(_, found)| !is_open(found))?;
    let (shown, word) = (closed.display(), quoted(closed));
    let depot =
        depots::containing(path).filter(|depot| closed.starts_with(depot)).map(|depot| quoted(&depot));
    if found.uid() == me {
        let reach = depot.map_or(format!("u+rwX {word}"), |depot| format!("-R u+rwX {depot}"));
        return Some(format!("the mode of {shown} forbids it, which `chmod {reach}` mends"));
    }

    let owner = if found.uid() == 0 { "root".to_owned() } else { format!("user {}", found.uid()) };
    let fact = format!("{shown} belongs to {owner}, as after a run with sudo or in an image build");
    let is_mine = |path: &Path| fs::metadata(path).is_ok_and(|found| found.uid() == me);
    let for_all = if found.is_dir() { 0o005 } else { 0o004 };
    Some(match depot {
        Some(depot) if closed.ancestors().any(is_mine) || found.mode() & for_all == for_all => {
            format!("{fact}; take it with `sudo chown -R {me} {depot}`")
        }
        Some(depot) => format!(
            "{fact}; take it with `sudo chown -R {me} {depot}`, or let everyone read it with `sudo chmod -R a+rX {depot}`"
        ),
        None if found.is_file() || closed.parent().is_some_and(is_mine) => {
            format!("{fact}; take it with `sudo chown {me} {word}`")
        }
        None => format!("{shown} belongs to {owner}"),
    })
}

/// The path as one word of a shell's command.
fn quoted(path: &Path) -> String {
    let text = path.to_string_lossy();
    if text.chars().all(|c| c.is_ascii_alphanumeric() || "/._-+".contains(c)) {
        return text.into_owned();
    }
    format!("'{}'", text.replace('\'', r"'\''"))
}

/// The effective user's number, which tells a wrong mode from a wrong owner.
#[allow(unsafe_code)]
pub(crate) fn this_user() -> u32 {
    // SAFETY: the call has no arguments and cannot fail.
    unsafe { libc::geteuid() }
}
