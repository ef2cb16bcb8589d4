//! When two spellings are the same name, and which name a misspelling was meant to be.

use std::borrow::Cow;

/// The form that all spellings of a name share: lower case, with `-` as `_`.
pub fn fold(name: &str) -> Cow<'_, str> {
    if name.bytes().all(|byte| byte.is_ascii() && byte != b'-' && !byte.is_ascii_uppercase()) {
        return Cow::Borrowed(name);
    }
    let underscored = name.chars().map(|c| if c == '-' { '_' } else { c });
    Cow::Owned(underscored.flat_map(char::to_lowercase).collect())
}

/// Whether two names differ at most in letter case and `-` for `_`.
pub fn same_name(left: &str, right: &str) -> bool {
    left == right || fold(left) == fold(right)
}

/// The candidate that `typed` is most likely a misspelling of, if any is close.
pub fn nearest<'a>(typed: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let typed: Vec<char> = fold(typed).chars().collect();
    let mut best = None;
    let mut allowed = typed.len() / 3 + 1;
    for candidate in candidates {
        let letters: Vec<char> = fold(candidate).chars().collect();
        if letters.len().abs_diff(typed.len()) > allowed {
            continue;
        }
        let distance = edit_distance(&typed, &letters);
        if distance < allowed || (distance == allowed && best.is_none()) {
            (best, allowed) = (Some(candidate), distance);
        }
    }
    best
}

fn edit_distance(left: &[char], right: &[char]) -> usize {
    let mut row: Vec<usize> = (0..=right.len()).collect();
    for (index, left_letter) in left.iter().enumerate() {
        let mut diagonal = std::mem::replace(&mut row[0], index + 1);
        for (column, right_letter) in right.iter().enumerate() {
            let substituted = diagonal + usize::from(left_letter != right_letter);
            diagonal = row[column + 1];
            row[column + 1] = substituted.min(diagonal + 1).min(row[column] + 1);
        }
    }
    row[right.len()]
}

/// The start of `text`, short enough to quote in a message.
pub fn excerpt(text: &str) -> Cow<'_, str> {
    match text.char_indices().nth(80) {
        Some((end, _)) => Cow::Owned(format!("{}…", &text[..end])),
        None => Cow::Borrowed(text),
    }
}
