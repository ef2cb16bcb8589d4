//! Reading `.netrc`. Its `default` entry is never used: that would go to any host that a
//! dependency's `Artifacts.toml` names.

use std::fs;
use std::path::{Path, PathBuf};

use scratch_manifest::is_absent;

use crate::Context;
use crate::fs::imp;

/// `login:password` for `host`, and the file that has them. With a `user`, only that login will do.
pub(super) fn look_up(context: &Context, host: &str, user: Option<&[u8]>) -> Option<(Vec<u8>, PathBuf)> {
    let variable = |name| context.environment().get(name).filter(|value| !value.is_empty()).map(Path::new);
    let path = match variable("NETRC") {
        Some(named) => named.to_owned(),
        None => {
            let home = variable(imp::HOME_VARIABLE)?;
            // The second name is usual on Windows.
            [".netrc", "_netrc"].map(|name| home.join(name)).into_iter().find(|path| path.exists())?
        }
    };
    let warn = |error: &std::io::Error| {
        if !is_absent(error) {
            log::warn!("cannot read {}: {error}", path.display());
        }
    };
    let bytes = fs::read(&path).inspect_err(warn).ok()?;
    Some((login_in(bytes.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(&bytes), host, user)?, path))
}

/// From the first entry for `host` that has a password.
fn login_in(text: &[u8], host: &str, user: Option<&[u8]>) -> Option<Vec<u8>> {
    let mut words = NetrcWords(text);
    let (mut is_wanted, mut login, mut password) = (false, None::<Vec<u8>>, None::<Option<Vec<u8>>>);
    loop {
        let keyword = words.keyword();
        let ends_entry = match keyword.as_deref() {
            None | Some(b"machine" | b"default") => true,
            // A second one is another host's, whose `machine` is misspelt or commented out.
            Some(b"login" | b"user") => login.is_some(),
            Some(b"password") => password.is_some(),
            Some(_) => false,
        };
        if ends_entry {
            let login = login.take().unwrap_or_default();
            let is_user = login.is_empty() || user.is_none_or(|user| user == login);
            if let Some(password) = password.take().flatten().filter(|_| is_wanted && is_user) {
                return Some([user.unwrap_or(&login), &password].join(&b':'));
            }
            is_wanted = false;
        }
        match &keyword?[..] {
            b"machine" => {
                is_wanted = words.value().is_some_and(|it| it.eq_ignore_ascii_case(host.as_bytes()))
            }
            b"login" | b"user" => login = Some(words.value().unwrap_or_default()),
            b"password" => password = Some(words.value()),
            b"account" => drop(words.value()),
            b"macdef" => words.skip_macro(),
            _ => {}
        }
    }
}

/// What is left of the text.
struct NetrcWords<'a>(&'a [u8]);

impl NetrcWords<'_> {
    /// In lower case. Only here does `#` start a comment, since a password may start with one.
    fn keyword(&mut self) -> Option<Vec<u8>> {
        while self.0.trim_ascii_start().starts_with(b"#") {
            self.0 = self.0.trim_ascii_start();
            self.line();
        }
        self.word().map(|word| word.to_ascii_lowercase())
    }

    /// `None` if it is missing, as when a script's variable was empty, and a later line starts another entry.
    fn value(&mut self) -> Option<Vec<u8>> {
        let is_on_later_line = self.0.iter().take_while(|it| it.is_ascii_whitespace()).any(|it| *it == b'\n');
        let next = NetrcWords(self.0).word().map(|word| word.to_ascii_lowercase());
        if is_on_later_line && matches!(next.as_deref(), Some(b"machine" | b"default")) {
            return None;
        }
        self.word()
    }

    /// A word, or text in double quotes in which `\` starts an escape.
    fn word(&mut self) -> Option<Vec<u8>> {
        let text = self.0.trim_ascii_start();
        if *text.first()? != b'"' {
            let (word, rest) =
                text.split_at(text.iter().position(u8::is_ascii_whitespace).unwrap_or(text.len()));
            self.0 = rest;
            return Some(word.to_vec());
        }
        // A quote that is not closed ends with its line, so that it swallows no other host's entry.
        let end = text.iter().position(|byte| b"\r\n".contains(byte)).unwrap_or(text.len());
        let (mut word, mut bytes) = (Vec::new(), text[1..end].iter());
        while let Some(byte) = bytes.next().filter(|byte| **byte != b'"') {
            word.extend(match byte {
                b'\\' => bytes.next().map(|escaped| match escaped {
                    b'n' => b'\n',
                    b'r' => b'\r',
                    b't' => b'\t',
                    other => *other,
                }),
                _ => Some(*byte),
            });
        }
        self.0 = &text[end - bytes.len()..];
        Some(word)
    }

    fn line(&mut self) -> &[u8] {
        let end = self.0.iter().position(|byte| *byte == b'\n').map_or(self.0.len(), |end| end + 1);
        let (line, rest) = self.0.split_at(end);
        self.0 = rest;
        line
    }

    /// A macro lasts until an empty line.
    fn skip_macro(&mut self) {
        self.line();
        while !self.line().trim_ascii().is_empty() {}
    }
}
