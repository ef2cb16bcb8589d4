//! `const_preference!`.

use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::quote;
use scratch_manifest::preferences::declared::{Declaration, Type, node_at, overlap};
use scratch_manifest::preferences::{DottedKey, Found, manifest_tables, variable_name, watched_variables};
use scratch_manifest::{Node, Table, render, spelling};
use syn::parse::ParseStream;
use syn::{Error, LitStr};

use crate::compilation::warn;
use crate::error::{Result, at};
use crate::following::{self, Following};
use crate::{caller, literal};

const USAGE: &str = "help: write `const_preference!(\"key\": Type = default)`, where `= default` is optional";
const BAD_TYPE: &str = "a compile-time preference cannot have this type\n\
    help: use `bool`, an integer type, `f32`, `f64`, `&str`, `Duration` or a slice such as `&[u16]`, \
    under its own name; for other types, use `load_preferences!` at run time";
const NO_TYPE: &str = "what a `table` holds has no declared type\n\
    help: name one value with its type, as in `const_preference!(\"table.key\": u32 = 1)`";

struct Constant {
    key: String,
    kind: Type,
    written_type: TokenStream,
    default: Option<TokenStream>,
}

/// Takes `"key": Type`, then perhaps `= default`; or a declared `"key"` alone.
pub(crate) fn expand(input: ParseStream<'_>) -> Result<TokenStream> {
    let start = input.span();
    let key: LitStr = input.parse().map_err(|_| misuse(start, "the key must be a string literal"))?;
    let mut rest = Vec::from_iter(input.parse::<TokenStream>()?);
    rest.pop_if(|last| is_mark(last, ","));
    let expansion = Constant::parse(key.value(), &rest).and_then(|constant| constant.resolve());
    Ok(expansion.map_err(|error| at(key.span(), error))?)
}

fn misuse(span: Span, problem: &str) -> Error {
    Error::new(span, format!("{problem}\n{USAGE}"))
}

fn is_mark(token: &TokenTree, marks: &str) -> bool {
    matches!(token, TokenTree::Punct(mark) if marks.contains(mark.as_char()))
}

impl Constant {
    fn parse(key: String, rest: &[TokenTree]) -> Result<Self> {
        let (typed, rest) = rest.split_at(rest.iter().position(|it| is_mark(it, "=,")).unwrap_or(rest.len()));
        let written_type: TokenStream = match typed {
            [colon, written @ ..] if is_mark(colon, ":") && !written.is_empty() => {
                written.iter().cloned().collect()
            }
            [] if rest.is_empty() && !caller::known_declarations()?.is_empty() => {
                let declaration = caller::declaration_of(&key)?;
                declaration.and_then(|it| literal::constant_type(it.kind)).ok_or(NO_TYPE)?.parse()?
            }
            _ => return Err(format!("the key needs a colon and a type after it\n{USAGE}").into()),
        };
        let kind =
            literal::kind_of(&written_type).ok_or_else(|| Error::new_spanned(&written_type, BAD_TYPE))?;
        // Between `<` and `>` a comma may belong to the default, so rustc judges those.
        if let Some(comma) = rest.iter().find(|it| is_mark(it, ",<")).filter(|it| is_mark(it, ",")) {
            return Err(misuse(comma.span(), "too many arguments").into());
        }
        let default = match rest {
            [] => None,
            [sign] => return Err(misuse(sign.span(), "the default is missing").into()),
            [_, default @ ..] => Some(default.iter().cloned().collect()),
        };
        Ok(Self { key, kind, written_type, default })
    }

