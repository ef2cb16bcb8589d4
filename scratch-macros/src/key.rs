//! `#[derive(Key)]`.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{Attribute, Data, DeriveInput, Error, Fields, Path, Result, Token, Variant};

use crate::surroundings;

const UNION: &str =
    "a union does not say which field it holds\nhelp: use an enum, or implement `Key` by hand";

pub(crate) fn expand(input: DeriveInput) -> Result<TokenStream> {
    let DeriveInput { attrs, ident, mut generics, data, .. } = input;
    let runtime = surroundings::runtime(options(&attrs).map(named_runtime).transpose()?.as_ref())?;
    let (key, name) = (Ident::new("key", Span::mixed_site()), ident.unraw().to_string());
    let variant_arm = |Variant { attrs, ident, fields, .. }: &Variant| {
        refuse_options(attrs)?;
        let variant = ident.unraw().to_string();
        arm(quote!(Self::#ident), quote!(#key.name(#name).name(#variant)), fields, &runtime)
    };
    let arms = match &data {
        Data::Struct(data) => arm(quote!(Self), quote!(#key.name(#name)), &data.fields, &runtime)?,
        Data::Enum(data) => data.variants.iter().map(variant_arm).collect::<Result<_>>()?,
        Data::Union(data) => return Err(Error::new(data.union_token.span, UNION)),
    };
    generics.type_params_mut().for_each(|parameter| parameter.bounds.push(syn::parse_quote!(#runtime::Key)));
    let (parameters, arguments, conditions) = generics.split_for_impl();
    Ok(quote! {
        #[automatically_derived]
        impl #parameters #runtime::Key for #ident #arguments #conditions {
            fn write_key(&self, #key: &mut #runtime::KeyWriter) {
                match *self { #arms }
            }
        }
    })
}

/// Writes the fields after the `names`, in the shape that serde's derive gives them.
fn arm(path: TokenStream, names: TokenStream, fields: &Fields, runtime: &TokenStream) -> Result<TokenStream> {
    fields.iter().try_for_each(|field| refuse_options(&field.attrs))?;
    let binding = |index| format_ident!("field_{index}", span = Span::mixed_site());
    let bindings = Vec::from_iter((0..fields.len()).map(binding));
    let parts = fields.iter().zip(&bindings).map(|(field, binding)| {
        let (field_type, runtime) = (&field.ty, surroundings::placed_at(runtime, field.ty.span()));
        quote_spanned!(field.ty.span()=> #runtime::__private::key_part::<#field_type>(#binding))
    });
    let write = match fields {
        Fields::Unit => quote!(#runtime::Key::write_key(&(), #names)),
        Fields::Unnamed(_) if fields.len() == 1 => quote!(#runtime::Key::write_key(#(#parts)*, #names)),
        Fields::Unnamed(_) => quote!(#names.list(&[#(#parts),*] as &[&dyn #runtime::Key])),
        Fields::Named(_) => {
            let texts = fields.iter().filter_map(|field| Some(field.ident.as_ref()?.unraw().to_string()));
            quote!(#names.fields(&[#((#texts, #parts)),*]))
        }
    };
    let members = fields.members();
    Ok(quote!(#path { #(#members: ref #bindings),* } => #write,))
}

fn options(attributes: &[Attribute]) -> Option<&Attribute> {
    attributes.iter().find(|attribute| attribute.path().is_ident("key"))
}

fn named_runtime(options: &Attribute) -> Result<Path> {
    let parsed = options.parse_args_with(|input: syn::parse::ParseStream<'_>| {
        input.parse::<Token![crate]>().and_then(|_| input.parse::<Token![=]>()).and_then(|_| input.parse())
    });
    parsed.map_err(|error| Error::new(error.span(), "the only option of `Key` is `#[key(crate = PATH)]`"))
}

fn refuse_options(attributes: &[Attribute]) -> Result<()> {
    let message =
        "every field and variant counts in a derived key\nhelp: to leave one out, implement `Key` by hand";
    options(attributes).map_or(Ok(()), |options| Err(Error::new_spanned(options, message)))
}
