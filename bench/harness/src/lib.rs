//! Runs contenders against each other, and reports what happened.
//!
//! The *driver* is the program that the user starts. It chooses the cases, decides whose turn it
//! is, and does the statistics. The contenders run in *workers*, which are child processes, so the
//! driver can end one that hangs and go on with the rest. `docs/performance.md` has the method.

#![allow(
    missing_docs,
    missing_debug_implementations,
    reason = "only the benchmark uses this crate"
)]

mod driver;
mod protocol;
mod worker;

pub use driver::{Group, drive, drive_programs};
pub use protocol::{Goal, Sample};
pub use worker::{
    Case, Pace, Run, Section, Task, Work, cores, keep_freed_memory, resident_bytes, serve,
    thread_counts,
};
