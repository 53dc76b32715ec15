//! What every future of the crate owes its runtime.

pub mod budget;
mod wake;

pub use wake::wake;
