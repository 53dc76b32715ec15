//! The values that go in a cell: the `Atom` trait, its implementations, and the crate's own atoms.

// Each group imports only from those above it.
mod fieldless;
pub mod size_bound;

mod atom;

pub mod cover;
mod fields;
pub mod storage;

mod composite;
mod duration;
mod net;
mod operand;
mod option;
mod primitive;

mod const_encode;
#[cfg(feature = "std")]
mod time;

mod opaque_int;
mod packed;
#[cfg(feature = "bytemuck")]
mod plain;
mod tagged_ptr;
mod unknown_variant;

#[cfg(feature = "serde")]
mod serde;

pub use atom::{
    Atom, CrossesThreads, TypeList, bytes_of, decode, encode, same_bits, with_encoding,
};
pub use const_encode::encode_const;
pub use fieldless::{Fieldless, Numbering, Opaque, VariantTable, find_variant};
pub use fields::{Join, Member, NoFields};
pub use operand::{Arithmetic, Bitwise, Op, Operand, Shortcut};
pub use packed::{BitField, Pack, Packed, Packer, TooWide, Unpacker, is_variant, width_of};
#[cfg(feature = "bytemuck")]
pub use plain::Plain;
pub use tagged_ptr::{TagError, TaggedPtr};
#[cfg(feature = "std")]
pub use time::earliest_instant;
pub use unknown_variant::{UnknownVariant, unknown_variant};
