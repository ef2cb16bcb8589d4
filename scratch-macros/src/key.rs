//! `#[derive(Key)]`.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{Attribute, Data, DeriveInput, Error, Fields, Path, Token};

use crate::surroundings;

pub(crate) fn expand(input: DeriveInput) -> syn::Result<TokenStream> {
    let DeriveInput { attrs, ident, mut generics, data, .. } = input;
    let runtime = surroundings::runtime(named_runtime(&attrs)?.as_ref())?;
    let (key, name) = (Ident::new("key", Span::mixed_site()), ident.unraw().to_string());
    let arms = match &data {
        Data::Struct(data) => vec![arm(quote!(Self), quote!(#key.name(#name)), &data.fields, &runtime)?],
        Data::Enum(data) => {
            let arms = data.variants.iter().map(|variant| {
                let (ident, variant_name) = (&variant.ident, variant.ident.unraw().to_string());
                refuse_options(&variant.attrs)?;
                arm(
                    quote!(Self::#ident),
                    quote!(#key.name(#name).name(#variant_name)),
                    &variant.fields,
                    &runtime,
                )
            });
            arms.collect::<syn::Result<_>>()?
        }
        Data::Union(data) => {
            let message =
                "a union does not say which field it holds\nhelp: use an enum, or implement `Key` by hand";
            return Err(Error::new(data.union_token.span, message));
        }
    };
    generics.type_params_mut().for_each(|parameter| parameter.bounds.push(syn::parse_quote!(#runtime::Key)));
    let (parameters, arguments, conditions) = generics.split_for_impl();
    Ok(quote! {
        #[automatically_derived]
        impl #parameters #runtime::Key for #ident #arguments #conditions {
            fn write_key(&self, #key: &mut #runtime::KeyWriter) {
                match *self { #(#arms)* }
            }
        }
    })
}

/// Writes the fields after the `names`, in the shape that serde's derive gives them.
fn arm(
    path: TokenStream,
    names: TokenStream,
    fields: &Fields,
    runtime: &TokenStream,
) -> syn::Result<TokenStream> {
    fields.iter().try_for_each(|field| refuse_options(&field.attrs))?;
    let bindings = Vec::from_iter(
        (0..fields.len()).map(|index| format_ident!("field_{index}", span = Span::mixed_site())),
    );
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

fn named_runtime(attributes: &[Attribute]) -> syn::Result<Option<Path>> {
    let parse = |input: syn::parse::ParseStream<'_>| {
        input.parse::<Token![crate]>().and_then(|_| input.parse::<Token![=]>()).and_then(|_| input.parse())
    };
    let mistake =
        |error: Error| Error::new(error.span(), "the only option of `Key` is `#[key(crate = PATH)]`");
    attributes
        .iter()
        .find(|it| it.path().is_ident("key"))
        .map(|it| it.parse_args_with(parse).map_err(mistake))
        .transpose()
}

fn refuse_options(attributes: &[Attribute]) -> syn::Result<()> {
    let message =
        "every field and variant counts in a derived key\nhelp: to leave one out, implement `Key` by hand";
    attributes
        .iter()
        .find(|it| it.path().is_ident("key"))
        .map_or(Ok(()), |it| Err(Error::new_spanned(it, message)))
}
