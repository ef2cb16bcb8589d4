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
    let (mut is_wanted, mut login, mut password) = (false, Vec::new(), None);
    let is_user = |login: &[u8]| login.is_empty() || user.is_none_or(|user| user == login);
    while let Some(keyword) = words.keyword() {
        match &keyword[..] {
            b"machine" | b"default" if is_wanted && password.is_some() && is_user(&login) => break,
            b"machine" | b"default" => {
                is_wanted = keyword == b"machine" && words.value()?.eq_ignore_ascii_case(host.as_bytes());
                (login, password) = (Vec::new(), None);
            }
            b"login" | b"user" => login = words.value()?,
            b"password" => password = words.value(),
            b"account" => drop(words.value()),
            b"macdef" => words.skip_macro(),
            _ => {}
        }
    }
    let password = password.filter(|_| is_wanted && is_user(&login))?;
    Some([user.unwrap_or(&login), &password].join(&b':'))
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
        self.value().map(|word| word.to_ascii_lowercase())
    }

    /// A word, or text in double quotes in which `\` protects the next character.
    fn value(&mut self) -> Option<Vec<u8>> {
        let text = self.0.trim_ascii_start();
        if *text.first()? != b'"' {
            let (word, rest) =
                text.split_at(text.iter().position(u8::is_ascii_whitespace).unwrap_or(text.len()));
            self.0 = rest;
            return Some(word.to_vec());
        }
        let (mut word, mut bytes) = (Vec::new(), text[1..].iter());
        // A quote that is not closed ends with its line, so that it swallows no other host's entry.
        while let Some(byte) = bytes.next().filter(|byte| !b"\"\r\n".contains(byte)) {
            word.push(*if *byte == b'\\' { bytes.next()? } else { byte });
        }
        self.0 = bytes.as_slice();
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
