//! Where a declared path leads.

use std::path::{Path, PathBuf};

use crate::{Node, Origin, Value};

/// What paths start at, other than the file that sets them.
#[derive(Clone, Copy)]
pub struct Surroundings<'a> {
    /// What `~` means.
    pub home: Option<&'a Path>,
    /// Asked only when a relative path comes from no file.
    pub working_directory: fn() -> Option<PathBuf>,
}

impl Surroundings<'_> {
    /// Makes each path in `node` absolute: `~` is the home, and a relative one starts at the file of
    /// `origin`, or else at the working directory, which is then noted in `used`.
    pub fn expand(
        self,
        node: &mut Node,
        origin: &Origin,
        used: &mut Option<PathBuf>,
    ) -> Result<(), &'static str> {
        let text = match &mut node.value {
            // WebAssembly has no place for a path to start from, so it stays as it was written.
            _ if !cfg!(any(unix, windows)) => return Ok(()),
            Value::Array(paths) => return paths.iter_mut().try_for_each(|it| self.expand(it, origin, used)),
            Value::String(text) if !text.is_empty() && !Path::new(text).is_absolute() => text,
            _ => return Ok(()),
        };
        let path = Path::new(text);
        let whole = match (path.strip_prefix("~"), origin.directory()) {
            (Ok(rest), _) => self.home.ok_or(NO_HOME)?.join(rest),
            _ if text.starts_with('~') && path.components().count() > 1 => return Err(LOGIN_NAME),
            (_, Some(directory)) => directory.join(path),
            (_, None) => used.insert((self.working_directory)().ok_or(NO_DIRECTORY)?).join(path),
        };
        let whole = PathBuf::from_iter(whole.components()).into_os_string();
        *text = whole.into_string().map_err(|_| "it starts in a directory whose name is not UTF-8")?;
        Ok(())
    }
}

const NO_HOME: &str = "it starts with `~`, and there is no home directory";
const NO_DIRECTORY: &str = "it is relative, and the working directory is not known";
const LOGIN_NAME: &str = "a `~` with a login name is not expanded; write it in full, or start it with `./`";

/// What is odd about a path, or one in an array, that was written as for a shell or for Windows.
pub(super) fn doubt(node: &Node) -> Option<&'static str> {
    if let Some(elements) = node.as_array() {
        return elements.iter().find_map(doubt);
    }
    let path = node.as_str()?;
    if path.contains(char::is_control) {
        return Some("holds a control character; a path with `\\` needs 'single quotes' in TOML");
    }
    (path.starts_with(['~', '$', '%']) && !Path::new(path).starts_with("~")).then_some(
        "is taken as a relative path, since only a leading `~/` is expanded; write it in full, or start it with `./`",
    )
}
