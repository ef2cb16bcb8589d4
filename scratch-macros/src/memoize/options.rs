//! What stands between the attribute's parentheses.

use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;
use scratch_manifest::units;
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream};
use syn::{Error, Expr, Lit, Path, Result, Token};

const OPTIONS: &str = "help: the options are `max_age = \"1d\"`, `file = ARGUMENT`, `contents = ARGUMENT`, \
    `name = ARGUMENT`, `skip = ARGUMENT`, `serde = ARGUMENT`, `key = EXPRESSION`, `stale_on_error`, `patience = \"2s\"`, \
    `keep_for = \"7d\"`, `limit = \"1GiB\"`, `version = N`, `shared` and `crate = PATH`";

#[derive(Default)]
pub(super) struct Options {
    pub(super) files: Vec<Ident>,
    pub(super) contents: Vec<Ident>,
    pub(super) names: Vec<Ident>,
    pub(super) serialized: Vec<Ident>,
    pub(super) skipped: Vec<Ident>,
    pub(super) keys: Vec<Expr>,
    /// Whether there is a `version`, and it is not `release!()`.
    pub(super) has_number: bool,
    /// `shared` or `shared_across_platforms`.
    pub(super) shared: Option<Ident>,
    pub(super) runtime: Option<Path>,
    /// The options that are calls on the entry's builder.
    pub(super) calls: TokenStream,
}

impl Parse for Options {
    fn parse(input: ParseStream<'_>) -> Result<Self> {
        let (mut options, mut given) = (Self::default(), Vec::new());
        while !input.is_empty() {
            let unknown = |error: Error| Error::new(error.span(), format!("expected an option\n{OPTIONS}"));
            let name = Ident::parse_any(input).map_err(unknown)?;
            let text = name.to_string().replace("shared_across_platforms", "shared");
            let may_repeat = ["key", "file", "contents", "name", "serde", "skip"].contains(&&*text);
            if given.contains(&text) && !may_repeat {
                return Err(Error::new(name.span(), format!("`{name}` is given twice\nhelp: remove one")));
            }
            options.set(&name, input)?;
            given.push(text);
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

    fn set(&mut self, name: &Ident, input: ParseStream<'_>) -> Result<()> {
        let mut method = name.clone();
        method.set_span(Span::call_site());
        let argument = || value(name, input, "the name of an argument, without quotes", Ident::parse_any);
        let period = |examples| {
            let milliseconds = value(name, input, &format!("a period such as {examples}"), milliseconds)?;
            Result::Ok(quote!(.#method(::core::time::Duration::from_millis(#milliseconds))))
        };
        match name.to_string().as_str() {
            "stale_on_error" => self.calls.extend(quote!(.#method())),
            "shared" | "shared_across_platforms" => {
                self.calls.extend(quote!(.#method()));
                self.shared = Some(name.clone());
            }
            "max_age" | "keep_for" => self.calls.extend(period(r#""30s", "12h", "1d" or "2 weeks""#)?),
            "patience" => self.calls.extend(period(r#""0s", "500ms" or "1m""#)?),
            "limit" => {
                let bytes = value(name, input, r#"a size such as "500MB" or "1GiB""#, bytes)?;
                self.calls.extend(quote!(.space_limit(#bytes)));
            }
            "version" => {
                let version = value(name, input, "a whole number or `scratch::release!()`", Expr::parse)?;
                let is_release = |path: &Path| path.segments.last().is_some_and(|it| it.ident == "release");
                self.has_number = !matches!(&version, Expr::Macro(call) if is_release(&call.mac.path));
                self.calls.extend(quote!(.version(#version)));
            }
            "crate" => self.runtime = Some(value(name, input, "the path of this library", Path::parse)?),
            "key" => self.keys.push(value(name, input, "an expression", Expr::parse)?),
            "file" => self.files.push(argument()?),
            "contents" => self.contents.push(argument()?),
            "name" => self.names.push(argument()?),
            "serde" => self.serialized.push(argument()?),
            "skip" => self.skipped.push(argument()?),
            _ => return Err(Error::new(name.span(), format!("unknown option `{name}`\n{OPTIONS}"))),
        }
        Ok(())
    }
}

/// What follows `name =`. Of an error from `parse`, only the place is kept.
fn value<T>(name: &Ident, input: ParseStream<'_>, expected: &str, parse: Parser<T>) -> Result<T> {
    let mistake = |span| Error::new(span, format!("`{name} = …` takes {expected}"));
    input.parse::<Token![=]>().map_err(|_| mistake(name.span()))?;
    parse(input).map_err(|error| mistake(error.span()))
}

type Parser<T> = fn(ParseStream<'_>) -> Result<T>;

fn milliseconds(input: ParseStream<'_>) -> Result<u64> {
    let text: syn::LitStr = input.parse()?;
    let period = units::duration(&text.value()).and_then(|period| period.as_millis().try_into().ok());
    period.ok_or_else(|| Error::new(text.span(), "no period"))
}

fn bytes(input: ParseStream<'_>) -> Result<u64> {
    match input.parse()? {
        Lit::Int(integer) => integer.base10_parse(),
        Lit::Str(text) => units::size(&text.value()).ok_or_else(|| Error::new(text.span(), "no size")),
        other => Err(Error::new(other.span(), "no size")),
    }
}
