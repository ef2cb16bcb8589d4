//! Preferences into Rust values.
//!
//! The toml crate's deserializer knows neither other spellings of a field, nor that a variable is
//! also text, nor which of several files a value is from.

use std::cmp::Ordering;

use serde_core::de::value::{MapDeserializer, StrDeserializer};
use serde_core::de::{self, DeserializeSeed, Deserializer, Visitor};
use serde_core::forward_to_deserialize_any;

use scratch_manifest::preferences::is_only_offered;
use scratch_manifest::spelling::same_name;
use scratch_manifest::{Node, Note, Table, Value};

use super::mismatch::{Mismatch, Step};
use super::pass::{TypedPass, is_second_higher};
use super::probe::{joins_words, note_type};
use super::{DATETIME_FIELD, DATETIME_STRUCT};

type Outcome<T> = Result<T, Mismatch>;
type Names = &'static [&'static str];

#[derive(Clone, Copy)]
pub(crate) struct NodeDeserializer<'a> {
    pub(crate) pass: &'a TypedPass<'a>,
    pub(crate) node: &'a Node,
}

macro_rules! forward_to {
    ($target:ident: $($method:ident)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
            self.$target(visitor)
        }
    )*};
}

/// A value that is there is `Some`, and a newtype is what it wraps.
macro_rules! see_through_wrappers {
    () => {
        fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
            visitor.visit_some(self)
        }

        fn deserialize_newtype_struct<V: Visitor<'de>>(
            self,
            _: &'static str,
            visitor: V,
        ) -> Outcome<V::Value> {
            visitor.visit_newtype_struct(self)
        }
    };
}

impl<'de> Deserializer<'de> for NodeDeserializer<'_> {
    type Error = Mismatch;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        let pass = self.pass;
        match &self.node.value {
            Value::String(text) => match (self.node.note.as_deref(), text.parse()) {
                (Some(Note::TooLarge), Ok(unsigned)) => visitor.visit_u64(unsigned),
                _ => visitor.visit_str(text),
            },
            Value::Integer(integer) => visitor.visit_i64(*integer),
            Value::Float(float) => visitor.visit_f64(*float),
            Value::Boolean(boolean) => visitor.visit_bool(*boolean),
            Value::Datetime(datetime) => visitor
                .visit_map(MapDeserializer::new(std::iter::once((DATETIME_FIELD, datetime.to_string())))),
            Value::Array(nodes) => {
                let mut elements = Elements { pass, nodes, taken: 0 };
                let value = visitor.visit_seq(&mut elements)?;
                if elements.taken < nodes.len() {
                    return Err(Mismatch::expected(format!("an array of {} elements", elements.taken)));
                }
                Ok(value)
            }
            Value::Table(table) => visitor.visit_map(self.entries(table, self.as_keys(table))),
        }
    }

    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        match (self.node.as_str(), &self.node.value) {
            (Some(text), _) => visitor.visit_str(text),
            // Date libraries ask for a string, and parse it themselves.
            (None, Value::Datetime(_)) => {
                visitor.visit_string(scratch_manifest::render::inline(&self.node.value))
            }
            (None, _) => self.deserialize_any(visitor),
        }
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        match self.node.as_bool() {
            Some(boolean) => visitor.visit_bool(boolean),
            None => self.deserialize_any(visitor),
        }
    }

    fn deserialize_u64<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        let digits = self.node.as_large_integer().unwrap_or_default();
        match (digits.parse(), digits.parse(), digits.parse()) {
            (Ok(unsigned), ..) => visitor.visit_u64(unsigned),
            (_, Ok(wide), _) => visitor.visit_u128(wide),
            (.., Ok(negative)) => visitor.visit_i128(negative),
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_f32<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        match self.node.value {
            Value::Float(float) if float.is_finite() && (float as f32).is_infinite() => {
                Err(Mismatch::expected("a number within the range of f32".to_owned()))
            }
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        fields: Names,
        visitor: V,
    ) -> Outcome<V::Value> {
        match &self.node.value {
            Value::Datetime(_) if name == DATETIME_STRUCT => self.deserialize_any(visitor),
            _ if name == DATETIME_STRUCT => {
                Err(Mismatch::expected("a date or time, without quotes".to_owned()))
            }
            Value::Table(table) => visitor.visit_map(self.entries(table, self.as_fields(table, fields)?)),
            _ => Err(Mismatch::expected(format!("a table ({})", &visitor as &dyn de::Expected))),
        }
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        variants: Names,
        visitor: V,
    ) -> Outcome<V::Value> {
        match (self.node.as_table(), self.node.as_str()) {
            (Some(table), _) => {
                let NamedValue { name, key, node } = self.as_variant(table, variants)?;
                let value = visitor.visit_enum(Variant { key: name, content: Self { node, ..self } });
                value.map_err(|mismatch| mismatch.inside(Step::Key(key.to_owned()), node))
            }
            (None, Some(text)) => visitor.visit_enum(StrDeserializer::new(text)),
            (None, None) => Err(de::Error::unknown_variant("", variants)),
        }
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        visitor.visit_unit()
    }

    see_through_wrappers!();
    forward_to!(deserialize_str: deserialize_string deserialize_char deserialize_identifier);
    forward_to!(deserialize_u64: deserialize_i128 deserialize_u128);
    forward_to_deserialize_any! {
        i8 i16 i32 i64 u8 u16 u32 f64 bytes byte_buf unit unit_struct seq tuple tuple_struct map
    }
}

