//! Sharing a value between threads, by reference counting ([`Arc`]) or by read-copy-update (`Rcu`).
//!
//! The main types are also exported at the crate's root.

mod arc;
#[cfg(all(feature = "std", not(atomkit_base)))]
mod rcu;

pub use arc::{Arc, CloneToArc, MappedArc, Weak};
#[cfg(all(feature = "std", not(atomkit_base)))]
pub use rcu::{Conflict, Rcu, RcuGuard};
