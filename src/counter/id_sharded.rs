//! Unique ids from a block per thread.
//!
//! Each thread index holds a range of the inner generator's indices, and only its owner touches it.
//! A thread that ends leaves the rest of its block to the next owner. A caller with no thread index
//! in the generator's registry takes single ids from the inner generator.

use core::fmt;
use core::sync::atomic::Ordering::Relaxed;

use super::id::EXHAUSTED;
use super::{Id, IdGenerator};
use crate::atomic::Atomic;
use crate::slots::{Home, IndexTable, Zeroed, thread};
use crate::sys::shard::per_thread::exclusively;
use crate::sys::{self, Padded, const_fn};

const MAX_BLOCK: u64 = if sys::MODELLED { 2 } else { 1024 };
/// A block takes at most this share of what is left, so that few ids are stranded at the end.
const SHARE: u64 = 1024;

#[derive(Default)]
struct Block {
    next: Atomic<u64>,
    end: Atomic<u64>,
}

// SAFETY: integers.
unsafe impl Zeroed for Block {}

impl Block {
    #[inline(always)]
    fn pop(&self) -> Option<u64> {
        let index = self.next.load(Relaxed);
        (index != self.end.load(Relaxed)).then(|| self.next.store(index + 1, Relaxed))?;
        Some(index)
    }
}

/// A generator of unique ids that scales to many threads. Ids from different threads are in no
/// particular order.
///
/// ```
/// use atomkit::counter::ShardedIdGenerator;
///
/// static SPANS: ShardedIdGenerator = ShardedIdGenerator::new(1);
///
/// let theirs = std::thread::spawn(|| SPANS.next()).join().unwrap();
/// assert_ne!(SPANS.next(), theirs);
/// ```
///
/// Each thread takes its ids from a block that it has reserved. Once any thread finds the generator
/// exhausted, it is exhausted for all threads, and the ids that remain in their blocks are never
/// used.
///
/// # Cost
///
/// A thread reserves up to 1,024 ids at a time, and only that step needs an atomic
/// read-modify-write operation. From its first use, a generator takes at least one page of memory.
///
/// # When to pick something else
///
/// If the ids must be in order or have no gaps, use [`IdGenerator`].
pub struct ShardedIdGenerator<T: Id = u64> {
    home: Home,
    blocks: IndexTable<Padded<Block>>,
    exhausted: Atomic<bool>,
    ids: IdGenerator<T>,
}

impl ShardedIdGenerator {
    const_fn! {
        /// Creates a generator of `u64`s that starts at `first`.
        #[must_use]
        pub const fn new(first: u64) -> Self {
            Self::typed(first)
        }
    }
}

impl<T: Id> ShardedIdGenerator<T> {
    const_fn! {
        /// Creates a generator of any [`Id`] that starts at `first`.
        ///
        /// # Panics
        ///
        /// If `T` cannot hold `first`. In a `static` that is a compile error.
        #[must_use]
        #[track_caller]
        pub const fn typed(first: u64) -> Self {
            Self {
                home: Home::new(),
                blocks: IndexTable::new(),
                exhausted: Atomic::new(false),
                ids: IdGenerator::typed(first),
            }
        }
    }

    /// Returns an id.
    ///
    /// # Panics
    ///
    /// If the generator is exhausted.
    #[inline]
    #[track_caller]
    pub fn next(&self) -> T {
        self.try_next().expect(EXHAUSTED)
    }

    /// Returns an id, or `None` if the generator is exhausted.
    #[inline]
    pub fn try_next(&self) -> Option<T> {
        if self.exhausted.load(Relaxed) {
            return None;
        }
        let ready = self
            .blocks
            .get(thread::position(&self.home))
            .and_then(|block| exclusively(|| block.pop()));
        ready.or_else(|| self.refill()).map(|index| self.ids.id(index))
    }

    #[cold]
    #[inline(never)]
    fn refill(&self) -> Option<u64> {
        let take =
            |most: u64| self.ids.take(|left| (left > 0).then(|| (left / SHARE).clamp(1, most)));
        let position = self.home.get_or_adopt().map(thread::claim);
        let block = position.and_then(|position| self.blocks.get_or_grow(position));
        let from_block = block.and_then(|block| {
            exclusively(|| {
                block.pop().or_else(|| {
                    let indices = take(MAX_BLOCK)?;
                    block.next.store(indices.start, Relaxed);
                    block.end.store(indices.end, Relaxed);
                    block.pop()
                })
            })
        });
        let index = from_block.or_else(|| Some(take(1)?.start));
        if index.is_none() {
            self.exhausted.store(true, Relaxed);
        }
        index
    }
}

/// Creates a generator that starts at the lowest id of the type.
impl<T: Id> Default for ShardedIdGenerator<T> {
    fn default() -> Self {
        Self::typed(T::MIN)
    }
}

impl<T: Id> fmt::Debug for ShardedIdGenerator<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("ShardedIdGenerator").field(&self.ids).finish()
    }
}
