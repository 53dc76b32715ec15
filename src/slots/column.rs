//! A few words on every shard, packed beside those of other counters.
//!
//! ```text
//!               column 0   column 1   ...     a chunk: 512 words per row
//! CPU 0       [ word     | word     | ... ]   one page, written by one CPU
//! CPU 1       [ word     | word     | ... ]
//! seat 0      [ word     | word     | ... ]   only mapped if a thread cannot use its CPU's row
//! ```
//!
//! A counter owns one column from its first add until it is dropped. A free column is all zero.
//! Chunks are kept for the life of the process, and their columns are reused.

use core::ptr::{self, NonNull};
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::backing::Pages;
use super::indices::Indices;
use super::seat;
use super::table::{Position, Table, Zeroed, map_once};
use crate::atomic::Atomic;
use crate::sys::atomic::AtomicU64;
use crate::sys::shard::{ROW_BYTES, per_cpu};
use crate::sys::{self, const_fn, global};

const ROW_WORDS: usize = if sys::MODELLED { 4 } else { ROW_BYTES / size_of::<u64>() };

#[repr(C, align(128))]
struct Row([AtomicU64; ROW_WORDS]);

impl Default for Row {
    fn default() -> Self {
        Self(core::array::from_fn(|_| AtomicU64::default()))
    }
}

// SAFETY: integers.
unsafe impl Zeroed for Row {}

/// Aligned so that a pointer to it has room for a word's place in a row.
#[derive(Default)]
#[repr(align(512))]
struct Chunk {
    cpu_rows: Atomic<*mut Row>,
    seat_rows: Table<Row>,
    /// This chunk's index in its pool.
    index: Atomic<usize>,
}

const _: () = assert!(align_of::<Chunk>() >= ROW_WORDS);

// SAFETY: null pointers and an integer.
unsafe impl Zeroed for Chunk {}

/// The columns of one width.
struct Pool {
    columns: Indices,
    chunks: Table<Chunk>,
}

global! {
    fn narrow_pool() -> &Pool = Pool { columns: Indices::new(), chunks: Table::new() };
}
global! {
    fn wide_pool() -> &Pool = Pool { columns: Indices::new(), chunks: Table::new() };
}

/// `WORDS` adjacent words in every row of some chunk.
pub struct Column<const WORDS: usize> {
    /// The words in CPU 0's row. Null before the first add, and if there are no CPU rows.
    on_first_cpu: Atomic<*mut u64>,
    /// The chunk, plus the first word's place in a row. Null before the first add.
    place: Atomic<*mut Chunk>,
}

impl<const WORDS: usize> Column<WORDS> {
    const PER_CHUNK: usize = ROW_WORDS / WORDS;

    const_fn! {
        pub const fn new() -> Self {
            Self { on_first_cpu: Atomic::new(ptr::null_mut()), place: Atomic::new(ptr::null_mut()) }
        }
    }

