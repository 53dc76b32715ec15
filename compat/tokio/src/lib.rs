#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod blocking;
mod forward;
pub mod sync;
