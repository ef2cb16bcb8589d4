//! Reading the declarations in a manifest.

use std::cmp::Ordering;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use super::declaration::{Declaration, Declarations, overlap};
use super::kind::{self, Scalar, Type};
use crate::preferences::dotted_key::DottedKey;
use crate::spelling::{excerpt, nearest};
use crate::workspace::MANIFEST;
use crate::{Document, Error, Fault, Node, Origin, Result, Table, Value, printable, render};

const FIELDS: [&str; 9] = ["type", "default", "min", "max", "choices", "was", "secret", "deprecated", "doc"];

/// What a manifest declares, and what is wrong with that.
#[derive(Clone, Debug, Default)]
pub struct Declared {
    /// The declarations. A bad one has the type [`Any`](Scalar::Any), and hides no other.
    pub declarations: Declarations,
    /// The same, [packed](Declarations::pack).
    pub packed: String,
    /// For each bad declaration, its place and a message that names it.
    pub errors: Vec<(Origin, String)>,
    /// The same for each field that this release does not know.
    pub warnings: Vec<(Origin, String)>,
}

/// The value at fault, and what is wrong with it.
type Mistake<'a> = (&'a Node, String);

impl Declared {
    /// Reads `[package.metadata.scratch.declare]` of a parsed manifest.
    pub fn in_manifest(manifest: &Table) -> Self {
        let mut declared = Self::default();
        let settings = manifest.at(&["package", "metadata", "scratch"]).and_then(Node::as_table);
        for (name, node) in settings.into_iter().flat_map(Table::iter) {
            match node.as_table() {
                Some(table) if name == "declare" => declared.read_group(table, &[]),
                None if name == "declare" => {
                    declared.reject(
                        &[],
                        node,
                        (node, "`declare` must be a table of declarations".to_owned()),
                    );
                }
                _ if name.to_lowercase().starts_with("decl") || nearest(name, ["declare"]).is_some() => {
                    let message = format!(
                        "`{}` at {} is not read; did you mean `declare`?",
                        excerpt(name),
                        node.origin
                    );
                    declared.warnings.push((node.origin.clone(), printable(&message)));
                }
                _ => {}
            }
        }
        declared.packed = declared.declarations.pack();
        // Unpacked, the defaults no longer point into the manifest, just as in a program.
        declared.declarations = Declarations::unpack(&declared.packed);
        declared
    }

    /// Those of the package that Cargo is building, for its macros. A bad declaration is an error.
    ///
    /// The manifest's bytes are the cache's key, because an editor's macro server outlives edits.
    pub fn of_built_package() -> Result<Arc<Self>> {
        type Last = (PathBuf, Vec<u8>, Arc<Declared>);
        static LAST: Mutex<Option<Last>> = Mutex::new(None);
        let manifest = std::env::var_os("CARGO_MANIFEST_DIR").map(|it| Path::new(&it).join(MANIFEST));
        let Some(manifest) = manifest.filter(|manifest| manifest.is_file()) else {
            return Ok(Arc::default());
        };
        let bytes = std::fs::read(&manifest).map_err(|cause| Error::unreadable(&manifest, cause))?;
        let mut last = LAST.lock().unwrap_or_else(PoisonError::into_inner);
        let declared = match &*last {
            Some((path, known, declared)) if *path == manifest && *known == bytes => declared.clone(),
            _ => {
                let declared = Self::in_manifest(&Document::from_bytes(&manifest, bytes.clone())?.root);
                last.insert((manifest, bytes, Arc::new(declared))).2.clone()
            }
        };
        if declared.errors.is_empty() {
            return Ok(declared);
        }
        let messages: Vec<&str> = declared.errors.iter().map(|(_, message)| message.as_str()).collect();
        Err(Error::new(Fault::Syntax, messages.join("\n")))
    }

    /// Prints the warnings among the compiler's, unless this process has just printed the same.
    pub fn warn(&self) {
        static SAID: Mutex<String> = Mutex::new(String::new());
        let text: String = self.warnings.iter().map(|(_, message)| format!("warning: {message}\n")).collect();
        let mut said = SAID.lock().unwrap_or_else(PoisonError::into_inner);
        if *said != text {
            let _ = std::io::stderr().write_all(text.as_bytes());
            *said = text;
        }
    }