impl<'a> NodeDeserializer<'a> {
    fn entries(self, table: &'a Table, entries: Vec<NamedValue<'a>>) -> Entries<'a> {
        Entries { pass: self.pass, table, remaining: entries.into_iter(), current: None }
    }

    /// The entries, for a type that names no fields.
    fn as_keys(self, table: &'a Table) -> Vec<NamedValue<'a>> {
        let mut entries = Vec::with_capacity(table.len());
        for (key, node) in table.iter() {
            match self.pass.names_for(node) {
                Some(names) => names.iter().for_each(|name| entries.push(NamedValue { name, key, node })),
                None => entries.push(NamedValue { name: key, key, node }),
            }
        }
        entries
    }

    /// The entries, each under the name of the field that it means.
    fn as_fields(self, table: &'a Table, fields: Names) -> Outcome<Vec<NamedValue<'a>>> {
        let mut entries = Vec::with_capacity(table.len());
        for (key, node) in table.iter() {
            let is_joined = |field: &&&str| joins_words(key, node, field);
            if let Some(name) =
                fields.iter().find(|field| **field == key).or_else(|| fields.iter().find(is_joined))
            {
                entries.push(NamedValue { name, key, node });
                continue;
            }
            let mut meant = fields.iter().filter(|field| means(table, key, field));
            match meant.clone().next() {
                // Nobody set it, so not even `deny_unknown_fields` has anything against it.
                None if node.origin.layer() == scratch_manifest::Layer::Default => {}
                None if is_only_offered(node) => {}
                None => {
                    self.pass.note_unknown(key, node, fields);
                    entries.push(NamedValue { name: key, key, node });
                }
                Some(field) if meant.any(|field| table.get(field).is_some()) => self.pass.warn(format_args!(
                    "`{key}` ({}) is ignored, because `{field}` is set too, and is the exact spelling",
                    node.origin
                )),
                Some(field) => {
                    table.find(field).map_err(|ambiguity| Mismatch::whole(ambiguity.into()))?;
                    entries.push(NamedValue { name: field, key, node });
                }
            }
        }
        Ok(entries)
    }

    /// The entry that names an enum's variant. Tables merge, so each layer may have brought one.
    fn as_variant(self, table: &'a Table, variants: Names) -> Outcome<NamedValue<'a>> {
        let is_highest = |(index, (_, node)): &(usize, (&str, &Node))| {
            table.iter().enumerate().all(|(position, (_, other))| match position.cmp(index) {
                Ordering::Less => is_second_higher(other, node) == Some(true),
                Ordering::Equal => true,
                Ordering::Greater => is_second_higher(node, other) == Some(false),
            })
        };
        let Some((_, (key, node))) = table.iter().enumerate().find(is_highest) else {
            return Err(Mismatch::expected(format!("exactly one key, out of `{}`", variants.join("`, `"))));
        };
        for (other, overruled) in table.iter().filter(|(other, _)| *other != key) {
            self.pass.note_overruled(other, overruled, node);
        }
        let meant = variants.iter().find(|variant| !variants.contains(&key) && means(table, key, variant));
        Ok(NamedValue { name: meant.unwrap_or(&key), key, node })
    }
}

/// Whether `key` of `table` is a spelling of `name`.
fn means(table: &Table, key: &str, name: &str) -> bool {
    same_name(key, name) && table.spellings(name).contains(&key)
}

struct Elements<'a> {
    pass: &'a TypedPass<'a>,
    nodes: &'a [Node],
    taken: usize,
}

impl<'de> de::SeqAccess<'de> for Elements<'_> {
    type Error = Mismatch;

    fn next_element_seed<T: DeserializeSeed<'de>>(&mut self, seed: T) -> Outcome<Option<T::Value>> {
        let index = self.taken;
        let Some(node) = self.nodes.get(index) else { return Ok(None) };
        self.taken += 1;
        let value = seed.deserialize(NodeDeserializer { pass: self.pass, node });
        value.map(Some).map_err(|mismatch| mismatch.inside(Step::Index(index), node))
    }

    fn size_hint(&self) -> Option<usize> {
        Some(self.nodes.len() - self.taken)
    }
}

