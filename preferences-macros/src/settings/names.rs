//! Rust's names for keys and choices.

use crate::error::Result;

/// The keywords that not even `r#` makes a name of.
const RESERVED: [&str; 4] = ["crate", "self", "Self", "super"];

const HELP: &str =
    "help: change it in Cargo.toml, where `was` keeps an old key loading; or use `preference!`";

/// The names of a module's types, a struct's fields or an enum's variants, each with what it stands for.
pub(super) struct Names {
    noun: &'static str,
    taken: Vec<(String, String)>,
}

impl Names {
    pub(super) fn of(noun: &'static str) -> Self {
        Self { noun, taken: Vec::new() }
    }

    /// Fails if `source` has no name, or one that is taken.
    pub(super) fn claim(&mut self, name: Option<String>, source: String) -> Result<String> {
        let noun = self.noun;
        let name = name.ok_or_else(|| format!("{source} cannot name a {noun} in Rust\n{HELP}"))?;
        if let Some((_, other)) = self.taken.iter().find(|(taken, _)| *taken == name) {
            return Err(format!("{other} and {source} would both be the {noun} `{name}`\n{HELP}").into());
        }
        self.taken.push((name.clone(), source));
        Ok(name)
    }
}

/// `max_depth` for `max-depth` or `maxDepth`. `None` if there can be no such field.
pub(super) fn field(key: &str) -> Option<String> {
    let name = words(key).join("_").to_lowercase();
    identifier(if name.starts_with(char::is_numeric) { format!("_{name}") } else { name })
}

/// `ServerMode` for `server.mode`, `CPlusPlus` for `c++`, and `V3_10` for `3.10`.
pub(super) fn type_or_variant(text: &str) -> Option<String> {
    let mut name = String::new();
    for word in words(&text.replace('+', " plus ").replace('#', " sharp ").replace('*', " star ")) {
        let mut characters = word.chars();
        if word.starts_with(char::is_numeric) && !name.ends_with(char::is_alphabetic) {
            name.push(if name.is_empty() { 'V' } else { '_' });
        }
        name.extend(characters.next().into_iter().flat_map(char::to_uppercase));
        name += &characters.as_str().to_lowercase();
    }
    identifier(match name.as_str() {
        "Self" => "Self_".to_owned(),
        _ if text.is_empty() => "Empty".to_owned(),
        _ => name,
    })
}

fn words(text: &str) -> Vec<String> {
    let mut spaced = String::new();
    for character in text.chars() {
        spaced.extend((character.is_uppercase() && spaced.ends_with(char::is_lowercase)).then_some(' '));
        spaced.push(if character.is_alphanumeric() { character } else { ' ' });
    }
    spaced.split_whitespace().map(str::to_owned).collect()
}

fn identifier(name: String) -> Option<String> {
    let is_valid = || name.is_ascii() || syn::parse_str::<syn::Ident>(&name).is_ok();
    (!name.is_empty() && !RESERVED.contains(&name.as_str()) && is_valid()).then_some(name)
}
