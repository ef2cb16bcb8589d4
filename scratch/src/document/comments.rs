//! Finding comments.

use toml_edit::RawString;
use toml_parser::lexer::TokenKind;

/// The comments in a piece of TOML, each with its `#`.
pub(super) fn comments_in(text: &str) -> impl Iterator<Item = &str> {
    let comments = toml_parser::Source::new(text).lex().filter(|token| token.kind() == TokenKind::Comment);
    comments.map(|token| &text[token.span().start()..token.span().end()])
}

/// The blanks and comments that `toml_edit` keeps before or after something.
pub(super) fn text_of(decor: Option<&RawString>) -> String {
    decor.and_then(RawString::as_str).unwrap_or_default().to_owned()
}

/// How many of `lines` come before the next header and the comments that are about it.
pub(super) fn before_next_section(lines: &[&str]) -> usize {
    let Some(header) = lines.iter().position(|line| line.trim_start().starts_with('[')) else {
        return lines.len();
    };
    // `#:schema` is about the whole file.
    let is_heading = |line: &&str| line.trim_start().starts_with('#') && !line.starts_with("#:");
    lines[..header].iter().rposition(|line| !is_heading(line)).map_or(0, |last| last + 1)
}
