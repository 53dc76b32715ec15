//! Values with many owners or many readers. The main types are also at the crate's root.

mod arc;
#[cfg(feature = "std")]
mod rcu;

pub use arc::{Arc, CloneToArc, MappedArc, Weak};
#[cfg(feature = "std")]
pub use rcu::{Conflict, Rcu, RcuGuard};
