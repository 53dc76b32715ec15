//! Enums without payloads, which are plain integers.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::{DataEnum, DeriveInput, Expr, ExprLit, ExprUnary, Lit, Path, UnOp, Variant};

use crate::input::{Repr, impl_header, variant_path};

/// The table of variants, which everything else in this file reads.
pub fn table(input: &DeriveInput, root: &Path, data: &DataEnum) -> TokenStream {
    let paths: Vec<_> = in_order(data).iter().map(|variant| variant_path(input, variant)).collect();
    let fieldless = quote!(#root::__private::Fieldless);
    let header = impl_header(input, &fieldless, []);
    let number = quote!(::core::primitive::i128);
    quote! {
        #[automatically_derived]
        #header {
            const VARIANTS: #root::__private::VariantTable<Self> = #root::__private::VariantTable::new(
                &const { #root::__private::Opaque::new([#(#paths),*]) }
            );

            const NUMBERING: #root::__private::Numbering =
                #root::__private::Numbering::of(&[#(#paths as #number),*]);

            #[inline]
            fn number(self) -> #number {
                self as #number
            }
        }
    }
}

/// The variants by ascending discriminant if all are literals, and else as they are declared. The
/// order only makes a search faster, and atomkit checks it.
fn in_order(data: &DataEnum) -> Vec<&Variant> {
    let mut numbered = Vec::new();
    let mut next = 0;
    for variant in &data.variants {
        let explicit = variant.discriminant.as_ref().map(|(_, value)| literal(value));
        let Some(number) = explicit.unwrap_or(Some(next)) else {
            return data.variants.iter().collect();
        };
        numbered.push((number, variant));
        next = number.wrapping_add(1);
    }
    numbered.sort_by_key(|&(number, _)| number);
    numbered.into_iter().map(|(_, variant)| variant).collect()
}

fn literal(value: &Expr) -> Option<i128> {
    match value {
        Expr::Lit(ExprLit { lit: Lit::Int(number), .. }) => number.base10_parse().ok(),
        Expr::Unary(ExprUnary { op: UnOp::Neg(_), expr, .. }) => literal(expr)?.checked_neg(),
        Expr::Group(group) => literal(&group.expr),
        _ => None,
    }
}

pub fn items(input: &DeriveInput, root: &Path, data: &DataEnum) -> TokenStream {
    let paths = data.variants.iter().map(|variant| variant_path(input, variant));
    quote! {
        const SHAPE: &'static #root::__private::Shape = &{
            // Fails to compile if another macro added a variant after this one ran.
            let _ = |__value: Self| match __value { #(#paths)|* => {} };
            let __variants = <Self as #root::__private::Fieldless>::VARIANTS.entries();
            unsafe { #root::__private::Shape::fieldless::<Self>(__variants) }
        };
    }
}

pub fn try_from(input: &DeriveInput, root: &Path, repr: &Repr) -> TokenStream {
    let enum_name = input.ident.to_string();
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
                #root::__private::find_variant(__value as ::core::primitive::i128)
                    .ok_or(#root::__private::unknown_variant(__value, #enum_name))
            }
        }
    }
}

pub fn bit_field(input: &DeriveInput, root: &Path) -> TokenStream {
    let header = impl_header(input, &quote!(#root::atomic::BitField), []);
    quote! {
        #[automatically_derived]
        unsafe #header {
            const SIGNED: ::core::primitive::bool =
                <Self as #root::__private::Fieldless>::NUMBERING.negative;

            #[inline]
            fn __is_valid(__bits: ::core::primitive::u128) -> ::core::primitive::bool {
                #root::__private::is_variant::<Self>(__bits)
            }
        }
    }
}
