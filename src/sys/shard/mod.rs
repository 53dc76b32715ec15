//! Adds with no locked instruction, to a word that only one CPU or one thread adds to.

cfg_select! {
    all(
        target_os = "linux", target_arch = "x86_64", target_pointer_width = "64",
        not(any(loom, miri, atomkit_sanitize, atomkit_portable)),
    ) => {
        pub mod rseq;
        pub use rseq as per_cpu;
    }
    _ => {
        pub mod no_rseq;
        pub use no_rseq as per_cpu;
    }
}

pub mod per_thread;

/// The distance in bytes between one CPU's word and the next one's.
pub const ROW_BYTES: usize = 4096;
