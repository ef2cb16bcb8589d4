//! What to tell whoever runs the program. An application's users have no Cargo.

use scratch_manifest::preferences::variable_name;

use crate::context::application::{Application, DEPENDENCIES, FILE_NAME};
use crate::context::layout;
use crate::{Context, Error, ErrorKind, Package};

/// How to set a key at the top of the package's table.
pub(super) fn ways_to_set(package: &Package, key: &str) -> String {
    let (context, usual) = (Context::current(), variable_name(package.name(), &[key]));
    let Some(application) = context.application() else {
        let has_project = context.project_manifest().is_ok_and(|manifest| manifest.is_some());
        return match context.depots()[0].preferences() {
            _ if has_project => format!("with `cargo scratch prefs set {package} {key} VALUE` or {usual}"),
            Ok(directory) => format!(
                "in {} or with {usual}",
                directory.join(layout::preferences_file_name(package)).display()
            ),
            Err(_) => format!("with {usual}"),
        };
    };
    let (name, is_own) = (&application.name, *package == application.package);
    let variable = application.variable_for(&[key]).map(|own| if is_own { own } else { usual });
    let way = match (&application.config_command, &application.file) {
        (Some(command), _) if is_own => format!("with `{name} {command} set {key} VALUE`"),
        (Some(command), _) => format!("with `{name} {command} set {DEPENDENCIES}.{package}.{key} VALUE`"),
        (None, Some(file)) if is_own => format!("in {}", file.display()),
        (None, Some(file)) => format!("under `[{DEPENDENCIES}.{package}]` in {}", file.display()),
        (None, None) => format!("in the {FILE_NAME} of {name}"),
    };
    variable.iter().fold(way, |way, variable| format!("{way} or with {variable}"))
}

/// Adds the command that opens the application's own file, if the mistake is in that.
pub(super) fn with_way_to_edit(error: Error) -> Error {
    let is_mistake = matches!(error.kind(), ErrorKind::Parse | ErrorKind::WrongType | ErrorKind::Ambiguous);
    match Context::current().application() {
        Some(Application {
            name,
            file: Some(file),
            config_command: Some(command),
            is_file_given: false,
            ..
        }) if is_mistake && error.path() == Some(file) => {
            Error::new(error.kind(), format!("{error}; `{name} {command} edit` opens the file")).at(file)
        }
        _ => error,
    }
}
