//! An arena's chunks: making them, listing them, and keeping to the limit.
//!
//! Each chunk is in one of two lists. Threads move chunks from `spare` to `used`, and only `&mut`
//! moves them back, so a pop from `spare` cannot meet a chunk that left and returned.

use core::ptr::NonNull;
use core::sync::atomic::Ordering::Relaxed;
use std::vec::Vec;

use super::AllocFailure;
use super::chunk::{Chunk, Header};
use crate::atomic::Atomic;
use crate::drain::drain;
use crate::reclaim::List;
use crate::sys::{self, const_fn};

const FIRST_CHUNK_BYTES: usize = 448;
/// Large enough that allocators map it on demand, so that only the part in use is resident.
const LARGEST_CHUNK_BYTES: usize = 1 << 21;
/// Under a limit, a chunk takes at most this share of what is left, to leave room for other threads.
const SHARE: usize = 16;

pub struct Supply<T> {
    /// Newest first.
    used: List<Header<T>>,
    spare: List<Header<T>>,
    /// The limit, less the capacity of every chunk.
    allowance: Atomic<usize>,
    /// Spares of the wrong size would use up a limit, so under one there are none.
    keeps_spares: bool,
}

impl<T> Supply<T> {
    const_fn! {
        pub const fn new(limit: usize) -> Self {
            Self { used: List::new(), spare: List::new(), allowance: Atomic::new(limit), keeps_spares: limit == usize::MAX }
        }
    }

    /// How many values fit in `bytes`, and at least one.
    fn values_in(bytes: usize) -> usize {
        if sys::MODELLED { 1 } else { (bytes / size_of::<T>().max(1)).max(1) }
    }

    /// An empty chunk with room for `count` values, to follow one of `previous` capacity.
    pub fn take(&self, count: usize, previous: usize) -> Result<Chunk<T>, AllocFailure> {
        let doubled = previous.saturating_mul(2);
        let wanted =
            doubled.clamp(Self::values_in(FIRST_CHUNK_BYTES), Self::values_in(LARGEST_CHUNK_BYTES));
        // Room for a slice that is a little longer next time.
        let wanted = wanted.max(count.saturating_add(count / 4));
        // A spare that is too small is passed over, and freed by the next `clear`.
        loop {
            let chunk = self.pop_spare().map_or_else(|| self.allocate(count, wanted), Ok)?;
            // SAFETY: the chunk is in no list, and lives until the supply is dropped.
            unsafe { self.used.push(chunk.header()) };
            if chunk.capacity() >= count {
                return Ok(chunk);
            }
        }
    }

    /// Allocates a spare chunk.
    pub fn add_spare(&mut self, capacity: usize) -> Result<(), AllocFailure> {
        let chunk = self.allocate(capacity, capacity)?;
        // SAFETY: the chunk is in no list, and no thread is popping.
        unsafe { self.spare.push(chunk.header()) };
        Ok(())
    }

    fn pop_spare(&self) -> Option<Chunk<T>> {
        loop {
            // Every push came by `&mut`, and so happened before this.
            let header = NonNull::new(self.spare.head().load(Relaxed))?;
            // SAFETY: chunks live until the supply is dropped, and return to `spare` only by `&mut`.
            unsafe {
                if self.spare.try_pop(header) {
                    return Some(Chunk::at(header));
                }
            }
        }
    }

    fn allocate(&self, count: usize, wanted: usize) -> Result<Chunk<T>, AllocFailure> {
        let capacity = self.allowance.transact(Relaxed, Relaxed, |left| {
            let capacity = wanted.min(*left / SHARE).max(count);
            *left = left.checked_sub(capacity).ok_or(AllocFailure::LimitReached)?;
            Ok(capacity)
        })?;
        Chunk::allocate(capacity).ok_or_else(|| {
            self.allowance.fetch_add(capacity, Relaxed);
            AllocFailure::OutOfMemory
        })
    }

    /// How many values each chunk in use holds.
    pub fn lengths(&self) -> impl Iterator<Item = usize> {
        // SAFETY: chunks leave `used` only by `&mut`, and live until then.
        unsafe { self.used.iter().map(|header| Chunk::at(header).values().len()) }
    }

    /// The chunks in use, oldest first.
    pub fn used(&mut self) -> Vec<Chunk<T>> {
        let mut headers: Vec<_> = self.used.take_all().collect();
        headers.reverse();
        // SAFETY: each goes back where it was, and lives until the supply is dropped.
        headers
            .into_iter()
            .map(|header| unsafe {
                self.used.push(header);
                Chunk::at(header)
            })
            .collect()
    }

    /// Drops every value, and makes the chunks that held any spare. No entry may point to one any more.
    pub fn clear(&mut self) {
        let mut used = self.used.take_all();
        drain(|| {
            // SAFETY: the borrow is exclusive, so every chunk is ours, and this one is in no list.
            let chunk = unsafe { Chunk::at(used.next()?) };
            Some(Recycle { supply: self, chunk })
        });
    }
}

/// Empties a chunk when it is dropped, so that `drain` can go on after a panic.
struct Recycle<'a, T> {
    supply: &'a Supply<T>,
    /// Ours alone, and in no list.
    chunk: Chunk<T>,
}

impl<T> Drop for Recycle<'_, T> {
    fn drop(&mut self) {
        let Self { supply, chunk } = self;
        // SAFETY: the chunk is ours. Listing it first keeps it from leaking if a value panics, and
        // the exclusive borrow of the supply keeps it from being used, or taken out again by others.
        unsafe {
            let values = chunk.take_values();
            supply.spare.push(chunk.header());
            values.drop_in_place();
            if (values.is_empty() || !supply.keeps_spares)
                && let Some(chunk) = supply.pop_spare()
            {
                supply.allowance.fetch_add(chunk.capacity(), Relaxed);
                chunk.free();
            }
        }
    }
}

/// The values must have been cleared.
impl<T> Drop for Supply<T> {
    fn drop(&mut self) {
        for header in self.spare.take_all() {
            // SAFETY: a spare chunk is empty, and nothing can use it after this.
            unsafe { Chunk::at(header).free() };
        }
    }
}
