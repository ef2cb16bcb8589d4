//! Opening a preferences file in the user's editor.

use std::ffi::{OsStr, OsString};
use std::io::{self, IsTerminal};
use std::path::Path;
use std::process::Command;
use std::{env, fs};

use crate::terminal::{Error, Result, one_line, short_path};

/// Waits for the editor. A file that does not exist starts as the `template`, and is
/// removed again if it stays so.
pub fn edit(file: &Path, template: String) -> Result<()> {
    let editor = editor()?;
    let template = file.symlink_metadata().is_err().then_some(template);
    if let Some(template) = &template {
        scratch::__private::replace_if_unchanged(file, b"", template.as_bytes())?;
    }
    let status = command(&editor, file).status();
    if template.is_some_and(|template| fs::read(file).is_ok_and(|contents| contents == template.as_bytes())) {
        let _ = fs::remove_file(file);
    }
    let outcome = match status {
        Ok(status) if status.success() => return Ok(()),
        Ok(status) => format!("ended with {status}"),
        Err(cause) => format!("cannot be started: {cause}"),
    };
    Err(Error::new(format!("the editor `{}` {outcome}", one_line(editor.display())))
        .help(format!("set VISUAL or EDITOR to another, or open {} yourself", short_path(file))))
}

fn editor() -> Result<OsString> {
    let chosen = ["VISUAL", "EDITOR"].into_iter().filter_map(env::var_os).find(|it| !it.is_empty());
    let usual = || io::stdin().is_terminal().then(|| if cfg!(windows) { "notepad" } else { "vi" }.into());
    let missing = || Error::new("no editor is set, and there is no terminal").help("set VISUAL or EDITOR");
    chosen.or_else(usual).ok_or_else(missing)
}

/// As for git, the editor is a line for the shell, such as `code --wait`. The file never is.
fn command(editor: &OsStr, file: &Path) -> Command {
    let mut command;
    if Path::new(editor).is_file() && Path::new(editor).is_absolute() {
        command = Command::new(editor);
    } else if cfg!(windows) {
        let line = editor.to_string_lossy();
        let quoted = line.strip_prefix('"').and_then(|rest| rest.split_once('"'));
        let (program, options) = quoted.or_else(|| line.split_once(' ')).unwrap_or((&line, ""));
        // `Command` adds only `.exe`, and editors such as `code` start through a script.
        let path = env::var_os("PATH").unwrap_or_default();
        let script =
            env::split_paths(&path).map(|it| it.join(format!("{program}.cmd"))).find(|it| it.is_file());
        command = Command::new(script.unwrap_or(program.into()));
        command.args(options.split_whitespace());
    } else {
        command = Command::new("/bin/sh");
        command.arg("-c").arg(OsString::from_iter([editor, " \"$@\"".as_ref()])).arg("editor");
    }
    command.arg(file);
    command
}
