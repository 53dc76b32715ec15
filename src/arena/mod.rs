//! An arena allocator for values of one type, which many threads can allocate from at once.
//!
//! [`Arena`] is also exported at the crate's root.
//!
//! Each thread fills a chunk of memory of its own, and allocates its next chunk by itself, so no thread
//! waits for another. When a thread ends, a later thread takes over its chunk.
//!
//! There are two exceptions: a thread that is already ending, and code in a dynamic library whose copy
//! of this crate is not the one that first used the arena. Those callers share one chunk, under a mutex.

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
use crate::lock::Mutex;
use crate::slots::{Heap, Home, IndexTable, thread};
use crate::sys::const_fn;

/// The most entries of the table of threads that a reset keeps.
const KEPT_ENTRIES: usize = 31;

/// An allocator for many values of one type. Threads allocate from it concurrently, and all the values
/// are freed at once.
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
/// The arena runs the destructors of its values, so a value cannot borrow from the arena that holds it.
/// To build a graph, link the nodes by index or by raw pointer.
///
/// A signal handler must not allocate in an arena that the interrupted thread may be using, because
/// both could be given the same memory.
///
/// # Cost
///
/// An allocation is a few plain loads and stores. Each thread's chunks double in size from 512 bytes
/// to 2 MiB, and only getting a new chunk needs atomic read-modify-writes. If a program and a library
/// that it loads each have a copy of this crate, whichever uses an arena second takes a lock for each
/// allocation.
///
/// # When to pick something else
///
/// To free values one by one, use `Box`. To reach them by index while threads add more, use a
/// concurrent vector.
pub struct Arena<T> {
    home: Home,
    /// The chunk that each thread is filling. Only the owner of a thread index touches its entry.
    current: IndexTable<Atomic<*mut Header<T>>, Heap>,
    /// The same for all callers without an index. The pointer is atomic only to be of the same type.
    shared: Mutex<Atomic<*mut Header<T>>>,
    supply: Supply<T>,
    owns: PhantomData<T>,
}

// SAFETY: a thread reaches only the values that it put in, until `&mut` moves them all to one.
unsafe impl<T: Send> Sync for Arena<T> {}
impl<T> Unpin for Arena<T> {}

#[expect(clippy::mut_from_ref, reason = "each call returns memory that no other does")]
impl<T> Arena<T> {
    const_fn! {
        /// Creates an empty arena. It allocates nothing until it is used.
        #[must_use]
        pub const fn new() -> Self {
            Self::with_limit(usize::MAX)
        }
    }

    const_fn! {
        /// Creates an arena whose capacity never exceeds `limit` values.
        ///
        /// Threads get the capacity in small chunks. An allocation can therefore fail before the arena
        /// holds `limit` values: other threads may have some capacity left, and a slice that does not
        /// fit in a chunk leaves the rest of that chunk unused.
        #[must_use]
        pub const fn with_limit(limit: usize) -> Self {
            Self {
                home: Home::new(),
                current: IndexTable::new(),
                shared: Mutex::new(Atomic::new(ptr::null_mut())),
                supply: Supply::new(limit),
                owns: PhantomData,
            }
        }
    }

    /// Creates an arena with one chunk for `capacity` values. The first thread to allocate gets it.
    ///
    /// # Panics
    ///
    /// Panics if the memory cannot be allocated.
    #[must_use]
    #[track_caller]
    pub fn with_capacity(capacity: usize) -> Self {
        let mut arena = Self::new();
        if capacity > 0
            && let Err(reason) = arena.supply.add_spare(capacity)
        {
            refuse(reason);
        }
        arena
    }

    /// Moves `value` into the arena, and returns a reference to it.
    ///
    /// # Panics
    ///
    /// Panics if the arena's limit is reached, or if memory cannot be allocated.
    #[inline]
    #[track_caller]
    pub fn alloc(&self, value: T) -> &mut T {
        match self.try_alloc(value) {
            Ok(value) => value,
            Err(error) => refuse(error.reason),
        }
    }

    /// Like [`alloc`](Self::alloc), but instead of panicking, returns an error that contains `value`.
    #[inline]
    pub fn try_alloc(&self, value: T) -> Result<&mut T, AllocError<T>> {
        // SAFETY: the room is written at once. It is ours alone, and lives as long as the borrow.
        unsafe {
            match self.reserve(1) {
                Ok(mut slot) => {
                    slot.write(value);
                    Ok(slot.as_mut())
                }
                Err(reason) => Err(AllocError { value, reason }),
            }
        }
    }

