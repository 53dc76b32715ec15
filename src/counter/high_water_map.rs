//! A high-water mark per key: sharded hash tables, each behind a reader-writer lock.
//!
//! An existing key needs only the read lock, as its mark is atomic. Adding or removing a key takes
//! the write lock of one shard. A mark is never empty and never NaN, so it is a bare atomic, which
//! is half the size of a `HighWater`. A key is hashed once, and that hash picks both the shard and
//! the bucket in its table.

use core::borrow::Borrow;
use core::fmt;
use core::hash::{BuildHasher, Hash};
use core::sync::atomic::AtomicUsize;
use core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use std::boxed::Box;
use std::hash::RandomState;
use std::vec::Vec;

use hashbrown::hash_table::{Entry, HashTable};

use super::Level;
use crate::atomic::Atomic;
use crate::lock::RwLock;
use crate::sys::{self, Padded};

type Shard<K, T> = RwLock<HashTable<(K, Atomic<T>)>>;

/// Replaces the mark if `value` is greater, and returns whether it was.
#[inline]
fn raise<T: Level>(mark: &Atomic<T>, value: T) -> bool {
    // Pairs with itself and with `read`.
    mark.try_update(AcqRel, Acquire, |record| (value > record).then_some(value)).is_ok()
}

#[inline]
fn read<T: Level>(mark: &Atomic<T>) -> T {
    // Acquire pairs with `raise`.
    mark.load(Acquire)
}

/// A power of two: four shards for each CPU, from 8 to 256.
fn shard_count() -> usize {
    /// Asking the system reads several files.
    static COUNT: AtomicUsize = AtomicUsize::new(if sys::MODELLED { 1 } else { 0 });

    if COUNT.load(Relaxed) == 0 {
        let cpus = std::thread::available_parallelism().map_or(1, usize::from);
        COUNT.store(4 * cpus.clamp(2, 64).next_power_of_two(), Relaxed);
    }
    COUNT.load(Relaxed)
}

/// A concurrent map that tracks the greatest value seen for each key, such as the newest sequence
/// number from each sender. Each key behaves like a [`HighWater`](super::HighWater).
///
/// ```
/// use atomkit::counter::HighWaterMap;
///
/// let newest = HighWaterMap::<String, u64>::new();
///
/// assert!(newest.observe_borrowed("left", 0));
/// assert!(!newest.observe("left".to_owned(), 0));
/// assert_eq!(newest.get("left"), Some(0));
/// assert_eq!(newest.get("right"), None);
/// ```
///
/// # Cost
///
/// An operation on an existing key costs one hash and a read lock. Adding or removing a key takes
/// the write lock of one shard of the map. There are about four shards per CPU, but at least 8 and
/// at most 256, and an empty shard takes 128 bytes.
///
/// With short keys, most of the time is spent in std's default hasher, which resists HashDoS
/// attacks. To use a faster one, call [`with_hasher`](Self::with_hasher).
///
/// # When to pick something else
///
/// If the keys are few and fixed, an array of `HighWater` is faster.
pub struct HighWaterMap<K, T: Level, S = RandomState> {
    shards: Box<[Padded<Shard<K, T>>]>,
    hasher: S,
}

impl<K, T: Level> HighWaterMap<K, T> {
    /// Creates an empty map.
    #[must_use]
    pub fn new() -> Self {
        Self::with_hasher(RandomState::new())
    }
}

impl<K, T: Level, S> HighWaterMap<K, T, S> {
    /// Creates an empty map that hashes its keys with `hasher`.
    ///
    /// ```
    /// use std::hash::{BuildHasherDefault, DefaultHasher};
    ///
    /// let hasher = BuildHasherDefault::<DefaultHasher>::new();
    /// let peaks = atomkit::counter::HighWaterMap::with_hasher(hasher);
    /// assert!(peaks.observe("queue", 3));
    /// ```
    #[must_use]
    pub fn with_hasher(hasher: S) -> Self {
        Self { shards: (0..shard_count()).map(|_| Padded::default()).collect(), hasher }
    }

    /// Returns the number of keys.
    #[must_use]
    pub fn len(&self) -> usize {
        self.shards.iter().map(|shard| shard.read().len()).sum()
    }

    /// Returns `true` if the map has no keys.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Removes every key.
    pub fn clear(&self) {
        for shard in &self.shards {
            let removed = core::mem::take(&mut *shard.write());
            drop(removed);
        }
    }

    /// Returns an iterator over a copy of the keys and their maximums, in no particular order.
    ///
    /// The iterator does not hold a lock on the map. Changes that race with this call may or may
    /// not be included.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (K, T)> + use<K, T, S>
    where
        K: Clone,
    {
        let mut entries = Vec::new();
        for shard in &self.shards {
            entries.extend(shard.read().iter().map(|(key, mark)| (key.clone(), read(mark))));
        }
        entries.into_iter()
    }
}

