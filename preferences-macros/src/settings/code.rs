//! The items of the module, as text. `runtime` is this library there.

use scratch_manifest::render;

use super::shape::{Body, Field, GeneratedType, ROOT};
use crate::markdown;

const TYPED: &str = "runtime::__private::typed";
const SERDE: &str = "runtime::__private::serde_core";

pub(super) fn items(shapes: &[GeneratedType<'_>]) -> String {
    let types = shapes.iter().map(|shape| match &shape.body {
        Body::Fields(fields) => structure(shape, fields),
        Body::Variants(variants) => enumeration(shape, variants),
    });
    types.collect::<String>()
        + &format!(
            r#"
            /// Loads the settings from every layer.
            ///
            /// # Errors
            /// If a file or a variable cannot be read, or a value breaks its declaration.
            pub fn load() -> runtime::Result<{ROOT}> {{ {TYPED}::load(&PACKAGE) }}

            impl {SERDE}::Serialize for {ROOT} {{
                fn serialize<__S: {SERDE}::Serializer>(&self, serializer: __S) -> ::core::result::Result<__S::Ok, __S::Error> {{
                    {TYPED}::serialize(self, serializer)
                }}
            }}

            impl<'de> {SERDE}::Deserialize<'de> for {ROOT} {{
                fn deserialize<__D: {SERDE}::Deserializer<'de>>(deserializer: __D) -> ::core::result::Result<Self, __D::Error> {{
                    {TYPED}::deserialize(&PACKAGE, deserializer)
                }}
            }}"#
        )
}

fn structure(GeneratedType { name, key, .. }: &GeneratedType<'_>, fields: &[Field<'_>]) -> String {
    let (mut members, mut reads, mut labels, mut values) = <(String, String, String, String)>::default();
    for Field { name, key, rust_type, declaration } in fields {
        let mut about = declaration
            .map_or_else(|| format!("The settings under {}.", code(key)), |it| markdown::text(&it.doc));
        if let Some(declaration) = declaration {
            about += &format!("\n\nThe key {}.", code(key));
            about.extend(
                declaration.shown_default().map(|it| format!(" The default is {}.", markdown::code(&it))),
            );
            about.extend(declaration.remarks().iter().map(|remark| format!(" ({})", markdown::text(remark))));
        }
        let parts = Vec::from_iter(key.iter().map(|part| quoted(part)));
        let is_secret = declaration.is_some_and(|it| it.is_secret);
        members += &format!("#[doc = {}] pub r#{name}: {rust_type},", quoted(about.trim()));
        reads += &format!("r#{name}: slot.get(&[{}])?,", parts.join(","));
        labels += &format!("({}, {}, {is_secret}),", quoted(name), parts[parts.len() - 1]);
        values += &format!("&self.r#{name},");
    }
    let about = if key.is_empty() {
        "All settings.".to_owned()
    } else {
        format!("The settings under {}.", code(key))
    };
    let (about, count) = (quoted(&about), fields.len());
    format!(
        r#"
        #[doc = {about}]
        #[derive(::core::clone::Clone, ::core::cmp::PartialEq)]
        pub struct {name} {{ {members} }}

        impl {name} {{
            const __NAMES: &'static [{TYPED}::FieldName] = &[{labels}];
            fn __fields(&self) -> [&dyn {TYPED}::Field; {count}] {{ [{values}] }}
        }}

        impl {TYPED}::Field for {name} {{
            fn read(slot: {TYPED}::LoadedKey<'_>) -> ::core::option::Option<Self> {{ ::core::option::Option::Some(Self {{ {reads} }}) }}
            fn stored(&self) -> {TYPED}::Stored {{ {TYPED}::store_fields(Self::__NAMES, &self.__fields()) }}
        }}

        impl ::core::fmt::Debug for {name} {{
            fn fmt(&self, f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {{
                {TYPED}::debug(f, "{name}", Self::__NAMES, &self.__fields())
            }}
        }}"#
    )
}

fn enumeration(GeneratedType { name, key, .. }: &GeneratedType<'_>, variants: &[(String, &str)]) -> String {
    let (mut members, mut reads, mut texts) = <(String, String, String)>::default();
    for (variant, choice) in variants {
        members += &format!("#[doc = {}] {variant},", quoted(&markdown::code(&format!("{choice:?}"))));
        reads += &format!("{} => ::core::option::Option::Some(Self::{variant}),", quoted(choice));
        texts += &format!("Self::{variant} => {},", quoted(choice));
    }
    let about = quoted(&format!("The choices of {}.", code(key)));
    format!(
        r#"
        #[doc = {about}]
        #[derive(::core::clone::Clone, ::core::marker::Copy, ::core::fmt::Debug, ::core::cmp::PartialEq, ::core::cmp::Eq, ::core::hash::Hash)]
        pub enum {name} {{ {members} }}

        impl {name} {{
            /// The choice, as it is written in a file.
            pub const fn as_str(self) -> &'static str {{ match self {{ {texts} }} }}
        }}

        impl {TYPED}::Field for {name} {{
            fn read(slot: {TYPED}::LoadedKey<'_>) -> ::core::option::Option<Self> {{
                match slot.text()? {{ {reads} _ => ::core::option::Option::None }}
            }}
            fn stored(&self) -> {TYPED}::Stored {{ {TYPED}::store_text(self.as_str()) }}
        }}

        impl ::core::fmt::Display for {name} {{
            fn fmt(&self, f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {{ f.pad(self.as_str()) }}
        }}"#
    )
}

fn code(key: &[String]) -> String {
    markdown::code(&render::dotted(key))
}

/// In ASCII alone: rustc refuses some characters, such as those that reverse text.
fn quoted(text: &str) -> String {
    format!("\"{}\"", text.escape_default())
}
