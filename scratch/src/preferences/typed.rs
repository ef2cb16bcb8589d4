//! What the types of `settings!` are made of. Not part of the public interface.
//!
//! The declarations have checked every value by the time it is read here.

use std::fmt;
use std::path::PathBuf;
use std::time::Duration;

use scratch_manifest::preferences::LayerTable;
use scratch_manifest::preferences::declared::{Concern, MASK, Scalar, duration_text, node_at};
use scratch_manifest::{Layer, Node, Table, Value, render, units};
use serde_core::de::{self, DeserializeSeed};
use serde_core::{Deserializer, Serialize, Serializer, ser};

use super::read::cache::load_every_key;
use super::serde::export::Exported;
use super::serde::import::AnyNode;
use super::serde::ser::widen;
use super::snapshot::Preferences;
use crate::{Error, ErrorKind, Package, Result};

type Key = &'static [&'static str];
/// Fails with the reason why TOML cannot hold the value.
pub type Stored = std::result::Result<Option<Node>, &'static str>;

/// One key of the loaded preferences.
#[derive(Clone, Copy)]
pub struct LoadedKey<'a> {
    package: &'a Package,
    root: &'a Table,
    key: Key,
    node: Option<&'a Node>,
}

impl<'a> LoadedKey<'a> {
    pub fn get<T: Field>(self, key: Key) -> Option<T> {
        T::read(Self { key, node: node_at(self.root, key), ..self })
    }

    pub fn text(self) -> Option<&'a str> {
        self.node?.as_str()
    }
}

/// The type of a field.
pub trait Field: fmt::Debug {
    fn read(slot: LoadedKey<'_>) -> Option<Self>
    where
        Self: Sized;

    fn stored(&self) -> Stored;
}

/// A struct's name for a field, its key, and whether it is a secret.
pub type FieldName = (&'static str, &'static str, bool);

pub fn store_text(text: &str) -> Stored {
    Ok(Some(text.into()))
}

pub fn store_fields(names: &[FieldName], fields: &[&dyn Field]) -> Stored {
    let mut table = Table::default();
    for ((_, key, _), field) in names.iter().zip(fields) {
        field.stored()?.into_iter().for_each(|node| table.insert(*key, node));
    }
    Ok(Some(table.into()))
}

pub fn debug(
    f: &mut fmt::Formatter<'_>,
    name: &str,
    names: &[FieldName],
    fields: &[&dyn Field],
) -> fmt::Result {
    let mut shown = f.debug_struct(name);
    for ((name, _, is_secret), field) in names.iter().zip(fields) {
        let is_masked = *is_secret && field.stored() != Ok(None);
        shown.field(name, if is_masked { &MASK } else { field });
    }
    shown.finish()
}

pub fn load<T: Field>(package: &Package) -> Result<T> {
    read(package, load_every_key(package)?.table())
}

pub fn serialize<S: Serializer>(value: &dyn Field, serializer: S) -> std::result::Result<S::Ok, S::Error> {
    let node = value.stored().map_err(ser::Error::custom)?.unwrap_or_else(|| Table::default().into());
    Exported(&node.value).serialize(serializer)
}

pub fn deserialize<'de, T: Field, D: Deserializer<'de>>(
    package: &Package,
    deserializer: D,
) -> std::result::Result<T, D::Error> {
    let node = AnyNode.deserialize(deserializer)?;
    let table =
        node.as_ref().and_then(Node::as_table).ok_or_else(|| de::Error::custom("settings are a table"))?;
    checked(package, table.clone()).and_then(|table| read(package, &table)).map_err(de::Error::custom)
}

/// The table may come from any format, so it is held to the declarations.
fn checked(package: &Package, table: Table) -> Result<Table> {
    let (declarations, mut tables) = (package.declarations(), [LayerTable { layer: Layer::Unsaved, table }]);
    declarations.adapt(package.name(), &mut tables);
    let [LayerTable { mut table, .. }] = tables;
    let mut findings = declarations.examine(package.name(), &table).into_iter();
    if let Some(fault) = findings.find(|finding| finding.concern == Concern::BadValue) {
        return Err(Error::new(ErrorKind::WrongType, fault.message));
    }
    declarations.add_defaults(&mut table);
    Ok(table)
}

fn read<T: Field>(package: &Package, root: &Table) -> Result<T> {
    for declaration in package.declarations().iter() {
        // Two inexact spellings of a key would read as none.
        scratch_manifest::preferences::DottedKey::of_parts(&declaration.key).find_in(root)?;
    }
    T::read(LoadedKey { package, root, key: &[], node: None }).ok_or_else(|| {
        Error::new(
            ErrorKind::WrongType,
            format!("the preferences of {package} do not fit their declarations"),
        )
    })
}

impl<T: Field> Field for Option<T> {
    fn read(slot: LoadedKey<'_>) -> Option<Self> {
        if slot.node.is_some() { T::read(slot).map(Some) } else { Some(None) }
    }

