#![doc = include_str!("../README.md")]
#![no_std]

#[cfg(feature = "alloc")]
extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;

// Each module imports only from those above it.
mod sys;

mod ordering;

mod formatting;

mod backoff;

pub mod bytes;

pub mod atomic;

pub mod fence;

#[cfg(feature = "std")]
pub mod wait;

#[cfg(feature = "std")]
mod slots;

#[cfg(feature = "alloc")]
mod reclaim;

pub mod lock;

pub mod counter;

#[cfg(feature = "alloc")]
pub mod share;

#[cfg(feature = "alloc")]
pub mod channel;

#[cfg(feature = "alloc")]
pub mod lockfree;

#[cfg(feature = "std")]
pub mod arena;

pub use core::sync::atomic::Ordering;

#[cfg(feature = "std")]
#[doc(inline)]
pub use arena::Arena;
pub use atomic::aliases::*;
#[doc(inline)]
pub use atomic::{Atom, Atomic, AtomicCell, BestEffort, Local, MaybeAtomic};
#[cfg(feature = "derive")]
pub use atomkit_derive::Atom;
#[cfg(feature = "std")]
#[doc(inline)]
pub use share::Rcu;
#[cfg(feature = "alloc")]
#[doc(inline)]
pub use share::{Arc, Weak};

/// What the macros expand to. Not public API: it may change in any release.
#[doc(hidden)]
pub mod __private {
    pub use crate::atomic::expansion::*;
}
