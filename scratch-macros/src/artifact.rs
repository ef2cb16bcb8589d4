//! `artifact!` and `build::artifact!`.

use std::collections::BTreeSet;

use proc_macro2::{Span, TokenStream, TokenTree};
use quote::quote;
use scratch_manifest::artifacts::{
    ArtifactsFile, BindingEntry, DownloadEntry, FILE_NAME, FILE_NAMES, Tags, Target,
};
use scratch_manifest::identity::{self, BuiltPackage};
use scratch_manifest::spelling::excerpt;
use syn::{Error, LitStr};

use crate::call::{self, Call};
use crate::package;

struct Arguments {
    name: LitStr,
    options: TokenStream,
    progress: TokenStream,
}

fn parse(call: &Call) -> syn::Result<Arguments> {
    const USAGE: &str = "`artifact!` takes one name, and then perhaps `options` and `progress`\n\
        help: write `artifact!(\"name\")`, or `artifact!(\"name\", options = &options, progress = |step| …)`";
    const LITERAL: &str = "`artifact!` looks its name up at compile time, so that must be a string literal\n\
        help: for a name that is known only at run time, use `artifacts::ensure_artifact_installed`";
    let (name, rest) = call.arguments.split_first().ok_or_else(|| Error::new(Span::call_site(), USAGE))?;
    let name = syn::parse2(name.clone()).map_err(|_| Error::new_spanned(name, LITERAL))?;
    let (mut options, mut progress) = (None, None);
    for argument in rest {
        let earlier = match call::named(argument) {
            Some((option, value)) if option == "options" => options.replace(value),
            Some((option, value)) if option == "progress" => progress.replace(value),
            _ => return Err(Error::new_spanned(argument, USAGE)),
        };
        if earlier.is_some() {
            return Err(Error::new_spanned(argument, "this is given twice\nhelp: remove one"));
        }
    }
    let runtime = &call.runtime;
    let options = options.unwrap_or_else(|| quote!(&#runtime::artifacts::InstallOptions::new()));
    Ok(Arguments { name, options, progress: progress.unwrap_or_else(|| quote!(|_| {})) })
}

/// The entries of `name`, and the names of the files that were read to find them.
fn resolve(package: &BuiltPackage, name: &str) -> Result<(Vec<BindingEntry>, Vec<&'static str>), String> {
    let mut read = Vec::new();
    let mut complaint = None;
    for file_name in FILE_NAMES {
        let Some(path) = package.manifest.as_ref().map(|it| it.with_file_name(file_name)) else { break };
        let Some(file) = ArtifactsFile::read(&path).map_err(|error| error.message)? else { continue };
        read.push(file_name);
        let entries = file.entries(name).map_err(|error| error.message)?;
        if !entries.is_empty() {
            return Ok((entries, read));
        }
        let advice = file.advice_on(name);
        complaint.get_or_insert(format!("{file_name} has no artifact {:?}\nhelp: {advice}", excerpt(name)));
    }
    Err(complaint.or_else(identity::missing_manifest).unwrap_or_else(|| {
        format!(
            "the package `{}` has no {FILE_NAME} beside its Cargo.toml\n\
             help: `cargo scratch artifact add` creates one; a published package must `include` it",
            package.name
        )
    }))
}

/// The best entry for each target that has one. A macro is not told the target, so the last step
/// is left to a constant function of the runtime, which is compiled for it.
fn candidates(entries: &[BindingEntry]) -> Vec<(Option<Target<'_>>, &BindingEntry)> {
    let targets: BTreeSet<_> = entries.iter().map(|entry| entry.tags.as_ref().map(Tags::target)).collect();
    let best = |target: Option<Target<'_>>| match target {
        Some(target) => BindingEntry::select(entries, &Tags::of_target(target)),
        None => entries.first(),
    };
    targets.into_iter().filter_map(|target| Some((target, best(target)?))).collect()
}

fn compiled(runtime: &TokenTree, target: Option<Target<'_>>, entry: &BindingEntry) -> TokenStream {
    let hex = |bytes: &[u8]| bytes.iter().map(|byte| format!("{byte:02x}")).collect::<String>();
    let target = match target {
        Some(tags) => quote!(::core::option::Option::Some([#(#tags),*])),
        None => quote!(::core::option::Option::None),
    };
    let hash = hex(&entry.hash);
    let downloads = entry.sources.iter().map(|DownloadEntry { url, sha256, size, strip, file }| {
        let (sha256, file) = (hex(sha256), file.as_deref().unwrap_or_default());
        let size = size.unwrap_or(0);
        quote!((#url, #sha256, #size, #strip, #file))
    });
    quote!(#runtime::__private::CompiledBinding { target: #target, hash: #hash, downloads: &[#(#downloads),*] })
}

pub(crate) fn expand(call: Call) -> syn::Result<TokenStream> {
    let Arguments { name: literal, options, progress } = parse(&call)?;
    let (package, name) = (package::required_caller()?, literal.value());
    let (entries, files) = resolve(&package, &name).map_err(|message| Error::new(literal.span(), message))?;

    let runtime = &call.runtime;
    let caller = package::constant(runtime, &package);
    let candidates = candidates(&entries).into_iter().map(|(target, entry)| compiled(runtime, target, entry));
    Ok(quote! {
        #runtime::__private::artifact({
            // Cargo rebuilds for the files that rustc has read.
            #(const _: &[::core::primitive::u8] =
                ::core::include_bytes!(::core::concat!(::core::env!("CARGO_MANIFEST_DIR"), "/", #files));)*
            static SITE: #runtime::__private::ArtifactSite =
                #runtime::__private::ArtifactSite::new(#caller, #name, &[#(#candidates),*]);
            &SITE
        }, #options, #progress)
    })
}

/// A script has the file at hand, and learns the target only when it runs.
pub(crate) fn expand_for_build(call: Call) -> syn::Result<TokenStream> {
    let Arguments { name, options, progress } = parse(&call)?;
    let package = package::required_caller()?;
    let (_, files) = resolve(&package, &name.value()).map_err(|message| Error::new(name.span(), message))?;

    let (runtime, file) = (&call.runtime, files.last());
    let caller = package::constant(runtime, &package);
    Ok(quote! {
        #runtime::__private::build_artifact(#caller, #name, {
            #(const _: &[::core::primitive::u8] =
                ::core::include_bytes!(::core::concat!(::core::env!("CARGO_MANIFEST_DIR"), "/", #files));)*
            (::core::env!("CARGO_MANIFEST_DIR"), #file)
        }, #options, #progress)
    })
}
