//! The types that a compile-time preference can have.

use proc_macro2::{Delimiter, TokenStream, TokenTree};
use scratch_manifest::preferences::declared::{Scalar, Type};

pub(crate) enum ValueType {
    Bool,
    Integer { is_signed: bool, bits: Option<u32> },
    F32,
    F64,
    Str,
    Duration,
    Slice(Box<ValueType>),
}

impl ValueType {
    pub(crate) fn new(written: &TokenStream) -> syn::Result<Self> {
        Self::recognise(written.clone()).ok_or_else(|| {
            let message = "a compile-time preference cannot have this type\n\
                help: use `bool`, an integer type, `f32`, `f64`, `&str`, `Duration` or a slice such as `&[u16]`, \
                under its own name; for other types, use `load_preferences!` at run time";
            syn::Error::new_spanned(written, message)
        })
    }

    /// The type of the constant for a declared type, as Rust. A table has none.
    pub(crate) fn written_for(kind: Type) -> Option<TokenStream> {
        let scalar = match kind.scalar {
            Scalar::Table | Scalar::Any => return None,
            Scalar::String | Scalar::Path => "&::core::primitive::str".to_owned(),
            scalar => owned(Type { scalar, depth: 0 }, ""),
        };
        format!("{}{scalar}{}", "&[".repeat(kind.depth), "]".repeat(kind.depth)).parse().ok()
    }

    fn recognise(written: TokenStream) -> Option<Self> {
        let mut tokens = flattened(written);
        let last = tokens.pop()?;
        let before: String = tokens.iter().map(ToString::to_string).collect();
        let referent = before.strip_prefix("&'static").or_else(|| before.strip_prefix('&'));
        let path = referent.unwrap_or(&before).trim_start_matches("::");
        let is_duration = matches!(&last, TokenTree::Ident(name) if name == "Duration");
        if is_duration && referent.is_none() && matches!(path, "" | "core::time::" | "std::time::") {
            return Some(Self::Duration);
        }
        if !matches!(path, "" | "core::primitive::" | "std::primitive::") {
            return None;
        }
        match (referent, last) {
            (Some(_), TokenTree::Group(inner)) if inner.delimiter() == Delimiter::Bracket => {
                Some(Self::Slice(Box::new(Self::recognise(inner.stream())?)))
            }
            (Some(_), TokenTree::Ident(name)) if name == "str" => Some(Self::Str),
            (None, TokenTree::Ident(name)) => Self::scalar(&name.to_string()),
            _ => None,
        }
    }

    fn scalar(name: &str) -> Option<Self> {
        let is_signed = name.starts_with('i');
        match (name, name.strip_prefix(['i', 'u'])) {
            ("bool", _) => Some(Self::Bool),
            ("f32", _) => Some(Self::F32),
            ("f64", _) => Some(Self::F64),
            (_, Some("size")) => Some(Self::Integer { is_signed, bits: None }),
            (_, Some(bits @ ("8" | "16" | "32" | "64" | "128"))) => {
                Some(Self::Integer { is_signed, bits: bits.parse().ok() })
            }
            _ => None,
        }
    }

    /// A TOML value of this type, for the lines that a person is asked to add.
    pub(crate) fn sample(&self) -> String {
        match self {
            Self::Bool => "true".to_owned(),
            Self::Integer { .. } => "1".to_owned(),
            Self::F32 | Self::F64 => "1.0".to_owned(),
            Self::Str => "\"text\"".to_owned(),
            Self::Duration => "\"90s\"".to_owned(),
            Self::Slice(element) => format!("[{}]", element.sample()),
        }
    }
}

/// The type that a declared one has at run time, with `table` for what is free-form.
pub(crate) fn owned(kind: Type, table: &str) -> String {
    let scalar = match kind.scalar {
        Scalar::String => "::std::string::String".to_owned(),
        Scalar::Path => "::std::path::PathBuf".to_owned(),
        Scalar::Duration => "::core::time::Duration".to_owned(),
        Scalar::Size => "::core::primitive::u64".to_owned(),
        Scalar::Table | Scalar::Any => table.to_owned(),
        primitive => format!("::core::primitive::{}", primitive.name()),
    };
    format!("{}{scalar}{}", "::std::vec::Vec<".repeat(kind.depth), ">".repeat(kind.depth))
}

/// Opens the invisible groups in which a `macro_rules!` macro forwards a type.
fn flattened(tokens: TokenStream) -> Vec<TokenTree> {
    let open = |token| match token {
        TokenTree::Group(group) if group.delimiter() == Delimiter::None => flattened(group.stream()),
        other => vec![other],
    };
    tokens.into_iter().flat_map(open).collect()
}
