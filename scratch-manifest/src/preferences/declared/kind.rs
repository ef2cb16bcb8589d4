//! The type of a declared preference.

use std::fmt;

use crate::{Node, Value};

/// A type that is no array.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scalar {
    /// `bool`
    Bool,
    /// An integer type, by its name in Rust.
    Integer(&'static str),
    /// `f32` or `f64`.
    Float(&'static str),
    /// `string`
    String,
    /// `path`
    Path,
    /// `duration`: text with a unit.
    Duration,
    /// `size`: bytes, or text with a unit.
    Size,
    /// `table`: anything may stand beneath it.
    Table,
    /// That of a bad declaration, which still makes its key known and keeps it secret.
    Any,
}

/// A scalar inside `depth` arrays.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Type {
    /// The innermost type.
    pub scalar: Scalar,
    /// 0 for `T`, 1 for `[T]`, and so on.
    pub depth: usize,
}

pub(super) const NAMES: [&str; 21] = [
    "bool", "string", "path", "duration", "size", "table", "f32", "f64", "u8", "u16", "u32", "u64", "u128",
    "usize", "i8", "i16", "i32", "i64", "i128", "isize", "?",
];
const MAX_DEPTH: usize = 8;

impl Type {
    /// A free-form table.
    pub const TABLE: Self = Self { scalar: Scalar::Table, depth: 0 };
    /// Text.
    pub const STRING: Self = Self { scalar: Scalar::String, depth: 0 };

    pub(super) fn parse(text: &str) -> Option<Self> {
        let (mut text, mut depth) = (text.trim(), 0);
        while let Some(inner) = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
            (text, depth) = (inner.trim(), depth + 1);
        }
        let scalar = match *NAMES.iter().find(|name| **name == text)? {
            "bool" => Scalar::Bool,
            "string" => Scalar::String,
            "path" => Scalar::Path,
            "duration" => Scalar::Duration,
            "size" => Scalar::Size,
            "table" => Scalar::Table,
            "?" => Scalar::Any,
            name @ ("f32" | "f64") => Scalar::Float(name),
            name => Scalar::Integer(name),
        };
        (depth <= MAX_DEPTH).then_some(Self { scalar, depth })
    }
}

impl Scalar {
    /// The name in a declaration.
    pub fn name(self) -> &'static str {
        match self {
            Self::Bool => "bool",
            Self::Integer(name) | Self::Float(name) => name,
            Self::String => "string",
            Self::Path => "path",
            Self::Duration => "duration",
            Self::Size => "size",
            Self::Table => "table",
            Self::Any => "?",
        }
    }

    /// The least and the greatest value of an integer type, as far as TOML's 64 bits reach.
    pub fn range(self) -> Option<(i64, i64)> {
        let Self::Integer(name) = self else { return None };
        let bits = name[1..].parse().unwrap_or(usize::BITS);
        let greatest = |bits: u32| i64::MAX >> (63 - bits.min(63));
        Some(if name.starts_with('i') {
            (!greatest(bits - 1), greatest(bits - 1))
        } else {
            (0, greatest(bits))
        })
    }

    pub(super) fn admits(self, node: &Node) -> bool {
        match (self, &node.value) {
            (Self::Integer(_), Value::Integer(integer)) => {
                self.range().is_some_and(|(least, greatest)| (least..=greatest).contains(integer))
            }
            (Self::Integer(name), Value::String(_)) => {
                node.as_large_integer().is_some_and(|digits| match name {
                    "u64" => digits.parse::<u64>().is_ok(),
                    "usize" => digits.parse::<usize>().is_ok(),
                    "u128" => digits.parse::<u128>().is_ok(),
                    _ => name == "i128" && digits.parse::<i128>().is_ok(),
                })
            }
            (Self::Duration | Self::Size, _) => self.measure(node).is_some(),
            (Self::Float("f32"), Value::Float(float)) => !float.is_finite() || (*float as f32).is_finite(),
            (Self::Bool, Value::Boolean(_))
            | (Self::Float(_), Value::Float(_) | Value::Integer(_))
            | (Self::String, Value::Datetime(_))
            | (Self::String | Self::Path, Value::String(_))
            | (Self::Table, Value::Table(_))
            | (Self::Any, _) => true,
            _ => false,
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}{}", "[".repeat(self.depth), self.scalar.name(), "]".repeat(self.depth))
    }
}
