//! `#[derive(Id)]`.

use proc_macro2::TokenStream;
use quote::quote;
use syn::{Data, DeriveInput, Error, parse_quote};

use crate::input::{Options, impl_header, is_phantom};

pub fn derive(input: &DeriveInput) -> syn::Result<TokenStream> {
    let root = Options::of(input)?.root;
    let refuse = || Error::new(input.ident.span(), "an id is a struct with one integer field");
    let Data::Struct(data) = &input.data else { return Err(refuse()) };

    let (markers, numbers): (Vec<_>, Vec<_>) =
        data.fields.members().zip(&data.fields).partition(|(_, field)| is_phantom(&field.ty));
    let [(member, field)] = numbers.as_slice() else { return Err(refuse()) };
    let markers = markers.iter().map(|(member, _)| member);

    let (ty, id) = (&field.ty, quote!(#root::counter::Id));
    let header = impl_header(input, &id, [parse_quote!(#ty: #id)]);
    Ok(quote! {
        #[automatically_derived]
        #header {
            const MIN: ::core::primitive::u64 = <#ty as #id>::MIN;
            const MAX: ::core::primitive::u64 = <#ty as #id>::MAX;

            #[inline]
            fn from_number(__number: ::core::primitive::u64) -> Self {
                Self {
                    #member: <#ty as #id>::from_number(__number),
                    #(#markers: ::core::marker::PhantomData,)*
                }
            }
        }
    })
}
