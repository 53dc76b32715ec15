//! The eight bytes that hold a sequence lock's number: one word, or two halves on targets whose
//! 64-bit atomics would be emulated with a table of locks.

use super::atomic::AtomicU32;

cfg_select! {
    all(target_has_atomic = "64", not(atomkit_portable)) => {
        /// The widest integer, up to 64 bits, that the CPU has atomics for.
        pub type Widest = u64;
        type AtomicLow = super::atomic::AtomicU64;
        const HIGH_WORDS: usize = 0;
    }
    _ => {
        /// The widest integer, up to 64 bits, that the CPU has atomics for.
        pub type Widest = u32;
        type AtomicLow = AtomicU32;
        const HIGH_WORDS: usize = 1;
    }
}

/// What one write adds. A split number wraps every second write under loom, so that models see it.
pub const SEQUENCE_STEP: Widest = if cfg!(loom) && HIGH_WORDS == 1 { 1 << 31 } else { 2 };

/// A 64-bit sequence number.
#[derive(Default)]
#[repr(C)]
pub struct SequenceWords {
    /// Holds the lock bit.
    pub low: AtomicLow,
    /// How often `low` has wrapped. Absent when `low` is 64 bits wide.
    pub high: [AtomicU32; HIGH_WORDS],
}