    fn read_group(&mut self, group: &Table, prefix: &[String]) {
        for (name, node) in group.iter() {
            let key = match parts_of(name) {
                Ok(parts) => [prefix, &parts].concat(),
                Err(problem) => {
                    self.reject(&[prefix, &[name.to_owned()]].concat(), node, (node, problem));
                    continue;
                }
            };
            // Without its quotes, `server.port = { … }` makes `server` a table of declarations.
            let is_group =
                |table: &&Table| !table.is_empty() && table.iter().all(|(_, it)| it.as_table().is_some());
            if let Some(nested) = node.as_table().filter(is_group) {
                self.read_group(nested, &key);
                continue;
            }
            match self.read_one(&key, node) {
                Ok(declaration) => self.declarations.0.push(declaration),
                Err(mistake) => self.reject(&key, node, mistake),
            }
        }
    }

    fn reject(&mut self, key: &[String], whole: &Node, (node, problem): Mistake<'_>) {
        let name =
            if key.is_empty() { String::new() } else { format!(" of `{}`", excerpt(&render::dotted(key))) };
        let message = format!("invalid declaration{name} at {}: {problem}", node.origin);
        self.errors.push((node.origin.clone(), printable(&message)));
        let is_secret = whole.as_table().is_some_and(may_be_secret);
        let placeholder = Declaration::new(key.to_vec(), Type { scalar: Scalar::Any, depth: 0 }, is_secret);
        self.declarations.0.extend((!key.is_empty()).then_some(placeholder));
    }

    fn read_one<'n>(
        &mut self,
        key: &[String],
        node: &'n Node,
    ) -> std::result::Result<Declaration, Mistake<'n>> {
        let usage = "write a table such as `{ type = \"u32\", default = 4 }`";
        let fields =
            node.as_table().ok_or_else(|| (node, format!("it is {}; {usage}", node.value.type_name())))?;
        for (field, value) in fields.iter().filter(|(field, _)| !FIELDS.contains(field)) {
            let advice = nearest(field, FIELDS).map(|near| format!("; did you mean `{near}`?"));
            let message = format!(
                "the declaration of `{}` at {} has the unknown field `{}`{}{}",
                excerpt(&render::dotted(key)),
                value.origin,
                excerpt(field),
                if nearest(field, FIELDS) == Some("secret") { "" } else { ", which is ignored" },
                advice.unwrap_or_default()
            );
            self.warnings.push((value.origin.clone(), printable(&message)));
        }
        let must_be = |field: &str, what: &str| {
            (fields.get(field).unwrap_or(node), format!("`{field}` must be {what}"))
        };
        let text = |field: &str| match fields.get(field) {
            Some(value) => {
                value.as_str().map(|text| Some(text.to_owned())).ok_or_else(|| must_be(field, "a string"))
            }
            None => Ok(None),
        };
        let kind = match text("type")? {
            Some(name) => Type::parse(&name)
                .filter(|kind| kind.scalar != Scalar::Any)
                .ok_or_else(|| must_be("type", &types(&name)))?,
            None if fields.get("choices").is_some() => Type::STRING,
            None => return Err((node, format!("it needs `type` or `choices`; {usage}"))),
        };
        let is_secret = match fields.get("secret").map(|secret| &secret.value) {
            None => may_be_secret(fields),
            Some(Value::Boolean(is_secret)) => *is_secret,
            Some(_) => return Err(must_be("secret", "`true` or `false`")),
        };
        let mut was = Vec::new();
        for former in
            fields.get("was").map_or(&[][..], |it| it.as_array().unwrap_or(std::slice::from_ref(it)))
        {
            let name = former.as_str().ok_or_else(|| must_be("was", "a key, or an array of keys"))?;
            was.push(parts_of(name).map_err(|problem| (former, problem))?);
        }
        let mut declaration = Declaration {
            was,
            deprecated: text("deprecated")?,
            doc: text("doc")?.unwrap_or_default(),
            ..Declaration::new(key.to_vec(), Type { depth: 0, ..kind }, is_secret)
        };
        read_limits(&mut declaration, fields)?;
        declaration.kind = kind;
        declaration.default =
            fields.get("default").map(|it| fitting(&declaration, "`default`", it)).transpose()?;
        self.clash(&declaration).map_or(Ok(declaration), |problem| Err((node, problem)))
    }

    /// Why a key of `new` cannot be told from another.
    fn clash(&self, new: &Declaration) -> Option<String> {
        for old in self.declarations.iter().filter(|old| old.kind.scalar != Scalar::Any).chain([new]) {
            for (ours, key) in new.keys().enumerate() {
                for (theirs, other) in old.keys().enumerate() {
                    let is_itself = std::ptr::eq(key, other);
                    let outer = if key.len() < other.len() { new } else { old };
                    // A former key may lie above or beneath a value, since a table tells them apart.
                    let is_plain =
                        (ours > 0) != (theirs > 0) && key.len() != other.len() && outer.kind != Type::TABLE;
                    if !is_itself && !is_plain && overlap(key, other) {
                        let (key, other, owner) = (render::dotted(key), render::dotted(other), old.name());
                        let whose =
                            if theirs > 0 { format!(", a former key of `{owner}`") } else { String::new() };
                        return Some(format!(
                            "`{key}` overlaps `{other}`{whose}; a key can have only one meaning"
                        ));
                    }
                }
            }
        }
        None
    }
}

