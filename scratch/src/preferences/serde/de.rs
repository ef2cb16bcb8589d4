//! Preferences into Rust values.
//!
//! The toml crate's deserializer knows neither other spellings of a field, nor that a variable is
//! also text, nor which of several files a value is from.
//!
//! Generic methods are compiled once for each type that a program loads. So they only call the
//! visitor, each of its methods from one place, and leave all else to plain functions.

use std::borrow::Cow;

use serde_core::de::{self, DeserializeSeed, Deserializer, Visitor};
use serde_core::forward_to_deserialize_any;

use scratch_manifest::preferences::is_only_offered;
use scratch_manifest::spelling::same_name;
use scratch_manifest::{Layer, Node, Note, Table, Value, render};

use super::mismatch::{Mismatch, Problem, Step};
use super::pass::{TypedPass, beats};
use super::probe::{joins_words, note_untyped};
use super::{DATETIME_FIELD, DATETIME_STRUCT};
use crate::context::application::DEPENDENCIES;
use crate::preferences::warnings;

type Outcome<T> = Result<T, Mismatch>;
type Names = &'static [&'static str];

#[derive(Clone, Copy)]
pub(crate) struct NodeDeserializer<'a> {
    pass: &'a TypedPass<'a>,
    node: &'a Node,
    /// The table around the value and its key there, if that key may turn out to be a field's name.
    possible_field: Option<(&'a Table, &'a str)>,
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
        if let Some((table, key)) = self.possible_field {
            note_untyped(self.pass, table, key, self.node);
        }
        self.visit(visitor)
    }

    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        match self.text() {
            Some(text) => visitor.visit_str(&text),
            None => self.visit(visitor),
        }
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        match self.node.as_bool() {
            Some(boolean) => visitor.visit_bool(boolean),
            None => self.visit(visitor),
        }
    }

    fn deserialize_u64<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        match self.large_integer() {
            Some(LargeInteger::U64(integer)) => visitor.visit_u64(integer),
            Some(LargeInteger::U128(integer)) => visitor.visit_u128(integer),
            Some(LargeInteger::I128(integer)) => visitor.visit_i128(integer),
            None => self.visit(visitor),
        }
    }

    fn deserialize_f32<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        match self.node.value {
            Value::Float(float) if float.is_finite() && (float as f32).is_infinite() => {
                Err(Mismatch::expected("a number within the range of f32".to_owned()))
            }
            _ => self.visit(visitor),
        }
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        fields: Names,
        visitor: V,
    ) -> Outcome<V::Value> {
        let table = self.struct_table(name, &visitor)?;
        visitor.visit_map(self.as_fields(&table, fields)?)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        variants: Names,
        visitor: V,
    ) -> Outcome<V::Value> {
        let variant = self.as_variant(variants)?;
        visitor.visit_enum(variant).map_err(|mismatch| variant.blame(mismatch))
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        self.visit(visitor).map_err(|mismatch| mismatch.wanting_array(self.node.as_array().is_none()))
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, _: usize, visitor: V) -> Outcome<V::Value> {
        self.deserialize_seq(visitor)
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        visitor.visit_unit()
    }

    see_through_wrappers!();
    forward_to!(deserialize_str: deserialize_string deserialize_char deserialize_identifier);
    forward_to!(deserialize_u64: deserialize_i128 deserialize_u128);
    forward_to!(visit: deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64 deserialize_f64);
    forward_to!(visit: deserialize_u8 deserialize_u16 deserialize_u32 deserialize_bytes deserialize_byte_buf);
    forward_to!(visit: deserialize_unit deserialize_map);
    forward_to_deserialize_any!(unit_struct tuple_struct);
}

/// What a string of digits beyond TOML's 64 signed bits stands for.
enum LargeInteger {
    U64(u64),
    U128(u128),
    I128(i128),
}

impl<'a> NodeDeserializer<'a> {
    pub(super) fn new(pass: &'a TypedPass<'a>, node: &'a Node) -> Self {
        Self { pass, node, possible_field: None }
    }

