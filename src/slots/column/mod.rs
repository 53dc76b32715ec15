//! A few words on every shard, packed beside those of other counters.
//!
//! ```text
//!               column 0   column 1   ...     a chunk: 512 words per row
//! CPU 0       [ word     | word     | ... ]   one page, written by one CPU
//! CPU 1       [ word     | word     | ... ]
//! thread 0    [ word     | word     | ... ]   only mapped if a thread cannot use its CPU's row
//! ```
//!
//! A counter owns one column from its first add until it is dropped. The shards of a free column
//! add up to zero. Chunks belong to a registry and are never freed, and their columns are reused.
//!
//! Two more rows cache the sum of the [idle](super::turnover) thread rows: one holds the sum, and
//! one the number of the epoch that it is for, or `FILLING`. That number only rises while a counter
//! owns the column, so a reader that finds it unchanged has read the sum that goes with it.

use core::marker::PhantomData;
use core::ptr::{self, NonNull};
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::backing::Pages;
use super::pool::{self, Pool, ROW_WORDS, Row};
use super::registry::{Home, Registry};
use super::table::{Position, map_once};
use super::thread;
use super::turnover::Epoch;
use crate::atomic::Atomic;
use crate::sys::atomic::{AtomicU64, fence};
use crate::sys::const_fn;
use crate::sys::shard::{Cpus, per_cpu};

const FILLING: u64 = u64::MAX;

/// What a counter keeps on each shard.
pub trait Shard<const WORDS: usize> {
    /// What the shard adds to the count. Those of several shards are added word by word, wrapping.
    fn contribution(words: &[AtomicU64; WORDS]) -> [u64; WORDS];
}

type Chunk = pool::Chunk<Home>;

impl Chunk {
    fn registry(&self) -> &'static Registry {
        self.home.get().expect("set before a column of the chunk is given out")
    }
}

/// `WORDS` adjacent words in every row of some chunk.
pub struct Column<const WORDS: usize, S: Shard<WORDS>> {
    /// The words in CPU 0's row. Null before the first add, and if there are no CPU rows.
    on_first_cpu: Atomic<*mut u64>,
    /// The chunk's [`Cpus`], here so that an add finds them in the line that it reads anyway.
    area: Atomic<i32>,
    rows: Atomic<u32>,
    /// The chunk, plus the first word's offset in a row. Null before the first add.
    location: Atomic<*mut Chunk>,
    shard: PhantomData<S>,
}

impl<const WORDS: usize, S: Shard<WORDS>> Column<WORDS, S> {
    const PER_CHUNK: usize = ROW_WORDS / WORDS;

    const_fn! {
        pub const fn new() -> Self {
            Self {
                on_first_cpu: Atomic::new(ptr::null_mut()),
                area: Atomic::new(0),
                rows: Atomic::new(0),
                location: Atomic::new(ptr::null_mut()),
                shard: PhantomData,
            }
        }
    }

    /// `None` if memory has run out.
    fn pool(registry: &Registry) -> Option<&Pool<Home>> {
        const { assert!(WORDS == 1 || WORDS == 4, "each width needs a pool of its own") };
        registry.pools.get_or_grow(Position::of(usize::from(WORDS == 4)))
    }

    /// The words in CPU 0's row, and what else `per_cpu::add` needs.
    #[inline(always)]
    pub fn on_first_cpu(&self) -> Option<(Cpus, NonNull<u64>)> {
        // Acquire pairs with the store in `prepare`. Models have no CPU rows, so none sees it.
        let first = per_cpu::SUPPORTED.then(|| NonNull::new(self.on_first_cpu.load(Acquire)))??;
        Some((Cpus { area: self.area.load(Relaxed), rows: self.rows.load(Relaxed) }, first))
    }

    /// The words in this thread's row, if it has one and that is ready.
    #[inline(always)]
    pub fn on_thread(&self) -> Option<&[AtomicU64; WORDS]> {
        let (chunk, word) = self.location()?;
        Some(Self::words(chunk.thread_rows.get(thread::position(&chunk.home))?, word))
    }

