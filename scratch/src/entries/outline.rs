//! A hash of a type's fields and variants at every depth, also those that one value leaves empty.
//!
//! Only a type's `Deserialize` names them. So it is run once for each place in the type, is led to that
//! place, and is stopped there with an error.

use std::any::type_name;
use std::cell::{Cell, RefCell};
use std::hash::{Hash, Hasher};
use std::mem::discriminant;
use std::panic::{AssertUnwindSafe, catch_unwind};

use scratch_manifest::SmallHash;
use serde_core::de::value::{Error, StrDeserializer};
use serde_core::de::{self, DeserializeOwned, DeserializeSeed, Deserializer, Visitor};

use super::fingerprint::{TypeNames, mix, text};
use super::unwritten::StructSizes;

/// Bounds the search in a type that never repeats itself.
const MAX_PLACES: usize = 1 << 14;

type Names = &'static [&'static str];
type Outcome<T> = Result<T, Error>;

pub(crate) fn of<T: DeserializeOwned>(names: TypeNames) -> u64 {
    mix(remembered(ask::<T>, names).hash, names.of::<T>())
}

/// A struct in `T` that takes more memory than the fields that serde knows of.
pub(super) fn struct_with_skipped_fields<T: DeserializeOwned>() -> Option<&'static str> {
    remembered(ask::<T>, TypeNames::Included).with_skipped_fields
}

fn ask<T: DeserializeOwned>(probe: Probe<'_>) {
    drop(T::deserialize(probe));
}

#[derive(Clone, Copy)]
struct Outline {
    hash: u64,
    with_skipped_fields: Option<&'static str>,
}

/// By the address of `ask`: two types may have one name, and need not be `'static`.
fn remembered(ask: fn(Probe<'_>), names: TypeNames) -> Outline {
    thread_local! {
        static KNOWN: RefCell<Vec<((usize, TypeNames), Outline)>> = const { RefCell::new(Vec::new()) };
    }
    let key = (ask as usize, names);
    let known = KNOWN.try_with(|all| all.borrow().iter().find(|(known, _)| *known == key).map(|(_, it)| *it));
    known.ok().flatten().unwrap_or_else(|| {
        let outline = explore(ask, names);
        let _ = KNOWN.try_with(|all| all.borrow_mut().push((key, outline)));
        outline
    })
}

fn explore(ask: fn(Probe<'_>), names: TypeNames) -> Outline {
    let mut sizes = StructSizes::default();
    let (mut hash, mut pending, mut seen) = (0, vec![Vec::new()], Vec::new());
    for _ in 0..MAX_PLACES {
        let Some(path) = pending.pop() else { break };
        let found = Cell::new(None);
        // A handwritten `Deserialize` may unwrap the error.
        let _ = catch_unwind(AssertUnwindSafe(|| {
            ask(Probe { path: Some(&path), found: &found, map_size: 0, field_size: 0 })
        }));
        let Some(Place { print, asker, children, field_size }) = found.get() else { continue };
        sizes.note_field(&path, field_size);
        if let Some((name, align)) = asker.derived_struct {
            sizes.note_struct(&path, name, asker.size.saturating_sub(align - 1), children);
        }
        let local =
            if names == TypeNames::Included { mix(text(asker.visitor), asker.size as u64) } else { 0 };
        hash = mix(mix(hash, print), local);
        // The variants of one enum all have a visitor of the same name.
        let identity = (print, asker, path.last().copied());
        if !seen.contains(&identity) {
            seen.push(identity);
            pending.extend((0..children).map(|child| [&path[..], &[child]].concat()));
        }
    }
    Outline { hash, with_skipped_fields: sizes.larger_than_its_fields() }
}

/// What the type asked for at the end of a path.
#[derive(Clone, Copy)]
struct Place {
    print: u64,
    asker: Asker,
    children: usize,
    field_size: usize,
}

/// What this compiler knows of the type at a place.
#[derive(Clone, Copy, PartialEq)]
struct Asker {
    visitor: &'static str,
    /// In memory, which also shows a field that serde skips.
    size: usize,
    /// With its alignment. A handwritten `Deserialize` may have any fields.
    derived_struct: Option<(&'static str, usize)>,
}

impl Asker {
    fn of<'de, V: Visitor<'de>>() -> Self {
        Self { visitor: type_name::<V>(), size: size_of::<V::Value>(), derived_struct: None }
    }
}

#[derive(Clone, Copy)]
struct Probe<'a> {
    /// Which child to enter at each step. `None` beside the path, where a blank value is given if there is one.
    path: Option<&'a [usize]>,
    found: &'a Cell<Option<Place>>,
    /// The size in memory of the last map on the path.
    map_size: usize,
    /// The same of the last field.
    field_size: usize,
}

fn stop<T>() -> Outcome<T> {
    Err(de::Error::custom(""))
}

impl Probe<'_> {
    /// The child to enter. At the end of the path, notes what is there instead.
    fn enter(self, asker: Asker, kind: &str, names: Names, children: usize) -> Outcome<(usize, Self)> {
        match self.path {
            Some([child, rest @ ..]) if *child < children => {
                return Ok((*child, Self { path: Some(rest), ..self }));
            }
            Some([]) if self.found.get().is_none() => {
                let print =
                    names.iter().fold(mix(text(kind), children as u64), |print, name| mix(print, text(name)));
                self.found.set(Some(Place { print, asker, children, field_size: self.field_size }));
            }
            _ => {}
        }
        stop()
    }

    fn beside(self) -> Self {
        Self { path: None, ..self }
    }
}

macro_rules! scalars {
    ($($method:ident $visit:ident($($blank:expr)?),)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
            if self.path.is_none() {
                return visitor.$visit($($blank)?);
            }
            self.enter(Asker::of::<V>(), stringify!($method), &[], 0).and_then(|_| stop())
        }
    )*};
}

