//! The memory that a registry keeps for counter columns. `column` describes how it is used.
//!
//! A registry owns its pools, and each chunk points back to that registry. The pointer's type is the
//! parameter `H`, always `Home`, so that this module does not depend on the registry's.

use core::ptr::NonNull;
use core::sync::atomic::Ordering::{Acquire, Relaxed};

use super::backing::Zeroed;
use super::indices::Indices;
use super::table::IndexTable;
use crate::atomic::Atomic;
use crate::sys;
use crate::sys::atomic::AtomicU64;
use crate::sys::shard::{Cpus, ROW_BYTES};

pub const ROW_WORDS: usize = if sys::MODELLED { 4 } else { ROW_BYTES / size_of::<u64>() };

#[repr(C, align(128))]
pub struct Row(pub [AtomicU64; ROW_WORDS]);

impl Default for Row {
    fn default() -> Self {
        Self(core::array::from_fn(|_| AtomicU64::default()))
    }
}

// SAFETY: integers.
unsafe impl Zeroed for Row {}

#[derive(Default)]
pub struct IdleCache {
    pub epochs: Row,
    pub sums: Row,
}

// SAFETY: integers.
unsafe impl Zeroed for IdleCache {}

/// Aligned so that a pointer to it has room for a word's offset in a row.
#[derive(Default)]
#[repr(align(512))]
pub struct Chunk<H> {
    pub home: H,
    pub thread_rows: IndexTable<Row>,
    /// The bits of the [`Cpus`] that `cpu_rows` is mapped for. Set once, before that is.
    pub cpus: Atomic<u64>,
    pub cpu_rows: Atomic<*mut Row>,
    pub idle_cache: Atomic<*mut IdleCache>,
    /// This chunk's index in its pool.
    pub index: Atomic<usize>,
}

const _: () = assert!(align_of::<Chunk<()>>() >= ROW_WORDS);

// SAFETY: an `H`, null pointers and integers.
unsafe impl<H: Zeroed> Zeroed for Chunk<H> {}

impl<H> Chunk<H> {
    pub fn cpus(&self) -> Cpus {
        Cpus::from_bits(self.cpus.load(Relaxed))
    }

    pub fn cpu_rows(&self) -> &[Row] {
        // Acquire pairs with the exchange in `map_once`. Models have no CPU rows, so none sees it.
        let Some(first) = NonNull::new(self.cpu_rows.load(Acquire)) else { return &[] };
        // SAFETY: they were mapped with this length, which never changes, and are never unmapped.
        unsafe { NonNull::slice_from_raw_parts(first, self.cpus().rows as usize).as_ref() }
    }
}

/// The columns of one width.
#[derive(Default)]
pub struct Pool<H: Zeroed> {
    pub columns: Indices,
    pub chunks: IndexTable<Chunk<H>>,
}

// SAFETY: null pointers and integers.
unsafe impl<H: Zeroed> Zeroed for Pool<H> {}