    /// Gives the visitor the value as what it is.
    fn visit<'de, V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        match &self.node.value {
            Value::String(text) => match self.integer_in_text() {
                Some(integer) => visitor.visit_u64(integer),
                None => visitor.visit_str(text),
            },
            Value::Integer(integer) => visitor.visit_i64(*integer),
            Value::Float(float) => visitor.visit_f64(*float),
            Value::Boolean(boolean) => visitor.visit_bool(*boolean),
            Value::Array(nodes) => {
                let mut elements = Elements { pass: self.pass, nodes, taken: 0 };
                visitor.visit_seq(&mut elements).and_then(|value| elements.finish().map(|()| value))
            }
            Value::Datetime(_) | Value::Table(_) => visitor.visit_map(self.as_keys(&self.table())),
        }
    }

    fn text(self) -> Option<Cow<'a, str>> {
        match (self.node.as_str(), &self.node.value) {
            // Date libraries ask for a string, and parse it themselves.
            (None, date @ Value::Datetime(_)) => Some(render::inline(date).into()),
            (text, _) => text.map(Cow::Borrowed),
        }
    }

    fn large_integer(self) -> Option<LargeInteger> {
        let digits = self.node.as_large_integer()?;
        let unsigned = |wide: u128| wide.try_into().map_or(LargeInteger::U128(wide), LargeInteger::U64);
        digits.parse().map(unsigned).or_else(|_| digits.parse().map(LargeInteger::I128)).ok()
    }

    /// The bytes of a size, or the integer in digits that the type has turned down as a string.
    fn integer_in_text(self) -> Option<u64> {
        match self.node.note.as_deref()? {
            Note::TooLarge => self.node.as_str()?.parse().ok(),
            Note::Bytes(bytes) => Some(*bytes),
            _ => None,
        }
    }

    /// The table, or the one that stands for a date. A clone shares its entries, so they keep their addresses.
    fn table(self) -> Table {
        let mut table = self.node.as_table().cloned().unwrap_or_default();
        if let Value::Datetime(datetime) = &self.node.value {
            table.insert(DATETIME_FIELD, datetime.to_string().as_str().into());
        }
        table
    }

    /// The table that gives the struct `name` its fields.
    fn struct_table(self, name: &str, expected: &dyn de::Expected) -> Outcome<Table> {
        if let (Some(Note::Duration(duration)), "Duration") = (self.node.note.as_deref(), name) {
            let mut table = Table::default();
            table.insert("secs", Value::Integer(duration.as_secs().try_into().unwrap_or(i64::MAX)).into());
            table.insert("nanos", Value::Integer(duration.subsec_nanos().into()).into());
            return Ok(table);
        }
        match (&self.node.value, name == DATETIME_STRUCT) {
            (Value::Datetime(_), true) | (Value::Table(_), false) => Ok(self.table()),
            (_, true) => Err(Mismatch::expected("a date or time, without quotes".to_owned())),
            (_, false) => Err(Mismatch::expected(format!("a table ({expected})"))),
        }
    }

    /// The entries, for a type that names no fields.
    fn as_keys(self, table: &'a Table) -> Entries<'a> {
        let mut entries = Vec::with_capacity(table.len());
        for (key, node) in table.iter() {
            match self.pass.names_for(node) {
                Some(names) => names.iter().for_each(|name| entries.push(NamedValue { name, key, node })),
                None => entries.push(NamedValue { name: key, key, node }),
            }
        }
        let others =
            table.by_spelling().into_iter().flat_map(Table::iter).filter(|(key, _)| table.get(key).is_none());
        let count = entries.len();
        entries.extend(others.map(|(key, node)| NamedValue { name: key, key, node }));
        Entries { for_maps_from: count, ..Entries::new(self.pass, entries, self.node.as_table()) }
    }

    /// The entries, each under the name of the field that it means.
    fn as_fields(self, table: &'a Table, fields: Names) -> Outcome<Entries<'a>> {
        if self.node.origin.layer() == Layer::Unsaved
            && self.pass.is_logged()
            && fields.contains(&DEPENDENCIES)
        {
            warnings::about_dependencies(self.pass.package);
        }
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
                None if node.origin.layer() == Layer::Default || is_only_offered(node) => {}
                None => {
                    self.pass.note_unknown(key, node, fields);
                    entries.push(NamedValue { name: key, key, node });
                }
                Some(field) if meant.any(|field| table.get(field).is_some()) => self.pass.warn(format_args!(
                    "`{key}` ({}) is ignored, because `{field}` is set too, and is the exact spelling",
                    node.origin
                )),
                Some(field) => {
                    table.find(field).map_err(Mismatch::whole)?;
                    entries.push(NamedValue { name: field, key, node });
                }
            }
        }
        Ok(Entries::new(self.pass, entries, None))
    }

    /// The string or the entry that names an enum's variant. Tables merge, so each layer may have brought one.
    fn as_variant(self, variants: Names) -> Outcome<Variant<'a>> {
        let Some(table) = self.node.as_table() else {
            let name = self.node.as_str().ok_or_else(|| de::Error::unknown_variant("", variants))?;
            return Ok(Variant { name, content: None });
        };
        let entries = Vec::from_iter(table.iter());
        let is_highest =
            |index: &usize| (0..entries.len()).all(|other| other == *index || beats(&entries, *index, other));
        let Some((key, node)) = (0..entries.len()).find(is_highest).map(|index| entries[index]) else {
            return Err(Mismatch::expected(format!("exactly one key, out of `{}`", variants.join("`, `"))));
        };
        for (other, overruled) in table.iter().filter(|(other, _)| *other != key) {
            self.pass.note_overruled(other, overruled, node);
        }
        let meant = variants.iter().find(|variant| !variants.contains(&key) && means(table, key, variant));
        Ok(Variant { name: meant.unwrap_or(&key), content: Some((key, Self::new(self.pass, node))) })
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

