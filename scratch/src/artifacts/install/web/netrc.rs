//! Reading `.netrc`. Its `default` entry is never used: that would go to any host that a
//! dependency's `Artifacts.toml` names.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use crate::Context;
use crate::fs::imp::HOME_VARIABLE;

/// The values of `machine`, `login`, `password` and `account`.
type Entry = HashMap<&'static str, Vec<u8>>;

/// `login:password` from the first entry for `host` that has a password, and the file that has it.
/// With a `user`, only that login will do.
pub(super) fn look_up(host: &str, user: Option<&[u8]>) -> Option<(Vec<u8>, PathBuf)> {
    let context = Context::current();
    let variable = |name| context.environment().get(name).filter(|value| !value.is_empty()).map(Path::new);
    let places = match variable("NETRC") {
        Some(named) => vec![named.to_owned()],
        // The second name is usual on Windows.
        None => variable(HOME_VARIABLE).map(|home| vec![home.join(".netrc"), home.join("_netrc")])?,
    };
    let path = places.into_iter().find(|path| path.exists())?;
    let text = std::fs::read(&path).inspect_err(|error| log::warn!("cannot read {path:?}: {error}")).ok()?;
    let pair = entries(text.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(&text)).iter().find_map(|entry| {
        entry.get("machine").filter(|machine| machine.eq_ignore_ascii_case(host.as_bytes()))?;
        let login = entry.get("login").map_or(&[][..], Vec::as_slice);
        let user = Some(user.unwrap_or(login)).filter(|user| login.is_empty() || *user == login)?;
        Some([user, entry.get("password")?].join(&b':'))
    });
    Some((pair?, path))
}

fn entries(text: &[u8]) -> Vec<Entry> {
    let (mut entries, mut lines) = (vec![Entry::new()], text.split(|byte| *byte == b'\n'));
    // The keyword whose value comes next, perhaps on a later line.
    let mut pending = None;
    while let Some(line) = lines.next() {
        let mut rest = line.trim_ascii_end();
        for (index, word) in std::iter::from_fn(|| take_word(&mut rest)).enumerate() {
            let (keyword, last) = (word.to_ascii_lowercase(), entries.len() - 1);
            // A value may be missing, as when a script's variable was empty, and the next line start another entry.
            let starts_entry = matches!(&keyword[..], b"machine" | b"default");
            if let Some(key) = pending.take().filter(|_| !(index == 0 && starts_entry)) {
                entries[last].insert(key, word);
                continue;
            }
            pending = match &keyword[..] {
                b"machine" => Some("machine"),
                b"login" | b"user" => Some("login"),
                b"password" => Some("password"),
                b"account" => Some("account"),
                // Only here does `#` start a comment, since a password may start with one.
                [b'#', ..] => break,
                // A macro lasts until an empty line.
                b"macdef" => {
                    lines.find(|line| line.trim_ascii().is_empty());
                    break;
                }
                _ => None,
            };
            // A second login or password is another host's, whose `machine` is misspelt or commented out.
            if starts_entry || pending.is_some_and(|key| entries[last].contains_key(key)) {
                entries.push(Entry::new());
            }
        }
    }
    entries
}

/// A word, or text in double quotes in which `\` starts an escape. A quote that is not closed ends with its line, so
/// that it swallows no other host's entry.
fn take_word(line: &mut &[u8]) -> Option<Vec<u8>> {
    let is_quoted = *line.trim_ascii_start().first()? == b'"';
    let (mut word, mut bytes) = (Vec::new(), line.trim_ascii_start()[usize::from(is_quoted)..].iter());
    let is_end = |byte: u8| if is_quoted { byte == b'"' } else { byte.is_ascii_whitespace() };
    let unescape = |letter: &u8| match letter {
        b'n' => b'\n',
        b'r' => b'\r',
        b't' => b'\t',
        other => *other,
    };
    while let Some(&byte) = bytes.next().filter(|byte| !is_end(**byte)) {
        word.extend(if byte == b'\\' && is_quoted { bytes.next().map(unescape) } else { Some(byte) });
    }
    *line = bytes.as_slice();
    Some(word)
}