impl<'de> Deserializer<'de> for Probe<'_> {
    type Error = Error;

    scalars! {
        deserialize_u8 visit_u64(1), deserialize_u16 visit_u64(1), deserialize_u32 visit_u64(1), deserialize_u64 visit_u64(1),
        deserialize_i8 visit_u64(1), deserialize_i16 visit_u64(1), deserialize_i32 visit_u64(1), deserialize_i64 visit_u64(1),
        deserialize_u128 visit_u64(1), deserialize_i128 visit_u64(1), deserialize_f32 visit_u64(1), deserialize_f64 visit_u64(1),
        deserialize_str visit_str("a"), deserialize_string visit_str("a"), deserialize_char visit_str("a"),
        deserialize_bytes visit_bytes(b""), deserialize_byte_buf visit_bytes(b""),
        deserialize_bool visit_bool(false), deserialize_unit visit_unit(), deserialize_any visit_unit(),
        deserialize_ignored_any visit_unit(),
    }

    /// Only a struct with `flatten` asks a map for these. It names no field, and does not say which ones
    /// `skip_serializing_if` left out of a value. Its size shows most new ones, and its own are counted: serde puts
    /// an unknown name into the variant after theirs.
    fn deserialize_identifier<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        if self.path.is_none() {
            return visitor.visit_str("a");
        }
        let (asker, mut fields) = (Asker::of::<V>(), SmallHash::default());
        let _ = visitor.visit_str::<Error>("\0").inspect(|unknown| discriminant(unknown).hash(&mut fields));
        let kind = format!("a field of {:x} in {} bytes", fields.finish(), self.map_size);
        self.enter(asker, &kind, &[], 0).and_then(|_| stop())
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        if self.path.is_none() {
            return visitor.visit_none();
        }
        visitor.visit_some(self.enter(Asker::of::<V>(), "?", &[], 1)?.1)
    }

    fn deserialize_unit_struct<V: Visitor<'de>>(self, _: &'static str, visitor: V) -> Outcome<V::Value> {
        self.deserialize_unit(visitor)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        visitor: V,
    ) -> Outcome<V::Value> {
        let inner = if self.path.is_none() { self } else { self.enter(Asker::of::<V>(), name, &[], 1)?.1 };
        visitor.visit_newtype_struct(inner)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        self.deserialize_tuple_struct("[]", 1, visitor)
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, length: usize, visitor: V) -> Outcome<V::Value> {
        self.deserialize_tuple_struct("()", length, visitor)
    }

    fn deserialize_tuple_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        length: usize,
        visitor: V,
    ) -> Outcome<V::Value> {
        let (before, probe) = self.enter(Asker::of::<V>(), name, &[], length)?;
        visitor.visit_seq(Children { before, name: None, probe: Some(probe) })
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        let (before, probe) = self.enter(Asker::of::<V>(), "{}", &[], 2)?;
        let probe = Self { map_size: size_of::<V::Value>(), ..probe };
        visitor.visit_map(Children { before, name: None, probe: Some(probe) })
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        fields: Names,
        visitor: V,
    ) -> Outcome<V::Value> {
        let is_derived = !name.is_empty() && type_name::<V>().contains("::__Visitor");
        let derived_struct = is_derived.then_some((type_name::<V::Value>(), align_of::<V::Value>()));
        let (field, probe) =
            self.enter(Asker { derived_struct, ..Asker::of::<V>() }, name, fields, fields.len())?;
        visitor.visit_map(Children { before: 0, name: Some(fields[field]), probe: Some(probe) })
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        name: &'static str,
        variants: Names,
        visitor: V,
    ) -> Outcome<V::Value> {
        let (variant, probe) = self.enter(Asker::of::<V>(), name, variants, variants.len())?;
        visitor.visit_enum(Children { before: 0, name: Some(variants[variant]), probe: Some(probe) })
    }
}