impl<K: Hash + Eq, T: Level, S: BuildHasher> HighWaterMap<K, T, S> {
    /// Raises the maximum for `key` to `value` if `value` is greater, and returns whether it did.
    ///
    /// If the key is new, this inserts it and returns `true`. The exception is a NaN, for which it
    /// inserts nothing and returns `false`.
    #[inline]
    pub fn observe(&self, key: K, value: T) -> bool {
        let hash = self.hasher.hash_one(&key);
        self.with_mark(hash, &key, |mark| raise(mark, value))
            .unwrap_or_else(|| self.insert(hash, key, value))
    }

    /// Like [`observe`](Self::observe), but takes a borrowed key, and converts it to an owned one
    /// only if the key is new.
    #[inline]
    pub fn observe_borrowed<Q>(&self, key: &Q, value: T) -> bool
    where
        K: Borrow<Q>,
        Q: ?Sized + Hash + Eq + std::borrow::ToOwned<Owned = K>,
    {
        let hash = self.hasher.hash_one(key);
        self.with_mark(hash, key, |mark| raise(mark, value))
            .unwrap_or_else(|| self.insert(hash, key.to_owned(), value))
    }

    /// Returns the maximum for `key`, or `None` if the key is not in the map.
    #[must_use]
    #[inline]
    pub fn get<Q: ?Sized + Hash + Eq>(&self, key: &Q) -> Option<T>
    where
        K: Borrow<Q>,
    {
        self.with_mark(self.hasher.hash_one(key), key, read)
    }

    /// Removes `key` and returns its maximum, or returns `None` if the key is not in the map.
    pub fn remove<Q: ?Sized + Hash + Eq>(&self, key: &Q) -> Option<T>
    where
        K: Borrow<Q>,
    {
        let hash = self.hasher.hash_one(key);
        let mut shard = self.shard(hash).write();
        let ((_key, mark), _) =
            shard.find_entry(hash, |(own, _)| own.borrow() == key).ok()?.remove();
        // The key is dropped after the lock is released.
        drop(shard);
        Some(mark.into_inner())
    }

    #[inline]
    fn shard(&self, hash: u64) -> &Shard<K, T> {
        // The table uses both ends of the hash, and a weak hasher fills only one. A multiplication
        // brings all its bits to the top.
        let mixed = hash.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 56;
        &self.shards[mixed as usize & (self.shards.len() - 1)]
    }

    #[inline]
    fn with_mark<Q: ?Sized + Eq, R>(
        &self,
        hash: u64,
        key: &Q,
        action: impl FnOnce(&Atomic<T>) -> R,
    ) -> Option<R>
    where
        K: Borrow<Q>,
    {
        let shard = self.shard(hash).read();
        shard.find(hash, |(own, _)| own.borrow() == key).map(|(_, mark)| action(mark))
    }

    #[cold]
    fn insert(&self, hash: u64, key: K, value: T) -> bool {
        if value.partial_cmp(&value).is_none() {
            return false;
        }
        let mut shard = self.shard(hash).write();
        let entry = shard.entry(hash, |(own, _)| *own == key, |(own, _)| self.hasher.hash_one(own));
        match entry {
            Entry::Occupied(entry) => raise(&entry.get().1, value),
            Entry::Vacant(entry) => {
                entry.insert((key, Atomic::from(value)));
                true
            }
        }
    }
}

/// This is implemented only for the default hasher, so that `HighWaterMap::default()` needs no type
/// annotation for the hasher.
impl<K, T: Level> Default for HighWaterMap<K, T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<K: fmt::Debug, T: Level + fmt::Debug, S> fmt::Debug for HighWaterMap<K, T, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut map = f.debug_map();
        for shard in &self.shards {
            map.entries(shard.read().iter().map(|(key, mark)| (key, read(mark))));
        }
        map.finish()
    }
}

#[cfg(all(test, loom))]
mod models {
    use super::*;
    use crate::sys::{Tracker, race};

    /// Without the shard's lock, which orders two readers only if they happen to share a word of it.
    #[test]
    fn a_mark_shows_what_its_thread_did_before() {
        type Shared = (Atomic<u8>, Tracker);
        let record = |(mark, data): &Shared| _ = (data.write(), raise(mark, 1));
        let get = |(mark, data): &Shared| _ = (read(mark) == 1).then(|| data.read());
        let offer = |(mark, data): &Shared| _ = (!raise(mark, 1)).then(|| data.read());
        for follow in [get, offer] {
            race(|| (Atomic::new(0), Tracker::new()), [record, follow], |_| ());
        }
    }
}
