//! Any serializable value as bytes that are equal just when the values are. They are never read back.

use std::any::type_name;
use std::borrow::Cow;
use std::fmt;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use serde_core::ser::{self, Serialize};

/// Which maps are equal in any order. `1u8` is always `1i64`, so that a literal's type makes no other key.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Maps {
    AllUnordered,
    /// A function can see the order of its argument, so only that of a hash map or a sorted map does not count.
    KeepOwnOrder,
}

pub(crate) fn append<T: Serialize + ?Sized>(
    bytes: &mut Vec<u8>,
    value: &T,
    maps: Maps,
) -> Result<(), Refusal> {
    let start = bytes.len();
    value.serialize(Writer { bytes, maps }).or_else(|refusal| {
        let path = as_path(value).ok_or(refusal)?;
        bytes.truncate(start);
        Writer { bytes, maps }.slice(Mark::Path, path.as_os_str().as_encoded_bytes());
        Ok(())
    })
}

/// serde refuses a path that is not UTF-8, and would leave such a file uncached. Only its type leads to its bytes.
fn as_path<T: ?Sized>(value: &T) -> Option<&Path> {
    #[allow(unsafe_code)]
    fn cast<'a, T: ?Sized, P: AsRef<Path> + 'a>(value: &'a T) -> Option<&'a Path> {
        // SAFETY: `T` is `P` but for lifetimes. Each `P` is covariant in those, and all of `T`'s outlive `'a`.
        (typeid::of::<T>() == typeid::of::<P>())
            .then(|| unsafe { &*std::ptr::from_ref(value).cast::<P>() }.as_ref())
    }
    fn behind_references<'a, T: ?Sized, P: AsRef<Path> + 'a>(value: &'a T) -> Option<&'a Path> {
        cast::<T, P>(value).or_else(|| cast::<T, &P>(value)).or_else(|| cast::<T, &&P>(value))
    }
    behind_references::<T, &Path>(value)
        .or_else(|| behind_references::<T, PathBuf>(value))
        .or_else(|| behind_references::<T, Cow<'_, Path>>(value))
        .or_else(|| behind_references::<T, Box<Path>>(value))
        .or_else(|| behind_references::<T, Arc<Path>>(value))
        .or_else(|| behind_references::<T, Rc<Path>>(value))
}

/// A hash set looks like a list to serde. One with a hasher of its own may have a fixed order, and so stored results.
fn is_in_random_order(type_name: &str) -> bool {
    let Some((_, parameters)) = type_name.split_once('<').filter(|(name, _)| name.ends_with("::HashSet"))
    else {
        return false;
    };
    let mut depth = 0;
    let hasher = parameters.split_once(|it| {
        depth += i32::from("<([".contains(it)) - i32::from(">)]".contains(it));
        it == ',' && depth == 0
    });
    hasher.is_none_or(|(_, hasher)| hasher.contains("::RandomState"))
}

/// The value's own `Serialize` failed.
#[derive(Debug)]
pub(crate) struct Refusal(String);

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Refusal {}

impl ser::Error for Refusal {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Self(message.to_string())
    }
}

/// Each value starts with one of these. Released programs depend on the numbers.
#[derive(Clone, Copy)]
enum Mark {
    End = 0,
    Boolean = 1,
    Natural = 2,
    Negative = 3,
    Float = 4,
    Text = 5,
    Bytes = 6,
    None = 7,
    Some = 8,
    Unit = 9,
    Name = 10,
    List = 11,
    Map = 12,
    Path = 14,
    OrderedMap = 15,
}

struct Writer<'a> {
    bytes: &'a mut Vec<u8>,
    maps: Maps,
}

impl<'a> Writer<'a> {
    #[inline]
    fn number(&mut self, mark: Mark, mut number: u128) {
        self.bytes.push(mark as u8);
        while number >= 0x80 {
            self.bytes.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.bytes.push(number as u8);
    }

    #[inline]
    fn slice(&mut self, mark: Mark, bytes: &[u8]) {
        self.number(mark, bytes.len() as u128);
        self.bytes.extend_from_slice(bytes);
    }

    fn named(mut self, name: &str) -> Self {
        self.slice(Mark::Name, name.as_bytes());
        self
    }

    #[inline]
    fn mark(self, mark: Mark) -> Self {
        self.bytes.push(mark as u8);
        self
    }

    fn value<T: Serialize + ?Sized>(self, value: &T) -> Result<(), Refusal> {
        append(self.bytes, value, self.maps)
    }

    fn open(self, mark: Mark, is_sorted: bool) -> Result<Compound<'a>, Refusal> {
        Ok(Compound { writer: self.mark(mark), starts: is_sorted.then(Vec::new) })
    }
}

macro_rules! integers {
    ($($method:ident $type:ident,)*) => {$(
        #[inline]
        fn $method(mut self, integer: $type) -> Result<(), Refusal> {
            match u128::try_from(integer) {
                Ok(natural) => self.number(Mark::Natural, natural),
                Err(_) => self.number(Mark::Negative, (integer as i128).unsigned_abs()),
            }
            Ok(())
        }
    )*};
}

impl<'a> ser::Serializer for Writer<'a> {
    type Ok = ();
    type Error = Refusal;
    type SerializeSeq = Compound<'a>;
    type SerializeTuple = Compound<'a>;
    type SerializeTupleStruct = Compound<'a>;
    type SerializeTupleVariant = Compound<'a>;
    type SerializeMap = Compound<'a>;
    type SerializeStruct = Compound<'a>;
    type SerializeStructVariant = Compound<'a>;

    integers! {
        serialize_u8 u8, serialize_u16 u16, serialize_u32 u32, serialize_u64 u64, serialize_u128 u128,
        serialize_i8 i8, serialize_i16 i16, serialize_i32 i32, serialize_i64 i64, serialize_i128 i128,
    }

    fn serialize_bool(mut self, boolean: bool) -> Result<(), Refusal> {
        self.number(Mark::Boolean, boolean.into());
        Ok(())
    }

    fn serialize_f32(self, float: f32) -> Result<(), Refusal> {
        self.serialize_f64(float.into())
    }

    fn serialize_f64(mut self, float: f64) -> Result<(), Refusal> {
        self.slice(Mark::Float, &float.to_le_bytes());
        Ok(())
    }

    fn serialize_char(self, character: char) -> Result<(), Refusal> {
        self.serialize_str(character.encode_utf8(&mut [0; 4]))
    }

    #[inline]
    fn serialize_str(mut self, text: &str) -> Result<(), Refusal> {
        self.slice(Mark::Text, text.as_bytes());
        Ok(())
    }

    fn serialize_bytes(mut self, bytes: &[u8]) -> Result<(), Refusal> {
        self.slice(Mark::Bytes, bytes);
        Ok(())
    }

    fn serialize_none(self) -> Result<(), Refusal> {
        self.mark(Mark::None);
        Ok(())
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Result<(), Refusal> {
        self.mark(Mark::Some).value(value)
    }

    fn serialize_unit(self) -> Result<(), Refusal> {
        self.mark(Mark::Unit);
        Ok(())
    }

    fn serialize_unit_struct(self, name: &'static str) -> Result<(), Refusal> {
        self.named(name).serialize_unit()
    }

    fn serialize_unit_variant(
        self,
        name: &'static str,
        _: u32,
        variant: &'static str,
    ) -> Result<(), Refusal> {
        self.named(name).named(variant).serialize_unit()
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(
        self,
        name: &'static str,
        value: &T,
    ) -> Result<(), Refusal> {
        self.named(name).value(value)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        name: &'static str,
        _: u32,
        variant: &'static str,
        value: &T,
    ) -> Result<(), Refusal> {
        self.named(name).named(variant).value(value)
    }

    fn serialize_seq(self, _: Option<usize>) -> Result<Compound<'a>, Refusal> {
        self.open(Mark::List, false)
    }

    fn collect_seq<I: IntoIterator<Item: Serialize>>(self, list: I) -> Result<(), Refusal> {
        let mut compound = self.open(Mark::List, is_in_random_order(type_name::<I>()))?;
        list.into_iter().try_for_each(|item| compound.element(&item))?;
        compound.close()
    }

    fn serialize_tuple(self, _: usize) -> Result<Compound<'a>, Refusal> {
        self.open(Mark::List, false)
    }

    fn serialize_tuple_struct(self, name: &'static str, _: usize) -> Result<Compound<'a>, Refusal> {
        self.named(name).open(Mark::List, false)
    }

    fn serialize_tuple_variant(
        self,
        name: &'static str,
        _: u32,
        variant: &'static str,
        _: usize,
    ) -> Result<Compound<'a>, Refusal> {
        self.named(name).named(variant).open(Mark::List, false)
    }

    fn serialize_map(self, _: Option<usize>) -> Result<Compound<'a>, Refusal> {
        let is_sorted = self.maps == Maps::AllUnordered;
        self.open(Mark::Map, is_sorted)
    }

    fn collect_map<K: Serialize, V: Serialize, I: IntoIterator<Item = (K, V)>>(
        self,
        map: I,
    ) -> Result<(), Refusal> {
        let name = type_name::<I>().split('<').next().unwrap_or_default();
        let is_sorted =
            self.maps == Maps::AllUnordered || name.ends_with("::HashMap") || name.ends_with("::BTreeMap");
        let mut compound = self.open(if is_sorted { Mark::Map } else { Mark::OrderedMap }, is_sorted)?;
        map.into_iter()
            .try_for_each(|(key, value)| compound.element(&key).and_then(|()| compound.continued(&value)))?;
        compound.close()
    }

    fn serialize_struct(self, name: &'static str, _: usize) -> Result<Compound<'a>, Refusal> {
        self.named(name).open(Mark::Map, false)
    }

    fn serialize_struct_variant(
        self,
        name: &'static str,
        _: u32,
        variant: &'static str,
        _: usize,
    ) -> Result<Compound<'a>, Refusal> {
        self.named(name).named(variant).open(Mark::Map, false)
    }
}

