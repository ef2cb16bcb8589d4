//! Rust values into preferences.
//!
//! The toml crate's conversion silently drops a key whose array holds a `None`, turns `0.1f32` into
//! 0.10000000149011612, and cannot say where a value failed or which keys are a struct's fields.

use std::fmt;
use std::sync::Arc;

use scratch_manifest::preferences::declared::{Declarations, MASK};
use scratch_manifest::preferences::{DottedKey, is_directive};
use scratch_manifest::{Form, Node, Note, Table, Value, render};
use serde_core::ser::{self, Serialize};

use super::DATETIME_FIELD;
use super::mismatch::{Step, describe_path};
use crate::{Error, ErrorKind};

/// Stays under the parser's limit even beneath a manifest's four-part header.
const MAX_DEPTH: usize = 64;

/// A whole table of preferences. It may hold integers that [`refuse_large_integers`] would refuse.
pub(crate) fn to_root<T: Serialize + ?Sized>(value: &T) -> crate::Result<Node> {
    as_root(value.serialize(NodeSerializer { depth: 0 }))
}

fn as_root(converted: Serialized) -> crate::Result<Node> {
    match finish(&[], converted)? {
        Some(root) if root.as_table().is_some() => Ok(root),
        other => {
            let found = other.map_or("`None`", |node| node.value.type_name());
            let message =
                format!("cannot save {found} as preferences: they are a table, so pass a struct or a map");
            Err(Error::new(ErrorKind::Unrepresentable, message))
        }
    }
}

/// The value for `key`. `None` stands for itself.
pub(crate) fn to_node<T: Serialize>(
    declared: &Declarations,
    key: &DottedKey<'_>,
    value: &T,
) -> crate::Result<Option<Node>> {
    let node = to_unstored_node(key, value)?;
    node.as_ref().map_or(Ok(()), |node| refuse_large_integers(declared, &key.to_path(), node))?;
    Ok(node)
}

/// The same for a value that no file is to hold, so that an integer may have any size.
pub(crate) fn to_unstored_node<T: Serialize>(key: &DottedKey<'_>, value: &T) -> crate::Result<Option<Node>> {
    finish(&key.to_path(), value.serialize(NodeSerializer { depth: key.parts().len() }))
}

fn finish(key: &[String], converted: Serialized) -> crate::Result<Option<Node>> {
    let node = converted.map_err(|error| error.into_error(key))?;
    node.as_ref().map_or(Ok(()), refuse_directives).map_err(|error| error.into_error(key))?;
    Ok(node)
}

/// Such a key would control the layers instead of loading again. Arrays are never merged.
fn refuse_directives(node: &Node) -> Outcome<()> {
    for (key, child) in node.as_table().into_iter().flat_map(Table::iter) {
        let reserved = || Err(Unrepresentable::new("that key is reserved for controlling layers"));
        if is_directive(key) { reserved() } else { refuse_directives(child) }.map_err(|it| it.under(key))?;
    }
    Ok(())
}

/// Cargo could not read a manifest with such an integer, and its digits in quotes would be a string
/// to every program that does not ask for an integer.
pub(crate) fn refuse_large_integers(
    declared: &Declarations,
    key: &[String],
    node: &Node,
) -> crate::Result<()> {
    fn check(node: &Node, is_secret: bool) -> Outcome<()> {
        if let (Some(Note::TooLarge), Some(digits)) = (node.note.as_deref(), node.as_str()) {
            let digits = if is_secret { MASK } else { digits };
            return Err(Unrepresentable::new(&format!(
                "{digits} is beyond TOML's signed 64 bits; set it as the string \"{digits}\", which loads as that integer"
            )));
        }
        let mut entries = node.as_table().into_iter().flat_map(Table::iter);
        entries.try_for_each(|(key, child)| check(child, is_secret).map_err(|it| it.under(key)))?;
        let mut elements = node.as_array().unwrap_or_default().iter().enumerate();
        elements.try_for_each(|(index, child)| {
            check(child, is_secret).map_err(|it| it.inside(Step::Index(index)))
        })
    }
    check(node, declared.touches_secret(key)).map_err(|error| error.into_error(key))
}

/// The `f64` that prints as `float` does.
pub(crate) fn widen(float: f32) -> f64 {
    float.to_string().parse().unwrap_or(f64::from(float))
}

#[derive(Debug)]
struct Unrepresentable {
    reason: String,
    steps: Vec<Step>,
}

impl Unrepresentable {
    fn new(reason: &str) -> Self {
        Self { reason: reason.to_owned(), steps: Vec::new() }
    }

    fn inside(mut self, step: Step) -> Self {
        self.steps.push(step);
        self
    }

    fn under(self, key: &str) -> Self {
        self.inside(Step::Key(key.to_owned()))
    }

