#![doc = include_str!("../README.md")]
#![no_std]

#[cfg(feature = "alloc")]
extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;

// Each module imports only from those above it.
mod sys;

mod ordering;

mod backoff;

pub mod bytes;

pub mod atomic;

#[cfg(feature = "std")]
mod slots;

pub mod counter;

pub use core::sync::atomic::Ordering;

pub use atomic::aliases::*;
#[doc(inline)]
pub use atomic::{Atom, Atomic, AtomicCell, BestEffort, Local, MaybeAtomic};
#[cfg(feature = "derive")]
pub use atomkit_derive::Atom;

/// What the macros expand to. Not public API: it may change in any release.
#[doc(hidden)]
pub mod __private {
    pub use crate::atomic::expansion::*;
}
