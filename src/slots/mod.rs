//! Storage with one entry per thread or per CPU.
//!
//! Each live thread has a *seat*: a small number, reused when the thread ends. A [`Table`] maps
//! seats to entries. Nothing here takes a lock or calls the global allocator, so all of it works
//! inside that allocator, in thread-local destructors and after `fork`.

mod column;
mod indices;
pub mod seat;
mod table;

pub use column::Column;
pub use table::{Table, Zeroed};
