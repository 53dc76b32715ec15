//! `#[derive(Atom)]`.
//!
//! The expansion lists a type's fields and variants. All layout decisions are made by atomkit's
//! `Shape`, in constants.

mod fieldless;
mod record;
mod storage;
mod variants;

use proc_macro2::TokenStream;
use quote::quote;
use syn::spanned::Spanned;
use syn::{Data, DeriveInput, Error, Field, parse_quote_spanned};

use crate::input::{Options, Repr, impl_header};

pub fn derive(input: &DeriveInput) -> syn::Result<TokenStream> {
    let (options, repr) = (Options::of(input)?, Repr::of(input)?);
    let (name, root) = (&input.ident, &options.root);
    let mut extras = TokenStream::new();

    let (fields, items): (Vec<&Field>, _) = match &input.data {
        Data::Struct(data) => (data.fields.iter().collect(), record::items(root, &data.fields)),
        Data::Enum(data) if data.variants.is_empty() => {
            return Err(Error::new(name.span(), "an enum with no variants has no value to store"));
        }
        Data::Enum(data) => {
            let units =
                data.variants.iter().all(|variant| matches!(variant.fields, syn::Fields::Unit));
            if units && options.try_from {
                extras.extend(fieldless::try_from(input, root, &repr, data));
            }
            // Raised alignment adds padding, so such an enum is not a plain integer.
            let items = if units && !repr.align {
                extras.extend(fieldless::bit_field(input, root, data));
                fieldless::items(root, data)
            } else {
                variants::items(root, &repr, data)
            };
            (data.variants.iter().flat_map(|variant| &variant.fields).collect(), items)
        }
        Data::Union(data) => {
            let message = "a union's unset bytes cannot be known: use an enum";
            return Err(Error::new(data.union_token.span, message));
        }
    };

    // The spans make an unmet bound point at the field, or at the type's name.
    let field_bounds = fields.iter().map(|Field { ty, .. }| {
        let root = respan(quote!(#root), ty.span());
        parse_quote_spanned!(ty.span()=> #ty: #root::Atom)
    });
    let located_root = respan(quote!(#root), name.span());
    let own_bound = parse_quote_spanned! {name.span()=>
        Self: ::core::marker::Copy + #located_root::__private::CrossesThreads
    };
    let header = impl_header(input, &quote!(#root::Atom), field_bounds.chain([own_bound]));
    let storage = storage::items(input, root, &repr);

    Ok(quote! {
        #[automatically_derived]
        unsafe #header {
            #storage
            #items
        }
        #extras
    })
}

/// Makes errors about `tokens` appear at `span`, without changing how their names resolve.
fn respan(tokens: TokenStream, span: proc_macro2::Span) -> TokenStream {
    let relocate = |mut token: proc_macro2::TokenTree| {
        token.set_span(token.span().located_at(span));
        token
    };
    tokens.into_iter().map(relocate).collect()
}