#[derive(Clone, Copy)]
struct NamedValue<'a> {
    /// What the visitor is told.
    name: &'a str,
    /// What the file says.
    key: &'a str,
    node: &'a Node,
}

impl NamedValue<'_> {
    fn blame(self, mismatch: Mismatch) -> Mismatch {
        mismatch.inside(Step::Key(self.key.to_owned()), self.node)
    }
}

struct Entries<'a> {
    pass: &'a TypedPass<'a>,
    table: &'a Table,
    remaining: std::vec::IntoIter<NamedValue<'a>>,
    current: Option<NamedValue<'a>>,
}

impl<'de> de::MapAccess<'de> for Entries<'_> {
    type Error = Mismatch;

    fn next_key_seed<K: DeserializeSeed<'de>>(&mut self, seed: K) -> Outcome<Option<K::Value>> {
        self.current = self.remaining.next();
        let Some(entry) = self.current else { return Ok(None) };
        seed.deserialize(KeyDeserializer(entry.name)).map(Some).map_err(|mismatch| entry.blame(mismatch))
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Outcome<V::Value> {
        let entry =
            self.current.take().ok_or_else(|| de::Error::custom("a value was asked for before its key"))?;
        note_type(self.pass, std::any::type_name::<V::Value>(), self.table, entry.key, entry.node);
        seed.deserialize(NodeDeserializer { pass: self.pass, node: entry.node })
            .map_err(|mismatch| entry.blame(mismatch))
    }
}

/// TOML's keys are text, so a map keyed by numbers or booleans has them parsed.
struct KeyDeserializer<'a>(&'a str);

impl KeyDeserializer<'_> {
    fn integer<'de, V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        match (self.0.parse(), self.0.parse()) {
            (Ok(signed), _) => visitor.visit_i64(signed),
            (_, Ok(unsigned)) => visitor.visit_u64(unsigned),
            _ => Err(Mismatch::expected("an integer as its key".to_owned())),
        }
    }
}

impl<'de> Deserializer<'de> for KeyDeserializer<'_> {
    type Error = Mismatch;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        visitor.visit_str(self.0)
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        visitor.visit_bool(
            self.0.parse().map_err(|_| Mismatch::expected("`true` or `false` as its key".to_owned()))?,
        )
    }

    fn deserialize_enum<V: Visitor<'de>>(self, _: &'static str, _: Names, visitor: V) -> Outcome<V::Value> {
        visitor.visit_enum(StrDeserializer::new(self.0))
    }

    see_through_wrappers!();
    forward_to!(integer: deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64 deserialize_i128);
    forward_to!(integer: deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64 deserialize_u128);
    forward_to_deserialize_any! {
        f32 f64 char str string bytes byte_buf unit unit_struct seq tuple tuple_struct map struct identifier ignored_any
    }
}

/// `Name = content`, the one entry of a table that stands for an enum.
struct Variant<'a> {
    key: &'a str,
    content: NodeDeserializer<'a>,
}

impl<'de> de::EnumAccess<'de> for Variant<'_> {
    type Error = Mismatch;
    type Variant = Self;

    fn variant_seed<V: DeserializeSeed<'de>>(self, seed: V) -> Outcome<(V::Value, Self)> {
        Ok((seed.deserialize(KeyDeserializer(self.key))?, self))
    }
}

impl<'de> de::VariantAccess<'de> for Variant<'_> {
    type Error = Mismatch;

    fn unit_variant(self) -> Outcome<()> {
        let is_empty = self.content.node.as_table().is_some_and(Table::is_empty);
        if is_empty { Ok(()) } else { Err(Mismatch::expected(format!("only the name, as \"{}\"", self.key))) }
    }

    fn newtype_variant_seed<T: DeserializeSeed<'de>>(self, seed: T) -> Outcome<T::Value> {
        seed.deserialize(self.content)
    }

    fn tuple_variant<V: Visitor<'de>>(self, _: usize, visitor: V) -> Outcome<V::Value> {
        self.content.deserialize_any(visitor)
    }

    fn struct_variant<V: Visitor<'de>>(self, fields: Names, visitor: V) -> Outcome<V::Value> {
        self.content.deserialize_struct("", fields, visitor)
    }
}
