//! The structs and enums that declarations come to.

use scratch_manifest::preferences::declared::{Declaration, Declarations, Scalar, Type};
use scratch_manifest::render;
use scratch_manifest::spelling::same_key;

use super::names;
use crate::value_type;

pub(super) const ROOT: &str = "Settings";
const RENAME: &str = "help: rename it in Cargo.toml; with `was`, the old key keeps loading";

/// A struct or an enum.
pub(super) struct GeneratedType<'a> {
    pub(super) name: String,
    pub(super) key: &'a [String],
    pub(super) body: Body<'a>,
}

pub(super) enum Body<'a> {
    Fields(Vec<Field<'a>>),
    /// Each name with its choice.
    Variants(Vec<(String, &'a str)>),
}

pub(super) struct Field<'a> {
    pub(super) name: String,
    pub(super) key: &'a [String],
    pub(super) rust_type: String,
    /// `None` for a nested struct.
    pub(super) declaration: Option<&'a Declaration>,
}

pub(super) fn of(declarations: &Declarations) -> Result<Vec<GeneratedType<'_>>, String> {
    let mut shapes = Vec::new();
    add_struct(ROOT.to_owned(), &[], declarations.iter().collect(), &mut shapes)?;
    for (index, shape) in shapes.iter().enumerate() {
        if let Some(other) = shapes[..index].iter().find(|other| other.name == shape.name) {
            let (key, name) = (render::dotted(other.key), &shape.name);
            let rival = if shape.key.is_empty() {
                "all settings".to_owned()
            } else {
                format!("`{}`", render::dotted(shape.key))
            };
            return Err(format!(
                "the types of `{key}` and of {rival} would both be called `{name}`\n{RENAME}"
            ));
        }
    }
    Ok(shapes)
}

fn add_struct<'a>(
    name: String,
    key: &'a [String],
    mut members: Vec<&'a Declaration>,
    shapes: &mut Vec<GeneratedType<'a>>,
) -> Result<(), String> {
    let (depth, mut fields) = (key.len(), Vec::<Field<'_>>::new());
    while let Some(first) = members.first().copied() {
        let key = &first.key[..=depth];
        let own: Vec<_> = members.extract_if(.., |it| same_key(&it.key[depth], &key[depth])).collect();
        let name = names::field(&key[depth]).ok_or_else(|| {
            format!("the key `{}` cannot name a field in Rust\n{RENAME}", render::dotted(key))
        })?;
        if let Some(other) = fields.iter().find(|other| other.name == name) {
            let (other, key) = (render::dotted(other.key), render::dotted(key));
            return Err(format!("the keys `{other}` and `{key}` would both be the field `{name}`\n{RENAME}"));
        }
        let declaration = Some(first).filter(|it| it.key.len() == key.len());
        let rust_type = match declaration {
            Some(declaration) => field_type(declaration, shapes)?,
            None => add_struct(type_name(key)?, key, own, shapes).and_then(|()| type_name(key))?,
        };
        fields.push(Field { name, key, rust_type, declaration });
    }
    shapes.push(GeneratedType { name, key, body: Body::Fields(fields) });
    Ok(())
}

fn field_type<'a>(
    declaration: &'a Declaration,
    shapes: &mut Vec<GeneratedType<'a>>,
) -> Result<String, String> {
    let Declaration { key, kind, choices, default, .. } = declaration;
    let rust_type = if kind.scalar == Scalar::String && !choices.is_empty() {
        let name = type_name(key)?;
        shapes.push(GeneratedType { name: name.clone(), key, body: Body::Variants(variants(declaration)?) });
        value_type::owned(Type { scalar: Scalar::Table, ..*kind }, &name)
    } else {
        value_type::owned(*kind, "runtime::Preferences")
    };
    let is_always_there = default.is_some() || *kind == Type::TABLE;
    Ok(if is_always_there { rust_type } else { format!("::core::option::Option<{rust_type}>") })
}

fn variants(declaration: &Declaration) -> Result<Vec<(String, &str)>, String> {
    let (key, mut variants) = (declaration.name(), Vec::<(String, &str)>::new());
    let help = "help: change it in Cargo.toml, or use `preference!` in the place of `settings!`";
    for choice in &declaration.choices {
        let named = choice.as_str().and_then(|text| Some((names::type_or_variant(text)?, text)));
        let (name, text) = named.ok_or_else(|| {
            format!("the choice {} of `{key}` cannot name a variant in Rust\n{help}", choice.excerpt())
        })?;
        match variants.iter().find(|(other, _)| *other == name) {
            Some((_, other)) if *other == text => {}
            Some((_, other)) => {
                return Err(format!(
                    "the choices {other:?} and {text:?} of `{key}` would both be the variant `{name}`\n{help}"
                ));
            }
            None => variants.push((name, text)),
        }
    }
    Ok(variants)
}

fn type_name(key: &[String]) -> Result<String, String> {
    names::type_or_variant(&key.join("."))
        .ok_or_else(|| format!("the key `{}` cannot name a type in Rust\n{RENAME}", render::dotted(key)))
}