    /// The words that this thread's adds went to a moment ago, if they are ready.
    pub fn on_own_shard(&self) -> Option<&[AtomicU64; WORDS]> {
        let (chunk, word) = self.location()?;
        match self.on_first_cpu().and_then(|(cpus, _)| per_cpu::current_row(cpus)) {
            Some(cpu) => chunk.cpu_rows().get(cpu).map(|row| Self::words(row, word)),
            None => self.on_thread(),
        }
    }

    /// The words in every row, however many threads have ended.
    pub fn all_shards(&self) -> impl Iterator<Item = &[AtomicU64; WORDS]> {
        self.location().into_iter().flat_map(|(chunk, word)| {
            let rows = chunk.cpu_rows().iter().chain(chunk.thread_rows.iter());
            rows.map(move |row| Self::words(row, word))
        })
    }

    /// The contributions of all shards, added up.
    pub fn sum(&self) -> [u64; WORDS] {
        let mut active = [0; WORDS];
        match self.visit_active(|shard| active = Self::plus(active, S::contribution(shard))) {
            Some(idle) => Self::plus(active, idle),
            None => self.all_shards().map(S::contribution).fold([0; WORDS], Self::plus),
        }
    }

    /// Calls `settle` on enough shards, some perhaps twice, that the others contribute nothing.
    /// It must leave a shard with no contribution, and return whether it wrote to it.
    pub fn settle(&self, mut settle: impl FnMut(&[AtomicU64; WORDS]) -> bool) {
        if self.visit_active(|shard| _ = settle(shard)) != Some([0; WORDS])
            && self.all_shards().fold(false, |wrote, shard| settle(shard) | wrote)
            && let Some((chunk, _)) = self.location()
        {
            chunk.registry().turnover.end_epoch();
        }
    }

    /// Visits the shards that are not idle, and returns the contribution of those that are. `None`
    /// means that a thread came or went meanwhile, so some shards may be in both parts or neither.
    fn visit_active(&self, mut visit: impl FnMut(&[AtomicU64; WORDS])) -> Option<[u64; WORDS]> {
        let Some((chunk, word)) = self.location() else { return Some([0; WORDS]) };
        chunk.cpu_rows().iter().for_each(|row| visit(Self::words(row, word)));
        if chunk.thread_rows.is_unused() {
            return Some([0; WORDS]);
        }
        let registry = chunk.registry();
        let mut visit_row = |index| {
            if let Some(row) = chunk.thread_rows.get(Position::of(index)) {
                visit(Self::words(row, word));
            }
        };
        let (epoch, peak) = (registry.turnover.epoch()?, registry.threads.peak());
        let boundary = epoch.boundary();
        (0..boundary.min(peak)).for_each(&mut visit_row);
        if peak <= boundary {
            return Some([0; WORDS]);
        }
        registry.threads.for_each(|index| {
            if index >= boundary {
                visit_row(index);
            }
        });
        Self::idle_sum(chunk, word, epoch).filter(|_| registry.turnover.has_lasted(epoch))
    }

    /// The contribution of the rows that are idle in `epoch`, provided that it lasts.
    fn idle_sum(chunk: &Chunk, word: usize, epoch: Epoch) -> Option<[u64; WORDS]> {
        // SAFETY: the cache is never unmapped.
        let cache = unsafe { map_once::<_, Pages>(&chunk.idle_cache, 1)?.as_ref() };
        let (cached_epoch, cached) = (&cache.epochs.0[word], Self::words(&cache.sums, word));
        // Acquire pairs with the last store below.
        let found = cached_epoch.load(Acquire);
        if found == epoch.number() {
            let sum = cached.each_ref().map(|part| part.load(Relaxed));
            // Pairs with the fence below: a newer sum comes with a newer number.
            fence(Acquire);
            return (cached_epoch.load(Relaxed) == found).then_some(sum);
        }

        let registry = chunk.registry();
        let rows = chunk.thread_rows.indexed().filter(|&(index, _)| index >= epoch.boundary());
        let sum = rows
            .filter(|&(index, _)| !registry.threads.is_taken(index))
            .map(|(_, row)| S::contribution(Self::words(row, word)))
            .fold([0; WORDS], Self::plus);
        if found < epoch.number()
            && registry.turnover.has_lasted(epoch)
            // The load of `found` has ordered these stores after those of the last filling.
            && cached_epoch.compare_exchange(found, FILLING, Relaxed, Relaxed).is_ok()
        {
            // Pairs with the fence above.
            fence(Release);
            cached.iter().zip(sum).for_each(|(part, value)| part.store(value, Relaxed));
            cached_epoch.store(epoch.number(), Release);
        }
        Some(sum)
    }

