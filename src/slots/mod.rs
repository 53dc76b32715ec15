//! Storage with one entry per thread or per CPU.
//!
//! Each live thread has a *thread index*: a small number, reused when the thread ends. An
//! [`IndexTable`] maps indices to entries. The indices come from a [`Registry`], of which each copy
//! of the crate in a process has its own. An object's [`Home`] points to the registry that it uses.
//!
//! Nothing here has a lock, and only a table backed by the [`Heap`] calls the global allocator. So
//! it works inside that allocator, in thread-local destructors and after `fork`.

mod backing;
mod column;
mod indices;
mod pool;
mod registry;
mod table;
pub mod thread;
mod turnover;

pub use backing::{Heap, Zeroed};
pub use column::{Column, Shard};
pub use registry::{Borrowed, HazardSlot, Home, Record, Registry};
pub use table::IndexTable;