    fn into_error(self, prefix: &[String]) -> Error {
        let path = describe_path(prefix, &self.steps);
        let subject =
            if path.is_empty() { "the preferences".to_owned() } else { format!("preference `{path}`") };
        Error::new(ErrorKind::Unrepresentable, format!("cannot store {subject}: {}", self.reason))
    }
}

impl ser::Error for Unrepresentable {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Self::new(&message.to_string())
    }
}

impl fmt::Display for Unrepresentable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.reason)
    }
}

impl std::error::Error for Unrepresentable {}

type Outcome<T> = Result<T, Unrepresentable>;
type Serialized = Outcome<Option<Node>>;
/// Of a type, a variant or a field.
type Name = &'static str;

fn some(value: Value) -> Serialized {
    Ok(Some(value.into()))
}

fn noted(node: Node, note: Note) -> Node {
    Node { note: Some(Arc::new(note)), ..node }
}

#[derive(Clone, Copy)]
struct NodeSerializer {
    depth: usize,
}

impl NodeSerializer {
    fn deeper(self) -> Outcome<Self> {
        if self.depth >= MAX_DEPTH {
            return Err(Unrepresentable::new("it is nested more than 64 levels deep"));
        }
        Ok(Self { depth: self.depth + 1 })
    }

    /// Collects a compound value, which for an enum goes into a table under the variant's name.
    fn collector(self, variant: Option<Name>) -> Outcome<Collector> {
        let inner = if variant.is_some() { self.deeper()?.deeper()? } else { self.deeper()? };
        Ok(Collector { inner, variant, elements: Vec::new(), table: Table::default(), key: None, form: None })
    }

    fn field_collector(self, variant: Option<Name>, is_open: bool) -> Outcome<Collector> {
        Ok(Collector { form: Some(Form { fields: Vec::new(), is_open }), ..self.collector(variant)? })
    }
}

fn under_variant(variant: Option<&str>, node: Node) -> Serialized {
    let Some(variant) = variant else { return Ok(Some(node)) };
    let mut table = Table::default();
    table.insert(variant, node);
    Ok(Some(noted(table.into(), Note::Form(Form { fields: vec![variant.to_owned()], is_open: false }))))
}

/// Marks the array that a set became, and sorts a hash set's, whose order differs from one load to
/// the next. serde calls both a sequence, so only the name of the type tells.
#[inline]
fn as_collection(type_name: &str, mut array: Node) -> Node {
    let name = type_name.split('<').next().unwrap_or_default();
    if let (true, Value::Array(elements)) = (name.ends_with("HashSet"), &mut array.value) {
        elements.sort_by_cached_key(|node| render::inline(&node.value));
    } else if !name.ends_with("BTreeSet") {
        return array;
    }
    noted(array, Note::Set)
}

macro_rules! integers {
    ($($method:ident $type:ty,)*) => {$(
        fn $method(self, integer: $type) -> Serialized {
            let too_large = |_| Ok(Some(noted(integer.to_string().as_str().into(), Note::TooLarge)));
            i64::try_from(integer).map_or_else(too_large, |integer| some(Value::Integer(integer)))
        }
    )*};
}

impl ser::Serializer for NodeSerializer {
    type Ok = Option<Node>;
    type Error = Unrepresentable;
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

    #[inline]
    fn serialize_bool(self, boolean: bool) -> Serialized {
        some(Value::Boolean(boolean))
    }

    #[inline]
    fn serialize_f32(self, float: f32) -> Serialized {
        some(Value::Float(widen(float)))
    }

    #[inline]
    fn serialize_f64(self, float: f64) -> Serialized {
        some(Value::Float(float))
    }

    #[inline]
    fn serialize_char(self, character: char) -> Serialized {
        some(Value::String(character.into()))
    }

    #[inline]
    fn serialize_str(self, text: &str) -> Serialized {
        Ok(Some(text.into()))
    }

    #[inline]
    fn serialize_bytes(self, bytes: &[u8]) -> Serialized {
        some(Value::Array(bytes.iter().map(|byte| Value::Integer((*byte).into()).into()).collect()))
    }

