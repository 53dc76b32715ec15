//! The public API on real threads, a module per type.

#![cfg(not(loom))]

mod support;

mod approx_counter;
mod atomic;
mod atomic_cell;
mod bytes;
mod counter;
mod derive;
mod examples;
mod formats;
mod ids;
mod large_values;
mod maybe_atomic;
mod packing;
mod sharded_counter;
mod watermark;