    /// Moves all of `values` into the arena, and returns them as one slice.
    ///
    /// The values are collected into a `Vec` first, so the iterator may use this arena, report a wrong
    /// length, or panic.
    ///
    /// # Panics
    ///
    /// Panics if the arena's limit is reached, or if memory cannot be allocated.
    #[track_caller]
    pub fn alloc_extend(&self, values: impl IntoIterator<Item = T>) -> &mut [T] {
        match self.try_alloc_extend(values) {
            Ok(values) => values,
            Err(error) => refuse(error.reason),
        }
    }

    /// Like [`alloc_extend`](Self::alloc_extend), but instead of panicking, returns an error that
    /// contains the values.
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
            match self.reserve(count) {
                Ok(first) => {
                    first.as_ptr().copy_from_nonoverlapping(values.as_ptr(), count);
                    values.set_len(0);
                    Ok(NonNull::slice_from_raw_parts(first, count).as_mut())
                }
                Err(reason) => Err(AllocError { value: values, reason }),
            }
        }
    }

    /// Returns the number of values in the arena. Concurrent allocations may or may not be counted.
    ///
    /// The arena keeps no shared count, so this takes time in proportion to the number of chunks.
    ///
    /// ```
    /// let arena = atomkit::Arena::new();
    /// assert!(arena.is_empty());
    /// arena.alloc_extend(['a', 'b']);
    /// assert_eq!(arena.len(), 2);
    /// ```
    #[must_use]
    pub fn len(&self) -> usize {
        self.supply.lengths().sum()
    }

    /// Returns whether the arena holds no values. Concurrent allocations may or may not be seen.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.supply.lengths().all(|len| len == 0)
    }

    /// Returns an iterator over mutable references to all values. The values that one thread
    /// allocated come in the order of their allocation.
    pub fn iter_mut(&mut self) -> IterMut<'_, T> {
        // SAFETY: the borrow is exclusive, so no earlier reference is left.
        IterMut::new(
            self.supply.used().iter().map(|chunk| unsafe { chunk.values().as_mut() }).collect(),
        )
    }

    /// Moves all values into a `Vec`, in the order of [`iter_mut`](Self::iter_mut).
    #[must_use]
    pub fn into_vec(mut self) -> Vec<T> {
        let mut all = Vec::<T>::with_capacity(self.len());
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

    /// Drops every value. The memory is kept for later allocations, unless the arena has a limit.
    pub fn reset(&mut self) {
        // A table that many threads have grown is replaced, or each later reset would walk all of it.
        if self.current.indexed().any(|(index, _)| index >= KEPT_ENTRIES) {
            self.current = IndexTable::new();
        }
        for current in self.current.iter().chain([&*self.shared.get_mut()]) {
            current.store(ptr::null_mut(), Relaxed);
        }
        self.supply.clear();
    }

    /// # Safety
    /// The caller must write `count` values there before anything can unwind.
    #[inline]
    unsafe fn reserve(&self, count: usize) -> Result<NonNull<T>, AllocFailure> {
        let chunk = self.current.get(thread::position(&self.home)).and_then(chunk_in);
        // SAFETY: the chunk is this thread's, and the rest is the caller's promise.
        unsafe { chunk.and_then(|chunk| chunk.bump(count)).map_or_else(|| self.grow(count), Ok) }
    }

    /// # Safety
    /// As for [`reserve`](Self::reserve).
    #[cold]
    #[inline(never)]
    unsafe fn grow(&self, count: usize) -> Result<NonNull<T>, AllocFailure> {
        let position = thread::claim(self.home.get_or_adopt().ok_or(AllocFailure::OutOfMemory)?);
        let shared;
        let current = if position.exists() {
            self.current.get_or_grow(position).ok_or(AllocFailure::OutOfMemory)?
        } else {
            shared = self.shared.lock_briefly();
            &*shared
        };
        loop {
            let chunk = chunk_in(current);
            // SAFETY: the index or the lock makes the chunk ours. The rest is the caller's promise.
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
    // SAFETY: an entry points to a chunk of its arena, and those live as long as the arena.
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
