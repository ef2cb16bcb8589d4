//! A TOML value as a Rust expression. It accepts what `Preferences::get` accepts for the same type.

use std::ops::RangeInclusive;

use proc_macro2::{Literal, TokenStream};
use quote::quote;
use scratch_manifest::{Node, Note, Value, printable, render, units};

use crate::value_type::ValueType;

/// The expression for `node`, or a message about `subject`, which is how messages call it.
pub(crate) fn literal(value_type: &ValueType, node: &Node, subject: &str) -> Result<TokenStream, String> {
    let wrong = |expected: &str| Err(mismatch(subject, node, expected));
    match (value_type, &node.value) {
        (ValueType::Bool, _) => {
            node.as_bool().map_or_else(|| wrong("`true` or `false`"), |it| Ok(quote!(#it)))
        }
        (ValueType::Duration, _) => match node.as_str().and_then(units::duration) {
            Some(duration) => {
                let (seconds, nanoseconds) = (duration.as_secs(), duration.subsec_nanos());
                Ok(quote!(const { ::core::time::Duration::new(#seconds, #nanoseconds) }))
            }
            None => wrong("a duration, with a unit as in \"90s\""),
        },
        (ValueType::Integer { is_signed, bits }, _) => integer(*is_signed, *bits, node, subject),
        (ValueType::F32, Value::Float(float)) if float.is_finite() && (*float as f32).is_infinite() => {
            wrong("a number within the range of f32")
        }
        (ValueType::F32, Value::Float(float)) => Ok(single(*float as f32)),
        (ValueType::F32, Value::Integer(integer)) => Ok(single(*integer as f32)),
        (ValueType::F64, Value::Float(float)) => Ok(double(*float)),
        (ValueType::F64, Value::Integer(integer)) => Ok(double(*integer as f64)),
        (ValueType::F32 | ValueType::F64, _) => wrong("a number"),
        (ValueType::Str, value) => match (node.as_str(), value) {
            (Some(text), _) => Ok(string(text)),
            (None, Value::Datetime(_)) => Ok(string(&render::inline(value))),
            (None, _) => wrong("a string, in quotes"),
        },
        (ValueType::Slice(element_type), Value::Array(nodes)) => {
            let mut elements = Vec::with_capacity(nodes.len());
            for (index, node) in nodes.iter().enumerate() {
                elements.push(literal(element_type, node, &format!("element {index} of {subject}"))?);
            }
            Ok(quote!(&[#(#elements),*]))
        }
        (ValueType::Slice(_), _) => wrong(&format!("an array, such as `{}`", value_type.sample())),
    }
}

/// Says that `node` is not what was `expected`, and where it stands.
pub(crate) fn mismatch(subject: &str, node: &Node, expected: &str) -> String {
    let kind = node.value.type_name();
    // A table's values may be secrets, and have nothing to do with the mistake.
    let found =
        if node.as_table().is_some() { kind.to_owned() } else { format!("{} ({kind})", node.excerpt()) };
    format!("{subject} is {found}, but must be {expected}\nhelp: correct it at {}", node.origin)
}

/// A string literal without the characters that reverse text, which rustc refuses.
pub(crate) fn string(text: &str) -> TokenStream {
    let reverses = |character| matches!(character, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}');
    // Text that is parsed goes into the crate's hash, and a path there would make it differ among checkouts.
    let escaped = text.contains(reverses).then(|| format!("\"{}\"", text.escape_default()).parse().ok());
    escaped.flatten().unwrap_or_else(|| quote!(#text))
}

fn integer(is_signed: bool, bits: Option<u32>, node: &Node, subject: &str) -> Result<TokenStream, String> {
    if let Some(Note::Bytes(bytes)) = node.note.as_deref() {
        let value = i64::try_from(*bytes).map_or(Value::String(bytes.to_string()), Value::Integer);
        return integer(is_signed, bits, &Node { value, note: None, ..node.clone() }, subject);
    }
    if let Some(large) = large_integer(is_signed, bits, node) {
        return Ok(large);
    }
    let within = |width: u32| {
        let range = range(is_signed, width);
        node.as_integer().filter(|value| range.contains(&i128::from(*value))).ok_or_else(|| {
            let size = bits.map_or("size".to_owned(), |bits| bits.to_string());
            let name = format!("{}{size}", if is_signed { 'i' } else { 'u' });
            let limits = match (width, is_signed) {
                (64.., true) => String::new(),
                (64.., false) => " of 0 or more".to_owned(),
                _ => format!(" from {} to {}", range.start(), range.end()),
            };
            mismatch(subject, node, &format!("an integer{limits} (`{name}`)"))
        })
    };
    let value = Literal::i64_unsuffixed(within(bits.unwrap_or(64))?);
    // The macro runs on the host, so only the compiler knows how wide the target's pointers are.
    let narrow_targets = [16, 32].into_iter().filter(|_| bits.is_none()).filter_map(|width| {
        let (message, width) = (string(&printable(&within(width).err()?)), width.to_string());
        Some(quote!(#[cfg(target_pointer_width = #width)] ::core::compile_error!(#message);))
    });
    let checks: TokenStream = narrow_targets.collect();
    Ok(if checks.is_empty() { quote!(#value) } else { quote!({ #checks #value }) })
}

/// A string of digits beyond TOML's integers, if the type holds it.
fn large_integer(is_signed: bool, bits: Option<u32>, node: &Node) -> Option<TokenStream> {
    let digits = node.as_large_integer()?;
    let literal = match (is_signed, bits?) {
        (false, 64) => Literal::u64_unsuffixed(digits.parse().ok()?),
        (false, 128) => Literal::u128_unsuffixed(digits.parse().ok()?),
        (true, 128) => Literal::i128_unsuffixed(digits.parse().ok()?),
        _ => return None,
    };
    Some(quote!(#literal))
}

/// TOML's integers have 64 bits, so wider types need no wider range.
fn range(is_signed: bool, bits: u32) -> RangeInclusive<i128> {
    let count = 1_i128 << bits.min(64);
    if is_signed { -count / 2..=count / 2 - 1 } else { 0..=count - 1 }
}

// Infinities and NaN have no literal. The inline constant keeps a slice of these `'static`.
fn single(float: f32) -> TokenStream {
    let bits = float.to_bits();
    quote!(const { ::core::primitive::f32::from_bits(#bits) })
}

fn double(float: f64) -> TokenStream {
    let bits = float.to_bits();
    quote!(const { ::core::primitive::f64::from_bits(#bits) })
}
