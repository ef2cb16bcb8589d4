//! What stands between the attribute's parentheses.

use proc_macro2::Ident;
use scratch_manifest::units;
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream};
use syn::{Error, Expr, Lit, Path, Token};

const OPTIONS: &str = "help: the options are `max_age = \"1d\"`, `file = ARGUMENT`, `contents = ARGUMENT`, \
    `name = ARGUMENT`, `skip = ARGUMENT`, `serde = ARGUMENT`, `key = EXPRESSION`, `stale_on_error`, `patience = \"2s\"`, \
    `keep_for = \"7d\"`, `limit = \"1GiB\"`, `version = N`, `shared` and `crate = PATH`";

#[derive(Default)]
pub(super) struct Options {
    /// Periods are in milliseconds.
    pub(super) max_age: Option<u64>,
    pub(super) keep_for: Option<u64>,
    pub(super) files: Vec<Ident>,
    pub(super) contents: Vec<Ident>,
    pub(super) names: Vec<Ident>,
    pub(super) serialized: Vec<Ident>,
    pub(super) skipped: Vec<Ident>,
    pub(super) keys: Vec<Expr>,
    pub(super) patience: Option<u64>,
    pub(super) is_stale_on_error: bool,
    pub(super) limit: Option<u64>,
    pub(super) version: Option<Expr>,
    /// `shared` or `shared_across_platforms`.
    pub(super) shared: Option<Ident>,
    pub(super) runtime: Option<Path>,
}

impl Parse for Options {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        let mut options = Self::default();
        while !input.is_empty() {
            let name = Ident::parse_any(input)
                .map_err(|error| Error::new(error.span(), format!("expected an option\n{OPTIONS}")))?;
            if options.set(&name, input)? {
                return Err(Error::new(name.span(), format!("`{name}` is given twice\nhelp: remove one")));
            }
            if !input.is_empty() {
                input.parse::<Token![,]>()?;
            }
        }
        Ok(options)
    }
}

impl Options {
    /// The arguments that are said to be paths.
    pub(super) fn paths(&self) -> impl Iterator<Item = &Ident> {
        self.files.iter().chain(&self.contents).chain(&self.names)
    }

    /// Says whether the option had been given already.
    fn set(&mut self, name: &Ident, input: ParseStream<'_>) -> syn::Result<bool> {
        let text = |parse: fn(&str) -> Option<u64>| {
            move |literal: &Lit| if let Lit::Str(text) = literal { parse(&text.value()) } else { None }
        };
        let integer =
            |literal: &Lit| if let Lit::Int(integer) = literal { integer.base10_parse().ok() } else { None };
        Ok(match name.to_string().as_str() {
            "stale_on_error" => std::mem::replace(&mut self.is_stale_on_error, true),
            "shared" | "shared_across_platforms" => self.shared.replace(name.clone()).is_some(),
            "max_age" | "keep_for" => {
                let expected = "a period such as \"30s\", \"12h\", \"1d\" or \"2 weeks\"";
                let option = if name == "max_age" { &mut self.max_age } else { &mut self.keep_for };
                option.replace(number(name, input, expected, text(period))?).is_some()
            }
            "patience" => {
                let expected = "a period such as \"0s\", \"500ms\" or \"1m\"";
                self.patience.replace(number(name, input, expected, text(period))?).is_some()
            }
            "limit" => {
                let size = |literal: &Lit| text(units::size)(literal).or_else(|| integer(literal));
                self.limit
                    .replace(number(name, input, "a size such as \"500MB\" or \"1GiB\"", size)?)
                    .is_some()
            }
            "version" => {
                self.version.replace(value(name, input, "a whole number or `scratch::release!()`")?).is_some()
            }
            "crate" => self.runtime.replace(value(name, input, "the path of this library")?).is_some(),
            "key" => add(&mut self.keys, value(name, input, "an expression")?),
            "file" => add(&mut self.files, argument(name, input)?),
            "contents" => add(&mut self.contents, argument(name, input)?),
            "name" => add(&mut self.names, argument(name, input)?),
            "serde" => add(&mut self.serialized, argument(name, input)?),
            "skip" => add(&mut self.skipped, argument(name, input)?),
            _ => return Err(Error::new(name.span(), format!("unknown option `{name}`\n{OPTIONS}"))),
        })
    }
}

/// In whole milliseconds.
fn period(text: &str) -> Option<u64> {
    units::duration(text)?.as_millis().try_into().ok()
}

/// For an option that may repeat, and so is never given twice.
fn add<T>(list: &mut Vec<T>, item: T) -> bool {
    list.push(item);
    false
}

/// An argument's name, which may be `self`.
fn argument(name: &Ident, input: ParseStream<'_>) -> syn::Result<Ident> {
    value_by(name, input, "the name of an argument, without quotes", Ident::parse_any)
}

fn value<T: Parse>(name: &Ident, input: ParseStream<'_>, expected: &str) -> syn::Result<T> {
    value_by(name, input, expected, T::parse)
}

fn value_by<T>(
    name: &Ident,
    input: ParseStream<'_>,
    expected: &str,
    parse: fn(ParseStream<'_>) -> syn::Result<T>,
) -> syn::Result<T> {
    let mistake = |span| Error::new(span, format!("`{name} = …` takes {expected}"));
    input.parse::<Token![=]>().map_err(|_| mistake(name.span()))?;
    parse(input).map_err(|error| mistake(error.span()))
}

fn number(
    name: &Ident,
    input: ParseStream<'_>,
    expected: &str,
    read: impl Fn(&Lit) -> Option<u64>,
) -> syn::Result<u64> {
    let literal: Lit = value(name, input, expected)?;
    read(&literal).ok_or_else(|| Error::new(literal.span(), format!("`{name} = …` takes {expected}")))
}
