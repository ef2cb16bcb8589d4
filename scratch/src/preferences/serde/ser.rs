//! Rust values into preferences.
//!
//! The toml crate's conversion silently drops a key whose array holds a `None`, turns `0.1f32` into
//! 0.10000000149011612, and cannot say where a value failed or which keys are a struct's fields.

use std::borrow::Cow;
use std::fmt;

use scratch_manifest::preferences::{DottedKey, is_directive};
use scratch_manifest::{Node, Table, Value};
use serde_core::ser::{self, Serialize};

use super::mismatch::{Step, describe_path};
use super::{DATETIME_FIELD, DATETIME_STRUCT};
use crate::{Error, ErrorKind};

/// Stays under the parser's limit even beneath a manifest's four-part header.
const MAX_DEPTH: usize = 64;

/// A whole table of preferences.
pub(crate) fn to_table<T: Serialize + ?Sized>(value: &T) -> crate::Result<Table> {
    match finish(&[], value.serialize(Converter { depth: 0 }))?.map(|node| node.value) {
        Some(Value::Table(table)) => Ok(table),
        other => {
            let found = other.map_or("`None`", |value| value.type_name());
            let message =
                format!("cannot save {found} as preferences: they are a table, so pass a struct or a map");
            Err(Error::new(ErrorKind::Unrepresentable, message))
        }
    }
}

/// The value for `key`. `None` stands for itself.
pub(crate) fn to_node<T: Serialize>(key: &DottedKey<'_>, value: &T) -> crate::Result<Option<Node>> {
    finish(key.parts(), value.serialize(Converter { depth: key.parts().len() }))
}

fn finish(prefix: &[Cow<'_, str>], converted: Converted) -> crate::Result<Option<Node>> {
    let checked = converted.and_then(|node| node.as_ref().map_or(Ok(()), refuse_directives).map(|()| node));
    checked.map_err(|Unfit { reason, steps }| {
        let path = describe_path(prefix, &steps);
        let subject =
            if path.is_empty() { "the preferences".to_owned() } else { format!("preference `{path}`") };
        Error::new(ErrorKind::Unrepresentable, format!("cannot store {subject}: {reason}"))
    })
}

/// Such a key would control the layers instead of loading again. Arrays are never merged.
fn refuse_directives(node: &Node) -> Result<(), Unfit> {
    for (key, child) in node.as_table().into_iter().flat_map(Table::iter) {
        let checked = if is_directive(key) {
            Err(Unfit::new("that key is reserved for controlling layers"))
        } else {
            refuse_directives(child)
        };
        checked.map_err(|unfit| unfit.inside(Step::Key(key.to_owned())))?;
    }
    Ok(())
}

/// The `f64` that prints as `float` does.
pub(crate) fn widen(float: f32) -> f64 {
    float.to_string().parse().unwrap_or(f64::from(float))
}

#[derive(Debug)]
struct Unfit {
    reason: String,
    steps: Vec<Step>,
}

impl Unfit {
    fn new(reason: &str) -> Self {
        Self { reason: reason.to_owned(), steps: Vec::new() }
    }

    fn inside(mut self, step: Step) -> Self {
        self.steps.push(step);
        self
    }
}

impl ser::Error for Unfit {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Self::new(&message.to_string())
    }
}

impl fmt::Display for Unfit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.reason)
    }
}

impl std::error::Error for Unfit {}

type Converted = Result<Option<Node>, Unfit>;

fn some(value: Value) -> Converted {
    Ok(Some(value.into()))
}

#[derive(Clone, Copy)]
struct Converter {
    depth: usize,
}

impl Converter {
    fn deeper(self) -> Result<Self, Unfit> {
        if self.depth >= MAX_DEPTH {
            return Err(Unfit::new("it is nested more than 64 levels deep"));
        }
        Ok(Self { depth: self.depth + 1 })
    }

    /// Collects a compound value, which for an enum goes into a table under the variant's name.
    fn collector(self, variant: Option<&'static str>) -> Result<Collector, Unfit> {
        let inner = if variant.is_some() { self.deeper()?.deeper()? } else { self.deeper()? };
        Ok(Collector {
            inner,
            variant,
            elements: Vec::new(),
            table: Table::default(),
            key: None,
            is_datetime: false,
        })
    }
}

fn under_variant(variant: Option<&str>, node: Node) -> Converted {
    let Some(variant) = variant else { return Ok(Some(node)) };
    let mut table = Table::default();
    table.insert(variant, node);
    Ok(Some(Node { is_variant: true, ..table.into() }))
}

macro_rules! integers {
    ($($method:ident $type:ty,)*) => {$(
        fn $method(self, integer: $type) -> Converted {
            let too_large = |_| ser::Error::custom(format_args!("{integer} is beyond TOML's signed 64 bits; store it as a string"));
            some(Value::Integer(i64::try_from(integer).map_err(too_large)?))
        }
    )*};
}

impl ser::Serializer for Converter {
    type Ok = Option<Node>;
    type Error = Unfit;
    type SerializeSeq = Collector;
    type SerializeTuple = Collector;
    type SerializeTupleStruct = Collector;
    type SerializeTupleVariant = Collector;
    type SerializeMap = Collector;
    type SerializeStruct = Collector;
    type SerializeStructVariant = Collector;

    integers! {
        serialize_i8 i8, serialize_i16 i16, serialize_i32 i32, serialize_i64 i64, serialize_i128 i128,
        serialize_u8 u8, serialize_u16 u16, serialize_u32 u32, serialize_u64 u64, serialize_u128 u128,
    }

    fn serialize_bool(self, boolean: bool) -> Converted {
        some(Value::Boolean(boolean))
    }

