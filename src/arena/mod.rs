//! An arena that threads share. [`Arena`] is also at the crate's root.
//!
//! Each thread fills a chunk of its own, and gets its next chunk by itself, so none ever waits for
//! another. A thread that ends leaves its chunk to the next one that starts.

mod chunk;
mod error;
mod iter;
mod supply;

use core::marker::PhantomData;
use core::ptr::{self, NonNull};
use core::sync::atomic::Ordering::Relaxed;
use std::vec::Vec;

use chunk::{Chunk, Header};
pub use error::{AllocError, AllocFailure};
pub use iter::IterMut;
use supply::Supply;

use crate::atomic::Atomic;
use crate::formatting::format_as_name;
use crate::slots::seat::{self, Sitting};
use crate::slots::{Heap, Table};
use crate::sys::const_fn;

/// Memory for many values of one type, which threads fill together and which is freed all at once.
///
/// ```
/// use atomkit::Arena;
///
/// let arena = Arena::new();
/// let words: Vec<&mut String> = std::thread::scope(|scope| {
///     let workers = ["left", "right"].map(|word| scope.spawn(|| arena.alloc(word.to_owned())));
///     workers.into_iter().map(|worker| worker.join().unwrap()).collect()
/// });
/// // The results outlive the workers.
/// assert_eq!(*words[1], "right");
/// assert_eq!(arena.into_vec().len(), 2);
/// ```
///
/// The arena drops its values. So a value cannot borrow from the arena that holds it: for a graph,
/// link the nodes by index or raw pointer.
///
/// # Cost
///
/// An allocation is a few plain loads and stores. Each thread's chunks double in size from 512 bytes
/// to 2 MiB, and only a new chunk needs locked instructions.
///
/// # When to pick something else
///
/// To free values one by one, use `Box`. To reach them by index while threads add more, use a
/// concurrent vector.
pub struct Arena<T> {
    /// The chunk that each seat is filling. Only the seat's owner touches its entry.
    current: Table<Atomic<*mut Header<T>>, Heap>,
    supply: Supply<T>,
    owns: PhantomData<T>,
}

// SAFETY: a thread reaches only the values that it put in, until `&mut` moves them all to one.
unsafe impl<T: Send> Sync for Arena<T> {}
impl<T> Unpin for Arena<T> {}

#[expect(clippy::mut_from_ref, reason = "each call returns memory that no other does")]
impl<T> Arena<T> {
    const_fn! {
        /// Makes an arena. It allocates nothing until it is used.
        #[must_use]
        pub const fn new() -> Self {
            Self::with_limit(usize::MAX)
        }
    }

    const_fn! {
        /// Makes an arena that never has room for more than `limit` values.
        ///
        /// Room is dealt to threads a little at a time. One can be refused while others still have
        /// a small share, or after slices have left the ends of chunks unused.
        #[must_use]
        pub const fn with_limit(limit: usize) -> Self {
            Self { current: Table::new(), supply: Supply::new(limit), owns: PhantomData }
        }
    }

    /// Makes an arena with one chunk of `capacity` values, which the first thread to allocate gets.
    ///
    /// # Panics
    ///
    /// If the memory cannot be had.
    #[must_use]
    #[track_caller]
    pub fn with_capacity(capacity: usize) -> Self {
        let mut arena = Self::new();
        if capacity > 0
            && let Err(reason) = arena.supply.stock(capacity)
        {
            refuse(reason);
        }
        arena
    }

    /// Moves `value` into the arena.
    ///
    /// # Panics
    ///
    /// If there is no room.
    #[inline]
    #[track_caller]
    pub fn alloc(&self, value: T) -> &mut T {
        match self.try_alloc(value) {
            Ok(value) => value,
            Err(error) => refuse(error.reason),
        }
    }

    /// Moves `value` into the arena, or hands it back if there is no room.
    #[inline]
    pub fn try_alloc(&self, value: T) -> Result<&mut T, AllocError<T>> {
        // SAFETY: the room is written at once. It is ours alone, and lives as long as the borrow.
        unsafe {
            match self.room_for(1) {
                Ok(mut place) => {
                    place.write(value);
                    Ok(place.as_mut())
                }
                Err(reason) => Err(AllocError { value, reason }),
            }
        }
    }

    /// Moves all of `values` into the arena, side by side.
    ///
    /// They are collected first, so the iterator may use this arena, misstate its length, or panic.
    ///
    /// # Panics
    ///
    /// If there is no room.
    #[track_caller]
    pub fn alloc_extend(&self, values: impl IntoIterator<Item = T>) -> &mut [T] {
        match self.try_alloc_extend(values) {
            Ok(values) => values,
            Err(error) => refuse(error.reason),
        }
    }