struct Compound<'a> {
    writer: Writer<'a>,
    /// Where each element starts, if they are to be sorted.
    starts: Option<Vec<usize>>,
}

impl Compound<'_> {
    #[inline]
    fn element<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Refusal> {
        if let Some(starts) = &mut self.starts {
            starts.push(self.writer.bytes.len());
        }
        self.continued(value)
    }

    #[inline]
    fn continued<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Refusal> {
        append(self.writer.bytes, value, self.writer.maps)
    }

    fn close(self) -> Result<(), Refusal> {
        let bytes = self.writer.bytes;
        if let Some(starts) = self.starts.filter(|starts| starts.len() > 1) {
            let ends = starts[1..].iter().copied().chain([bytes.len()]);
            let mut elements: Vec<&[u8]> =
                starts.iter().zip(ends).map(|(start, end)| &bytes[*start..end]).collect();
            scratch_manifest::sort_by(&mut elements, Ord::cmp);
            let sorted = elements.concat();
            bytes[starts[0]..].copy_from_slice(&sorted);
        }
        bytes.push(Mark::End as u8);
        Ok(())
    }
}

macro_rules! compounds {
    ($($kind:ident $method:ident $(($name:ident))?,)*) => {$(
        impl ser::$kind for Compound<'_> {
            type Ok = ();
            type Error = Refusal;

            #[inline]
            fn $method<T: Serialize + ?Sized>(&mut self, $($name: &'static str,)? value: &T) -> Result<(), Refusal> {
                $(self.element($name)?;)?
                self.element(value)
            }

            fn end(self) -> Result<(), Refusal> {
                self.close()
            }
        }
    )*};
}

compounds! {
    SerializeSeq serialize_element,
    SerializeTuple serialize_element,
    SerializeTupleStruct serialize_field,
    SerializeTupleVariant serialize_field,
    SerializeStruct serialize_field(name),
    SerializeStructVariant serialize_field(name),
}

impl ser::SerializeMap for Compound<'_> {
    type Ok = ();
    type Error = Refusal;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Result<(), Refusal> {
        self.element(key)
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Refusal> {
        self.continued(value)
    }

    fn end(self) -> Result<(), Refusal> {
        self.close()
    }
}
