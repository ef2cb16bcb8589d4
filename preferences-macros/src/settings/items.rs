//! The structs and enums that declarations come to, as text. `runtime` is this library there.
//!
//! A key may give a type any name, even `Option`, so whatever comes from the prelude has its full path.

use scratch_manifest::preferences::declared::{Declaration, Declarations, Scalar, Type};
use scratch_manifest::render;
use scratch_manifest::spelling::same_key;

use super::names::{self, Names};
use crate::error::Result;
use crate::{literal, markdown};

const FOR_ROOT: &str = "
    /// Loads the settings from every layer.
    ///
    /// # Errors
    /// If a file or a variable cannot be read, or a value breaks its declaration.
    pub fn load() -> runtime::Result<Settings> { typed::load(&PACKAGE) }

    impl serde::Serialize for Settings {
        fn serialize<__S: serde::Serializer>(&self, serializer: __S) -> ::core::result::Result<__S::Ok, __S::Error> {
            typed::serialize(self, serializer)
        }
    }

    impl<'de> serde::Deserialize<'de> for Settings {
        fn deserialize<__D: serde::Deserializer<'de>>(deserializer: __D) -> ::core::result::Result<Self, __D::Error> {
            typed::deserialize(&PACKAGE, deserializer)
        }
    }";

pub(super) fn of(declarations: &Declarations) -> Result<String> {
    let mut items = Items { code: FOR_ROOT.to_owned(), types: Names::of("type") };
    let name = items.types.claim(Some("Settings".to_owned()), "all settings".to_owned())?;
    items.add_struct(&name, "All settings.", 0, declarations.iter().collect())?;
    Ok(items.code)
}

struct Items {
    code: String,
    types: Names,
}

impl Items {
    fn name_type(&mut self, key: &[String]) -> Result<String> {
        self.types.claim(names::type_or_variant(&key.join(".")), format!("the key `{}`", render::dotted(key)))
    }

    /// The keys of all `members` have their first `depth` parts in common.
    fn add_struct(
        &mut self,
        name: &str,
        about: &str,
        depth: usize,
        mut members: Vec<&Declaration>,
    ) -> Result<()> {
        let (mut names, mut count) = (Names::of("field"), 0);
        let (mut fields, mut reads, mut labels, mut values) = <(String, String, String, String)>::default();
        while let Some(first) = members.first().copied() {
            let key = &first.key[..=depth];
            let own = members.extract_if(.., |it| same_key(&it.key[depth], &key[depth])).collect();
            let field =
                names.claim(names::field(&key[depth]), format!("the key `{}`", render::dotted(key)))?;
            let (rust_type, about, is_secret) = if first.key == key {
                (self.field_type(first)?, documentation(first), first.is_secret)
            } else {
                let (name, about) = (self.name_type(key)?, format!("The settings under {}.", code(key)));
                self.add_struct(&name, &about, depth + 1, own)?;
                (name, about, false)
            };
            let parts = Vec::from_iter(key.iter().map(|part| quoted(part)));
            fields += &format!("#[doc = {}] pub r#{field}: {rust_type},", quoted(about.trim()));
            reads += &format!("r#{field}: slot.get(&[{}])?,", parts.join(","));
            labels += &format!("({}, {}, {is_secret}),", quoted(&field), parts[depth]);
            values += &format!("&self.r#{field},");
            count += 1;
        }
        let about = quoted(about);
        self.code += &format!(
            r#"#[doc = {about}]
            #[derive(::core::clone::Clone, ::core::cmp::PartialEq)]
            pub struct {name} {{ {fields} }}

            impl {name} {{
                const __NAMES: &'static [typed::FieldName] = &[{labels}];
                fn __fields(&self) -> [&dyn typed::Field; {count}] {{ [{values}] }}
            }}

            impl typed::Field for {name} {{
                fn read(slot: typed::LoadedKey<'_>) -> ::core::option::Option<Self> {{ ::core::option::Option::Some(Self {{ {reads} }}) }}
                fn stored(&self) -> typed::Stored {{ typed::store_fields(Self::__NAMES, &self.__fields()) }}
            }}

            impl ::core::fmt::Debug for {name} {{
                fn fmt(&self, f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {{
                    typed::debug(f, "{name}", Self::__NAMES, &self.__fields())
                }}
            }}"#
        );
        Ok(())
    }

    fn field_type(&mut self, declaration: &Declaration) -> Result<String> {
        let Declaration { kind, choices, default, .. } = declaration;
        let rust_type = if kind.scalar == Scalar::String && !choices.is_empty() {
            literal::owned_type(Type { scalar: Scalar::Any, ..*kind }, &self.add_enum(declaration)?)
        } else {
            literal::owned_type(*kind, "runtime::Preferences")
        };
        let is_always_there = default.is_some() || *kind == Type::TABLE;
        Ok(if is_always_there { rust_type } else { format!("::core::option::Option<{rust_type}>") })
    }

    fn add_enum(&mut self, Declaration { key, choices, .. }: &Declaration) -> Result<String> {
        let (name, mut names) = (self.name_type(key)?, Names::of("variant"));
        let (mut variants, mut reads, mut texts) = <(String, String, String)>::default();
        for (_, choice) in choices.iter().enumerate().filter(|(index, it)| !choices[..*index].contains(it)) {
            let source = format!("the choice {} of `{}`", choice.excerpt(), render::dotted(key));
            let variant = names.claim(choice.as_str().and_then(names::type_or_variant), source)?;
            let text = choice.as_str().unwrap_or_default();
            variants += &format!("#[doc = {}] {variant},", quoted(&markdown::code(&format!("{text:?}"))));
            reads += &format!("{} => ::core::option::Option::Some(Self::{variant}),", quoted(text));
            texts += &format!("Self::{variant} => {},", quoted(text));
        }
        let about = quoted(&format!("The choices of {}.", code(key)));
        self.code += &format!(
            r#"#[doc = {about}]
            #[derive(::core::clone::Clone, ::core::marker::Copy, ::core::fmt::Debug, ::core::cmp::PartialEq, ::core::cmp::Eq, ::core::hash::Hash)]
            pub enum {name} {{ {variants} }}

            impl {name} {{
                /// The choice, as it is written in a file.
                pub const fn as_str(self) -> &'static str {{ match self {{ {texts} }} }}
            }}

            impl typed::Field for {name} {{
                fn read(slot: typed::LoadedKey<'_>) -> ::core::option::Option<Self> {{
                    match slot.text()? {{ {reads} _ => ::core::option::Option::None }}
                }}
                fn stored(&self) -> typed::Stored {{ typed::store_text(self.as_str()) }}
            }}

            impl ::core::fmt::Display for {name} {{
                fn fmt(&self, f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {{ f.pad(self.as_str()) }}
            }}"#
        );
        Ok(name)
    }
}

fn documentation(declaration: &Declaration) -> String {
    let mut about = format!("{}\n\nThe key {}.", markdown::text(&declaration.doc), code(&declaration.key));
    about.extend(declaration.shown_default().map(|it| format!(" The default is {}.", markdown::code(&it))));
    about.extend(declaration.remarks().iter().map(|remark| format!(" ({})", markdown::text(remark))));
    about
}

fn code(key: &[String]) -> String {
    markdown::code(&render::dotted(key))
}

/// In ASCII alone: rustc refuses some characters, such as those that reverse text.
fn quoted(text: &str) -> String {
    format!("\"{}\"", text.escape_default())
}
