//! How each kind of channel stores its values. Nothing here knows their type.
//!
//! A [`Ring`] and [`Blocks`] are the two kinds of [`Buffer`]. `buffered` and `permits` are written once
//! for both, and neither wait in a queue nor wake anybody.

mod backlog;
mod block;
mod blocks;
mod buffer;
mod buffered;
mod cursor;
mod permits;
mod rendezvous;
mod ring;
mod slot;
#[cfg(all(test, not(loom)))]
mod tests;
pub mod timer;

pub use blocks::Blocks;
pub use buffer::{Buffer, Effort, Refusal};
pub use buffered::Buffered;
pub use permits::{MOST_PERMITS, Permits};
pub use rendezvous::Rendezvous;
pub use ring::Ring;
pub use slot::{Run, Shape};
