//! `const_preference!`.

use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::quote;
use scratch_manifest::preferences::declared::{Declarations, Declared, Meaning, node_at, overlap};
use scratch_manifest::preferences::{DottedKey, Found, variable_name, watched_variables};
use scratch_manifest::{printable, render, spelling};
use syn::parse::{Parse, ParseStream};
use syn::{Error, LitStr, Token};

use crate::following::Following;
use crate::layers::Layers;
use crate::literal::{literal, mismatch};
use crate::value_type::ValueType;
use crate::{declared, project, watch};

const USAGE: &str = "help: write `const_preference!(\"key\": Type = default)`, where `= default` is optional";

/// `"key": Type`, then perhaps `= default`; or a declared `"key"` alone.
pub(crate) struct Constant {
    key: LitStr,
    value_type: ValueType,
    written_type: TokenStream,
    default: Option<TokenStream>,
}

impl Parse for Constant {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        let misuse = |span, problem: &str| Error::new(span, format!("{problem}\n{USAGE}"));
        let start = input.span();
        let key: LitStr = input.parse().map_err(|_| misuse(start, "the key must be a string literal"))?;
        let rest = input.fork();
        if rest.parse::<Option<Token![,]>>().is_ok() && rest.is_empty() {
            declared::require_manifest(key.span())?;
            let declared = declared::of_caller(key.span())?;
            if !declared.declarations.is_empty() {
                input.parse::<Option<Token![,]>>()?;
                return Self::declared(key, &declared.declarations);
            }
        }
        if input.parse::<Token![:]>().is_err() || input.is_empty() || input.peek(Token![=]) {
            return Err(misuse(key.span(), "the key needs a colon and a type after it"));
        }
        let mut written_type = TokenStream::new();
        while !(input.is_empty() || input.peek(Token![=]) || input.peek(Token![,])) {
            written_type.extend([input.parse::<TokenTree>()?]);
        }
        let value_type = ValueType::new(&written_type)?;
        let sign: Option<Token![=]> = input.parse()?;
        let mut rest: Vec<TokenTree> = input.parse::<TokenStream>()?.into_iter().collect();
        rest.pop_if(|last| matches!(last, TokenTree::Punct(mark) if mark.as_char() == ','));
        // Between `<` and `>` a comma may belong to the default, so rustc judges those.
        let comma_or_angle = rest.iter().find_map(|token| match token {
            TokenTree::Punct(mark) if matches!(mark.as_char(), ',' | '<') => Some(mark),
            _ => None,
        });
        if let Some(comma) = comma_or_angle.filter(|mark| mark.as_char() == ',') {
            return Err(misuse(comma.span(), "too many arguments"));
        }
        if let (Some(sign), true) = (&sign, rest.is_empty()) {
            return Err(misuse(sign.span, "the default is missing"));
        }
        Ok(Self { key, value_type, written_type, default: sign.map(|_| rest.into_iter().collect()) })
    }
}

impl Constant {
    fn declared(key: LitStr, declarations: &Declarations) -> syn::Result<Self> {
        let written_type = match declared::require(declarations, &key)? {
            Meaning::Key(declaration) => ValueType::written_for(declaration.kind),
            Meaning::Beneath(_) => None,
            _ => return Err(declared::not_one_value(&key)),
        };
        let written_type = written_type.ok_or_else(|| {
            let message = "what a `table` holds has no declared type\n\
                help: name one value with its type, as in `const_preference!(\"table.key\": u32 = 1)`";
            Error::new(key.span(), message)
        })?;
        Ok(Self { key, value_type: ValueType::new(&written_type)?, written_type, default: None })
    }

    pub(crate) fn expand(self) -> syn::Result<TokenStream> {
        let declared = declared::of_caller(self.key.span())?;
        declared.warn();
        self.resolve(&declared).map_err(|message| Error::new(self.key.span(), printable(&message)))
    }

    fn resolve(&self, declared: &Declared) -> Result<TokenStream, String> {
        let declarations = &declared.declarations;
        let path = DottedKey::parse(&self.key.value()).map_err(|error| error.message)?.to_path();
        let path = declarations.current_key(&path);
        let text = render::dotted(&path);
        let key = DottedKey::parse(&text).map_err(|error| error.message)?;
        if declarations.is_secret(&path) {
            return Err(format!(
                "preference `{key}` is a secret, and a constant would put it in the binary\n\
                 help: read it when the program runs, with `preference!`"
            ));
        }
        let package = project::package_name()?;
        let following = Following::of_caller(&package, declarations)?;
        if let Some(dispute) = following.disputes.iter().find(|dispute| overlap(&dispute.key, &path)) {
            return Err(dispute.message.clone());
        }
        let layers = Layers::of(&package, declared, following.manifest.as_deref())?;
        if let Some(fault) = layers.resolved.fault(&path) {
            return Err(fault.message.clone());
        }
        let subject = |key: String| format!("preference `{key}` of {package}");
        let set = match key.find_in(&layers.resolved.table).map_err(|error| error.message)? {
            Found::Nothing => None,
            Found::Node(node) if matches!(self.value_type, ValueType::Str) => Some(node),
            Found::Node(node) => node.unless_blank(),
            Found::NotATable { depth, node } if node.is_blank() => {
                node.unless_blank().and_then(|covered| node_at(covered.as_table()?, &path[depth..]))
            }
            Found::NotATable { depth, node } => {
                let outer = subject(render::dotted(&key.parts()[..depth]));
                return Err(mismatch(&outer, node, &format!("a table that holds `{key}`")));
            }
        };
        let set = set.map(|node| literal(&self.value_type, node, &subject(key.to_string()))).transpose()?;
        let chosen = match (set, &self.default) {
            // The default stays, so that it is checked, and what it names is used, in every project.
            (Some(set), Some(default)) => quote!(if true { #set } else { #default }),
            (Some(set), None) => set,
            (None, Some(default)) => default.clone(),
            (None, None) => return Err(self.unset(&key, &package, &following, &layers)),
        };
        let present = layers.variables.iter().map(|(name, _)| name.as_str());
        let watched = watched_variables(&package, declarations, &layers.resolved.table, &path, present);
        watched.warnings.iter().for_each(|warning| watch::warn(warning));
        let watch = following.watch.item(&watched.names)?;
        let (value, written_type) = (Ident::new("value", Span::mixed_site()), &self.written_type);
        Ok(quote!({ #watch let #value: #written_type = #chosen; #value }))
    }

    fn unset(&self, key: &DottedKey<'_>, package: &str, following: &Following, layers: &Layers) -> String {
        let (file, doubt) = match &following.manifest {
            Some(manifest) => (manifest.display().to_string(), ""),
            None => (
                "the project's root Cargo.toml".to_owned(),
                "\nnote: no project is named; name it with SCRATCH_PROJECT, which `cargo scratch init` sets up",
            ),
        };
        let first = &key.parts()[0];
        let others = layers.resolved.table.iter().map(|(other, _)| other);
        let similar = spelling::nearest(first, others).filter(|other| !spelling::same_name(other, first));
        let similar = similar.map(|other| format!("\nnote: a similar key is set: `{}`", render::key(other)));
        format!(
            "preference `{key}` of {package} is not set, and has no default\n\
             help: add these lines, with your value, to {file}:\n\n\
             [{}]\n{key} = {}\n\n\
             or set the variable {}{}{doubt}",
            layers.header,
            self.value_type.sample(),
            variable_name(package, key.parts()),
            similar.unwrap_or_default(),
        )
    }
}
