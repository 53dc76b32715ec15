//! An array that grows without moving its entries or taking a lock.
//!
//! Bucket `b` holds `2^b` entries. It is null until an entry in it is first needed, and then never
//! changes. Threads that race to fill it each map one, and the losers unmap theirs.

use core::marker::PhantomData;
use core::ptr::{self, NonNull};
use core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};

use super::backing::{Backing, Pages, Zeroed};
use crate::atomic::Atomic;
use crate::sys::{self, array_of, const_fn};

/// Room for 16 million entries: Linux allows 4 million threads.
pub(super) const BUCKETS: usize = if sys::MODELLED { 6 } else { 24 };

/// Where an index is in any table. The offset is below `2^bucket` if a table can have that bucket.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Position {
    pub(super) bucket: usize,
    pub(super) offset: usize,
}

impl Position {
    /// A position that no table has.
    pub const NOWHERE: Self = Self { bucket: BUCKETS, offset: 0 };

    /// The position of `index`. If that is too large, no table has it.
    #[inline]
    pub const fn of(index: usize) -> Self {
        let bucket = index.saturating_add(1).ilog2() as usize;
        Self { bucket, offset: index - ((1 << bucket) - 1) }
    }

    #[inline(always)]
    pub const fn exists(self) -> bool {
        self.bucket < BUCKETS
    }
}

pub struct IndexTable<T: Zeroed, B: Backing = Pages> {
    buckets: [Atomic<*mut T>; BUCKETS],
    /// Set before any bucket is.
    used: Atomic<bool>,
    entries: PhantomData<(T, B)>,
}

impl<T: Zeroed, B: Backing> IndexTable<T, B> {
    const_fn! {
        pub const fn new() -> Self {
            let buckets = array_of!(Atomic::new(ptr::null_mut()));
            Self { buckets, used: Atomic::new(false), entries: PhantomData }
        }
    }

    /// The entry, if its bucket exists.
    #[inline(always)]
    pub fn get(&self, position: Position) -> Option<&T> {
        // Acquire pairs with the exchange in `map_once`.
        let first = NonNull::new(self.buckets.get(position.bucket)?.load(Acquire))?;
        // SAFETY: the offset is inside the bucket, which lives as long as the table.
        Some(unsafe { first.add(position.offset).as_ref() })
    }

    /// The entry, unless memory has run out or no table has that position.
    pub fn get_or_grow(&self, position: Position) -> Option<&T> {
        let bucket = self.buckets.get(position.bucket)?;
        if self.is_unused() {
            self.used.store(true, Relaxed);
        }
        let first = map_once::<T, B>(bucket, 1 << position.bucket)?;
        // SAFETY: the offset is inside the bucket, which lives as long as the table.
        Some(unsafe { first.add(position.offset).as_ref() })
    }

    /// True only if no entry exists. Under loom it is always false, which keeps the models small.
    pub fn is_unused(&self) -> bool {
        // Whoever needs an entry to be seen has ordered its use, and so this flag, before the call.
        !sys::MODELLED && !self.used.load(Relaxed)
    }

    /// Every entry that exists.
    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.indexed().map(|(_, entry)| entry)
    }

    /// Every entry that exists, with its index.
    pub fn indexed(&self) -> impl Iterator<Item = (usize, &T)> {
        self.buckets.iter().enumerate().flat_map(|(bucket, first)| {
            // Acquire pairs with the exchange in `map_once`.
            let entries = match NonNull::new(first.load(Acquire)) {
                // SAFETY: the bucket has this many entries, and lives as long as the table.
                Some(first) => unsafe {
                    NonNull::slice_from_raw_parts(first, 1 << bucket).as_ref()
                },
                None => &[],
            };
            ((1 << bucket) - 1..).zip(entries)
        })
    }
}

/// The `len` values that `first` points to, which are mapped now if it is null.
pub(super) fn map_once<T: Zeroed, B: Backing>(
    first: &Atomic<*mut T>,
    len: usize,
) -> Option<NonNull<T>> {
    // Acquire pairs with the exchange below.
    if let Some(mapped) = NonNull::new(first.load(Acquire)) {
        return Some(mapped);
    }
    let fresh = B::allocate::<T>(len)?;
    // Pairs with every load of `first`, and with a loser's exchange.
    match first.compare_exchange(ptr::null_mut(), fresh.as_ptr(), AcqRel, Acquire) {
        Ok(_) => Some(fresh),
        Err(winner) => {
            // SAFETY: `fresh` was never shared.
            unsafe { B::free(fresh, len) };
            NonNull::new(winner)
        }
    }
}

impl<T: Zeroed, B: Backing> Default for IndexTable<T, B> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: Zeroed, B: Backing> Drop for IndexTable<T, B> {
    fn drop(&mut self) {
        for (bucket, first) in self.buckets.iter().enumerate() {
            if let Some(first) = NonNull::new(first.load(Relaxed)) {
                // SAFETY: the bucket was mapped with this length, and no borrow of it is left.
                unsafe { B::free(first, 1 << bucket) };
            }
        }
    }
}

#[cfg(all(test, loom))]
mod models {
    use super::*;
    use crate::slots::backing::Heap;
    use crate::sys::atomic::AtomicU64;
    use crate::sys::race;

    /// loom reports the use of an entry whose making does not happen before it.
    #[test]
    fn racing_threads_get_one_finished_bucket() {
        const FIRST: Position = Position::of(0);
        /// The table, and how often an entry was found in it.
        type Shared = (IndexTable<AtomicU64, Heap>, core::sync::atomic::AtomicU64);
        fn add((_, finds): &Shared, entry: Option<&AtomicU64>) {
            if let Some(entry) = entry {
                entry.fetch_add(1, Relaxed);
                finds.fetch_add(1, Relaxed);
            }
        }
        let grow = |shared: &Shared| add(shared, shared.0.get_or_grow(FIRST));
        let get = |shared: &Shared| add(shared, shared.0.get(FIRST));
        let iterate = |shared: &Shared| add(shared, shared.0.iter().next());
        for find in [grow, get, iterate] {
            race(Shared::default, [grow, find], |(table, finds)| {
                assert_eq!(table.get(FIRST).unwrap().load(Relaxed), finds.load(Relaxed));
            });
        }
    }
}
