//! Byte-wise atomic copies: many bytes moved at once, each of them atomically.
//!
//! A copy that races with a write is not undefined behaviour here. It may see a mix of old and new
//! bytes, which the caller detects by other means, such as a sequence number. [`AtomicBytes`] is
//! the safe form. For a whole value that never tears, use [`Atomic`](crate::Atomic).
//!
//! # Orderings
//!
//! The bytes are accessed as if `Relaxed`. An `Acquire` read is followed by an acquire fence, and a
//! `Release` write is preceded by a release fence. `SeqCst` puts a `SeqCst` fence on both sides.
//!
//! # Why the vector paths are sound
//!
//! Rust has no byte-wise atomic copy yet (RFC 3301). On x86-64 and aarch64 the copy is inline
//! assembly, which may do anything that some Rust code could do. Here that code is a series of
//! relaxed atomic byte accesses: on both CPUs an ordinary load or store of any width never tears a
//! byte, and fences order it like an atomic one. A write stores each byte exactly once.
//!
//! The argument needs three things, which the safe types ensure and the unsafe functions demand:
//! every byte is initialised, no pointer's provenance is expected to survive, and every racing
//! access goes through the same routine.
//!
//! Other targets, Miri, loom and the sanitizers use plain Rust atomics, which are correct without
//! this argument.

mod buffer;
mod fenced;
mod raw;

pub use buffer::{AtomicBytes, OutOfRange};
pub use raw::{atomic_load, atomic_load_slice, atomic_store, atomic_store_slice};