    fn serialize_f32(self, float: f32) -> Converted {
        some(Value::Float(widen(float)))
    }

    fn serialize_f64(self, float: f64) -> Converted {
        some(Value::Float(float))
    }

    fn serialize_char(self, character: char) -> Converted {
        some(Value::String(character.into()))
    }

    fn serialize_str(self, text: &str) -> Converted {
        Ok(Some(text.into()))
    }

    fn serialize_bytes(self, bytes: &[u8]) -> Converted {
        some(Value::Array(bytes.iter().map(|byte| Value::Integer((*byte).into()).into()).collect()))
    }

    fn serialize_none(self) -> Converted {
        Ok(None)
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Converted {
        value.serialize(self)
    }

    fn serialize_unit(self) -> Converted {
        Err(Unfit::new("TOML has no value for `()` or null; leave the key out"))
    }

    fn serialize_unit_struct(self, _: &'static str) -> Converted {
        self.serialize_unit()
    }

    fn serialize_unit_variant(self, _: &'static str, _: u32, variant: &'static str) -> Converted {
        self.serialize_str(variant)
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, _: &'static str, value: &T) -> Converted {
        value.serialize(self)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        value: &T,
    ) -> Converted {
        let content = required(value.serialize(self.deeper()?));
        under_variant(Some(variant), content.map_err(|unfit| unfit.inside(Step::Key(variant.to_owned())))?)
    }

    fn serialize_seq(self, _: Option<usize>) -> Result<Collector, Unfit> {
        self.collector(None)
    }

    fn serialize_tuple(self, _: usize) -> Result<Collector, Unfit> {
        self.collector(None)
    }

    fn serialize_tuple_struct(self, _: &'static str, _: usize) -> Result<Collector, Unfit> {
        self.collector(None)
    }

    fn serialize_tuple_variant(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        _: usize,
    ) -> Result<Collector, Unfit> {
        self.collector(Some(variant))
    }

    fn serialize_map(self, _: Option<usize>) -> Result<Collector, Unfit> {
        self.collector(None)
    }

    fn serialize_struct(self, name: &'static str, _: usize) -> Result<Collector, Unfit> {
        Ok(Collector { is_datetime: name == DATETIME_STRUCT, ..self.collector(None)? })
    }

    fn serialize_struct_variant(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        _: usize,
    ) -> Result<Collector, Unfit> {
        self.collector(Some(variant))
    }
}

/// `None` is an absent key, which an array or a variant cannot have.
fn required(converted: Converted) -> Result<Node, Unfit> {
    converted?.ok_or_else(|| Unfit::new("TOML has no value for `None` here; leave it out"))
}

struct Collector {
    inner: Converter,
    variant: Option<&'static str>,
    elements: Vec<Node>,
    table: Table,
    key: Option<String>,
    is_datetime: bool,
}

impl Collector {
    fn push(&mut self, converted: Converted) -> Result<(), Unfit> {
        let node = required(converted).map_err(|unfit| unfit.inside(Step::Index(self.elements.len())))?;
        self.elements.push(node);
        Ok(())
    }

    fn put(&mut self, key: &str, converted: Converted, adopts_spelling: bool) -> Result<(), Unfit> {
        let converted =
            if self.table.get(key).is_some() { Err(Unfit::new("the key occurs twice")) } else { converted };
        if let Some(node) = converted.map_err(|unfit| unfit.inside(Step::Key(key.to_owned())))? {
            self.table.insert(key, Node { adopts_spelling, ..node });
        }
        Ok(())
    }

    fn into_table(self) -> Converted {
        match self.table.get(DATETIME_FIELD).and_then(Node::as_str).filter(|_| self.is_datetime) {
            Some(text) => some(Value::Datetime(text.parse().map_err(ser::Error::custom)?)),
            None => under_variant(self.variant, self.table.into()),
        }
    }
}

macro_rules! collect_array {
    ($($trait:ident $method:ident,)*) => {$(
        impl ser::$trait for Collector {
            type Ok = Option<Node>;
            type Error = Unfit;

            fn $method<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Unfit> {
                self.push(value.serialize(self.inner))
            }

            fn end(self) -> Converted {
                under_variant(self.variant, Value::Array(self.elements).into())
            }
        }
    )*};
}

collect_array! {
    SerializeSeq serialize_element, SerializeTuple serialize_element,
    SerializeTupleStruct serialize_field, SerializeTupleVariant serialize_field,
}

macro_rules! collect_fields {
    ($($trait:ident)*) => {$(
        impl ser::$trait for Collector {
            type Ok = Option<Node>;
            type Error = Unfit;

            fn serialize_field<T: Serialize + ?Sized>(&mut self, field: &'static str, value: &T) -> Result<(), Unfit> {
                self.put(field, value.serialize(self.inner), true)
            }

            fn end(self) -> Converted {
                self.into_table()
            }
        }
    )*};
}

collect_fields!(SerializeStruct SerializeStructVariant);

impl ser::SerializeMap for Collector {
    type Ok = Option<Node>;
    type Error = Unfit;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Result<(), Unfit> {
        self.key = Some(match key.serialize(self.inner)?.map(|node| node.value) {
            Some(Value::String(text)) => text,
            Some(Value::Integer(integer)) => integer.to_string(),
            Some(Value::Boolean(boolean)) => boolean.to_string(),
            _ => return Err(Unfit::new("a map's keys must be strings, integers or booleans")),
        });
        Ok(())
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Unfit> {
        let key = self.key.take().ok_or_else(|| Unfit::new("a map gave a value before its key"))?;
        self.put(&key, value.serialize(self.inner), false)
    }

    fn end(self) -> Converted {
        self.into_table()
    }
}