    fn resolve(&self) -> Result<TokenStream> {
        let declarations = caller::declarations()?;
        let path = declarations.current_key(&caller::parts_of(&self.key)?);
        let key = render::dotted(&path);
        if declarations.is_secret(&path) {
            let problem = "is a secret, and a constant would put it in the binary";
            let help = "help: read it when the program runs, with `preference!`";
            return Err(format!("preference `{key}` {problem}\n{help}").into());
        }
        let (package, following) = (&caller::name()?, Following::of_caller()?);
        if let Some(dispute) = following.disputes.iter().find(|dispute| overlap(&dispute.key, &path)) {
            return Err(dispute.message.clone().into());
        }
        let values = following.values()?;
        if let Some(fault) = values.fault(&path) {
            return Err(fault.message.clone().into());
        }
        let subject = format!("preference `{key}` of {package}");
        let set = self.find(package, &path, &values.table)?.map(|it| literal::of(self.kind, it, &subject));
        let chosen = match (set.transpose()?, &self.default) {
            // The default stays, so that it is checked, and what it names is used, in every project.
            (Some(set), Some(default)) => quote!(if true { #set } else { #default }),
            (Some(set), None) => set,
            (None, Some(default)) => default.clone(),
            (None, None) => return Err(self.not_set(package, &path, &following)?.into()),
        };
        let variables = following::variables();
        let present = variables.iter().map(|(name, _)| name.as_str());
        let watched = watched_variables(package, &declarations, &values.table, &path, present);
        watched.warnings.iter().for_each(|warning| warn(warning));
        let watch = following.watch.item(&watched.names)?;
        let (value, written_type) = (Ident::new("value", Span::mixed_site()), &self.written_type);
        Ok(quote!({ #watch let #value: #written_type = #chosen; #value }))
    }

    /// The value that is set. An empty variable is one only for a string.
    fn find<'t>(&self, package: &str, path: &[String], table: &'t Table) -> Result<Option<&'t Node>> {
        match DottedKey::of_parts(path).find_in(table)? {
            Found::Nothing => Ok(None),
            Found::Node(node) if self.kind == Type::STRING => Ok(Some(node)),
            Found::Node(node) => Ok(node.unless_blank()),
            Found::NotATable { depth, node } if node.is_blank() => {
                Ok(node.unless_blank().and_then(|covered| node_at(covered.as_table()?, &path[depth..])))
            }
            Found::NotATable { depth, node } => {
                let outer = format!("preference `{}` of {package}", render::dotted(&path[..depth]));
                let expected = format!("a table that holds `{}`", render::dotted(path));
                Err(literal::mismatch(&outer, node, &expected).into())
            }
        }
    }

    /// The error for a key without a value, with the lines that mend it.
    fn not_set(&self, package: &str, path: &[String], following: &Following) -> Result<String> {
        let (manifest, values) = (following.manifest.as_deref(), following.values()?);
        let root = manifest.map_or(Ok(Table::default()), caller::read)?;
        let section = if root.get("workspace").is_some() { "workspace" } else { "package" };
        let header = match manifest_tables(&root, package)?.last() {
            Some(found) => render::dotted(&found.path),
            None => render::dotted(&[section, "metadata", "preferences", package]),
        };
        let file = manifest.map_or("the project's root Cargo.toml".into(), |it| it.to_string_lossy());
        // A declared key may have limits or choices.
        let declared = caller::declaration_of(&self.key).ok().flatten();
        let sample =
            declared.unwrap_or(Declaration::new(Vec::new(), self.kind, false)).sample().unwrap_or_default();
        let (key, variable) = (render::dotted(path), variable_name(package, path));
        let mut message = format!(
            "preference `{key}` of {package} is not set, and has no default\n\
             help: add these lines, with your value, to {file}:\n\n[{header}]\n{key} = {sample}\n\nor set the variable {variable}"
        );
        let similar = spelling::nearest(&path[0], values.table.iter().map(|(other, _)| other));
        if let Some(other) = similar.filter(|other| !spelling::same_name(other, &path[0])) {
            message += &format!("\nnote: a similar key is set: `{}`", render::key(other));
        }
        if manifest.is_none() {
            message += "\nnote: no project is named; name it with SCRATCH_PROJECT, which `cargo scratch init` sets up";
        }
        Ok(message)
    }
}
