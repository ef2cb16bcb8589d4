//! Declared types and TOML values, as Rust.

use proc_macro2::TokenStream;
use quote::quote;
use scratch_manifest::preferences::declared::{Declaration, Scalar, Type};
use scratch_manifest::{Node, Note, Value, printable, render, units};

use crate::error::Result;

/// The type that a declared one has at run time, with `table` for what is free-form.
pub(crate) fn owned_type(kind: Type, table: &str) -> String {
    let scalar = match kind.scalar {
        Scalar::String => "::std::string::String",
        Scalar::Path => "::std::path::PathBuf",
        Scalar::Duration => "::core::time::Duration",
        Scalar::Size => "::core::primitive::u64",
        Scalar::Table | Scalar::Any => table,
        primitive => &format!("::core::primitive::{}", primitive.name()),
    };
    format!("{}{scalar}{}", "::std::vec::Vec<".repeat(kind.depth), ">".repeat(kind.depth))
}

/// The type that a declared one has as a constant. A table has none.
pub(crate) fn constant_type(kind: Type) -> Option<String> {
    let scalar = match kind.scalar {
        Scalar::Table | Scalar::Any => return None,
        Scalar::String | Scalar::Path => "&::core::primitive::str",
        scalar => &owned_type(Type { scalar, depth: 0 }, ""),
    };
    Some(format!("{}{scalar}{}", "&[".repeat(kind.depth), "]".repeat(kind.depth)))
}

/// The declared type that a constant's stands for, if a constant can have it.
pub(crate) fn kind_of(written: &TokenStream) -> Option<Type> {
    let mut text: String = written.to_string().split_whitespace().collect();
    for path in ["'static", "core::primitive::", "std::primitive::", "core::time::", "std::time::", "::"] {
        text = text.replace(path, "");
    }
    let scalar = match text.trim_start_matches("&[").trim_end_matches(']') {
        "&str" => Scalar::String,
        "Duration" => Scalar::Duration,
        name => match Type::parse(name)?.scalar {
            primitive @ (Scalar::Bool | Scalar::Integer(_) | Scalar::Float(_)) => primitive,
            _ => return None,
        },
    };
    Some(Type { scalar, depth: text.matches("&[").count() })
}

/// The expression for `node`, which messages call `subject`. It accepts what a declaration of that type would.
pub(crate) fn of(kind: Type, node: &Node, subject: &str) -> Result<TokenStream> {
    let (rule, mut node) = (Declaration::new(Vec::new(), kind, false), node.clone());
    rule.read(&mut node);
    let wrong = |expected: &str| Err(mismatch(subject, &node, expected).into());
    match (kind.scalar, &node.value) {
        (scalar, Value::Array(elements)) if kind.depth > 0 => {
            let inner = Type { scalar, depth: kind.depth - 1 };
            let element = |(index, node)| of(inner, node, &format!("element {index} of {subject}"));
            let elements: Vec<_> = elements.iter().enumerate().map(element).collect::<Result<_>>()?;
            Ok(quote!(&[#(#elements),*]))
        }
        (Scalar::Integer(name), _) if kind.depth == 0 => integer(name, node.clone(), subject),
        _ if kind == Type::STRING && rule.offender(&node).is_some() => wrong("a string, in quotes"),
        _ if rule.offender(&node).is_some() => wrong(&rule.expectation()),
        (Scalar::Duration, Value::String(text)) => {
            let duration = units::duration(text).unwrap_or_default();
            let (seconds, nanoseconds) = (duration.as_secs(), duration.subsec_nanos());
            Ok(quote!(const { ::core::time::Duration::new(#seconds, #nanoseconds) }))
        }
        (Scalar::Float(name), Value::Float(number)) => Ok(float(name, *number)),
        (Scalar::Float(name), Value::Integer(number)) => Ok(float(name, *number as f64)),
        (_, Value::Boolean(boolean)) => Ok(quote!(#boolean)),
        (_, Value::String(text)) => Ok(string(text)),
        (_, date) => Ok(string(&render::inline(date))),
    }
}

/// Says that `node` is not what was `expected`, and where it stands.
pub(crate) fn mismatch(subject: &str, node: &Node, expected: &str) -> String {
    let kind = node.value.type_name();
    // A table's values may be secrets, and have nothing to do with the mistake.
    let found = if node.as_table().is_some() { kind } else { &format!("{} ({kind})", node.excerpt()) };
    format!("{subject} is {found}, but must be {expected}\nhelp: correct it at {}", node.origin)
}

/// A string literal without the characters that reverse text, which rustc refuses.
pub(crate) fn string(text: &str) -> TokenStream {
    let reverses = |character| matches!(character, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}');
    // Text that is parsed goes into the crate's hash, and a path there would make it differ among checkouts.
    let escaped = text.contains(reverses).then(|| format!("\"{}\"", text.escape_default()).parse().ok());
    escaped.flatten().unwrap_or_else(|| quote!(#text))
}

fn integer(name: &str, mut node: Node, subject: &str) -> Result<TokenStream> {
    if let Some(Note::Bytes(bytes)) = node.note.as_deref() {
        node.value = i64::try_from(*bytes).map_or(Value::String(bytes.to_string()), Value::Integer);
    }
    let misfit = |pointer_width| {
        let rule = Declaration::new(Vec::new(), Type::parse(&name.replace("size", pointer_width))?, false);
        Some(mismatch(subject, rule.offender(&node)?, &format!("{} (`{name}`)", rule.expectation())))
    };
    if let Some(message) = misfit("64") {
        return Err(message.into());
    }
    // The macro runs on the host, so only the compiler knows how wide the target's pointers are.
    let checks = TokenStream::from_iter(["16", "32"].into_iter().filter_map(|width| {
        let message = string(&printable(&misfit(width)?));
        Some(quote!(#[cfg(target_pointer_width = #width)] ::core::compile_error!(#message);))
    }));
    let digits =
        node.as_large_integer().map_or_else(|| render::inline(&node.value), |it| it.replace('+', ""));
    let value: TokenStream = digits.parse()?;
    Ok(if checks.is_empty() { value } else { quote!({ #checks #value }) })
}

/// Infinities and NaN have no literal. The inline constant keeps a slice of these `'static`.
fn float(name: &str, number: f64) -> TokenStream {
    let (single, double) = ((number as f32).to_bits(), number.to_bits());
    let call = if name == "f32" { quote!(f32::from_bits(#single)) } else { quote!(f64::from_bits(#double)) };
    quote!(const { ::core::primitive::#call })
}
