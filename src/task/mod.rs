//! What every future of the crate owes its runtime.

pub mod budget;
mod wake;

pub use wake::wake;
#[cfg(feature = "std")]
pub use wake::wake_by_ref;
