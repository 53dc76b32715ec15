//! Enums without payloads, which are plain integers.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::{DataEnum, DeriveInput, Ident, Path};

use crate::input::{Repr, impl_header};

fn names(data: &DataEnum) -> Vec<&Ident> {
    data.variants.iter().map(|variant| &variant.ident).collect()
}

pub fn items(root: &Path, data: &DataEnum) -> TokenStream {
    let names = names(data);
    quote! {
        const SHAPE: &'static #root::__private::Shape = &{
            // Fails to compile if another macro added a variant after this one ran.
            let _ = |__value: Self| match __value { #(Self::#names)|* => {} };
            unsafe { #root::__private::Shape::fieldless::<Self>(&[#(Self::#names),*]) }
        };
    }
}

pub fn try_from(input: &DeriveInput, root: &Path, repr: &Repr, data: &DataEnum) -> TokenStream {
    let (names, enum_name) = (names(data), input.ident.to_string());
    let integer = repr.integer.clone().unwrap_or_else(|| format_ident!("isize"));
    let integer = quote!(::core::primitive::#integer);
    let error = quote!(#root::atomic::UnknownVariant<#integer>);
    let header = impl_header(input, &quote!(::core::convert::TryFrom<#integer>), []);
    quote! {
        #[automatically_derived]
        #header {
            type Error = #error;

            #[inline]
            fn try_from(__value: #integer) -> ::core::result::Result<Self, #error> {
                #(if __value == Self::#names as #integer {
                    return ::core::result::Result::Ok(Self::#names);
                })*
                ::core::result::Result::Err(#root::__private::unknown_variant(__value, #enum_name))
            }
        }
    }
}

pub fn bit_field(input: &DeriveInput, root: &Path, data: &DataEnum) -> TokenStream {
    let names = names(data);
    let header = impl_header(input, &quote!(#root::atomic::BitField), []);
    quote! {
        #[automatically_derived]
        unsafe #header {
            const SIGNED: ::core::primitive::bool = {
                let mut __signs = 0;
                #(__signs |= Self::#names as ::core::primitive::i128;)*
                __signs < 0
            };
        }
    }
}