impl Elements<'_> {
    fn finish(&self) -> Outcome<()> {
        if self.taken < self.nodes.len() {
            return Err(Mismatch::expected(format!("an array of {} elements", self.taken)));
        }
        Ok(())
    }
}

impl<'de> de::SeqAccess<'de> for Elements<'_> {
    type Error = Mismatch;

    fn next_element_seed<T: DeserializeSeed<'de>>(&mut self, seed: T) -> Outcome<Option<T::Value>> {
        let index = self.taken;
        let Some(node) = self.nodes.get(index) else { return Ok(None) };
        self.taken += 1;
        let value = seed.deserialize(NodeDeserializer::new(self.pass, node));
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

struct Entries<'a> {
    pass: &'a TypedPass<'a>,
    entries: Vec<NamedValue<'a>>,
    taken: usize,
    /// The table, if the type has not said which fields it has.
    open_table: Option<&'a Table>,
    /// Whether the type took the last key for a name, and not for a map's key of some type.
    is_key_a_name: bool,
    /// From here on the entries are other spellings of earlier ones, which only a map has.
    for_maps_from: usize,
}

impl<'a> Entries<'a> {
    fn new(pass: &'a TypedPass<'a>, entries: Vec<NamedValue<'a>>, open_table: Option<&'a Table>) -> Self {
        Self { pass, for_maps_from: entries.len(), entries, taken: 0, open_table, is_key_a_name: false }
    }

    fn next_key(&mut self) -> Option<KeyDeserializer<'_>> {
        let is_offered = self.taken < self.for_maps_from || !self.is_key_a_name;
        let key = self.entries.get(self.taken).filter(|_| is_offered)?.name;
        (self.taken, self.is_key_a_name) = (self.taken + 1, false);
        Some(KeyDeserializer { key, is_name: &mut self.is_key_a_name })
    }

    fn value(&self) -> Outcome<NodeDeserializer<'a>> {
        let Some(&NamedValue { key, node, .. }) = self.entries[..self.taken].last() else {
            return Err(de::Error::custom("a value was asked for before its key"));
        };
        if self.is_key_a_name && self.taken > self.for_maps_from {
            return Err(self.blame(Mismatch::new(Problem::OnlyForMaps)));
        }
        let possible_field = self.open_table.filter(|_| self.is_key_a_name).map(|table| (table, key));
        let in_map =
            self.open_table.filter(|_| !self.is_key_a_name).and_then(|it| it.by_spelling()?.get(key));
        Ok(NodeDeserializer { pass: self.pass, node: in_map.unwrap_or(node), possible_field })
    }

    fn blame(&self, mismatch: Mismatch) -> Mismatch {
        match self.entries[..self.taken].last().filter(|entry| entry.key != DATETIME_FIELD) {
            Some(entry) => mismatch.inside(Step::Key(entry.key.to_owned()), entry.node),
            None => mismatch,
        }
    }
}