/// Leads to one child: by its name, or past the blank values `before` it.
struct Children<'a> {
    before: usize,
    name: Option<&'static str>,
    /// `None` once it was given.
    probe: Option<Probe<'a>>,
}

impl<'a> Children<'a> {
    fn next(&mut self) -> Outcome<Probe<'a>> {
        let Some(probe) = self.probe else { return stop() };
        if self.before == 0 {
            self.probe = None;
            return Ok(probe);
        }
        self.before -= 1;
        Ok(probe.beside())
    }
}

impl<'de> de::SeqAccess<'de> for Children<'_> {
    type Error = Error;

    fn next_element_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Outcome<Option<S::Value>> {
        seed.deserialize(self.next()?).map(Some)
    }
}

impl<'de> de::MapAccess<'de> for Children<'_> {
    type Error = Error;

    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Outcome<Option<S::Value>> {
        match self.name.take() {
            Some(name) => seed.deserialize(StrDeserializer::new(name)).map(Some),
            None => seed.deserialize(self.next()?).map(Some),
        }
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Outcome<S::Value> {
        seed.deserialize(Probe { field_size: size_of::<S::Value>(), ..self.next()? })
    }
}

impl<'de, 'a> de::EnumAccess<'de> for Children<'a> {
    type Error = Error;
    type Variant = Probe<'a>;

    fn variant_seed<S: DeserializeSeed<'de>>(mut self, seed: S) -> Outcome<(S::Value, Probe<'a>)> {
        Ok((seed.deserialize(StrDeserializer::<Error>::new(self.name.unwrap_or_default()))?, self.next()?))
    }
}

impl<'de> de::VariantAccess<'de> for Probe<'_> {
    type Error = Error;

    fn unit_variant(self) -> Outcome<()> {
        stop()
    }

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Outcome<S::Value> {
        seed.deserialize(self)
    }

    fn tuple_variant<V: Visitor<'de>>(self, length: usize, visitor: V) -> Outcome<V::Value> {
        self.deserialize_tuple(length, visitor)
    }

    fn struct_variant<V: Visitor<'de>>(self, fields: Names, visitor: V) -> Outcome<V::Value> {
        self.deserialize_struct("", fields, visitor)
    }
}
