//! Enums with payloads.

use proc_macro2::{Delimiter, Group, Literal, TokenStream, TokenTree};
use quote::{format_ident, quote};
use syn::{DataEnum, Ident, Path};

use crate::input::Repr;

pub fn items(root: &Path, repr: &Repr, data: &DataEnum) -> TokenStream {
    let shape = quote!(<Self as #root::Atom>::SHAPE);
    let (mut shapes, mut encoders, mut tests, mut decoders) = (vec![], vec![], vec![], vec![]);

    for (index, variant) in data.variants.iter().enumerate() {
        let name = &variant.ident;
        let members: Vec<_> = variant.fields.members().collect();
        let types: Vec<_> = variant.fields.iter().map(|field| &field.ty).collect();
        let values: Vec<_> =
            (0..types.len()).map(|field| format_ident!("__field{field}")).collect();
        let offsets: Vec<_> =
            (0..types.len()).map(|field| quote!(const { #shape.offset(#index, #field) })).collect();
        let tag = quote!((const { #shape.tag(#index) }));

        shapes.push(quote!(&[#(<#types as #root::Atom>::SHAPE),*]));
        encoders.push(quote! {
            Self::#name { #(#members: #values),* } => {
                #tag.write(__dst);
                #(#root::__private::encode::<#types>(&#values, __dst.add(#offsets));)*
            }
        });
        tests.push(quote!(if __default != #index && #tag.matches(__src) { #index }));
        decoders.push(quote! {
            #index => Self::#name {
                #(#members: #root::__private::decode::<#types>(__src.add(#offsets)),)*
            },
        });
    }

    let declared = match &repr.integer {
        Some(integer) => declared(root, integer, repr.c, data),
        _ => quote!(::core::option::Option::None),
    };
    quote! {
        const SHAPE: &'static #root::__private::Shape =
            &#root::__private::Shape::enumeration::<Self>(const { &[#(#shapes),*] }, #declared);

        #[inline]
        unsafe fn encode_parts(__src: *const Self, __dst: *mut ::core::primitive::u8) {
            unsafe {
                match __src.read_unaligned() {
                    #(#encoders)*
                }
            }
        }

        #[inline]
        unsafe fn decode_parts(__src: *const ::core::primitive::u8) -> Self {
            let __default = const { #shape.default_variant() };
            unsafe {
                match #(#tests else)* { __default } {
                    #(#decoders)*
                    _ => ::core::hint::unreachable_unchecked(),
                }
            }
        }
    }
}

/// The layout that `#[repr(integer)]` guarantees. Such an enum cannot be cast to its integer, so
/// the discriminants are counted up from the explicit ones, as the compiler does.
fn declared(root: &Path, integer: &Ident, c: bool, data: &DataEnum) -> TokenStream {
    let integer = quote!(::core::primitive::#integer);
    let (mut explicit, mut since) = (quote!(0), 0);
    let discriminants = data.variants.iter().map(|variant| {
        if let Some((_, value)) = &variant.discriminant {
            (explicit, since) = (parenthesised(quote!(#value)), 0);
        }
        let step = Literal::u128_suffixed(since);
        since += 1;
        quote! {
            (::core::convert::identity::<#integer>(#explicit) as ::core::primitive::u128)
                .wrapping_add(#step) & (::core::primitive::u128::MAX >> (128 - #integer::BITS))
        }
    });
    quote! {
        ::core::option::Option::Some(#root::__private::Declared {
            width: ::core::mem::size_of::<#integer>(),
            c: #c,
            discriminants: const { &[#(#discriminants),*] },
        })
    }
}

/// Makes the grouping of a macro's `$expression` visible. The compiler honours it in the enum, but
/// not in what a derive emits.
fn parenthesised(tokens: TokenStream) -> TokenStream {
    let visible = |token| match token {
        TokenTree::Group(group) => {
            let delimiter = match group.delimiter() {
                Delimiter::None => Delimiter::Parenthesis,
                other => other,
            };
            Group::new(delimiter, parenthesised(group.stream())).into()
        }
        other => other,
    };
    tokens.into_iter().map(visible).collect()
}
