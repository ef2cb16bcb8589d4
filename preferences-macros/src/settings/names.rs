//! Rust's names for keys and choices.

/// The keywords that not even `r#` makes a name of.
const RESERVED: [&str; 4] = ["crate", "self", "Self", "super"];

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
        if word.starts_with(char::is_numeric) {
            name += if name.is_empty() {
                "V"
            } else if name.ends_with(char::is_numeric) {
                "_"
            } else {
                ""
            };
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
