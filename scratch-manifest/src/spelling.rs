//! When two spellings are the same name, and which name a misspelling was meant to be.

use std::borrow::Cow;

/// The form that all spellings of a name share: lower case, with `-` as `_`.
pub fn fold(name: &str) -> Cow<'_, str> {
    if name.bytes().all(|byte| byte.is_ascii() && byte != b'-' && !byte.is_ascii_uppercase()) {
        return Cow::Borrowed(name);
    }
    if name.is_ascii() {
        return Cow::Owned(name.replace('-', "_").to_ascii_lowercase());
    }
    let underscored = name.chars().map(|c| if c == '-' { '_' } else { c });
    Cow::Owned(underscored.flat_map(char::to_lowercase).collect())
}

/// Whether two names differ at most in letter case and `-` for `_`.
pub fn same_name(left: &str, right: &str) -> bool {
    let folded = |byte: u8| if byte == b'-' { b'_' } else { byte.to_ascii_lowercase() };
    if !(left.is_ascii() && right.is_ascii()) {
        return fold(left) == fold(right);
    }
    left.len() == right.len() && left.bytes().zip(right.bytes()).all(|(a, b)| folded(a) == folded(b))
}

/// Whether two keys are one. A key of one character, such as a key binding, has no other spelling.
pub fn same_key(left: &str, right: &str) -> bool {
    same_name(left, right) && (left == right || !is_one_character(left))
}

pub(crate) fn is_one_character(key: &str) -> bool {
    key.chars().nth(1).is_none()
}

/// The candidate that `typed` is most likely a misspelling of, if any is close.
#[cfg(feature = "documents")]
pub fn nearest<'a>(typed: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let typed = fold(typed);
    let length = typed.chars().count();
    let allowed = length.max(3) / 3;
    // The lengths alone rule out a huge key, whose distance would take long to work out.
    let possible = candidates.into_iter().filter(|it| it.chars().count().abs_diff(length) <= allowed);
    let distances = possible.map(|candidate| (strsim::osa_distance(&typed, &fold(candidate)), candidate));
    let (distance, nearest) = distances.min_by_key(|(distance, _)| *distance)?;
    (distance <= allowed).then_some(nearest)
}

/// The start of `text`, short enough to quote in a message.
pub fn excerpt(text: &str) -> Cow<'_, str> {
    match text.char_indices().nth(80) {
        Some((end, _)) => Cow::Owned(format!("{}…", &text[..end])),
        None => Cow::Borrowed(text),
    }
}

#[cfg(all(test, feature = "documents"))]
mod tests {
    use super::nearest;

    #[test]
    fn only_a_close_name_is_offered() {
        let offer = |typed| nearest(typed, ["text", "gpu", "threads", "buffer_size"]);
        assert_eq!(["gup", "thraeds", "Bufer-Size"].map(offer), ["gpu", "threads", "buffer_size"].map(Some));
        assert_eq!(["net", "", "trees"].map(offer), [None; 3]);
    }
}
