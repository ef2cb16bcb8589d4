//! The command, run as a process. `SNAPSHOTS=overwrite` rewrites the transcripts.

mod artifact;
mod check;
mod declared;
#[cfg(unix)]
mod guide;
mod init;
mod machine;
mod names;
mod prefs;
mod spaces;
#[cfg(unix)]
mod terminal;
mod usage;