impl<'de> de::MapAccess<'de> for Entries<'_> {
    type Error = Mismatch;

    fn next_key_seed<K: DeserializeSeed<'de>>(&mut self, seed: K) -> Outcome<Option<K::Value>> {
        let Some(key) = self.next_key() else { return Ok(None) };
        seed.deserialize(key).map(Some).map_err(|mismatch| self.blame(mismatch))
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Outcome<V::Value> {
        seed.deserialize(self.value()?).map_err(|mismatch| self.blame(mismatch))
    }
}

/// TOML's keys are text, so a map keyed by numbers or booleans has them parsed.
struct KeyDeserializer<'a> {
    key: &'a str,
    /// Set unless the key is asked for as a value of some type.
    is_name: &'a mut bool,
}

impl KeyDeserializer<'_> {
    fn text<'de, V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        visitor.visit_str(self.key)
    }

    fn integer<'de, V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        match (self.key.parse(), self.key.parse()) {
            (Ok(signed), _) => visitor.visit_i64(signed),
            (_, Ok(unsigned)) => visitor.visit_u64(unsigned),
            _ => Err(Mismatch::expected("an integer as its key".to_owned())),
        }
    }
}

impl<'de> Deserializer<'de> for KeyDeserializer<'_> {
    type Error = Mismatch;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        *self.is_name = true;
        self.text(visitor)
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        visitor.visit_bool(
            self.key.parse().map_err(|_| Mismatch::expected("`true` or `false` as its key".to_owned()))?,
        )
    }

    fn deserialize_enum<V: Visitor<'de>>(self, _: &'static str, _: Names, visitor: V) -> Outcome<V::Value> {
        visitor.visit_enum(Variant { name: self.key, content: None })
    }

    see_through_wrappers!();
    forward_to!(text: deserialize_char deserialize_str deserialize_string);
    forward_to!(integer: deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64 deserialize_i128);
    forward_to!(integer: deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64 deserialize_u128);
    forward_to_deserialize_any! {
        f32 f64 bytes byte_buf unit unit_struct seq tuple tuple_struct map struct identifier ignored_any
    }
}

/// An enum's variant: a name, or the one entry `Name = content` of a table.
#[derive(Clone, Copy)]
struct Variant<'a> {
    name: &'a str,
    /// With its key in the file.
    content: Option<(&'a str, NodeDeserializer<'a>)>,
}

impl<'a> Variant<'a> {
    fn content(self, expected: &str) -> Outcome<NodeDeserializer<'a>> {
        let missing = || de::Error::invalid_type(de::Unexpected::UnitVariant, &expected);
        self.content.map(|(_, content)| content).ok_or_else(missing)
    }

    fn blame(self, mismatch: Mismatch) -> Mismatch {
        match self.content {
            Some((key, content)) => mismatch.inside(Step::Key(key.to_owned()), content.node),
            None => mismatch,
        }
    }
}

impl<'de> de::EnumAccess<'de> for Variant<'_> {
    type Error = Mismatch;
    type Variant = Self;

    fn variant_seed<V: DeserializeSeed<'de>>(self, seed: V) -> Outcome<(V::Value, Self)> {
        Ok((seed.deserialize(KeyDeserializer { key: self.name, is_name: &mut false })?, self))
    }
}

impl<'de> de::VariantAccess<'de> for Variant<'_> {
    type Error = Mismatch;

    fn unit_variant(self) -> Outcome<()> {
        if self.content.is_none_or(|(_, content)| content.node.as_table().is_some_and(Table::is_empty)) {
            return Ok(());
        }
        Err(Mismatch::expected(format!("only the name, as \"{}\"", self.name)))
    }

    fn newtype_variant_seed<T: DeserializeSeed<'de>>(self, seed: T) -> Outcome<T::Value> {
        seed.deserialize(self.content("newtype variant")?)
    }

    fn tuple_variant<V: Visitor<'de>>(self, _: usize, visitor: V) -> Outcome<V::Value> {
        self.content("tuple variant")?.visit(visitor)
    }

    fn struct_variant<V: Visitor<'de>>(self, fields: Names, visitor: V) -> Outcome<V::Value> {
        self.content("struct variant")?.deserialize_struct("", fields, visitor)
    }
}
