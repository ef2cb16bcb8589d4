//! The type of a declared preference.

use std::cmp::Ordering;
use std::fmt;

use crate::{Node, Value, units};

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

pub(super) const NAMES: [&str; 20] = [
    "bool", "string", "path", "duration", "size", "table", "f32", "f64", "u8", "u16", "u32", "u64", "u128",
    "usize", "i8", "i16", "i32", "i64", "i128", "isize",
];

impl Type {
    /// A free-form table.
    pub const TABLE: Self = Self { scalar: Scalar::Table, depth: 0 };
    /// Text.
    pub const STRING: Self = Self { scalar: Scalar::String, depth: 0 };
    /// That of a key whose type is not known.
    pub const ANY: Self = Self { scalar: Scalar::Any, depth: 0 };

    /// From its name in a declaration, such as `[u16]`.
    pub fn parse(text: &str) -> Option<Self> {
        let (mut text, mut depth) = (text.trim(), 0);
        while let Some(inner) = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
            (text, depth) = (inner.trim(), depth + 1);
        }
        let name = *NAMES.iter().find(|name| **name == text)?;
        let number = if name.starts_with('f') { Scalar::Float(name) } else { Scalar::Integer(name) };
        let others =
            [Scalar::Bool, Scalar::String, Scalar::Path, Scalar::Duration, Scalar::Size, Scalar::Table];
        let scalar = others.into_iter().find(|it| it.name() == name).unwrap_or(number);
        Some(Self { scalar, depth })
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
        let is_signed = name.starts_with('i');
        let greatest = i64::MAX >> 63_u32.saturating_sub(bits - u32::from(is_signed));
        Some((if is_signed { !greatest } else { 0 }, greatest))
    }

    /// The nanoseconds of a duration or the bytes of a size, if `node` is one of this type.
    pub fn measure(self, node: &Node) -> Option<u128> {
        match (self, &node.value) {
            (Self::Duration, Value::String(text)) => Some(units::duration(text)?.as_nanos()),
            (Self::Size, Value::String(text)) => Some(units::size(text)?.into()),
            (Self::Size, Value::Integer(bytes)) => (*bytes).try_into().ok(),
            _ => None,
        }
    }

    /// `None` unless both are numbers, or both are measures of this type.
    pub(super) fn order(self, left: &Node, right: &Node) -> Option<Ordering> {
        let whole =
            |it: &Node| it.as_integer().map(i128::from).or_else(|| it.as_large_integer()?.parse().ok());
        let float = |node: &Node| match node.value {
            Value::Float(float) => Some(float),
            Value::Integer(integer) => Some(integer as f64),
            _ => node.as_large_integer()?.parse().ok(),
        };
        match (self, whole(left).zip(whole(right))) {
            (Self::Duration | Self::Size, _) => Some(self.measure(left)?.cmp(&self.measure(right)?)),
            (_, Some((left, right))) => Some(left.cmp(&right)),
            (_, None) => float(left)?.partial_cmp(&float(right)?),
        }
    }

    pub(super) fn admits(self, node: &Node) -> bool {
        match (self, &node.value) {
            (Self::Integer(_), Value::Integer(integer)) => {
                self.range().is_some_and(|(least, greatest)| (least..=greatest).contains(integer))
            }
            (Self::Integer(name), Value::String(_)) => node.as_large_integer().is_some_and(|it| match name {
                "u64" => it.parse::<u64>().is_ok(),
                "usize" => it.parse::<usize>().is_ok(),
                "u128" => it.parse::<u128>().is_ok(),
                _ => name == "i128" && it.parse::<i128>().is_ok(),
            }),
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