    #[inline]
    fn serialize_none(self) -> Serialized {
        Ok(None)
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Serialized {
        value.serialize(self)
    }

    #[inline]
    fn serialize_unit(self) -> Serialized {
        Err(Unrepresentable::new("TOML has no value for `()` or null; leave the key out"))
    }

    #[inline]
    fn serialize_unit_struct(self, _: Name) -> Serialized {
        self.serialize_unit()
    }

    #[inline]
    fn serialize_unit_variant(self, _: Name, _: u32, variant: Name) -> Serialized {
        Ok(Some(variant.into()))
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, _: Name, value: &T) -> Serialized {
        value.serialize(self)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: Name,
        _: u32,
        variant: Name,
        value: &T,
    ) -> Serialized {
        let content = required(value.serialize(self.deeper()?));
        under_variant(Some(variant), content.map_err(|error| error.under(variant))?)
    }

    #[inline]
    fn serialize_seq(self, _: Option<usize>) -> Outcome<Collector> {
        self.collector(None)
    }

    fn collect_seq<I: IntoIterator<Item: Serialize>>(self, elements: I) -> Serialized {
        let mut collector = self.collector(None)?;
        for element in elements {
            collector.push(element.serialize(collector.inner))?;
        }
        Ok(Some(as_collection(std::any::type_name::<I>(), Value::Array(collector.elements).into())))
    }

    #[inline]
    fn serialize_tuple(self, _: usize) -> Outcome<Collector> {
        self.collector(None)
    }

    #[inline]
    fn serialize_tuple_struct(self, _: Name, _: usize) -> Outcome<Collector> {
        self.collector(None)
    }

    #[inline]
    fn serialize_tuple_variant(self, _: Name, _: u32, variant: Name, _: usize) -> Outcome<Collector> {
        self.collector(Some(variant))
    }

    /// A struct with a flattened field comes as a map of unknown length.
    #[inline]
    fn serialize_map(self, length: Option<usize>) -> Outcome<Collector> {
        if length.is_some() { self.collector(None) } else { self.field_collector(None, true) }
    }

    #[inline]
    fn serialize_struct(self, _: Name, _: usize) -> Outcome<Collector> {
        self.field_collector(None, false)
    }

    #[inline]
    fn serialize_struct_variant(self, _: Name, _: u32, variant: Name, _: usize) -> Outcome<Collector> {
        self.field_collector(Some(variant), false)
    }
}

/// `None` is an absent key, which an array or a variant cannot have.
fn required(converted: Serialized) -> Outcome<Node> {
    converted?.ok_or_else(|| Unrepresentable::new("TOML has no value for `None` here; leave it out"))
}

struct Collector {
    inner: NodeSerializer,
    variant: Option<Name>,
    elements: Vec<Node>,
    table: Table,
    key: Option<String>,
    /// `None` for a map or an array.
    form: Option<Form>,
}

impl Collector {
    fn push(&mut self, converted: Serialized) -> Outcome<()> {
        let node = required(converted).map_err(|error| error.inside(Step::Index(self.elements.len())))?;
        self.elements.push(node);
        Ok(())
    }

    fn put(&mut self, key: &str, converted: Serialized, adopts_spelling: bool) -> Outcome<()> {
        if self.table.get(key).is_some() {
            return Err(Unrepresentable::new("the key occurs twice").under(key));
        }
        if let Some(form) = &mut self.form {
            form.fields.push(key.to_owned());
        }
        if let Some(node) = converted.map_err(|error| error.under(key))? {
            self.table.insert(key, Node { adopts_spelling, ..node });
        }
        Ok(())
    }

    /// A date comes as a struct, or as a map if it has been through a type such as JSON's.
    fn into_table(self) -> Serialized {
        if let Some(text) = self.table.get(DATETIME_FIELD).and_then(Node::as_str) {
            return some(Value::Datetime(text.parse().map_err(ser::Error::custom)?));
        }
        let note = self.form.map(|form| Arc::new(Note::Form(form)));
        under_variant(self.variant, Node { note, ..self.table.into() })
    }
}

macro_rules! collect_array {
    ($($trait:ident $method:ident,)*) => {$(
        impl ser::$trait for Collector {
            type Ok = Option<Node>;
            type Error = Unrepresentable;

            fn $method<T: Serialize + ?Sized>(&mut self, value: &T) -> Outcome<()> {
                self.push(value.serialize(self.inner))
            }

            #[inline]
            fn end(self) -> Serialized {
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
            type Error = Unrepresentable;

            fn serialize_field<T: Serialize + ?Sized>(&mut self, field: Name, value: &T) -> Outcome<()> {
                self.put(field, value.serialize(self.inner), true)
            }

            #[inline]
            fn skip_field(&mut self, field: Name) -> Outcome<()> {
                self.put(field, Ok(None), true)
            }

            #[inline]
            fn end(self) -> Serialized {
                self.into_table()
            }
        }
    )*};
}

collect_fields!(SerializeStruct SerializeStructVariant);

impl ser::SerializeMap for Collector {
    type Ok = Option<Node>;
    type Error = Unrepresentable;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Outcome<()> {
        self.key = Some(match key.serialize(self.inner)?.map(|node| node.value) {
            Some(Value::String(text)) => text,
            Some(Value::Integer(integer)) => integer.to_string(),
            Some(Value::Boolean(boolean)) => boolean.to_string(),
            _ => return Err(Unrepresentable::new("a map's keys must be strings, integers or booleans")),
        });
        Ok(())
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Outcome<()> {
        let key = self.key.take().ok_or_else(|| Unrepresentable::new("a map gave a value before its key"))?;
        self.put(&key, value.serialize(self.inner), false)
    }

    #[inline]
    fn end(self) -> Serialized {
        self.into_table()
    }
}
