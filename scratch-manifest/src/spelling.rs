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
pub fn nearest<'a>(typed: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let typed: Vec<char> = fold(typed).chars().collect();
    let mut best = None;
    let mut allowed = typed.len().max(3) / 3;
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

/// Two letters that changed places count as one mistake.
fn edit_distance(left: &[char], right: &[char]) -> usize {
    let (mut before_last, mut last): (Vec<usize>, Vec<usize>) = (Vec::new(), (0..=right.len()).collect());
    for (line, left_letter) in left.iter().enumerate() {
        let mut row = vec![line + 1];
        for (column, right_letter) in right.iter().enumerate() {
            let substituted = last[column] + usize::from(left_letter != right_letter);
            let mut distance = substituted.min(last[column + 1] + 1).min(row[column] + 1);
            if line > 0 && column > 0 && (left[line - 1], right[column - 1]) == (*right_letter, *left_letter)
            {
                distance = distance.min(before_last[column - 1] + 1);
            }
            row.push(distance);
        }
        before_last = std::mem::replace(&mut last, row);
    }
    last[right.len()]
}

/// The start of `text`, short enough to quote in a message.
pub fn excerpt(text: &str) -> Cow<'_, str> {
    match text.char_indices().nth(80) {
        Some((end, _)) => Cow::Owned(format!("{}…", &text[..end])),
        None => Cow::Borrowed(text),
    }
}

#[cfg(test)]
mod tests {
    use super::nearest;

    #[test]
    fn only_a_close_name_is_offered() {
        let offer = |typed| nearest(typed, ["text", "gpu", "threads", "buffer_size"]);
        assert_eq!(["gup", "thraeds", "Bufer-Size"].map(offer), ["gpu", "threads", "buffer_size"].map(Some));
        assert_eq!(["net", "", "trees"].map(offer), [None; 3]);
    }
}
