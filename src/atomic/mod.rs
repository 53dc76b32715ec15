//! Atomics for any [`Atom`], and the types that go in them.
//!
//! The everyday names are also at the crate's root.

pub(crate) mod aliases;
mod api;
mod cell;
pub(crate) mod cover;
mod encoding;
mod fieldless;
mod foreign;
mod in_place;
mod local;
mod maybe;
mod opaque;
mod operand;
mod packed;
#[cfg(feature = "bytemuck")]
mod pod;
mod seqlock;
#[cfg(feature = "serde")]
mod serde;
mod shared;
mod storage;
mod tagged;

#[cfg(feature = "derive")]
pub use atomkit_derive::Pack;
pub use cell::AtomicCell;
pub use encoding::Atom;
#[cfg(feature = "std")]
pub(crate) use encoding::same_bits;
pub use fieldless::UnknownVariant;
pub use local::{BestEffort, Local};
pub use maybe::MaybeAtomic;
pub use operand::{Arithmetic, Bitwise};
pub use packed::{BitField, Pack, Packed, TooWide};
#[cfg(feature = "bytemuck")]
pub use pod::Plain;
pub use shared::Atomic;
pub use tagged::{TagError, TaggedPtr};

/// The items that macros name.
pub(crate) mod expansion {
    pub use super::cover::{Bytes, Max, Sum};
    pub use super::encoding::{CrossesThreads, Declared, Field, Shape, decode, encode};
    pub use super::fieldless::unknown_variant;
    pub use super::operand::{Op, Operand};
    pub use super::packed::{Packer, Unpacker, width_of};
    pub use super::storage::{Class, Either, Pick, class};
    pub use crate::sys::word::Rmw;
}
