//! A context as the environment of a child process.

use std::env;
use std::ffi::OsStr;
use std::process::Command;

use super::environment::is_ours;
use super::settings::{CONFIG_HOME, DEPOT_PATH, PROJECT, SPACES_DIRECTORY, Settings};

// Inline, so that only a program that calls it compiles it.
#[inline]
pub(super) fn pass_on(settings: &Settings, command: &mut Command) {
    let is_given = |command: &Command, name: &OsStr| command.get_envs().any(|(given, _)| given == name);
    for (name, value) in settings.environment.iter() {
        if !is_given(command, name.as_ref()) {
            command.env(name, value);
        }
    }
    for (name, _) in crate::fs::imp::variables() {
        if name.to_str().is_some_and(is_ours) && !is_given(command, &name) {
            command.env_remove(name);
        }
    }

    let depots =
        env::join_paths(settings.depots.iter().filter_map(|depot| depot.entry(&settings.environment)));
    command.env(
        DEPOT_PATH,
        depots.unwrap_or_else(|error| {
            log::error!("a child process cannot be given these depots, and will not start: {error}");
            // No system takes this in a variable. A child that started would use the user's real depot.
            "\0".into()
        }),
    );
    // A project that cannot be found is left for the child to look for, and to report.
    if let Ok(manifest) = settings.project.manifest(&settings.environment) {
        command.env(PROJECT, manifest.unwrap_or("".as_ref()));
    }
    let config_home = settings.temporary.as_ref().and_then(|_| settings.config_home());
    command.envs(config_home.map(|directory| (CONFIG_HOME, directory)));
    match &settings.moved_spaces {
        Some(directory) => command.env(SPACES_DIRECTORY, directory),
        None => command.env_remove(SPACES_DIRECTORY),
    };
}