    fn pool() -> &'static Pool {
        const { assert!(WORDS == 1 || WORDS == 4, "each width needs a pool of its own") };
        if WORDS == 1 { narrow_pool() } else { wide_pool() }
    }

    /// The words in CPU 0's row, as `per_cpu::add` needs them.
    #[inline(always)]
    pub fn on_first_cpu(&self) -> Option<NonNull<u64>> {
        // Acquire pairs with the store in `prepare`. Models have no CPU rows, so none sees it.
        per_cpu::SUPPORTED.then(|| NonNull::new(self.on_first_cpu.load(Acquire))).flatten()
    }

    /// The words in the row of this thread's seat, if that is ready.
    #[inline(always)]
    pub fn on_seat(&self) -> Option<&[AtomicU64; WORDS]> {
        let (chunk, word) = self.place()?;
        Some(Self::words(chunk.seat_rows.get(seat::current())?, word))
    }

    /// The words that this thread's adds went to a moment ago, if they are ready.
    pub fn on_own_shard(&self) -> Option<&[AtomicU64; WORDS]> {
        let (chunk, word) = self.place()?;
        match per_cpu::current_row() {
            Some(cpu) => {
                self.on_first_cpu().and(chunk.cpu_rows().get(cpu)).map(|row| Self::words(row, word))
            }
            None => self.on_seat(),
        }
    }

    /// The words in every row.
    pub fn shards(&self) -> impl Iterator<Item = &[AtomicU64; WORDS]> {
        self.place().into_iter().flat_map(|(chunk, word)| {
            let rows = chunk.cpu_rows().iter().chain(chunk.seat_rows.iter());
            rows.map(move |row| Self::words(row, word))
        })
    }

    /// No fewer than the rows in which these words have been written.
    pub fn shard_bound(&self) -> usize {
        let cpus = per_cpu::rows().unwrap_or(0);
        let seated = self.place().is_some_and(|(chunk, _)| chunk.seat_rows.iter().next().is_some());
        if seated || cpus == 0 { cpus + seat::peak().max(1) } else { cpus }
    }

    /// Tries to make this thread's next add find its words.
    #[cold]
    pub fn prepare(&self) -> Option<()> {
        let cpus = per_cpu::rows()?;
        let (chunk, word) = self.place().or_else(|| self.claim())?;
        if per_cpu::current_row().is_none() {
            return chunk.seat_rows.get_or_grow(seat::claim()).map(drop);
        }
        let first =
            map_once::<_, Pages>(&chunk.cpu_rows, cpus)?.cast::<u64>().as_ptr().wrapping_add(word);
        // Release pairs with `on_first_cpu`, and passes on the result of `per_cpu::rows`. Models
        // have no CPU rows, so none gets here.
        self.on_first_cpu.store(first, Release);
        Some(())
    }

    fn claim(&self) -> Option<(&'static Chunk, usize)> {
        let pool = Self::pool();
        let column = pool.columns.take()?;
        // From the row's end. The first chunk starts a page, and a store at the same offset in
        // another page would stall every load from it.
        let (index, word) =
            (column / Self::PER_CHUNK, ROW_WORDS - (column % Self::PER_CHUNK + 1) * WORDS);
        let installed = pool.chunks.get_or_grow(Position::of(index)).is_some_and(|chunk| {
            chunk.index.store(index, Relaxed);
            let place = ptr::from_ref(chunk).cast_mut().map_addr(|address| address | word);
            // Release pairs with `place`, and passes on the zeros that the last owner left.
            self.place.compare_exchange(ptr::null_mut(), place, Release, Relaxed).is_ok()
        });
        if !installed {
            pool.columns.give_back(column);
        }
        self.place()
    }

    #[inline(always)]
    fn place(&self) -> Option<(&'static Chunk, usize)> {
        // Acquire pairs with the exchange in `claim`.
        let place = self.place.load(Acquire);
        let word = place.addr() % ROW_WORDS;
        // SAFETY: without its low bits this is null or a chunk, and chunks are never freed.
        Some((unsafe { place.map_addr(|address| address - word).as_ref() }?, word))
    }

    #[inline(always)]
    fn words(row: &Row, word: usize) -> &[AtomicU64; WORDS] {
        // `word` is a multiple of `WORDS`. Saying so spares the bounds check.
        &row.0.as_chunks().0[word % ROW_WORDS / WORDS]
    }
}

impl Chunk {
    fn cpu_rows(&self) -> &[Row] {
        // Acquire pairs with the exchange in `map_once`. Models have no CPU rows, so none sees it.
        let Some(first) = NonNull::new(self.cpu_rows.load(Acquire)) else { return &[] };
        // SAFETY: they were mapped with this length, which never changes, and are never unmapped.
        unsafe { NonNull::slice_from_raw_parts(first, per_cpu::rows().unwrap_or(0)).as_ref() }
    }
}

impl<const WORDS: usize> Drop for Column<WORDS> {
    fn drop(&mut self) {
        let Some((chunk, word)) = self.place() else { return };
        // No add is under way, so for once other CPUs' words may be written. Those that are zero
        // are left alone, as their page may never have been touched.
        for word in self.shards().flatten().filter(|word| word.load(Relaxed) != 0) {
            word.store(0, Relaxed);
        }
        let in_chunk = (ROW_WORDS - word) / WORDS - 1;
        Self::pool().columns.give_back(chunk.index.load(Relaxed) * Self::PER_CHUNK + in_chunk);
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use std::collections::BTreeSet;
    use std::vec::Vec;

    use super::{Column, Relaxed};

    /// No other unit test uses the pool of this width.
    #[test]
    fn dropped_columns_are_used_again_in_every_chunk() {
        let places = || {
            let columns: Vec<_> = (0..300).map(|_| Column::<4>::new()).collect();
            assert!(columns.iter().all(|column| column.claim().is_some()));
            columns.iter().map(|column| column.place.load(Relaxed).addr()).collect::<BTreeSet<_>>()
        };
        let first = places();
        assert!(first.len() == 300 && first == places());
    }
}
