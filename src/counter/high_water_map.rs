//! A high-water mark per key: hash maps of marks, each behind a reader-writer lock.
//!
//! A known key needs only the read lock, as the mark itself is atomic. Adding or removing a key
//! takes the write lock of one shard. A mark in the map always has a value.

use core::borrow::Borrow;
use core::fmt;
use core::hash::{BuildHasher, Hash};
use std::boxed::Box;
use std::collections::HashMap;
use std::hash::RandomState;
use std::vec::Vec;

use super::{HighWater, Level};
use crate::lock::RwLock;
use crate::sys::{self, Padded};

const SHARDS: usize = if sys::MODELLED { 1 } else { 16 };

type Shard<K, T> = RwLock<HashMap<K, HighWater<T>>>;

/// A [`HighWater`] for each key: the newest sequence number per sender, the peak per endpoint.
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
/// A known key costs two hashes and a read lock. A new key, or a removal, locks a sixteenth of the
/// map. The empty map takes 2 KiB. If the keys are few and fixed, an array of `HighWater` is faster.
pub struct HighWaterMap<K, T: Level> {
    shards: Box<[Padded<Shard<K, T>>]>,
    hasher: RandomState,
}

impl<K, T: Level> HighWaterMap<K, T> {
    /// Makes a map with no keys.
    #[must_use]
    pub fn new() -> Self {
        Self {
            shards: (0..SHARDS).map(|_| Padded::default()).collect(),
            hasher: RandomState::new(),
        }
    }

    /// How many keys there are.
    #[must_use]
    pub fn len(&self) -> usize {
        self.shards.iter().map(|shard| shard.read().len()).sum()
    }

    /// Whether there are no keys.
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

    /// Copies of the keys and their records, in no particular order. The map is not locked while
    /// the iterator lives, and changes that race with this call may or may not be in it.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (K, T)> + use<K, T>
    where
        K: Clone,
    {
        let mut entries = Vec::new();
        for shard in &self.shards {
            entries.extend(shard.read().iter().map(|(key, mark)| (key.clone(), mark.get())));
        }
        entries.into_iter()
    }
}

impl<K: Hash + Eq, T: Level> HighWaterMap<K, T> {
    /// Offers a value for `key`, and returns whether it set a new record. A new key's first value
    /// always does, unless it is a NaN, which adds no key.
    pub fn observe(&self, key: K, value: T) -> bool {
        let shard = self.shard(&key);
        Self::observe_known(shard, &key, value).unwrap_or_else(|| Self::insert(shard, key, value))
    }

    /// Like [`observe`](Self::observe), but makes an owned key only if the key is new.
    pub fn observe_borrowed<Q>(&self, key: &Q, value: T) -> bool
    where
        K: Borrow<Q>,
        Q: ?Sized + Hash + Eq + std::borrow::ToOwned<Owned = K>,
    {
        let shard = self.shard(key);
        Self::observe_known(shard, key, value)
            .unwrap_or_else(|| Self::insert(shard, key.to_owned(), value))
    }

    /// The record for `key`, if it has one.
    #[must_use]
    pub fn get<Q: ?Sized + Hash + Eq>(&self, key: &Q) -> Option<T>
    where
        K: Borrow<Q>,
    {
        self.shard(key).read().get(key).map(HighWater::get)
    }

    /// Removes `key`, and returns its record.
    pub fn remove<Q: ?Sized + Hash + Eq>(&self, key: &Q) -> Option<T>
    where
        K: Borrow<Q>,
    {
        let removed = self.shard(key).write().remove_entry(key);
        removed.map(|(_, mark)| mark.get())
    }

    fn shard(&self, key: &(impl Hash + ?Sized)) -> &Shard<K, T> {
        &self.shards[self.hasher.hash_one(key) as usize % self.shards.len()]
    }

    fn observe_known<Q: ?Sized + Hash + Eq>(shard: &Shard<K, T>, key: &Q, value: T) -> Option<bool>
    where
        K: Borrow<Q>,
    {
        shard.read().get(key).map(|mark| mark.observe(value))
    }

    #[cold]
    fn insert(shard: &Shard<K, T>, key: K, value: T) -> bool {
        let is_number = value.partial_cmp(&value).is_some();
        is_number && shard.write().entry(key).or_default().observe(value)
    }
}

impl<K, T: Level> Default for HighWaterMap<K, T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<K: fmt::Debug, T: Level + fmt::Debug> fmt::Debug for HighWaterMap<K, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut map = f.debug_map();
        for shard in &self.shards {
            map.entries(shard.read().iter().map(|(key, mark)| (key, mark.get())));
        }
        map.finish()
    }
}
