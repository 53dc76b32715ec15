//! Running contenders against each other, and writing down what happened.

mod case;
mod chart;
pub mod report;
mod threads;

pub use case::{Goal, Section};
pub use threads::{Pace, Run, Sample, cores, thread_counts};

/// The bytes of this process that are in memory.
pub fn resident_bytes() -> f64 {
    memory_stats::memory_stats().expect("the system reports memory use").physical_mem as f64
}