/// A misspelt `secret` counts, since a warning is easily missed and a leak cannot be taken back.
fn may_be_secret(fields: &Table) -> bool {
    fields
        .iter()
        .any(|(name, it)| nearest(name, FIELDS) == Some("secret") && it.value != Value::Boolean(false))
}

/// `declaration` has the type of one element, and no limits yet.
fn read_limits<'n>(declaration: &mut Declaration, fields: &'n Table) -> std::result::Result<(), Mistake<'n>> {
    let scalar = declaration.kind.scalar;
    let is_number = matches!(scalar, Scalar::Integer(_) | Scalar::Float(_));
    let limit = |field: &str| match fields.get(field) {
        Some(limit) if !is_number && !matches!(scalar, Scalar::Duration | Scalar::Size) => {
            Err((limit, format!("`{field}` needs a type of number, `duration` or `size`")))
        }
        Some(limit) if is_number && scalar.order(limit, limit).is_none() => {
            Err((limit, format!("`{field}` must be a number")))
        }
        limit => limit.map(|limit| fitting(declaration, &format!("`{field}`"), limit)).transpose(),
    };
    (declaration.min, declaration.max) = (limit("min")?, limit("max")?);
    if let (Some(min), Some(max)) = (fields.get("min"), fields.get("max"))
        && scalar.order(min, max) == Some(Ordering::Greater)
    {
        return Err((min, "`min` is greater than `max`".to_owned()));
    }
    let Some(choices) = fields.get("choices") else { return Ok(()) };
    if matches!(declaration.kind.scalar, Scalar::Table | Scalar::Path) {
        return Err((choices, "a table or a path cannot have `choices`".to_owned()));
    }
    let listed = choices.as_array().filter(|listed| !listed.is_empty());
    let listed =
        listed.ok_or_else(|| (choices, "`choices` must be an array that is not empty".to_owned()))?;
    for choice in listed {
        fitting(declaration, "a choice", choice)?;
    }
    declaration.choices = listed.to_vec();
    Ok(())
}

fn fitting<'n>(
    declaration: &Declaration,
    what: &str,
    node: &'n Node,
) -> std::result::Result<Node, Mistake<'n>> {
    match declaration.offender(node) {
        Some(offender) => Err((offender, format!("{what} {}", declaration.complaint(node, offender)))),
        None => Ok(node.clone()),
    }
}

fn parts_of(key: &str) -> std::result::Result<Vec<String>, String> {
    DottedKey::parse(key).map(|key| key.to_path()).map_err(|error| error.message)
}

fn types(typed: &str) -> String {
    let advice = nearest(typed, kind::NAMES)
        .filter(|near| *near != "?")
        .map(|near| format!("; did you mean `{near}`?"))
        .unwrap_or_default();
    format!(
        "`bool`, an integer type such as `u32`, `f32`, `f64`, `string`, `path`, `duration`, `size`, `table` or \
         an array such as `[string]`, not {:?}{advice}",
        excerpt(typed)
    )
}
