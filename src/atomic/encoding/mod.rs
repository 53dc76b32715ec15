//! How a value becomes bytes that an atomic can hold.
//!
//! The *encoding* of a `T` has `size_of::<T>()` bytes, all of them initialised, and each value has
//! exactly one. So no padding is ever read as an integer, and equal values compare equal as bits.
//!
//! - A type with no unset bytes is *dense*, and is its own encoding.
//! - A struct or array keeps its layout, with each field encoded in place and the padding zero.
//! - An enum with payloads gets a layout of ours (`variants`), as the compiler's is not specified.
//!
//! Pointers are copied as pointers, and stay aligned.

mod atom;
mod builtin;
mod composite;
mod constant;
mod niche;
mod option;
mod shape;
mod variants;

pub use atom::{Atom, CrossesThreads, bytes_of, decode, encode, same_bits, with_encoding};
pub use constant::{encode_const, encode_option_const};
pub use niche::{read_uint, write_uint};
pub use shape::{Field, Shape};
pub use variants::Declared;
