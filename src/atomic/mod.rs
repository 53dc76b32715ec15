//! Atomic cells for `Copy` types of any size, and the types and traits for the values in them.
//!
#![doc = include_str!("../../docs/atomics.md")]

// Each module imports only from those above it.
mod shape;

mod value;

mod cell;

#[cfg(feature = "derive")]
pub use atomkit_derive::Pack;
pub(crate) use cell::aliases;
pub use cell::{Atomic, AtomicCell, BestEffort, Local, MaybeAtomic};
#[cfg(feature = "bytemuck")]
pub use value::Plain;
#[cfg(feature = "alloc")]
pub(crate) use value::cover;
pub use value::{
    Arithmetic, Atom, BitField, Bitwise, Pack, Packed, TagError, TaggedPtr, TooWide, UnknownVariant,
};
#[cfg(feature = "std")]
pub(crate) use value::{earliest_instant, same_bits};

/// The items that macros name.
pub(crate) mod expansion {
    pub use super::shape::{Declared, Field, Shape};
    pub use super::value::cover::{Bytes, Max, Sum};
    pub use super::value::size_bound::{AtMost, Unbounded, size_bound};
    pub use super::value::storage::{Class, Either, Pick, class};
    pub use super::value::{
        CrossesThreads, Fieldless, Join, Member, NoFields, Numbering, Op, Opaque, Operand, Packer,
        TypeList, Unpacker, VariantTable, decode, encode, find_variant, is_variant,
        unknown_variant, width_of,
    };
    pub use crate::sys::word::Rmw;
}