    /// Like [`alloc_extend`](Self::alloc_extend), but hands the values back if there is no room.
    pub fn try_alloc_extend(
        &self,
        values: impl IntoIterator<Item = T>,
    ) -> Result<&mut [T], AllocError<Vec<T>>> {
        let mut values = Vec::from_iter(values);
        let count = values.len();
        if count == 0 {
            return Ok(&mut []);
        }
        // SAFETY: the room is written at once, and the vector forgets the values that were moved.
        unsafe {
            match self.room_for(count) {
                Ok(first) => {
                    first.as_ptr().copy_from_nonoverlapping(values.as_ptr(), count);
                    values.set_len(0);
                    Ok(NonNull::slice_from_raw_parts(first, count).as_mut())
                }
                Err(reason) => Err(AllocError { value: values, reason }),
            }
        }
    }

    /// Borrows every value. Each thread's come in the order that it allocated them.
    pub fn iter_mut(&mut self) -> IterMut<'_, T> {
        // SAFETY: the borrow is exclusive, so no earlier reference is left.
        IterMut::new(
            self.supply.used().iter().map(|chunk| unsafe { chunk.values().as_mut() }).collect(),
        )
    }

    /// Returns every value, in the order of [`iter_mut`](Self::iter_mut).
    #[must_use]
    pub fn into_vec(mut self) -> Vec<T> {
        let mut all = Vec::<T>::with_capacity(self.iter_mut().len());
        for chunk in self.supply.used() {
            // SAFETY: the chunk gives its values up, and the vector has room for all of them.
            unsafe {
                let values = chunk.take_values();
                all.as_mut_ptr()
                    .add(all.len())
                    .copy_from_nonoverlapping(values.as_ptr().cast(), values.len());
                all.set_len(all.len() + values.len());
            }
        }
        all
    }

    /// Drops every value. The memory is kept for the next ones, unless the arena has a limit.
    pub fn reset(&mut self) {
        self.current.iter().for_each(|current| current.store(ptr::null_mut(), Relaxed));
        self.supply.clear();
    }

    /// # Safety
    /// The caller must write `count` values there before anything can unwind.
    #[inline]
    unsafe fn room_for(&self, count: usize) -> Result<NonNull<T>, AllocFailure> {
        let chunk = self.current.get(seat::current()).and_then(chunk_in);
        // SAFETY: the chunk is this thread's, and the rest is the caller's promise.
        unsafe { chunk.and_then(|chunk| chunk.bump(count)).map_or_else(|| self.grow(count), Ok) }
    }

    /// # Safety
    /// As for [`room_for`](Self::room_for).
    #[cold]
    #[inline(never)]
    unsafe fn grow(&self, count: usize) -> Result<NonNull<T>, AllocFailure> {
        let sitting = Sitting::own_or_borrowed().ok_or(AllocFailure::OutOfMemory)?;
        let current =
            self.current.get_or_grow(sitting.position).ok_or(AllocFailure::OutOfMemory)?;
        loop {
            let chunk = chunk_in(current);
            // SAFETY: the seat is ours, and so is its chunk. The rest is the caller's promise.
            if let Some(room) = chunk.as_ref().and_then(|chunk| unsafe { chunk.bump(count) }) {
                return Ok(room);
            }
            let fresh = self.supply.take(count, chunk.map_or(0, |chunk| chunk.capacity()))?;
            current.store(fresh.header().as_ptr(), Relaxed);
        }
    }
}

#[inline]
fn chunk_in<T>(current: &Atomic<*mut Header<T>>) -> Option<Chunk<T>> {
    // SAFETY: a seat points to a chunk of its arena, and those live as long as the arena.
    NonNull::new(current.load(Relaxed)).map(|header| unsafe { Chunk::at(header) })
}

#[cold]
#[track_caller]
fn refuse(reason: AllocFailure) -> ! {
    panic!("{reason}")
}

impl<T> Drop for Arena<T> {
    fn drop(&mut self) {
        self.supply.clear();
    }
}

impl<T> Default for Arena<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<'a, T> IntoIterator for &'a mut Arena<T> {
    type Item = &'a mut T;
    type IntoIter = IterMut<'a, T>;

    fn into_iter(self) -> IterMut<'a, T> {
        self.iter_mut()
    }
}

format_as_name!([T] Arena<T>, "Arena");