    fn plus(left: [u64; WORDS], right: [u64; WORDS]) -> [u64; WORDS] {
        core::array::from_fn(|part| left[part].wrapping_add(right[part]))
    }

    /// No fewer than the rows in which these words have been written.
    pub fn shard_bound(&self) -> usize {
        let chunk = self.location().map(|(chunk, _)| chunk);
        let mapped = chunk.map_or(0, |chunk| chunk.cpu_rows().len());
        let cpus = mapped.max(per_cpu::probe().map_or(0, |cpus| cpus.rows as usize));
        if cpus > 0 && chunk.is_none_or(|chunk| chunk.thread_rows.is_unused()) {
            return cpus;
        }
        let registry = chunk.map(Chunk::registry).or_else(Registry::own);
        cpus + registry.map_or(0, |registry| registry.threads.peak()).max(1)
    }

    /// Tries to make this thread's next add find its words.
    #[cold]
    pub fn prepare(&self) -> Option<()> {
        let probed = per_cpu::probe()?;
        let (chunk, word) = self.location().or_else(|| self.claim())?;
        if probed.rows > 0 && chunk.cpus().rows == 0 {
            // The first answer stands: another copy of the crate may have counted other CPUs.
            let _ = chunk.cpus.compare_exchange(0, probed.to_bits(), Relaxed, Relaxed);
        }
        let cpus = chunk.cpus();
        if per_cpu::current_row(cpus).is_none() {
            return chunk.thread_rows.get_or_grow(thread::claim(chunk.registry())).map(drop);
        }
        // After an interrupted add all is ready, and the line that every add reads is left alone.
        if self.on_first_cpu().is_none() {
            let first_row = map_once::<_, Pages>(&chunk.cpu_rows, cpus.rows as usize)?;
            self.area.store(cpus.area, Relaxed);
            self.rows.store(cpus.rows, Relaxed);
            // Release pairs with `on_first_cpu`. Models have no CPU rows, so none gets here.
            self.on_first_cpu.store(first_row.cast::<u64>().as_ptr().wrapping_add(word), Release);
        }
        Some(())
    }

    fn claim(&self) -> Option<(&'static Chunk, usize)> {
        self.claim_in(Registry::own()?)
    }

    fn claim_in(&self, registry: &'static Registry) -> Option<(&'static Chunk, usize)> {
        let pool = Self::pool(registry)?;
        let column = pool.columns.take()?;
        // From the row's end. The first chunk starts a page, and a store at the same offset in
        // another page would stall every load from it.
        let (index, word) =
            (column / Self::PER_CHUNK, ROW_WORDS - (column % Self::PER_CHUNK + 1) * WORDS);
        let installed = pool.chunks.get_or_grow(Position::of(index)).is_some_and(|chunk| {
            if chunk.home.get().is_none() {
                chunk.index.store(index, Relaxed);
                chunk.home.adopt(registry);
            }
            let location = ptr::from_ref(chunk).cast_mut().map_addr(|address| address | word);
            // Release pairs with `location`, and passes on the zeros that the last owner left.
            self.location.compare_exchange(ptr::null_mut(), location, Release, Relaxed).is_ok()
        });
        if !installed {
            pool.columns.give_back(column);
        }
        self.location()
    }

    #[inline(always)]
    fn location(&self) -> Option<(&'static Chunk, usize)> {
        // Acquire pairs with the exchange in `claim_in`.
        let location = self.location.load(Acquire);
        let word = location.addr() % ROW_WORDS;
        // SAFETY: without its low bits this is null or a chunk, and chunks are never freed.
        Some((unsafe { location.map_addr(|address| address - word).as_ref() }?, word))
    }

    #[inline(always)]
    fn words(row: &Row, word: usize) -> &[AtomicU64; WORDS] {
        // `word` is a multiple of `WORDS`. Saying so spares the bounds check.
        &row.0.as_chunks().0[word % ROW_WORDS / WORDS]
    }
}

