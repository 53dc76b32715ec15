//! Storage with one entry per thread or per CPU.
//!
//! Each live thread has a *seat*: a small number, reused when the thread ends. A [`Table`] maps
//! seats to entries. Nothing here has a lock of its own, and only a table backed by the [`Heap`] calls the
//! global allocator. So it works inside that allocator, in thread-local destructors and after `fork`.

mod backing;
mod column;
mod indices;
pub mod seat;
mod table;

pub use backing::Heap;
pub use column::Column;
pub use table::{Table, Zeroed};
