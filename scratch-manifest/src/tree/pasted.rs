//! What a web page, a word processor or a file manager leaves in pasted text.

/// What to do about the mistake at `offset`, if pasting explains it.
pub(crate) fn advice(text: &str, offset: usize) -> Option<String> {
    let (before, _) = text.split_at_checked(offset)?;
    let line = text[before.rfind('\n').map_or(0, |newline| newline + 1)..].lines().next()?;
    let start = line.trim_start();
    if text.contains('\0') {
        return Some("it holds NUL characters, as UTF-16 and UTF-32 do; save it as UTF-8".to_owned());
    }
    if let Some(fence) = ["```", "~~~"].into_iter().find(|fence| start.starts_with(fence)) {
        return Some(format!("remove the lines of the Markdown code fence ({fence})"));
    }
    if before
        .rsplit('"')
        .next()
        .is_some_and(|string| string.get(1..3) == Some(":\\") && !string.contains('\n'))
    {
        return Some("put a Windows path in 'single quotes', where `\\` is no escape".to_owned());
    }
    let (found, name) = outside_strings(line).find_map(|found| Some((found, lookalike(found)?)))?;
    Some(format!("retype the line, which holds U+{:04X}, {name}", u32::from(found)))
}

fn lookalike(character: char) -> Option<&'static str> {
    Some(match character {
        '\u{A0}' | '\u{2007}' | '\u{202F}' => "a no-break space",
        '\u{AD}' | '\u{200B}'..='\u{200F}' | '\u{2060}' | '\u{FEFF}' => "an invisible character",
        '‘' | '’' | '“' | '”' | '„' => "a curly quote",
        '\u{2010}'..='\u{2015}' | '\u{2212}' => "a dash that is not `-`",
        _ if character.is_whitespace() && !character.is_ascii() => "which only looks like a space",
        _ => return None,
    })
}

/// The characters of a line, but for its comment and the strings that it closes.
fn outside_strings(line: &str) -> impl Iterator<Item = char> {
    let mut rest = line.chars();
    std::iter::from_fn(move || {
        let character = rest.next().filter(|character| *character != '#')?;
        if matches!(character, '"' | '\'')
            && let Some((_, after)) = rest.as_str().split_once(character)
        {
            rest = after.chars();
        }
        Some(character)
    })
}