impl<const WORDS: usize, S: Shard<WORDS>> Drop for Column<WORDS, S> {
    fn drop(&mut self) {
        let Some((chunk, word)) = self.location() else { return };
        // No add is under way, so for once other CPUs' words may be written. Those that are zero
        // are left alone, as their page may never have been touched.
        let clear = |shard: &[AtomicU64; WORDS]| {
            for word in shard.iter().filter(|word| word.load(Relaxed) != 0) {
                word.store(0, Relaxed);
            }
        };
        if self.visit_active(clear) != Some([0; WORDS]) {
            self.all_shards().for_each(clear);
            // SAFETY: the cache is never unmapped. Acquire pairs with the exchange in `map_once`.
            if let Some(cache) = unsafe { chunk.idle_cache.load(Acquire).as_ref() } {
                cache.epochs.0[word].store(0, Relaxed);
            }
        }
        let in_chunk = (ROW_WORDS - word) / WORDS - 1;
        let column = chunk.index.load(Relaxed) * Self::PER_CHUNK + in_chunk;
        Self::pool(chunk.registry()).expect("the column came from it").columns.give_back(column);
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use core::cell::Cell;
    use std::collections::BTreeSet;
    use std::sync::LazyLock;
    use std::vec::Vec;

    use super::*;

    std::thread_local!(static ROWS_READ: Cell<usize> = const { Cell::new(0) });

    struct Counted;

    impl<const WORDS: usize> Shard<WORDS> for Counted {
        fn contribution(words: &[AtomicU64; WORDS]) -> [u64; WORDS] {
            ROWS_READ.set(ROWS_READ.get() + 1);
            words.each_ref().map(|word| word.load(Relaxed))
        }
    }

    #[test]
    fn dropped_columns_are_used_again_in_every_chunk() {
        static REGISTRY: LazyLock<Registry> = LazyLock::new(Registry::default);
        let locations = || {
            let columns: Vec<_> = (0..300).map(|_| Column::<4, Counted>::new()).collect();
            assert!(columns.iter().all(|column| column.claim_in(&REGISTRY).is_some()));
            let addresses = columns.iter().map(|column| column.location.load(Relaxed).addr());
            addresses.collect::<BTreeSet<_>>()
        };
        let first = locations();
        assert!(first.len() == 300 && first == locations());
    }

    #[test]
    fn the_rows_of_ended_threads_are_read_once() {
        static REGISTRY: LazyLock<Registry> = LazyLock::new(Registry::default);
        let column = Column::<1, Counted>::new();
        let (chunk, word) = column.claim_in(&REGISTRY).unwrap();
        let add = |index| {
            chunk.thread_rows.get_or_grow(Position::of(index)).unwrap().0[word]
                .fetch_add(1, Relaxed)
        };
        let start_thread = || REGISTRY.take_index().unwrap().0;
        let assert_cheap_sum = |column: &Column<1, Counted>, expected| {
            ROWS_READ.set(0);
            assert_eq!(column.sum(), [expected]);
            assert!(ROWS_READ.get() <= 20, "{} rows were read", ROWS_READ.get());
        };

        let threads: Vec<_> = (0..1000).map(|_| start_thread()).inspect(|&i| _ = add(i)).collect();
        threads[..999].iter().for_each(|&index| REGISTRY.release_index(index));
        assert_eq!(column.sum(), [1000]);
        for round in 1..10 {
            let newcomer = start_thread();
            add(newcomer);
            add(threads[999]);
            REGISTRY.release_index(newcomer);
            assert_cheap_sum(&column, 1000 + 2 * round);
        }
        REGISTRY.release_index(threads[999]);
        assert_eq!(column.sum(), [1018]);
        assert_cheap_sum(&column, 1018);

        drop(column);
        for round in 0..3 {
            let next = Column::<1, Counted>::new();
            assert_eq!(next.claim_in(&REGISTRY).unwrap().1, word);
            if round == 0 {
                assert_eq!(next.sum(), [0]);
            }
            assert_cheap_sum(&next, 0);
        }
    }
}

#[cfg(all(test, loom))]
mod models;