    fn stored(&self) -> Stored {
        self.as_ref().map_or(Ok(None), T::stored)
    }
}

impl<T: Field> Field for Vec<T> {
    fn read(slot: LoadedKey<'_>) -> Option<Self> {
        slot.node?
            .as_array()?
            .iter()
            .map(|element| T::read(LoadedKey { node: Some(element), ..slot }))
            .collect()
    }

    fn stored(&self) -> Stored {
        let elements = self.iter().filter_map(|element| element.stored().transpose());
        Ok(Some(Value::Array(elements.collect::<std::result::Result<_, _>>()?).into()))
    }
}

macro_rules! field {
    ($($type:ty),*: |$node:ident| $read:expr, |$value:ident| $stored:expr) => {$(
        impl Field for $type {
            #[inline]
            fn read(slot: LoadedKey<'_>) -> Option<Self> {
                let $node = slot.node?;
                $read
            }

            #[inline]
            fn stored(&self) -> Stored {
                let $value = self;
                Ok(Some($stored.into()))
            }
        }
    )*};
}

field!(bool: |node| node.as_bool(), |value| Value::Boolean(*value));
field!(f32: |node| float(node).map(|it| it as Self), |value| Value::Float(widen(*value)));
field!(f64: |node| float(node), |value| Value::Float(*value));
field!(u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize: |node| digits(node)?.parse().ok(), |value| integer(value.to_string()));
field!(String: |node| Some(node.as_str().map_or_else(|| render::inline(&node.value), str::to_owned)), |value| value.as_str());
field!(PathBuf: |node| node.as_str().map(Self::from), |value| value.to_str().ok_or("a path is not UTF-8")?);
field!(Duration: |node| units::duration(node.as_str()?), |value| Value::String(duration_text(*value)));

impl Field for Preferences {
    fn read(slot: LoadedKey<'_>) -> Option<Self> {
        let mut table = slot.node.cloned().unwrap_or_else(|| Table::default().into());
        table.make_exact();
        Some(Self::new(*slot.package, table.as_table()?.clone()).beneath(slot.key))
    }

    fn stored(&self) -> Stored {
        Ok(Some(self.table().clone().into()))
    }
}

fn float(node: &Node) -> Option<f64> {
    if let Value::Float(float) = node.value { Some(float) } else { node.as_integer().map(|it| it as f64) }
}

/// Of an integer, also one in quotes, or of a size.
fn digits(node: &Node) -> Option<String> {
    let integer = node.as_integer().map(|it| it.to_string()).or(node.as_large_integer().map(str::to_owned));
    integer.or_else(|| Some(Scalar::Size.measure(node)?.to_string()))
}

/// Beyond TOML's 64 signed bits, an integer stands in quotes.
fn integer(digits: String) -> Value {
    digits.parse().map_or(Value::String(digits), Value::Integer)
}
